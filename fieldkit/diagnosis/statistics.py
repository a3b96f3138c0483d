"""What a plan costs, found by following every fault through it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fieldkit.catalog.links import members
from fieldkit.diagnosis.plan import Node
from fieldkit.diagnosis.problem import Problem


@dataclass(frozen=True)
class Statistics:
    expected_minutes: float
    """The mean time to restore."""
    expected_checks: float
    expected_replacements: float
    longest_minutes: float
    """The time to restore in the worst case."""
    minutes: dict[str, float]
    """The time to restore if a subsystem is the faulty one."""
    check_chances: dict[str, float]
    """For each check in the plan, the chance that a job makes it."""


def statistics(problem: Problem, nodes: Sequence[Node]) -> Statistics:
    check = {check.id: check for check in problem.checks}
    position = {name: index for index, name in enumerate(problem.subsystems)}
    minutes: dict[str, float] = {}
    ends: list[tuple[float, float, int, int]] = []  # chance, minutes, checks, replacements
    paths: list[tuple[int, int | None]] = []  # per visit: its node, and the visit before it
    chances: list[float] = []
    everyone = (1 << len(position) + bool(problem.healthy)) - 1
    stack: list[tuple[int | None, int | None, int, int, float, int, int]]
    stack = [(0, None, everyone, 0, 0.0, 0, 0)]
    while stack:
        at, before, suspects, done, spent, checks, swaps = stack.pop()
        if not suspects:
            continue
        if at is None:
            raise ValueError("the plan stops while suspects remain")
        node, here, chance = nodes[at], len(paths), 0.0
        if node.kind == "check":
            probe = check[node.id or ""]
            spent += probe.minutes
            spent += sum(problem.setup_minutes[j] for j in members(probe.setups & ~done))
            state = (done | probe.setups, spent, checks + 1, swaps)
            stack.append((node.on_fail, here, suspects & probe.detects, *state))
            stack.append((node.on_pass, here, suspects & ~probe.detects, *state))
        elif node.kind == "replace":
            index = position[node.id or ""]
            spent += problem.replace_minutes[index]
            if suspects >> index & 1:
                chance, minutes[problem.subsystems[index]] = problem.weights[index], spent
                ends.append((chance, spent, checks, swaps + 1))
            rest = suspects & ~(1 << index)
            stack.append((node.on_fail, here, rest, done, spent, checks, swaps + 1))
        elif suspects == 1 << len(position):
            chance = problem.healthy
            ends.append((chance, spent, checks, swaps))
        else:
            raise ValueError("the plan finds no fault while suspects remain")
        paths.append((at, before))
        chances.append(chance)
    made: dict[str, float] = Counter()  # type: ignore[assignment]
    for here, (at, before) in reversed(list(enumerate(paths))):
        if before is not None:
            chances[before] += chances[here]
        if nodes[at].kind == "check":
            made[nodes[at].id or ""] += chances[here]
    mean_minutes, mean_checks, mean_swaps = (
        math.fsum(end[0] * end[column] for end in ends) for column in (1, 2, 3)
    )
    return Statistics(
        expected_minutes=mean_minutes,
        expected_checks=mean_checks,
        expected_replacements=mean_swaps,
        longest_minutes=max(end[1] for end in ends),
        minutes={name: minutes[name] for name in problem.subsystems},
        check_chances={name: made[name] for name in check if name in made},
    )
