"""Reliability block diagrams: P(t) with no repair, and the availability with it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.reliability.laws import Array, Law
from fieldkit.reliability.standby import (
    Lifetime,
    gauss_points,
    in_turn,
    knots,
    standby_availability,
)
from fieldkit.reliability.structure import Structure

BlockKind = Literal["series", "parallel", "k-of-n", "standby"]

LEAST_RATE = 1e-100
"""An item with a lower rate never fails."""


class Place(NamedTuple):
    depth: int
    block: "Block"
    again: bool
    """Whether the block had an earlier place, under which its members stand."""


@dataclass(frozen=True, eq=False)
class Block:
    id: str
    title: str
    kind: BlockKind | None = None
    """None for a single item, which has a `rate`, a `probability` or an `inside`."""
    members: tuple["Block", ...] = ()
    k: int = 1
    rate: float = 0.0
    """One over the mean life in hours."""
    probability: float = 1.0
    """A chance of working that does not depend on time."""
    copies: int = 1
    """How many like blocks it stands for, in the block that holds it."""
    law: Law | None = None
    """The form of its life, which is scaled to the `rate`. None is the exponential law."""
    repair_hours: float | None = None
    inside: "Block | None" = None
    """What an item is made of, which the diagram does not show."""
    home: str | None = None
    """For a block in several places, the id of the innermost block that holds them all."""

    @property
    def size(self) -> int:
        return sum(member.copies for member in self.members)

    @property
    def _below(self) -> tuple["Block", ...]:
        return (self.inside,) if self.inside else self.members

    def places(self) -> Iterator[Place]:
        """Its own place and all those within it, in the order of reading."""
        met, waiting = set(), [(0, self)]
        while waiting:
            depth, block = waiting.pop()
            yield Place(depth, block, block in met)
            if block not in met:
                waiting += [(depth + 1, member) for member in reversed(block.members)]
            met.add(block)

    def repaired_in(self, hours: float) -> "Block":
        """The same item, with one repair time for all that it is made of."""
        members = tuple(member.repaired_in(hours) for member in self.members)
        inside = self.inside and self.inside.repaired_in(hours)
        return replace(self, members=members, inside=inside, repair_hours=hours)

    @cached_property
    def _outer_homes(self) -> frozenset[str]:
        """Empty if nothing within it has a place elsewhere, so that it fails independently."""
        homes = {member.home for member in self.members if member.home}
        return frozenset(homes.union(*(m._outer_homes for m in self.members)) - {self.id})

    @cached_property
    def tangle(self) -> "Tangle | None":
        """None if its members fail independently. Raises `TooTangledError`."""
        return Tangle(self) if any(member._outer_homes for member in self.members) else None

    def _joined(self, chance_of: Callable[["Block"], Array]) -> Array:
        """The chance that enough members work, given that chance for any independent block."""
        if self.tangle:
            return self.tangle.chance(chance_of)
        chances = ((chance_of(member), member.copies) for member in self.members)
        if self.kind == "series":
            return np.asarray(math.prod(chance**copies for chance, copies in chances))
        if self.k == 1:
            return np.asarray(1 - math.prod((1 - chance) ** copies for chance, copies in chances))
        each = [chance for chance, copies in chances for _copy in range(copies)]
        at_least = np.zeros((self.k + 1, len(each[0])))  # row j: j or more of those so far work
        at_least[0] = 1
        for chance in each:
            at_least[1:] = chance * at_least[:-1] + (1 - chance) * at_least[1:]
        return np.asarray(at_least[-1])

    @cached_property
    def _in_turn(self) -> Lifetime:
        return in_turn((Lifetime(m.survival, *m._span or (1, 1)), m.copies) for m in self.members)

    def survival(self, hours: ArrayLike) -> Array:
        """The chance that one copy works throughout each of the given times."""
        times = np.atleast_1d(np.asarray(hours, float))
        if self.inside:
            return self.inside.survival(times)
        if self.kind == "standby":
            return self._in_turn.survival(times).clip(0, 1)
        if self.kind:
            return self._joined(lambda block: block.survival(times))
        if self.law is None:
            return np.asarray(self.probability * np.exp(-self.rate * times))
        lives = np.clip(self.rate * times, 1e-200, 1e100)
        return np.asarray(np.clip(1 - self.law.cdf(self.law.mean * lives), 0, 1))

    @cached_property
    def _span(self) -> tuple[float, float] | None:
        """The hours before which nothing fails, and by which all that can has. None if none can."""
        if self._below:
            if not (spans := [block._span for block in self._below if block._span]):
                return None
            firsts, lasts = zip(*spans, strict=True)
            return min(firsts), self._in_turn.last if self.kind == "standby" else max(lasts)
        if self.rate < LEAST_RATE:
            return None
        hours = np.geomspace(1e-180, 1e16, 197) / self.rate
        chances = self.survival(hours)
        return float(hours[chances == 1][-1]), float(hours[chances < 1e-40][0])

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        return knots(self.survival, *self._span or (1, 1))

    def mean_life(self) -> float | None:
        """The area under P(t); None if fixed-probability blocks could keep it working for ever."""
        logs, chances = self._knots
        if chances[-1] > 1e-30:
            return None
        if self.kind == "standby":
            return sum(member.copies * (member.mean_life() or 0) for member in self.members)
        points, weights = gauss_points(logs[:-1], logs[1:], 4)
        times = np.exp(points.ravel())
        return float(
            chances[0] * math.exp(logs[0]) + self.survival(times) * times @ weights.ravel()
        )

    def gamma_life(self, gamma: float) -> float | None:
        """When P(t) falls to `gamma` per cent: 0 if it starts below that, None if it never does."""
        times = np.concatenate([[0], np.exp(self._knots[0])])
        for _round in range(8):
            below = np.flatnonzero(self.survival(times) < gamma / 100)
            if not len(below) or below[0] == 0:
                return float(times[0]) if len(below) else None
            times = np.linspace(times[below[0] - 1], times[below[0]], 33)
        return float(times[0])

    @cached_property
    def _left_to_chance(self) -> bool:
        """Whether it holds a fixed probability, which no repair changes."""
        return self.probability < 1 or any(block._left_to_chance for block in self._below)

    @cached_property
    def availability(self) -> float | None:
        """The share of a long time for which one copy works; None if a repair time is missing."""
        if not self._below:
            if self.repair_hours is None:
                return None if self.rate else self.probability
            return self.probability / (1 + self.rate * self.repair_hours)
        if any(block.availability is None for block in self._below):
            return None
        if self.inside:
            return self.inside.availability
        if self.kind == "standby" and not self._left_to_chance:
            each = (m.availability or 0.0 for m in self.members for _copy in range(m.copies))
            return standby_availability(each)
        return float(self._joined(lambda block: np.array([block.availability]))[0])


Copy = tuple[str | int, ...]
"""One physical copy of a block: the id and number of each copy that it lies in, and its own."""


class Tangle:
    """A block whose members have blocks in common, as a function of independent blocks."""

    def __init__(self, top: Block) -> None:
        self._structure = Structure()
        self._parts: list[Block] = []
        self._functions: dict[Copy, int] = {}
        self._top = self._group(top, (), {})

    def _part(self, block: Block) -> int:
        self._parts.append(block)
        return self._structure.new_part()

    def _group(self, block: Block, copy: Copy, around: Mapping[str, Copy]) -> int:
        around, members, functions = {**around, block.id: copy}, block.members, []
        own = tuple(m for m in members if not m.home and not m._outer_homes)
        if own and block.kind != "k-of-n":  # however many they are, they act as one part
            functions.append(self._part(Block("", "", block.kind, own)))
            members = tuple(member for member in members if member not in own)
        for member in members:
            self._structure.spend(member.copies)
            holder = around.get(member.home, ()) if member.home else copy
            for number in range(member.copies):
                if (name := (*holder, member.id, number)) not in self._functions:
                    self._functions[name] = (
                        self._group(member, name, around)
                        if member._outer_homes
                        else self._part(member)
                    )
                functions.append(self._functions[name])
        needed = len(functions) if block.kind == "series" else block.k
        return self._structure.at_least(needed, functions)

    def chance(self, chance_of: Callable[[Block], Array]) -> Array:
        chances = {block: chance_of(block) for block in dict.fromkeys(self._parts)}
        return self._structure.chance(self._top, np.array([chances[b] for b in self._parts]))
