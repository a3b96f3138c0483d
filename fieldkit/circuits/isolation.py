"""How well the verdicts of some checks tell which subsystem is faulty."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Verdicts = NDArray[np.int8]
"""Per unit and check: -1 for a low reading, 0 for one that passes and 1 for a high one."""


class Coverage(NamedTuple):
    """Shares of all failures."""

    seen: float
    """Some check fails."""
    located: float
    """Also, the faulty subsystem is the likeliest one to give those verdicts."""


class Isolation:
    def __init__(
        self, verdicts: Verdicts, subsystems: NDArray[np.intp], weights: NDArray[np.float64]
    ) -> None:
        """Each argument has an entry for each faulty unit."""
        self._subsystems, self._weights = subsystems, weights / (weights.sum() or 1)
        self.seen = np.asarray(verdicts.any(axis=1))
        """Per unit, whether some check fails."""
        self._patterns = np.unique(verdicts, axis=0, return_inverse=True)[1].ravel()

    def coverage(self, added: Verdicts | None = None) -> Coverage:
        """With the checks as they are, or with one more whose verdicts are `added`."""
        if added is None:
            added = np.zeros(len(self.seen), np.int8)
        seen = self.seen | (added != 0)
        patterns = np.unique(3 * self._patterns + added, return_inverse=True)[1]
        table = np.zeros((patterns.max(initial=0) + 1, self._subsystems.max(initial=0) + 1))
        np.add.at(table, (patterns[seen], self._subsystems[seen]), self._weights[seen])
        return Coverage(float(table.sum()), float(table.max(axis=1).sum()))
