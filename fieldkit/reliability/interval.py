"""The age at which preventive work on one subsystem costs least, and the choice of strategy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.reliability.laws import Array, Law
from fieldkit.reliability.policy import check_price

CRITERIA = {
    "long-run": N_("Long-run cost per hour: mean cost over mean time"),
    "cycle": N_("Cycle cost per hour: the mean of cost over time in one cycle"),
}
# Per strategy: its title, and its prices at failure and of the preventive work.
STRATEGIES = {
    "replace": (N_("Replace at failure"), "replace", None),
    "restore": (N_("Restore at failure"), "restore", None),
    "replace-or-age": (N_("Replace at failure or at age"), "replace", "planned_replace"),
    "restore-or-age": (N_("Restore at failure or at age"), "restore", "planned_restore"),
    "replace-restore": (N_("Replace at failure, restore at age"), "replace", "planned_restore"),
}
# Preventive work that saves a smaller share than this does not pay.
LEAST_SAVING = 1e-4
# Where the law is in doubt, it is advised only if it pays with this chance.
SURE_ENOUGH = 2 / 3
_TAIL = 1e-14


@dataclass(frozen=True)
class WorkPrices:
    """The price of each kind of work. None means it cannot be done, or has no known price."""

    opening: float = 0
    replace: float | None = None
    restore: float | None = None
    planned_replace: float | None = None
    planned_restore: float | None = None

    def __post_init__(self) -> None:
        for price in vars(self).values():
            check_price(price or 0)


@dataclass(frozen=True)
class Optimum:
    age: float | None
    """None where preventive work never pays, or is no part of the strategy."""
    cost_per_hour: float | None
    """None where the criterion is infinite."""


@dataclass(frozen=True)
class Saving:
    """As a share of the cost of waiting for failures, over the laws that are possible."""

    mean: float
    low: float
    high: float
    chance: float
    """That it is above 0."""
    confidence: float


@dataclass(frozen=True)
class Comparison:
    law: Law
    prices: WorkPrices
    optima: dict[str, dict[str, Optimum]]
    """By criterion and strategy. Strategies that lack a price are left out."""
    saving: Saving | None = None
    """Of the best preventive work in the long run, where the law is in doubt."""
    from_field: bool = False
    withheld: bool = False
    """The history cannot show which strategy is the best."""

    @property
    def too_doubtful(self) -> bool:
        """Whether the preventive work that seems best is too likely not to pay."""
        return bool(self.saving and (self.saving.mean <= 0 or self.saving.chance < SURE_ENOUGH))

    def best(self, criterion: str) -> str | None:
        """The cheapest strategy, and of equals the simplest; None if the criterion is infinite."""
        costs = {
            name: optimum.cost_per_hour
            for name, optimum in self.optima[criterion].items()
            if optimum.cost_per_hour is not None and not (optimum.age and self.too_doubtful)
        }
        return None if self.withheld else min(costs, key=costs.__getitem__, default=None)


class AgeCosts:
    """Both criteria as functions of the age of preventive work, for any life law."""

    def __init__(self, law: Law) -> None:
        self.law = law
        wide = law.mean * np.geomspace(1e-150, 1e25, 4000)
        chance = law.cdf(wide)
        first, last = wide[chance < _TAIL][-1], wide[chance > 1 - _TAIL][0]
        self.ages = np.geomspace(first, last, 2000)
        # Below the first age, G(t) is a power of t, and the integrals are known.
        early = float(law.cdf(self.ages[:1])[0]) / first
        head = [[first], [early / (law.order - 1) if law.order > 1 else math.inf]]
        cells = self._integrals(self.ages[:-1], self.ages[1:])
        self._running = np.cumsum(np.hstack([head, cells]), axis=1)

    def _integrals(self, starts: Array, ends: Array) -> Array:
        """The integrals of 1 - G(t) and of G(t) / t^2 over each span, by Gauss's rule in log t."""
        nodes, weights = np.polynomial.legendre.leggauss(8)
        half = np.log(ends / starts) / 2
        hours = starts[:, None] * np.exp(half[:, None] * (nodes + 1))
        chance = self.law.cdf(hours)
        integrals: Array = np.stack([(1 - chance) * hours, chance / hours]) @ weights * half
        return integrals

    def cost(self, criterion: str, failure: float, planned: float, ages: Array) -> Array:
        """A criterion's value at each age of preventive work.

        `failure` and `planned` are the whole prices of a cycle that ends each way.
        """
        cell = np.maximum(np.searchsorted(self.ages, ages) - 1, 0)
        worked, early = self._running[:, cell] + self._integrals(self.ages[cell], ages)
        chance = self.law.cdf(ages)
        mean_price: Array = failure * chance + planned * (1 - chance)
        if criterion == "long-run":
            return np.asarray(mean_price / worked)
        # The integral of g(t) / t is taken by parts, so that no density is needed.
        return np.asarray(mean_price / ages + (failure * early if failure else 0))

    def optimum(self, criterion: str, failure: float, planned: float | None) -> Optimum:
        from scipy.optimize import minimize_scalar

        never = float(self.cost(criterion, failure, failure, self.ages[-1:])[0])
        if planned is None or planned >= failure or never == math.inf:
            return Optimum(None, never if never < math.inf else None)
        best = int(self.cost(criterion, failure, planned, self.ages).argmin())
        around = self.ages[max(best - 1, 0) : best + 2]
        found = minimize_scalar(
            lambda age: self.cost(criterion, failure, planned, np.array([age]))[0],
            bounds=(around[0], around[-1]),
            options={"xatol": around[0] * 1e-10},
        )
        if found.fun > never * (1 - LEAST_SAVING):
            return Optimum(None, never)
        return Optimum(float(found.x), float(found.fun))


def _cycles(prices: WorkPrices) -> dict[str, tuple[float, float | None]]:
    """By strategy, the prices of a cycle that ends at a failure, and in preventive work."""
    priced = vars(prices)
    return {
        name: (prices.opening + priced[failure], prices.opening + priced[work] if work else None)
        for name, (_title, failure, work) in STRATEGIES.items()
        if priced[failure] is not None and (work is None or priced[work] is not None)
    }


def compare_strategies(law: Law, prices: WorkPrices) -> Comparison:
    if not prices.replace and not prices.restore:
        raise FieldkitError(
            _("A failure has no price. Give prices in the catalog, or --replace or --restore.")
        )
    if 0 in (prices.planned_replace, prices.planned_restore) and not prices.opening:
        raise FieldkitError(
            _("Free preventive work has no best age. Give it a price, or give one for opening.")
        )
    costs, cycles = AgeCosts(law), _cycles(prices)
    optima = {
        criterion: {name: costs.optimum(criterion, *cycle) for name, cycle in cycles.items()}
        for criterion in CRITERIA
    }
    return Comparison(law, prices, optima)


def long_run_saving(law: Law, prices: WorkPrices, strategy: str, age: float) -> float:
    """What preventive work at an age saves, as a share of the cheapest way to wait for failures."""
    cycles = _cycles(prices)
    failure, planned = cycles[strategy]
    nodes, weights = np.polynomial.legendre.leggauss(32)
    reach = min(age, 30 * law.mean)
    worked = float((1 - law.cdf(reach * (nodes + 1) / 2)) @ weights * reach / 2)
    chance = float(law.cdf(np.array([age]))[0])
    waiting = min(price for price, work in cycles.values() if work is None) / law.mean
    return 1 - (failure * chance + (planned or 0) * (1 - chance)) / worked / waiting


def with_doubt(comparison: Comparison, possible: Sequence[Law], confidence: float) -> Comparison:
    """The same, with what its best preventive work would save under each possible law."""
    best = comparison.best("long-run")
    if not (best and possible and (age := comparison.optima["long-run"][best].age)):
        return replace(comparison, from_field=True)
    shares = np.array([long_run_saving(law, comparison.prices, best, age) for law in possible])
    low, high = np.quantile(shares, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
    own = long_run_saving(comparison.law, comparison.prices, best, age)
    # Weighed by the cost of waiting, so that a part which hardly ever fails cannot swamp the mean.
    mean = float(np.average(shares, weights=[1 / law.mean for law in possible]))
    limits, chance = (min(low, own), max(high, own)), float((shares > 0).mean())
    return replace(comparison, saving=Saving(mean, *limits, chance, confidence), from_field=True)
