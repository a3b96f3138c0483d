"""Failure rates from counts and hours: the gamma posterior, and the exact Poisson limits.

Rates here are per hour. scipy loads only for an interval, so that planning goes without it.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.reliability.pools import pools, prior_weight, shares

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


def sum_limits(counts: Iterable[tuple[float, float]], confidence: float) -> tuple[float, float]:
    """Limits on a sum of failures / hours. They are exact if the hours are equal."""
    some = [(failures, 1 / hours) for failures, hours in counts]
    total, variance = (sum(n * weight**power for n, weight in some) for power in (1, 2))
    # The sum is taken for a count of equal steps that has the same mean and variance.
    step = variance / total if total else min(weight for _n, weight in some)
    return exact_limits(total / step, 1 / step, confidence)


def ratio_limits(
    after: tuple[float, float], before: tuple[float, float], confidence: float
) -> tuple[float, float | None]:
    """Exact limits on the ratio of two rates, each given as failures and hours."""
    from scipy.special import betaincinv

    (later, earlier), tail = (after[0], before[0]), (1 - confidence) / 2
    low = float(betaincinv(later, earlier + 1, tail)) if later else 0.0
    high = float(betaincinv(later + 1, earlier, 1 - tail)) if earlier else 1.0
    odds = before[1] / after[1]
    return odds * low / (1 - low), odds * high / (1 - high) if high < 1 else None


# How far one subsystem's rate in a group may differ from that of the others, in failures' worth.
GROUP_WEIGHT = 4


def borrowed(
    fleet: Mapping[str, Gamma], failures: Mapping[str, float], hours: Mapping[str, float]
) -> dict[str, Gamma]:
    """The rates of a group of units. Each prior is the fleet's rate, times how much more or less
    often the group's other subsystems fail.
    """
    expected = {name: belief.mean * hours[name] for name, belief in fleet.items()}
    all_seen, all_expected, result = sum(failures.values()), sum(expected.values()), {}
    for name, belief in fleet.items():
        level = Gamma(0.5, 0.5).after(all_seen - failures[name], all_expected - expected[name])
        if belief.shape:
            # The squared coefficients of variation of three independent factors combine so.
            spread = (1 + 1 / GROUP_WEIGHT) * (1 + 1 / belief.shape) * (1 + 1 / level.shape) - 1
            belief = Gamma(1 / spread, 1 / spread / (belief.mean * level.mean))
        result[name] = belief.after(failures[name], hours[name])
    return result


class Unmetered(NamedTuple):
    """Failures that came in an unknown number of hours. Both are by subsystem."""

    failures: Mapping[str, float]
    exposed: Mapping[str, float]
    """In proportion to how many of those hours it was there for."""


def _unknown_hours(beliefs: Mapping[str, Gamma], unmetered: Unmetered, total: float) -> float:
    """The multiple of `exposed` hours with which the failures leave the means summing to `total`.

    The sum is convex and falls with the hours, so Newton's method climbs to the answer from 0.
    """
    multiple = 0.0
    for _step in range(2000):
        excess, slope = -total, 0.0
        for name, belief in beliefs.items():
            after = belief.after(unmetered.failures[name], multiple * unmetered.exposed[name])
            excess += after.mean
            slope += after.mean / after.hours * unmetered.exposed[name]
        if excess <= 1e-14 * total or not slope:
            break
        multiple += excess / slope
    return multiple


def _squared_cv_of_sum(beliefs: Mapping[str, Gamma]) -> float:
    total = sum(belief.mean for belief in beliefs.values())
    return sum((each.mean / total) ** 2 / each.shape for each in beliefs.values() if each.shape)


def _shared_out(
    metered: Mapping[str, Gamma], priors: Mapping[str, Gamma], unmetered: Unmetered
) -> dict[str, Gamma]:
    """The rates that unmetered failures change. Their sum stays that of the `metered` ones.

    A rate is the sum times a share, and these failures tell only of the share. So each gamma is
    widened by the certainty that the unknown hours would otherwise have added to the sum.
    """
    before = {name: belief for name, belief in metered.items() if unmetered.exposed[name]}
    if not (total := sum(belief.mean for belief in before.values())):
        return {}
    priors = {name: priors[name] for name in before}
    multiple = _unknown_hours(priors, unmetered, total)
    after = {
        name: belief.after(unmetered.failures[name], multiple * unmetered.exposed[name])
        for name, belief in priors.items()
    }
    widening = max((1 + _squared_cv_of_sum(before)) / (1 + _squared_cv_of_sum(after)), 1)
    # The new shape is 1 / cv², where 1 + cv² has grown by that factor.
    return {
        name: Gamma(belief.shape / factor, belief.hours / factor)
        for name, belief in after.items()
        for factor in [widening + belief.shape * (widening - 1)]
    }


class Pooled(NamedTuple):
    """What is known of the rate of one or more like subsystems."""

    total: Gamma
    shares: dict[str, float]
    worth: float = 0
    """How many failures the shares are worth."""

    def of(self, name: str) -> Gamma:
        """The gamma with the mean and the variance of a position's rate."""
        if (share := self.shares[name]) == 1:
            return self.total
        spread = (1 + 1 / self.total.shape) * (1 + (1 / share - 1) / (self.worth + 1)) - 1
        return Gamma(1 / spread, 1 / spread / (self.total.mean * share))


def pooled_posteriors(
    catalog: Catalog,
    failures: Mapping[str, float],
    hours: Mapping[str, float],
    unmetered: Unmetered | None = None,
) -> list[Pooled]:
    """The rate of each pool after the given history, with the catalog's as its prior.

    A rate of 0 says "never fails", and no count could move it. It stands until a failure refutes
    it; the prior is then the mean of the catalog's other rates, or the field alone if it has none.
    """
    typical = fmean([rate for rate in catalog.rates.values() if rate] or [0])
    members = {pool[0]: pool for pool in pools(catalog)}
    besides = unmetered.failures if unmetered else {}

    def summed(values: Mapping[str, float], pool: str) -> float:
        return sum(values.get(name, 0) for name in members[pool])

    def belief(pool: str, split: Mapping[str, float], refuted: float = 0) -> Gamma:
        seen, weight = summed(failures, pool), prior_weight(catalog, pool)
        watched = sum(share * hours[name] for name, share in split.items())
        if rate := summed(catalog.rates, pool) or (typical if seen or refuted else 0):
            prior = Gamma(weight, weight * MILLION / rate)
            # Corrections to several positions must not take out more than the prior holds.
            return (
                prior.after(seen, watched)
                if min(weight + seen, prior.hours + watched) > 0
                else prior
            )
        return Gamma(seen, max(watched, 1))

    def divided(pool: str) -> tuple[dict[str, float], float]:
        if len(names := members[pool]) == 1:
            return {pool: 1}, 0
        rates, total = [catalog.rates[name] for name in names], summed(catalog.rates, pool)
        rough = belief(pool, {name: catalog.rates[name] / total for name in names}).mean
        seen = [failures.get(name, 0) + besides.get(name, 0) for name in names]
        expected = [rough * hours[name] for name in names]
        split, worth = shares(rates, prior_weight(catalog, pool), seen, expected)
        return dict(zip(names, split, strict=True)), worth

    splits = {pool: divided(pool) for pool in members}
    totals = {pool: belief(pool, split) for pool, (split, _worth) in splits.items()}
    if unmetered is not None:
        counts = {pool: summed(besides, pool) for pool in members}
        exposed = {pool: max(unmetered.exposed[name] for name in members[pool]) for pool in members}
        priors = {pool: belief(pool, splits[pool][0], counts[pool]) for pool in members}
        totals |= _shared_out(totals, priors, Unmetered(counts, exposed))
    return [Pooled(totals[pool], *splits[pool]) for pool in members]


def posteriors(
    catalog: Catalog,
    failures: Mapping[str, float],
    hours: Mapping[str, float],
    unmetered: Unmetered | None = None,
) -> dict[str, Gamma]:
    """Each subsystem's rate after the given history."""
    found = pooled_posteriors(catalog, failures, hours, unmetered)
    beliefs = {name: pool.of(name) for pool in found for name in pool.shares}
    return {name: beliefs[name] for name in catalog.subsystem}


def posterior_rates(
    catalog: Catalog,
    failures: Mapping[str, float],
    hours: Mapping[str, float],
    unmetered: Unmetered | None = None,
) -> dict[str, float]:
    """The posterior means per 10^6 hours; with no history, the catalog's rates to the last bit."""
    history = failures, hours, unmetered.exposed if unmetered else {}
    return catalog.rates | {
        name: pool.of(name).mean * MILLION
        for pool in pooled_posteriors(catalog, failures, hours, unmetered)
        if any(each.get(name) for each in history for name in pool.shares)
        for name in pool.shares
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
