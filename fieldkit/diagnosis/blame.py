"""Which of the parts that a job replaced had failed. Rates are learned from this.

A part counts only if the unit or a check was seen to recover.
"""

from itertools import pairwise

import numpy as np

from fieldkit.diagnosis.belief import Belief
from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.wiring import Kind


def failed_parts(evidence: Evidence, belief: Belief) -> list[int]:
    """In the order of their first replacement."""
    shown = {part for part in _cleared_a_check(evidence) if belief.was_faulty[part] > 0.5}
    if _mended_by_the_last(evidence):
        last = evidence.replaced[-1]
        # Where nothing ever failed, a unit that passes may have been healthy all along.
        if not evidence.healthy or belief.was_faulty[last] > 0.5:
            shown |= {last, *_mended_with(last, evidence, belief)}
    return [part for part in dict.fromkeys(evidence.replaced) if part in shown]


def _mended_by_the_last(evidence: Evidence) -> bool:
    """Whether the unit passed its first test after the last replacement."""
    count = len(evidence.replaced)
    tests = [f for f in evidence.findings if f.source == "verify" and f.replaced == count]
    return bool(count and tests and not tests[0].failed)


def _cleared_a_check(evidence: Evidence) -> set[int]:
    """The parts after whose replacement a check that had failed was seen to pass."""
    credited = set()
    for check, results in evidence.results.items():
        for before, after in pairwise(results):
            if before.failed and not after.failed:
                between = evidence.replaced[before.replaced : after.replaced]
                seen = [part for part in between if evidence.model.wiring.sees(check, part)]
                credited.update(seen[-1:])
    return credited


def _mended_with(last: int, evidence: Evidence, belief: Belief) -> set[int]:
    """The parts of a chain of damage that the last replacement completed.

    The unit could not recover until all of them were new. The chain must be in the catalog, or
    else be shown by the last part having been fitted once before, in vain.
    """
    model, rows = evidence.model, belief.original[:, 0]
    parts = model.parts[rows]
    declared = np.isin(
        model.wiring.kind[model.like[rows]], (Kind.DESTROYS, Kind.OUTSIDE), invert=True
    )
    chained = (parts == last).any(axis=1) & (declared | (evidence.replaced.count(last) > 1))
    chances = belief.per_part(parts, belief.chances * chained)
    return {part for part in evidence.replaced if chances[part] > 0.5}
