"""Waste that no plan can avoid, for many situations within one at a time.

Each move's minutes are cut at a level. What lies above it pays for pairs (see `pairs`), and what
lies below pays for information at that many minutes a bit, less what quicker moves can save. Every
level gives a valid bound, so the best is taken. Set-ups that cannot be avoided come on top.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from fieldkit.catalog.links import members
from fieldkit.diagnosis.planners.pairs import pair_prices
from fieldkit.diagnosis.planners.space import Array, Situation, Space

_LEVEL_QUANTILES = (0.1, 0.2, 0.35)
_MOST_WITH_PAIRS_AT_EVERY_LEVEL = 128
_MOST_SETUP_ENTRIES = 8_000_000
_TINY = 1e-300
# Entropy is a difference of like terms; this much of a bit covers its rounding.
_ROUNDING = 1e-13


@lru_cache(maxsize=1024)
def _huffman(weights: tuple[float, ...]) -> float:
    """The least mean number of yes-or-no questions, for weights in rising order."""
    heap, total = list(weights), 0.0
    while len(heap) > 1:
        joined = heapq.heappop(heap) + heap[0]
        heapq.heapreplace(heap, joined)
        total += joined
    return total


def _labels(matrix: Array) -> Array:
    """Equal numbers for equal rows."""
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in matrix])


def quick_bound(space: Space) -> float:
    """A weak bound for a problem of any size. A part of the suspects is never dearer than all."""
    fixed = space.suspects(~space.problem.swappable)
    if not len(fixed):
        return 0.0
    groups = np.bincount(_labels(space.packed[fixed]), np.array(space.weights)[fixed])
    quickest = min(check.minutes for check in space.problem.checks)
    return quickest * _huffman(tuple(np.sort(groups).tolist()))


class Bound:
    def __init__(
        self, space: Space, situation: Situation, moves: Sequence[int], tick: Callable[[], None]
    ) -> None:
        """`moves` are the quickest first, and among them a check splits the suspects."""
        self.space, self.suspects = space, space.suspects(situation)
        self.moves = space.splits(situation, moves)
        choices = np.array(self.moves)
        matrix = space.matrix(self.suspects, choices).view(bool)
        self._weights = weights = np.array(space.weights)[self.suspects]
        self._swaps = choices >= space.checks
        self._group = _labels(matrix[:, ~self._swaps])
        minutes = np.array([space.moves[choice].minutes for choice in self.moves])
        quantiles = {minutes[int(part * len(minutes))] for part in _LEVEL_QUANTILES}
        self._levels = np.array(sorted({0.0, *quantiles}))

        paired = self._levels[: None if len(weights) <= _MOST_WITH_PAIRS_AT_EVERY_LEVEL else 1]
        pays = weights[:, None] * ~(matrix & self._swaps)  # a swap that cures is no waste
        purses = pays[:, :, None] * np.maximum(minutes[:, None] - paired, 0)
        self.prices = pair_prices(matrix, purses, self._in_turn, tick)
        self._prepare_information(matrix, minutes)
        self._forced = self._forced_setups(situation, matrix)
        # Whole questions beat entropy, but only count where the quickest check is typical.
        self._question = 0.0
        if not self._swaps.any() and minutes[0] >= 0.8 * minutes[len(minutes) // 2]:
            self._question = float(minutes[0])

    def _in_turn(self, i: int, j: int) -> float:
        problem, least = self.space.problem, math.inf
        if self._group[i] == self._group[j]:
            for waits, replaced in ((i, int(self.suspects[j])), (j, int(self.suspects[i]))):
                if replaced < len(problem.weights) and not problem.swappable >> replaced & 1:
                    least = min(least, self._weights[waits] * problem.replace_minutes[replaced])
        return least

    def _prepare_information(self, matrix: Array, minutes: Array) -> None:
        """A quick move saves at most a fixed amount for each unit of weight on its small side."""
        weights, levels, quick = self._weights, self._levels, minutes < self._levels[-1]
        paid = np.minimum(minutes[:, None], levels)
        ratio = np.maximum(paid / np.maximum(levels, _TINY), 1e-15)
        worth = -levels * np.log2(-np.expm1(-math.log(2) * ratio))
        checks = quick & ~self._swaps
        self._savings = np.where(paid < levels, worth - paid, 0)[checks]
        self._caught = matrix[:, checks] * weights[:, None]
        self._swap_savings = (matrix[:, self._swaps] * weights[:, None]) @ worth[self._swaps]
        sizes = np.bincount(self._group)
        self._alone = (sizes[self._group] == 1) * weights * np.log2(np.maximum(weights, _TINY))
        self._grouped = (self._group[:, None] == (sizes > 1).nonzero()[0]) * weights[:, None]

    def _forced_setups(self, situation: Situation, matrix: Array) -> list[tuple[int, Array]]:
        """Per set-up still to do, the pairs that only checks which need it can part."""
        needs = [self.space.moves[choice].setups & ~situation for choice in self.moves]
        setups = {1 << bit for need in needs for bit in members(need)}
        dearest = sorted(setups, key=lambda setup: (-self.space.setup_minutes(setup), setup))
        forced = []
        for setup in dearest[: min(16, _MOST_SETUP_ENTRIES // len(matrix) ** 2)]:
            label = _labels(matrix[:, [not need & setup for need in needs]])
            pairs = (label[:, None] == label) & (self._group[:, None] != self._group)
            if pairs.any():
                forced.append((setup, pairs.astype(float)))
        return forced

    def __call__(self, situations: Sequence[Situation]) -> list[float]:
        space = self.space
        table = space.table([situation & space.everyone for situation in situations])
        inside = table.take(self.suspects, 1).astype(float)
        weight = inside @ self._weights
        bits = weight * (np.log2(np.maximum(weight, _TINY)) - _ROUNDING) - inside @ self._alone
        if self._grouped.size:
            groups = inside @ self._grouped
            bits -= (groups * np.log2(np.maximum(groups, _TINY))).sum(1)
        caught = inside @ self._caught
        saved = np.minimum(caught, weight[:, None] - caught) @ self._savings
        by_level = bits[:, None] * self._levels - saved - inside @ self._swap_savings
        by_level[:, : len(self.prices)] += np.einsum("lsi,si->sl", inside @ self.prices, inside)
        waste = by_level.max(1)
        if self._question:
            for at, row in enumerate(inside):
                groups = np.bincount(self._group, row * self._weights)
                questions = _huffman(tuple(np.sort(groups[groups > 0]).tolist()))
                waste[at] = max(waste[at], self._question * questions)
        for setup, pairs in self._forced:
            minutes = [space.setup_minutes(setup & ~situation) for situation in situations]
            waste += ((inside @ pairs > 0) * inside) @ self._weights * minutes
        bounds: list[float] = waste.tolist()
        return bounds
