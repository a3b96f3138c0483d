"""The planners: the search for the best plan, and the three published methods."""

import contextlib
from collections.abc import Callable
from functools import lru_cache

from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners.full_space import space_of
from fieldkit.diagnosis.planners.search import search_on
from fieldkit.diagnosis.planners.search_state import Progress, SearchOver, SearchState
from fieldkit.diagnosis.planners.statistics import statistics
from fieldkit.diagnosis.problem import Problem

__all__ = ["JOB_SECONDS", "SECONDS", "Progress", "job_plan", "optimal"]

SECONDS = 10.0
JOB_SECONDS = 1.5


def optimal(
    problem: Problem,
    seconds: float = SECONDS,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> Plan:
    """The best plan found in the time, or before `stop()` is true, with a valid lower bound."""
    space = space_of(problem)
    state = SearchState(space, seconds, progress, stop)
    with contextlib.suppress(SearchOver):
        search_on(state)
    nodes = space.unfold(state.choice)
    minutes = statistics(problem, nodes).expected_minutes
    proven = space.root in state.settled
    bound = minutes if proven else space.repair + state.lower.get(space.root, 0.0)
    return Plan("optimal", nodes, minutes, min(bound, minutes), proven)


@lru_cache(maxsize=16)
def job_plan(problem: Problem) -> Plan:
    """The plan that a job starts from. The search is cut short, so that nobody waits for it."""
    return optimal(problem, JOB_SECONDS)
