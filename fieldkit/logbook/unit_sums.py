"""The index's sums by unit, which must all move together when an event is counted or taken back.

`unit` is always the key of a serial number, and of a merged unit it is that of the one it became.
"""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.events import FAILURE, HourMeterChange
from fieldkit.logbook.store import Logbook

TABLES = {
    # `n` counts identical events, so that one is taken back by its value.
    "index_events": """CREATE TABLE index_events (
        catalog TEXT, unit TEXT, hours REAL, kind INT, subsystem TEXT, date TEXT, n INT,
        PRIMARY KEY (catalog, unit, hours, kind, subsystem, date)) WITHOUT ROWID""",
    # `meters` is null unless the unit has a start of observation or a change of hour meter.
    "index_units": """CREATE TABLE index_units (
        catalog TEXT, unit TEXT, latest REAL, since REAL DEFAULT 0, meters TEXT,
        PRIMARY KEY (catalog, unit)) WITHOUT ROWID;
        CREATE INDEX index_registered ON index_units (catalog) WHERE meters IS NOT NULL""",
    # The failures since the start of each unit's observation.
    "index_failures": """CREATE TABLE index_failures (
        catalog TEXT, subsystem TEXT, n INT, PRIMARY KEY (catalog, subsystem)) WITHOUT ROWID""",
    # The spellings in records that differ from their serial's key.
    "index_spellings": """CREATE TABLE index_spellings (
        catalog TEXT, key TEXT, name TEXT, PRIMARY KEY (catalog, key, name)) WITHOUT ROWID""",
    # The keys that were merged into another unit.
    "index_merged": """CREATE TABLE index_merged (
        catalog TEXT, key TEXT, unit TEXT, PRIMARY KEY (catalog, key)) WITHOUT ROWID""",
}
_UNIT_IS = "catalog = ?1 AND unit = ?2"
_ADD = "ON CONFLICT DO UPDATE SET n = n + excluded.n"

# A unit, an event, and how many times to count it: below zero to take it back.
Count = tuple[str, float, int, str, str, int]


class Register(NamedTuple):
    since: float = 0.0
    changes: Sequence[HourMeterChange] = ()

    @classmethod
    def stored(cls, since: float, meters: str | None) -> "Register":
        return cls(since, [HourMeterChange(*change) for change in derived_json(meters or "[]")])


UNREGISTERED = Register()


def registers(logbook: Logbook, catalog: str, units: Iterable[str]) -> dict[str, Register]:
    """The start of observation and the meter changes, of those units that have either."""
    sql = (
        "SELECT 1 FROM index_units INDEXED BY index_registered WHERE catalog = ? AND meters NOTNULL"
    )
    if not any(logbook.query(f"{sql} LIMIT 1", [catalog])):
        return {}
    rows = logbook.query(
        "SELECT unit, since, meters FROM json_each(?) CROSS JOIN index_units "
        "WHERE catalog = ? AND unit = value AND meters NOTNULL",
        [json.dumps([*set(units)]), catalog],
    )
    return {unit: Register.stored(since, meters) for unit, since, meters in rows}


def merged_keys(logbook: Logbook, catalog: str) -> dict[str, str]:
    """For the key of each merged unit, the unit that it became."""
    return dict(logbook.query("SELECT key, unit FROM index_merged WHERE catalog = ?", [catalog]))


def spellings(logbook: Logbook, catalog: str, unit: str) -> list[str]:
    """Every serial under which the records hold a unit. Its own key comes first."""
    sql = "SELECT key FROM index_merged WHERE catalog = ? AND unit = ?"
    names = []
    for key in (unit, *(key for (key,) in logbook.query(sql, [catalog, unit]))):
        others = "SELECT name FROM index_spellings WHERE catalog = ? AND key = ?"
        names += [key, *(name for (name,) in logbook.query(others, [catalog, key]))]
    return names


def count(logbook: Logbook, catalog: str, counts: Sequence[Count]) -> None:
    """Add events to the tables, or take them back."""
    logbook.insert_many("index_events", counts, _ADD, [catalog])
    latest: dict[str, float] = {}
    for row in counts:
        if row[1] >= latest.get(row[0], 0):
            latest[row[0]] = row[1]
    keep_greater = "ON CONFLICT DO UPDATE SET latest = max(latest, excluded.latest)"
    columns = "index_units (catalog, unit, latest)"
    logbook.insert_many(columns, [*latest.items()], keep_greater, [catalog])
    known, failures = registers(logbook, catalog, latest), Counter[str]()
    for unit, hours, kind, subsystem, _date, n in counts:
        if kind == FAILURE and (unit not in known or hours >= known[unit].since):
            failures[subsystem] += n
    _count_failures(logbook, catalog, [*failures.items()])
    _drop_spent(logbook, catalog, [row for row in counts if row[5] < 0])


def _count_failures(logbook: Logbook, catalog: str, counts: Sequence[tuple[str, int]]) -> None:
    logbook.insert_many("index_failures", counts, _ADD, [catalog])
    if any(n <= 0 for _subsystem, n in counts):
        logbook.db.execute("DELETE FROM index_failures WHERE catalog = ? AND n = 0", [catalog])


def _drop_spent(logbook: Logbook, catalog: str, taken_back: Sequence[Count]) -> None:
    execute = logbook.db.execute
    for unit, hours in {row[:2] for row in taken_back}:
        spent = f"DELETE FROM index_events WHERE {_UNIT_IS} AND hours = ?3 AND n = 0"
        execute(spent, [catalog, unit, hours])
    for unit in {row[0] for row in taken_back}:
        latest = f"(SELECT max(hours) FROM index_events WHERE {_UNIT_IS})"
        execute(f"UPDATE index_units SET latest = {latest} WHERE {_UNIT_IS}", [catalog, unit])
        execute(f"DELETE FROM index_units WHERE {_UNIT_IS} AND latest ISNULL", [catalog, unit])


def forget_unit(logbook: Logbook, catalog: str, unit: str) -> None:
    """Take out all that was counted of a unit."""
    failures = logbook.query(
        "SELECT subsystem, -sum(n) FROM index_units JOIN index_events USING (catalog, unit) "
        f"WHERE {_UNIT_IS} AND kind = {FAILURE} AND hours >= since GROUP BY subsystem",
        [catalog, unit],
    )
    _count_failures(logbook, catalog, list(failures))
    for table in ("index_events", "index_units"):
        logbook.db.execute(f"DELETE FROM {table} WHERE {_UNIT_IS}", [catalog, unit])


def register_unit(logbook: Logbook, catalog: str, unit: str, register: Register) -> None:
    """For a unit of which nothing is counted yet."""
    row = [catalog, unit, register.since, json.dumps(sorted(register.changes))]
    logbook.db.execute("INSERT INTO index_units VALUES (?, ?, 0, ?, ?)", row)
