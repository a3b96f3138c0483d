"""The planners."""

import time
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners.space import Space
from fieldkit.diagnosis.problem import Problem
from fieldkit.diagnosis.statistics import statistics


def optimal(
    problem: Problem, seconds: float = 10, progress: Callable[..., None] | None = None
) -> Plan:
    space, deadline = Space(problem), time.monotonic() + seconds
    memo: dict[int, tuple[float, int | None]] = {}

    def solve(situation: int) -> float:
        if situation not in memo:
            suspects = situation & space.everyone
            if time.monotonic() > deadline or space.size > 25:
                raise TimeoutError
            moves = [
                (i, m) for i, m in enumerate(space.moves) if 0 != m.detects & suspects != suspects
            ]
            weight = space.weight(suspects)
            if not moves or moves[0][0] >= space.checks:
                memo[situation] = (space.group_waste(suspects), None)
            else:
                memo[situation] = min(
                    (
                        space.waste(situation, weight, m)
                        + sum(map(solve, space.after(situation, m))),
                        i,
                    )
                    for i, m in moves
                )
        return memo[situation][0]

    def greedy(situation: int) -> int | None:
        rows = space.table([situation & space.everyone])[0].nonzero()[0]
        part = space.matrix[rows, : space.checks]
        splits = part.any(0) & ~part.all(0)
        weights = np.array(space.weights)[rows] + 1e-12
        share = weights @ part / weights.sum()
        return int(np.argmax(np.where(splits, share * (1 - share), -1))) if splits.any() else None

    try:
        solve(space.everyone)
        nodes, proven = space.unfold(lambda situation: memo[situation][1]), True
    except TimeoutError:
        nodes, proven = space.unfold(greedy), False
    minutes = statistics(problem, nodes).expected_minutes
    return Plan("optimal", nodes, minutes, minutes if proven else space.repair, proven)


@lru_cache(maxsize=16)
def job_plan(problem: Problem) -> Plan:
    return optimal(problem, 1.5)
