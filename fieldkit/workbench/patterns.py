"""What failures show besides a rate: trends, life laws, growth, and units that differ."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.i18n import _
from fieldkit.reliability import trend
from fieldkit.reliability.growth import Growth, fleet_clock, growth
from fieldkit.reliability.history import Events, History
from fieldkit.reliability.life_fits import DnFit, Lives, NoFit, WeibullFit, fit_dn, fit_weibull
from fieldkit.reliability.outliers import Outlier, Spread, outliers, spread
from fieldkit.reliability.rates import ratio_limits
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.field_laws import Verdict
from fieldkit.workbench.fleet_facts import groups, membership
from fieldkit.workbench.rates import Rates
from fieldkit.workbench.units import open_fleet

CURVE_POINTS = 200

Fit = TypeVar("Fit")


@dataclass(frozen=True)
class FailurePattern:
    """Of one subsystem, or of all together. An estimate is None where `refusals` says why."""

    failures: int
    laplace: trend.Laplace | None
    direction: Verdict
    """Whether the rate is significantly higher, or lower, in older units."""
    power_law: trend.PowerLaw | None
    mean_cumulative: list[tuple[float, float]]
    """Operating hours, and the failures per unit by then; thinned to `CURVE_POINTS`."""
    weibull: WeibullFit | None
    dn: DnFit | None
    zero_lives: int
    """Failures at age 0, which count in the rate but not in the life laws."""
    outliers: list[Outlier]
    spread: Spread | None
    refusals: dict[str, str]


def failure_pattern(
    history: History, subsystem: str | None, confidence: float = 0.9, lives: Lives | None = None
) -> FailurePattern:
    """With no subsystem, it is of the whole unit, which no repair renews: it has no `lives`."""
    is_later = subsystem in history.later_starts
    history = history.of(subsystem)
    failures: Events = history.failures(subsystem)
    refusals: dict[str, str] = {}
    since = _("Only failures since its revision or redesign count here.") if is_later else ""

    def attempt(name: str, fit: Callable[[], Fit], least: int = 0) -> Fit | None:
        try:
            if len(failures.hours) < least:
                raise NoFit(
                    _(
                        "A trend needs {least} failures; the history has {count}.",
                        least=least,
                        count=len(failures.hours),
                    )
                )
            return fit()
        except NoFit as refusal:
            refusals[name] = f"{refusal} {since}".strip()
            return None

    test = attempt("laplace", lambda: trend.laplace(history, failures), trend.MIN_FAILURES)
    law = attempt(
        "power_law", lambda: trend.power_law(history, failures, confidence), trend.MIN_FAILURES
    )
    direction: Verdict = None
    if test and test.failures >= trend.MIN_FAILURES and test.p < 1 - confidence:
        direction = "higher" if test.statistic > 0 else "lower"
    ages, means = trend.mean_cumulative(history, failures)
    shown = np.linspace(0, len(ages) - 1, min(len(ages), CURVE_POINTS)).round().astype(int)
    return FailurePattern(
        failures=len(failures.hours),
        laplace=test,
        direction=direction,
        power_law=law,
        mean_cumulative=list(zip(ages[shown].tolist(), means[shown].tolist(), strict=True)),
        weibull=attempt("weibull", lambda: fit_weibull(lives, confidence)) if lives else None,
        dn=attempt("dn", lambda: fit_dn(lives)) if lives else None,
        zero_lives=lives.zeros if lives else 0,
        outliers=outliers(history, failures, confidence),
        spread=spread(history, failures, confidence),
        refusals=refusals,
    )


def pattern_of(rates: Rates, history: History, subsystem: str | None) -> FailurePattern:
    """Without the flags that the history cannot carry."""
    lives = None
    if subsystem:
        law = rates.laws[subsystem]
        lives = (law if law.history is history else replace(law, history=history)).found.lives
    pattern = failure_pattern(history, subsystem, rates.confidence, lives)
    if rates.basis.ages_known:
        return pattern
    return replace(pattern, direction=None, outliers=[], spread=None)


def growth_curves(rates: Rates, history: History) -> dict[str | None, Growth]:
    """Of the whole unit, under None, and of each subsystem that was redesigned."""
    if not rates.basis.ages_known:
        return {}
    changed = [rate.id for rate in rates.subsystems if rate.change and len(rates.subsystems) > 1]
    found = {
        name: growth(*fleet_clock(history, history.failures(name)), rates.confidence)
        for name in (None, *changed)
    }
    return {name: curve for name, curve in found.items() if curve}


@dataclass(frozen=True)
class GroupRate:
    name: str
    units: int
    hours: float
    failures: int
    ratio: float | None = None
    """Its failure rate over that of all the other units."""
    low: float | None = None
    high: float | None = None
    verdict: Verdict = None


def group_rates(
    bench: Workbench, catalog: Catalog, rates: Rates, history: History
) -> list[GroupRate]:
    """Since the last redesign, so that all the groups are of one design."""
    fleet, found = open_fleet(bench, catalog.id), []
    if fleet is None or not (known := groups(fleet)):
        return []
    if changes := [(part.changed, part.id) for part in catalog.subsystems if part.changed]:
        history = history.of(max(changes)[1])
    failed_units, spans = (
        history.inside(history.failures(None)).units,
        history.ends - history.starts,
    )
    for group in known:
        inside = np.array(membership(fleet, group, history.serials), bool)
        own, rest = ((int(s[failed_units].sum()), float(spans[s].sum())) for s in (inside, ~inside))
        rate = GroupRate(group.name, int(inside.sum()), own[1], own[0])
        if own[1] and rest[1] and rates.basis.ages_known:
            low, high = ratio_limits(own, rest, rates.confidence)
            ratio = own[0] / own[1] * rest[1] / rest[0] if rest[0] else None
            verdict: Verdict = "higher" if low > 1 else "lower" if (high or 1) < 1 else None
            rate = replace(rate, ratio=ratio, low=low, high=high, verdict=verdict)
        found.append(rate)
    return found
