"""Where a job stands after its answers, and what to do next."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from fieldkit.catalog import Check
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis import replan
from fieldkit.diagnosis.belief import Belief
from fieldkit.diagnosis.bits import Floats
from fieldkit.diagnosis.blame import failed_parts
from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.model import Model
from fieldkit.diagnosis.replan import Place
from fieldkit.diagnosis.steps import Answer, Situation, Step
from fieldkit.diagnosis.weighing import Decision, Weighing

TOLERABLE_ERROR_RATE = 0.04  # the chance of a misleading check up to which a plan still holds
LEAST_SUSPECT = 0.005

# Past these, the unit is not what its catalog describes, and more work would only waste spares.
MOST_VAIN = 10
MOST_SURPRISING_STEPS = 100
_MOST_REMEMBERED = 5000

WORTH_WAITING = 0.8  # the chance of a part with no spare, from which nothing else is tried
# Failed results are put down to slips, unless slips would give them all less often than this.
BEYOND_SLIPS = 1e-3


@dataclass(frozen=True)
class State:
    model: Model
    start: Place | None
    """The root of the plan. None where cases have taught more than a plan can know."""
    situation: Situation
    answers: tuple[Answer, ...]
    setups: SetupState

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.model, self.situation, self.answers)

    @cached_property
    def belief(self) -> Belief:
        return Belief(self.evidence)

    @cached_property
    def weighing(self) -> Weighing:
        return Weighing(self.evidence, self.belief, self.setups)

    @cached_property
    def decision(self) -> Decision:
        """The best action by the belief. Jobs that come to the same point share the work."""
        evidence, known = self.evidence, self.model.decisions
        at_hand = evidence.at_hand.tobytes(), evidence.no_spare.tobytes(), self.setups.done
        key = (*evidence.clues, *evidence.replaced, *sorted(evidence.readings), *at_hand)
        if key not in known:
            if len(known) >= _MOST_REMEMBERED:
                known.clear()
            known[key] = self.weighing.decide()
        return cast(Decision, known[key])

    @cached_property
    def planned(self) -> Place | None:
        """Our place in the plan that holds. None when the belief must decide instead."""
        evidence, situation = self.evidence, self.situation
        if self.start is None or evidence.contradictory:
            return None
        fallible = self.model.fallible[list(evidence.results)].any()
        if fallible and self.belief.wrong_reading > TOLERABLE_ERROR_RATE:
            return None
        place = self.start.after(self.answers)
        limited = situation.symptoms or situation.results or evidence.skipped
        # A reading's direction may rule out suspects that the plan still allows for.
        directed = any(answer.outcome for answer in self.answers) and not self.model.problem.plain
        if (
            place
            and not (limited or evidence.no_spare.any())
            and not (directed and self._behind(place))
        ):
            return place
        if 0 < evidence.suspects.bit_count() <= replan.MOST_SUSPECTS and not evidence.half_mended:
            return replan.replanned(replan.remaining_problem(evidence, self.setups))
        return None

    def _behind(self, place: Place) -> bool:
        faults = (1 << self.model.wiring.healthy) - 1
        return bool(place.situation & faults & ~self.evidence.suspects)

    def next_step(self) -> Step:
        last = self.answers[-1] if self.answers else Answer(Step("end"), "")
        if last.result == "escalate":
            return self._escalated()
        if (last.step.kind, last.result) == ("verify", "pass"):
            return self._restored()
        if last.result in ("verify", "intermittent", "found"):
            return Step("verify")
        if step := self.chosen or self._after_replacing():
            return step
        if self._hopeless():
            return self._escalated()
        if self.by_plan:
            return self.by_plan
        kind, index, *_rest = self.decision
        if kind == "check":
            return self._towards(index)
        if part := self._part_to_wait_for(last_resort=kind == "escalate"):
            return Step("replace", part)
        if kind == "replace":
            return Step("replace", self.model.catalog.subsystems[index].id)
        return Step("verify") if kind == "verify" else self._escalated()

    @cached_property
    def chosen(self) -> Step | None:
        """The step that the technician asked for, or a check that it still waits for."""
        made: set[str | None] = set()
        for answer in reversed(self.answers):
            if (step := answer.chosen) and step.kind == "replace":
                return None if made else step
            if step:
                check = self.model.catalog.check_position[str(step.id)]
                given_up = step.id in made or self.evidence.waits_for(check) is None
                return None if given_up else self._towards(check)
            if answer.step.kind != "check" or answer.result not in ("pass", "fail"):
                break
            made.add(answer.step.id)
        return None

    def _part_to_wait_for(self, *, last_resort: bool) -> str | None:
        """The likeliest part whose spare can be ordered, if it is time to stop for it."""
        faulty = self.belief.faulty
        part = max(sorted(self.evidence.to_order), key=faulty.__getitem__, default=None)
        least = max(faulty.max() / 2, self.belief.unknown_fault) if last_resort else WORTH_WAITING
        if part is None or faulty[part] < least:
            return None
        return self.model.catalog.subsystems[part].id

    def _towards(self, check: int) -> Step:
        """The check, or the first that it waits for."""
        first = [*(self.evidence.waits_for(check) or ()), check][0]
        return Step("check", self.model.catalog.checks[first].id)

    def _after_replacing(self) -> Step | None:
        """The step that a replacement makes due, if any: the test of the whole unit.

        A setting is first measured again. If it is still wrong, no step is due.
        """
        evidence, count = self.evidence, len(self.evidence.replaced)
        if not evidence.unverified:
            return None
        part = evidence.replaced[-1]
        accusers = [
            clue.check
            for clue in evidence.clues
            if clue.source == "check" and clue.failed and clue.replaced < count
            if self.model.wiring.seeing(part)[clue.check]
        ]
        if not (accusers and self.model.catalog.subsystems[part].setting):
            return Step("verify")
        if again := evidence.made_now(accusers[-1]):
            return None if again[0].failed else Step("verify")
        return self._towards(accusers[-1]) if evidence.at_hand[accusers[-1]] else Step("verify")

    @cached_property
    def by_plan(self) -> Step | None:
        """The plan's step, unless there is cause to weigh it first."""
        if (place := self.planned) is None:
            return None
        catalog, evidence, node = self.model.catalog, self.evidence, place.node
        if node.kind == "end":
            return Step("verify")  # no unit goes back as healthy on the checks alone
        if node.kind == "check":
            check = catalog.check_position[str(node.id)]
            error = max(self.model.false_pass[check], self.model.false_fail[check])
            risky = error > TOLERABLE_ERROR_RATE or evidence.waits_for(check) != []
            return None if risky else Step("check", node.id)
        if evidence.no_spare[catalog.links.position[str(node.id)]] or self._worth_confirming():
            return None
        return Step("replace", node.id)

    def _worth_confirming(self) -> bool:
        """Whether one more check should come before the plan's replacement.

        A plan takes every result as true and the diagram as complete. Gaps in the diagram are only
        a guess, so a check for them must be expected to save the minutes of a usual check.
        """
        made = list(self.evidence.results)
        if self.model.fallible[made].any():
            return self.decision.kind == "check"
        measured = self.model.scales.measured[made].any()
        return bool(measured and self.decision.saving > self.model.work.usual_minutes)

    def _hopeless(self) -> bool:
        since = self.evidence.since_contradiction
        return bool(since) and (self.vain >= MOST_VAIN or len(since) > MOST_SURPRISING_STEPS)

    @cached_property
    def failed(self) -> tuple[str, ...]:
        """The replaced subsystems that are so far shown to have failed."""
        parts = failed_parts(self.evidence, self.belief) if self.evidence.replaced else []
        return tuple(self.model.catalog.subsystems[part].id for part in parts)

    @property
    def vain(self) -> int:
        """How many replacements have done nothing that could be seen or was to be expected."""
        if self.evidence.half_mended:
            return 0
        return max(len(self.evidence.replaced) - len(self.failed), 0)

    def _restored(self) -> Step:
        evidence = self.evidence
        if evidence.causes:
            cause = "; ".join(dict.fromkeys(evidence.causes))
            return Step("end", outcome="repaired", failed=self.failed, cause=cause)
        if self._recovered_by_itself():
            failures = [at for at, each in enumerate(self.answers, 1) if each.result == "fail"]
            while_failing = replace(self, answers=self.answers[: max(failures, default=0)])
            suspects = while_failing._leading_suspects()
            return Step("end", outcome="intermittent", failed=self.failed, suspects=suspects)
        if not evidence.replaced:
            return Step("end", outcome="no-fault-found")
        return Step("end", outcome="repaired", failed=self.failed)

    def _recovered_by_itself(self) -> bool:
        """Whether the unit, which has passed its test, was seen to fail with no repair since."""
        count = len(self.evidence.replaced)
        failed = [clue for clue in self.evidence.clues if clue.failed and clue.replaced == count]
        if any(clue.source == "verify" for clue in failed):
            return True
        if count:
            return False
        slips = math.prod(self.model.false_fail[c.check] for c in failed if c.source == "check")
        return slips < BEYOND_SLIPS or any(each.result == "intermittent" for each in self.answers)

    def _escalated(self) -> Step:
        suspects = self._leading_suspects()
        return Step("end", outcome="escalated", failed=self.failed, suspects=suspects)

    def _leading_suspects(self) -> tuple[str, ...]:
        return tuple(name for name, _chance in self.suspects[:10])

    @cached_property
    def chances(self) -> Floats:
        """Per subsystem, its chance of being faulty, lowered to allow for unseen faults."""
        return self.belief.faulty * (1 - self.model.mimicry)

    @cached_property
    def suspects(self) -> list[tuple[str, float]]:
        faulty, parts = self.chances, self.model.catalog.subsystems
        order = np.argsort(-faulty, kind="stable")
        least = LEAST_SUSPECT * faulty.max()
        return [(parts[at].id, float(faulty[at])) for at in order if faulty[at] > least]

    def check_now(self, name: str) -> Check:
        """A check with the limits that hold now, which may follow from another's reading."""
        check = self.model.catalog.check[name]
        reading = self.evidence.readings.get(check.reference or "")
        if check.measure and isinstance(reading, float) and np.isfinite(reading):
            return check.model_copy(update={"measure": check.measure.against(reading)})
        return check

    def minutes_left(self, step: Step) -> float:
        """The mean minutes to the end: exact while a plan holds, and else an estimate."""
        catalog = self.model.catalog
        if step.kind == "end":
            return 0
        if step.kind == "verify":
            return catalog.verify_minutes + sum(
                catalog.setup[s].restore_minutes for s in step.restore
            )
        if self.planned and self.by_plan:
            return self.planned.minutes_left
        repairs = self.belief.faulty @ self.model.work.replace_minutes
        return float(self.decision.minutes + repairs + self.belief.working * catalog.verify_minutes)
