"""Work that restored nothing: parts replaced in vain, and units that soon came back."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.logbook.visits import Visit, visits
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.fleet.arrival import open_fleet

# A unit is back soon within so many operating hours, and within this share of the MTBF.
SOON_HOURS, SOON_SHARE = 100.0, 0.05


class Ending(NamedTuple):
    outcome: str
    failed: tuple[str, ...]


@dataclass(frozen=True)
class VainSwaps:
    id: str
    count: int
    replaced: int
    """In vain or not."""
    minutes: float
    """By the catalog, for the replacements and the tests after them."""
    endings: list[tuple[Ending, int]]
    """How those jobs ended, the commonest first."""


@dataclass(frozen=True)
class Repeats:
    first: Ending
    then: Ending
    count: int
    median_hours: float
    units: list[str]


@dataclass(frozen=True)
class Waste:
    vain_swaps: list[VainSwaps]
    repeats: list[Repeats]
    soon_hours: float
    handed_back: int
    """The jobs after which a unit could have come back."""


def _ending(visit: Visit) -> Ending:
    return Ending(visit.outcome, tuple(sorted(visit.failed)))


def _vain_swaps(catalog: Catalog, jobs: Sequence[Visit]) -> list[VainSwaps]:
    replaced = Counter(name for job in jobs for name in job.replaced)
    endings = defaultdict[str, Counter[Ending]](Counter)
    for job in jobs:
        for name in job.replaced:
            if name not in job.failed and name in catalog.subsystem:
                endings[name][_ending(job)] += 1
    found = []
    for name, ends in endings.items():
        minutes = ends.total() * (catalog.subsystem[name].repair_minutes + catalog.verify_minutes)
        found.append(VainSwaps(name, ends.total(), replaced[name], minutes, ends.most_common()))
    return sorted(found, key=lambda swaps: (-swaps.minutes, swaps.id))


def _repeats(jobs: Sequence[Visit], soon: float) -> list[Repeats]:
    """A job that follows an escalated one goes on with its work, so it is no repeat."""
    groups = defaultdict(list)
    for first, then in pairwise(jobs):
        hours = round(then.hours - first.hours, 6)
        if first.unit == then.unit and first.outcome != "escalated" and hours <= soon:
            groups[_ending(first), _ending(then)].append((first.unit, hours))
    found = [
        Repeats(*ends, len(some), median(hours for _unit, hours in some), sorted(dict(some)))
        for ends, some in groups.items()
    ]
    return sorted(found, key=lambda repeats: (-repeats.count, repeats.median_hours))


def waste(bench: Workbench, catalog: Catalog, rate: float) -> Waste:
    """`rate` is that of the whole unit, per 10^6 hours."""
    fleet = open_fleet(bench, catalog.id)
    jobs = visits(fleet) if fleet else []
    soon = float(f"{min(SOON_HOURS, SOON_SHARE * 1e6 / (rate or 1)):.2g}")
    handed_back = sum(job.outcome != "escalated" for job in jobs)
    return Waste(_vain_swaps(catalog, jobs), _repeats(jobs, soon), soon, handed_back)
