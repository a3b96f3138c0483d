"""The situations that a plan can be in, the moves between them, and what those cost.

Costs here are *waste*: minutes times chance, less the replacement of the faulty subsystem, which
every plan pays alike. So a situation with one suspect costs nothing.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog.links import members
from fieldkit.diagnosis.plan import Node
from fieldkit.diagnosis.problem import Problem

Array = NDArray[Any]

Situation = int
"""A bit per suspect (each subsystem, then the healthy state), then a bit per set-up done."""


class Move(NamedTuple):
    """A check, or a replacement on suspicion, which tests for one subsystem."""

    id: str
    detects: int
    minutes: float
    setups: int = 0
    """As bits of a situation."""
    swaps: int | None = None
    """The subsystem that it replaces."""


Policy = Callable[[Situation], int | None]
"""The position of the move to make, or None where no check splits the suspects."""


class Space:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.weights = [*problem.weights, *([problem.healthy] if problem.healthy else [])]
        self._weights = np.array(self.weights)
        self.size = len(self.weights)
        self.everyone = (1 << self.size) - 1
        self.repair = math.fsum(map(operator.mul, problem.weights, problem.replace_minutes))
        self.checks = len(problem.checks)
        self.moves = [
            Move(check.id, check.detects, check.minutes, check.setups << self.size)
            for check in problem.checks
        ] + [
            Move(problem.subsystems[index], 1 << index, problem.replace_minutes[index], 0, index)
            for index in members(problem.swappable)
        ]
        self.quickest = sorted(range(len(self.moves)), key=lambda at: self.moves[at].minutes)
        self._setup_minutes = {0: 0.0}

    def table(self, masks: Sequence[int]) -> Array:
        """Sets of suspects as rows of zeros and ones."""
        width = (self.size + 7) // 8
        packed = np.frombuffer(b"".join([mask.to_bytes(width, "little") for mask in masks]), "u1")
        return np.unpackbits(packed.reshape(-1, width), 1, self.size, "little")

    def suspects(self, situation: Situation) -> Array:
        return self.table([situation & self.everyone]).ravel().nonzero()[0]

    def count(self, situation: Situation) -> int:
        return (situation & self.everyone).bit_count()

    @cached_property
    def packed(self) -> Array:
        """The fault matrix at a bit per entry, since the largest would not fit otherwise."""
        masks = [move.detects for move in self.moves]
        starts = range(0, len(masks) or 1, 1024)
        blocks = [np.packbits(self.table(masks[at : at + 1024]).T, 1) for at in starts]
        return np.ascontiguousarray(np.hstack(blocks))

    def matrix(self, suspects: Array, moves: Array) -> Array:
        """A row per suspect and a column per move: 1 where the move detects it."""
        return np.unpackbits(self.packed.take(suspects, 0), 1).take(moves, 1)

    def splits(self, situation: Situation, moves: Iterable[int]) -> list[int]:
        """Of the moves that split the suspects, the first for each way of doing it.

        Given in order of minutes, as in `quickest`, the ones left out are never better.
        """
        suspects, undone = situation & self.everyone, ~situation
        found: dict[int, int] = {}
        for choice in moves:
            _id, detects, _minutes, setups, swaps = self.moves[choice]
            if 0 != (caught := suspects & detects) != suspects:
                missed = suspects ^ caught
                way = (caught if caught < missed else missed) | setups & undone
                found.setdefault(way if swaps is None else ~swaps, choice)
        return list(found.values())

    def weight(self, situation: Situation) -> float:
        suspects = situation & self.everyone
        if suspects.bit_count() > 24:
            return float(self._weights.take(self.suspects(suspects)).sum())
        return sum([self.weights[index] for index in members(suspects)])

    def setup_minutes(self, setups: int) -> float:
        if setups not in self._setup_minutes:
            minutes = self.problem.setup_minutes
            self._setup_minutes[setups] = sum(minutes[j] for j in members(setups >> self.size))
        return self._setup_minutes[setups]

    def waste(self, situation: Situation, weight: float, move: Move) -> float:
        """Of one move, in a situation whose suspects weigh `weight`."""
        if move.swaps is not None:
            return move.minutes * self.weight(situation & ~move.detects)
        return weight * (move.minutes + self.setup_minutes(move.setups & ~situation))

    def after(self, situation: Situation, move: Move) -> tuple[Situation, Situation]:
        """The situations where the move does and does not detect the fault."""
        caught = situation & move.detects
        return caught | situation & ~self.everyone | move.setups, situation ^ caught | move.setups

    def in_turn(self, suspects: int) -> list[int]:
        """Subsystems that no check tells apart go by chance per minute: the best order."""
        weights, minutes = self.weights, self.problem.replace_minutes
        return sorted(
            (index for index in members(suspects) if index < len(minutes)),
            key=lambda index: -weights[index] / minutes[index] if minutes[index] else -math.inf,
        )

    def group_waste(self, suspects: int) -> float:
        waste = 0.0
        later = self.problem.healthy if suspects >> len(self.problem.weights) else 0.0
        for index in reversed(self.in_turn(suspects)):
            waste += later * self.problem.replace_minutes[index]
            later += self.weights[index]
        return waste

    def unfold(self, policy: Policy) -> tuple[Node, ...]:
        """A policy's steps, depth first and the failing side first."""
        steps: list[list[Any]] = []
        stack: list[tuple[Situation, list[Any], int]] = [(self.everyone, [None], 0)]
        while stack:
            situation, parent, slot = stack.pop()
            suspects = situation & self.everyone
            choice = policy(situation) if suspects & (suspects - 1) else None
            for step in self._in_turn(suspects) if choice is None else [self._step(choice)]:
                parent[slot] = len(steps)
                steps.append(step)
                parent, slot = step, 2
            if choice is not None:
                caught, missed = self.after(situation, self.moves[choice])
                if choice < self.checks:
                    stack += [(missed, parent, 3), (caught, parent, 2)]
                else:
                    stack.append((missed, parent, 2))
        return tuple(Node(*step) for step in steps)

    def _step(self, choice: int) -> list[Any]:
        return ["check" if choice < self.checks else "replace", self.moves[choice].id, None, None]

    def _in_turn(self, suspects: int) -> Iterable[list[Any]]:
        for index in self.in_turn(suspects):
            yield ["replace", self.problem.subsystems[index], None, None]
        if suspects >> len(self.problem.weights):
            yield ["end", None, None, None]
