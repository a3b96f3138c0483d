"""Steps by belief: the action that is expected to end the job soonest, and spare good parts."""

from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis import lookahead
from fieldkit.diagnosis.belief import Belief
from fieldkit.diagnosis.bits import Flags, Floats, Indices
from fieldkit.diagnosis.evidence import Evidence, Finding
from fieldkit.diagnosis.learning import SLIP
from fieldkit.diagnosis.lookahead import Choices, Option

# Pulling a good part costs a spare and a risk. That is charged as a part of its minutes, and as
# so many checks of the usual length if it may not be swapped on suspicion.
PULL_CHARGE, PULL_CHECKS = 0.3, 1.2
# A part that may not be swapped on suspicion waits until it is at least this likely, for as long as
# a check can still tell something.
LIKELY = 0.5
# The job is given up when it is this likely to need what is not here.
NO_SPARE, OUTSIDE = 0.8, 0.98
# In checks of the usual length: what it is worth to learn how an unknown check responds, and to see
# a replaced part's check recover, without which its failure is not logged.
LEARNING_WORTH, RECOVERY_WORTH = 0.25, 0.2

_MOST_EXPLANATIONS, _MOST_REMEDIES, _MOST_CHECKS = 200, 40, 24
_LEAST_COVERED = 0.9  # of the belief; with less in view, looking ahead would mislead


class Decision(NamedTuple):
    kind: Literal["check", "replace", "verify", "escalate"]
    position: int
    """Of the check or the subsystem."""
    minutes: float
    """The mean time until the first repair that helps, without that repair."""
    to_learn: bool = False
    """The check was preferred to a slightly quicker one, for what it will teach."""


def _entropy(chance: Floats) -> Floats:
    """The bits in a yes or no."""
    yes = np.clip(chance, 1e-12, 1 - 1e-12)
    bits: Floats = -yes * np.log2(yes) - (1 - yes) * np.log2(1 - yes)
    return bits


class Weighing:
    def __init__(self, evidence: Evidence, belief: Belief, setups: SetupState) -> None:
        self.evidence, self.belief, self.model = evidence, belief, evidence.model
        self.catalog, self.work = evidence.model.catalog, evidence.model.work
        self.done = np.array([name in setups.done for name in self.catalog.setup], bool)
        self.verify = self.model.nothing
        """Stands for the remedy of a unit with no fault left."""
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
        """Per set of faults, the likeliest usable part that it needs; -1 if there is none."""
        merit = np.append(np.where(usable, self.helps, -1), [-1, -1])[self.helping]
        parts = self.helping[np.arange(len(merit)), merit.argmax(axis=1)]
        healthy = (self.belief.left == self.model.wiring.healthy).all(axis=1)
        return np.where(healthy, self.verify, np.where(merit.max(axis=1) < 0, -1, parts))

    def decide(self) -> Decision:
        belief, no_spare = self.belief, self.evidence.no_spare
        if belief.unknown_fault >= OUTSIDE:
            return Decision("escalate", -1, 0)
        # Spares are first taken to be at hand, so that a fault that has none is still pinned down.
        decision = self._best(self._remedies(np.ones(self.model.size, bool)))
        if decision.kind != "replace" or not no_spare[decision.position]:
            return decision
        remedies = self._remedies(~no_spare)
        if belief.chances @ (remedies < 0) >= NO_SPARE:
            return Decision("escalate", -1, 0)
        return self._best(remedies)

    def _best(self, remedies: Indices) -> Decision:
        chances = self.belief.chances * (remedies >= 0)
        if not chances.any():
            return Decision("escalate", -1, 0)
        chances /= chances.sum()
        by_remedy = np.bincount(np.maximum(remedies, 0), chances)
        likeliest = np.argsort(-by_remedy, kind="stable")[:_MOST_REMEDIES]
        in_view = np.isin(remedies, likeliest[by_remedy[likeliest] > 1e-5])
        sets = np.flatnonzero(in_view)[:_MOST_EXPLANATIONS]
        checks = np.flatnonzero(self.evidence.at_hand)
        if (too_many := chances[sets].sum() < _LEAST_COVERED) or len(checks) > _MOST_CHECKS:
            merits = self._merits(checks)
            if too_many and merits.any():
                return self._by_merit(checks, merits, by_remedy)
            checks = checks[np.argsort(-merits, kind="stable")[:_MOST_CHECKS]]
        parts, remedy = np.unique(remedies[sets], return_inverse=True)
        found = lookahead.options(self._choices(sets, chances[sets], parts, remedy, checks))
        return self._chosen(found, checks, parts, by_remedy)

    def _merits(self, checks: Indices) -> Floats:
        """Per check, roughly the bits that its verdict tells per minute."""
        model, belief = self.model, self.belief
        by_row = np.bincount(belief.left.ravel(), belief.chances.repeat(belief.left.shape[1]))
        by_row[model.wiring.healthy :][:1] = 0
        rows = np.argsort(-by_row, kind="stable")
        rows = rows[: np.searchsorted(by_row[rows].cumsum(), 0.998 * by_row.sum()) + 1]
        entries, sound = model.entries(rows, checks), model.false_fail[checks]
        failing = by_row[rows] @ model.failing[entries] - (by_row[rows].sum() - 1) * sound
        noise = by_row[rows] @ _entropy(model.failing)[entries] / max(by_row[rows].sum(), 1e-9)
        bits = _entropy(np.minimum(failing, 1 - model.false_pass[checks])) - noise
        merits: Floats = bits.clip(0) / (self.check_minutes[checks] + 0.01)
        return merits

    def _by_merit(self, checks: Indices, merits: Floats, by_remedy: Floats) -> Decision:
        """Among too many suspects to look ahead: whatever tells the most per minute."""
        wasted = (1 - self.helps) * self.work.replace_minutes * (1 + PULL_CHARGE) + 0.01
        allowed = (self.work.swappable | (self.helps >= LIKELY)) & ~self.evidence.no_spare
        swaps = np.where(allowed, _entropy(self.helps) / wasted, 0)
        doubt = float(-by_remedy @ np.log2(by_remedy + 1e-30))
        if swaps.max() > merits.max():
            return Decision("replace", int(swaps.argmax()), doubt / merits.max())
        return Decision("check", int(checks[merits.argmax()]), doubt / merits.max())

    def _choices(
        self, sets: Indices, chances: Floats, parts: Indices, remedy: Indices, checks: Indices
    ) -> Choices:
        model, work, evidence = self.model, self.work, self.evidence
        waits = [evidence.waits_for(check) or [] for check in checks.tolist()]
        every = np.array(
            list(dict.fromkeys([*checks.tolist(), *(o for w in waits for o in w)])), int
        )
        cells = self.belief.predictions(sets[-1] + 1, every)[sets]
        results, first_minutes = cells[:, : len(checks)].copy(), np.zeros((len(checks),) * 2)
        minutes = work.check_minutes[checks].copy()
        for column, others in enumerate(waits):
            for other in others:
                at = every.tolist().index(other)
                if at < len(checks):
                    first_minutes[column, at] = self.check_minutes[other]
                else:
                    minutes[column] += self.check_minutes[other]
                if self.catalog.checks[other].id in self.catalog.checks[checks[column]].requires:
                    # A unit that fails the prerequisite is taken to fail this check too.
                    passes = cells[:, at] @ model.scales.passing[other]
                    results[:, column] *= passes[:, None]
                    results[:, column, model.scales.failing[checks[column]].argmax()] += 1 - passes

        real = np.minimum(parts, model.size - 1)
        is_part = parts != self.verify
        on_suspicion = work.swappable[real] & ~evidence.no_spare[real]
        remedy_minutes = np.where(is_part, work.replace_minutes[real], self.catalog.verify_minutes)
        mends = (self.helping[sets][:, :, None] == parts).any(axis=1) & is_part
        fallible = np.maximum(model.false_pass, model.false_fail)[checks] > 5 * SLIP
        return Choices(
            chances=chances,
            remedy=remedy,
            mends=mends | (remedy[:, None] == np.arange(len(parts))),
            results=lookahead.coarsened(chances / chances.sum(), results),
            minutes=np.append(minutes, remedy_minutes),
            charges=is_part
            * (PULL_CHARGE * remedy_minutes + ~on_suspicion * PULL_CHECKS * work.usual_minutes),
            uses=1 + (fallible & ~np.isin(checks, list(evidence.results))),
            first_minutes=first_minutes,
            needs=np.vstack(
                [work.check_needs[checks], work.replace_needs[real] & is_part[:, None]]
            ),
            ends=np.vstack([work.check_ends[checks], np.tile(work.transient, (len(parts), 1))]),
            setup_minutes=work.setup_minutes,
            done=self.done,
        )

    def _chosen(
        self, found: list[Option], checks: Indices, parts: Indices, by_remedy: Floats
    ) -> Decision:
        checking = [option for option in found if option.action < len(checks)]
        remedying = [option for option in found if option.action >= len(checks)]
        # A check still tells something if it wins back at least half of its own minutes.
        halves = self.check_minutes[checks] / 2
        if any(option.cost - halves[option.action] < remedying[0].cost for option in checking):
            on_suspicion = np.append(self.work.swappable & ~self.evidence.no_spare, [False, True])
            allowed = on_suspicion[parts] | (by_remedy[parts] >= LIKELY)
            remedying = [option for option in remedying if allowed[option.action - len(checks)]]
        novelty, recovery = LEARNING_WORTH * self._novelty(checks), self._recovery(checks)
        bonus = np.append(novelty + RECOVERY_WORTH * recovery, np.zeros(len(parts)))
        bonus *= self.work.usual_minutes
        best = min([*remedying, *checking], key=lambda option: option.cost - bonus[option.action])
        if best.action < len(checks):
            dearer = any(option.cost < best.cost for option in (*remedying, *checking))
            to_learn = dearer and not recovery[best.action]
            return Decision("check", int(checks[best.action]), best.minutes, to_learn)
        part = int(parts[best.action - len(checks)])
        return Decision("verify" if part == self.verify else "replace", part, best.minutes)

    def _novelty(self, checks: Indices) -> Floats:
        """Per check, from 1 if no case has read it on the suspects, down to 0."""
        book = self.model.book
        if not self.model.taught:
            return np.zeros(len(checks))
        novelty: Floats = self.belief.faulty @ (1 / (1 + book.times_read[:, checks]))
        return novelty

    def _recovered(self, results: list[Finding]) -> bool:
        """Whether a check that had failed has passed since the last replacement."""
        now = len(self.evidence.replaced)
        return any(
            a.failed and not b.failed and a.replaced < b.replaced == now
            for a, b in pairwise(results)
        )

    def _recovery(self, checks: Indices) -> Floats:
        """Per check, the chance that it would show the last replacement to have been needed."""
        evidence, worth = self.evidence, np.zeros(len(checks))
        if evidence.replaced and not any(map(self._recovered, evidence.results.values())):
            part = evidence.replaced[-1]
            for column, check in enumerate(checks.tolist()):
                results = evidence.results.get(check)
                accused = results and results[-1].failed and not evidence.made_now(check)
                if accused and self.model.wiring.sees(check, part):
                    worth[column] = self.belief.was_faulty[part]
        return worth
