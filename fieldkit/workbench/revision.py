"""A new revision of a catalog that holds what the field has taught, with its comments kept."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import tomlkit

from fieldkit.catalog import Catalog, parse_catalog
from fieldkit.catalog.editing import with_changes
from fieldkit.catalog.reader import flat_document
from fieldkit.catalog.writer import Change, differences, put
from fieldkit.diagnosis.contradictions import Contradiction
from fieldkit.logbook.record import Record
from fieldkit.reliability.pools import prior_weight
from fieldkit.reliability.rates import MILLION, pooled_posteriors
from fieldkit.workbench.amendments import amended
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.exposure import Exposure, Seen, exposure_of, learning_record
from fieldkit.workbench.field_laws import FieldLaw
from fieldkit.workbench.rates import Rates, estimate_rates
from fieldkit.workbench.timings import usual_minutes
from fieldkit.workbench.work import find_work

LEAST_TIMED = 5


@dataclass(frozen=True)
class Revision:
    catalog: Catalog
    changes: list[Change]
    """Empty if the logbook has nothing new; the catalog is then the old one."""
    written: list[Contradiction]
    """The contradictions that the changes answer."""
    left: list[Contradiction]
    """Those that are for the designer to settle."""
    field: Rates
    """The estimates that it rests on."""
    learning: Record | None = None
    """How much history the new rates hold."""


def _through(bench: Workbench, exposure: Exposure) -> dict[str, float]:
    """Each unit's hours, short of any open job, whose failure will be logged at its start."""
    fleet, catalog = exposure.fleet, exposure.catalog
    # Without the record of what was learned, this logbook may know less than the catalog does.
    before = {} if exposure.learning else fleet.by_key(catalog.learned_through)
    through = {unit.serial: unit.latest for unit in fleet.units()}
    for job in find_work(bench, "job", catalog=catalog.id, only_open=True):
        unit = fleet.key(job.unit)
        through[unit] = min(through[unit], round(job.hours - 0.01, 6))
    through |= {unit: max(hours, through.get(unit, -1)) for unit, hours in before.items()}
    return {unit: hours for unit, hours in through.items() if hours >= 0}


def _holds_what_was_learned(exposure: Exposure) -> bool:
    """Whether this logbook has all the history that the catalog's rates hold."""
    if exposure.learning:
        return True
    latest = {unit.serial: unit.latest for unit in exposure.fleet.units()}
    before = exposure.fleet.by_key(exposure.catalog.learned_through).items()
    return all(latest.get(u, -1) >= hours for u, hours in before)


def _life(field: FieldLaw) -> Iterator[Change]:
    """The catalog's life law changes only where the field rejects it."""
    old = field.subsystem.life
    if old is None or field.choice.source == "catalog" or field.law is None:
        return
    new = field.law.life().model_dump()
    for key, was in old.model_dump().items():
        now = float(f"{new[key]:.6g}") if isinstance(new[key], float) else new[key]
        if now != was:
            yield Change("subsystem", field.subsystem.id, f"life.{key}", was, now)


def _rates(catalog: Catalog, news: Seen, field: Rates) -> Iterator[Change]:
    """The posterior becomes the prior: its mean is the rate, and its shape the rate's weight."""
    for pool in pooled_posteriors(catalog, *news):
        shape = pool.total.shape
        if not (shape and any(news.hours[name] or news.failures[name] for name in pool.shares)):
            continue
        for name in pool.shares:
            count = catalog.subsystem[name].count
            rate = float(f"{pool.of(name).mean * MILLION / count:.6g}")
            yield Change("subsystem", name, "failure_rate", catalog.rates[name] / count, rate)
            yield from _life(field.laws[name])
            if shape != (weight := prior_weight(catalog, name)):
                yield Change("subsystem", name, "prior_failures", weight, round(shape, 9))


def _times(bench: Workbench, catalog: Catalog, least: int) -> Iterator[Change]:
    for kind, name, stated, measured in usual_minutes(bench, catalog, least):
        if (minutes := max(round(measured, 1), 0.1)) != stated:
            key = "minutes" if kind == "check" else "repair_minutes"
            yield Change(kind, name, key, stated, minutes)


def next_revision(revision: str) -> str:
    if last := re.fullmatch(r"(.*?)([0-9]{1,18})", revision, re.DOTALL):
        return f"{last[1]}{int(last[2]) + 1:0{len(last[2])}}"
    return f"{revision}.1" if revision else "2"


def revise(
    bench: Workbench, catalog: Catalog, revision: str | None = None, least: int = LEAST_TIMED
) -> Revision:
    """A time changes only if it was measured at `least` so often.

    No rate changes while the sound units seem to be missing.
    """
    rates, through, totals, field = [], {}, None, estimate_rates(bench, catalog)
    if (exposure := exposure_of(bench, catalog)) and not field.basis.failed_only:
        totals = exposure.totals_through(through := _through(bench, exposure))
        rates = list(_rates(catalog, exposure.news(totals), field))
    keys, written, left = amended(catalog, known_cases(bench, catalog))
    amendments = differences(flat_document(catalog), keys)
    if not (changes := [*rates, *_times(bench, catalog, least), *amendments]):
        return Revision(catalog, [], [], left, field)
    document: Any = tomlkit.parse(catalog.source.rstrip("\n") + "\n")
    put(document, "revision", revision or next_revision(catalog.revision))
    learned = ""
    if rates:
        document.pop("learned_through", None)
        # Written apart, since tomlkit takes quadratic time to add a fleet's units to a table.
        units = (
            f"{tomlkit.key(unit).as_string()} = {through[unit]!r}\n" for unit in sorted(through)
        )
        learned = "\n[learned_through]   # each unit's hours that these rates hold\n" + "".join(
            units
        )
    text = with_changes(tomlkit.dumps(document), catalog, changes, keys.get("fault", ())) + learned
    revised, learning = parse_catalog(text), None
    if catalog.pictures:
        revised = revised.with_pictures(catalog.pictures)
    if rates and exposure and totals and _holds_what_was_learned(exposure):
        learning = learning_record(revised, totals).fact(catalog.id)
    return Revision(revised, changes, written, left, field, learning)


def note_what_was_learned(bench: Workbench, revision: Revision) -> None:
    """Call it once a revision is saved. History that comes late, or is corrected, then counts."""
    if revision.learning:
        bench.logbook.add(revision.learning)
