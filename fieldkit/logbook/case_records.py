"""The records that hold a case, and the checks that they must pass, since any laptop may send them.

A `case` record has a catalog, and no unit, time or nonce. Its data holds `readings`, a list of
`[check, value]` in which null is an open circuit, and those other fields of `Case` that are not at
their defaults. `nth` numbers the second and later of identical rows. `copy_of` names the job or
case that the row was exported from. A `correction` continues it with `void`, and with `undone` if
a whole import was taken back.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fieldkit.diagnosis.cases import Case
from fieldkit.logbook.record import Record
from fieldkit.quantities import MAX_HOURS

MAX_NUMBER = 1e15
MAX_LABEL = 200
MAX_LISTED = 10_000

Test = Callable[[Any], bool]


def is_record_id(value: Any) -> bool:
    return type(value) is str and bool(re.fullmatch("[0-9a-f]{64}", value))


def _is_name(value: Any) -> bool:
    return type(value) is str and 0 < len(value) <= MAX_LABEL


def _is_flag(value: Any) -> bool:
    return type(value) is bool


def _between(low: float, high: float) -> Test:
    return lambda value: type(value) in (int, float) and low <= value <= high


def _or_null(test: Test) -> Test:
    return lambda value: value is None or test(value)


def _list_of(test: Test) -> Test:
    return lambda value: type(value) is list and len(value) <= MAX_LISTED and all(map(test, value))


def _object(required: Mapping[str, Test], **optional: Test) -> Test:
    """Other keys may be present, so that a later release can add some."""
    tests = {**required, **optional}
    return lambda value: (
        type(value) is dict
        and required.keys() <= value.keys()
        and all(test(value[key]) for key, test in tests.items() if key in value)
    )


def _is_reading(pair: Any) -> bool:
    if type(pair) is not list or len(pair) != 2:
        return False
    return _is_name(pair[0]) and (_is_value(pair[1]) or _is_name(pair[1]))


def _is_known(results: Any) -> bool:
    return type(results) is dict and _are_names([*results]) and _are_names([*results.values()])


_is_value = _or_null(_between(-MAX_NUMBER, MAX_NUMBER))
_is_hours = _between(0, MAX_HOURS)
_are_names = _list_of(_is_name)
_is_step = _object(
    {"kind": _is_name},
    id=_or_null(_is_name),
    outcome=_or_null(_is_name),
    **dict.fromkeys(("failed", "suspects", "setups", "restore"), _are_names),
)
# Of each kind of record, the fields that a case is made from.
_LAYOUTS = {
    "case": _object(
        {"readings": _list_of(_is_reading)},
        subsystem=_is_name,
        fault=_is_name,
        weight=_between(0, MAX_NUMBER),
        solved=_is_flag,
        copy_of=is_record_id,
        **dict.fromkeys(("also_failed", "cleared", "symptoms"), _are_names),
    ),
    "job": _object(
        {
            "hours": _is_hours,
            "next": _is_step,
            "situation": _object({}, symptoms=_are_names, known=_is_known),
        }
    ),
    "answer": _object(
        {"result": _is_name, "next": _is_step},
        outcome=_or_null(_is_name),
        reading=_or_null(_object({"value": _is_value})),
    ),
    "note": _object({"text": lambda text: type(text) is str}),
    "correction": _object(
        {}, void=_is_flag, changes=_object({}, hours=_is_hours, failed=_are_names)
    ),
}


def is_well_formed(record: Record) -> bool:
    return record.kind not in _LAYOUTS or _LAYOUTS[record.kind](record.data)


def case_from_data(data: Mapping[str, Any]) -> Case:
    """The case in the data of a well-formed `case` record."""
    readings = tuple(
        (check, math.inf if value is None else value if isinstance(value, str) else float(value))
        for check, value in data["readings"]
    )
    return Case(
        data.get("subsystem"),
        readings,
        data.get("fault", ""),
        float(data["weight"]) if "weight" in data else None,
        tuple(data.get("also_failed", ())),
        tuple(data.get("cleared", ())),
        tuple(data.get("symptoms", ())),
        data.get("solved", True),
    )


def case_record(catalog_id: str, case: Case, **more: int | str) -> Record:
    defaults = Case(None, ())._asdict()
    data = {key: value for key, value in case._asdict().items() if value != defaults[key]}
    data["readings"] = [(check, None if v == math.inf else v) for check, v in case.readings]
    return Record.fact("case", data | more, catalog=catalog_id)


def table_records(
    catalog_id: str, cases: Sequence[Case], copied_from: Sequence[str | None]
) -> list[Record]:
    """A record for each row. They are the same records whatever the order of the rows."""
    rows_of = defaultdict(list)
    for row, case in enumerate(cases):
        rows_of[case].append(row)
    records: dict[int, Record] = {}
    for case, rows in rows_of.items():
        numbered = [case_record(catalog_id, case)]
        numbered += [case_record(catalog_id, case, nth=n) for n in range(2, len(rows) + 1)]
        free = {record.id: record for record in numbered}
        for row in rows:
            if origin := copied_from[row]:
                same = free.pop(origin, None)
                records[row] = same or case_record(catalog_id, case, copy_of=origin)
        records |= zip((row for row in rows if row not in records), free.values(), strict=False)
    return [records[row] for row in range(len(cases))]
