"""The index's tables that follow from one thread alone, and the rows that a thread gives them."""

import json
import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pydantic import ValidationError

from fieldkit.catalog.fields import Id, Text
from fieldkit.catalog.model import FORMAT
from fieldkit.catalog.reader import expanded, parse_toml
from fieldkit.diagnosis.cases import Case, case_of
from fieldkit.diagnosis.steps import CARRIED_OUT
from fieldkit.errors import FieldkitError
from fieldkit.logbook import open_data
from fieldkit.logbook.connection import storable
from fieldkit.logbook.kinds import (
    MAX_CASE_NUMBER,
    CaseRow,
    CatalogText,
    Ids,
    ImportedRow,
    InspectionStart,
    JobStart,
    RecordData,
    SetAside,
    wrong_key,
)
from fieldkit.logbook.open_data import Row
from fieldkit.logbook.threads import Logged, Thread, WorkLog
from fieldkit.serials import look_alike_key, serial_key

# Every table has the thread's `root`, by which its rows are replaced.
TABLES = {
    **open_data.TABLES,
    # A job or an inspection. `parts`, `summary`, `steps` and `results` are JSON.
    "index_work": """CREATE TABLE index_work (
        root BLOB, id TEXT, kind TEXT, catalog TEXT, unit TEXT, hours REAL, number INT, at TEXT,
        revision TEXT, outcome TEXT, void INT, words TEXT, parts TEXT, summary TEXT, steps TEXT,
        results TEXT, PRIMARY KEY (root, id));
        CREATE INDEX index_work_by_unit ON index_work (kind, catalog, unit, hours, number, id);
        CREATE INDEX index_work_by_time ON index_work (kind, at, id);
        CREATE INDEX index_work_open ON index_work (kind, catalog, unit)
            WHERE outcome ISNULL AND NOT void""",
    # `about` is all of a case but the numbers of its readings. Many cases share it, and it is
    # parsed once for them all. It is null for a job that teaches nothing.
    "index_cases": """CREATE TABLE index_cases (
        root BLOB PRIMARY KEY, catalog TEXT, source TEXT, status TEXT, unit TEXT, hours REAL,
        copy_of TEXT, about TEXT, numbers BLOB);
        CREATE INDEX index_cases_by_catalog ON index_cases (catalog)""",
    # The subsystems of each revision of a catalog. `was` and `equipment`, its names, are JSON.
    "index_parts": """CREATE TABLE index_parts (
        root BLOB, id TEXT, catalog TEXT, equipment TEXT, was TEXT, words TEXT,
        PRIMARY KEY (root, id)) WITHOUT ROWID;
        CREATE INDEX index_parts_by_catalog ON index_parts (catalog)""",
    # The symptoms of each revision of a catalog.
    "index_symptoms": """CREATE TABLE index_symptoms (
        root BLOB, id TEXT, words TEXT, PRIMARY KEY (root, id)) WITHOUT ROWID""",
    # The causes outside the catalog that ended jobs. `symptoms` is JSON.
    "index_causes": """CREATE TABLE index_causes (
        root BLOB, job TEXT, cause TEXT, catalog TEXT, unit TEXT, at TEXT, symptoms TEXT,
        PRIMARY KEY (root, job)) WITHOUT ROWID""",
    # Each time that a module with a known serial number was `removed` or `fitted`.
    "index_modules": """CREATE TABLE index_modules (
        root BLOB, job TEXT, number INT, action TEXT, key TEXT, serial TEXT, catalog TEXT,
        subsystem TEXT, unit TEXT, at TEXT, PRIMARY KEY (root, job, number, action)) WITHOUT ROWID;
        CREATE INDEX index_modules_by_key ON index_modules (key)""",
    # The imported rows that have corrections. `hours` and `failed`, which is JSON, are null unless
    # they were corrected.
    "index_corrected_rows": """CREATE TABLE index_corrected_rows (
        root BLOB PRIMARY KEY, catalog TEXT, status TEXT, hours REAL, failed TEXT) WITHOUT ROWID""",
    "index_conflicts": """CREATE TABLE index_conflicts (
        root BLOB, id TEXT, catalog TEXT, PRIMARY KEY (root, id)) WITHOUT ROWID""",
    "index_set_aside": """CREATE TABLE index_set_aside (
        root BLOB, id TEXT, kind TEXT, key TEXT, PRIMARY KEY (root, id)) WITHOUT ROWID""",
}


class ParameterResult(NamedTuple):
    """What one inspection found of one subsystem's parameter."""

    subsystem: str
    check: str
    hours: float
    value: float | None
    """None if it was judged, or was an overload. For relative limits, the difference."""
    condition: str | None
    """None if it was judged to be within its limits, with its wear unknown."""
    fresh: bool
    """It came after a renewal at the same hours."""
    serviced: bool

    def life(self, renewals: Sequence[float]) -> int:
        """How many of its subsystem's renewals came before it."""
        return sum(hours <= self.hours if self.fresh else hours < self.hours for hours in renewals)


def _parameter_results(log: WorkLog) -> Iterator[ParameterResult]:
    for step, answer, *_record in log.answers[log.shared :]:
        if step.subsystem and step.id and answer.result in ("pass", "fail"):
            value = answer.reading.value if answer.reading else None
            yield ParameterResult(
                step.subsystem,
                step.id,
                log.hours,
                value if answer.difference is None else answer.difference,
                answer.condition,
                answer.fresh,
                step.subsystem in log.renewed,
            )


def shown_serial(log: Logged, unit: str) -> str:
    """The serial as the record spells it, unless that unit was merged into another."""
    return log.unit if serial_key(log.unit) == unit else unit


def _modules(log: WorkLog) -> Iterator[tuple[int, str, str, str]]:
    """The answer's number, `removed` or `fitted`, the module's serial, and its subsystem."""
    for number, each in enumerate(log.answers):
        for action, serial in (("removed", each.answer.removed), ("fitted", each.answer.fitted)):
            if serial and each.renewed:
                yield number, action, serial, each.renewed


def summary_fields(log: WorkLog, serial: str) -> dict[str, Any]:
    """The fields of a `WorkSummary` that have no column of their own."""
    return {
        "unit": serial,
        "revision": log.start.revision,
        "technician": log.start.technician,
        "technicians": [*dict.fromkeys(log.technicians)],
        "symptoms": [*log.start.situation.symptoms] if isinstance(log.start, JobStart) else [],
        "cause": log.step.cause,
        "waits_for": log.waits_for,
        "modules": [serial for _number, _action, serial, _part in _modules(log)],
        "renewed": log.renewed,
        "failed": log.failed,
        "suspects": [*log.step.suspects],
        "notes": log.notes,
        "last_move": log.last_move,
        "hours_known": log.hours_known,
    }


def _work_row(log: WorkLog, unit: str) -> Row:
    start, serial = log.start, shown_serial(log, unit)
    lists = [log.renewed, log.failed, log.step.suspects]
    parts = [name for names in lists for name in names]
    parts += filter(None, [log.waits_for])
    summary = summary_fields(log, serial)
    texts = [*log.technicians, *log.notes, log.step.cause or "", *summary["modules"]]
    texts += map(look_alike_key, summary["modules"])
    words = "\n".join([log.unit, serial, log.catalog, *texts, *parts, *summary["symptoms"]])
    # Nobody knows how long the technician's own repair took.
    steps = [
        ("found", "", None)
        if answer.result == "found"
        else (step.kind, step.id or "", answer.seconds)
        for step, answer, *_record in log.answers
        if answer.result in (*CARRIED_OUT, "found")
    ]
    is_inspection = isinstance(start, InspectionStart)
    return "index_work", [
        *(log.id, log.kind, log.catalog, unit, log.hours),
        start.number if isinstance(start, InspectionStart) else 0,
        *(log.root.at, start.revision, log.outcome, log.void, storable(words.casefold())),
        json.dumps(parts),
        json.dumps(summary),
        json.dumps(steps),
        json.dumps([*_parameter_results(log)]) if is_inspection and not log.void else None,
    ]


def _finding_rows(log: WorkLog, unit: str) -> Iterator[Row]:
    serial, at = shown_serial(log, unit), log.root.at
    if log.step.cause and isinstance(log.start, JobStart):
        symptoms = json.dumps(log.start.situation.symptoms)
        yield "index_causes", [log.id, storable(log.step.cause), log.catalog, serial, at, symptoms]
    for number, action, module, part in _modules(log):
        if number >= log.shared:
            place = log.catalog, part, serial, at
            yield "index_modules", [log.id, number, action, look_alike_key(module), module, *place]


def _packed(case: Case | None) -> tuple[str | None, bytes | None]:
    if case is None:
        return None, None
    layout = [(check, value if isinstance(value, str) else None) for check, value in case.readings]
    values = [0 if isinstance(value, str) else value for _check, value in case.readings]
    return json.dumps([layout, case.subsystem, *case[2:]]), struct.pack(f"<{len(values)}d", *values)


def _case_of_job(branches: Sequence[Logged]) -> Case | None:
    """Where two laptops ended one job in different ways, its readings may be of two faults."""
    log = branches[0]
    assert isinstance(log, WorkLog) and isinstance(log.start, JobStart)
    if log.void or any(other.failed != log.failed for other in branches if not other.void):
        return None
    readings = (each.answer.reading for each in log.answers if each.answer.reading)
    if any(abs(reading.value or 0) > MAX_CASE_NUMBER for reading in readings):
        return None
    answers = [each.as_answer for each in log.answers]
    return case_of(log.start.situation.as_situation(), answers, log.outcome, log.failed)


class _SubsystemOutline(RecordData):
    id: Id
    name: Text = ""
    part_number: str = ""
    was: Ids = ()


class _SymptomOutline(RecordData):
    id: Id
    name: Text = ""
    codes: Ids = ()


class _Outline(RecordData):
    """The little of a catalog that the index needs. The rest is checked when it is used."""

    name: Text = ""
    subsystem: list[_SubsystemOutline]
    symptom: tuple[_SymptomOutline, ...] = ()


def every_name(text: Text) -> list[str]:
    """A name in each language that it has."""
    return [*filter(None, [text] if isinstance(text, str) else text.values())]


def _catalog_rows(logged: Logged, text: str) -> Iterator[Row]:
    try:
        document = parse_toml(text, logged.catalog)
    except FieldkitError:
        yield "index_set_aside", SetAside(logged.id, logged.kind, "text")
        return
    try:
        outline = _Outline.model_validate(expanded(document))
    except (ValidationError, FieldkitError) as error:
        if not (isinstance(version := document.get("format"), int) and version > FORMAT):
            key = wrong_key(error) if isinstance(error, ValidationError) else "use"
            yield "index_set_aside", SetAside(logged.id, logged.kind, f"text.{key}")
        return
    equipment = json.dumps(every_name(outline.name))
    for part in {part.id: part for part in outline.subsystem}.values():
        words = storable("\n".join([part.part_number, *every_name(part.name)]).casefold())
        yield "index_parts", [part.id, logged.catalog, equipment, json.dumps(part.was), words]
    for symptom in {symptom.id: symptom for symptom in outline.symptom}.values():
        words = storable("\n".join([*symptom.codes, *every_name(symptom.name)]).casefold())
        yield "index_symptoms", [symptom.id, words]


def thread_rows(thread: Thread, unit: str) -> Iterator[Row]:
    """`unit` is the one that the thread is about, if it is about one."""
    for record in thread.set_aside:
        yield "index_set_aside", [record.id, storable(record.kind), storable(record.key)]
    for branch in thread.branches:
        if branch.conflicts:
            yield "index_conflicts", [branch.id, branch.catalog]
        if isinstance(branch, WorkLog):
            yield _work_row(branch, unit)
            yield from () if branch.void else _finding_rows(branch, unit)
    if logs := [branch for branch in thread.branches if isinstance(branch, WorkLog)]:
        yield from open_data.work_rows(logs, shown_serial(logs[0], unit), unit)
    for main in thread.branches[:1]:
        status = "undone" if main.import_undone else "void" if main.void else "counts"
        if isinstance(main.start, JobStart):
            place, case = (shown_serial(main, unit), main.hours), _case_of_job(thread.branches)
            yield "index_cases", [main.catalog, "job", status, *place, None, *_packed(case)]
        elif isinstance(main.start, CaseRow):
            packed = main.start.copy_of, *_packed(main.start.case)
            yield "index_cases", [main.catalog, "imported", status, None, None, *packed]
        elif isinstance(main.start, ImportedRow) and main.corrections:
            hours = main.hours if "hours" in main.corrections else None
            failed = json.dumps(main.named_failed) if "failed" in main.corrections else None
            yield "index_corrected_rows", [main.catalog, status, hours, failed]
        elif isinstance(main.start, CatalogText):
            yield from _catalog_rows(main, main.start.text)
