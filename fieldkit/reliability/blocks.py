"""Reliability block diagrams. Blocks fail independently, and nothing is repaired."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Kind = Literal["series", "parallel", "k-of-n"]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Block:
    id: str
    title: str
    kind: Kind | None = None
    """None for a single item, which has a `rate` per hour or a fixed `probability` of working."""
    members: tuple["Block", ...] = ()
    k: int = 1
    rate: float = 0.0
    probability: float = 1.0
    copies: int = 1
    """How many like blocks it stands for, in the block that holds it."""

    @property
    def size(self) -> int:
        return sum(member.copies for member in self.members)

    def walk(self, depth: int = 0) -> Iterator[tuple[int, "Block"]]:
        yield depth, self
        for member in self.members:
            yield from member.walk(depth + 1)

    def survival(self, hours: ArrayLike) -> Floats:
        """The chance that one copy works throughout each of the given times."""
        times = np.atleast_1d(np.asarray(hours, float))
        if self.kind is None:
            return np.asarray(self.probability * np.exp(-self.rate * times))
        chances = ((member.survival(times), member.copies) for member in self.members)
        if self.kind == "series":
            return math.prod((chance**copies for chance, copies in chances), start=1 + 0 * times)
        if self.kind == "parallel":
            return 1 - math.prod(((1 - c) ** copies for c, copies in chances), start=1 + 0 * times)
        at_least = np.zeros((self.k + 1, len(times)))  # row j: j or more of those so far work
        at_least[0] = 1
        for chance, copies in chances:
            for _copy in range(copies):
                at_least[1:] = chance * at_least[:-1] + (1 - chance) * at_least[1:]
        return np.asarray(at_least[-1])

    def _span(self) -> Floats:
        """Times in equal ratios, from before anything has failed until all that can has."""
        rates = [block.rate for _depth, block in self.walk() if block.rate > 1e-100] or [1.0]
        first, last = math.log(1e-16 / max(rates)), math.log(100 / min(rates))
        return np.asarray(np.exp(np.arange(first, last, 0.02)))

    def mean_life(self) -> float | None:
        """The area under P(t); None if fixed-probability blocks could keep it working for ever."""
        times = self._span()
        chances = self.survival(times)
        return None if chances[-1] > 1e-30 else float(np.trapezoid(chances * times, np.log(times)))

    def gamma_life(self, gamma: float) -> float | None:
        """When P(t) falls to `gamma` per cent: 0 if it starts below that, None if it never does."""
        times = np.concatenate([[0], self._span()])
        for _round in range(8):
            below = np.flatnonzero(self.survival(times) < gamma / 100)
            if not len(below) or below[0] == 0:
                return float(times[0]) if len(below) else None
            times = np.linspace(times[below[0] - 1], times[below[0]], 33)
        return float(times[0])
