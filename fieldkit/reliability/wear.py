"""The wear of a defining parameter, and its drift as a Wiener process."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from fieldkit.catalog import Measure
from fieldkit.i18n import N_

Condition = Literal["good", "service", "failed"]

CONDITIONS = {"good": N_("good"), "service": N_("service now"), "failed": N_("failed")}
# The level of a subsystem whose catalog gives none; the method finds the best to be near it.
USUAL_LEVEL = 0.5


def wear(measure: Measure, value: float | None) -> float | None:
    """How far a value has gone from nominal towards the limit on its side: 1 at that limit.

    Towards a side with no limit there is no wear. None is beyond measure, and failed: an open
    circuit where a value was due, or a value past a limit that equals the nominal.
    """
    if value is None:
        return 0.0 if measure.judge(None) == "pass" else None
    nominal = measure.nominal or 0.0
    limit = measure.max if value > nominal else measure.min
    if limit is None or value == nominal:
        return 0.0
    if limit == nominal:
        return None
    # Rounded, so that a reading exactly at the level is not let off by binary fractions.
    return round(min((value - nominal) / (limit - nominal), 1e12), 9)


def condition(worn: float | None, level: float) -> Condition:
    return "failed" if worn is None or worn >= 1 else "service" if worn >= level else "good"


def value_at(measure: Measure, worn: float, *, rising: bool) -> float | None:
    """The value that has this wear on one side of nominal; None if that side has no limit."""
    nominal, limit = measure.nominal or 0.0, measure.max if rising else measure.min
    return None if limit is None else nominal + worn * (limit - nominal)


FARTHEST_HOURS = 1e7


@dataclass(frozen=True)
class Drift:
    """Maximum-likelihood estimates: in t hours the value moves by rate·t ± sigma·√t."""

    rate: float
    sigma: float
    steps: int
    """The changes between readings that were seen."""
    hours: float
    """The time that they cover."""

    def hours_to(self, distance: float) -> float | None:
        """The mean hours to move by a signed distance; None if the drift does not lead there."""
        leads = distance * self.rate > 0 and distance / self.rate < FARTHEST_HOURS
        return distance / self.rate if leads else None

    def passage(self, distance: float, confidence: float) -> tuple[float | None, float | None]:
        """The prediction interval of the hours until it has first moved by a signed distance.

        It allows for the errors of both estimates, which with few readings outweigh the noise
        itself. None is beyond any service life, or unknown because one step shows no scatter.
        """
        if self.steps < 2:
            return None, None
        if self.sigma <= 1e-9 * abs(self.rate) * math.sqrt(self.hours):
            return self.hours_to(distance), self.hours_to(distance)
        tail = (1 - confidence) / 2
        return self._quantile(distance, tail), self._quantile(distance, 1 - tail)

    def _quantile(self, distance: float, share: float) -> float | None:
        import numpy as np
        from scipy.special import chdtri, log_ndtr, ndtr

        # The first-passage law with a normal drift (Peng and Tseng), averaged over equally
        # likely values of the variance.
        points = (np.arange(200) + 0.5) / 200
        variance = self.sigma**2 * self.steps / chdtri(self.steps - 1, points)
        rate, distance = (self.rate, distance) if distance > 0 else (-self.rate, -distance)
        lead = distance / self.hours

        def reached(hours: float) -> float:
            spread = np.sqrt(variance * hours * (1 + hours / self.hours))
            mirrored = log_ndtr(-((rate + 2 * lead) * hours + distance) / spread)
            returned = np.exp(np.minimum(2 * distance * (rate + lead) / variance + mirrored, 0))
            return float(np.mean(ndtr((rate * hours - distance) / spread) + returned))

        low, high = 1e-3, FARTHEST_HOURS
        if reached(high) < share:
            return None
        for _halving in range(30):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if reached(middle) < share else (low, middle)
        return high


def fit_drift(paths: Iterable[Sequence[tuple[float, float]]]) -> Drift | None:
    """One drift for paths of (hours, value); None until a path has readings at two times.

    Of readings at the same hour, the last counts.
    """
    steps = [
        (later[0] - earlier[0], later[1] - earlier[1])
        for path in paths
        for earlier, later in pairwise(sorted(dict(path).items()))
    ]
    if not steps:
        return None
    hours = sum(span for span, _change in steps)
    rate = sum(change for _span, change in steps) / hours
    variance = sum((change - rate * span) ** 2 / span for span, change in steps) / len(steps)
    return Drift(rate, math.sqrt(variance), len(steps), hours)
