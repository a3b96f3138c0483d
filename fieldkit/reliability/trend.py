"""Whether failures come faster as units age: Laplace's test, the power law, and the mean count."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from fieldkit.i18n import _
from fieldkit.reliability.history import Events, History
from fieldkit.reliability.life_fits import Floats, NoFit
from fieldkit.reliability.rates import gamma_quantile

MIN_FAILURES = 3
BETA_RANGE = (0.01, 100.0)


@dataclass(frozen=True)
class Laplace:
    statistic: float
    """Above 0 if failures grow more frequent."""
    p: float
    """Two-sided."""
    failures: int
    """Those that neither opened nor closed their unit's record."""


@dataclass(frozen=True)
class PowerLaw:
    """A unit's expected failures by age t are (t / scale) ** beta."""

    beta: float
    scale: float
    beta_limits: tuple[float, float]
    beta_unbiased: float | None
    """Known only for one unit, watched from new."""
    rate_at_end: float
    """Per hour, at the age of the oldest unit."""


def laplace(history: History, failures: Events) -> Laplace:
    """Laplace's test. The units' sums and variances are added, so they need not share a rate."""
    inner = history.inside(failures.where(~history.closing(failures)))
    if not len(inner.hours):
        raise NoFit(_("No failure lies between a unit's first and last readings."))
    starts, ends = history.starts[inner.units], history.ends[inner.units]
    spread = math.sqrt(((ends - starts) ** 2).sum() / 12)
    statistic = float((inner.hours - (starts + ends) / 2).sum() / spread)
    return Laplace(statistic, math.erfc(abs(statistic) / math.sqrt(2)), len(inner.hours))


def power_law(history: History, failures: Events, confidence: float = 0.9) -> PowerLaw:
    """Crow-AMSAA: one law for the fleet, by maximum likelihood."""
    from scipy.optimize import brentq

    failures = history.inside(failures)
    if (count := len(failures.hours)) < 2:
        raise NoFit(_("One failure shows no trend."))
    watched = history.ends > history.starts
    oldest, starts = history.ends[watched].max(), history.starts[watched]
    edges = np.concatenate([history.ends[watched], starts[starts > 0]])
    signs = np.where(np.arange(len(edges)) < len(starts), 1.0, -1.0)
    logs, mean_log = np.log(edges / oldest), np.log(failures.hours / oldest).mean()

    def moment(beta: float, power: int) -> float:
        return float((signs * np.exp(beta * logs)) @ logs**power)

    def score(beta: float) -> float:
        return float(1 / beta + mean_log - moment(beta, 1) / moment(beta, 0))

    if min(moment(beta, 0) for beta in BETA_RANGE) <= 0 or not score(BETA_RANGE[0]) > 0 > score(
        BETA_RANGE[1]
    ):
        raise NoFit(_("The failures crowd at one end of the record, where no power law fits."))
    beta, tail = float(brentq(score, *BETA_RANGE, xtol=1e-13)), (1 - confidence) / 2
    exposure, unbiased = moment(beta, 0), None
    if len(edges) == 1:
        free = count - int(history.closing(failures).sum())
        low, high = (beta * gamma_quantile(free, chance) / count for chance in (tail, 1 - tail))
        unbiased = beta * (free - 1) / count or None
    else:
        curvature = 1 + beta**2 * (moment(beta, 2) / exposure - (moment(beta, 1) / exposure) ** 2)
        width = NormalDist().inv_cdf(1 - tail) / math.sqrt(count * max(curvature, 1e-3))
        low, high = beta * math.exp(-width), beta * math.exp(width)
    scale = oldest * math.exp(min(math.log(exposure / count) / beta, 600))
    return PowerLaw(
        beta, float(scale), (low, high), unbiased, float(beta * count / exposure / oldest)
    )


def mean_cumulative(history: History, failures: Events) -> tuple[Floats, Floats]:
    """Nelson's estimate: each age at which a failure came, and the failures per unit by then."""
    counted = (failures.hours > history.starts[failures.units]) | (failures.hours == 0)
    ages, counts = np.unique(failures.hours[counted], return_counts=True)
    begun = np.searchsorted(np.sort(history.starts), np.maximum(ages, 1e-9))
    at_risk = begun - np.searchsorted(np.sort(history.ends), ages)
    return ages, np.cumsum(counts / np.maximum(at_risk, 1))
