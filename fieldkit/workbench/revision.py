"""A new revision of a catalog that holds what the field has taught, with its comments kept."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import tomlkit

from fieldkit.catalog import Catalog, parse_catalog
from fieldkit.catalog.writer import Change, apply, differences, put
from fieldkit.diagnosis.contradictions import Contradiction
from fieldkit.reliability.rates import MILLION, posteriors
from fieldkit.serials import serial_key
from fieldkit.workbench.amendments import amended
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.history import find_jobs
from fieldkit.workbench.rates import observed_through
from fieldkit.workbench.timings import work_done
from fieldkit.workbench.units import open_fleet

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


def _through(bench: Workbench, catalog: Catalog) -> dict[str, float]:
    """Short of any open job, whose failure is still to be logged at the hours of its start."""
    before = {serial_key(unit): hours for unit, hours in catalog.learned_through.items()}
    through = observed_through(bench, catalog)
    for job in find_jobs(bench, catalog=catalog.id, only_open=True):
        if (unit := serial_key(job["unit"])) in through:
            short = min(through[unit], round(job["hours"] - 0.01, 6))
            through[unit] = max(short, before.get(unit, -1))
    return {unit: hours for unit, hours in through.items() if hours >= 0}


def _rates(bench: Workbench, catalog: Catalog, through: dict[str, float]) -> Iterator[Change]:
    """The posterior becomes the prior: its mean is the rate, and its shape the rate's weight."""
    if (fleet := open_fleet(bench, catalog.id)) is None:
        return
    (news, hours), (left, hours_left) = fleet.totals(catalog.learned_through), fleet.totals(through)
    failures = {name: count - left.get(name, 0) for name, count in news.items()}
    hours = round(hours - hours_left, 6)
    for name, belief in posteriors(catalog, failures, hours).items():
        if belief.shape and (hours or failures.get(name)):
            rate = float(f"{belief.mean * MILLION:.6g}")
            yield Change("subsystem", name, "failure_rate", catalog.rates[name], rate)
            weight = catalog.subsystem[name].prior_failures or catalog.prior_failures
            if belief.shape != weight:
                yield Change("subsystem", name, "prior_failures", weight, round(belief.shape, 9))


def _times(bench: Workbench, catalog: Catalog, least: int) -> Iterator[Change]:
    work = work_done(bench, catalog)
    kinds = (("subsystem", "repair_minutes", work.repairs), ("check", "minutes", work.checks))
    for kind, key, timings in kinds:
        for timing in timings:
            minutes = max(round(timing.median_minutes, 1), 0.1)
            if timing.count >= least and minutes != timing.catalog_minutes:
                yield Change(kind, timing.id, key, timing.catalog_minutes, minutes)


def next_revision(revision: str) -> str:
    if last := re.fullmatch(r"(.*?)([0-9]{1,18})", revision, re.DOTALL):
        return f"{last[1]}{int(last[2]) + 1:0{len(last[2])}}"
    return f"{revision}.1" if revision else "2"


def revise(
    bench: Workbench, catalog: Catalog, revision: str | None = None, least: int = LEAST_TIMED
) -> Revision:
    """A time changes only if it was measured at `least` so often."""
    through = _through(bench, catalog)
    rates = list(_rates(bench, catalog, through))
    keys, written, left = amended(catalog, known_cases(bench, catalog))
    amendments = differences(tomllib.loads(catalog.source), keys)
    if not (changes := [*rates, *_times(bench, catalog, least), *amendments]):
        return Revision(catalog, [], [], left)
    document: Any = tomlkit.parse(catalog.source.rstrip("\n") + "\n")
    faults = apply(document, changes, keys.get("fault", ()))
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
    text = tomlkit.dumps(document).rstrip("\n") + "\n" + faults + learned
    return Revision(parse_catalog(text), changes, written, left)
