"""The four methods side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldkit.diagnosis.plan import METHODS, Plan, gain
from fieldkit.diagnosis.planners.published import published
from fieldkit.diagnosis.planners.statistics import Statistics, statistics
from fieldkit.diagnosis.problem import Problem
from fieldkit.diagnosis.shares import Share


@dataclass(frozen=True)
class Compared:
    plan: Plan
    statistics: Statistics
    gain: float
    """The part of the time of `halving` that it saves."""
    optimal_gain: float
    """The part of its time that `optimal` saves."""


def compare(problem: Problem, shares: Sequence[Share], best: Plan) -> dict[str, Compared]:
    """By method, from the plainest to `optimal`, whose plan is `best`."""
    plans = [published(problem, method, shares, best) for method in METHODS[:0:-1]]
    return {
        plan.method: Compared(
            plan,
            statistics(problem, plan.nodes),
            gain(plan.expected_minutes, over=plans[0].expected_minutes),
            gain(best.expected_minutes, over=plan.expected_minutes),
        )
        for plan in (*plans, best)
    }
