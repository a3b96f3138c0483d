"""A table of the cases that the records hold: those imported, and those of finished jobs.

Each row follows from one thread alone, so the order in which records arrive cannot matter.
"""

import functools
import json
import struct
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from fieldkit.diagnosis.cases import Case, Reading, case_of
from fieldkit.diagnosis.steps import Answer, Situation
from fieldkit.logbook.case_records import case_from_data, is_well_formed
from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.jobs import JobLog
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook, View

# With more new records than this, it is quicker to ask each job and case whether it has changed.
MOST_WALKED = 20_000

Source = Literal["job", "imported", "bundled"]
Status = Literal["counts", "void", "undone"]

# `about` is all of a case but the numbers of its readings. Many cases share it, and it is parsed
# once for them all. It is null for a job that teaches nothing.
TABLES = {
    "case_index": """CREATE TABLE case_index (
        id TEXT PRIMARY KEY, catalog TEXT, source TEXT, status TEXT, unit TEXT, hours REAL,
        copy_of TEXT, about TEXT, numbers BLOB);
        CREATE INDEX case_index_by_catalog ON case_index (catalog)"""
}


class LoggedCase(NamedTuple):
    id: str
    """The id of its record, which is the job's id for the case of a job."""
    case: Case
    source: Source
    status: Status = "counts"
    """`undone` is void because its whole import was taken back."""
    unit: str | None = None
    hours: float | None = None
    copy_of: str | None = None
    """For a row of an export, the job or case that it was written from."""
    checks: frozenset[str] | None = None
    """The checks that it has, if every reading is a number. It spares looking at each reading."""


def _packed(case: Case | None) -> tuple[str | None, bytes | None]:
    if case is None:
        return None, None
    layout = [(check, value if isinstance(value, str) else None) for check, value in case.readings]
    values = [0 if isinstance(value, str) else value for _check, value in case.readings]
    return json.dumps([layout, case.subsystem, *case[2:]]), struct.pack(f"<{len(values)}d", *values)


class _Shape:
    """A row's `about`, parsed."""

    def __init__(self, about: str) -> None:
        layout, self._subsystem, *rest = derived_json(about)
        self._rest: list[Any] = [tuple(field) if type(field) is list else field for field in rest]
        self._order = [check for check, _word in layout]
        self._words = [word for _check, word in layout]
        self._numbers = struct.Struct(f"<{len(layout)}d")
        self.checks = None if any(self._words) else frozenset(self._order)

    def case(self, numbers: bytes) -> Case:
        values: Sequence[Reading] = self._numbers.unpack(numbers)
        if self.checks is None:
            values = [word or value for word, value in zip(self._words, values, strict=True)]
        return Case(self._subsystem, tuple(zip(self._order, values, strict=False)), *self._rest)


def _job_row(line: Sequence[Record]) -> list[Any]:
    log = JobLog.fold(line)
    answers = [Answer.from_data(step, record.data) for step, record in log.entries]
    situation = Situation.from_data(log.start.data["situation"])
    case = None if log.void else case_of(situation, answers, log.outcome, log.failed)
    return [
        "job",
        "void" if log.void else "counts",
        log.start.unit,
        log.hours,
        None,
        *_packed(case),
    ]


def _imported_row(line: Sequence[Record]) -> list[Any]:
    status, data = "counts", line[0].data
    for record in line[1:]:
        if record.kind == "correction" and "void" in record.data:
            taken_back = "undone" if record.data.get("undone") else "void"
            status = taken_back if record.data["void"] else "counts"
    return ["imported", status, None, None, data.get("copy_of"), *_packed(case_from_data(data))]


def _touched(logbook: Logbook, after: int) -> list[str]:
    """The jobs and imported cases whose threads have new records."""
    if logbook.last_seq - after <= MOST_WALKED:
        sql = """SELECT DISTINCT first.id FROM records new NOT INDEXED CROSS JOIN records first
            ON first.id = coalesce(new.root, new.id)
            WHERE new.seq > ?1 AND (+new.root NOTNULL OR +new.kind IN ('job', 'case'))
            AND +first.kind IN ('job', 'case')"""
    else:
        sql = """SELECT id FROM records first INDEXED BY records_by_kind
            WHERE kind IN ('job', 'case') AND (+seq > ?1
            OR EXISTS (SELECT 1 FROM records WHERE root = first.id AND +seq > ?1))"""
    return [name.hex() for (name,) in logbook.query(sql, [after])]


def _absorb(logbook: Logbook, after: int) -> None:
    execute = logbook.db.conn.execute
    for name in _touched(logbook, after):
        line = logbook.thread(name)
        first = line[0]
        if first.root is None and first.catalog and all(map(is_well_formed, line)):
            row = _job_row(line) if first.kind == "job" else _imported_row(line)
            execute(
                "REPLACE INTO case_index VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                [name, first.catalog, *row],
            )
        else:
            execute("DELETE FROM case_index WHERE id = ?", [name])


CASES = View("cases", 4, TABLES, _absorb)
"""Raise its version when `case_of` changes what a job teaches."""


def stored_cases(logbook: Logbook, catalog_id: str) -> dict[str, LoggedCase | None]:
    """Every imported case and every job, by id. A job that teaches nothing has None."""
    logbook.refresh(CASES)
    sql = """SELECT id, source, status, unit, hours, copy_of, about, numbers FROM case_index
        WHERE catalog = ?"""
    found: dict[str, LoggedCase | None] = {}
    shape_of = functools.cache(_Shape)
    for name, source, status, unit, hours, copy_of, about, numbers in logbook.query(
        sql, [catalog_id]
    ):
        if about:
            shape = shape_of(about)
            case = shape.case(numbers)
            found[name] = LoggedCase(name, case, source, status, unit, hours, copy_of, shape.checks)
        else:
            found[name] = None
    return found
