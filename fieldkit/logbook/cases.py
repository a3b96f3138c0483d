"""The cases that the logbook holds: those imported from tables, and those of finished jobs."""

import functools
import struct
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from fieldkit.diagnosis.cases import Case, Reading
from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.kinds import CaseRow
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook

Source = Literal["job", "imported", "bundled"]


Status = Literal["counts", "void", "undone"]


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


def stored_cases(logbook: Logbook, catalog_id: str) -> dict[str, LoggedCase | None]:
    """Every imported case and every job, by id. A job that teaches nothing has None."""
    logbook.refresh(INDEX)
    sql = """SELECT lower(hex(root)), about, numbers, source, status, unit, hours, copy_of
        FROM index_cases WHERE catalog = ?"""
    found: dict[str, LoggedCase | None] = {}
    shape_of = functools.cache(_Shape)
    for name, about, numbers, source, status, unit, hours, copy_of in logbook.query(
        sql, [catalog_id]
    ):
        if about:
            shape = shape_of(about)
            case = shape.case(numbers)
            found[name] = LoggedCase(name, case, source, status, unit, hours, copy_of, shape.checks)
        else:
            found[name] = None
    return found


def table_records(
    catalog_id: str, cases: Sequence[Case], copied_from: Sequence[str | None]
) -> list[Record]:
    """A record for each row. They are the same records whatever the order of the rows."""
    rows_of = defaultdict(list)
    for row, case in enumerate(cases):
        rows_of[case].append(row)
    records: dict[int, Record] = {}
    for case, rows in rows_of.items():
        numbered = [CaseRow.of(case).fact(catalog_id)]
        numbered += [CaseRow.of(case, nth=n).fact(catalog_id) for n in range(2, len(rows) + 1)]
        free = {record.id: record for record in numbered}
        for row in rows:
            if origin := copied_from[row]:
                same = free.pop(origin, None)
                records[row] = same or CaseRow.of(case, copy_of=origin).fact(catalog_id)
        records |= zip((row for row in rows if row not in records), free.values(), strict=False)
    return [records[row] for row in range(len(cases))]
