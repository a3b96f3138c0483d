"""How well a catalog's checks find its faults, and what would make that better.

It is worked out fault by fault, and reported by subsystem.

Each what-if takes an instrument away or adds a test point, and plans the changed catalog again.
"""

import math
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.catalog.faults import failures
from fieldkit.catalog.links import members
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.planners.full_space import space_of
from fieldkit.diagnosis.planners.published import compare
from fieldkit.diagnosis.planners.space import Array, Space
from fieldkit.diagnosis.planners.statistics import Walker
from fieldkit.diagnosis.problem import Probe, Problem
from fieldkit.diagnosis.shares import shares

_FAULTS_AT_ONCE = 1024
_MINUTES_WITH_NO_EXAMPLE = 5.0
# No catalog can have a check with an empty id.
_NEW_CHECK = ""
# Most what-ifs end long before their share of the time, so it is not cut finer than this.
_MOST_SHARES = 12
_ALWAYS_TRIED = 4
T = TypeVar("T")


@dataclass(frozen=True)
class AmbiguityGroup:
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
    ambiguity_groups: tuple[AmbiguityGroup, ...]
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
    groups = [
        AmbiguityGroup(names(members(mask)), share(faults)) for mask, faults in ambiguous.items()
    ]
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


@dataclass(frozen=True)
class InstrumentLoss:
    instrument: str
    checks: tuple[str, ...]
    """Those that need it, and those that wait for one of them."""
    extra_minutes: float
    """Below zero where replacing in turn is quicker than the checks that a plan must make."""
    detection: float
    isolation: float
    """The coverage that is left."""
    exact: bool
    """Whether the plans with and without it are both proven."""


@dataclass(frozen=True)
class AddedPoint:
    subsystem: str
    mode: str | None
    alone: bool
    """A check of this subsystem by itself, rather than one at its output."""
    saved_minutes: float
    isolation: float
    """The coverage with it."""
    exact: bool


@dataclass(frozen=True)
class Testability:
    coverage: Coverage
    loops: tuple[Loop, ...]
    expected_minutes: float
    lower_bound_minutes: float
    optimal: bool
    unused_checks: tuple[str, ...]
    """In the plan of none of the four methods."""
    reserve_checks: tuple[str, ...]
    """Not in the best plan, but in that of a published method."""
    instrument_losses: tuple[InstrumentLoss, ...]
    """The dearest first. The least used instruments are left out if the time runs out."""
    test_points: tuple[AddedPoint, ...]
    """Those that would save time, the best first."""
    test_point_minutes: float
    """How long a check at a new point is taken to be."""
    test_points_possible: int
    test_points_tried: int
    """The likeliest are tried first, for as long as the time lasts."""


@dataclass(frozen=True)
class _Candidate:
    """A place for a new test point."""

    subsystem: str
    mode: str | None
    alone: bool
    probe: Probe
    damages: int
    """Bit i is set if `Problem.damages[i]` fails it."""

    def added_to(self, problem: Problem) -> Problem:
        damages = list(problem.damages)
        for index in members(self.damages):
            damages[index] = damages[index]._replace(fails=(*damages[index].fails, _NEW_CHECK))
        return replace(problem, checks=(*problem.checks, self.probe), damages=tuple(damages))


def _usual_minutes(problem: Problem) -> float:
    minutes = [check.minutes for check in problem.checks]
    return statistics.median(minutes or [_MINUTES_WITH_NO_EXAMPLE])


def candidates(
    catalog: Catalog, problem: Problem, plan: Plan, covered: Coverage, minutes: float
) -> list[_Candidate]:
    """Every check that would tell something new, the most promising first.

    No check at an output can split a loop, so each member of a group is also tried by itself.
    """
    links, faults = catalog.links, len(problem.weights)
    # Per subsystem, a bit for each fault that upsets it, and then for each damage that does.
    upsets = [links.mask(failure.upset) for failure in failures(catalog)]
    marks = [0] * len(catalog.subsystems)
    for bit, upset in enumerate([*upsets, *(damage.parts for damage in problem.damages)]):
        for index in members(upset):
            marks[index] |= 1 << bit
    places = [
        (name, mode, False, failing)
        for mode in (None, *catalog.mode)
        for name, failing in zip(catalog.subsystem, links.spread(marks, mode), strict=True)
    ] + [
        (name, None, True, marks[links.position[name]])
        for group in covered.ambiguity_groups
        for name in group.subsystems
    ]
    # A check that must wait for another cannot stand for a new one that need not.
    known = {c.detects for c in problem.checks if not (c.requires or c.reference)}
    found = []
    for name, mode, alone, failing in places:
        if (detects := failing & (1 << faults) - 1) not in known:
            known.add(detects)
            probe = Probe(_NEW_CHECK, minutes, detects)
            found.append(_Candidate(name, mode, alone, probe, failing >> faults))
    if not found:
        return []
    wastes = _waste_with_each(problem, plan, [candidate.probe for candidate in found])
    return [found[index] for index in np.argsort(wastes, kind="stable")]


class _Subtree(NamedTuple):
    """Each array has a column per new probe."""

    sides: Array
    """The weight that fails the probe, and the weight that passes it."""
    given: Array
    """The waste once its result is known."""
    best: Array
    """The waste if it is made where it helps most."""


def _waste_with_each(problem: Problem, plan: Plan, probes: Sequence[Probe]) -> Array:
    """The plan's waste if a probe is put in wherever it helps, and the steps it spares left out.

    This is only a quick guess, which ignores set-ups. One pass from the leaves serves all the
    probes. A shared step counts once for each way to it.
    """
    walker = Walker(problem, plan.nodes)
    matrix = Space(Problem(problem.subsystems, problem.weights, 1, (), 0, tuple(probes))).matrix
    columns, nothing = np.arange(len(probes)), np.zeros(len(probes))
    weights, price = (*problem.weights, problem.healthy), probes[0].minutes

    def ending(fault: int, chance: float) -> Array:
        caught = matrix(np.array([fault]), columns)[0]
        return np.where([caught, 1 - caught], chance * weights[fault], 0.0)

    # The visits come depth first. In reverse, a step follows all the subtrees just below it.
    by_depth: dict[int, list[_Subtree]] = defaultdict(list)
    for node, path in reversed(list(walker.paths(0, walker.space.root))):
        depth = path.checks + path.replacements + (node.kind == "end")
        below = by_depth.pop(depth + 1, [])
        no_weight = np.array([nothing, nothing])
        ended = sum((ending(*end) for end in walker.ends(node, path)), no_weight)
        paying = sum((subtree.sides for subtree in below), no_weight)
        cost = 0.0 if node.kind == "end" else walker.move(node).minutes
        ways = np.count_nonzero([ended, *(subtree.sides for subtree in below)], axis=0)
        given = sum((s.given for s in below), nothing) + cost * (paying * (ways > 1)).sum(0)
        later = sum((s.best for s in below), nothing) + cost * paying.sum(0)
        sides = ended + paying
        best = np.minimum(later, given + price * sides.sum(0))
        by_depth[depth].append(_Subtree(sides, given, best))
    return by_depth[1][0].best


class _WhatIf:
    """Plans the variants of a problem, which share the time."""

    def __init__(
        self,
        problem: Problem,
        best: Plan,
        seconds: float,
        count: int,
        progress: Callable[[float], None] | None,
    ) -> None:
        self.problem, self.best, self._progress = problem, best, progress
        self._seconds, self._each = seconds, seconds / min(count + 1, _MOST_SHARES)
        self._deadline = time.monotonic() + seconds
        self._count, self._done = count, 0

    def _time_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    def while_time_lasts(self, variants: Iterable[T]) -> Iterator[T]:
        for tried, variant in enumerate(variants):
            if tried < _ALWAYS_TRIED or self._time_left():
                yield variant

    @cached_property
    def _equally_brief(self) -> Plan:
        return optimal(self.problem, self._each)

    def _change(self, variant: Problem) -> tuple[float, bool]:
        """The minutes that a variant adds, and whether that is exact."""
        plan = optimal(variant, self._each if self._time_left() else 0)
        exact = plan.optimal and self.best.optimal
        # A longer search for the original would be mistaken for a difference between the two.
        before = (self.best if plan.optimal else self._equally_brief).expected_minutes
        change = plan.expected_minutes - before
        added = len(variant.checks) > len(self.problem.checks)
        idle = added and not any(node.id == _NEW_CHECK for node in plan.nodes)
        return (0.0 if idle or abs(change) <= 1e-9 * before else change), exact

    def _tried(self, variant: Problem) -> tuple[float, bool]:
        change, exact = (0.0, True) if variant == self.problem else self._change(variant)
        self._done += 1
        if self._progress and self._seconds:
            self._progress(max(self._done / self._count, 1 - self._time_left() / self._seconds))
        return change, exact

    def without(self, catalog: Catalog, instrument: str) -> InstrumentLoss:
        variant = self.problem.without(c.id for c in catalog.checks if instrument in c.instruments)
        kept = {check.id for check in variant.checks}
        lost = tuple(name for name in catalog.check if name not in kept)
        change, exact = self._tried(variant)
        left = coverage(variant)
        return InstrumentLoss(instrument, lost, change, left.detection, left.isolation, exact)

    def adding(self, point: _Candidate) -> AddedPoint:
        variant = point.added_to(self.problem)
        change, exact = self._tried(variant)
        isolation = coverage(variant).isolation
        return AddedPoint(point.subsystem, point.mode, point.alone, -change, isolation, exact)


def assess(
    catalog: Catalog,
    rates: Mapping[str, float] | None,
    best: Plan,
    seconds: float,
    point_minutes: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Testability:
    """A catalog's coverage, its unused checks and the results of its what-ifs.

    `best` is the plan at these rates. `seconds` is the time for planning all the what-ifs.
    """
    problem = Problem.of(catalog, rates)
    compared = compare(problem, shares(catalog, rates), best)
    used = {name for row in compared.values() for name in row.statistics.check_chances}
    chances = compared["optimal"].statistics.check_chances
    reserve = used - chances.keys()
    use = dict.fromkeys(catalog.instrument, 0.0)
    for check, chance in chances.items():
        for name in catalog.check[check].instruments:
            use[name] += chance
    instruments = sorted(use, key=lambda name: -use[name])
    minutes = _usual_minutes(problem) if point_minutes is None else point_minutes
    covered = coverage(problem)
    points = candidates(catalog, problem, best, covered, minutes)
    what_if = _WhatIf(problem, best, seconds, len(catalog.instruments) + len(points), progress)
    losses = [what_if.without(catalog, name) for name in what_if.while_time_lasts(instruments)]
    tried = [what_if.adding(point) for point in what_if.while_time_lasts(points)]
    saving = [point for point in tried if point.saved_minutes > 0]
    return Testability(
        coverage=covered,
        loops=loops(catalog, problem),
        expected_minutes=best.expected_minutes,
        lower_bound_minutes=best.lower_bound_minutes,
        optimal=best.optimal,
        unused_checks=tuple(name for name in catalog.check if name not in used),
        reserve_checks=tuple(name for name in catalog.check if name in reserve),
        instrument_losses=tuple(sorted(losses, key=lambda loss: -loss.extra_minutes)),
        test_points=tuple(sorted(saving, key=lambda point: -point.saved_minutes)),
        test_point_minutes=minutes,
        test_points_possible=len(points),
        test_points_tried=len(tried),
    )
