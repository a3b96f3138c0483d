"""A logged job in words, for the summary, the history and the printed record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _, localised
from fieldkit.logbook.jobs import Entry, JobLog
from fieldkit.present.instructions import (
    DIRECTIONS,
    check_instructions,
    replace_instructions,
    restore_details,
    verify_instructions,
)
from fieldkit.quantities import format_value
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_revision
from fieldkit.workbench.clock import local_time

OUTCOMES = {
    None: N_("open"),
    "repaired": N_("repaired"),
    "no-fault-found": N_("no fault found"),
    "escalated": N_("escalated"),
}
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


@dataclass(frozen=True)
class JobRecord:
    outcome: str
    facts: list[tuple[str, str]]
    steps: list[StepLine]


def step_headers() -> list[str]:
    return [_("Step"), _("Result"), _("Reading"), _("Limits"), _("Source")]


def summary_headers() -> list[str]:
    return [_("Started"), _("Equipment"), _("Unit"), _("Outcome"), _("Replaced")]


def summary_row(job: Mapping[str, Any]) -> list[str]:
    """One of `history.find_jobs`, under `summary_headers`."""
    outcome = outcome_words(job["outcome"], void=job["void"])
    replaced = ", ".join(job["replaced"])
    return [local_time(job["started"]), job["catalog"], job["unit"], outcome, replaced]


def outcome_words(outcome: str | None, *, void: bool = False) -> str:
    return _("voided") if void else _(OUTCOMES.get(outcome, str(outcome)))


def reading_words(reading: Mapping[str, Any]) -> tuple[str, str]:
    """A logged reading with its cautions, and where it came from."""
    value = [format_value(reading["value"], reading["unit"])]
    value += [_("marginal")] * bool(reading.get("marginal"))
    meter = reading.get("instrument") or {}
    source = [str(meter[key]) for key in ("name", "serial") if meter.get(key)] or [_("typed")]
    source += [_("calibration overdue")] * bool(reading.get("overdue"))
    return ", ".join(value), ", ".join(source)


def step_line(catalog: Catalog, entry: Entry) -> StepLine:
    step, data = entry.step, entry.record.data
    if step["kind"] == "check":
        briefing = check_instructions(catalog, catalog.check[step["id"]])
    elif step["kind"] == "replace":
        briefing = replace_instructions(catalog, catalog.subsystem[step["id"]])
    else:
        briefing = verify_instructions(catalog)
    reading, source = reading_words(data["reading"]) if "reading" in data else ("", "")
    result = _(RESULT_WORDS.get(data["result"], data["result"]))
    if title := dict(briefing.outcomes).get(data.get("outcome", "")):
        reading = title
    elif not reading and data.get("outcome") in DIRECTIONS:
        reading = _(DIRECTIONS[data["outcome"]])
    return StepLine(briefing.title, result, reading, briefing.limits, source)


def _parts(catalog: Catalog, names: Iterable[str]) -> str:
    def describe(name: str) -> str:
        part = catalog.subsystem.get(name)
        number = f" ({part.part_number})" if part and part.part_number else ""
        return (part.title if part else name) + number

    return ", ".join(map(describe, names))


def job_record(bench: Workbench, log: JobLog) -> JobRecord:
    start = log.start.data
    catalog, situation = catalog_revision(bench.logbook, start["revision"]), start["situation"]
    seconds = sum(entry.record.data.get("seconds") or 0 for entry in log.entries)
    known = situation.get("known", {}).items()
    restore = [name for name in log.step.get("restore", ()) if name in catalog.setup]
    facts = [
        (_("Equipment"), catalog.title),
        (_("Hardware"), localised(catalog.hardware)),
        (_("Unit"), str(log.start.unit)),
        (_("Operating hours"), f"{log.hours:.10g}"),
        (_("Technician"), start["technician"]),
        (_("Started"), local_time(log.start.at)),
        (_("Symptoms"), "; ".join(catalog.symptom[s].title for s in situation.get("symptoms", ()))),
        (
            _("Already known"),
            "; ".join(f"{catalog.check[c].title}: {_(RESULT_WORDS[r])}" for c, r in known),
        ),
        (_("Failed"), _parts(catalog, log.failed)),
        (_("Also replaced"), _parts(catalog, (s for s in log.replaced if s not in log.failed))),
        (_("Suspects"), _parts(catalog, log.step.get("suspects", ()))),
        *restore_details(catalog, restore),
        (_("Time"), _("{minutes:.0f} min", minutes=seconds / 60)),
        *((_("Note"), note) for note in log.notes),
        (_("Job"), log.id[:12]),
    ]
    steps = [step_line(catalog, entry) for entry in log.entries]
    outcome = outcome_words(log.outcome, void=log.void)
    return JobRecord(outcome, [fact for fact in facts if fact[1]], steps)
