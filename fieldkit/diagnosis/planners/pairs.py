"""Prices for telling two suspects apart: the core of the lower bound.

Every pair of suspects parts at some move, and both pay for that move. So give each suspect a purse
for each move, of its chance times the move's minutes, and price a pair at what the two can still
pay together for *whichever* move parts them. No purse is overdrawn, so no plan costs less than the
sum of the prices, and the same holds for the pairs within any subset of the suspects.
"""

from collections.abc import Callable, Iterator

import numpy as np

from fieldkit.diagnosis.planners.space import Array

# Leaving pairs unpriced only weakens the bound; the nearest ones carry most of it.
_MOST_PRICED = 30_000
_BATCH = 4096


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


def pair_prices(
    outcomes: Array,
    purses: Array,
    in_turn: Callable[[int, int], float],
    tick: Callable[[], None],
) -> Array:
    """Prices by level, suspect and suspect, each pair once, from purses by suspect, move and level.

    `outcomes` has a row per suspect and a column per move, with 0 for a pass.
    `in_turn` is the least that a pair costs if it parts without a move, by replacement in turn.
    The purses are spent, and the first level must be the richest.
    """
    size, matrix = len(outcomes), outcomes > 0
    prices = np.zeros((purses.shape[2], size, size))
    on_small_side = matrix == (2 * matrix.sum(0) < size)
    signature = [_bits(row) for row in matrix]
    empty = [_bits(row) for row in purses[:, :, 0] <= 0]
    priced = 0
    for i, j in _nearest_first(matrix, tick):
        if (signature[i] ^ signature[j]) & empty[i] & empty[j]:
            continue
        parting = (outcomes[i] != outcomes[j]).nonzero()[0]
        # The suspect on a move's large side has few other pairs to pay for, so it pays first.
        payer = np.where(on_small_side[i].take(parting), j, i)
        partner = i + j - payer
        own, other = purses[payer, parting], purses[partner, parting]
        both = own + other
        prices[:, i, j] = price = both.min(0, initial=in_turn(i, j))
        left = both - price
        purses[partner, parting] = other = np.minimum(other, left)
        purses[payer, parting] = np.minimum(own, left - other)
        empty[i], empty[j] = _bits(purses[i, :, 0] <= 0), _bits(purses[j, :, 0] <= 0)
        priced += 1
        if priced == _MOST_PRICED:
            break
        if priced % 32 == 0:
            tick()
    return prices
