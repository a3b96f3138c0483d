"""Which subsystems feed which, at any distance. Sets of subsystems are bits of an integer."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence

Wiring = Mapping[str, tuple[Sequence[str], Mapping[str, Sequence[str]]]]


def members(mask: int) -> Iterator[int]:
    """The positions of the bits that are set, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Links:
    def __init__(self, wiring: Wiring) -> None:
        """`wiring` gives each subsystem's inputs in every mode, and its further ones by mode."""
        self._wiring = wiring
        self._upstream: dict[str | None, tuple[int, ...]] = {}
        self.position = {name: index for index, name in enumerate(wiring)}

    def mask(self, names: Iterable[str]) -> int:
        return sum(1 << self.position[name] for name in set(names))

    def inputs(self, mode: str | None = None) -> list[list[int]]:
        """Per subsystem, the positions of what feeds it directly in a mode."""
        return [
            [self.position[name] for name in (*always, *by_mode.get(mode or "", ()))]
            for always, by_mode in self._wiring.values()
        ]

    def upstream(self, mode: str | None = None) -> tuple[int, ...]:
        """Per subsystem, itself and everything that feeds it in a mode."""
        if mode not in self._upstream:
            self._upstream[mode] = _closure(self.inputs(mode))
        return self._upstream[mode]


def _closure(inputs: list[list[int]]) -> tuple[int, ...]:
    """Spread each bit downstream until nothing changes; loops need no special care."""
    reach = [1 << node for node in range(len(inputs))]
    fed: list[list[int]] = [[] for _node in inputs]
    for node, sources in enumerate(inputs):
        for source in sources:
            fed[source].append(node)
    queue = deque(_sources_first(inputs))
    queued = set(queue)
    while queue:
        node = queue.popleft()
        queued.remove(node)
        for target in fed[node]:
            if reach[node] & ~reach[target]:
                reach[target] |= reach[node]
                if target not in queued:
                    queued.add(target)
                    queue.append(target)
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
