"""Planning a catalog again with an instrument taken away or a test point added."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.problem import Probe, Problem
from fieldkit.diagnosis.testability_coverage import coverage
from fieldkit.diagnosis.testability_points import Candidate

# Most trials end long before their share of the time, so it is not cut finer than this.
_MOST_SHARES = 12
_ALWAYS_TRIED = 4

T = TypeVar("T")


@dataclass(frozen=True)
class InstrumentLoss:
    instrument: str
    checks: tuple[str, ...]
    """Those that need it."""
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


class Trials:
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
        added = {check.id for check in variant.checks[len(self.problem.checks) :]}
        idle = added and not any(node.id in added for node in plan.nodes)
        return (0.0 if idle or abs(change) <= 1e-9 * before else change), exact

    def _with_checks(self, checks: tuple[Probe, ...]) -> tuple[Problem, float, bool]:
        variant = replace(self.problem, checks=checks)
        change, exact = (0.0, True) if variant == self.problem else self._change(variant)
        self._done += 1
        if self._progress and self._seconds:
            self._progress(max(self._done / self._count, 1 - self._time_left() / self._seconds))
        return variant, change, exact

    def without(self, catalog: Catalog, instrument: str) -> InstrumentLoss:
        lost = {check.id: None for check in catalog.checks if instrument in check.instruments}
        kept = tuple(check for check in self.problem.checks if check.id not in lost)
        variant, change, exact = self._with_checks(kept)
        left = coverage(variant)
        return InstrumentLoss(instrument, (*lost,), change, left.detection, left.isolation, exact)

    def adding(self, point: Candidate) -> AddedPoint:
        variant, change, exact = self._with_checks((*self.problem.checks, point.probe))
        isolation = coverage(variant).isolation
        return AddedPoint(point.subsystem, point.mode, point.alone, -change, isolation, exact)
