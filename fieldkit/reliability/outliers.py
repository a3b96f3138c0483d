"""Whether a fleet's units share one rate, and which of them fail more than the rest."""

import math
from dataclasses import dataclass

import numpy as np

from fieldkit.reliability.history import Events, History
from fieldkit.reliability.life_fits import Floats
from fieldkit.reliability.rates import Gamma

MAX_SHAPE = 1e4


@dataclass(frozen=True)
class Outlier:
    unit: str
    failures: int
    hours: float
    expected: float
    """The failures that the rest of the fleet has in as many hours."""
    p: float
    """The chance that so many fall to some unit by luck."""


@dataclass(frozen=True)
class Spread:
    """How the rate varies from unit to unit."""

    differ: bool
    pearson: float
    """The chi-square of equal rates, which has one degree of freedom fewer than there are units."""
    pearson_p: float
    rates: Gamma | None
    """The gamma law that the units' rates follow best; None if one rate fits as well."""


def _counts(history: History, failures: Events) -> tuple[Floats, Floats]:
    counts = np.bincount(history.inside(failures).units, minlength=len(history.serials))
    return counts.astype(float), history.ends - history.starts


def outliers(history: History, failures: Events, confidence: float = 0.9) -> list[Outlier]:
    """An exact binomial test of each unit's share, with Bonferroni's allowance for their number."""
    from scipy.special import betainc

    counts, hours = _counts(history, failures)
    total, whole, tests = counts.sum(), hours.sum(), np.count_nonzero(hours)
    if tests < 2:
        return []
    above = np.flatnonzero((counts * whole > total * hours) & (counts > 1))
    chances = tests * betainc(counts[above], total - counts[above] + 1, hours[above] / whole)
    found = [
        Outlier(
            history.serials[at],
            int(counts[at]),
            float(hours[at]),
            float((total - counts[at]) * hours[at] / (whole - hours[at])),
            float(chance),
        )
        for at, chance in zip(above, chances, strict=True)
        if chance < (1 - confidence) / 2
    ]
    return sorted(found, key=lambda outlier: (outlier.p, outlier.unit))


def spread(history: History, failures: Events, confidence: float = 0.9) -> Spread | None:
    """How the units' rates vary. A likelihood ratio tests a gamma law against a single rate."""
    from scipy.special import chdtrc, gammaln

    counts, hours = _counts(history, failures)
    counts, hours = counts[hours > 0], hours[hours > 0]
    if len(hours) < 2 or counts.sum() < 2:
        return None
    rate = counts.sum() / hours.sum()
    expected = rate * hours
    pearson = float(((counts - expected) ** 2 / expected).sum())
    result = (pearson, float(chdtrc(len(hours) - 1, pearson)))
    if ((counts - expected) ** 2).sum() <= counts.sum():
        return Spread(False, *result, None)
    from scipy.optimize import brentq, minimize_scalar

    some, times = np.unique(counts, return_counts=True)

    def level(shape: float) -> float:
        """The fleet's mean rate, over the pooled one, that suits this shape best."""

        def score(log: float) -> float:
            means = math.exp(log) * expected
            return float(((counts - means) / (shape + means)).sum())

        return math.exp(brentq(score, -50, 50, xtol=1e-10))

    def loss(log_shape: float) -> float:
        """How much less likely the counts are than under one rate, as a logarithm."""
        shape = math.exp(log_shape)
        mean = level(shape)
        mixed = times @ (gammaln(shape + some) - gammaln(shape)) + counts.sum() * math.log(
            mean / shape
        )
        return float((shape + counts) @ np.log1p(mean * expected / shape) - mixed - counts.sum())

    best = minimize_scalar(loss, bounds=(-8, math.log(MAX_SHAPE)), options={"xatol": 1e-5})
    if best.fun >= 0:
        return Spread(False, *result, None)
    shape = math.exp(best.x)
    # One rate is the edge of the gamma family, which halves the chi-square's tail.
    differ = bool(chdtrc(1, -2 * best.fun) / 2 < (1 - confidence) / 2)
    return Spread(differ, *result, Gamma(shape, float(shape / level(shape) / rate)))
