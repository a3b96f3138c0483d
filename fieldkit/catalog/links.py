"""Which subsystems feed which, at any distance. Sets of subsystems are bits of an integer."""

import operator
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple


class Feeds(NamedTuple):
    """What feeds one subsystem."""

    always: Sequence[str]
    by_mode: Mapping[str, Sequence[str]]
    redundant: Sequence[str]
    """Any one of these is enough."""


def members(mask: int) -> Iterator[int]:
    """The positions of the bits that are set, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Links:
    def __init__(self, wiring: Mapping[str, Feeds]) -> None:
        self._wiring = wiring
        self._upstream: dict[tuple[str | None, bool], tuple[int, ...]] = {}
        self.position = {name: index for index, name in enumerate(wiring)}
        self.redundant = [[self.position[name] for name in f.redundant] for f in wiring.values()]
        """Per subsystem, the positions of its redundant feeds."""

    def mask(self, names: Iterable[str]) -> int:
        return sum(1 << self.position[name] for name in set(names))

    def _needed(self, mode: str | None) -> list[list[int]]:
        return [
            [self.position[name] for name in (*feeds.always, *feeds.by_mode.get(mode or "", ()))]
            for feeds in self._wiring.values()
        ]

    def inputs(self, mode: str | None = None) -> list[list[int]]:
        """Per subsystem, the positions of what feeds it directly in a mode, redundant or not."""
        return [[*a, *b] for a, b in zip(self._needed(mode), self.redundant, strict=True)]

    def upstream(self, mode: str | None = None) -> tuple[int, ...]:
        """Per subsystem, itself and everything that feeds it in a mode, redundant or not."""
        if (mode, True) not in self._upstream:
            alone = [1 << node for node in range(len(self.position))]
            self._upstream[mode, True] = _spread(alone, self.inputs(mode), [[]] * len(alone))
        return self._upstream[mode, True]

    def starved_by(self, mode: str | None = None) -> tuple[int, ...]:
        """Per subsystem, those whose fault alone spoils its output in a mode."""
        if not any(self.redundant):
            return self.upstream(mode)
        if (mode, False) not in self._upstream:
            alone = [1 << node for node in range(len(self.position))]
            self._upstream[mode, False] = self.spread(alone, mode)
        return self._upstream[mode, False]

    def spread(self, marks: Sequence[int], mode: str | None = None) -> tuple[int, ...]:
        """Carry each subsystem's marks to all that it starves. Each bit spreads by itself."""
        return _spread(marks, self._needed(mode), self.redundant)


def _spread(
    marks: Sequence[int], needed: list[list[int]], redundant: list[list[int]]
) -> tuple[int, ...]:
    """Spread each bit downstream until nothing changes; loops need no special care."""
    reach = list(marks)
    inputs = [[*a, *b] for a, b in zip(needed, redundant, strict=True)]
    fed: list[list[int]] = [[] for _node in inputs]
    for node, sources in enumerate(inputs):
        for source in sources:
            fed[source].append(node)
    queue = deque(_sources_first(inputs))
    queued = set(queue)
    while queue:
        node = queue.popleft()
        queued.remove(node)
        arriving = reduce(operator.or_, (reach[source] for source in needed[node]), 0)
        if redundant[node]:
            arriving |= reduce(operator.and_, (reach[source] for source in redundant[node]))
        if arriving & ~reach[node]:
            reach[node] |= arriving
            queue.extend(waiting := [t for t in dict.fromkeys(fed[node]) if t not in queued])
            queued.update(waiting)
    return tuple(reach)


def _sources_first(inputs: list[list[int]]) -> Iterator[int]:
    """Depth-first post-order, in which a graph without loops settles in one pass."""
    seen: set[int] = set()
    stack = [(-1, iter(range(len(inputs))))]
    while stack:
        node, sources = stack[-1]
        source = next((source for source in sources if source not in seen), None)
        if source is not None:
            seen.add(source)
            stack.append((source, iter(inputs[source])))
            continue
        stack.pop()
        if node >= 0:
            yield node
