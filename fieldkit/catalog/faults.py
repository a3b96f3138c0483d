"""The ways in which a unit can be broken, and what the catalog expects each check to show."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from types import MappingProxyType
from typing import NamedTuple

from fieldkit.catalog.model import Catalog, Check

# Shares such as 0.7, 0.2 and 0.1 do not add up to exactly 1.
SHARE_ROUNDING = 1e-9


class Failure(NamedTuple):
    """One way of being broken: a declared fault, or a subsystem's ordinary failure."""

    subsystem: str
    share: float = 1.0
    """Of the subsystem's rate."""
    fault: str | None = None
    """The id of the declared fault."""
    loads: tuple[str, ...] = ()
    destroys: tuple[str, ...] = ()
    shows: Mapping[str, str] = MappingProxyType({})

    @property
    def upset(self) -> tuple[str, ...]:
        """The subsystems that checks see as faulty."""
        return self.subsystem, *self.loads, *self.destroys


def failures(catalog: Catalog) -> list[Failure]:
    """By subsystem: its declared faults, then its ordinary failure if they leave it a share."""
    declared: dict[str, list[Failure]] = {name: [] for name in catalog.subsystem}
    for f in catalog.faults:
        failure = Failure(f.subsystem, f.share, f.id, f.loads, f.destroys, f.shows)
        declared[f.subsystem].append(failure)
    found = []
    for name, faults in declared.items():
        left = 1 - math.fsum(fault.share for fault in faults)
        found += [*faults, Failure(name, left)] if left > SHARE_ROUNDING else faults
    return found


def wired_failing(catalog: Catalog, upsets: Sequence[Iterable[str]]) -> list[int]:
    """Per check, which sets of faulty subsystems fail it. Bit i stands for `upsets[i]`."""
    links = catalog.links
    marks = [0] * len(catalog.subsystems)
    for bit, names in enumerate(upsets):
        for name in names:
            marks[links.position[name]] |= 1 << bit
    modes = {check.mode for check in catalog.checks if check.at is not None}
    starved = {mode: links.spread(marks, mode) for mode in modes}
    return [
        reduce(operator.or_, (marks[links.position[name]] for name in check.detects or ()), 0)
        if check.at is None
        else starved[check.mode][links.position[check.at]]
        for check in catalog.checks
    ]


class Expected(NamedTuple):
    """What a check shows for each of some failures. Bit i stands for the i-th of them."""

    failing: int
    showing: dict[str, int]
    """Per failing outcome, those known to give it. The others that fail may give any."""


def expected(catalog: Catalog, some: Sequence[Failure]) -> list[Expected]:
    """Per check: by the wiring, except where a fault's `shows` overrules it."""
    failing = wired_failing(catalog, [failure.upset for failure in some])
    showing = [dict.fromkeys(check.results[1:], 0) for check in catalog.checks]
    for bit, failure in enumerate(some):
        for name, word in failure.shows.items():
            at = catalog.check_position[name]
            check: Check = catalog.checks[at]
            outcomes = check.covered_by(word)
            if outcomes == check.results[:1]:
                failing[at] &= ~(1 << bit)
            else:
                failing[at] |= 1 << bit
                if len(outcomes) == 1:
                    showing[at][outcomes[0]] |= 1 << bit
    return list(map(Expected, failing, showing))
