"""Steps by plan, for as long as the evidence fits one fault and gives no cause for doubt."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fieldkit.catalog.links import members
from fieldkit.diagnosis.equipment import as_mask
from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.problem import Probe, Problem
from fieldkit.diagnosis.steps import Answer

MOST_SUSPECTS = 40  # beyond this, no search between two steps would beat the greedy choice
SEARCH_SECONDS = 0.03


def position_in(plan: Plan, answers: Sequence[Answer]) -> int | None:
    """The node that the answers lead to, or None if they left the plan."""
    position: int | None = 0
    for step, result in answers:
        if position is None:
            break
        node = plan.nodes[position]
        if (step.kind, result, node.kind) == ("verify", "fail", "replace"):
            position = node.on_fail
        elif (step.kind, step.id) != (node.kind, node.id):
            position = None
        elif result != "done":
            position = {"pass": node.on_pass, "fail": node.on_fail}.get(result)
    return position


def minutes_left(plan: Plan, position: int, evidence: Evidence) -> float:
    """The mean time from a node of the plan, among the states that can reach it."""
    equipment = evidence.equipment
    problem, healthy_bit = equipment.problem, 1 << equipment.size
    weights = (*problem.weights, problem.healthy)

    def weight(states: int) -> float:
        return sum(weights[state] for state in members(states))

    start = evidence.suspects | healthy_bit * evidence.healthy
    total, stack = 0.0, [(position, start, evidence.setups_done)]
    while stack:
        index, states, setups = stack.pop()
        node = plan.nodes[index]
        if node.id is None:
            continue
        if node.kind == "check":
            check = problem.checks[equipment.check_position[node.id]]
            minutes = check.minutes
            minutes += sum(problem.setup_minutes[j] for j in members(check.setups & ~setups))
            failing, setups = check.detects, setups | check.setups
        else:
            minutes = problem.replace_minutes[equipment.position[node.id]]
            failing = ~(1 << equipment.position[node.id])
        total += minutes * weight(states)
        for following, part in (
            (node.on_fail, states & failing),
            (node.on_pass, states & ~failing),
        ):
            if following is not None and part:
                stack.append((following, part, setups))
    return total / (weight(start) or 1)


def remaining_problem(evidence: Evidence) -> Problem:
    """The planning problem among the suspects, with the checks and spares at hand."""
    equipment = evidence.equipment
    problem, suspects = equipment.problem, list(members(evidence.suspects))
    healthy = problem.healthy * evidence.healthy
    weights = equipment.weights[suspects]
    if not weights.any():
        weights = np.full(len(suspects), 1e-9)
    total = float(weights.sum()) + healthy
    fails = equipment.fails[suspects].T
    useful = evidence.at_hand & fails.any(axis=1) & (~fails.all(axis=1) | bool(healthy))
    swappable = problem.swappable & evidence.replaceable
    checks = ((problem.checks[index], fails[index]) for index in np.flatnonzero(useful))
    return Problem(
        subsystems=tuple(problem.subsystems[index] for index in suspects),
        weights=tuple((weights / total).tolist()),
        healthy=healthy / total,
        replace_minutes=tuple(problem.replace_minutes[index] for index in suspects),
        swappable=sum((swappable >> index & 1) << bit for bit, index in enumerate(suspects)),
        checks=tuple(Probe(c.id, c.minutes, as_mask(row), c.setups) for c, row in checks),
        setup_minutes=equipment.setups_left(evidence.setups_done),
    )


@lru_cache(maxsize=4096)
def replanned(problem: Problem) -> Plan:
    return optimal(problem, SEARCH_SECONDS)
