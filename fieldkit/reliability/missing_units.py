"""Whether a logbook holds only the units that failed, or only their hours up to a failure."""

import math

import numpy as np

from fieldkit.reliability.history import Events, History

LEAST_UNITS = 5
# With a smaller share of doubtful failures, the rates are not far wrong.
LEAST_SHARE = 0.25
NEARLY_ALL = 0.8


def ending_share(history: History) -> float:
    """The share of the failures that end their unit's record, with no hours of others to match.

    In a test to failure they end it too, but there the survivors are read at the end.
    """
    failures = history.failures(None)
    ended = failures.units[history.closing(failures)]
    watched = np.union1d(np.flatnonzero(history.ends > history.starts), failures.units)
    counts = np.bincount(failures.units, minlength=len(history.serials))[watched]
    if len(ended) < NEARLY_ALL * len(watched):
        # What remains is failures since a round of readings, with no hours of the sound units.
        ended = ended[history.read_at[ended] > history.starts[ended]]
    # Units that were all run to the same number of failures lack no hours.
    if len(ended) < LEAST_UNITS or 1 < counts.min() == counts.max():
        return 0.0
    return len(ended) / len(failures.units)


def _every_unit_failed(history: History, failures: Events) -> bool:
    """Whether chance should have spared many units, and spared none."""
    failures, hours = history.inside(failures), history.ends - history.starts
    units, firsts = np.unique(failures.units, return_index=True)
    if not len(units) or len(units) < np.count_nonzero(hours):
        return False
    means = hours[units] * len(failures.units) / hours.sum()
    if np.exp(-means).sum() < max(LEAST_UNITS, len(units) / 5):
        return False
    # Wear-out spares none either. But then few first failures come in the first quarter of a
    # record, where at a constant rate at least a quarter do.
    early = np.count_nonzero(failures.hours[firsts] < (history.starts + hours / 4)[units])
    return bool(early >= max(len(units) / 4 - math.sqrt(len(units)), 2))


def lacks_sound_units(history: History) -> bool:
    return ending_share(history) >= LEAST_SHARE or _every_unit_failed(
        history, history.failures(None)
    )
