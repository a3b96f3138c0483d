"""What a search has learned so far, and the clock that ends it."""

import math
import time
from collections.abc import Callable

from fieldkit.diagnosis.planners.space import SituationBits, Space

Progress = Callable[[float, float, float], None]
"""Told the part of the time that is spent, and the best plan's minutes and the bound so far."""

_MOST_BYTES = 500_000_000
_SECONDS_BETWEEN_REPORTS = 0.1


class SearchOver(Exception):
    """The time or the memory is spent, or the caller has lost interest."""


class SearchState:
    def __init__(
        self,
        space: Space,
        seconds: float = math.inf,
        progress: Progress | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> None:
        self.space = space
        self.best: dict[SituationBits, tuple[float, int | None]] = {}
        """The least waste found, and the move that starts it. Following the moves costs no more."""
        self.lower: dict[SituationBits, float] = {}
        """Waste that no plan can avoid."""
        self.settled: set[SituationBits] = set()
        """Where the best is proven."""
        self._seconds, self._progress, self._stop = seconds, progress, stop
        self._start = self._reported = time.monotonic()
        self._most_entries = _MOST_BYTES // (160 + space.size // 7)

    def offer(self, situation: SituationBits, waste: float, choice: int | None) -> None:
        known = self.best.get(situation)
        if known is None or (waste < known[0] and situation not in self.settled):
            self.best[situation] = (waste, choice)

    def settle(self, situation: SituationBits, waste: float, choice: int | None) -> None:
        self.best[situation], self.lower[situation] = (waste, choice), waste
        self.settled.add(situation)

    def raise_bound(self, situation: SituationBits, waste: float) -> None:
        self.lower[situation] = max(waste, self.lower.get(situation, 0.0))

    def choice(self, situation: SituationBits) -> int | None:
        return self.best[situation][1]

    def waste(self, situation: SituationBits) -> float:
        last = self.space.last(situation)
        return self.best[situation][0] if last is None else last

    def review(self, situation: SituationBits, choice: int) -> None:
        """Offer a move again, now that what follows it may have become cheaper."""
        space, move = self.space, self.space.moves[choice]
        waste = space.waste(situation, space.weight(situation), move)
        self.offer(situation, waste + sum(map(self.waste, space.after(situation, move))), choice)

    def tick(self) -> None:
        """Report progress, and raise `SearchOver` if the search must end.

        Nothing else in a search reads the clock, so time can end a search but never steers it.
        """
        now = time.monotonic()
        if (
            now - self._start >= self._seconds
            or len(self.lower) + 2 * len(self.best) > self._most_entries
            or (self._stop and self._stop())
        ):
            raise SearchOver
        if self._progress and now - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported, root, repair = now, self.space.root, self.space.repair
            spent = (now - self._start) / self._seconds
            self._progress(spent, repair + self.waste(root), repair + self.lower.get(root, 0.0))
