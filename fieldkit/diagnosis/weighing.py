"""Choosing a step from the belief: what should end the job soonest, and spare good parts.

Some checks are made before a replacement even if they do not shorten this job.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np

from fieldkit.catalog.links import members
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis import lookahead
from fieldkit.diagnosis.belief import Belief
from fieldkit.diagnosis.bits import Flags, Floats, Indices
from fieldkit.diagnosis.blame import cleared_a_check
from fieldkit.diagnosis.evidence import MOST_REPEATS, Evidence
from fieldkit.diagnosis.lookahead import CostedAction, Prospects
from fieldkit.diagnosis.scales import normalised

Purpose = Literal["find", "confirm", "learn"]
"""A check finds the fault, confirms what a replacement did, or teaches later jobs."""


# Pulling a good part costs a spare and a risk. That is charged as a part of its own minutes and, if
# it may not be swapped on suspicion, as a part of a usual replacement too.
PULL_CHARGE, NO_SWAP_CHARGE = 0.3, 0.85
# A part that may not be swapped on suspicion waits until it is at least this likely, for as long as
# a check can still tell something.
LIKELY = 0.5
HEALTHY_ENOUGH = 0.05  # for the whole unit to be tested before a part is replaced on a guess
# The job is given up when it is this likely to need what is not here.
OUTSIDE = 0.98
GIVE_UP_CHARGE = 20  # usual replacements, for giving up a unit that could have been mended
LEARNING_WORTH = 0.25  # of a usual check, for learning how an unknown one responds

_MOST_EXPLANATIONS, _MOST_REMEDIES, _MOST_CHECKS = 150, 40, 24
_MOST_DETAILED = 150
_LEAST_COVERED = 0.9  # of the belief; with less in view, looking ahead would mislead


class Decision(NamedTuple):
    kind: Literal["check", "replace", "verify", "escalate"]
    position: int
    """Of the check or the subsystem."""
    minutes: float
    """The mean time until the first repair that helps, without that repair."""
    saving: float = 0
    """For a check, what it is expected to save over replacing a part now."""
    purpose: Purpose = "find"


def _bits(chances: Floats) -> Floats:
    """The entropy along the last axis."""
    bits: Floats = lookahead.entropy_terms(chances).sum(axis=-1)
    return bits


def _entropy(chance: Floats) -> Floats:
    """The bits in a yes or no."""
    yes = np.clip(chance, 0, 1)
    return _bits(np.stack([yes, 1 - yes], axis=-1))


class Weighing:
    def __init__(self, evidence: Evidence, belief: Belief, setups: SetupState) -> None:
        self.evidence, self.belief, self.model = evidence, belief, evidence.model
        self.catalog, self.work = evidence.model.catalog, evidence.model.work
        self.done = np.array([name in setups.done for name in self.catalog.setup], bool)
        self.verify = self.model.nothing
        """Stands for the remedy of a unit with no fault left."""
        self.give_up = self.model.size
        """Stands for the remedy of a unit that cannot be mended here."""
        # Per set of faults, the parts whose replacement would help.
        self.helping = self.model.mended_by[belief.left].reshape(len(belief.left), -1)
        self.helps = belief.per_part(self.helping)

    @cached_property
    def check_minutes(self) -> Floats:
        """What each check costs now, with the set-ups that it still needs."""
        setups = self.work.setup_minutes * ~self.done
        minutes: Floats = self.work.check_minutes + self.work.check_needs @ setups
        return minutes

    def _remedies(self, usable: Flags) -> Indices:
        """Per set of faults, the likeliest usable part that it needs, or another remedy."""
        merit = np.append(np.where(usable, self.helps, -1), [-1, -1])[self.helping]
        parts = self.helping[np.arange(len(merit)), merit.argmax(axis=1)]
        healthy = (self.belief.left == self.model.wiring.healthy).all(axis=1)
        return np.where(healthy, self.verify, np.where(merit.max(axis=1) < 0, self.give_up, parts))

    def decide(self) -> Decision:
        no_spare = self.evidence.no_spare
        # Spares are first taken to be at hand, so that a fault that has none is still pinned down.
        decision = self._best(self._remedies(np.ones(self.model.size, bool)))
        if decision.kind == "replace" and no_spare[decision.position]:
            remedies = self._remedies(~no_spare)
            needed = OUTSIDE if self._a_suspect_has_a_spare() else LIKELY
            if self.belief.chances @ (remedies == self.give_up) >= needed:
                return Decision("escalate", -1, 0)
            decision = self._best(remedies)
        if decision.kind == "replace":
            minutes = self.check_minutes
            for check, purpose in _due_before(
                decision.position, self.evidence, self.belief, minutes
            ):
                return Decision("check", check, decision.minutes + minutes[check], 0, purpose)
        return decision

    def _a_suspect_has_a_spare(self) -> bool:
        """Whether a fault that fits the catalog has a spare. False if cases have taught more."""
        owners = [self.model.problem.owners[fault] for fault in members(self.evidence.suspects)]
        return not (self.model.taught or self.evidence.no_spare[owners].all())

    def _best(self, remedies: Indices) -> Decision:
        chances = self.belief.chances
        by_remedy = np.bincount(remedies, chances)
        likeliest = np.argsort(-by_remedy, kind="stable")[:_MOST_REMEDIES]
        parts = np.sort(likeliest[by_remedy[likeliest] > 1e-5])
        checks = np.flatnonzero(self.evidence.at_hand)
        if (too_many := by_remedy[parts].sum() < _LEAST_COVERED) or len(checks) > _MOST_CHECKS:
            merits = self._merits(checks)
            if too_many and merits.any():
                return self._by_merit(checks, merits, by_remedy)
            checks = checks[np.argsort(-merits, kind="stable")[:_MOST_CHECKS]]
        # The likeliest sets of faults stand in for the others that need the same remedy.
        in_view = np.flatnonzero(np.isin(remedies, parts))
        leaders = in_view[np.unique(remedies[in_view], return_index=True)[1]]
        sets = np.union1d(in_view[:_MOST_EXPLANATIONS], leaders)
        remedy = np.searchsorted(parts, remedies[sets])
        weights = chances[sets] * (by_remedy[parts] / np.bincount(remedy, chances[sets]))[remedy]
        found = lookahead.costed_actions(self._prospects(sets, weights, parts, remedy, checks))
        return self._chosen(found, checks, parts, by_remedy)

    def _merits(self, checks: Indices) -> Floats:
        """Per check, roughly the bits that it tells per minute."""
        model, belief = self.model, self.belief
        chances = belief.chances.repeat(belief.left.shape[1])
        by_row = np.bincount(belief.left.ravel(), chances, len(model.prior))
        by_row[model.wiring.healthy] = 0
        rows = np.argsort(-by_row, kind="stable")
        enough = np.searchsorted(by_row[rows].cumsum(), 0.99 * by_row.sum()) + 1
        rows = rows[: min(int(enough), model.wiring.healthy + _MOST_EXPLANATIONS)]
        weights = (by_row[rows] / max(by_row[rows].sum(), 1e-30)).astype(np.float32)
        entries, faults = model.entries(rows, checks), by_row.sum()
        by_entry = np.stack([model.failing, _entropy(model.failing)]).astype(np.float32)
        failing, noise = (weights @ each.take(entries) for each in by_entry)
        # Each of the faults that are expected to be there can fail it.
        failing = faults * failing - (faults - 1) * model.false_fail[checks]
        bits = _entropy(np.minimum(failing, 1 - model.false_pass[checks])) - noise
        # Where a check can fail in several ways, the way may tell more than the verdict.
        several = np.flatnonzero(model.scales.failing[checks].sum(axis=1) > 1)
        several = several[np.argsort(self.check_minutes[checks[several]])[:_MOST_DETAILED]]
        cells = model.distributions[entries[:_MOST_EXPLANATIONS, several]]
        likeliest = normalised(weights[:_MOST_EXPLANATIONS])
        in_detail = _bits(np.tensordot(likeliest, cells, 1)) - likeliest @ _bits(cells)
        bits[several] = np.maximum(bits[several], in_detail)
        merits: Floats = bits.clip(0) / (self.check_minutes[checks] + 0.01)
        return merits

    def _by_merit(self, checks: Indices, merits: Floats, by_remedy: Floats) -> Decision:
        """The action that tells the most per minute, for too many suspects to look ahead."""
        wasted = (1 - self.helps) * self.work.replace_minutes * (1 + PULL_CHARGE) + 0.01
        allowed = (self.work.swappable | (self.helps >= LIKELY)) & ~self.evidence.no_spare
        swaps = np.where(allowed, _entropy(self.helps) / wasted, 0)
        uncertainty = float(_bits(by_remedy))
        if swaps.max() > merits.max():
            return Decision("replace", int(swaps.argmax()), uncertainty / merits.max())
        return Decision("check", int(checks[merits.argmax()]), uncertainty / merits.max(), math.inf)

    def _with_prerequisites(self, sets: Indices, checks: Indices) -> tuple[Floats, Floats, Floats]:
        """Per check: the chances of its cells, its minutes, and those of other checks before it.

        A unit that fails a prerequisite is taken to fail the check too.
        """
        scales = self.model.scales
        waits = [self.evidence.waits_for(check) or [] for check in checks.tolist()]
        every = list(dict.fromkeys([*checks.tolist(), *chain.from_iterable(waits)]))
        cells = self.belief.predictions(sets, np.array(every, int))
        results, first_minutes = cells[:, : len(checks)].copy(), np.zeros((len(checks),) * 2)
        minutes = self.work.check_minutes[checks]
        for column, check in enumerate(checks.tolist()):
            for other in waits[column]:
                if (at := every.index(other)) < len(checks):
                    first_minutes[column, at] = self.check_minutes[other]
                else:
                    minutes[column] += self.check_minutes[other]
                if self.catalog.checks[other].id in self.catalog.checks[check].requires:
                    passes = cells[:, at] @ scales.passing[other]
                    results[:, column] *= passes[:, None]
                    results[:, column, scales.failing[check].argmax()] += 1 - passes
        return results, minutes, first_minutes

    def _prospects(
        self, sets: Indices, chances: Floats, parts: Indices, remedy: Indices, checks: Indices
    ) -> Prospects:
        model, work, evidence = self.model, self.work, self.evidence
        results, minutes, first_minutes = self._with_prerequisites(sets, checks)
        real = np.minimum(parts, model.size - 1)
        is_part = parts < model.size
        on_suspicion = work.swappable[real] & ~evidence.no_spare[real]
        remedy_minutes = np.where(is_part, work.replace_minutes[real], self.catalog.verify_minutes)
        remedy_minutes[parts == self.give_up] = 0
        usual = max(float(np.median(work.replace_minutes)), 1)
        charges = is_part * (PULL_CHARGE * remedy_minutes + ~on_suspicion * NO_SWAP_CHARGE * usual)
        charges[parts == self.give_up] = GIVE_UP_CHARGE * usual
        mends = (self.helping[sets][:, :, None] == parts).any(axis=1) & is_part
        fallible = model.fallible[checks]
        made = np.array([len(evidence.made_now(check)) for check in checks.tolist()], int)
        return Prospects(
            chances=chances,
            remedy=remedy,
            mends=mends | (remedy[:, None] == np.arange(len(parts))),
            results=lookahead.coarsened(chances / chances.sum(), results),
            minutes=np.append(minutes, remedy_minutes),
            charges=charges,
            uses=np.where(fallible, np.minimum(MOST_REPEATS - made, 3), 1),
            first_minutes=first_minutes,
            needs=np.vstack(
                [work.check_needs[checks], work.replace_needs[real] & is_part[:, None]]
            ),
            ends=np.vstack([work.check_ends[checks], np.tile(work.transient, (len(parts), 1))]),
            setup_minutes=work.setup_minutes,
            done=self.done,
        )

    def _chosen(
        self, found: list[CostedAction], checks: Indices, parts: Indices, by_remedy: Floats
    ) -> Decision:
        checking = [each for each in found if each.action < len(checks)]
        remedying = [each for each in found if each.action >= len(checks)]
        # A check still tells something if it wins back at least half of its own minutes.
        halves = self.check_minutes[checks] / 2
        telling = any(o.cost - halves[o.action] < remedying[0].cost for o in checking)
        on_suspicion = np.append(self.work.swappable & ~self.evidence.no_spare, [False, False])
        least = np.where(on_suspicion[parts] | (not telling), 0, LIKELY)
        least[parts == self.verify] = LIKELY if telling else HEALTHY_ENOUGH
        least[parts == self.give_up] = OUTSIDE
        quickest, allowed = remedying[0], by_remedy[parts] >= least
        remedying = [each for each in remedying if allowed[each.action - len(checks)]]
        remedying = remedying or [quickest] * (not checking)
        bonus = LEARNING_WORTH * self.work.usual_minutes * self._novelty(checks)
        bonus = np.append(bonus, np.zeros(len(parts)))
        best = min([*remedying, *checking], key=lambda each: each.cost - bonus[each.action])
        if best.action < len(checks):
            dearer = any(each.cost < best.cost for each in (*remedying, *checking))
            saving, check = quickest.cost - best.cost, int(checks[best.action])
            return Decision("check", check, best.minutes, saving, "learn" if dearer else "find")
        part = int(parts[best.action - len(checks)])
        if part == self.give_up:
            return Decision("escalate", -1, 0)
        return Decision("verify" if part == self.verify else "replace", part, best.minutes)

    def _novelty(self, checks: Indices) -> Floats:
        """Per check, how new it is: 1 if no case has read it on the suspects, falling to 0."""
        book = self.model.book
        if not self.model.taught:
            return np.zeros(len(checks))
        novelty: Floats = self.belief.faulty @ (1 / (1 + book.times_read[:, checks]))
        return novelty


def _due_before(
    part: int, evidence: Evidence, belief: Belief, minutes: Floats
) -> Iterator[tuple[int, Purpose]]:
    """The checks to make before replacing a part, the most urgent first, with their purposes.

    `minutes` is what each check now costs.
    """
    unmade = [
        check for check in np.flatnonzero(evidence.at_hand).tolist() if not evidence.made_now(check)
    ]
    unmade.sort(key=lambda check: minutes[check])
    quick = [check for check in unmade if minutes[check] <= evidence.model.work.usual_minutes]
    yield from ((check, "find") for check in _suspect_verdicts(part, evidence, belief))
    yield from ((check, "confirm") for check in _of_the_new_part(part, evidence, unmade))
    yield from ((check, "confirm") for check in _of_earlier_parts(part, evidence, belief, unmade))
    yield from ((check, "learn") for check in _unsettled(part, evidence, quick))


def _suspect_verdicts(part: int, evidence: Evidence, belief: Belief) -> list[int]:
    """The measurements that came only as a verdict and go against the other results."""
    if not evidence.contradictory or evidence.replaced or belief.backed >= 0.5:
        return []
    scales = evidence.model.scales
    accusing = evidence.model.wiring.seeing(part) & scales.measured & evidence.at_hand
    return [
        check
        for check, (first, *repeats) in evidence.results.items()
        if accusing[check] and first.failed and first.code >= scales.width and not repeats
    ]


def _of_the_new_part(part: int, evidence: Evidence, unmade: list[int]) -> list[int]:
    """The checks that could clear a new part, if none was made and it is to be replaced again."""
    if part not in evidence.replaced:
        return []
    seeing = evidence.model.wiring.seeing(part)
    if any(seeing[check] and evidence.made_now(check) for check in evidence.results):
        return []
    return [check for check in unmade if seeing[check]]


def _of_earlier_parts(
    part: int, evidence: Evidence, belief: Belief, unmade: list[int]
) -> Iterator[int]:
    """The checks that should now pass and so show that a part replaced earlier had failed."""
    for earlier in sorted(set(evidence.replaced) - {part} - cleared_a_check(evidence, belief)):
        if belief.was_faulty[earlier] > 0.5:
            seeing = evidence.model.wiring.seeing(earlier)
            for check in unmade:
                results = seeing[check] and evidence.results.get(check)
                if results and results[-1].failed and belief.failing(check).sum() < 0.5:
                    yield check


def _unsettled(part: int, evidence: Evidence, quick: list[int]) -> list[int]:
    """The quick checks that have misled a job about this part, and that few cases have read."""
    unsettled = evidence.model.book.unsettled[part]
    return [check for check in quick if unsettled[check] and check not in evidence.results]
