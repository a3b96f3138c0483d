"""Pairing the rows of two tables one to one, at a cost that is about linear in their number."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.logbook.stored_rows import Places, Rows

Mask = NDArray[np.bool_]
Test = Callable[[Places, Places], Mask]
"""Whether each of some new rows fits the old row beside it."""

CANDIDATES_IN_ALL, CANDIDATES_EACH = 300_000, 24
"""A search looks at so many candidates, or for each row of a long table at so many."""
_AT_A_TIME = 20_000


class Pairs(NamedTuple):
    new: Places = np.zeros(0, np.intp)
    old: Places = np.zeros(0, np.intp)

    @property
    def size(self) -> int:
        return len(self.new)

    def where(self, wanted: Mask | Places) -> "Pairs":
        return Pairs(self.new[wanted], self.old[wanted])


def together(*some: Pairs) -> Pairs:
    return Pairs(*map(np.concatenate, zip(Pairs(), *some, strict=True)))


def _in_order(
    rows: Rows, places: Places, equal: Sequence[str]
) -> tuple[Places, NDArray[np.complex128]]:
    """Each row as a complex number, since those sort by two values: its group, then its hours."""
    group = np.zeros(len(places), np.uint64)
    for column in equal:
        group = (group + rows[column][places].astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    values = np.empty(len(places), complex)
    values.real, values.imag = group >> np.uint64(12), rows["hours"][places]
    del group
    order = np.argsort(values, kind="stable")
    return places[order], values[order]


def _most_pairs(candidates: Pairs) -> Pairs:
    """As many pairs as there can be, preferring the candidates that come first."""
    options: dict[int, list[int]] = defaultdict(list)
    new_of: dict[int, int] = {}
    old_of: dict[int, int] = {}
    for new, old in zip(candidates.new.tolist(), candidates.old.tolist(), strict=True):
        options[new].append(old)
        if new not in old_of and old not in new_of:
            old_of[new], new_of[old] = old, new
    # A row that was left out may get a partner if others move along. What one search has visited
    # in vain is of no use to the next.
    reached_from: dict[int, int] = {}
    for start in sorted(options.keys() - old_of.keys()):
        waiting, visited, free = [start], [], None
        while waiting and free is None:
            for old in options[new := waiting.pop()]:
                if old not in reached_from:
                    reached_from[old] = new
                    visited.append(old)
                    if old not in new_of:
                        free = old
                        break
                    waiting.append(new_of[old])
        if free is not None:
            while free is not None:
                new = new_of[free] = reached_from[free]
                old_of[new], free = free, old_of.get(new)
            for old in visited:
                del reached_from[old]
    return Pairs(np.array([*old_of], np.intp), np.array([*old_of.values()], np.intp))


class Pairing:
    """Each search takes rows that no earlier search has paired."""

    def __init__(self, new: Rows, old: Rows) -> None:
        self.new, self.old = new, old
        self.free_new, self.free_old = np.ones(len(new), bool), np.ones(len(old), bool)

    def mark(self, pairs: Pairs, *, free: bool) -> None:
        self.free_new[pairs.new] = self.free_old[pairs.old] = free

    def search(
        self, among: Mask, equal: Sequence[str], reach: float, fits: Test | None = None
    ) -> Pairs:
        """Pair new rows with some old ones that have equal columns, and hours within reach."""
        found, crowded = [], True
        while crowded and self.free_new.any() and (self.free_old & among).any():
            candidates, crowded = self._candidates(among, equal, reach, fits)
            if not candidates.size:
                break
            found.append(self._chosen(candidates))
            self.mark(found[-1], free=False)
        return together(*found)

    def _candidates(
        self, among: Mask, equal: Sequence[str], reach: float, fits: Test | None
    ) -> tuple[Pairs, bool]:
        """Also says whether some row had more within reach than were looked at."""
        new, values = _in_order(self.new, np.flatnonzero(self.free_new), equal)
        old, others = _in_order(self.old, np.flatnonzero(self.free_old & among), equal)
        found, crowded, most = [], False, max(CANDIDATES_IN_ALL // len(new), CANDIDATES_EACH)
        for first in range(0, len(new), _AT_A_TIME):
            some = values[first : first + _AT_A_TIME]
            own = np.arange(first, first + len(some))
            low = np.searchsorted(others, some - 1j * reach)
            high = np.searchsorted(others, some + 1j * reach, "right")
            counts = (high - low).clip(max=most)
            crowded |= bool((counts < high - low).any())
            # In a crowd, a row looks at those that stand as far into theirs as it does.
            rank = own - np.searchsorted(values, some - 1j * reach)
            starts = (low + rank - most // 2).clip(low, high - counts)
            places = np.arange(counts.sum()) + np.repeat(starts - counts.cumsum() + counts, counts)
            pairs = Pairs(new[own.repeat(counts)], old[places])
            for column in equal:
                pairs = pairs.where(self.new[column][pairs.new] == self.old[column][pairs.old])
            found.append(pairs.where(fits(*pairs)) if fits else pairs)
        return together(*found), crowded

    def _chosen(self, candidates: Pairs) -> Pairs:
        new, old = candidates
        alone = (np.bincount(new)[new] == 1) & (np.bincount(old)[old] == 1)
        new, old = rivals = candidates.where(~alone)
        days, hours = (abs(self.new[key][new] - self.old[key][old]) for key in ("day", "hours"))
        nearest_first = rivals.where(np.lexsort((hours, days)))
        return together(candidates.where(alone), _most_pairs(nearest_first))
