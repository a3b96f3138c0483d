"""A logged job in words and as JSON, for the summary, the history and the printed record."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _, localised
from fieldkit.logbook.history import WorkSummary, summary_of
from fieldkit.logbook.kinds import JobStart
from fieldkit.logbook.threads import AnsweredStep, WorkLog
from fieldkit.present.clock import local_time
from fieldkit.present.instructions import (
    DIRECTIONS,
    check_instructions,
    replace_instructions,
    restore_details,
    verify_instructions,
)
from fieldkit.present.tables import Facts
from fieldkit.present.work import outcome_words, reading_words, remark_facts
from fieldkit.quantities import hours_text

RESULT_WORDS = {
    "pass": N_("PASS"),
    "fail": N_("FAIL"),
    "done": N_("done"),
    "skip": N_("skipped"),
    "unsure": N_("unsure"),
    "verify": N_("put off"),
    "escalate": N_("escalated"),
}


class StepLine(NamedTuple):
    step: str
    result: str
    reading: str
    limits: str
    instrument: str

    @property
    def answer(self) -> str:
        return f"{self.reading} {self.result}".strip()


@dataclass(frozen=True)
class JobRecord:
    outcome: str
    facts: Facts
    steps: list[StepLine]


def step_headers() -> list[str]:
    return [_("Step"), _("Result"), _("Reading"), _("Limits"), _("Source")]


def step_line(catalog: Catalog, answered: AnsweredStep) -> StepLine:
    step, answer = answered.step, answered.answer
    if step.kind == "check":
        told = check_instructions(catalog, catalog.check[str(step.id)])
    elif step.kind == "replace":
        told = replace_instructions(catalog, catalog.subsystem[str(step.id)])
    else:
        told = verify_instructions(catalog)
    reading, source = reading_words(answer.reading) if answer.reading else ("", "")
    if title := dict(told.outcomes).get(answer.outcome or ""):
        reading = title
    elif not reading and answer.outcome in DIRECTIONS:
        reading = _(DIRECTIONS[answer.outcome])
    return StepLine(told.title, _(RESULT_WORDS[answer.result]), reading, told.limits, source)


def _parts(catalog: Catalog, names: Iterable[str]) -> str:
    def describe(name: str) -> str:
        part = catalog.subsystem.get(name)
        number = f" ({part.part_number})" if part and part.part_number else ""
        return (part.title if part else name) + number

    return ", ".join(map(describe, names))


def job_record(catalog: Catalog, log: WorkLog) -> JobRecord:
    """`catalog` is the job's own revision."""
    assert isinstance(log.start, JobStart)
    symptoms, known = log.start.situation.symptoms, log.start.situation.known.items()
    seconds = sum(each.answer.seconds or 0 for each in log.answers)
    facts = [
        (_("Equipment"), catalog.title),
        (_("Hardware"), localised(catalog.hardware)),
        (_("Unit"), log.unit),
        (_("Operating hours"), hours_text(log.hours)),
        (_("Technician"), log.start.technician),
        (_("Started"), local_time(log.root.at)),
        (_("Symptoms"), "; ".join(catalog.symptom[name].title for name in symptoms)),
        (
            _("Already known"),
            "; ".join(f"{catalog.check[c].title}: {_(RESULT_WORDS[r])}" for c, r in known),
        ),
        (_("Failed"), _parts(catalog, log.failed)),
        (_("Also replaced"), _parts(catalog, (s for s in log.renewed if s not in log.failed))),
        (_("Suspects"), _parts(catalog, log.step.suspects)),
        *restore_details(catalog, log.step.restore),
        (_("Time"), _("{minutes:.0f} min", minutes=seconds / 60)),
        *remark_facts(log),
        (_("Job"), log.id[:12]),
    ]
    steps = [step_line(catalog, each) for each in log.answers]
    return JobRecord(outcome_words(log), [fact for fact in facts if fact[1]], steps)


def job_json(job: WorkSummary) -> dict[str, Any]:
    return {
        "job": job.id,
        "catalog": job.catalog,
        "unit": job.unit,
        "outcome": job.outcome,
        "replaced": job.renewed,
        "failed": job.failed,
        "suspects": job.suspects,
        "started": job.at,
        "hours": job.hours,
        "technician": job.technician,
        "notes": job.notes,
        "void": job.void,
    }


def _answer_json(answered: AnsweredStep) -> dict[str, Any]:
    step, answer, _id, at = answered
    reading = answer.reading.as_data() if answer.reading else None
    fields = {"at": at, "result": answer.result, "seconds": answer.seconds, "reading": reading}
    return step.as_data() | fields | ({"outcome": answer.outcome} if answer.outcome else {})


def full_job_json(log: WorkLog) -> dict[str, Any]:
    """A job's summary, with every answer that stands and every one that was taken back."""
    assert isinstance(log.start, JobStart)
    disputes = {"conflicts": dict(log.conflicts), "other_versions": log.siblings}
    return job_json(summary_of(log)) | {
        "revision": log.start.revision,
        "situation": log.start.situation.as_situation().as_data(),
        "steps": [*map(_answer_json, log.answers)],
        "undone": [*map(_answer_json, log.undone)],
        **{key: value for key, value in disputes.items() if value},
    }
