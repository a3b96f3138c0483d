"""What in a fleet's history looks wrong, and only a person can settle."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.logbook.events import dated_by_clock, day_of, lacks_hours, meter_change, operating
from fieldkit.logbook.fleet import Fleet, RevisionOutline, Unit, logged_equipment
from fieldkit.logbook.history import conflicting
from fieldkit.logbook.index_rows import every_name
from fieldkit.logbook.kinds import ARRIVAL_KINDS, ID_PREFIX, Arrived, ImportedRow, MeterReplaced
from fieldkit.logbook.record import FIRST_YEAR, believable_time
from fieldkit.logbook.threads import Logged
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.import_clashes import ImportClash, import_clashes


class UnconvertedHours(NamedTuple):
    """Work that seems to have been logged with a new meter's reading as its operating hours."""

    work: Logged
    hours: float
    """Its operating hours, if that is so."""


class Discrepancies(NamedTuple):
    catalog: str
    look_alikes: Sequence[Sequence[str]] = ()
    unconverted: Sequence[UnconvertedHours] = ()
    conflicts: Sequence[Logged] = ()
    other_equipment: Sequence[RevisionOutline] = ()
    """Two catalogs with this id that seem to describe different equipment."""
    retired_in_use: Sequence[str] = ()
    undated_changes: Sequence[Logged] = ()
    """Changes of hour meter under a wrong clock, where an imported row may be of either meter."""
    learned_ahead: Sequence[str] = ()
    """Units of which the catalog's rates hold more hours than the logbook does."""
    imports: Sequence[ImportClash] = ()


def _missed(work: Logged, change: Logged) -> bool:
    """Whether some work came after a change of hour meter that its laptop did not know of."""
    assert isinstance(work.start, Arrived) and isinstance(change.start, MeterReplaced)
    knew, earlier = work.start.meter_changed_at, change.start.earlier_work
    if knew is not None and knew >= min(change.hours, change.start.hours):
        return False
    if work.hours > change.hours:  # the old meter never showed so much
        return knew is not None
    if not dated_by_clock(change) or getattr(work.start, "date", None):
        return day_of(work) > meter_change(change).date
    done, changed = believable_time(work.root.at), believable_time(change.root.at)
    lead = (changed - done).total_seconds() / 3600 if done and changed else None
    if earlier is None:  # release 0.1 did not list the work that it knew of
        return lead is not None and lead < 0
    # Work that the changer had not seen is in the clear if the old meter had time to run on.
    return work.root.id[:ID_PREFIX] not in earlier and (lead or 0) < change.hours - work.hours


def _unconverted(fleet: Fleet, unit: Unit) -> Iterator[UnconvertedHours]:
    found = fleet.records(unit.serial, [MeterReplaced.KIND, *ARRIVAL_KINDS])
    changes = [each for each in found if each.kind == MeterReplaced.KIND and not each.void]
    for work in found:
        if work.kind == MeterReplaced.KIND or work.void or "hours" in work.corrections:
            continue
        if lacks_hours(work):
            continue
        if missed := [meter_change(change) for change in changes if _missed(work, change)]:
            known = [change for change in unit.changes if change < min(missed)]
            reading = Unit(unit.serial, 0, 0, known).reading(work.hours)
            yield UnconvertedHours(work, operating(reading, [min(missed)]))


def _undated_changes(fleet: Fleet, unit: Unit) -> Iterator[Logged]:
    tomorrow = date.today() + timedelta(days=1)
    latest = str(tomorrow) if tomorrow.year >= FIRST_YEAR else "9000"
    if all(change.date <= latest for change in unit.changes):
        return
    found = [
        r for r in fleet.records(unit.serial, [MeterReplaced.KIND, ImportedRow.KIND]) if not r.void
    ]
    rows = [(each.hours, day_of(each)) for each in found if each.kind == ImportedRow.KIND]
    for logged in (each for each in found if each.kind == MeterReplaced.KIND):
        change = meter_change(logged)
        in_doubt = (day > change.seen_on and not change.came_before(at, day) for at, day in rows)
        if change.date > latest and any(in_doubt):
            yield logged


def _is_other_equipment(one: RevisionOutline, other: RevisionOutline) -> bool:
    """A revision keeps most of its subsystems, or says by `was` what became of them."""
    ids, other_ids = one.ids, other.ids
    kept = max(
        sum(bool(theirs.intersection([name, *was])) for name, was in mine.was.items())
        / len(mine.was)
        for mine, theirs in ((one, other_ids), (other, ids))
    )
    renamed = bool(one.names and other.names and set(one.names).isdisjoint(other.names))
    return kept < (0.75 if renamed else 0.5)


def _other_equipment(fleet: Fleet, catalog: Catalog | None) -> list[RevisionOutline]:
    """Two outlines that no chain of revisions leads between, if there are any."""
    outlines = [outline for _revision, outline in sorted(fleet.revisions().items())]
    if catalog:
        own = RevisionOutline(every_name(catalog.name), {s.id: s.was for s in catalog.subsystems})
        outlines.insert(0, own)
    related, others = outlines[:1], outlines[1:]
    for outline in related:
        related += [each for each in others if not _is_other_equipment(outline, each)]
        others = [each for each in others if each not in related]
    return [related[0], others[0]] if others else []


def discrepancies(
    fleet: Fleet, catalog: Catalog | None = None, *, quick: bool = True
) -> Discrepancies:
    """A `catalog` that is given is compared with those that the logbook holds under its id.

    A `quick` search does not compare the imports of a very long history.
    """
    retired = ((fleet.unit(serial), hours) for serial, hours in sorted(fleet.retired().items()))
    changed = fleet.units_with_changed_meters()
    return Discrepancies(
        fleet.catalog,
        fleet.look_alikes(),
        [work for unit in changed for work in _unconverted(fleet, unit)],
        conflicting(fleet.logbook, fleet.catalog),
        _other_equipment(fleet, catalog),
        [unit.serial for unit, hours in retired if unit and unit.latest > hours],
        [change for unit in changed for change in _undated_changes(fleet, unit)],
        imports=import_clashes(fleet.logbook, fleet.catalog, quick=quick),
    )


def all_discrepancies(bench: Workbench) -> list[Discrepancies]:
    """For each type of equipment that has units in the logbook."""
    names = logged_equipment(bench.logbook)
    return [discrepancies(Fleet(bench.logbook, name), quick=False) for name in names]
