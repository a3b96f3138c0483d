"""Weibull and DN laws fitted to right-censored lives, by maximum likelihood."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldkit.catalog.model import Life
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _

MIN_FAILURES = 3
MAX_SHAPE = 200.0
MAX_CV = 100.0

Floats = NDArray[np.float64]


class NoFit(FieldkitError):
    """The data cannot support the estimate. The message says why."""


@dataclass(frozen=True)
class Lives:
    """Distinct ages, with how many items failed at each and how many were still working."""

    ages: Floats
    failed: Floats
    survived: Floats
    zeros: int
    """Failures at age 0. Neither law allows them, so the fits leave them out."""

    @classmethod
    def of(cls, ages: ArrayLike, failed: ArrayLike) -> "Lives":
        age, ended = np.asarray(ages, float), np.asarray(failed, bool)
        if len(wrong := np.flatnonzero(~(age >= 0) | np.isinf(age))):
            raise NoFit(
                _(
                    "Life {row} is {age:g} h, which is no age.",
                    row=wrong[0] + 1,
                    age=age[wrong[0]],
                )
            )
        distinct, place = np.unique(age[age > 0], return_inverse=True)
        counts = [
            np.bincount(place, kind[age > 0], len(distinct)).astype(float)
            for kind in (ended, ~ended)
        ]
        return cls(distinct, counts[0], counts[1], int(ended[age == 0].sum()))

    def check(self) -> None:
        if np.count_nonzero(self.failed) == 1 and self.failed.sum() > 1:
            raise NoFit(_("All failures came at one age, so the spread cannot be estimated."))
        if self.failed.sum() < MIN_FAILURES:
            raise NoFit(
                _(
                    "A life law needs {least} failures at a known age; the history has {count}.",
                    least=MIN_FAILURES,
                    count=int(self.failed.sum()),
                )
            )


def _too_narrow() -> NoFit:
    return NoFit(_("The failures came at so nearly one age that the spread cannot be estimated."))


@dataclass(frozen=True)
class WeibullFit:
    shape: float
    scale: float
    mean: float
    log_likelihood: float
    shape_limits: tuple[float, float]
    scale_limits: tuple[float, float]

    def life(self) -> Life:
        return Life(law="weibull", mean_hours=self.mean, shape=self.shape)


@dataclass(frozen=True)
class DnFit:
    mean: float
    cv: float
    log_likelihood: float

    def life(self) -> Life:
        return Life(law="dn", mean_hours=self.mean, cv=self.cv)


def _checked_mean(log_mean: float) -> float:
    if not -20 < log_mean < math.log(1e12):
        raise NoFit(_("The data put no bound on the mean life, so it cannot be estimated."))
    return math.exp(log_mean)


def fit_weibull(lives: Lives, confidence: float = 0.9) -> WeibullFit:
    """The best Weibull law, with Wald's limits on the logarithms of its parameters."""
    from scipy.optimize import brentq

    lives.check()
    # Ages over the greatest, so that no power overflows.
    logs, items = np.log(lives.ages / lives.ages[-1]), lives.failed + lives.survived
    failures = float(lives.failed.sum())
    mean_log = float(lives.failed @ logs) / failures

    def score(shape: float) -> float:
        weights = items * np.exp(shape * logs)
        return float(1 / shape + mean_log - weights @ logs / weights.sum())

    if score(MAX_SHAPE) >= 0:
        raise _too_narrow()
    shape = float(brentq(score, 1e-4, MAX_SHAPE, xtol=1e-12))
    shift = math.log(items @ np.exp(shape * logs) / failures) / shape
    log_scale, z = math.log(lives.ages[-1]) + shift, shape * (logs - shift)
    mean = _checked_mean(log_scale + math.lgamma(1 + 1 / shape))
    hazard = items * np.exp(z)
    likelihood = lives.failed @ (math.log(shape) + z - np.log(lives.ages)) - failures
    cross = -shape * (hazard @ z)
    information = [[failures + hazard @ z**2, cross], [cross, shape**2 * failures]]
    spread = np.sqrt(np.diag(np.linalg.inv(information))) * NormalDist().inv_cdf(
        (1 + confidence) / 2
    )
    scale, (by_shape, by_scale) = math.exp(log_scale), map(float, np.exp(np.minimum(spread, 100)))
    limits = (shape / by_shape, shape * by_shape), (scale / by_scale, scale * by_scale)
    return WeibullFit(shape, scale, mean, float(likelihood), *limits)


def dn_log_survival(ages: Floats, drift: float, shape: float) -> Floats:
    """The log survival of the inverse Gaussian with mean 1 / drift, accurate in both tails."""
    from scipy.special import erfcx, log_ndtr

    root = np.sqrt(shape / ages)
    a, b = root * (ages * drift - 1), root * (ages * drift + 1)
    with np.errstate(all="ignore"):
        # The factor exp(2 shape drift), which overflows, cancels against the normal tails.
        ratio = erfcx(b / math.sqrt(2)) / erfcx(a / math.sqrt(2))
        ratio = np.where(a > 1e4, a / b, ratio)
        return np.asarray(log_ndtr(-a) + np.log1p(-ratio), float)


def fit_dn(lives: Lives) -> DnFit:
    from scipy.optimize import minimize

    lives.check()
    failures, items = lives.failed.sum(), lives.failed + lives.survived
    unit = float(lives.failed @ lives.ages / failures)
    ended, running = lives.failed > 0, lives.survived > 0
    ages, counts = lives.ages[ended] / unit, lives.failed[ended]
    sum_ages, sum_inverse, sum_logs = counts @ ages, counts @ (1 / ages), counts @ np.log(ages)
    survivors, survived = lives.ages[running] / unit, lives.survived[running]

    def misfit(point: Floats) -> float:
        # In the drift, an infinite mean is the ordinary point 0, and the search can reach it.
        drift, shape = abs(point[0]), math.exp(min(max(point[1], -60), 60))
        squares = drift**2 * sum_ages - 2 * drift * failures + sum_inverse
        dense = (failures * math.log(shape / math.tau) - 3 * sum_logs - shape * squares) / 2
        total = dense + survived @ dn_log_survival(survivors, drift, shape)
        return float(-total / failures) if np.isfinite(total) else 1e300

    start = [
        failures * unit / (items @ lives.ages),
        -math.log(max(sum_inverse / failures - 1, 1e-2)),
    ]
    options = {"xatol": 1e-7, "fatol": 1e-11, "maxiter": 2000}
    best = minimize(misfit, start, method="Nelder-Mead", options=options)
    drift, shape = abs(best.x[0]), math.exp(min(best.x[1], 60))
    bounded = drift * shape > MAX_CV**-2 and best.fun < misfit(np.array([0, best.x[1]]))
    mean = _checked_mean(math.log(unit / drift) if bounded else math.inf)
    if (cv := 1 / math.sqrt(drift * shape)) < 1 / MAX_SHAPE:
        raise _too_narrow()
    return DnFit(mean, cv, float(-failures * (best.fun + math.log(unit))))
