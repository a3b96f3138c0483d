"""The optimum where the checks line up in a chain, so that the suspects are always a run of it."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fieldkit.diagnosis.planners.search_state import Ledger
from fieldkit.diagnosis.planners.space import Situation

# Time grows with the cube of the length, and memory with its square.
_LONGEST = 3000


def settle_chain(ledger: Ledger, situation: Situation) -> bool:
    """Solve a situation by dynamic programming over runs; False if it is not a plain chain."""
    space, suspects = ledger.space, situation & ledger.space.everyone
    if not space.plain:
        return False
    cuts = space.splits(situation, space.quickest)
    cuts.sort(key=lambda choice: (space.moves[choice].detects & suspects).bit_count())
    edges = [0, *(space.moves[choice].detects & suspects for choice in cuts), suspects]
    if (
        len(cuts) > _LONGEST
        or any(cut >= space.checks or space.moves[cut].setups & ~situation for cut in cuts)
        or any(before & ~after for before, after in itertools.pairwise(edges))
    ):
        return False

    links = [after ^ before for before, after in itertools.pairwise(edges)]
    count, minutes = len(links), np.array([space.moves[choice].minutes for choice in cuts])
    link_weights = weights = np.array([space.weight(link) for link in links])
    # Waste by a run's length and its first link, and again by its length and its last.
    by_first, by_last = np.zeros((2, count + 1, count))
    by_first[1] = by_last[1] = [space.group_waste(link) for link in links]
    for length in range(2, count + 1):
        ledger.tick()
        runs = count - length + 1
        weights = weights[:-1] + link_weights[length - 1 :]
        wastes = sliding_window_view(minutes, runs) * weights
        wastes += by_first[1:length, :runs]
        wastes += by_last[length - 1 : 0 : -1, length - 1 :]
        by_first[length, :runs] = by_last[length, length - 1 :] = wastes.min(0)

    stack = [(0, count)]
    while stack:
        first, end = stack.pop()
        run, choice = edges[end] ^ edges[first] | situation ^ suspects, None
        if end - first > 1:
            wastes = minutes[first : end - 1] * link_weights[first:end].sum()
            wastes += by_first[1 : end - first, first] + by_last[end - first - 1 : 0 : -1, end - 1]
            middle = first + int(wastes.argmin()) + 1
            choice = cuts[middle - 1]
            stack += [(first, middle), (middle, end)]
        ledger.settle(run, float(by_first[end - first, first]), choice)
    return True
