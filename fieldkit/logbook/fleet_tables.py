"""The fleet's tables, and the sums that must move together when an event is counted."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.events import FAILURE, HourMeterChange
from fieldkit.logbook.store import Logbook

# `unit` is always a serial's key.
TABLES = {
    # `n` counts identical events, so that one is taken back by its value.
    "fleet_events": """CREATE TABLE fleet_events (
        catalog TEXT, unit TEXT, hours REAL, kind INT, subsystem TEXT, date TEXT, n INT,
        PRIMARY KEY (catalog, unit, hours, kind, subsystem, date)) WITHOUT ROWID""",
    # `meters` is null unless the unit has `unit` or `meter` records.
    "fleet_units": """CREATE TABLE fleet_units (
        catalog TEXT, unit TEXT, latest REAL, since REAL DEFAULT 0, meters TEXT,
        PRIMARY KEY (catalog, unit)) WITHOUT ROWID;
        CREATE INDEX fleet_registered ON fleet_units (catalog) WHERE meters IS NOT NULL""",
    # The failures since the start of each unit's observation.
    "fleet_failures": """CREATE TABLE fleet_failures (
        catalog TEXT, subsystem TEXT, n INT, PRIMARY KEY (catalog, subsystem)) WITHOUT ROWID""",
    # The other spellings that records have of a serial number.
    "fleet_names": """CREATE TABLE fleet_names (
        catalog TEXT, unit TEXT, name TEXT, PRIMARY KEY (catalog, unit, name)) WITHOUT ROWID""",
    # What each thread added to the events. `catalog` is null while its root has not arrived.
    "fleet_threads": """CREATE TABLE fleet_threads (
        root BLOB PRIMARY KEY, catalog TEXT, unit TEXT, counts TEXT, work TEXT);
        CREATE INDEX fleet_threads_by_unit ON fleet_threads (catalog, unit)""",
}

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
        "SELECT 1 FROM fleet_units INDEXED BY fleet_registered WHERE catalog = ? AND meters NOTNULL"
    )
    if not any(logbook.query(f"{sql} LIMIT 1", [catalog])):
        return {}
    rows = logbook.query(
        "SELECT unit, since, meters FROM json_each(?) CROSS JOIN fleet_units "
        "WHERE catalog = ? AND unit = value AND meters NOTNULL",
        [json.dumps([*set(units)]), catalog],
    )
    return {unit: Register.stored(since, meters) for unit, since, meters in rows}


def spellings(logbook: Logbook, catalog: str, unit: str) -> list[str]:
    sql = "SELECT name FROM fleet_names WHERE catalog = ? AND unit = ?"
    return [unit, *(name for (name,) in logbook.query(sql, [catalog, unit]))]


def count(logbook: Logbook, catalog: str, counts: Sequence[Count]) -> None:
    """Add events to the tables, or take them back."""
    logbook.insert_many(
        "fleet_events", counts, "ON CONFLICT DO UPDATE SET n = n + excluded.n", [catalog]
    )
    latest: dict[str, float] = {}
    for row in counts:
        if row[1] >= latest.get(row[0], 0):
            latest[row[0]] = row[1]
    logbook.insert_many(
        "fleet_units (catalog, unit, latest)",
        list(latest.items()),
        "ON CONFLICT DO UPDATE SET latest = max(latest, excluded.latest)",
        [catalog],
    )
    known, failures = registers(logbook, catalog, latest), defaultdict[str, int](int)
    for unit, hours, kind, subsystem, _date, n in counts:
        if kind == FAILURE and (unit not in known or hours >= known[unit].since):
            failures[subsystem] += n
    logbook.insert_many(
        "fleet_failures",
        [*failures.items()],
        "ON CONFLICT DO UPDATE SET n = n + excluded.n",
        [catalog],
    )
    _drop_spent(logbook, catalog, [row for row in counts if row[5] < 0])


def _drop_spent(logbook: Logbook, catalog: str, taken_back: Sequence[Count]) -> None:
    execute, unit_is = logbook.db.conn.execute, "catalog = ?1 AND unit = ?2"
    for unit, hours in {row[:2] for row in taken_back}:
        execute(
            f"DELETE FROM fleet_events WHERE {unit_is} AND hours = ?3 AND n = 0",
            [catalog, unit, hours],
        )
    for unit in {row[0] for row in taken_back}:
        latest = f"(SELECT max(hours) FROM fleet_events WHERE {unit_is})"
        execute(f"UPDATE fleet_units SET latest = {latest} WHERE {unit_is}", [catalog, unit])
        execute(f"DELETE FROM fleet_units WHERE {unit_is} AND latest ISNULL", [catalog, unit])


def forget_unit(logbook: Logbook, catalog: str, unit: str) -> list[bytes]:
    """Take out all that was counted of a unit, and give the roots of its threads."""
    execute, unit_is = logbook.db.conn.execute, "catalog = ?1 AND unit = ?2"
    failures = execute(
        "SELECT sum(n), catalog, subsystem FROM fleet_units "
        "JOIN fleet_events USING (catalog, unit) "
        f"WHERE {unit_is} AND kind = {FAILURE} AND hours >= since GROUP BY subsystem",
        [catalog, unit],
    ).fetchall()
    for row in failures:
        execute("UPDATE fleet_failures SET n = n - ? WHERE catalog = ? AND subsystem = ?", row)
    threads = execute(f"SELECT root FROM fleet_threads WHERE {unit_is}", [catalog, unit]).fetchall()
    for table in ("fleet_events", "fleet_units", "fleet_threads"):
        execute(f"DELETE FROM {table} WHERE {unit_is}", [catalog, unit])
    return [root for (root,) in threads]
