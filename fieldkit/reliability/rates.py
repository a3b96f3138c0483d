"""Failure rates from counts and hours: the gamma posterior, and the exact Poisson limits.

Rates here are per hour. scipy loads only for an interval, so that planning goes without it.
"""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from fieldkit.catalog import Catalog

MILLION = 1e6


def gamma_quantile(shape: float, chance: float) -> float:
    from scipy.special import gammaincinv

    return float(gammaincinv(shape, chance)) if shape else 0.0


@dataclass(frozen=True)
class Gamma:
    """What is known of a rate: as much as `shape` failures in `hours` would tell."""

    shape: float
    hours: float

    @property
    def mean(self) -> float:
        return self.shape / self.hours

    def after(self, failures: float, hours: float) -> "Gamma":
        return Gamma(self.shape + failures, self.hours + hours)

    def quantile(self, chance: float) -> float:
        return gamma_quantile(self.shape, chance) / self.hours

    def interval(self, confidence: float) -> tuple[float, float]:
        """With equal tails."""
        return self.quantile((1 - confidence) / 2), self.quantile((1 + confidence) / 2)


def exact_limits(failures: float, hours: float, confidence: float) -> tuple[float, float]:
    """The two-sided chi-square limits of failures / hours."""
    tail = (1 - confidence) / 2
    return gamma_quantile(failures, tail) / hours, gamma_quantile(failures + 1, 1 - tail) / hours


def prior_weight(catalog: Catalog, subsystem: str) -> float:
    """How many observed failures the catalog's rate for a subsystem is worth."""
    return catalog.subsystem[subsystem].prior_failures or catalog.prior_failures


def posteriors(
    catalog: Catalog, failures: Mapping[str, float], hours: Mapping[str, float]
) -> dict[str, Gamma]:
    """Each subsystem's rate after the given history, with the catalog's as its prior.

    A rate of 0 says "never fails", and no count could move it. It stands until a failure refutes
    it; the prior is then the mean of the catalog's other rates, or the field alone if it has none.
    """
    typical = fmean([rate for rate in catalog.rates.values() if rate] or [0])
    result = {}
    for subsystem in catalog.subsystems:
        seen, watched = failures.get(subsystem.id, 0), hours[subsystem.id]
        weight = prior_weight(catalog, subsystem.id)
        if rate := catalog.rates[subsystem.id] or (typical if seen else 0):
            result[subsystem.id] = Gamma(weight, weight * MILLION / rate).after(seen, watched)
        else:
            result[subsystem.id] = Gamma(seen, max(watched, 1))
    return result


def posterior_rates(
    catalog: Catalog, failures: Mapping[str, float], hours: Mapping[str, float]
) -> dict[str, float]:
    """The posterior means per 10^6 hours; with no history, the catalog's rates to the last bit."""
    return {
        name: belief.mean * MILLION if hours[name] or failures.get(name) else catalog.rates[name]
        for name, belief in posteriors(catalog, failures, hours).items()
    }


def spares(rate: Gamma, unit_hours: float, confidence: float) -> int:
    """The fewest that meet the demand with this chance, by the negative binomial law."""
    from scipy.special import betainc

    if not rate.mean * unit_hours:
        return 0
    known = rate.hours / (rate.hours + unit_hours)

    def enough(count: int) -> bool:
        return bool(betainc(rate.shape, count + 1, known) >= confidence)

    return bisect_left(range(2**53), True, key=enough)
