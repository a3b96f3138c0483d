"""Stored rows that come again with a whole column rewritten: the serials, or the scale of hours.

Other units may fail alike, and a later failure may come at ten times the hours. So a match stands
only if chance would hardly give it. That is weighed in bits, each of which halves the chance.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fieldkit.importers.pairing import Mask, Pairing, Pairs, Test, together
from fieldkit.logbook.stored_rows import Places

Numbers = NDArray[np.float64]

ENOUGH = 20
"""Bits: one chance in a million."""
USUAL, SAME_DATE = 14, 4
"""The bits for a usual factor or a row whose serial is respelt, and for each date that agrees."""
WHOLE_SHARE = 0.8
"""A factor must fit so much of the remaining rows, and more of them than are unchanged."""

WHAT = ("subsystem", "renewed")
_SCALES = (6, 10, 24, 60, 100, 168, 1000, 3600, 10_000, 1e6)
_USUAL_FACTORS = (*_SCALES, *(1 / scale for scale in _SCALES))
_ROUND = (5, 10, 25, 50, 100, 250, 500, 1000, 5000, 10_000)
_SAMPLE = 500


def rarity(hours: Numbers, steps: NDArray[np.floating]) -> Numbers:
    """The bits in each figure: 1000 has none, 1200 has nearly four, and 1204.5 has eleven."""
    grain = steps.astype(float)
    for step in _ROUND:
        grain[(hours % step == 0) & (grain < step)] = step
    return np.asarray(np.log2((hours / grain).clip(min=1)))


def _sample(places: Places) -> Places:
    return places[:: len(places) // _SAMPLE + 1]


def _ways(count: int, chosen: int) -> float:
    """The bits that it costs to pick the rows that fit."""
    ways = math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)
    return ways / math.log(2)


def _tally(values: NDArray[np.integer], among: NDArray[np.integer]) -> NDArray[np.intp]:
    """For each value, how often the others have it."""
    return np.asarray(np.bincount(among, minlength=values.max(initial=0) + 1)[values])


class Rewrites:
    """Takes the rows that it finds out of `pairing`."""

    def __init__(
        self,
        pairing: Pairing,
        steps: Sequence[NDArray[np.float32]],
        same_hours: Test,
        same_day: Test,
        respelt: Callable[[Pairs], Mask],
        unchanged: int,
    ) -> None:
        """`unchanged` is the number of rows that the logbook has just as the log does."""
        self.unchanged = unchanged
        self.pairing, self.new, self.old = pairing, pairing.new, pairing.old
        self.new_steps, self.old_steps = steps
        self.reach = float(max(some.max() for some in steps)) * 1.001
        self.same_hours, self.same_day, self.respelt = same_hours, same_day, respelt

    def _same_time(self, new: Places, old: Places) -> Mask:
        return self.same_hours(new, old) & self.same_day(new, old)

    def _trial(self, free: Places, **columns: NDArray[np.number]) -> Pairing:
        """A pairing of some rows of the log, with other values in some columns."""
        trial = Pairing(self.new.copy() if columns else self.new, self.old)
        for name, values in columns.items():
            trial.new[name] = values
        trial.free_new[:] = False
        trial.free_new[free] = True
        return trial

    def _bits(self, pairs: Pairs, among: Mask, free: Places, *, by_unit: bool) -> Numbers:
        """Those of each pair, less what it costs to choose among the rows that it might have had.

        `by_unit` says that the unit of the one row was known from that of the other.
        """
        new, old = self.new[pairs.new], self.old[pairs.old]
        bits = np.minimum(
            rarity(new["hours"], self.new_steps[pairs.new]),
            rarity(old["hours"], self.old_steps[pairs.old]),
        )
        # Units that run together have much the same hours.
        bits += np.log2((np.ptp(self.old["hours"][among]) / (old["hours"] + 1)).clip(0.1, 1))
        dated = (new["day"] == old["day"]) & (new["day"] > 0) & (new["subsystem"] > 0)
        bits = np.where(new["per_day"] > 0, 0, bits.clip(min=0)) + SAME_DATE * dated
        bits[np.setdiff1d(np.arange(pairs.size), np.unique(new["hours"], True)[1])] = 0
        units, parts = self.old["unit"][among], self.old["subsystem"][among]
        of_part = _tally(old["subsystem"], parts)
        choices = (_tally(old["unit"], units) * of_part / len(units)).clip(min=1)
        if not by_unit:
            first = np.unique(new["unit"] + 1j * old["unit"], return_index=True)[1]
            choices[first] = of_part[first]
        return np.asarray(bits - np.log2(choices) - _ways(len(free), pairs.size) / pairs.size)

    def _renamed(self, among: Mask, free: Places, known: float) -> Pairs:
        long = min(len(free), among.sum()) > 4 * _SAMPLE
        if long and not self._renamed(among, _sample(free), known).size:
            return Pairs()  # a few rows rule out most long logs
        trial = self._trial(free)
        pairs = together(
            trial.search(among, (*WHAT, "day"), 0),
            trial.search(among, (*WHAT, "day"), self.reach, self.same_hours),
            trial.search(among, WHAT, self.reach, self._same_time),
        )
        units, old_units = self.new["unit"][pairs.new], self.old["unit"][pairs.old]
        _links, link, shared = np.unique(units + 1j * old_units, False, True, True)
        rows = _tally(units, self.new["unit"][free]), _tally(old_units, self.old["unit"][among])
        pairs = pairs.where((2 * shared[link] > np.minimum(*rows)) & (units != old_units))
        if not pairs.size:
            return pairs
        respelt = self.respelt(pairs.where(_sample(np.arange(pairs.size)))).mean() > 0.5
        bits = self._bits(pairs, among, free, by_unit=respelt).sum() * (respelt or pairs.size > 1)
        known += USUAL * respelt * min(pairs.size, 2)
        return pairs if max(bits, 0) + known >= ENOUGH else Pairs()

    def _factors(self, among: Mask, free: Places) -> Iterator[float]:
        """The usual ones, and the middle ratio of the units' first hours, and of their last."""
        yield from _USUAL_FACTORS
        size = max(self.new["unit"].max(), self.old["unit"].max()) + 1
        new, old = self.new, self.old
        both = (new["unit"][free], new["hours"][free]), (old["unit"][among], old["hours"][among])
        for extreme in (np.fmin, np.fmax):
            ends = np.full((2, size), np.nan)
            for end, (units, hours) in zip(ends, both, strict=True):
                extreme.at(end, units[hours > 0], hours[hours > 0])
            if len(ratios := np.sort((ends[0] / ends[1])[np.isfinite(ends.sum(axis=0))])):
                yield float(ratios[len(ratios) // 2])

    def _likeliest_factor(self, among: Mask, free: Places) -> float | None:
        stored = np.sort(self.old["unit"][among] + 1j * self.old["hours"][among])
        rows, steps = self.new[few := _sample(free)], self.new_steps[few]
        old_step = self.old_steps[among].min()

        def fitting(factor: float) -> int:
            wanted = rows["unit"] + 1j * rows["hours"] / factor
            slack = 0.501j * np.maximum(steps / factor, old_step)
            low, high = np.searchsorted(stored, [wanted - slack, wanted + slack])
            return len(np.unique(low[high > low]))

        best = max((f for f in self._factors(among, free) if abs(f - 1) > 0.05), key=fitting)
        return best if fitting(best) else None

    def _scaled(self, among: Mask, free: Places, known: float) -> Pairs:
        among = among & np.isin(self.old["unit"], self.new["unit"][free])
        if not among.any() or not (factor := self._likeliest_factor(among, free)):
            return Pairs()

        def fits(new: Places, old: Places) -> Mask:
            apart = abs(self.new["hours"][new] - factor * self.old["hours"][old])
            step = np.maximum(self.new_steps[new], factor * self.old_steps[old])
            return np.asarray((apart <= 0.501 * step) & self.same_day(new, old))

        trial = self._trial(free, hours=self.new["hours"] / factor)
        pairs = trial.search(among, ("unit", *WHAT), self.reach * max(1, 1 / factor), fits)
        if pairs.size < max(WHOLE_SHARE * min(len(free), among.sum()), self.unchanged + 1):
            return Pairs()
        bits = self._bits(pairs, among, free, by_unit=True)
        if factor in _USUAL_FACTORS:
            known += USUAL
        else:  # any one row gives some factor, and steady use gives readings one
            bits = np.sort(bits[self.new["subsystem"][pairs.new] > 0])[:-1]
        return pairs if max(bits.sum(), 0) + known >= ENOUGH else Pairs()

    def find(self, among: Mask, known: float = 0) -> Pairs:
        """`known` has the bits for whatever else says that the log repeats these rows."""
        found = []
        for search in (self._renamed, self._scaled):
            free, left = np.flatnonzero(self.pairing.free_new), among & self.pairing.free_old
            if len(free) and left.any():
                found.append(search(left, free, known))
                self.pairing.mark(found[-1], free=False)
        return together(*found)

    def following(self, found: Pairs, rows: Mask, among: Mask) -> Pairs:
        """Rows that tell nothing by themselves, of the units that were found renamed."""
        if not (found.size and rows.any()):
            return Pairs()
        former = np.full(self.new["unit"].max() + 1, -1)
        former[self.new["unit"][found.new]] = self.old["unit"][found.old]
        trial = self._trial(np.flatnonzero(rows), unit=former[self.new["unit"]])
        return trial.search(among, ("unit", *WHAT), self.reach, self._same_time)
