"""The chance of each set of faults, given evidence that may be wrong.

Sets are grown one fault at a time from the likeliest smaller ones, so every single fault is
weighed, and so are the pairs and larger sets that matter, at any size of equipment. A set is a
row of subsystem positions. Position `size` is a fault that the catalog does not know, which fails
only the test of the whole unit; `size + 1` pads the rows.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fieldkit.diagnosis.equipment import Flags, Floats, as_flags
from fieldkit.diagnosis.evidence import Evidence

FURTHER_FAULT = 0.05  # the odds of each further fault
UNKNOWN_FAULT = 3e-4  # the share of faults that the catalog does not describe
# The least share of a subsystem, so that one rated at zero is still tried before the job gives up.
RAREST_FAULT = UNKNOWN_FAULT / 10
UNLIKELY = 1e-6  # stands in for a chance of a healthy unit that the catalog puts at zero
MOST_FAULTS = 6
GROWN, KEPT = 150, 600  # how many sets of one size are grown further, and kept

# The test of the whole unit is taken as true. While sets are still growing it counts only mildly,
# since a set that it refutes may be part of one that fits.
_REFUTED_WHILE_GROWING, _REFUTED = -4.0, -80.0
_WORTH_GROWING = 4.0  # how far, in log odds, a size's best set may trail the best of all
_NEGLIGIBLE = 1e-7


class Belief:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, findings = evidence, evidence.findings
        self._size = size = evidence.equipment.size
        self._failed = np.array([finding.failed for finding in findings], bool)
        self._verifies = np.array([finding.source == "verify" for finding in findings], bool)
        self._affects = as_flags([finding.detects for finding in findings], size + 2).T
        self._affects[size] = self._verifies

        sets, scores = self._grow()
        wrong = self._affects[sets].any(axis=1) != self._failed
        scores += _REFUTED * wrong[:, self._verifies].sum(axis=1)
        chances = np.exp(scores - scores.max())
        matter = chances > _NEGLIGIBLE
        self._original, self._wrong = sets[matter], wrong[matter]
        self.chances: Floats = chances[matter] / chances[matter].sum()
        self._left = np.where(np.isin(self._original, evidence.replaced), size + 1, self._original)

    def _grow(self) -> tuple[NDArray[np.intp], Floats]:
        """The sets worth weighing, and the logarithm of each one's weight."""
        problem, size, findings = self._evidence.equipment.problem, self._size, self._failed
        errors = np.array([(f.false_pass, f.false_fail) for f in self._evidence.findings])
        false_pass, false_fail = errors.reshape(-1, 2).T
        if_affected = np.log(np.where(findings, 1 - false_pass, false_pass))
        if_not = np.log(np.where(findings, false_fail, 1 - false_fail))
        if_affected[self._verifies & ~findings] = _REFUTED_WHILE_GROWING
        if_not[self._verifies & findings] = _REFUTED_WHILE_GROWING
        gains = (self._affects[: size + 1] * (if_affected - if_not)).T
        shares = self._evidence.equipment.weights / (1 - problem.healthy)
        priors = np.log(np.append(np.maximum(shares, RAREST_FAULT), UNKNOWN_FAULT))

        sets = np.full((1, MOST_FAULTS), size + 1)
        scores = np.array([if_not.sum() + math.log(1 - problem.healthy)])
        healthy = np.array([if_not.sum() + math.log(max(problem.healthy, UNLIKELY))])
        found, best = [(sets, healthy)], -math.inf
        for count in range(MOST_FAULTS):
            bases = sets[:GROWN]
            grown = ~self._affects[bases].any(axis=1) @ gains + priors + scores[:GROWN, None]
            grown += math.log(FURTHER_FAULT * (count + 1)) if count else 0
            np.put_along_axis(grown, bases[:, :count], -math.inf, axis=1)
            sets, scores = _best_distinct(bases, grown, count, max(KEPT, 2 * size))
            if not len(sets):
                break
            found.append((sets, scores))
            if scores[0] < (best := max(best, scores[0])) - _WORTH_GROWING:
                break
        every_set = np.concatenate([sets for sets, _scores in found])[:, : len(found) - 1]
        return every_set, np.concatenate([scores for _sets, scores in found])

    def _per_fault(self, sets: NDArray[np.intp]) -> Floats:
        weights = np.repeat(self.chances, sets.shape[1])
        return np.bincount(sets.ravel(), weights, self._size + 2)[: self._size].astype(float)

    @cached_property
    def faulty(self) -> Floats:
        """Per subsystem, the chance that it is faulty now."""
        return np.minimum(self._per_fault(self._left), 1)

    @property
    def was_faulty(self) -> Floats:
        """Per subsystem, the chance that it was faulty when the job began."""
        return self._per_fault(self._original)

    @property
    def working(self) -> float:
        """The chance that no fault is left."""
        return float(self.chances @ (self._left > self._size).all(axis=1))

    @property
    def unknown_fault(self) -> float:
        return float(self.chances @ (self._left == self._size).any(axis=1))

    @property
    def several_faults(self) -> float:
        return float(self.chances @ ((self._original <= self._size).sum(axis=1) > 1))

    @property
    def wrong_reading(self) -> float:
        return float(self.chances @ self._wrong.any(axis=1))

    def within(self, subsystems: Flags) -> float:
        """The chance that no fault is left outside these subsystems."""
        return float(self.chances @ np.append(subsystems, [False, True])[self._left].all(axis=1))

    @cached_property
    def should_fail(self) -> Floats:
        """Per check, the chance that it would now fail if it told the truth."""
        fails = self._evidence.equipment.fails
        affected = np.logical_or.reduce([fails[column] for column in self._left.T])
        chances: Floats = np.einsum("h,hc->c", self.chances, affected)
        return np.minimum(chances, 1)


def _best_distinct(
    bases: NDArray[np.intp], grown: Floats, count: int, most: int
) -> tuple[NDArray[np.intp], Floats]:
    """The best sets made by adding fault j to base i, at the score `grown[i, j]`, best first."""
    flat = grown.ravel()
    wanted = most * (count + 1)  # one set can be reached from each of its subsets
    chosen = np.argpartition(-flat, wanted)[:wanted] if flat.size > wanted else np.arange(flat.size)
    chosen = chosen[np.isfinite(flat[chosen])]
    sets = bases[chosen // grown.shape[1]]
    sets[:, count] = chosen % grown.shape[1]
    sets.sort(axis=1)
    # A polynomial hash of each row, which may wrap around.
    _hashes, first = np.unique(sets @ 1_000_003 ** np.arange(MOST_FAULTS), return_index=True)
    first = first[np.argsort(-flat[chosen[first]], kind="stable")[:most]]
    return sets[first], flat[chosen[first]]
