"""Checks that are made before a replacement, though they may not shorten this job."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from fieldkit.diagnosis.belief import Belief
from fieldkit.diagnosis.bits import Floats
from fieldkit.diagnosis.blame import cleared_a_check
from fieldkit.diagnosis.evidence import Evidence

Purpose = Literal["find", "confirm", "learn"]
"""A check finds the fault, confirms what a replacement did, or teaches later jobs."""


def due_before(
    part: int, evidence: Evidence, belief: Belief, minutes: Floats
) -> Iterator[tuple[int, Purpose]]:
    """The most urgent first. `minutes` is what each check now costs."""
    unmade = [
        check for check in np.flatnonzero(evidence.at_hand).tolist() if not evidence.made_now(check)
    ]
    unmade.sort(key=lambda check: minutes[check])
    quick = [check for check in unmade if minutes[check] <= evidence.model.work.usual_minutes]
    yield from ((check, "find") for check in _doubted_verdicts(part, evidence, belief))
    yield from ((check, "confirm") for check in _of_the_new_part(part, evidence, unmade))
    yield from ((check, "confirm") for check in _of_earlier_parts(part, evidence, belief, unmade))
    yield from ((check, "learn") for check in _unsettled(part, evidence, quick))


def _doubted_verdicts(part: int, evidence: Evidence, belief: Belief) -> list[int]:
    """A measurement that came only as a verdict, and goes against the rest, is made again."""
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
    """A part is fitted a second time only after a check that could have cleared the new one."""
    if part not in evidence.replaced:
        return []
    seeing = evidence.model.wiring.seeing(part)
    if any(seeing[check] and evidence.made_now(check) for check in evidence.results):
        return []
    return [check for check in unmade if seeing[check]]


def _of_earlier_parts(
    part: int, evidence: Evidence, belief: Belief, unmade: list[int]
) -> Iterator[int]:
    """An earlier part's failure is logged only if one of its checks is seen to recover."""
    for earlier in sorted(set(evidence.replaced) - {part} - cleared_a_check(evidence, belief)):
        if belief.was_faulty[earlier] > 0.5:
            seeing = evidence.model.wiring.seeing(earlier)
            for check in unmade:
                results = seeing[check] and evidence.results.get(check)
                if results and results[-1].failed and belief.failing(check).sum() < 0.5:
                    yield check


def _unsettled(part: int, evidence: Evidence, quick: list[int]) -> list[int]:
    """A quick check that has misled a job about this part is read until the cases settle it."""
    unsettled = evidence.model.book.unsettled[part]
    return [check for check in quick if unsettled[check] and check not in evidence.results]
