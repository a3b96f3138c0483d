"""Taking a repair log into the logbook: all of it or nothing, and never twice."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from itertools import repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.repair_log import ROW, ImportOptions, Log, interpret, read_log
from fieldkit.logbook import imported_rows
from fieldkit.logbook.events import FAILURE, READING, RENEWAL
from fieldkit.logbook.fleet import Fleet, Unit
from fieldkit.logbook.imported_rows import RowChunk, RowWriter, present
from fieldkit.logbook.index import INDEX, add_imported_rows
from fieldkit.logbook.kinds import ImportRevision, ObservationStart
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook
from fieldkit.quantities import MAX_HOURS, hours_text
from fieldkit.tables import Table, refuse_rows
from fieldkit.workbench.bench import Workbench, without_collection
from fieldkit.workbench.catalogs import catalog_record, catalog_records
from fieldkit.workbench.exposure import lineage_of
from fieldkit.workbench.units import checked_hours, open_fleet

# Past this many backward steps, and this share of all steps, it is the dates that mean little.
MANY_STEPS, MANY_SHARE = 20, 0.25


def known_units(fleet: Fleet | None, log: Log) -> dict[int, Unit]:
    """Those of a log's units whose hours the logbook has, by their place in the log."""
    if fleet is None:
        return {}
    if len(log.units) < 1000:
        found = enumerate(map(fleet.unit, log.units))
        return {at: unit for at, unit in found if unit and unit.hours_known}
    units = {unit.serial: unit for unit in fleet.units() if unit.hours_known}
    places = enumerate(log.units if units else ())
    return {at: unit for at, name in places if (unit := units.get(fleet.merged.get(name, name)))}


def _operating(log: Log, known: dict[int, Unit]) -> NDArray[np.float64]:
    rows, hours = log.rows, log.rows["hours"].copy()
    changed = [at for at, unit in known.items() if unit.changes]
    for at in np.flatnonzero(np.isin(rows["unit"], changed) & (rows["day"] > 0)).tolist():
        day = date.fromordinal(rows["day"][at]).isoformat()
        hours[at] = known[rows["unit"][at]].operating(float(hours[at]), day)
    return hours


def query_backwards(table: Table, log: Log, fleet: Fleet | None, known: dict[int, Unit]) -> bool:
    """Set aside each dated row whose hours are below an earlier day's. Says if there was one."""
    dated = log.rows["day"] > 0
    if not dated.any():
        return False
    points = log.rows[dated]
    points["hours"] = _operating(log, known)[dated]
    # The logbook's own last word on a unit joins in, as a row that is not in the file.
    last = [(at, unit, fleet.last_date(unit)) for at, unit in known.items() if fleet]
    logged = [
        (at, 0, date.fromisoformat(day).toordinal(), 0, -1, unit.latest, False)
        for at, unit, day in last
        if day
    ]
    points = np.concatenate([points, np.array(logged, points.dtype)])
    points = points[np.lexsort((points["hours"], points["day"], points["unit"]))]
    unit, hours = points["unit"], points["hours"]
    steps = (np.diff(unit) == 0) & (np.diff(points["day"]) > 0)
    drops = steps & (np.diff(hours) < 0)
    if drops.sum() > max(MANY_STEPS, MANY_SHARE * steps.sum()):
        table.remarks.append(
            _("The dates do not follow the hours at all, so only the hours count.")
        )
        return False
    peak, found = (-1, 0.0, 0), False
    for at in np.flatnonzero(np.isin(unit, unit[1:][drops])).tolist():
        row = int(points["row"][at])
        if unit[at] != peak[0] or hours[at] >= peak[1]:
            peak = (unit[at], hours[at], points["day"][at])
        elif row >= 0:
            found = True
            table.problems[row] = _(
                "{unit} goes back to {hours} h from {peak} h on {date}.",
                unit=log.units[unit[at]],
                hours=hours_text(hours[at]),
                peak=hours_text(peak[1]),
                date=date.fromordinal(peak[2]),
            )
    log.rows = log.rows[~np.isin(log.rows["row"], [*table.problems])]
    return found


def remark_on_register(table: Table, log: Log, known: dict[int, Unit], since: float) -> None:
    rows, starts = log.rows, np.full(len(log.units), since)
    starts[[*known]] = [unit.since for unit in known.values()]
    failures = (rows["subsystem"] > 0) & ~rows["renewed"]
    if early := int((failures & (_operating(log, known) < starts[rows["unit"]])).sum()):
        table.remarks.append(
            _(
                "Failures before their unit's start of observation, which do not count: {count}. "
                "To move a start, run: fieldkit units since",
                count=early,
            )
        )
    changed = [at for at, unit in known.items() if unit.changes]
    if undated := int((np.isin(rows["unit"], changed) & (rows["day"] == 0)).sum()):
        table.remarks.append(
            _(
                "Rows without a date, of units whose meter was changed: {count}. "
                "Their hours are taken as total operating hours.",
                count=undated,
            )
        )


def refuse_other_basis(
    fleet: Fleet, log: Log, known: dict[int, Unit], options: ImportOptions
) -> None:
    """Hours worked out from dates on two footings would count each failure twice."""
    serials = [log.units[at] for at in known]
    basis = options.hours_per_day or 0, options.start
    if other := imported_rows.row_on_other_basis(fleet.logbook, fleet.catalog, serials, *basis):
        unit, row = other
        flags = f"--hours-per-day {row.hours_per_day:g}" + f" --start {row.start}" * bool(row.start)
        raise FieldkitError(
            _(
                "{unit} was imported before with {flags}. Use the same, or first take that "
                "import back by repeating it with --undo.",
                unit=unit,
                flags=flags,
            )
        )


CHUNK = 4096
UNITS_PER_RECORD = 1000

_SAME = ("sheet", "renewed", "day", "subsystem", "hours", "unit")


def row_chunks(log: Log, catalog_id: str, options: ImportOptions) -> Iterator[RowChunk]:
    """By unit and hours."""
    rows = log.rows[np.lexsort([log.rows[key] for key in _SAME])]
    # Identical rows of one sheet are numbered, and so stay apart; another sheet's are copies.
    places, repeats = np.arange(len(rows)), np.zeros(len(rows), bool)
    repeats[1:] = np.logical_and.reduce([np.diff(rows[key]) == 0 for key in _SAME])
    nth = places - np.maximum.accumulate(np.where(repeats, 0, places)) + 1
    days = {
        day: str(date.fromordinal(day)) if day else "" for day in np.unique(rows["day"]).tolist()
    }
    writer = RowWriter(
        catalog_id, days.values(), log.subsystems, options.hours_per_day, options.start
    )
    for first in range(0, len(rows), CHUNK):
        some = rows[first : first + CHUNK]
        kinds = np.select([some["renewed"], some["subsystem"] > 0], [RENEWAL, FAILURE], READING)
        serials = [*map(log.units.__getitem__, some["unit"].tolist())]
        names = map(log.subsystems.__getitem__, some["subsystem"].tolist())
        dates = map(days.__getitem__, some["day"].tolist())
        counts = [*zip(serials, some["hours"].tolist(), kinds.tolist(), names, dates, repeat(1))]
        yield writer.chunk(counts, nth[first : first + CHUNK].tolist())


def _turn(logbook: Logbook, ids: set[bytes], undone: set[bytes], options: ImportOptions) -> int:
    """Void those of the records that stand, for `undo`; or else restore those that were undone."""
    turned = present(logbook, ids) - undone if options.undo else ids & undone
    undone ^= turned
    corrections = imported_rows.turning(logbook, turned, void=options.undo)
    if not options.dry_run:
        logbook.add(*corrections)
    return len(corrections)


def _first_new_hours(log: Log, known: dict[int, Unit]) -> NDArray[np.float64]:
    """By unit, the least of its rows' hours beyond those in the logbook; infinity if none is."""
    latest = np.full(len(log.units), -1.0)
    latest[[*known]] = [unit.latest for unit in known.values()]
    hours, units = _operating(log, known), log.rows["unit"]
    ahead, first = hours > latest[units], np.full(len(log.units), np.inf)
    np.minimum.at(first, units[ahead], hours[ahead].clip(max=MAX_HOURS))
    return first


def _revision_records(catalog: Catalog, log: Log, first: NDArray[np.float64]) -> Iterator[Record]:
    """The records that say from which hours of each unit this revision was in use."""
    revision, places = catalog_record(catalog).id, np.flatnonzero(np.isfinite(first))
    for at in range(0, len(places), UNITS_PER_RECORD):
        some = places[at : at + UNITS_PER_RECORD]
        serials = map(log.units.__getitem__, some.tolist())
        by_unit = dict(zip(serials, first[some].tolist(), strict=True))
        # Nothing here needs checking again, and a log may have a million units.
        yield ImportRevision.model_construct(revision=revision, first_hours=by_unit).fact(
            catalog.id
        )


def _ahead(chunks: Iterator[RowChunk]) -> Iterator[RowChunk]:
    """Make the next chunk while SQLite, which needs no Python meanwhile, stores this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = pool.submit(next, chunks, None)
            yield chunk


def store(
    bench: Workbench,
    catalog: Catalog,
    starts: list[Record],
    revisions: Iterator[Record],
    chunks: Iterator[RowChunk],
    options: ImportOptions,
) -> int:
    logbook, lineage = bench.logbook, lineage_of(bench, catalog)
    changed, undone = 0, imported_rows.undone(logbook, catalog.id)
    if not (options.dry_run or options.undo):
        logbook.add(*catalog_records(catalog), *starts)
    for start in starts:
        _turn(logbook, {bytes.fromhex(start.id)}, undone, options)
    for chunk in _ahead(chunks):
        if catalog.heirs:
            chunk = imported_rows.as_first_stored(logbook, chunk, lineage.other_ids)
        if options.undo or undone:
            changed += _turn(logbook, chunk.ids, undone, options)
        if options.dry_run and not options.undo:
            changed += len(chunk.ids - present(logbook, chunk.ids))
        elif not options.undo:
            changed += add_imported_rows(logbook, catalog.id, *chunk)
    if changed and not (options.dry_run or options.undo):
        for record in revisions:  # one at a time, since together they may be large
            logbook.add(record)
            logbook.refresh(INDEX)
    logbook.refresh(INDEX)
    return changed


@dataclass(frozen=True)
class Imported:
    units: int
    failures: int
    renewals: int
    readings: int
    changed: int
    """The rows that were added, or with `undo` taken back; in a dry run, that would be."""
    table: Table
    """Its `remarks` say how it was read, and its `problems` are the rows that were skipped."""

    @property
    def rows(self) -> int:
        return self.failures + self.renewals + self.readings


def _bound_log(table: Table, log: Log, options: ImportOptions) -> None:
    """For a log with dates alone, add each unit's reading as the log opens, and as it closes."""
    if not (options.start and options.hours_per_day):
        return
    first = date.fromisoformat(options.start).toordinal()
    readings = [(first, 0.0)]
    if options.end:
        last = date.fromisoformat(options.end).toordinal()
        for row in log.rows["row"][log.rows["day"] > last].tolist():
            table.problems[row] = _("Its date is after --end.")
        log.rows = log.rows[log.rows["day"] <= last]
        readings.append(
            (last, checked_hours(round(max(last + 1 - first, 0) * options.hours_per_day, 6)))
        )
    units = np.unique(log.rows["unit"])
    for day, hours in readings:
        added = np.zeros(len(units), ROW)
        added["unit"], added["day"], added["hours"], added["row"] = units, day, hours, -1
        log.rows = np.concatenate([log.rows, added])


def _refuse_bad_rows(
    table: Table, log: Log, fleet: Fleet | None, known: dict[int, Unit], options: ImportOptions
) -> None:
    remedy = [_("Nothing was stored. Mend those rows, or leave them out with --skip-bad.")]
    if log.unnamed:
        remedy.append(_('To say what a name means, add --map "NAME=SUBSYSTEM".'))
    if options.hours_per_day and fleet and not options.undo:
        refuse_other_basis(fleet, log, known, options)
    if not (options.any_order or options.undo) and query_backwards(table, log, fleet, known):
        remedy.append(
            _(
                "If a meter was replaced or rolled over, first record that with: fieldkit units "
                "meter. If the hours are right and the dates are not, add --any-order."
            )
        )
    if not options.skip_bad or not len(log.rows):
        refuse_rows(table, table.problems, "\n".join(remedy))


@without_collection()
def import_log(
    bench: Workbench,
    catalog: Catalog,
    path: Path,
    options: ImportOptions | None = None,
    progress: Callable[[float], object] = lambda fraction: None,
) -> Imported:
    options = options or ImportOptions()
    table = read_log(path, options, lambda done: progress(0.2 * done))
    log, fleet = interpret(table, catalog, options), open_fleet(bench, catalog.id)
    _bound_log(table, log, options)
    known = known_units(fleet, log)
    _refuse_bad_rows(table, log, fleet, known, options)
    if not len(log.rows):
        raise FieldkitError(_("{source} has no rows to import.", source=path))
    remark_on_register(table, log, known, options.since_hours or 0.0)
    rows, units = log.rows, np.flatnonzero(np.bincount(log.rows["unit"]))
    starts = [
        ObservationStart(hours=options.since_hours or 0).fact(catalog.id, log.units[at])
        for at in (units if options.since_hours else ())
        if options.undo or at not in known
    ]
    revisions = _revision_records(catalog, log, _first_new_hours(log, known))
    del known

    def chunks() -> Iterator[RowChunk]:
        for number, chunk in enumerate(row_chunks(log, catalog.id, options)):
            progress(0.25 + 0.75 * number * CHUNK / len(rows))
            yield chunk

    if fleet is None and (options.dry_run or options.undo):
        changed = 0 if options.undo else sum(len(chunk.ids) for chunk in chunks())
    else:
        with contextlib.nullcontext() if options.dry_run else bench.logbook.writing():
            changed = store(bench, catalog, starts, revisions, chunks(), options)
    named, renewals = int((rows["subsystem"] > 0).sum()), int(rows["renewed"].sum())
    return Imported(len(units), named - renewals, renewals, len(rows) - named, changed, table)
