"""The life laws that a history leaves possible: equally likely draws from their posterior.

The prior gives most weight to the expected shape, and the rest to other shapes round it. Each shape
is weighed by its likelihood, summed over a grid of mean lives.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from fieldkit.reliability.laws import DN, Law, Weibull
from fieldkit.reliability.life_fits import Floats, Lives
from fieldkit.reliability.rates import Gamma

DRAWS = 200
OTHER = 0.6
"""The prior chance of another shape than the expected one. A constant rate has a fifth of it."""
SHAPE_SPREAD = 0.55
"""The scale of the prior on the logarithm of another shape."""
_AGE_STEP, _PEAK_POINTS = 0.03, 15


def weibull_shape_like(law: Law) -> float:
    """The shape of the Weibull law whose lives spread as widely."""
    early, late = law.quantiles(np.array([0.1, 0.9]))
    return math.log(math.log(0.1) / math.log(0.9)) / math.log(late / early)


class _Grid(NamedTuple):
    points: Floats
    log_masses: Floats

    @property
    def log_mass(self) -> float:
        return float(np.logaddexp.reduce(self.log_masses))

    def quantiles(self, chances: Floats) -> Floats:
        masses, half = np.exp(self.log_masses - self.log_mass), np.diff(self.points[:2]) / 2
        edges = np.concatenate([self.points[:1] - half, self.points + half])
        return np.asarray(np.interp(chances, np.concatenate([[0], np.cumsum(masses)]), edges))


def _log_prior(logs: Floats, centre: float, spread: float) -> Floats:
    """Student's law with 3 degrees of freedom. Its heavy tails let a wrong catalog give way."""
    peak = math.log(2 / (math.pi * math.sqrt(3) * spread))
    return np.asarray(peak - 2 * np.log1p(((logs - centre) / spread) ** 2 / 3))


def _grid(log_density: Callable[[Floats], Floats], low: float, high: float, size: int) -> _Grid:
    """A grid that closes in until the density's peak covers enough of its points."""
    for _closer in range(8):
        logs = np.maximum(log_density(points := np.linspace(low, high, size)), -1e300)
        inside = np.flatnonzero(logs >= logs.max() - 7)
        if inside[-1] - inside[0] >= _PEAK_POINTS:
            break
        low, high = points[max(inside[0] - 1, 0)], points[min(inside[-1] + 1, size - 1)]
    return _Grid(points, logs + math.log(points[1] - points[0]))


class _Part(NamedTuple):
    """One shape, with the logarithm of its weight."""

    log_mass: float
    law: Law
    means: _Grid


def _weibull(shape: float) -> Law:
    return Weibull(1, min(max(shape, 0.1), 1000))


def _dn(shape: float) -> Law:
    return DN(1, min(max(1 / shape, 0.001), 100))


class Posterior:
    def __init__(self, lives: Lives, expected: Law, weight: float) -> None:
        """The `expected` law's mean is worth as much as `weight` failures."""
        self._lives = lives.rounded(_AGE_STEP) if len(lives.ages) > 200 else lives
        self._expected, self._shape = expected, weibull_shape_like(expected)
        self._spread = 1.28 / self._shape / math.sqrt(weight)

    def _means(self, law: Law) -> _Grid:
        """Over the logarithm of the mean life."""
        unit, centre = law.with_mean(1), math.log(self._expected.mean)

        def log_density(logs: Floats) -> Floats:
            prior = _log_prior(logs, centre, self._spread)
            return np.asarray(self._lives.log_likelihoods(unit, np.exp(logs)) + prior)

        return _grid(log_density, centre - 14, centre + 14, 41)

    def rescaled(self) -> Law:
        """The expected shape, with its likeliest mean."""
        (median,) = self._means(self._expected).quantiles(np.array([0.5]))
        return self._expected.with_mean(math.exp(median))

    def _other_shapes(self, family: Callable[[float], Law], chance: float) -> list[_Part]:
        """`family` gives a law that spreads like the Weibull law of some shape."""
        centre = math.log(self._shape)
        means = cache(lambda log: self._means(family(math.exp(log))))

        def log_density(logs: Floats) -> Floats:
            evidence = np.array([means(log).log_mass for log in logs])
            return np.asarray(evidence + _log_prior(logs, centre, SHAPE_SPREAD))

        shapes = _grid(log_density, centre - 1.8, centre + 3, 25)
        return [
            _Part(mass + math.log(chance), family(math.exp(log)), means(log))
            for log, mass in zip(*shapes, strict=True)
        ]

    def draws(
        self, rate: Gamma, random: np.random.Generator, with_dn: bool, among: int = 1
    ) -> tuple[Law, ...]:
        """A constant rate is drawn from `rate`, which also holds the lives of unknown age.

        `among` many subsystems, only about one is expected to have another shape.
        """
        other = min(OTHER, 1 / among)
        fixed = [(1 - other * 1.2, self._expected), (other / 5, Weibull(1))]
        parts = [
            _Part(math.log(chance) + means.log_mass, law, means)
            for chance, law in fixed
            for means in [self._means(law)]
        ]
        for family in (families := [_weibull, _dn] if with_dn else [_weibull]):
            parts += self._other_shapes(family, other / len(families))
        logs = np.array([part.log_mass for part in parts])
        weights = np.cumsum(np.exp(logs - logs.max()))
        picks = np.searchsorted(weights, even_chances(random) * weights[-1])
        laws = []
        for pick, chance in zip(picks, even_chances(random), strict=True):
            _log, law, means = parts[pick]
            if law.is_constant:
                laws.append(constant_law(rate, chance))
            else:
                laws.append(law.with_mean(math.exp(means.quantiles(np.array([chance]))[0])))
        return tuple(laws)


def even_chances(random: np.random.Generator) -> Floats:
    """One chance for each draw, evenly spread and in random order."""
    return np.asarray(random.permutation(np.arange(DRAWS) + 0.5) / DRAWS)


def constant_law(rate: Gamma, chance: float) -> Law:
    return Weibull(1).with_mean(1 / max(rate.quantile(chance), 1e-30))
