"""What the checks can show at all, whatever they cost: which faults fail one, and which look alike.

It is worked out fault by fault, and reported by subsystem.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.catalog.links import members
from fieldkit.diagnosis.planners.full_space import space_of
from fieldkit.diagnosis.problem import Problem

_FAULTS_AT_ONCE = 1024


@dataclass(frozen=True)
class Group:
    """Subsystems that no check tells apart."""

    subsystems: tuple[str, ...]
    share: float
    """Of all failures: those that could lie in any of exactly these subsystems."""


@dataclass(frozen=True)
class Coverage:
    detection: float
    """The share of failures that fail some check."""
    isolation: float
    """The share of failures that checks detect and narrow to one subsystem."""
    undetected: tuple[str, ...]
    """The subsystems with a fault that fails no check."""
    ambiguity_groups: tuple[Group, ...]
    """The largest share first. Two or more undetected subsystems are a group too."""


@dataclass(frozen=True)
class Loop:
    subsystems: tuple[str, ...]
    mode: str | None
    """The first mode in which it is closed; None if it always is."""
    told_apart: bool
    """Whether checks isolate its members from one another all the same."""


def _confusions(problem: Problem) -> tuple[list[int], list[int]]:
    """Per fault, the subsystems that it could be taken for, as bits; and the undetected faults.

    A check tells two faults apart if it can be made on both and surely shows them differently.
    """
    space = space_of(replace(problem, swappable=0, healthy=0.0))
    faults, checks = np.arange(len(problem.weights)), np.arange(len(problem.checks))
    alike: dict[bytes, list[int]] = {}
    for start in range(0, len(faults), _FAULTS_AT_ONCE):
        seen = space.surely_seen(faults[start : start + _FAULTS_AT_ONCE], checks)
        for fault, row in enumerate(np.packbits(seen, 1), start):
            alike.setdefault(row.tobytes().rstrip(b"\0"), []).append(fault)

    def subsystems(some: Iterable[int]) -> int:
        return sum({1 << problem.owners[fault] for fault in some})

    telling = np.flatnonzero([bool(check.shows) for check in problem.checks])
    taken_for = [0] * len(faults)
    for some in alike.values():
        together = subsystems(some)
        for fault in some:
            taken_for[fault] = together
        if len(telling) and together.bit_count() > 1:
            rows = np.array(some)
            ways = space.outcomes(rows, telling) * space.surely_seen(rows, telling)
            known = ways > 1  # 1 is a failure in no known way
            for index, fault in enumerate(some):
                differing = (known & known[index] & (ways != ways[index])).any(1)
                taken_for[fault] = subsystems(rows[~differing].tolist())
    return taken_for, alike.get(b"", [])


def coverage(problem: Problem) -> Coverage:
    taken_for, undetected = _confusions(problem)
    total = math.fsum(problem.weights)

    def share(faults: Iterable[int]) -> float:
        return math.fsum(problem.weights[fault] for fault in faults) / total

    def names(subsystems: Iterable[int]) -> tuple[str, ...]:
        return tuple(problem.subsystems[index] for index in subsystems)

    ambiguous: dict[int, list[int]] = {}
    for fault, subsystems in enumerate(taken_for):
        if subsystems.bit_count() > 1:
            ambiguous.setdefault(subsystems, []).append(fault)
    groups = [Group(names(members(mask)), share(faults)) for mask, faults in ambiguous.items()]
    detected = set(range(len(taken_for))).difference(undetected)
    return Coverage(
        detection=share(detected),
        isolation=share(fault for fault in detected if taken_for[fault].bit_count() == 1),
        undetected=names(dict.fromkeys(problem.owners[fault] for fault in undetected)),
        ambiguity_groups=tuple(sorted(groups, key=lambda group: -group.share)),
    )


def loops(catalog: Catalog, problem: Problem) -> tuple[Loop, ...]:
    found: dict[tuple[str, ...], str | None] = {}
    for mode in (None, *catalog.mode):
        # Subsystems feed each other exactly when the same ones lie upstream of them.
        by_upstream: dict[int, list[str]] = {}
        for name, upstream in zip(catalog.subsystem, catalog.links.upstream(mode), strict=True):
            by_upstream.setdefault(upstream, []).append(name)
        for names in by_upstream.values():
            if len(names) > 1:
                found.setdefault(tuple(names), mode)
    others = dict.fromkeys(catalog.subsystem, 0)
    for owner, subsystems in zip(problem.owners, _confusions(problem)[0], strict=True):
        others[problem.subsystems[owner]] |= subsystems & ~(1 << owner)

    def told_apart(names: tuple[str, ...]) -> bool:
        loop = catalog.links.mask(names)
        return not any(others[name] & loop for name in names)

    return tuple(Loop(names, mode, told_apart(names)) for names, mode in found.items())
