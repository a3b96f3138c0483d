"""A case: the readings of one unit whose fault is known. Cases teach diagnosis, never rates."""

from collections.abc import Iterator, Sequence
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
    """The case of a finished job, given the parts that failed in it; None if it teaches nothing."""
    if any(answer.repair.cause for answer in answers):
        return None  # its readings may be those of a fault that the catalog does not have
    replaced = [answer.renewed for answer in answers if answer.renewed]
    last_fitted = {name: index for index, name in enumerate(replaced)}
    # A correction may name a part that the job never replaced. Such a part is put last.
    fitted_at = {name: last_fitted.get(name, len(replaced)) for name in failed}
    mended = sorted(fitted_at, key=fitted_at.__getitem__)
    vain = min(fitted_at.values(), default=len(replaced))
    readings = _readings_as_received([*situation.reported, *answers], vain)
    case = Case(
        None,
        (*sorted(situation.known.items()), *readings),
        cleared=tuple(name for name in last_fitted if name not in mended),
        symptoms=tuple(sorted(situation.symptoms)),
        from_job=True,
    )
    if mended and outcome is not None:
        return case._replace(subsystem=mended[0], also_failed=tuple(mended[1:]))
    verified = [a.result for a in answers if a.step.kind == "verify" and a.result != "choose"]
    if outcome == "no-fault-found" and verified == ["pass"] and case.readings:
        return case
    if outcome == "escalated" and verified[-1:] == ["fail"] and case.cleared:
        return case._replace(solved=False)
    return None


def _readings_as_received(answers: Sequence[Answer], vain: int) -> Iterator[tuple[str, Reading]]:
    """The readings that were taken while the unit was still as it came in.

    The first `vain` replacements did not change the unit, so the readings after them count too.
    """
    fitted = 0
    for answer in answers:
        fitted += bool(answer.renewed)
        if fitted > vain:
            return
        if answer.step.kind == "check" and answer.result in ("pass", "fail"):
            yield str(answer.step.id), answer.reading
