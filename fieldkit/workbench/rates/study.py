"""What else the history shows: trends, life laws, and units that stand out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.i18n import _
from fieldkit.reliability import trend
from fieldkit.reliability.history import Events, History
from fieldkit.reliability.life_fits import DnFit, NoFit, WeibullFit, fit_dn, fit_weibull
from fieldkit.reliability.outliers import Outlier, Spread, outliers, spread
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.rates.estimates import Verdict
from fieldkit.workbench.rates.history import WHOLE, Scope, load_history, windows

CURVE_POINTS = 200

Fit = TypeVar("Fit")


@dataclass(frozen=True)
class Study:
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


def fleet_history(bench: Workbench, catalog: Catalog, scope: Scope = WHOLE) -> History:
    return load_history(bench, catalog, windows(bench, catalog, scope))


def study(history: History, subsystem: str | None, confidence: float = 0.9) -> Study:
    """With no subsystem, it is of the whole unit, which no repair renews: it has no life law."""
    failures: Events = history.failures(subsystem)
    refusals: dict[str, str] = {}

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
            refusals[name] = str(refusal)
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
    lives = None if subsystem is None else history.lives(subsystem)
    return Study(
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
