"""How many parts that age will fail in the coming hours, and how many spares that takes."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from fieldkit.reliability.laws import Law
from fieldkit.reliability.life_fits import Floats

STEPS, MOST_AGES = 48, 24
# After so many mean lives, parts fail at the long-run rate whatever their ages were.
SETTLED = 4


def failures_per_part(law: Law, ages: Floats, hours: float) -> float:
    """The mean over parts of these ages, with each failed one renewed. NaN is an unknown age."""
    known, long_run = np.sort(ages[~np.isnan(ages)]), hours / law.mean
    if not len(known) or not hours:
        return long_run
    span = min(hours, SETTLED * law.mean)
    times = np.linspace(0, span, STEPS + 1)
    groups = np.array_split(known, min(len(known), MOST_AGES))
    typical = np.array([[max(group.mean(), 1e-9 * law.mean)] for group in groups])
    lasting = np.maximum(law.log_survival(typical + times), -1e12)
    shares = np.array([len(group) for group in groups]) / len(known)
    # In each step, the chance that the fitted part fails; and that a part fails so many steps
    # after it was put in.
    failing = -np.diff(shares @ np.exp(lasting - lasting[:, :1]))
    later = np.diff(law.cdf(times[1:] - span / STEPS / 2), prepend=0)
    for step in range(STEPS):
        failing[step] = (failing[step] + failing[:step] @ later[step:0:-1]) / max(
            1 - later[0], 1e-3
        )
    aged = float(failing.sum()) + (hours - span) / law.mean
    return max(long_run + (aged - long_run) * len(known) / len(ages), 0.0)


def enough_spares(means: Sequence[float], confidence: float) -> int:
    """The fewest that meet a Poisson demand, whose mean is equally likely to be any of `means`."""
    from scipy.special import pdtr

    return bisect_left(range(2**53), True, key=lambda n: bool(pdtr(n, means).mean() >= confidence))
