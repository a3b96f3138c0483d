"""Where a test point could be added, and a quick guess at which would save the most."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners.space import Array, Space
from fieldkit.diagnosis.problem import Probe, Problem
from fieldkit.diagnosis.testability_coverage import Coverage

_MINUTES_WITH_NO_EXAMPLE = 5.0


@dataclass(frozen=True)
class Candidate:
    subsystem: str
    mode: str | None
    alone: bool
    """A check of this subsystem by itself, rather than one at its output."""
    probe: Probe


def usual_minutes(problem: Problem) -> float:
    minutes = [check.minutes for check in problem.checks]
    return statistics.median(minutes or [_MINUTES_WITH_NO_EXAMPLE])


def candidates(
    catalog: Catalog, problem: Problem, plan: Plan, covered: Coverage, minutes: float
) -> list[Candidate]:
    """Every check that would tell something new, the most promising first.

    No check at an output can split a loop, so each member of a group is also tried by itself.
    """
    places = [
        (name, mode, False, upstream)
        for mode in (None, *catalog.mode)
        for name, upstream in zip(catalog.subsystem, catalog.links.starved_by(mode), strict=True)
    ] + [
        (name, None, True, catalog.links.mask([name]))
        for group in covered.ambiguity_groups
        for name in group.subsystems
    ]
    known, found = {check.detects for check in problem.checks}, []
    for name, mode, alone, detects in places:
        if detects not in known:
            known.add(detects)
            # No catalog can have a check with an empty id.
            found.append(Candidate(name, mode, alone, Probe("", minutes, detects)))
    if not found:
        return []
    wastes = _with_each(problem, plan, [candidate.probe for candidate in found])
    return [found[index] for index in np.argsort(wastes, kind="stable")]


def _with_each(problem: Problem, plan: Plan, probes: Sequence[Probe]) -> Array:
    """The plan's waste if a probe is put in wherever it helps, and the steps it spares left out.

    One pass from the leaves serves all the probes. Set-ups are ignored.
    """
    space = Space(Problem(problem.subsystems, problem.weights, 1, (), 0, tuple(probes)))
    columns, position = np.arange(len(probes)), {n: i for i, n in enumerate(problem.subsystems)}
    weights, price = (*problem.weights, problem.healthy), probes[0].minutes
    minutes = {check.id: check.minutes for check in problem.checks}
    # Per subtree and probe: the weight on each side of it, the waste given its result, and at best.
    below: dict[int | None, tuple[Array, Array, Array]] = {}
    nothing = np.zeros(len(probes))

    def leaf(state: int) -> tuple[Array, Array, Array]:
        caught = space.matrix(np.array([state]), columns)[0]
        return weights[state] * np.array([caught, 1 - caught], float), nothing, nothing

    for at, node in reversed(list(enumerate(plan.nodes))):
        if node.kind == "check":
            one, other, cost = (
                below.pop(node.on_fail),
                below.pop(node.on_pass),
                minutes[node.id or ""],
            )
            paying = one[0] + other[0]
        else:
            state = position.get(node.id or "", len(position))
            below[at] = one = leaf(state)
            if node.on_fail is None:
                continue
            other, cost = below.pop(node.on_fail), problem.replace_minutes[state]
            paying = other[0]
        sides = one[0] + other[0]
        given = one[1] + other[1] + cost * (paying * (one[0] > 0) * (other[0] > 0)).sum(0)
        later = one[2] + other[2] + cost * paying.sum(0)
        below[at] = (sides, given, np.minimum(later, given + price * sides.sum(0)))
    return below[0][2]
