"""Which of the parts that a job replaced had failed. Rates are learned from this.

A part counts only if the unit or a check was seen to recover, or if the technician saw its fault
and the readings agree.
"""

from itertools import compress, pairwise

from fieldkit.diagnosis.belief import Belief
from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.wiring import RowKind


def failed_parts(evidence: Evidence, belief: Belief) -> list[int]:
    """The replaced parts that count as failed, in the order of their first replacement."""
    shown = cleared_a_check(evidence, belief)
    shown |= {part for part in evidence.found if belief.was_faulty[part] > 0.5}
    together = _fitted_before_the_pass(evidence)
    if seen := evidence.found.intersection(together):
        shown |= seen
    elif together:
        last = max(reversed(together), key=lambda part: belief.was_faulty[part])
        # Where nothing ever failed, a unit that passes may have been healthy all along.
        if not evidence.healthy or belief.was_faulty[last] > 0.5:
            shown |= {last, *_mended_with(last, evidence, belief)}
    return [part for part in dict.fromkeys(evidence.replaced) if part in shown]


def _fitted_before_the_pass(evidence: Evidence) -> list[int]:
    """The parts fitted since the test before, if the unit passed its first test after them.

    A repair by hand among them takes the credit from all that the technician did not see fail.
    """
    count = len(evidence.replaced)
    tests = [clue for clue in evidence.clues if clue.source == "verify"]
    after = [clue for clue in tests if clue.replaced == count]
    if not after or after[0].failed:
        return []
    before = max((clue.replaced for clue in tests if clue.replaced < count), default=0)
    fitted = evidence.replaced[before:]
    return [part for part in fitted if part in evidence.found or not evidence.causes]


def cleared_a_check(evidence: Evidence, belief: Belief) -> set[int]:
    """The parts after whose replacement a check that had failed was seen to pass.

    A part is left out if it is likelier that the check had misled.
    """
    credited = set()
    for check, results in evidence.results.items():
        for before, after in pairwise(results):
            if before.failed and not after.failed:
                between = evidence.replaced[before.replaced : after.replaced]
                seen = [part for part in between if evidence.model.wiring.seeing(part)[check]]
                if belief.was_faulty[list(set(seen))].sum() > 0.5:
                    # The last of them did it, unless an earlier one is much the likelier.
                    likely = belief.was_faulty[seen] > belief.was_faulty[seen].max() / 2
                    credited.add([*compress(seen, likely)][-1])
    return credited


def _mended_with(last: int, evidence: Evidence, belief: Belief) -> set[int]:
    """The parts of a chain of damage that the last replacement completed.

    The unit could not recover until all of them were new. The chain must be in the catalog, unless
    the last part was fitted once before in vain. If no check has pointed to it either, it must be
    much the likeliest explanation.
    """
    model, rows = evidence.model, belief.original[:, 0]
    parts = model.parts[rows]
    chained, needed = (parts == last).any(axis=1), 0.5
    if evidence.replaced.count(last) == 1:
        chained &= model.wiring.kind[model.like[rows]] != RowKind.DESTROYS
        failed = [clue.check for clue in evidence.clues if clue.source == "check" and clue.failed]
        needed = 0.8 if model.wiring.seeing(last)[failed].all() else 0.5
    chances = belief.per_part(parts, belief.chances * chained)
    return {part for part in evidence.replaced if chances[part] > needed}
