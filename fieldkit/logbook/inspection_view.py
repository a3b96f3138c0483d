"""Tables of the rounds of inspection, so that trends and what is due need no thread read again."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fieldkit.logbook.connection import derived_json, storable
from fieldkit.logbook.events import MALFORMED, hours_in
from fieldkit.logbook.inspections import RoundLog
from fieldkit.logbook.store import Logbook, View
from fieldkit.serials import serial_key

# `unit` is always a serial's key.
TABLES = {
    "rounds": """CREATE TABLE rounds (
        root BLOB PRIMARY KEY, catalog TEXT, unit TEXT, hours REAL, number INT, at TEXT,
        serial TEXT, technician TEXT, outcome TEXT, void INT, looks TEXT);
        CREATE INDEX rounds_by_unit ON rounds (catalog, unit, hours, number, root);
        CREATE INDEX rounds_by_time ON rounds (at);
        CREATE INDEX rounds_open ON rounds (catalog, unit) WHERE outcome ISNULL AND NOT void""",
    # The last look at each of a unit's parameters.
    "round_units": """CREATE TABLE round_units (
        catalog TEXT, unit TEXT, looks TEXT, PRIMARY KEY (catalog, unit)) WITHOUT ROWID""",
}


class Look(NamedTuple):
    """A parameter's verdict in one round."""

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


def _looks(log: RoundLog) -> Iterator[Look]:
    hours, serviced = hours_in(log.hours), log.serviced
    for step, record in log.entries:
        is_parameter = step["kind"] == "check" and "before" not in step
        if is_parameter and (data := record.data)["result"] in ("pass", "fail"):
            name = str(step["subsystem"])
            value = data.get("difference", data.get("reading", {}).get("value"))
            verdict = data.get("condition") and str(data["condition"]), bool(data.get("fresh"))
            value = None if value is None else float(value)
            yield Look(name, str(step["id"]), hours, value, *verdict, name in serviced)


def _row(logbook: Logbook, root: bytes) -> list[Any]:
    log = RoundLog.fold(logbook.thread(root.hex()))
    start, looks = log.start, json.dumps([] if log.void else [*_looks(log)], allow_nan=False)
    texts = (start.at or "", start.unit, start.data.get("technician", ""), log.outcome or "")
    at, serial, technician, outcome = map(storable, texts)  # type: ignore[arg-type]
    place = [start.catalog, serial_key(serial), hours_in(log.hours), hours_in(start.data["number"])]
    return [root, *place, at, serial, technician, outcome or None, bool(log.void), looks]


def unit_looks(logbook: Logbook, catalog: str, serial: str) -> list[Look]:
    """All of a unit's, oldest first. The view must be fresh."""
    sql = "SELECT looks FROM rounds WHERE catalog = ? AND unit = ? ORDER BY hours, number, root"
    rounds = logbook.query(sql, [catalog, serial_key(serial)])
    return [Look(*look) for (looks,) in rounds for look in derived_json(looks)]


def _absorb(logbook: Logbook, after: int) -> None:
    execute = logbook.db.conn.execute
    roots = "SELECT id FROM records WHERE kind = 'inspection' AND +root ISNULL"
    if after:  # walk what is new, which is less than all the rounds
        roots = (
            "SELECT DISTINCT first.id FROM records new NOT INDEXED CROSS JOIN records first "
            f"ON first.id = coalesce(new.root, new.id) WHERE new.seq > {after:d} "
            "AND (+new.root NOTNULL OR +new.kind = 'inspection') "
            "AND +first.kind = 'inspection' AND +first.root ISNULL"
        )
    units: set[tuple[str, str]] = set()
    for (root,) in execute(roots).fetchall():
        units.update(execute("SELECT catalog, unit FROM rounds WHERE root = ?", [root]))
        execute("DELETE FROM rounds WHERE root = ?", [root])
        with contextlib.suppress(*MALFORMED):  # what is not laid out as a round says nothing
            if (row := _row(logbook, root))[1]:
                execute(f"INSERT INTO rounds VALUES ({', '.join('?' * len(row))})", row)
                units.add((row[1], row[2]))
    for catalog, unit in units:
        last = {look.subsystem: look for look in unit_looks(logbook, catalog, unit)}
        looks = json.dumps([*last.values()])
        execute("REPLACE INTO round_units VALUES (?, ?, ?)", [catalog, unit, looks])


ROUNDS = View("rounds", 3, TABLES, _absorb)


def last_looks(logbook: Logbook, catalog: str) -> dict[str, str]:
    """By unit, the last look at each parameter, as JSON. The view must be fresh."""
    return dict(logbook.query("SELECT unit, looks FROM round_units WHERE catalog = ?", [catalog]))
