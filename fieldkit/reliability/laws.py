"""Life laws: drawing lives from them, and their distribution functions."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog.model import Life
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _

Array = NDArray[np.float64]

LEAST_MEAN, MOST_MEAN = 1e-6, 1e30


def _require(key: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise FieldkitError(
            _(
                "A life law's {key} must be from {low:g} to {high:g}, not {value:g}.",
                key=key,
                low=low,
                high=high,
                value=value,
            )
        )


@dataclass(frozen=True)
class Law(ABC):
    mean: float
    """In operating hours."""

    def __post_init__(self) -> None:
        _require("mean", self.mean, LEAST_MEAN, MOST_MEAN)

    @abstractmethod
    def draw(self, random: np.random.Generator, count: int) -> Array: ...

    @abstractmethod
    def cdf(self, hours: Array) -> Array:
        """The chance of failure by each age."""

    @abstractmethod
    def log_survival(self, hours: Array) -> Array: ...

    @abstractmethod
    def log_density(self, hours: Array) -> Array: ...

    @abstractmethod
    def life(self) -> Life:
        """The law as a catalog describes it."""

    def with_mean(self, mean: float) -> Self:
        return replace(self, mean=min(max(mean, LEAST_MEAN), MOST_MEAN))

    def quantiles(self, chances: Array) -> Array:
        """The ages by which failure has these chances, to about a thousandth."""
        logs = np.linspace(-40, 12, 80)
        for _closer in range(2):
            reached = self.cdf(self.mean * np.exp(logs))
            first, last = np.searchsorted(reached, [chances.min(), chances.max()])
            logs = np.linspace(logs[max(first - 1, 0)], logs[min(last, len(logs) - 1)], 300)
        ages: Array = self.mean * np.exp(
            np.interp(chances, self.cdf(self.mean * np.exp(logs)), logs)
        )
        return ages

    @property
    def is_constant(self) -> bool:
        """Whether its failure rate is the same at every age."""
        return self.order == 1

    @property
    @abstractmethod
    def order(self) -> float:
        """The power of the age to which the chance of a very early failure is proportional."""

    @property
    @abstractmethod
    def title(self) -> str: ...


def dn_log_survival(ages: Array, drift: float, shape: float) -> Array:
    """The log survival of the inverse Gaussian with mean 1 / drift, accurate in both tails."""
    from scipy.special import erfcx, log_ndtr

    root = np.sqrt(shape / ages)
    a, b = root * (ages * drift - 1), root * (ages * drift + 1)
    with np.errstate(all="ignore"):
        # The factor exp(2 shape drift), which overflows, cancels against the normal tails.
        ratio = erfcx(b / math.sqrt(2)) / erfcx(a / math.sqrt(2))
        ratio = np.where(a > 1e4, a / b, ratio)
        return np.asarray(log_ndtr(-a) + np.log1p(-ratio), float)


@dataclass(frozen=True)
class DN(Law):
    """The diffusion non-monotone law: the inverse Gaussian, by its coefficient of variation."""

    cv: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("cv", self.cv, 0.001, 100)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        # The Michael-Schucany-Haas transform, arranged so that nothing cancels. That lets it run
        # in single precision, which is much faster than Generator.wald.
        w = random.standard_normal(count, dtype=np.float32)
        w *= w * np.float32(self.cv**2 / 2)
        ratio = 1 + w + np.sqrt(w * (w + 2))
        long = random.random(count, dtype=np.float32) * (1 + ratio) < 1
        # The ratio is at least 1, so this picks it or its inverse, without a branch.
        lives: Array = np.maximum(ratio * long, 1 / ratio).astype(np.float64) * self.mean
        return lives

    def cdf(self, hours: Array) -> Array:
        from scipy.special import erfcx, ndtr

        ratio = hours / self.mean
        below, above = ((ratio + side) / (self.cv * np.sqrt(ratio)) for side in (-1, 1))
        # The textbook's exp(2 / cv^2) overflows for a small spread; erfcx absorbs it.
        chance: Array = ndtr(below) + np.exp(-(below**2) / 2) * erfcx(above / math.sqrt(2)) / 2
        return chance

    def log_survival(self, hours: Array) -> Array:
        return dn_log_survival(hours / self.mean, 1, self.cv**-2)

    def log_density(self, hours: Array) -> Array:
        ratio, scale = hours / self.mean, math.log(self.mean * self.cv * math.sqrt(math.tau))
        return np.asarray(
            -scale - 1.5 * np.log(ratio) - (ratio - 1) ** 2 / (2 * self.cv**2 * ratio)
        )

    def life(self) -> Life:
        return Life.model_construct(law="dn", mean_hours=self.mean, cv=self.cv)

    @property
    def order(self) -> float:
        return math.inf

    @property
    def title(self) -> str:
        return _("DN, mean {mean:.6g} h, cv {cv:.3g}", mean=self.mean, cv=self.cv)


@dataclass(frozen=True)
class Weibull(Law):
    """The Weibull law. With shape 1 it is the exponential law."""

    shape: float = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("shape", self.shape, 0.1, 1000)

    @property
    def scale(self) -> float:
        return self.mean / math.gamma(1 + 1 / self.shape)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        lives: Array = self.scale * random.standard_exponential(count) ** (1 / self.shape)
        return lives

    def cdf(self, hours: Array) -> Array:
        return -np.expm1(self.log_survival(hours))

    def log_survival(self, hours: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(-((hours / self.scale) ** self.shape))

    def log_density(self, hours: Array) -> Array:
        hazard = math.log(self.shape / self.scale) + (self.shape - 1) * np.log(hours / self.scale)
        return np.asarray(hazard + self.log_survival(hours))

    def life(self) -> Life:
        if self.is_constant:
            return Life.model_construct(law="exponential", mean_hours=self.mean)
        return Life.model_construct(law="weibull", mean_hours=self.mean, shape=self.shape)

    @property
    def order(self) -> float:
        return self.shape

    @property
    def title(self) -> str:
        if self.shape == 1:
            return _("exponential, mean {mean:.6g} h", mean=self.mean)
        return _("Weibull, mean {mean:.6g} h, shape {shape:.3g}", mean=self.mean, shape=self.shape)


@dataclass(frozen=True)
class Parallel(Law):
    """G(t) = (1 - exp(-alpha t))^n: the life of the last of n like paths."""

    paths: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("shape", self.paths, 0.1, 1000)

    @property
    def alpha(self) -> float:
        from scipy.special import digamma

        return float(digamma(self.paths + 1) + np.euler_gamma) / self.mean

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return -np.log(-np.expm1(-random.standard_exponential(count) / self.paths)) / self.alpha

    def cdf(self, hours: Array) -> Array:
        chance: Array = (-np.expm1(-self.alpha * hours)) ** self.paths
        return chance

    def log_survival(self, hours: Array) -> Array:
        near = np.minimum(scaled := self.alpha * hours, 25)  # beyond it, only one path is left
        return np.asarray(np.log1p(-((-np.expm1(-near)) ** self.paths)) + near - scaled)

    def log_density(self, hours: Array) -> Array:
        others = (self.paths - 1) * np.log(-np.expm1(-self.alpha * hours))
        return np.asarray(math.log(self.paths * self.alpha) - self.alpha * hours + others)

    def life(self) -> Life:
        return Life.model_construct(law="parallel", mean_hours=self.mean, shape=self.paths)

    @property
    def order(self) -> float:
        return self.paths

    @property
    def title(self) -> str:
        return _("parallel, mean {mean:.6g} h, n {paths:.3g}", mean=self.mean, paths=self.paths)


def law_of(life: Life) -> Law:
    """The law that a catalog describes."""
    if life.law == "dn":
        return DN(life.mean_hours, life.cv or 1)
    return (Parallel if life.law == "parallel" else Weibull)(life.mean_hours, life.shape or 1)
