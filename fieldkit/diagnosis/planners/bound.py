"""The lower bound: waste that no plan can avoid, for many situations at a time.

Each move's minutes are cut at a level. The minutes above it pay for separating pairs of suspects
(see `_pair_prices`). Those below it pay for information, at that many minutes a bit, less what
quicker moves can save. Every level gives a valid bound, so the best is taken. Set-ups that cannot
be avoided are added.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fieldkit.catalog.links import members
from fieldkit.diagnosis.planners.space import Array, SituationBits, Space

_LEVEL_QUANTILES = (0.1, 0.2, 0.35)
_MOST_WITH_PAIRS_AT_EVERY_LEVEL = 128
_MOST_SETUP_ENTRIES = 8_000_000
_MOST_LAYERS = 500_000
_TINY = 1e-300
# Entropy is a difference of like terms; this much of a bit covers its rounding.
_ROUNDING = 1e-13
# Leaving pairs unpriced only weakens the bound; the nearest ones carry most of it.
_MOST_PRICED = 30_000
_BATCH = 4096


class _Forced(NamedTuple):
    """The suspects that cannot avoid a set-up."""

    setup: int
    pairs: Array
    """The pairs of suspects that only tests which need it can separate."""
    replacing: Array
    """The suspects whose own replacement needs it."""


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


def _joined(one: Array, other: Array) -> Array:
    """Labels that are equal wherever either labelling, or a chain of the two, has them equal."""
    while True:
        least = np.full(other.max() + 1, len(one))
        np.minimum.at(least, other, one)
        lowered = np.full(one.max() + 1, len(one))
        np.minimum.at(lowered, one, least[other])
        if (lowered[one] == one).all():
            return np.unique(one, return_inverse=True)[1]
        one = lowered[one]


def quick_bound(space: Space) -> float:
    """A weak lower bound for a problem of any size.

    It may use only some of the suspects, since they never cost more than all of them.
    """
    fixed = space.suspects(~space.problem.swappable)
    if not (space.plain and len(fixed)):
        return 0.0
    groups = np.bincount(_labels(space.packed[fixed]), np.array(space.weights)[fixed])
    quickest = min(check.minutes for check in space.problem.checks)
    return quickest * _huffman(tuple(np.sort(groups).tolist()))


class Bound:
    def __init__(
        self, space: Space, situation: SituationBits, moves: Sequence[int], tick: Callable[[], None]
    ) -> None:
        """Prepare to bound any part of `situation`. `moves` must come quickest first."""
        self.space, self.suspects = space, space.suspects(situation)
        self.moves = space.splits(situation, moves)
        choices = np.array(self.moves, int)
        outcomes = space.outcomes(self.suspects, choices)
        matrix = outcomes > 0
        # What a fault leaves destroyed is left out of the bound, as are the costs that it adds.
        counted = space.table([space.everyone & ~space.remainders])[0]
        self._weights = weights = (counted * space.weights)[self.suspects]
        self._swaps = choices >= space.checks
        owners = [*space.problem.owners, len(space.problem.subsystems)]
        self._owner = np.array([owners[space.origins[row]] for row in self.suspects.tolist()])
        self._alike = _labels(space.surely_seen(self.suspects, choices[~self._swaps]))
        self._siblings = np.bincount(self._owner)[self._owner]
        self._group = _joined(self._alike, self._owner)
        """No plan needs a test to separate suspects, unless they are in different groups."""

        minutes = np.array([space.moves[choice].minutes for choice in self.moves])
        widths = np.log2(np.maximum(outcomes.max(0, initial=0) + 1.0, 2))  # the most bits of each
        quantiles = {minutes[int(part * len(minutes))] for part in _LEVEL_QUANTILES if self.moves}
        highest = (minutes / widths)[widths > 1].min(initial=math.inf)
        self._levels = np.array(sorted({0.0, *(min(level, highest) for level in quantiles)}))

        paired = self._levels[: None if len(weights) <= _MOST_WITH_PAIRS_AT_EVERY_LEVEL else 1]
        pays = weights[:, None] * ~(matrix & self._swaps)  # a swap that cures is no waste
        budgets = pays[:, :, None] * np.maximum(minutes[:, None] - widths[:, None] * paired, 0)
        self.prices = _pair_prices(outcomes, budgets, self._in_turn, tick)
        self._prepare_information(matrix, minutes)
        self._forced = self._forced_setups(situation, outcomes)
        self._of_layers: dict[SituationBits, float] = {}
        self._setup_bits = (1 << len(space.problem.setup_minutes)) - 1 << space.size
        # Whole questions beat entropy, but only count where the quickest check is typical.
        self._question = 0.0
        yes_or_no = self.moves and not self._swaps.any() and highest == math.inf
        if yes_or_no and minutes[0] >= 0.8 * minutes[len(minutes) // 2]:
            self._question = float(minutes[0])

    def _in_turn(self, i: int, j: int) -> float:
        problem, least = self.space.problem, math.inf
        if self._owner[i] == self._owner[j] or (self.space.remainders and not self._both(i, j)):
            return 0.0
        if self._alike[i] == self._alike[j]:
            for waits, other in ((i, j), (j, i)):
                part = int(self._owner[other])
                if part < len(problem.subsystems) and not problem.swappable >> part & 1:
                    # One replacement serves all the faults of its subsystem.
                    minutes = problem.replace_minutes[part] / self._siblings[other]
                    least = min(least, self._weights[waits] * minutes)
        return least

    def _both(self, i: int, j: int) -> bool:
        return bool(self._weights[i] and self._weights[j])

    def _prepare_information(self, matrix: Array, minutes: Array) -> None:
        """Work out how much the moves that are quicker than a level can save.

        Such a move saves at most a fixed amount for each unit of weight on its small side.
        """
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

    def _forced_setups(self, situation: SituationBits, outcomes: Array) -> list[_Forced]:
        space, lasting_done = self.space, situation & ~self.space.transient
        needs = [space.moves[choice].setups & ~lasting_done for choice in self.moves]
        own = [
            space.replacement(part).setups if part < len(space.problem.subsystems) else 0
            for part in ([] if space.plain else self._owner.tolist())
        ]
        setups = {1 << bit for need in (*needs, *own) for bit in members(need)}
        dearest = sorted(setups, key=lambda setup: (-space.setup_minutes(setup), setup))
        apart = (self._alike[:, None] != self._alike) & (self._owner[:, None] != self._owner)
        apart &= ~space.table([space.remainders])[0, self.suspects].view(bool)[:, None]
        forced = []
        for setup in dearest[: min(16, _MOST_SETUP_ENTRIES // len(outcomes) ** 2)]:
            label = _labels(outcomes[:, [not need & setup for need in needs]])
            pairs = (label[:, None] == label) & apart
            replacing = np.array([bool(need & setup) for need in own] or False)
            if pairs.any() or replacing.any():
                forced.append(_Forced(setup, pairs.astype(float), replacing))
        return forced

    def _setup_waste(self, situations: Sequence[SituationBits], inside: Array) -> Iterator[Array]:
        space = self.space
        checking = [inside @ each.pairs > 0 for each in self._forced]
        for (setup, _pairs, replacing), needed in zip(self._forced, checking, strict=True):
            minutes = [space.setup_minutes(setup & ~situation) for situation in situations]
            yield ((needed | replacing) * inside) @ self._weights * minutes
            # One that holds now is done again for the replacement, if a check needs its rival.
            rivals = sum(g for g in space.problem.setup_groups if g << space.size & setup)
            others = [
                other
                for each, other in zip(self._forced, checking, strict=True)
                if each.setup != setup and each.setup >> space.size & rivals
            ]
            if others and replacing.any():
                minutes = [space.setup_minutes(setup & situation) for situation in situations]
                yield (np.any(others, 0) * replacing * inside) @ self._weights * minutes

    def __call__(self, situations: Sequence[SituationBits]) -> list[float]:
        """The lower bound of each situation.

        A situation that holds only a part of some suspects' weight is cut into layers. In each
        layer, all suspects have the same part of their weight. The layers' bounds add up.
        """
        if self.space.plain:
            return self._of_whole_weights(situations)
        layered = [list(self._layers(situation)) for situation in situations]
        known = self._of_layers
        if len(known) > _MOST_LAYERS:
            known.clear()
        if new := sorted(
            {each for layers in layered for _depth, each in layers if each not in known}
        ):
            known.update(zip(new, self._of_whole_weights(new), strict=True))
        return [sum([depth * known[layer] for depth, layer in layers]) for layers in layered]

    def _layers(self, situation: SituationBits) -> Iterator[tuple[float, SituationBits]]:
        space = self.space
        parts, layer = space.parts(situation), situation & self._setup_bits
        for (part, suspects), (smaller, _rest) in zip(parts, [*parts[1:], (0, 0)], strict=True):
            yield part - smaller, (layer := layer | suspects)

    def _of_whole_weights(self, situations: Sequence[SituationBits]) -> list[float]:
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
        for forced in self._setup_waste(situations, inside) if self._forced else ():
            waste += forced
        bounds: list[float] = waste.tolist()
        return bounds


def _bits(flags: Array) -> int:
    return int.from_bytes(np.packbits(flags).tobytes())


def _nearest_first(matrix: Array, tick: Callable[[], None]) -> Iterator[tuple[int, int]]:
    ones = matrix.astype(np.float32)
    one_way = ones @ (1 - ones).T
    first, second = np.triu_indices(len(matrix), 1)
    order = (one_way + one_way.T)[first, second].astype(np.uint16).argsort(kind="stable")
    for start in range(0, len(order), _BATCH):
        tick()
        batch = order[start : start + _BATCH]
        yield from zip(first[batch].tolist(), second[batch].tolist(), strict=True)


def _pair_prices(
    outcomes: Array,
    budgets: Array,
    in_turn: Callable[[int, int], float],
    tick: Callable[[], None],
) -> Array:
    """The least that separating each pair of suspects costs, by level, suspect and suspect.

    Every plan must separate each pair at some move, and both suspects pay for that move. So each
    suspect has a budget for each move: its chance times the move's minutes. A pair's price is what
    the two can still pay together, whichever move separates them. No budget is exceeded, so no plan
    costs less than the sum of the prices. The same holds within any subset of the suspects.

    `outcomes` has a row per suspect and a column per move, with 0 for a pass. `budgets` is by
    suspect, move and level. It is used up, and its first level must be the largest. `in_turn` is
    the least that a pair costs if no move separates it, and its parts are replaced in turn.
    """
    size, matrix = len(outcomes), outcomes > 0
    prices = np.zeros((budgets.shape[2], size, size))
    on_small_side = matrix == (2 * matrix.sum(0) < size)
    signature = [_bits(row) for row in matrix]
    empty = [_bits(row) for row in budgets[:, :, 0] <= 0]
    priced = 0
    for i, j in _nearest_first(matrix, tick):
        if (signature[i] ^ signature[j]) & empty[i] & empty[j]:
            continue
        parting = (outcomes[i] != outcomes[j]).nonzero()[0]
        # The suspect on a move's large side has few other pairs to pay for, so it pays first.
        payer = np.where(on_small_side[i].take(parting), j, i)
        partner = i + j - payer
        own, other = budgets[payer, parting], budgets[partner, parting]
        both = own + other
        prices[:, i, j] = price = both.min(0, initial=in_turn(i, j))
        left = both - price
        budgets[partner, parting] = other = np.minimum(other, left)
        budgets[payer, parting] = np.minimum(own, left - other)
        empty[i], empty[j] = _bits(budgets[i, :, 0] <= 0), _bits(budgets[j, :, 0] <= 0)
        priced += 1
        if priced == _MOST_PRICED:
            break
        if priced % 32 == 0:
            tick()
    return prices
