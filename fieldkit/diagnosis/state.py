"""Where a job stands after its answers, and what to do next."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldkit.diagnosis import replan
from fieldkit.diagnosis.belief import Belief
from fieldkit.diagnosis.equipment import Equipment, Floats
from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.steps import Answer, Situation, Step
from fieldkit.diagnosis.weighing import check_minutes, weighed_step

TOLERABLE_DOUBT = 0.04  # the chance of a misleading check up to which a plan still holds
LEAST_SUSPECT = 0.005

# Past these, the unit is not what its catalog describes, and more work would only waste spares.
MOST_SURPRISING_REPAIRS = 8
MOST_SURPRISING_STEPS = 100


@dataclass(frozen=True)
class State:
    equipment: Equipment
    plan: Plan
    situation: Situation
    answers: tuple[Answer, ...]

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.equipment, self.situation, self.answers)

    @cached_property
    def belief(self) -> Belief:
        return Belief(self.evidence)

    @cached_property
    def doubt(self) -> float:
        """The chance that a check misled, going by what the catalog declares."""
        catalog = self.equipment.catalog
        made = [catalog.check[str(f.id)] for f in self.evidence.findings if f.source == "check"]
        if not any(check.false_pass or check.false_fail for check in made):
            return 0
        return self.belief.wrong_reading

    @cached_property
    def planned(self) -> tuple[Plan, int] | None:
        """The plan that holds, and our node in it. None when the belief must decide instead."""
        evidence, situation = self.evidence, self.situation
        if evidence.contradictory or self.doubt > TOLERABLE_DOUBT:
            return None
        position = replan.position_in(self.plan, self.answers)
        limited = situation.symptoms or situation.known or evidence.skipped or evidence.no_spare
        if position is not None and not limited:
            return self.plan, position
        if 0 < evidence.suspects.bit_count() <= replan.MOST_SUSPECTS:
            return replan.replanned(replan.remaining_problem(evidence)), 0
        return None

    def next_step(self) -> Step:
        last = self.answers[-1] if self.answers else Answer(Step("end"), "")
        if last.result in ("done", "verify"):
            return Step("verify")
        if (last.step.kind, last.result) == ("verify", "pass"):
            return self._restored()
        if last.result == "escalate" or self._hopeless():
            return self._escalated()
        step = self.planned and self._step_at(self.planned[0], self.planned[1])
        if not step or self._may_mislead(step):
            step = weighed_step(self.evidence, self.belief)
        return step or self._escalated()

    def _may_mislead(self, step: Step) -> bool:
        """A plan takes every check as true, so weigh again before a risky one or a replacement."""
        if step.kind == "check":
            check = self.equipment.catalog.check[str(step.id)]
            return max(check.false_pass, check.false_fail) > TOLERABLE_DOUBT
        return step.kind == "replace" and self.doubt > 0 and self._worth_confirming(step)

    def _worth_confirming(self, step: Step) -> bool:
        """Whether some check costs less than the minutes that the doubt puts at stake."""
        at_stake = (
            self.doubt * self.equipment.replace_minutes[self.equipment.position[str(step.id)]]
        )
        return bool(
            check_minutes(self.evidence)[self.evidence.at_hand].min(initial=np.inf) < at_stake
        )

    def _step_at(self, plan: Plan, index: int) -> Step:
        node, position = plan.nodes[index], self.equipment.position
        # Within a group that no check splits, pass over the parts that have no spare.
        while node.kind == "replace" and self.evidence.no_spare >> position[str(node.id)] & 1:
            if node.on_fail is None or plan.nodes[node.on_fail].kind == "end":
                return Step("verify") if self.belief.working >= 0.5 else self._escalated()
            node = plan.nodes[node.on_fail]
        if node.kind != "end":
            return Step(node.kind, node.id)
        # A unit goes back as healthy on the checks alone only if none of them can mislead.
        return Step("verify") if self.doubt else self._restored()

    def _hopeless(self) -> bool:
        since = self.evidence.since_contradiction
        repairs = sum(finding.source == "verify" for finding in since)
        return repairs > MOST_SURPRISING_REPAIRS or len(since) > MOST_SURPRISING_STEPS

    def _restored(self) -> Step:
        replaced = self.evidence.replaced
        if not replaced:
            return Step("end", outcome="no-fault-found")
        # Where nothing ever failed, a unit that passes may have been healthy all along.
        shown = self.evidence.cleared_a_check() | set(
            [] if self.evidence.healthy else replaced[-1:]
        )
        if len(shown) < len(replaced):
            shown.update(index for index in replaced if self.belief.was_faulty[index] > 0.5)
        return Step("end", outcome="repaired", failed=self._names(shown))

    def _escalated(self) -> Step:
        suspects = tuple(name for name, _chance in self.suspects[:10])
        failed = self._names(self.evidence.cleared_a_check())
        return Step("end", outcome="escalated", failed=failed, suspects=suspects)

    def _names(self, chosen: set[int]) -> tuple[str, ...]:
        names = self.equipment.problem.subsystems
        return tuple(names[index] for index in self.evidence.replaced if index in chosen)

    @cached_property
    def suspects(self) -> list[tuple[str, float]]:
        faulty, names = self.belief.faulty, self.equipment.problem.subsystems
        order = np.argsort(-faulty, kind="stable")
        least = LEAST_SUSPECT * faulty.max()
        return [(names[index], float(faulty[index])) for index in order if faulty[index] > least]

    def minutes_left(self, step: Step) -> float:
        """Exact while a plan holds; otherwise the doubt left, at the plan's minutes per bit."""
        equipment = self.equipment
        if step.kind in ("end", "verify"):
            return equipment.catalog.verify_minutes if step.kind == "verify" else 0
        if self.planned:
            plan, position = self.planned
            if not position:
                return plan.expected_minutes
            return replan.minutes_left(plan, position, self.evidence)
        faulty = self.belief.faulty
        finding = self.plan.expected_minutes - equipment.weights @ equipment.replace_minutes
        search = finding * _bits(faulty) / max(_bits(equipment.weights), 1)
        if step.kind == "check":
            index = equipment.check_position[str(step.id)]
            search = max(search, check_minutes(self.evidence)[index])
        return float(search + faulty @ equipment.replace_minutes)


def _bits(chances: Floats) -> float:
    return -sum(chance * math.log2(chance) for chance in chances.tolist() if chance > 0)
