"""Steps by plan, while the evidence fits one fault and no check is likely to have misled."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fieldkit.catalog.links import members
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.bits import as_mask
from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.planners.statistics import Walker
from fieldkit.diagnosis.problem import Probe, Problem
from fieldkit.diagnosis.steps import Answer

MOST_SUSPECTS = 40  # beyond this, no search between two steps would beat the greedy choice
SEARCH_SECONDS = 0.03


class Place(NamedTuple):
    """A node of a plan, and the suspects and set-ups with which the job has come to it."""

    walker: Walker
    at: int
    situation: int

    @classmethod
    def start(cls, problem: Problem, plan: Plan) -> "Place":
        walker = Walker(problem, plan.nodes)
        return cls(walker, 0, walker.space.root)

    @property
    def node(self) -> Node:
        return self.walker.nodes[self.at]

    @property
    def minutes_left(self) -> float:
        return self.walker.minutes_from(self.at, self.situation)

    def onward(self, result: str, outcome: str | None = None) -> "Place | None":
        """The place after a result of this step; None if the plan does not provide for it."""
        node = self.node
        sides = self.walker.space.branches(self.situation, self.walker.move(node))
        ways = {"pass": (node.on_pass, sides.passed), "fail": (node.on_fail, sides.failed)}
        at, side = ways.get(result, (None, 0))
        if result == "fail" and outcome and node.on_outcomes:
            at, side = dict(node.on_outcomes).get(outcome), dict(sides.by_outcome).get(outcome, 0)
        return None if at is None else Place(self.walker, at, side)

    def after(self, answers: Sequence[Answer]) -> "Place | None":
        """Where the answers lead, or None if they left the plan."""
        place: Place | None = self
        replaced = False
        for answer in answers:
            if place is None:
                break
            step, node = answer.step, place.node
            if (step.kind, answer.result, node.kind) == ("verify", "fail", "replace"):
                place = place.onward("fail") if replaced else None
            elif (step.kind, step.id) != (node.kind, node.id):
                place = None
            elif answer.result != "done":
                place = place.onward(answer.result, answer.outcome)
            replaced = answer.result == "done"
        return place


def _still_useful(evidence: Evidence, problem: Problem) -> list[Probe]:
    """The checks at hand that could tell the suspects apart, and those that they wait for."""
    model = evidence.model
    expects = model.wiring.expects[
        [*members(evidence.suspects)] + [model.wiring.healthy] * evidence.healthy
    ]
    telling = (expects != expects[:1]).any(axis=0) | bool(problem.destroys)
    useful = np.flatnonzero(evidence.at_hand & telling).tolist()
    checks = []
    for at in sorted({*useful, *(o for check in useful for o in evidence.waits_for(check) or ())}):
        probe, waits = problem.checks[at], evidence.waits_for(at) or []
        if probe.shows or probe.requires or probe.reference:
            names = {problem.checks[other].id for other in waits}
            probe = replace(
                probe,
                shows=() if at in evidence.results else probe.shows,
                requires=tuple(name for name in probe.requires if name in names),
                reference=probe.reference if probe.reference not in evidence.readings else None,
            )
        checks.append(probe)
    return checks


def remaining_problem(evidence: Evidence, setups: SetupState) -> Problem:
    """The planning problem among the suspects, with the checks and spares at hand."""
    model, problem = evidence.model, evidence.model.problem
    done = np.array([name in setups.done for name in model.catalog.setup], bool)
    paid = done & ~model.work.transient
    return replace(
        problem,
        checks=tuple(_still_useful(evidence, problem)),
        swappable=problem.swappable & ~as_mask(evidence.no_spare),
        setup_minutes=tuple(np.where(paid, 0.0, problem.setup_minutes).tolist()),
        setups_done=as_mask(done & ~paid),
    ).among(evidence.suspects, healthy=evidence.healthy)


@lru_cache(maxsize=4096)
def replanned(problem: Problem) -> Place:
    return Place.start(problem, optimal(problem, SEARCH_SECONDS))
