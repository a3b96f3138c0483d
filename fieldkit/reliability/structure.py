"""Whether a system works, as a function of independent parts: a binary decision diagram."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fieldkit.reliability.laws import Array

MOST_PARTS = 400
MOST_STEPS = 200_000
FAILS, WORKS = 0, 1
_AT_ONCE = 2_000_000  # chances held in memory


class TooTangledError(Exception):
    """The structure has more parts, or takes more steps to build, than the limits allow."""


class Structure:
    """A function is the number of a node, which asks about one part and leads to two others."""

    def __init__(self) -> None:
        self._nodes = [(MOST_PARTS, FAILS, FAILS), (MOST_PARTS, WORKS, WORKS)]
        """Each has its part, and the next node if that part works and if it has failed."""
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}
        self._parts = self._steps = 0

    def _node(self, part: int, working: int, failed: int) -> int:
        if working == failed:
            return working
        number = self._numbers.setdefault((part, working, failed), len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append((part, working, failed))
        return number

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MOST_STEPS:
            raise TooTangledError

    def new_part(self) -> int:
        """The function that is true when one more part works. Parts are numbered from 0."""
        if self._parts == MOST_PARTS:
            raise TooTangledError
        self._parts += 1
        return self._node(self._parts - 1, WORKS, FAILS)

    def _choose(self, test: int, then: int, otherwise: int) -> int:
        """The function that is `then` where `test` is true, and `otherwise` elsewhere."""
        if test == WORKS or then == otherwise:
            return then
        if test == FAILS:
            return otherwise
        if (then, otherwise) == (WORKS, FAILS):
            return test
        if (key := (test, then, otherwise)) not in self._chosen:
            self.spend(1)
            part = min(self._nodes[each][0] for each in key)
            ways = (self._nodes[n][1:] if self._nodes[n][0] == part else (n, n) for n in key)
            working, failed = zip(*ways, strict=True)
            self._chosen[key] = self._node(part, self._choose(*working), self._choose(*failed))
        return self._chosen[key]

    def at_least(self, needed: int, functions: Sequence[int]) -> int:
        """The function that is true when so many of these are."""
        enough = [WORKS] + [FAILS] * needed  # item j: j or more of those so far are true
        for seen, function in enumerate(reversed(functions), 1):
            fewest = max(needed - (len(functions) - seen), 1)
            for j in range(min(seen, needed), fewest - 1, -1):
                enough[j] = self._choose(function, enough[j - 1], enough[j])
        return enough[needed]

    def chance(self, function: int, parts: Array) -> Array:
        """The chance that a function is true, for each column of the parts' chances of working."""
        rows, waiting = {FAILS: FAILS, WORKS: WORKS}, [function]
        by_part = defaultdict(list)
        while waiting:
            if (number := waiting.pop()) not in rows:
                rows[number] = len(rows)
                part, *ways = self._nodes[number]
                by_part[part].append((number, *ways))
                waiting += ways
        layers = [
            (part, np.array([[rows[number] for number in node] for node in nodes]).T)
            for part, nodes in sorted(by_part.items(), reverse=True)
        ]
        found = []
        for some in np.array_split(parts, 1 + len(rows) * parts.shape[1] // _AT_ONCE, axis=1):
            chances = np.zeros((len(rows), some.shape[1]))
            chances[WORKS] = 1
            for part, (own, working, failed) in layers:
                chances[own] = some[part] * chances[working] + (1 - some[part]) * chances[failed]
            found.append(chances[rows[function]].copy())
        return np.concatenate(found)
