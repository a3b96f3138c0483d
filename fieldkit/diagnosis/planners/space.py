"""The situations that a plan can be in, the moves between them, and what those cost.

Costs here are *waste*: minutes times chance, less the replacement of the faulty subsystem, which
every plan pays alike. So a situation with one suspect costs nothing.

`Space` serves plain problems, where sets of bits make every step quick. `FullSpace` extends it to
the rest, and the search works on either.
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

SituationBits = int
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


class Branches(NamedTuple):
    """The situations after a move. One that no suspect leads to is 0."""

    passed: SituationBits
    failed: SituationBits
    """After a failed check, or a replacement that did not fix the unit."""
    by_outcome: tuple[tuple[str, SituationBits], ...] = ()
    """In place of `failed`, where it matters how the check fails."""


MoveChooser = Callable[[SituationBits], int | None]
"""The position of the move to make, or None where only replacing in turn is left."""


class Space:
    remainders = 0
    """The suspects that only arise from a replacement."""
    transient = 0
    """The set-ups that can end."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.plain = problem, True
        self.weights = [*problem.weights, *([problem.healthy] if problem.healthy else [])]
        self.size = len(self.weights)
        self.origins = list(range(self.size))
        """Per suspect, the fault that it began as."""
        self.root = self.everyone = (1 << self.size) - 1
        self.repair = math.fsum(map(operator.mul, problem.weights, problem.replace_minutes))
        self.moves = [
            Move(check.id, check.detects, check.minutes, check.setups << self.size)
            for check in problem.checks
        ] + [self.replacement(part) for part in members(problem.swappable)]
        self.checks, self.tests = len(problem.checks), len(self.moves)
        """The moves start with the checks. With the swaps that follow, they are the tests."""
        self._index()

    def _index(self) -> None:
        self._weights = np.array(self.weights)
        self.quickest = sorted(range(self.tests), key=lambda at: self.moves[at].minutes)
        self._setup_minutes = {0: 0.0}

    def replacement(self, part: int) -> Move:
        problem = self.problem
        return Move(problem.subsystems[part], 1 << part, problem.replace_minutes[part], 0, part)

    def table(self, masks: Sequence[int]) -> Array:
        """Sets of suspects as rows of zeros and ones."""
        width = (self.size + 7) // 8
        packed = np.frombuffer(b"".join([mask.to_bytes(width, "little") for mask in masks]), "u1")
        return np.unpackbits(packed.reshape(-1, width), 1, self.size, "little")

    def suspects(self, situation: SituationBits) -> Array:
        return self.table([situation & self.everyone]).ravel().nonzero()[0]

    def count(self, situation: SituationBits) -> int:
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

    def outcomes(self, suspects: Array, moves: Array) -> Array:
        """Like `matrix`, with a different number for each way of failing that can be told."""
        return self.matrix(suspects, moves)

    def surely_seen(self, suspects: Array, moves: Array) -> Array:
        """Like `matrix`, for checks. Suspects with different rows are never replaced in turn."""
        return self.matrix(suspects, moves)

    def splits(self, situation: SituationBits, moves: Iterable[int]) -> list[int]:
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

    def options(self, situation: SituationBits, moves: Sequence[int]) -> Sequence[int]:
        """The moves to choose from, given the `splits`. None means `group_waste`."""
        return moves if moves and min(moves) < self.checks else ()

    def steps_to(self, situation: SituationBits, choice: int) -> list[int]:
        """The moves that can be made now on the way to a move: itself, unless it must wait."""
        return [choice]

    def last(self, situation: SituationBits) -> float | None:
        """The waste of a situation in which at most one replacement is left; else None."""
        suspects = situation & self.everyone
        return None if suspects & (suspects - 1) else 0.0

    def parts(self, situation: SituationBits) -> list[tuple[float, int]]:
        """The suspects by the part of their weight that is here, the largest part first."""
        return [(1.0, situation & self.everyone)]

    def weight(self, situation: SituationBits) -> float:
        suspects = situation & self.everyone
        if suspects.bit_count() > 24:
            return float(self._weights.take(self.suspects(suspects)).sum())
        return sum([self.weights[index] for index in members(suspects)])

    def setup_minutes(self, setups: int) -> float:
        if setups not in self._setup_minutes:
            minutes = self.problem.setup_minutes
            self._setup_minutes[setups] = sum(minutes[j] for j in members(setups >> self.size))
        return self._setup_minutes[setups]

    def overhead(self, situation: SituationBits, move: Move) -> float:
        """The minutes that a move takes beyond its own, for doing and undoing set-ups."""
        return self.setup_minutes(move.setups & ~situation)

    def regret(self, situation: SituationBits, move: Move) -> float:
        """The most minutes that a move's effect on the unit can add to what follows."""
        return 0.0

    def waste(self, situation: SituationBits, weight: float, move: Move) -> float:
        """The waste of one move, in a situation whose suspects weigh `weight`."""
        if move.swaps is not None:
            return move.minutes * self.weight(situation & ~move.detects)
        return weight * (move.minutes + self.setup_minutes(move.setups & ~situation))

    def after(self, situation: SituationBits, move: Move) -> tuple[SituationBits, ...]:
        """The situations where the move does and does not detect the fault."""
        caught = situation & move.detects
        return caught | situation & ~self.everyone | move.setups, situation ^ caught | move.setups

    def branches(self, situation: SituationBits, move: Move) -> Branches:
        caught, missed = (s if s & self.everyone else 0 for s in self.after(situation, move))
        return Branches(missed, caught) if move.swaps is None else Branches(0, missed)

    def cured(self, situation: SituationBits, move: Move) -> list[int]:
        """The suspects whose job a replacement ends."""
        return list(members(situation & move.detects))

    def in_turn(self, suspects: int) -> list[int]:
        """The best order to replace subsystems that no check tells apart: by chance per minute."""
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

    def closing_moves(self, situation: SituationBits) -> list[Move | None]:
        """What is done in turn where there is nothing to choose. None finds no fault."""
        suspects = situation & self.everyone
        healthy = bool(suspects >> len(self.problem.weights))
        return [*map(self.replacement, self.in_turn(suspects)), *[None] * healthy]

    def unfold(self, choose: MoveChooser) -> tuple[Node, ...]:
        """The steps that `choose` leads to, depth first and the failing side first."""
        position: dict[SituationBits, int] = {}
        steps: list[tuple[Move | None, Branches | None]] = []
        stack = [self.root]
        while stack:
            if (situation := stack.pop()) in position:
                continue
            position[situation] = len(steps)
            choice = choose(situation) if self.last(situation) is None else None
            if choice is None:
                *earlier, final = self.closing_moves(situation)
                steps += [*((move, None) for move in earlier), (final, Branches(0, 0))]
            else:
                sides = self.branches(situation, move := self.moves[choice])
                steps.append((move, sides))
                later = [sides.failed, *(side for _name, side in sides.by_outcome), sides.passed]
                stack += filter(None, reversed(later))
        return tuple(_node(at, move, sides, position) for at, (move, sides) in enumerate(steps))


def _node(
    at: int, move: Move | None, sides: Branches | None, position: dict[SituationBits, int]
) -> Node:
    """A step as a node. Without `sides`, it is one of several that are tried in turn."""
    if move is None:
        return Node("end")
    if sides is None:
        return Node("replace", move.id, at + 1)
    return Node(
        "check" if move.swaps is None else "replace",
        move.id,
        position.get(sides.failed),
        position.get(sides.passed),
        tuple((outcome, position[side]) for outcome, side in sides.by_outcome),
    )
