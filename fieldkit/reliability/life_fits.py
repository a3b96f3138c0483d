"""Weibull and DN laws fitted to right-censored and left-truncated lives, by maximum likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.laws import DN, Law, Weibull, dn_log_survival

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
    entered: Floats
    """How many came under observation at each age. All the others were watched from new."""
    zeros: int
    """Failures at age 0. Neither law allows them, so the fits leave them out."""

    @classmethod
    def of(cls, ages: ArrayLike, failed: ArrayLike, entries: ArrayLike = ()) -> "Lives":
        age, ended = np.asarray(ages, float), np.asarray(failed, bool)
        if len(wrong := np.flatnonzero(~(age >= 0) | np.isinf(age))):
            raise NoFit(
                _(
                    "Life {row} is {age:g} h, which is no age.",
                    row=wrong[0] + 1,
                    age=age[wrong[0]],
                )
            )
        kinds = [some[some > 0] for some in (age[ended], age[~ended], np.asarray(entries, float))]
        distinct = np.unique(np.concatenate(kinds))
        died, survived, entered = (
            np.bincount(np.searchsorted(distinct, some), minlength=len(distinct)).astype(float)
            for some in kinds
        )
        return cls(distinct, died, survived, entered, int(ended[age == 0].sum()))

    @classmethod
    def together(cls, several: Sequence["Lives"]) -> "Lives":
        ages, place = np.unique(
            np.concatenate([each.ages for each in several]), return_inverse=True
        )
        kinds = zip(*((each.failed, each.survived, each.entered) for each in several), strict=True)
        failed, survived, entered = (
            np.bincount(place, np.concatenate(kind), len(ages)).astype(float) for kind in kinds
        )
        return cls(ages, failed, survived, entered, sum(each.zeros for each in several))

    @property
    def left(self) -> Floats:
        """How many more left observation than entered it, at each age."""
        return self.failed + self.survived - self.entered

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @property
    def hours(self) -> float:
        return float(self.left @ self.ages)

    def expected_failures(self, law: Law) -> float:
        """The hazard that a law puts on all the hours that were watched."""
        return float(-self.left @ np.maximum(law.log_survival(self.ages), -1e12))

    def log_likelihoods(self, law: Law, factors: Floats) -> Floats:
        """Under a law whose lives are longer by each of the factors."""
        ended, others = self.failed > 0, self.survived != self.entered
        with np.errstate(all="ignore"):
            dense = law.log_density(self.ages[ended] / factors[:, None]) @ self.failed[ended]
            lasting = law.log_survival(self.ages[others] / factors[:, None])
            total = dense + lasting @ (self.survived - self.entered)[others]
        return np.where(np.isfinite(total), total - self.failures * np.log(factors), -np.inf)

    def rounded(self, step: float) -> "Lives":
        """With the ages of each kind pooled where their logarithms are within a step."""
        cells, logs = np.round(np.log(self.ages) / step), np.log(self.ages)
        place = np.unique(cells, return_inverse=True)[1]
        ages, rows = [], []
        for kind, counts in enumerate((self.failed, self.survived, self.entered)):
            totals = np.bincount(place, counts)
            ages.append(np.exp(np.bincount(place, counts * logs)[totals > 0] / totals[totals > 0]))
            rows.append(np.outer(np.arange(3) == kind, totals[totals > 0]))
        order = np.argsort(pooled := np.concatenate(ages))
        failed, survived, entered = np.hstack(rows)[:, order]
        return Lives(pooled[order], failed, survived, entered, self.zeros)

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

    def law(self) -> Law:
        return Weibull(self.mean, max(self.shape, 0.1))


@dataclass(frozen=True)
class DnFit:
    mean: float
    cv: float
    log_likelihood: float

    def law(self) -> Law:
        return DN(self.mean, self.cv)


def _unbounded() -> NoFit:
    return NoFit(_("The data put no bound on the mean life, so it cannot be estimated."))


def _checked_mean(log_mean: float) -> float:
    if not -20 < log_mean < math.log(1e12):
        raise _unbounded()
    return math.exp(log_mean)


def fit_weibull(lives: Lives, confidence: float = 0.9) -> WeibullFit:
    """The best Weibull law, with Wald's limits on the logarithms of its parameters."""
    from scipy.optimize import brentq

    lives.check()
    # Ages over the greatest, so that no power overflows.
    logs, items = np.log(lives.ages / lives.ages[-1]), lives.left
    failures = float(lives.failed.sum())
    mean_log = float(lives.failed @ logs) / failures

    def score(shape: float) -> float:
        weights = items * np.exp(shape * logs)
        return float(1 / shape + mean_log - weights @ logs / weights.sum())

    if score(MAX_SHAPE) >= 0:
        raise _too_narrow()
    if not score(1e-4) > 0:  # possible only where nothing was watched from new
        raise _unbounded()
    shape = float(brentq(score, 1e-4, MAX_SHAPE, xtol=1e-12))
    shift = math.log(items @ np.exp(shape * logs) / failures) / shape
    log_scale, z = math.log(lives.ages[-1]) + shift, shape * (logs - shift)
    mean = _checked_mean(log_scale + math.lgamma(1 + 1 / shape))
    hazard = items * np.exp(z)
    likelihood = lives.failed @ (math.log(shape) + z - np.log(lives.ages)) - failures
    cross = -shape * (hazard @ z)
    information = [[failures + hazard @ z**2, cross], [cross, shape**2 * failures]]
    if not np.linalg.det(information) > 0:
        raise _unbounded()
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    spread = errors * NormalDist().inv_cdf((1 + confidence) / 2)
    scale, (by_shape, by_scale) = math.exp(log_scale), map(float, np.exp(np.minimum(spread, 100)))
    limits = (shape / by_shape, shape * by_shape), (scale / by_scale, scale * by_scale)
    return WeibullFit(shape, scale, mean, float(likelihood), *limits)


def fit_dn(lives: Lives) -> DnFit:
    from scipy.optimize import minimize

    lives.check()
    failures, staying = lives.failed.sum(), lives.survived - lives.entered
    unit = float(lives.failed @ lives.ages / failures)
    ended, running = lives.failed > 0, staying != 0
    ages, counts = lives.ages[ended] / unit, lives.failed[ended]
    sum_ages, sum_inverse, sum_logs = counts @ ages, counts @ (1 / ages), counts @ np.log(ages)
    survivors, survived = lives.ages[running] / unit, staying[running]

    def misfit(point: Floats) -> float:
        # In the drift, an infinite mean is the ordinary point 0, and the search can reach it.
        drift, shape = abs(point[0]), math.exp(min(max(point[1], -60), 60))
        squares = drift**2 * sum_ages - 2 * drift * failures + sum_inverse
        dense = (failures * math.log(shape / math.tau) - 3 * sum_logs - shape * squares) / 2
        total = dense + survived @ dn_log_survival(survivors, drift, shape)
        return float(-total / failures) if np.isfinite(total) else 1e300

    start = [
        failures * unit / lives.hours,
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
