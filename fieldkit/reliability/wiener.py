"""A parameter's drift as a Wiener process, and the hours until it first reaches a value."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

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
