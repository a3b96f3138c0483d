"""The anytime search: a quick plan first, then rounds of growing effort until one is proven.

The order of the work never depends on the time allowed, which only says where it stops. So a
proven plan is the same whatever the budget, and a longer search repeats a shorter one and goes on.
"""

import itertools
from collections.abc import Callable
from functools import partial

from fieldkit.diagnosis.planners.bound import Bound, quick_bound
from fieldkit.diagnosis.planners.exact import Exact, settle_chain
from fieldkit.diagnosis.planners.greedy import Greedy, Thrifty
from fieldkit.diagnosis.planners.search_state import SearchState
from fieldkit.diagnosis.planners.space import SituationBits

# A bound takes memory by the square of its suspects, so a larger problem is worked on in regions.
_LARGEST_REGION = 1200
_MOST_REGION_ENTRIES = 4_000_000
# Up to this many suspects a proof is likely, and is tried before anything else.
_PROVABLE = 100
_LONG_CHAIN = 1400
_DISCOUNTS = (0.8, 0.9, 0.7, 0.97, 0.85, 0.6, 0.75, 0.93, 0.5, 0.0)


def search_on(state: SearchState) -> None:
    """Improve the plan until nothing is left to try, or until `state` raises `SearchOver`."""
    space, root = state.space, state.space.root
    Greedy(state).grow(root)  # with no clock, since there must be a plan
    if (last := space.last(root)) is not None:
        state.settle(root, last, None)
    if root in state.settled:
        return
    state.raise_bound(root, quick_bound(space))
    largest = min(_LARGEST_REGION, _MOST_REGION_ENTRIES // len(space.moves))
    regions: dict[SituationBits, Region | None] = {}

    def visit(level: int, situation: SituationBits) -> int | None:
        size = space.count(situation)
        # A long chain may outlast the time, so its parts go first.
        chain = level == (1 if size > _LONG_CHAIN else 0) and settle_chain(state, situation)
        if size > largest:
            return None if chain else state.choice(situation)
        if situation not in regions:
            regions[situation] = None if chain else Region(state, situation)
        if region := regions[situation]:
            region.improve(level)
        # The regions have no suspect in common, so their bounds add up.
        if space.plain:
            state.raise_bound(root, sum(state.lower[part] for part in regions))
        return None

    for level in itertools.count():
        _descend(state, root, partial(visit, level))
        if root in state.settled or (level and state.settled >= regions.keys()):
            return


def _descend(
    state: SearchState, root: SituationBits, visit: Callable[[SituationBits], int | None]
) -> None:
    """Follow the moves that `visit` names, then carry any gains back up to the root."""
    space, stack, path = state.space, [root], []
    try:
        while stack:
            situation = stack.pop()
            if space.last(situation) is None and situation not in state.settled:
                state.tick()
                if (choice := visit(situation)) is not None:
                    path.append((situation, choice))
                    stack += sorted(space.after(situation, space.moves[choice]), key=space.weight)
    finally:
        for situation, choice in reversed(path):
            state.review(situation, choice)


class Region:
    """A situation small enough for one bound, and the work of improving its plan."""

    def __init__(self, state: SearchState, root: SituationBits) -> None:
        self.state, self.space, self.root = state, state.space, root
        self.bound = Bound(self.space, root, self.space.quickest, state.tick)
        state.raise_bound(root, self.bound([root])[0])
        self.greedy = Thrifty(state, self.bound, _DISCOUNTS[0])
        self.greedy.grow(root, state.tick)

    def improve(self, level: int) -> None:
        state, size = self.state, len(self.bound.suspects)
        if size <= _PROVABLE or level > 1:
            effort = 8000 * 2 ** min(level, 30) * min(1, _PROVABLE / size)
            Exact(state, self.bound).attempt(self.root, effort, climb=level > 0)
        if level > 1:
            self.greedy = Thrifty(state, self.bound, _DISCOUNTS[(level - 1) % len(_DISCOUNTS)])
        _descend(state, self.root, partial(self._visit, level))

    def _visit(self, level: int, situation: SituationBits) -> int | None:
        """Solve a small situation; in a larger one, try the likeliest moves out to the end."""
        state, space, size = self.state, self.space, self.space.count(situation)
        if size <= min(20 + 12 * level, _PROVABLE) and situation != self.root:
            bound = self.bound
            if len(bound.suspects) > _PROVABLE:
                bound = Bound(space, situation, bound.moves, state.tick)
            Exact(state, bound).attempt(situation, 400 * (1 + level))
            if situation in state.settled:
                return None
        if size > 100 * 4**level:
            return state.choice(situation)
        weight = space.weight(situation)

        def finished(choice: int) -> float:
            sides = space.after(situation, space.moves[choice])
            rest = sum(self.greedy.grow(side, state.tick) for side in sides)
            return space.waste(situation, weight, space.moves[choice]) + rest

        return min(self.greedy.ranked(situation)[: 4 + 2 * level], key=finished)
