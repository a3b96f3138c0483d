"""Depth-first branch and bound. All that it learns stays in the ledger, so it can be resumed."""

import contextlib
import math
from collections.abc import Sequence

from fieldkit.diagnosis.planners.bound import Bound
from fieldkit.diagnosis.planners.search_state import Ledger
from fieldkit.diagnosis.planners.space import Situation

# The search recurses once per move on a path, and gives up well short of Python's own limit.
_DEEPEST = 256
# A plan must be better by more than rounding, or ties would all be searched.
_BETTER = 1 - 1e-11

_Option = tuple[float, float, int, Sequence[Situation]]
"""The least that a move can come to, its own waste, the move, and where it leads."""


class _EffortSpent(Exception):
    pass


class Exact:
    def __init__(self, ledger: Ledger, bound: Bound) -> None:
        self.ledger, self.space, self.bound = ledger, ledger.space, bound
        self._effort = 0.0
        # Effort is counted in steps of a small search, to share time out without the clock.
        self._effort_per_bound = len(bound.suspects) * (len(bound.suspects) + 100) / 400_000

    def attempt(self, situation: Situation, effort: float, *, climb: bool = False) -> None:
        """Try to settle a situation that has a plan.

        Climbing refutes ever higher targets, so that a search cut short has raised the bound.
        """
        ledger, self._effort = self.ledger, effort
        ledger.raise_bound(situation, self.bound([situation])[0])
        with contextlib.suppress(_EffortSpent):
            while situation not in ledger.settled:
                lower, upper = ledger.lower[situation], ledger.waste(situation)
                target = lower + max((upper - lower) / 8, upper / 200)
                close = not climb or not lower < target < upper
                self._solve(situation, self.bound.moves, math.inf if close else target)

    def _solve(
        self, situation: Situation, moves: Sequence[int], budget: float, depth: int = 0
    ) -> None:
        """Settle a situation, or else raise its bound to the budget."""
        ledger, space = self.ledger, self.space
        lower, settled = ledger.lower, ledger.settled
        ledger.tick()
        moves = space.splits(situation, moves)
        if not (choices := space.options(situation, moves)):
            ledger.settle(situation, space.group_waste(situation & space.everyone), None)
            return
        if depth > _DEEPEST:
            raise _EffortSpent
        options, floor = self._options(situation, choices)
        known = ledger.best.get(situation)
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
                ledger.best[situation] = (total, choice)
                found, budget = True, total * _BETTER
            refuted = min(refuted, total)
        if found:
            ledger.settle(situation, *ledger.best[situation])
        else:
            lower[situation] = max(floor, refuted, budget)

    def _options(self, situation: Situation, moves: Sequence[int]) -> tuple[list[_Option], float]:
        """The moves, the most promising first, and the least that the situation can come to."""
        space, lower = self.space, self.ledger.lower
        branches = [space.after(situation, space.moves[choice]) for choice in moves]
        new = []
        for side in [side for sides in branches for side in sides if side not in lower]:
            if (last := space.last(side)) is None:
                new.append(side)
            else:
                self.ledger.settle(side, last, None)
        self._effort -= 1 + len(moves) / 20 + len(new) * self._effort_per_bound
        if self._effort < 0:
            raise _EffortSpent
        for start in range(0, len(new), 64):
            self.ledger.tick()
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
