"""Cold standby: the sum of lives with any laws, and the availability of such a set."""

import math
from collections.abc import Callable, Iterable
from functools import reduce

import numpy as np

from fieldkit.reliability.laws import Array

Survival = Callable[[Array], Array]

_FIRST_STEP, _MOST_HALVINGS = 0.5, 18
_ERROR, _STEEPEST = 1e-8, 0.05


def knots(survival: Survival, first: float, last: float) -> tuple[Array, Array]:
    """Logarithms of hours, close enough for a cubic spline to follow P(t), and P(t) at each."""
    from scipy.interpolate import CubicSpline

    logs = np.arange(math.log(first) - _FIRST_STEP, math.log(last) + 2 * _FIRST_STEP, _FIRST_STEP)
    chances = survival(np.exp(logs))
    rough = np.arange(len(logs) - 1)
    for _halving in range(_MOST_HALVINGS):
        middles = (logs[rough] + logs[rough + 1]) / 2
        found = survival(np.exp(middles))
        missed = abs(found - CubicSpline(logs, chances)(middles)) > _ERROR
        missed |= chances[rough] - chances[rough + 1] > _STEEPEST
        logs, chances = np.insert(logs, rough + 1, middles), np.insert(chances, rough + 1, found)
        halves = (rough + np.arange(len(rough)))[missed]
        if not len(rough := np.union1d(halves, halves + 1)):
            break
    return logs, chances


def gauss_points(starts: Array, ends: Array, count: int) -> tuple[Array, Array]:
    """The points and weights of Gauss's rule, in a row for each span."""
    points, weights = np.polynomial.legendre.leggauss(count)
    half = (ends - starts)[:, None] / 2
    return starts[:, None] + half * (points + 1), half * weights


class Lifetime:
    """A life by a table of its P(t), which is level before the hour `first` and after `last`.

    P(t) may start below 1 and end above 0, as it does with a block of fixed probability.
    """

    def __init__(self, survival: Survival, first: float, last: float) -> None:
        from scipy.interpolate import CubicSpline

        logs, chances = knots(survival, first, last)
        start = max(int(np.argmax(chances < chances[0] - 1e-11)) - 2, 0)
        end = max(int(np.argmax(chances <= chances[-1] + 1e-18)), start + 2)
        self._logs, self._lasting = logs[start : end + 1], chances[-1]
        self._spline = CubicSpline(self._logs, chances[start : end + 1])
        self._edges = np.append(self._logs[:-1:2], self._logs[-1])
        self.first, self.last = math.exp(self._logs[0]), math.exp(self._logs[-1])

    def survival(self, hours: Array) -> Array:
        chances = self._spline(np.log(np.clip(hours, self.first, self.last)))
        return np.asarray(np.where(hours < self.last, np.clip(chances, 0, 1), self._lasting))

    def _handed_over(self, spare: "Lifetime", hours: Array) -> Array:
        """The chance that this life ends within half of the hours, and the spare lasts the rest."""
        times = hours[:, None]
        # The integral is cut wherever either of the two tables is, so no sharp fall is missed.
        theirs = np.log(np.maximum(times - np.exp(spare._edges), self.first))
        edges = np.hstack([np.tile(self._edges, (len(hours), 1)), theirs])
        edges = np.sort(np.minimum(edges, np.minimum(np.log(times / 2), self._logs[-1])))
        row, column = np.nonzero(np.diff(edges) > 1e-12)
        logs, weights = gauss_points(edges[row, column], edges[row, column + 1], 4)
        rest = spare.survival(times[row] - np.exp(logs))
        later = np.bincount(row, -(self._spline(logs, 1) * rest * weights).sum(axis=1), len(hours))
        return np.asarray(later + (1 - self._spline(self._logs[0])) * spare.survival(hours))

    def then(self, spare: "Lifetime") -> "Lifetime":
        """This life, followed by another."""

        def survival(hours: Array) -> Array:
            both = self.survival(hours / 2) * spare.survival(hours / 2)
            return both + self._handed_over(spare, hours) + spare._handed_over(self, hours)

        return Lifetime(survival, min(self.first, spare.first), 2 * (self.last + spare.last))

    def repeated(self, count: int) -> "Lifetime":
        if count == 1:
            return self
        half = self.repeated(count // 2)
        return half.then(half).then(self) if count % 2 else half.then(half)


def in_turn(lives: Iterable[tuple[Lifetime, int]]) -> Lifetime:
    """The sum of some lives, each with its number of copies."""
    return reduce(Lifetime.then, (life.repeated(copies) for life, copies in lives))


def standby_availability(members: Iterable[float]) -> float:
    """From the availability that each member would have if it ran alone.

    A repaired member takes over at once, and the one that it relieves rests without ageing. That
    is a closed queueing network with a product form, whatever the laws of life and repair are. For
    like members it gives Erlang's loss formula.
    """
    weights = [1.0]  # item j: the odds that exactly j members are sound, against none
    for alone in members:
        if alone >= 1 or sum(weights) > 1e18:
            return 1.0
        pairs = enumerate(zip([*weights, 0.0], [0.0, *weights], strict=True))
        weights = [same + j * fewer * alone / (1 - alone) for j, (same, fewer) in pairs]
    return 1 - 1 / sum(weights)
