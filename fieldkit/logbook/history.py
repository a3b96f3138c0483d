"""Finding logged work and other records, and reading them as they stand."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from fieldkit.logbook import unit_sums
from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.index_rows import shown_serial, summary_fields
from fieldkit.logbook.kinds import Content, Dismissal, SetAside, parse
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook
from fieldkit.logbook.threads import Logged, Thread, WorkLog, fold
from fieldkit.serials import look_alike_key, serial_key

MOST_WORDS = 50
SHORTEST_ID = 4

Kind = TypeVar("Kind", bound=Content)


class WorkSummary(NamedTuple):
    """A job or an inspection, as a list shows it."""

    id: str
    kind: str
    catalog: str
    hours: float
    at: str | None
    outcome: str | None
    """None while it is open."""
    void: bool
    unit: str
    revision: str
    technician: str
    """The one who began it."""
    technicians: list[str]
    symptoms: list[str]
    cause: str | None
    waits_for: str | None
    modules: list[str]
    """The serial numbers of those that were removed or fitted."""
    renewed: list[str]
    failed: list[str]
    suspects: list[str]
    notes: list[str]
    last_move: str
    """The id of its last answer or undo, or of its start."""
    hours_known: bool


def summary_of(log: WorkLog) -> WorkSummary:
    head = log.id, log.kind, log.catalog, log.hours, log.root.at, log.outcome, log.void
    return WorkSummary(*head, **summary_fields(log, log.unit))


def read_thread(logbook: Logbook, root: Record, in_hand: str = "") -> Thread:
    return fold(root, logbook.records("root = ?", [bytes.fromhex(root.id)]), in_hand)


def standing_records(logbook: Logbook, where: str, values: Sequence[Any]) -> list[Logged]:
    """Every branch of the roots that meet an SQL condition."""
    roots = list(logbook.records(where, values))
    return [branch for root in roots for branch in read_thread(logbook, root).branches]


def contents(logbook: Logbook, kind: type[Kind], catalog: str | None = None) -> list[Kind]:
    """The records of a kind that nothing corrects, in the same order in every logbook."""
    parsed = map(parse, logbook.find(kind.KIND, catalog))
    return [content for content in parsed if isinstance(content, kind)]


def ids_starting(logbook: Logbook, typed: str) -> list[str]:
    """Up to two ids of records that begin as typed."""
    prefix = typed.strip().lower()
    if len(prefix) < SHORTEST_ID or not re.fullmatch("[0-9a-f]{1,64}", prefix):
        return []
    span = [bytes.fromhex(prefix.ljust(64, digit)) for digit in "0f"]
    sql = "SELECT lower(hex(id)) FROM records WHERE id BETWEEN ? AND ? LIMIT 2"
    return [name for (name,) in logbook.query(sql, span)]


def work_ids_starting(logbook: Logbook, kind: str, typed: str) -> list[str]:
    """Up to two ids of jobs, or of inspections, that begin as typed."""
    logbook.refresh(INDEX)
    sql = "SELECT id FROM index_work WHERE kind = ?1 AND id >= ?2 AND id < ?2 || 'g' LIMIT 2"
    return [name for (name,) in logbook.query(sql, [kind, typed.strip().lower()])]


def read_logged(logbook: Logbook, name: str) -> Logged | None:
    """The branch with this id; for another record of a thread, its main branch.

    None if its root is not here, or is set aside.
    """
    record = logbook.get(name)
    root = logbook.get(record.root) if record and record.root else record
    if root is None or root.root or not (branches := read_thread(logbook, root).branches):
        return None
    logged = next((branch for branch in branches if branch.id == name), branches[0])
    if logged.unit:
        logbook.refresh(INDEX)
        if unit := unit_sums.merged_keys(logbook, logged.catalog).get(serial_key(logged.unit)):
            logged.unit = shown_serial(logged, unit)
    return logged


def _units_meant(logbook: Logbook, catalog: str | None, serial: str) -> list[list[str]]:
    """For each type of equipment, the unit that a typed serial means."""
    sql = "SELECT DISTINCT catalog FROM index_work"
    found, key, look_alike = [], serial_key(serial), look_alike_key(serial)
    for name in [catalog] if catalog else [name for (name,) in logbook.query(sql)]:
        unit = unit_sums.merged_keys(logbook, name).get(key, key)
        sql = """SELECT DISTINCT unit FROM index_work
            WHERE kind IN ('job', 'inspection') AND catalog = ?"""
        if any(logbook.query(f"{sql} AND unit = ?", [name, unit])):
            found.append([name, unit])
        else:
            units = (each for (each,) in logbook.query(sql, [name]))
            found += ([name, u] for u in units if look_alike_key(u) == look_alike)
    return found


def find_work(
    logbook: Logbook,
    kind: str,
    *,
    catalog: str | None = None,
    unit: str | None = None,
    search: str = "",
    only_open: bool = False,
    by_hours: bool = False,
    most: int | None = None,
) -> list[WorkSummary]:
    """Newest first, by the clock or else `by_hours`.

    Every word of `search` must occur in the unit, a technician, a note, a cause, a module's serial,
    or the id, number, code or name of a part or a symptom.
    """
    logbook.refresh(INDEX)
    tests: list[tuple[str, Iterable[object]]] = [("kind = ?", [kind])]
    if catalog is not None:
        tests.append(("catalog = ?", [catalog]))
    if unit is not None:
        units = "SELECT json_extract(value, '$[0]'), json_extract(value, '$[1]') FROM json_each(?)"
        meant = json.dumps(_units_meant(logbook, catalog, unit))
        tests.append((f"(catalog, unit) IN ({units})", [meant]))
    if only_open:
        tests.append(("outcome ISNULL AND NOT void", []))
    in_parts = """EXISTS (SELECT 1 FROM json_each(parts) WHERE (revision, value) IN
        (SELECT lower(hex(root)), id FROM index_parts WHERE instr(index_parts.words, ?)))"""
    in_symptoms = """EXISTS (SELECT 1 FROM json_each(summary, '$.symptoms') WHERE (revision, value)
        IN (SELECT lower(hex(root)), id FROM index_symptoms s WHERE instr(s.words, ?)))"""
    for word in search.casefold().split()[:MOST_WORDS]:
        tests.append((f"(instr(words, ?) OR {in_parts} OR {in_symptoms})", [word] * 3))
    # The plus keeps SQLite from walking all the work in order of time to find a few rows.
    by_time = "+at DESC" if only_open or unit is not None else "at DESC"
    sql = f"""SELECT id, kind, catalog, hours, at, outcome, void, summary FROM index_work
        WHERE {" AND ".join(test for test, _values in tests)}
        ORDER BY {"hours DESC, number DESC" if by_hours else by_time}, id DESC LIMIT ?"""
    rows = logbook.query(sql, [*(v for _test, values in tests for v in values), most or -1])
    return [
        WorkSummary(name, kind, equipment, hours, at, outcome, bool(void), **derived_json(fields))
        for name, kind, equipment, hours, at, outcome, void, fields in rows
    ]


def all_work(logbook: Logbook) -> Iterator[WorkLog]:
    """Every branch of every job and inspection."""
    logbook.refresh(INDEX)
    for (name,) in list(logbook.query("SELECT DISTINCT root FROM index_work")):
        yield from (
            log for log in standing_records(logbook, "id = ?", [name]) if isinstance(log, WorkLog)
        )


def conflicting(logbook: Logbook, catalog: str) -> list[Logged]:
    """The records whose corrections contradict each other."""
    logbook.refresh(INDEX)
    sql = "SELECT id FROM index_conflicts WHERE catalog = ? ORDER BY id"
    names = [name for (name,) in logbook.query(sql, [catalog])]
    return [logged for name in names if (logged := read_logged(logbook, name))]


def set_aside(logbook: Logbook, after: int = 0) -> list[SetAside]:
    """The records after a `seq` that count for nothing, less those that somebody has dismissed."""
    logbook.refresh(INDEX)
    dismissed = {dismissal.record for dismissal in contents(logbook, Dismissal)}
    found = map(
        SetAside._make, logbook.query("SELECT id, kind, key FROM index_set_aside ORDER BY id")
    )
    is_new = "SELECT 1 FROM records WHERE id = ? AND seq > ?"
    return [
        record
        for record in found
        if record.id not in dismissed
        and any(logbook.query(is_new, [bytes.fromhex(record.id), after]))
    ]


def is_set_aside(logbook: Logbook, name: str) -> bool:
    logbook.refresh(INDEX)
    return any(logbook.query("SELECT 1 FROM index_set_aside WHERE id = ?", [name]))


def recent_stamps(logbook: Logbook, most: int) -> list[str]:
    """The times of the last records to arrive."""
    recent = logbook.records("1 ORDER BY seq DESC LIMIT ?", [most])
    return [record.at for record in recent if isinstance(record.at, str)]
