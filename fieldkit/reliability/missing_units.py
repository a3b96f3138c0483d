"""Whether a logbook holds only the units that failed, or only their hours up to a failure."""

import math
from typing import NamedTuple

import numpy as np

from fieldkit.reliability.history import History

LEAST_UNITS = 5
# With a smaller share of doubtful failures, the rates are not far wrong.
LEAST_SHARE = 0.25
SLIGHT_SHARE = 0.05
"""So small a share of missing hours changes no conclusion."""
NEARLY_ALL, MANY = 0.8, 0.4
# A reading within this share of a record after its last failure is only the test of that repair.
TEST_RUN = 0.02


class Endings(NamedTuple):
    """How the units' records end."""

    units: int
    failures: int
    at_failure: int
    """Records that end at a failure."""
    unmatched: int
    """Those of them that ran on beyond the hours which are known of the sound units."""

    @property
    def are_one_sided(self) -> bool:
        return self.unmatched >= max(LEAST_UNITS, LEAST_SHARE * self.failures)

    @property
    def are_doubtful(self) -> bool:
        count = self.at_failure if self.at_failure >= MANY * self.units else self.unmatched
        return count >= max(2, SLIGHT_SHARE * self.failures)


def endings(history: History) -> Endings:
    """In a test to failure, records end at failures too. But there the survivors are read."""
    failures, hours = history.failures(None), history.ends - history.starts
    counts = np.bincount(failures.units, minlength=len(hours))
    last = np.full(len(hours), -np.inf)
    last[failures.units] = failures.hours
    watched = (hours > 0) | (counts > 0)
    ended = unmatched = (history.ends - last <= TEST_RUN * hours) & ~history.retired
    if ended.sum() < NEARLY_ALL * watched.sum():
        # What remains is failures since a round of readings, which no later round has followed.
        since_round = (history.read_at > history.starts) & ~history.closed
        unmatched = ended & since_round & (last > np.quantile(history.ends[watched & ~ended], 0.75))
    # Units that were all run to the same number of failures lack no hours.
    if not watched.any() or 1 < counts[watched].min() == counts.max():
        ended = unmatched = np.zeros(0, bool)
    return Endings(int(watched.sum()), len(failures.hours), int(ended.sum()), int(unmatched.sum()))


def too_few_were_spared(history: History) -> bool:
    """Whether chance should have spared many of the new units, and has spared hardly any."""
    history = history.only((history.starts == 0) & ~history.ageless)
    failures, hours = history.inside(history.failures(None)), history.ends - history.starts
    units, firsts = np.unique(failures.units, return_index=True)
    if not len(units):
        return False
    spared = np.count_nonzero(hours) - len(units)
    due = float(np.exp(-hours[hours > 0] * len(failures.units) / hours.sum()).sum())
    if due < max(LEAST_UNITS, len(units) / 5) or spared > min(due / 3, (due - LEAST_UNITS) / 2):
        return False
    # Wear-out spares none either. But then few first failures come in the first quarter of a
    # record, where at a constant rate at least a quarter do.
    early = np.count_nonzero(failures.hours[firsts] < hours[units] / 4)
    return bool(early >= max(len(units) / 4 - math.sqrt(len(units)), 2))


def lacks_sound_units(history: History) -> bool:
    return endings(history).are_one_sided or too_few_were_spared(history)
