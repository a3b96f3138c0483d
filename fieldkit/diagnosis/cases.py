"""A case: the readings of one unit whose fault is known. Cases teach diagnosis, never rates."""

from collections.abc import Sequence
from typing import NamedTuple

from fieldkit.diagnosis.steps import Answer, Situation

Reading = float | str
"""A value in base units, infinity for an open circuit, or else the word for an outcome."""


class Case(NamedTuple):
    subsystem: str | None
    """The faulty one. None for a healthy unit, and for one whose fault was not found."""
    readings: tuple[tuple[str, Reading], ...]
    """By check, in the order of the work. A check that was repeated comes more than once."""
    fault: str = ""
    """What was wrong with the subsystem, if that is known: a fault's id, or any label."""
    weight: float | None = None
    """How common it is, beside the other weighted cases of its subsystem."""
    also_failed: tuple[str, ...] = ()
    """The subsystems that had to be replaced after the first."""
    cleared: tuple[str, ...] = ()
    """The subsystems that were replaced in vain."""
    symptoms: tuple[str, ...] = ()
    solved: bool = True
    """False if the unit was never mended, so that only `cleared` is known of its fault."""
    from_job: bool = False
    """A job lists every part that it needed. A table may leave some out."""


def case_of(
    situation: Situation, answers: Sequence[Answer], outcome: str | None, failed: Sequence[str]
) -> Case | None:
    """What a finished job teaches, given what failed in it; None if it teaches nothing.

    Readings count only while the unit is as it came in, which a vain replacement does not change.
    """
    replaced = [str(a.step.id) for a in answers if (a.step.kind, a.result) == ("replace", "done")]
    last_fitted = {name: index for index, name in enumerate(replaced)}
    mended = sorted(dict.fromkeys(failed), key=lambda name: last_fitted.get(name, len(replaced)))
    # A correction may name a part that the job never replaced. The last one then did no harm.
    changed_at = min((last_fitted.get(name, len(replaced)) for name in mended), default=None)
    readings: list[tuple[str, Reading]] = sorted(situation.known.items())
    fitted = 0
    for answer in answers:
        fitted += (answer.step.kind, answer.result) == ("replace", "done")
        if changed_at is not None and fitted > changed_at:
            break
        if answer.step.kind == "check" and answer.result in ("pass", "fail"):
            readings.append((str(answer.step.id), answer.reading))
    known = Case(
        None,
        tuple(readings),
        cleared=tuple(name for name in last_fitted if name not in mended),
        symptoms=tuple(sorted(situation.symptoms)),
        from_job=True,
    )
    if mended and outcome is not None:
        return known._replace(subsystem=mended[0], also_failed=tuple(mended[1:]))
    verified = [a.result for a in answers if a.step.kind == "verify"]
    if outcome == "no-fault-found" and verified == ["pass"] and readings:
        return known
    if outcome == "escalated" and verified[-1:] == ["fail"] and known.cleared:
        return known._replace(solved=False)
    return None
