"""Every check's range of readings, cut into cells, so that a fault can give each cell a chance.

A judged check has one cell per outcome. A measured one has narrow cells within its limits, ever
wider ones outside, a few around zero, and one for an open circuit. What is known of a result is a
*code*: one cell, or else a word that covers several.
"""

import math
from collections.abc import Sequence

import numpy as np

from fieldkit.catalog import Check, Measure
from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES
from fieldkit.diagnosis.bits import Flags, Floats, Indices

WORDS = ("pass", "low", "high", "fail")
ANY_FAILURE = -1
"""In place of an outcome's position, where it is only known that the check fails."""

_PASSING_CELLS = 7
# From the middle of the limits, in half-widths.
_OUTSIDE = np.array([1.5, 2.2, 3.3, 5, 7.5, 12, 22, 50, 120])
# In parts of the healthy value. A dead stage, a leaking one and a weak one differ here.
_NEAR_ZERO = np.array([-0.25, -0.002, 0.002, 0.012, 0.06, 0.25])
# How a unit's reading scatters to the cells beside the one that a like unit gave.
_SCATTER = {0: 1.0, 1: 0.15, 2: 0.015}


def _centre(measure: Measure) -> tuple[float, float]:
    """The middle of the healthy readings, and their half-width."""
    low, high, nominal = measure.min, measure.max, measure.nominal
    if low is not None and high is not None:
        return (low + high) / 2, (high - low) / 2 or abs(low) / 100 or 1.0
    limit, inward = (high, -1) if low is None else (low, 1)
    if limit is None:
        return 0.0, 1000.0
    half = abs(limit - (limit if nominal is None else nominal)) or abs(limit) / 2 or 1.0
    return limit + inward * half, half


def _edges(measure: Measure) -> Floats:
    """A cell holds the values above one edge, up to and including the next."""
    middle, half = _centre(measure)
    inside = middle + half * np.linspace(-1, 1, _PASSING_CELLS + 1)
    if measure.min is not None:
        inside[0] = np.nextafter(measure.min, -math.inf)
    if measure.max is not None:
        inside[-1] = measure.max
    outside = middle + half * np.concatenate([-_OUTSIDE, _OUTSIDE])
    if abs(middle) > 1.34 * half:  # zero lies well outside the limits
        outside = np.append(outside[abs(outside) > 0.3 * abs(middle)], middle * _NEAR_ZERO)
    return np.unique(np.concatenate([inside, outside, [np.finfo(float).max]]))


class Scales:
    def __init__(self, checks: Sequence[Check]) -> None:
        self._checks = checks
        edges = [_edges(check.measure) if check.measure else np.zeros(0) for check in checks]
        sizes = [len(e) + 1 if c.measure else len(c.results) for c, e in zip(checks, edges)]  # noqa: B905
        self.width = width = max(sizes, default=2)
        self.measured = np.array([check.measure is not None for check in checks], bool)
        self._edges = np.full((len(checks), width), math.inf)
        self._real = np.arange(width) < np.array(sizes, int)[:, None]
        self.outcome = np.zeros((len(checks), width + len(WORDS)), np.int8)
        """Per check and code, the position of its outcome in the check's `results`."""
        self.outcome[:, width + 1 :] = ANY_FAILURE
        self.usual = self._real.astype(float)
        """How common each cell is beside others of its outcome, before anything is learned."""
        self.dragged = self.usual.copy()
        """The same for a supply that is dragged down."""
        for at, check in enumerate(checks):
            if check.measure:
                self._edges[at, : len(edges[at])] = edges[at]
                self._describe(at, check.measure, edges[at])
            else:
                self.outcome[at, : sizes[at]] = range(sizes[at])
        cells = self.outcome[:, :width]
        self.passing = self._real & (cells == 0)
        self.failing = self._real & (cells != 0)

    def _describe(self, at: int, measure: Measure, edges: Floats) -> None:
        results, size, (middle, half) = measure.results, len(edges), _centre(measure)
        opens = "pass" if measure.open or measure.max is None else "high"
        outcomes = [*map(measure.outcome, edges.tolist()), opens]
        self.outcome[at, : size + 1] = [results.index(outcome) for outcome in outcomes]
        for word in results:
            self.outcome[at, self.width + WORDS.index(word)] = results.index(word)

        lower = np.append(edges[0] - half, edges[:-1])
        values = (lower + np.append(edges[:-1], edges[-2] + half)) / 2
        usual = np.ones(size)
        if measure.min is not None and measure.max is not None:
            usual += (
                12
                * np.exp(-4 * ((values - middle) / half).clip(-9, 9) ** 2)
                * (self.outcome[at, :size] == 0)
            )
        dragged = usual.copy()
        if abs(middle) > half:
            usual[values / middle > 1] *= 0.7
            usual[values / middle < -0.002] *= 0.1  # the wrong polarity
            usual[(lower < 0) & (edges >= 0)] = 6  # dead
            dragged = usual * np.where(abs(values / middle - 0.5) < 0.51, 1, 0.1)
        can_open = 6 if measure.quantity in OPEN_CIRCUIT_QUANTITIES else 0.01
        self.usual[at, : size + 1] = [*usual, can_open]
        self.dragged[at, : size + 1] = [*dragged, 0.01]

    def cells(self, checks: Indices, values: Floats) -> Indices:
        """The cell of each value. For a relative check, give the difference."""
        found = np.zeros(len(values), np.intp)
        for check in np.flatnonzero(np.bincount(checks)):
            its = checks == check
            found[its] = self._edges[check].searchsorted(values[its])
        return found

    def word_code(self, check: int, word: str) -> int | None:
        """The code of an outcome's word, or None if the check has no such outcome."""
        results, outcomes = self._checks[check].results, self._checks[check].covered_by(word)
        if len(outcomes) != 1:
            return self.width + WORDS.index("fail") if outcomes else None
        if self.measured[check]:
            return self.width + WORDS.index(outcomes[0])
        return results.index(outcomes[0])

    def covered(self, check: int) -> Floats:
        """Per code of a check, 1 for each cell that it covers."""
        cells, words = self.outcome[check, : self.width], self.outcome[check, self.width :, None]
        by_word = np.where(words == ANY_FAILURE, cells != 0, cells == words)
        covered: Floats = np.vstack([np.eye(self.width), by_word]) * self._real[check]
        return covered

    def scatter(self, check: int, usual: Floats) -> Floats:
        """Per code that one unit gave, the chances of the cells for a like unit."""
        spread = self.covered(check) * usual
        if self.measured[check]:
            numbers = int(self._real[check].sum()) - 1  # an open circuit has no neighbours
            near = sum(_SCATTER[abs(k)] * np.eye(numbers, k=k) for k in range(-2, 3))
            spread[:numbers, :numbers] = near
        return normalised(spread)


def excludes(one: Indices, other: Indices) -> Flags:
    """Whether two outcomes, given by their positions, exclude each other."""
    differ: Flags = ((one == 0) != (other == 0)) | ((one > 0) & (other > 0) & (one != other))
    return differ


def normalised(weights: Floats) -> Floats:
    """The weights scaled to add up to 1 along the last axis. Rows of zeros stay zeros."""
    chances: Floats = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
    return chances
