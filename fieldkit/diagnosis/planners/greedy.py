"""Trees grown by taking the move that looks best at every step."""

from collections.abc import Callable, Sequence

import numpy as np

from fieldkit.catalog.links import members
from fieldkit.diagnosis.planners.bound import Bound
from fieldkit.diagnosis.planners.full_space import FullSpace
from fieldkit.diagnosis.planners.search_state import SearchState
from fieldkit.diagnosis.planners.space import Array, SituationBits

# Suspects of no weight must be found too, so among themselves they count alike.
_LEAST_WEIGHT = 1e-12
_ROWS_AT_ONCE = 256


class Greedy:
    """Takes the most information per minute, and offers each tree to the search state."""

    def __init__(self, state: SearchState, weights: Sequence[float] | None = None) -> None:
        self.state, self.space = state, state.space
        weighed = np.array(weights or self.space.weights) + _LEAST_WEIGHT
        self._counters = np.vstack([np.ones(self.space.size), weighed])
        self._minutes = np.array([move.minutes for move in self.space.moves])
        self._moves = np.arange(self.space.tests)
        self._needs: dict[int, list[int]] = {}
        for choice, move in enumerate(self.space.moves):
            for bit in members(move.setups):
                self._needs.setdefault(1 << bit, []).append(choice)
        self._minutes_after = {0: self._minutes + self._unpaid(0)}
        self._grown: dict[SituationBits, float] = {}

    def _unpaid(self, done: int) -> Array:
        minutes = np.zeros(len(self._minutes))
        for setup, choices in self._needs.items():
            minutes[choices] += self.space.setup_minutes(setup & ~done)
        return minutes

    def minutes(self, situation: SituationBits, moves: Array, share: Array) -> Array:
        """What each move would cost now, where it detects that share of the weight."""
        space, done = self.space, situation & ~self.space.everyone
        if done not in self._minutes_after:
            self._minutes_after = {done: self._minutes + self._unpaid(done)}
        minutes: Array = self._minutes_after[done].take(moves)
        if moves[-1] >= space.checks:
            minutes *= 1 - share * (moves >= space.checks)
        for column, choice in enumerate([] if space.plain else moves.tolist()):
            first = [step for step in space.steps_to(situation, choice) if step != choice]
            minutes[column] += self._minutes_after[done][first].sum() if first else 0
        return minutes

    def information(self, situation: SituationBits, moves: Array, share: Array) -> Array:
        """The bits in each move's result."""
        entropy: Array = (share - 1) * np.log2(1 - share) - share * np.log2(share)
        if isinstance(self.space, FullSpace):
            entropy += self.space.further_bits(situation, moves)
        return entropy

    def merits(
        self, situation: SituationBits, suspects: Array, moves: Array, share: Array
    ) -> Array:
        bits = self.information(situation, moves, share)
        merits: Array = bits / (self.minutes(situation, moves, share) + 1e-9)
        return merits

    def _tally(self, suspects: Array, moves: Array) -> Array:
        """For each move, how many of the suspects it detects, and their weight."""
        tally = np.zeros((2, len(moves)))
        for start in range(0, len(suspects), _ROWS_AT_ONCE):
            some = suspects[start : start + _ROWS_AT_ONCE]
            tally += self._counters.take(some, 1) @ self.space.matrix(some, moves).astype(float)
        return tally

    def _survey(
        self, situation: SituationBits, moves: Array, tally: Array | None
    ) -> tuple[Array, Array, Array | None]:
        """The moves that split the suspects, their tally, and their merits if a check is one."""
        suspects = self.space.suspects(situation)
        if isinstance(self.space, FullSpace):
            # A move of no use here may be of use further on, so each situation starts afresh.
            moves = np.array(self.space.goals(situation, self._moves.tolist()), int)
            tally = self._tally(suspects, moves)
        else:
            tally = self._tally(suspects, moves) if tally is None else tally
            splitting = (tally[0] % len(suspects)).nonzero()[0]
            moves, tally = moves.take(splitting), tally.take(splitting, 1)
        if not len(moves) or moves[0] >= self.space.checks:
            return moves, tally, None
        share = tally[1] / self._counters[1].take(suspects).sum()
        share = np.minimum(np.maximum(share, 1e-15), 1 - 1e-15)
        return moves, tally, self.merits(situation, suspects, moves, share)

    def ranked(self, situation: SituationBits) -> list[int]:
        """The different ways to split the suspects, the most promising first."""
        moves, _tally, merits = self._survey(situation, self._moves, None)
        space = self.space
        order = [] if merits is None else moves[np.argsort(-merits, kind="stable")].tolist()
        return list(space.options(situation, space.splits(situation, order)))

    def grow(self, root: SituationBits, tick: Callable[[], None] = lambda: None) -> float:
        """The waste of the tree from a situation."""
        space, grown = self.space, self._grown
        stack: list[tuple[SituationBits, Array, Array | None]] = [(root, self._moves, None)]
        made: list[tuple[SituationBits, int, float, tuple[SituationBits, ...]]] = []
        while stack:
            situation, moves, tally = stack.pop()
            if situation in grown:
                continue
            if (last := space.last(situation)) is not None:
                grown[situation] = last
                continue
            tick()
            moves, tally, merits = self._survey(situation, moves, tally)
            if merits is not None:
                choice = space.steps_to(situation, int(moves[merits.argmax()]))[0]
            elif in_turn := space.options(situation, ()):
                choice = in_turn[0]
            else:
                grown[situation] = space.group_waste(situation & space.everyone)
                self.state.settle(situation, grown[situation], None)
                continue
            sides = space.after(situation, space.moves[choice])
            waste = space.waste(situation, space.weight(situation), space.moves[choice])
            made.append((situation, choice, waste, sides))
            by_size = sorted(dict.fromkeys(sides), key=space.count)
            # Counting only the smaller side keeps a deep tree from costing a pass per level.
            if space.plain and space.count(by_size[1]) > 16:
                counted = self._tally(space.suspects(by_size[0]), moves)
                stack += [(by_size[1], moves, tally - counted), (by_size[0], moves, counted)]
            else:
                stack += [(side, moves, None) for side in reversed(by_size)]
        for situation, choice, waste, sides in reversed(made):
            grown[situation] = sum([grown[side] for side in sides], waste)
            self.state.offer(situation, grown[situation], choice)
        return grown[root]


class Thrifty(Greedy):
    """Discounts a move by the pairs that it separates, since every plan must pay for those."""

    def __init__(self, state: SearchState, bound: Bound, discount: float) -> None:
        super().__init__(state)
        self._moves = np.sort(np.array(bound.moves, int))
        self._row = np.zeros(self.space.size, dtype=int)
        self._row[bound.suspects] = np.arange(len(bound.suspects))
        self._prices = (discount * (bound.prices[0] + bound.prices[0].T)).astype(np.float32)

    def merits(
        self, situation: SituationBits, suspects: Array, moves: Array, share: Array
    ) -> Array:
        rows, caught = self._row.take(suspects), self.space.matrix(suspects, moves).astype("f4")
        parted = ((self._prices.take(rows, 0).take(rows, 1) @ caught) * (1 - caught)).sum(0)
        saved = parted / self._counters[1].take(suspects).sum()
        bits = self.information(situation, moves, share)
        merits: Array = bits / (abs(self.minutes(situation, moves, share) - saved) + 1e-9)
        return merits
