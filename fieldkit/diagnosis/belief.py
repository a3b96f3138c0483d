"""The chance of each set of faults, given evidence that may be wrong.

A set starts with any row of the model, and grows by further faults that are taken as the catalog
describes them. Sets grow from the likeliest smaller ones, so every single fault is weighed, and so
are the pairs and larger sets that matter, at any size of equipment. Smaller sets are filled up with
the healthy row, so that all have one length.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fieldkit.diagnosis.bits import Flags, Floats, Indices
from fieldkit.diagnosis.evidence import Clue, Evidence
from fieldkit.diagnosis.model import UNKNOWN_FAULT

MOST_FAULTS = 6
GROWN, KEPT = 150, 600  # how many sets of one size are grown further, and kept

# The test of the whole unit is taken as true. While sets are still growing it counts only mildly,
# since a set that it refutes may be part of one that fits.
_REFUTED_WHILE_GROWING, _REFUTED = -4.0, -80.0
_WORTH_GROWING = 4.0  # how far, in log odds, a size's best set may trail the best of all
_NEGLIGIBLE = 1e-7


class _Sets(NamedTuple):
    """Sets of faults of one size, the likeliest first."""

    rows: Indices
    scores: Floats
    """The logarithm of each one's weight."""
    fits: Floats
    """Per clue, the logarithm of its chance."""
    affects: Flags
    """Per clue, whether the catalog expects the set to make it fail."""

    def only(self, chosen: Indices) -> "_Sets":
        return _Sets(
            self.rows[chosen], self.scores[chosen], self.fits[chosen], self.affects[chosen]
        )


class Belief:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._model = evidence, evidence.model
        self._now = np.arange(len(self._model.prior))
        """What each row has become by the replacements that are taken in so far."""
        self._replacements = 0
        self._truths: dict[int, tuple[Indices, Floats]] = {}
        """Per check that was made: the rows at the time, and the chance that it truly failed."""
        clues = evidence.clues
        fits = np.zeros((len(self._now), len(clues)), order="F")
        affects = np.zeros(fits.shape, bool, order="F")
        for at, clue in enumerate(clues):
            self._replace_up_to(clue.replaced)
            fits[:, at], affects[:, at] = self._weigh(clue, clues[:at])
        self._replace_up_to(len(evidence.replaced))

        sets = self._grow(fits, affects)
        wrong = sets.affects != np.array([clue.failed for clue in clues], bool)
        verifies = np.array([clue.source == "verify" for clue in clues], bool)
        scores = sets.scores + _REFUTED * wrong[:, verifies].sum(axis=1)
        chances = np.exp(scores - scores.max())
        order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances > _NEGLIGIBLE)]
        self.chances: Floats = chances[order] / chances[order].sum()
        """Per set, the likeliest first."""
        self.original, self._wrong = sets.rows[order], wrong[order]
        self.left = self._now[self.original]
        """Per set, the rows that its faults have now become."""

    def _replace_up_to(self, count: int) -> None:
        for part in self._evidence.replaced[self._replacements : count]:
            self._now = self._model.after_replacing(part, self._now)
        self._replacements = count

    def _weigh(self, clue: Clue, earlier: list[Clue]) -> tuple[Floats, Flags]:
        """Per row: the logarithm of a clue's chance, and whether it is expected to fail."""
        model, check = self._model, clue.check
        if clue.source == "verify":
            broken = self._now != model.wiring.healthy
            return np.where(broken == clue.failed, 0, _REFUTED_WHILE_GROWING), broken
        if clue.source == "symptom":
            name = str(clue.id)
            return np.log(model.symptom_chances(name)), model.wiring.causes(name)[model.like]

        # A fault gives the same result each time, so a repeat can only expose a slip.
        truly = self._truly_failing(check)
        if_failing, if_sound = 1 - model.false_pass[check], model.false_fail[check]
        if not clue.failed:
            if_failing, if_sound = 1 - if_failing, 1 - if_sound
        chances = truly * if_failing + (1 - truly) * if_sound
        self._truths[check] = self._now, truly * if_failing / chances
        slack = int(model.scales.measured[check] and clue.code < model.scales.width)
        if not any(c.check == check and abs(c.code - clue.code) <= slack for c in earlier):
            cells, place = model.listed(check)
            side = (model.scales.failing if clue.failed else model.scales.passing)[check]
            given_side = cells @ model.scales.covered(check)[clue.code] / (cells @ side + 1e-300)
            chances = chances * np.maximum(given_side, 1e-9)[place[self._now]]
        return np.log(chances), model.wiring.expects[model.like[self._now], check] != 0

    def _truly_failing(self, check: int) -> Floats:
        """Per row as it began, the chance that a check would now fail if it told the truth."""
        model = self._model
        false_pass, false_fail = model.false_pass[check], model.false_fail[check]
        cells, place = model.listed(check)
        seen = cells @ model.scales.failing[check]
        truly: Floats = ((seen - false_fail) / (1 - false_pass - false_fail)).clip(0, 1)[
            place[self._now]
        ]
        if check in self._truths:
            then, known = self._truths[check]
            return np.where(then == self._now, known, truly)
        return truly

    def _grow(self, fits: Floats, affects: Flags) -> _Sets:
        model, healthy = self._model, self._model.wiring.healthy
        rows = np.full((len(fits), MOST_FAULTS), healthy)
        rows[:, 0] = np.arange(len(fits))
        with np.errstate(divide="ignore"):
            singles = _Sets(rows, np.log(model.prior) + fits.sum(axis=1), fits, affects)
        order = np.argsort(-singles.scores, kind="stable")
        found = [singles.only(np.union1d(order[: max(KEPT, 3 * healthy)], [healthy]))]
        sets = singles.only(order[(order != healthy) & (model.prior[order] > 0)][:GROWN])

        further = np.append(np.arange(healthy), model.wiring.outside)
        priors = np.log(np.append(model.failure_shares, UNKNOWN_FAULT))
        seen = affects[further].astype(float)
        own_fit = (seen * fits[further]).sum(axis=1)
        best = sets.scores[0]
        for count in range(1, MOST_FAULTS):
            # Where a further fault affects a clue, it alone decides what that shows.
            grown = sets.scores[:, None] - sets.fits @ seen.T + own_fit + priors
            grown += math.log(model.further_fault * (count + 1))
            for column in range(count):
                taken = model.parts[sets.rows[:, column], :1] == model.parts[further, 0]
                grown[taken] = -math.inf
            bases, added, rows = _best_distinct(sets.rows, further, grown, count)
            if not len(bases):
                break
            hit = affects[further[added]]
            new_fits = np.where(hit, fits[further[added]], sets.fits[bases])
            found.append(_Sets(rows, grown[bases, added], new_fits, hit | sets.affects[bases]))
            sets = found[-1].only(np.arange(min(GROWN, len(bases))))
            if sets.scores[0] < (best := max(best, sets.scores[0])) - _WORTH_GROWING:
                break
        every = _Sets(*(np.concatenate(column) for column in zip(*found, strict=True)))
        return every._replace(rows=every.rows[:, : len(found)])

    def per_part(self, parts: Indices, chances: Floats | None = None) -> Floats:
        """Per subsystem, the chance of the sets in whose list of `parts` it is."""
        parts = parts.reshape(len(parts), -1)
        weights = np.repeat(self.chances if chances is None else chances, parts.shape[1])
        totals = np.bincount(parts.ravel(), weights, self._model.nothing + 1)
        return np.minimum(totals[: self._model.size], 1.0)

    @cached_property
    def faulty(self) -> Floats:
        """Per subsystem, the chance that it is faulty now."""
        return self.per_part(self._model.parts[self.left])

    @cached_property
    def was_faulty(self) -> Floats:
        """Per subsystem, the chance that it was faulty when the job began."""
        return self.per_part(self._model.parts[self.original])

    @property
    def working(self) -> float:
        """The chance that no fault is left."""
        return float(self.chances @ (self.left == self._model.wiring.healthy).all(axis=1))

    @property
    def unknown_fault(self) -> float:
        outside = self._model.parts[self.left, 0] == self._model.size
        return float(self.chances @ outside.any(axis=1))

    @property
    def several_faults(self) -> float:
        parts = self._model.parts[self.original] != self._model.nothing
        return float(self.chances @ (parts.sum(axis=(1, 2)) > 1))

    @property
    def wrong_reading(self) -> float:
        """The chance that some result is not what the catalog expects of the faults."""
        return float(self.chances @ self._wrong.any(axis=1))

    @property
    def backed(self) -> float:
        """The part of the belief that rests on cases."""
        return float(self.chances @ self._model.backed[self.original[:, 0]])

    def failing(self, check: int) -> Floats:
        """Per set, the chance that it is the truth and that a check would now fail."""
        cells = self.predictions(np.arange(len(self.chances)), np.array([check]))[:, 0]
        failing: Floats = self.chances * (cells @ self._model.scales.failing[check])
        return failing

    def predictions(self, sets: Indices, checks: Indices) -> Floats:
        """For each of these sets and checks, the chances of its cells if made now."""
        model, left = self._model, self.left[sets]
        entries = model.entries(left[:, 0], checks)
        by_first = np.ones(entries.shape, bool)
        for rows in left.T[1:]:
            decides = model.wiring.expects[rows].take(checks, axis=1) != 0
            entries = np.where(decides, model.entries(rows, checks), entries)
            by_first &= ~decides
        cells: Floats = model.distributions[entries]
        for column, check in enumerate(checks.tolist()):
            if check in self._truths:
                before = model.failing[entries[:, column], None].clip(1e-9, 1 - 1e-9)
                slips, alarms = model.false_pass[check], model.false_fail[check]
                truly = self._truly_failing(check)[self.original[sets, :1]]
                now = np.where(by_first[:, [column]], alarms + truly * (1 - slips - alarms), before)
                failing, passing = model.scales.failing[check], model.scales.passing[check]
                if model.scales.measured[check]:  # its value is known, so only its verdict is news
                    cells[:, column] = now * _first(failing) + (1 - now) * _first(passing)
                else:
                    cells[:, column] *= np.where(failing, now / before, (1 - now) / (1 - before))
        return cells


def _first(flags: Flags) -> Flags:
    first: Flags = np.arange(len(flags)) == flags.argmax()
    return first


def _best_distinct(
    rows: Indices, further: Indices, grown: Floats, count: int
) -> tuple[Indices, Indices, Indices]:
    """The best ways to add fault j to set i, at the score `grown[i, j]`: i, j and the new sets."""
    flat, most = grown.ravel(), max(KEPT, 2 * len(further))
    wanted = most * (count + 1)  # one set can be reached from each of its subsets
    chosen = np.argpartition(-flat, wanted)[:wanted] if flat.size > wanted else np.arange(flat.size)
    chosen = chosen[np.isfinite(flat[chosen])]
    chosen = chosen[np.argsort(-flat[chosen], kind="stable")]
    bases, added = np.divmod(chosen, len(further))
    sets = rows[bases]
    sets[:, count] = further[added]
    # A polynomial hash of each set, which may wrap around.
    hashes = np.sort(sets, axis=1) @ 1_000_003 ** np.arange(MOST_FAULTS)
    first = np.sort(np.unique(hashes, return_index=True)[1])[:most]
    return bases[first], added[first], sets[first]
