"""Proving a plan best: by branch and bound, or by dynamic programming for a chain.

All that the branch and bound learns stays in the search state, so it can be resumed.
"""

import contextlib
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fieldkit.diagnosis.planners.bound import Bound
from fieldkit.diagnosis.planners.search_state import SearchState
from fieldkit.diagnosis.planners.space import SituationBits

# The search recurses once per move on a path, and gives up well short of Python's own limit.
_DEEPEST = 256
# A plan must be better by more than rounding, or ties would all be searched.
_BETTER = 1 - 1e-11
# For a chain, time grows with the cube of the length, and memory with its square.
_LONGEST_CHAIN = 3000


_Option = tuple[float, float, int, Sequence[SituationBits]]
"""The least that a move can come to, its own waste, the move, and where it leads."""


class _EffortSpent(Exception):
    pass


class Exact:
    def __init__(self, state: SearchState, bound: Bound) -> None:
        self.state, self.space, self.bound = state, state.space, bound
        self._effort = 0.0
        # Effort is counted in steps of a small search, to share time out without the clock.
        self._effort_per_bound = len(bound.suspects) * (len(bound.suspects) + 100) / 400_000

    def attempt(self, situation: SituationBits, effort: float, *, climb: bool = False) -> None:
        """Try to settle a situation that has a plan.

        Climbing refutes ever higher targets, so that a search cut short has raised the bound.
        """
        state, self._effort = self.state, effort
        state.raise_bound(situation, self.bound([situation])[0])
        with contextlib.suppress(_EffortSpent):
            while situation not in state.settled:
                lower, upper = state.lower[situation], state.waste(situation)
                target = lower + max((upper - lower) / 8, upper / 200)
                close = not climb or not lower < target < upper
                self._solve(situation, self.bound.moves, math.inf if close else target)

    def _solve(
        self, situation: SituationBits, moves: Sequence[int], budget: float, depth: int = 0
    ) -> None:
        """Settle a situation, or else raise its bound to the budget."""
        state, space = self.state, self.space
        lower, settled = state.lower, state.settled
        state.tick()
        moves = space.splits(situation, moves)
        if not (choices := space.options(situation, moves)):
            state.settle(situation, space.group_waste(situation & space.everyone), None)
            return
        if depth > _DEEPEST:
            raise _EffortSpent
        options, floor = self._options(situation, choices)
        known = state.best.get(situation)
        found = known is not None and known[0] * _BETTER <= budget
        if known and found:
            budget = known[0] * _BETTER
        refuted = math.inf
        for least, waste, choice, sides in options:
            if max(least, floor) >= budget:
                refuted = min(refuted, least)
                break
            sides = sorted(sides, key=lower.__getitem__, reverse=True)
            for at, side in enumerate(sides):
                if side not in settled:
                    others = sum([lower[other] for other in sides[:at] + sides[at + 1 :]])
                    if (allowed := budget - waste - others) > lower[side]:
                        self._solve(side, moves, allowed, depth + 1)
                    if side not in settled:
                        break
            total = sum([lower[side] for side in sides], waste)
            if total < budget and settled.issuperset(sides):
                state.best[situation] = (total, choice)
                found, budget = True, total * _BETTER
            refuted = min(refuted, total)
        if found:
            state.settle(situation, *state.best[situation])
        else:
            lower[situation] = max(floor, refuted, budget)

    def _options(
        self, situation: SituationBits, moves: Sequence[int]
    ) -> tuple[list[_Option], float]:
        """The moves, the most promising first, and the least that the situation can come to."""
        space, lower = self.space, self.state.lower
        branches = [space.after(situation, space.moves[choice]) for choice in moves]
        new = []
        for side in [side for sides in branches for side in sides if side not in lower]:
            if (last := space.last(side)) is None:
                new.append(side)
            else:
                self.state.settle(side, last, None)
        self._effort -= 1 + len(moves) / 20 + len(new) * self._effort_per_bound
        if self._effort < 0:
            raise _EffortSpent
        for start in range(0, len(new), 64):
            self.state.tick()
            batch = new[start : start + 64]
            lower.update(zip(batch, self.bound(batch), strict=True))
        weight, floor, options = space.weight(situation), lower[situation], []
        for choice, sides in zip(moves, branches, strict=True):
            move = space.moves[choice]
            least = waste = space.waste(situation, weight, move)
            rest = 0.0
            for side in sides:
                least += lower[side]
                rest += lower[side]
            # Knowing a move's result for nothing cannot make the rest dearer.
            if rest > floor:
                floor = max(floor, rest - weight * space.regret(situation, move))
            options.append((least, waste, choice, sides))
        return sorted(options), floor


def settle_chain(state: SearchState, situation: SituationBits) -> bool:
    """Solve a situation whose checks line up in a chain. False if they do not.

    In a chain the suspects are always one unbroken run, so dynamic programming over runs is exact.
    """
    space, suspects = state.space, situation & state.space.everyone
    if not space.plain:
        return False
    cuts = space.splits(situation, space.quickest)
    cuts.sort(key=lambda choice: (space.moves[choice].detects & suspects).bit_count())
    edges = [0, *(space.moves[choice].detects & suspects for choice in cuts), suspects]
    if (
        len(cuts) > _LONGEST_CHAIN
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
        state.tick()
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
        state.settle(run, float(by_first[end - first, first]), choice)
    return True
