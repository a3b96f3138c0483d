"""The three published methods: at each step, the fastest check that about halves a weight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit.diagnosis.plan import METHODS, Plan, gain
from fieldkit.diagnosis.planners.full_space import space_of
from fieldkit.diagnosis.planners.greedy import Greedy
from fieldkit.diagnosis.planners.search_state import SearchState
from fieldkit.diagnosis.planners.space import Array, SituationBits
from fieldkit.diagnosis.planners.statistics import Statistics, statistics
from fieldkit.diagnosis.problem import Problem
from fieldkit.diagnosis.shares import Share

# The authors say only "about one half". This is how far from the best split that may be.
_ABOUT = 0.05
_ROUNDING = 1e-9
_TINY = 1e-300


class _Halver(Greedy):
    def __init__(self, state: SearchState, weights: Sequence[float], slack: float) -> None:
        super().__init__(state, weights)
        self._moves = self._moves[: self.space.checks]  # the methods never swap on suspicion
        self._slack = slack + _ROUNDING

    def merits(
        self, situation: SituationBits, suspects: Array, moves: Array, share: Array
    ) -> Array:
        off_half = abs(share - 0.5)
        near = off_half <= off_half.min() + self._slack
        minutes = self.minutes(situation, moves, share)
        fastest = near & (minutes == minutes[near].min())
        return np.where(fastest, -off_half.round(9), -np.inf)


def published(problem: Problem, method: str, shares: Sequence[Share], best: Plan) -> Plan:
    """The plan of `halving`, `preference` or `complex`; `best` lends it its lower bound."""
    space = space_of(problem)
    state = SearchState(space)
    if method == "halving":
        _Halver(state, [1.0] * space.size, 0.0).grow(space.root)
    else:
        weights = {
            "preference": [share.rate_share / share.time_share for share in shares],
            "complex": [share.preference for share in shares],
        }[method]
        total = math.fsum(weights) or 1.0
        # A subsystem's weight is shared among its faults as its rate is.
        chances = np.array(problem.weights) + _TINY
        parts = chances / np.bincount(problem.owners, chances)[list(problem.owners)]
        by_fault = [*(np.array(weights)[list(problem.owners)] / total * parts), 0.0]
        with_healthy = [by_fault[origin] for origin in space.origins]
        _Halver(state, with_healthy, _ABOUT).grow(space.root)
    nodes = space.unfold(state.choice)
    minutes, bound = statistics(problem, nodes).expected_minutes, best.lower_bound_minutes
    proven = minutes <= bound * (1 + 1e-12)
    return Plan(method, nodes, minutes, minutes if proven else bound, proven)


@dataclass(frozen=True)
class Compared:
    plan: Plan
    statistics: Statistics
    gain: float
    """The part of the time of `halving` that it saves."""
    optimal_gain: float
    """The part of its time that `optimal` saves."""


def compare(problem: Problem, shares: Sequence[Share], best: Plan) -> dict[str, Compared]:
    """Each method's plan and figures, the plainest first. `best` is the plan of `optimal`."""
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
