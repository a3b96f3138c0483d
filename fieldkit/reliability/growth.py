"""Reliability growth: how the failure rate has changed with the calendar, as designs change."""

import math
from dataclasses import dataclass

import numpy as np

from fieldkit.reliability.history import Events, History
from fieldkit.reliability.life_fits import Floats
from fieldkit.reliability.rates import gamma_quantile

LEAST_FAILURES = 5
CURVE_POINTS = 60
# Above this, the statistic of Cramér and von Mises rejects a power law at 5%.
MISFIT = 0.22


@dataclass(frozen=True)
class Growth:
    """The Crow-AMSAA law, in the hours that the whole fleet has run."""

    failures: int
    hours: float
    beta: float
    """Below 1 where the rate is falling."""
    beta_limits: tuple[float, float]
    p: float
    """Of a constant rate, two-sided."""
    present_mtbf: float | None
    present_mtbf_limits: tuple[float, float] | None
    """None where the failures do not follow such a curve, as after one great change."""
    curve: list[tuple[float, float]]
    """The fleet's hours, and its MTBF over all those hours."""


def fleet_clock(history: History, failures: Events) -> tuple[Floats, float]:
    """The fleet's hours at each failure, in order, and in all. Only dated history counts.

    A failure that is a unit's first or last dated record sets the span, and did not fall in it.
    """
    if len(history.serials) == 1:
        inside = history.inside(failures.where(~history.closing(failures)))
        return inside.hours - history.starts[0], history.hours
    units, hours, days = history.dated
    if not len(units):
        return np.zeros(0), 0.0
    # Moving each unit along keeps all its numbers apart from the next unit's.
    apart = max(hours.max(), days.max()) + 2
    days = np.maximum.accumulate(days + units * apart) - units * apart
    own = np.diff(units) == 0
    begins, ends, gains = days[:-1][own], days[1:][own] + 1, np.diff(hours)[own]
    edges, place = np.unique(np.concatenate([begins, ends]), return_inverse=True)
    if not gains.sum():
        return np.zeros(0), 0.0
    paces = np.cumsum(np.bincount(place, np.outer([1, -1], gains / (ends - begins)).ravel()))
    totals = np.concatenate([[0], np.cumsum(np.maximum(paces[:-1], 0) * np.diff(edges))])
    points, wanted = hours + units * apart, failures.hours + failures.units * apart
    before, after = np.searchsorted(points, wanted) - 1, np.searchsorted(points, wanted, "right")
    padded = np.append(units, -1)
    inner = (padded[before] == failures.units) & (padded[after] == failures.units)
    when = np.interp(wanted[inner], points, days) + 0.5
    return np.sort(np.interp(when, edges, totals)), float(totals[-1])


def _crow_limit(count: int, chance: float) -> float:
    """The present rate times the hours and the sum of logarithms, at which a count of failures of
    at most `count` has this chance. Given that sum, the chance of j goes as x^j / (j! (j-1)!).
    """
    from scipy.optimize import brentq
    from scipy.special import gammaln

    reach = 12 * math.isqrt(count) + 40
    counts = np.arange(max(count - reach, 1), count + reach)
    divisors = gammaln(counts + 1) + gammaln(counts)

    def excess(log_x: float) -> float:
        weights = np.exp((logs := counts * log_x - divisors) - logs.max())
        return float(weights[counts <= count].sum() / weights.sum()) - chance

    return math.exp(brentq(excess, -40, 2 * math.log(count + reach) + 10))


def growth_test(times: Floats, hours: float) -> tuple[float, float] | None:
    """Beta, and the p of a constant rate. None if there are too few failures."""
    from scipy.special import gammainc

    times = times[times > 0]
    if len(times) < LEAST_FAILURES or (logs := float(np.log(hours / times).sum())) < 1e-9:
        return None
    below = float(gammainc(len(times), logs))
    return len(times) / logs, 2 * min(below, 1 - below)


def growth(times: Floats, hours: float, confidence: float = 0.9) -> Growth | None:
    """From the fleet's hours at each failure, in order."""
    if (test := growth_test(times := times[times > 0], hours)) is None:
        return None
    (beta, p), count, tail = test, len(times), (1 - confidence) / 2
    logs = count / beta
    even = (np.arange(count) + 0.5) / count
    misfit = 1 / (12 * count) + (((times / hours) ** ((count - 1) / logs) - even) ** 2).sum()
    shown = np.unique(np.linspace(1, count, CURVE_POINTS).round().astype(int))
    most, least = _crow_limit(count, tail), _crow_limit(count - 1, 1 - tail)
    limits = hours * logs / most, hours * logs / least
    return Growth(
        failures=count,
        hours=hours,
        beta=beta,
        beta_limits=(gamma_quantile(count, tail) / logs, gamma_quantile(count, 1 - tail) / logs),
        p=p,
        present_mtbf=hours / count / beta if misfit < MISFIT else None,
        present_mtbf_limits=limits if misfit < MISFIT else None,
        curve=[(float(times[n - 1]), float(times[n - 1] / n)) for n in shown],
    )
