"""What a plan costs, found by following every fault through it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fieldkit.diagnosis.plan import Node
from fieldkit.diagnosis.planners.full_space import space_of
from fieldkit.diagnosis.planners.space import Branches, Move, SituationBits, Space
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


class _Path(NamedTuple):
    """A way through a plan, as far as one of its nodes."""

    at: int
    situation: SituationBits
    ways: int = 1
    """How many outcomes lead this same way."""
    minutes: float = 0.0
    checks: int = 0
    replacements: int = 0


class Walker:
    """Follows a plan's nodes together with the situations that they stand for."""

    def __init__(self, problem: Problem, nodes: Sequence[Node]) -> None:
        self.space: Space = space_of(problem)
        self.nodes = nodes
        self._check = {move.id: move for move in self.space.moves[: self.space.checks]}
        self._part = {name: index for index, name in enumerate(problem.subsystems)}

    def move(self, node: Node) -> Move:
        if node.kind == "check":
            return self._check[node.id or ""]
        return self.space.replacement(self._part[node.id or ""])

    def _onward(self, node: Node, sides: Branches) -> Iterator[tuple[int, SituationBits]]:
        by_outcome = dict(node.on_outcomes)
        failing = [(by_outcome.get(name, node.on_fail), side) for name, side in sides.by_outcome]
        for at, side in [(node.on_fail, sides.failed), *failing, (node.on_pass, sides.passed)]:
            if side and at is None:
                raise ValueError("the plan stops while suspects remain")
            if side and at is not None:
                yield at, side

    def paths(self, at: int, situation: SituationBits) -> Iterator[tuple[Node, _Path]]:
        """Every visit to a node from here on, with what has been spent by the end of its step."""
        space, stack = self.space, [_Path(at, situation)]
        while stack:
            path = stack.pop()
            node = self.nodes[path.at]
            if node.kind == "end":
                if path.situation & space.everyone != 1 << len(space.problem.weights):
                    raise ValueError("the plan finds no fault while suspects remain")
                yield node, path
                continue
            move = self.move(node)
            spent = (
                path.minutes + move.minutes + space.overhead(path.situation, move),
                path.checks + (node.kind == "check"),
                path.replacements + (node.kind == "replace"),
            )
            yield node, _Path(path.at, path.situation, path.ways, *spent)
            onward = Counter(self._onward(node, space.branches(path.situation, move)))
            stack += [_Path(at, side, path.ways * n, *spent) for (at, side), n in onward.items()]

    def ends(self, node: Node, path: _Path) -> Iterator[tuple[int, float]]:
        """The faults whose job ends with this step, each with the chance that it comes this way."""
        space = self.space
        if node.kind == "end":
            yield len(space.problem.weights), path.ways
        elif node.kind == "replace":
            parts = space.parts(path.situation)
            for row in space.cured(path.situation, self.move(node)):
                part = next(part for part, rows in parts if rows >> row & 1)
                yield space.origins[row], part * path.ways

    def minutes_from(self, at: int, situation: SituationBits) -> float:
        """The mean time from a node on."""
        weights = self.space.weights
        total = sum(
            weights[fault] * chance * path.minutes
            for node, path in self.paths(at, situation)
            for fault, chance in self.ends(node, path)
        )
        return total / (self.space.weight(situation) or 1)


def statistics(problem: Problem, nodes: Sequence[Node]) -> Statistics:
    walker = Walker(problem, nodes)
    space, weights = walker.space, walker.space.weights
    ends: list[tuple[float, _Path]] = []
    by_fault = [0.0] * space.size
    made: dict[str | None, float] = defaultdict(float)
    for node, path in walker.paths(0, space.root):
        if node.kind == "check":
            made[node.id] += path.ways * space.weight(path.situation)
        for fault, chance in walker.ends(node, path):
            ends.append((weights[fault] * chance, path))
            by_fault[fault] += chance * path.minutes
    faults = defaultdict(list)
    for fault, owner in enumerate(problem.owners):
        faults[problem.subsystems[owner]].append(fault)

    def mean_minutes(some: list[int]) -> float:
        total = math.fsum(weights[fault] for fault in some)
        return math.fsum(
            by_fault[fault] * (weights[fault] / total if total else 1 / len(some)) for fault in some
        )

    return Statistics(
        expected_minutes=math.fsum(chance * path.minutes for chance, path in ends),
        expected_checks=math.fsum(chance * path.checks for chance, path in ends),
        expected_replacements=math.fsum(chance * path.replacements for chance, path in ends),
        longest_minutes=max(path.minutes for _chance, path in ends),
        minutes={name: mean_minutes(some) for name, some in faults.items()},
        check_chances={check.id: made[check.id] for check in problem.checks if check.id in made},
    )
