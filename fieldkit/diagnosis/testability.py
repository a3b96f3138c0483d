"""How well a catalog's checks find its faults, and what would make that better or worse."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.comparison import compare
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.problem import Problem
from fieldkit.diagnosis.shares import shares
from fieldkit.diagnosis.testability_coverage import Coverage, Loop, coverage, loops
from fieldkit.diagnosis.testability_points import candidates, usual_minutes
from fieldkit.diagnosis.testability_trials import AddedPoint, InstrumentLoss, Trials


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


def assess(
    catalog: Catalog,
    rates: Mapping[str, float] | None,
    best: Plan,
    seconds: float,
    point_minutes: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Testability:
    """`best` is the plan at these rates; `seconds` is for planning the variants of the catalog."""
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
    minutes = usual_minutes(problem) if point_minutes is None else point_minutes
    covered = coverage(problem)
    points = candidates(catalog, problem, best, covered, minutes)
    trials = Trials(problem, best, seconds, len(catalog.instruments) + len(points), progress)
    losses = [trials.without(catalog, name) for name in trials.while_time_lasts(instruments)]
    tried = [trials.adding(point) for point in trials.while_time_lasts(points)]
    saving = [point for point in tried if point.saved_minutes > 0]
    return Testability(
        coverage=covered,
        loops=loops(catalog, covered),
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
