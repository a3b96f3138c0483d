"""A logged job in words and as JSON, for the summary, the history and the printed record."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.steps import Answer
from fieldkit.i18n import N_, _, localised
from fieldkit.logbook.history import WorkSummary, summary_of
from fieldkit.logbook.kinds import JobStart, UnitReport
from fieldkit.logbook.threads import AnsweredStep, WorkLog
from fieldkit.present.clock import local_time
from fieldkit.present.instructions import (
    DIRECTIONS,
    check_instructions,
    replace_instructions,
    restore_details,
    verify_instructions,
)
from fieldkit.present.self_report import code_words, source_words, value_words
from fieldkit.present.spares import part_words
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
    "choose": N_("put off"),
    "intermittent": N_("put off"),
    "no-spare": N_("no spare"),
    "found": N_("found"),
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


def _own_line(catalog: Catalog, answer: Answer, report: UnitReport | None) -> StepLine:
    check = catalog.check[str(answer.step.id)]
    told, result = check_instructions(catalog, check), _(RESULT_WORDS[answer.result])
    limits = told.limits if check.measure else ""
    return StepLine(told.title, result, value_words(check, answer), limits, source_words(report))


def step_line(catalog: Catalog, answered: AnsweredStep) -> StepLine:
    step, answer = answered.step, answered.answer
    if answer.report:
        return _own_line(catalog, answered.as_answer, answer.report)
    if answer.result == "found":
        what = answer.cause or part_words(catalog, str(answer.found))
        return StepLine(_("Mended: {what}", what=what), _(RESULT_WORDS["found"]), "", "", "")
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
    return ", ".join(part_words(catalog, name) for name in names)


def _module_facts(catalog: Catalog, log: WorkLog) -> Iterator[tuple[str, str]]:
    for each in (each for each in log.answers if each.renewed):
        title = catalog.subsystem[str(each.renewed)].title
        serials = (
            (_("Module removed"), each.answer.removed),
            (_("Module fitted"), each.answer.fitted),
        )
        yield from ((label, f"{serial} ({title})") for label, serial in serials if serial)


def job_record(catalog: Catalog, log: WorkLog) -> JobRecord:
    """`catalog` is the job's own revision."""
    assert isinstance(log.start, JobStart)
    symptoms, known = log.start.situation.symptoms, log.start.situation.known.items()
    seconds = sum(each.answer.seconds or 0 for each in log.answers)
    reports = [*log.start.reports, *filter(None, (each.answer.report for each in log.answers))]
    codes = dict.fromkeys(code for report in reports for code in report.codes)
    facts = [
        (_("Equipment"), catalog.title),
        (_("Hardware"), localised(catalog.hardware)),
        (_("Unit"), log.unit),
        (_("Operating hours"), hours_text(log.hours) if log.hours_known else _("not known")),
        (_("Technician"), ", ".join(dict.fromkeys(log.technicians))),
        (_("Started"), local_time(log.root.at)),
        (_("Symptoms"), "; ".join(catalog.symptom[name].title for name in symptoms)),
        (_("Codes from the unit"), code_words(catalog, codes)),
        (
            _("Already known"),
            "; ".join(f"{catalog.check[c].title}: {_(RESULT_WORDS[r])}" for c, r in known),
        ),
        (_("Failed"), _parts(catalog, log.failed)),
        (_("Cause"), log.step.cause or ""),
        (_("Waits for"), _parts(catalog, filter(None, [log.waits_for]))),
        (_("Also replaced"), _parts(catalog, (s for s in log.renewed if s not in log.failed))),
        *_module_facts(catalog, log),
        (_("Suspects"), _parts(catalog, log.step.suspects)),
        *restore_details(catalog, log.step.restore),
        (_("Time"), _("{minutes:.0f} min", minutes=seconds / 60)),
        *remark_facts(log),
        (_("Job"), log.id[:12]),
    ]
    sources = {name: report for report in log.start.reports for name in report.checks}
    reported = log.start.situation.as_situation().reported
    steps = [_own_line(catalog, each, sources.get(str(each.step.id))) for each in reported]
    steps += [step_line(catalog, each) for each in log.answers]
    return JobRecord(outcome_words(log), [fact for fact in facts if fact[1]], steps)


def job_json(job: WorkSummary) -> dict[str, Any]:
    where_given = {
        "technicians": job.technicians != [job.technician] and job.technicians,
        "cause": job.cause,
        "waits_for": job.waits_for,
        "modules": job.modules,
    }
    return {
        "job": job.id,
        "catalog": job.catalog,
        "unit": job.unit,
        "outcome": job.outcome,
        "replaced": job.renewed,
        "failed": job.failed,
        "suspects": job.suspects,
        "started": job.at,
        "hours": job.hours if job.hours_known else None,
        "technician": job.technician,
        "notes": job.notes,
        "void": job.void,
        **{key: value for key, value in where_given.items() if value},
    }


def _answer_json(answered: AnsweredStep) -> dict[str, Any]:
    step, answer, _id, at = answered
    reading = answer.reading.as_data() if answer.reading else None
    fields = {"at": at, "result": answer.result, "seconds": answer.seconds, "reading": reading}
    where_given = {
        "outcome": answer.outcome,
        "chosen": answer.chosen and answer.chosen.as_data(),
        "technician": answer.technician,
        "source": answer.report and "unit",
        "report": answer.report and answer.report.model_dump(exclude_unset=True),
        **answer.repair._asdict(),
    }
    return step.as_data() | fields | {key: value for key, value in where_given.items() if value}


def full_job_json(log: WorkLog) -> dict[str, Any]:
    """A job's summary, with every answer that stands and every one that was taken back."""
    assert isinstance(log.start, JobStart)
    more = {
        "odds": log.start.odds,
        "reports": [report.model_dump(exclude_unset=True) for report in log.start.reports],
        "conflicts": dict(log.conflicts),
        "other_versions": log.siblings,
    }
    return job_json(summary_of(log)) | {
        "revision": log.start.revision,
        "situation": log.start.situation.as_situation().as_data(),
        "steps": [*map(_answer_json, log.answers)],
        "undone": [*map(_answer_json, log.undone)],
        **{key: value for key, value in more.items() if value},
    }
