"""Wear that may speed up or slow down: which curves of age fit the readings, and where they lead.

The value follows a curve of age, with random scatter. Each curve is tried with each kind of
scatter, and each such model is weighed by Bayes's rule. Its rate and the size of its scatter are
integrated out, so what it foretells has Student's distribution.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from fieldkit.reliability.laws import Array
from fieldkit.reliability.wear import FARTHEST_HOURS, fit_drift

Curvature = Literal["steady", "speeds-up", "slows-down"]
Path = Sequence[tuple[float, float]]
"""The readings of one life: the hours since the part was new, and the value."""
Step = tuple[float, float, float]
"""The ages at two readings, and the change between them."""

LEAST_STEPS = 3
"""Fewer changes between readings fit some curve exactly, and so can test nothing."""
SURE = 0.9
"""Wear is called curved when its bending one way has this chance."""
STEADY_PRIOR = 0.3
FINEST = 0.002
"""No scatter is taken to be less than this share of the whole change. The curves lie that close."""
TAIL_SHARE = 0.5
"""Bayes's interval holds on average over the curves. Cutting its tails by this makes it hold for
each usual curve alone, as measured on simulated parts."""
MOST_LIVES = 200
"""A fleet's curve is chosen on so many of its lives, evenly spread."""
_DRAWN = 150  # models that stand for them all in a forecast

# The curves. Exponentials go by their growth over the readings. Running-in, which steady wear
# follows, goes by its size and its length against that wear.
_POWERS = np.concatenate([[1], np.geomspace(0.25, 5, 130)])
_GROWTHS = np.linspace(0.1, 6, 80)
_RUN_IN, _RUN_IN_AGE = np.reshape(
    np.meshgrid(np.geomspace(0.2, 3, 8), np.geomspace(0.04, 0.4, 6)), (2, -1)
)
_BENDS = np.concatenate([np.sign(_POWERS - 1), np.ones_like(_GROWTHS), -np.ones_like(_RUN_IN)])
_PRIOR = np.where(_BENDS == 0, STEADY_PRIOR, (1 - STEADY_PRIOR) / (len(_BENDS) - 1))
# The kinds of scatter, as shares of a mean step's variance: a random walk in hours, a random walk
# that keeps pace with the wear, and the error of each reading.
_BY_HOURS, _BY_WEAR, _BY_READING = np.array(
    [(1, 0, 0), (0, 1, 0), (0.5, 0, 0.25), (0, 0.5, 0.25), (0.1, 0, 0.45), (0.001, 0, 0.5)]
).T[:, :, None]


def _steps(path: Path) -> list[Step]:
    """Of readings at the same hour, the last counts."""
    return [(a[0], b[0], b[1] - a[1]) for a, b in pairwise(sorted(dict(path).items()))]


class _Sums(NamedTuple):
    """Of least squares between a curve (x) and the readings (y). Rows are kinds of scatter."""

    xx: Array
    xy: Array
    yy: Array
    log_variance: Array
    rise: Array

    @property
    def residual(self) -> Array:
        return np.maximum(self.yy - self.xy**2 / self.xx, 0)

    @property
    def log_spread(self) -> Array:
        """What the likelihood loses to the scatter's form, and to fitting the whole change."""
        return np.asarray(self.log_variance + np.log(self.xx / self.rise**2))


class _Error(NamedTuple):
    """The error of a life's last reading is expected to be y - rate·x, with this variance."""

    x: Array
    y: Array
    variance: Array


class _Curves:
    """All the curves, on the scale of some steps."""

    def __init__(self, steps: Sequence[Step]) -> None:
        ages = np.array(steps)[:, :2]
        self._youngest, self._oldest = ages.min(), ages.max()
        self._mean_rise = np.diff(self._heights(ages), axis=1).mean(axis=(0, 1))
        self.mean_hours = float(np.diff(ages).mean())

    def _heights(self, ages: Array) -> Array:
        growth = _GROWTHS * (ages[..., None] - self._oldest) / (self._oldest - self._youngest)
        share = ages[..., None] / self._oldest
        running_in = share - _RUN_IN * np.expm1(-share / _RUN_IN_AGE)
        return np.concatenate([share**_POWERS, np.exp(growth.clip(None, 100)), running_in], axis=-1)

    def rise(self, age: float, later: float | Array) -> Array:
        """How far each curve rises between two ages, in its mean steps."""
        rise = self._heights(np.asarray(later)) - self._heights(np.asarray(age))
        return np.asarray(np.maximum(rise / self._mean_rise, 1e-12))

    def compare(self, life: Sequence[Step]) -> tuple[_Sums, _Error]:
        xx = xy = yy = logs = total = x = y = carried = np.zeros((len(_BY_HOURS), len(_PRIOR)))
        # Two steps share the error of the reading between them, which is carried forward.
        for age, later, change in life:
            rise = self.rise(age, later)
            walk = _BY_HOURS * (later - age) / self.mean_hours + _BY_WEAR * rise
            variance = walk + _BY_READING * (2 - carried)
            x, y = rise + carried * x, change + carried * y
            xx, xy, yy = xx + x * x / variance, xy + x * y / variance, yy + y * y / variance
            logs, total, carried = logs + np.log(variance), total + rise, _BY_READING / variance
        error = _Error(carried * x, carried * y, _BY_READING * (1 - carried))
        return _Sums(xx, xy, yy, logs, total), error


def _weigh(groups: Sequence[_Sums], lives: Sequence[Sequence[Step]]) -> tuple[Array, Array]:
    """Each model's chance, and the variance of its scatter. Each group has a rate of its own."""
    changes = [abs(change) for life in lives for _age, _later, change in life]
    freedom, finest = len(changes) - len(groups), FINEST * sum(changes) / len(lives)
    variance = np.sum([group.residual for group in groups], axis=0) / freedom + finest**2
    spread = np.sum([group.log_spread for group in groups], axis=0)
    logs = np.log(_PRIOR) - (spread + freedom * np.log(variance)) / 2
    weights = np.exp(logs - logs.max())
    return weights / weights.sum(), variance


def _curvature(weights: Array) -> Curvature:
    faster, slower = (weights[:, way == _BENDS].sum() for way in (1, -1))
    return "speeds-up" if faster >= SURE else "slows-down" if slower >= SURE else "steady"


def _moving(lives: Sequence[Sequence[Step]]) -> bool:
    return any(abs(change) > 1e-100 for life in lives for _age, _later, change in life)


class Passage(NamedTuple):
    """Hours until a level is reached, with their interval. None is not in sight, or not known."""

    hours: float | None
    low: float | None
    high: float | None


class _Models:
    """The weighed models of one part's lives, going on from an age in the last of them."""

    def __init__(self, lives: Sequence[Sequence[Step]], age: float) -> None:
        steps = [step for life in lives for step in life]
        self._curves, self._age, self._freedom = _Curves(steps), age, len(steps) - 1
        each, errors = zip(*(self._curves.compare(life) for life in lives if life), strict=True)
        sums = _Sums(*np.sum(each, axis=0))
        weights, variance = _weigh([sums], [life for life in lives if life])
        self.curvature = _curvature(weights)
        drawn = np.searchsorted(weights.cumsum(), (np.arange(_DRAWN) + 0.5) / _DRAWN)
        kept, counts = np.unique(drawn, return_counts=True)
        self._scatter, self._curve = at = np.unravel_index(kept, weights.shape)
        self._weights, self._variance = counts / _DRAWN, variance[at]
        self._rate, self._xx = (sums.xy / sums.xx)[at], sums.xx[at]
        unread = _Error(0 * variance, 0 * variance, 0 * variance + _BY_READING)
        self._error = _Error(*(part[at] for part in (errors[-1] if lives[-1] else unread)))

    def _beyond(self, distance: float, hours: Array) -> Array:
        """The chance that the value has moved past a signed distance, after each of the hours."""
        from scipy.special import stdtr

        rise = self._curves.rise(self._age, self._age + hours)[:, self._curve]
        lever = rise + self._error.x
        walk = _BY_HOURS[self._scatter, 0] * hours[:, None] / self._curves.mean_hours
        walk += _BY_WEAR[self._scatter, 0] * rise
        spread = np.sqrt(self._variance * (lever**2 / self._xx + walk + self._error.variance))
        past = (self._rate * lever - self._error.y - distance) * math.copysign(1, distance)
        return np.asarray(stdtr(self._freedom, past / spread) @ self._weights)

    def passage(self, distance: float, confidence: float) -> Passage:
        wide = np.geomspace(1e-3, FARTHEST_HOURS, 24)
        reached = self._beyond(distance, wide)

        def quantile(share: float) -> float | None:
            hours, chances = wide, reached
            if chances.max() < share:
                return None
            for _round in range(3):
                first = max(int(np.argmax(chances >= share)), 1)
                hours = np.linspace(hours[first - 1], hours[first], 7)
                chances = self._beyond(distance, hours)
            return float(np.interp(share, np.maximum.accumulate(chances), hours))

        tail = TAIL_SHARE * (1 - confidence) / 2
        return Passage(*map(quantile, (0.5, tail, 1 - tail)))


def soonest(hours: Iterable[float | None]) -> float | None:
    return min((each for each in hours if each is not None), default=None)


class WearFit:
    """The wear of one subsystem in one unit. The last path is its present life, even if empty."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.drift = fit_drift(paths)
        lives, age = [*map(_steps, paths)], max((age for age, _value in paths[-1]), default=0.0)
        enough = sum(map(len, lives)) >= LEAST_STEPS
        self._models = _Models(lives, age) if enough and _moving(lives) else None
        self.curvature: Curvature | None = "steady" if enough else None
        """None until there are enough readings to test it."""
        if self._models:
            self.curvature = self._models.curvature

    def passage(self, distance: float, confidence: float) -> Passage:
        """Until the value has moved by a signed distance from its last reading, or from new."""
        if self.drift is None:
            return Passage(None, None, None)
        if self._models is None:
            return Passage(self.drift.hours_to(distance), *self.drift.passage(distance, confidence))
        curved = self._models.passage(distance, confidence)
        if self.curvature != "steady":
            return curved
        # A curve that was not proven may still be there, so the interval holds both forecasts.
        low, high = self.drift.passage(distance, confidence)
        high = None if high is None or curved.high is None else max(high, curved.high)
        return Passage(self.drift.hours_to(distance), soonest([low, curved.low]), high)


def fleet_curve(paths: Sequence[Path], distance: float) -> tuple[Curvature | None, float | None]:
    """How many parts' wear bends, and the hours in which a new one moves by a signed distance.

    Each life has its own rate in the test. Otherwise the slow parts, which alone reach a great age,
    would make steady wear seem to slow down.
    """
    drift, lives = fit_drift(paths), [*map(_steps, paths)]
    steady = drift.hours_to(distance) if drift else None
    longer = [life for life in lives if len(life) > 1]
    tested = longer[:: 1 + len(longer) // MOST_LIVES]
    if sum(map(len, tested)) - len(tested) < LEAST_STEPS - 1 or not _moving(tested):
        return None, steady
    curves = _Curves([step for life in tested for step in life])
    weights, _variance = _weigh([curves.compare(life)[0] for life in tested], tested)
    if (curvature := _curvature(weights)) == "steady" or steady is None:
        return curvature, steady
    best, whole = weights.sum(axis=0).argmax(), [life for life in lives if life]
    risen = sum(curves.rise(life[0][0], life[-1][1])[best] for life in whole)
    rate = sum(change for life in whole for _age, _later, change in life) / risen
    ages = np.geomspace(1e-3, FARTHEST_HOURS, 2000)
    hours = float(np.interp(distance / rate, curves.rise(0, ages)[:, best], ages, right=math.inf))
    return curvature, hours if hours < math.inf else None
