"""Keeping the fleet's tables up with the records, at a cost that follows what is new.

The tables depend on the set of records alone, whatever the order of their arrival.
"""

import contextlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from fieldkit.logbook import events
from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.events import KINDS, MALFORMED
from fieldkit.logbook.fleet_tables import (
    TABLES,
    UNREGISTERED,
    Count,
    count,
    forget_unit,
    registers,
    spellings,
)
from fieldkit.logbook.store import Logbook, View
from fieldkit.serials import serial_key

CHUNK = 20_000

_STARTS = "+root ISNULL AND +catalog NOTNULL AND +unit NOTNULL"
_ENTRIES = f"SELECT catalog, unit, body FROM records WHERE {_STARTS}"


def _keys(logbook: Logbook, catalog: str, names: Iterable[str]) -> dict[str, str]:
    keys = {name: serial_key(name) for name in names}
    others = [(key, name) for name, key in keys.items() if key != name]
    logbook.insert_many("fleet_names", others, "ON CONFLICT DO NOTHING", [catalog])
    return keys


def _count_entries(logbook: Logbook, rows: Iterator[tuple[str, ...]]) -> None:
    """Count imported rows as they stand. A correction of one takes it back, in its own thread."""
    while chunk := list(islice(rows, CHUNK)):
        by_catalog = defaultdict(list)
        for row in chunk:
            by_catalog[row[0]].append(row)
        for catalog, entries in by_catalog.items():
            keys = _keys(logbook, catalog, {row[1] for row in entries})
            known = registers(logbook, catalog, keys.values())
            counts: list[Count] = []
            for _catalog, name, body in entries:
                changes = known.get(unit := keys[name], UNREGISTERED).changes
                try:
                    counts.append((unit, *events.entry_event(json.loads(body)["data"], changes), 1))
                except MALFORMED:
                    continue
            count(logbook, catalog, counts)


def _register_anew(logbook: Logbook, catalog: str, unit: str, after: int) -> list[bytes]:
    """Recount a unit whose start or meters changed. Gives its threads, which remain to count."""
    threads = forget_unit(logbook, catalog, unit)
    names, starts, changes = spellings(logbook, catalog, unit), [], []
    for name in names:
        where = f"kind IN ('unit', 'meter') AND catalog = ? AND unit = ? AND {_STARTS}"
        for root in list(logbook.records(where, [catalog, name])):
            with contextlib.suppress(*MALFORMED):
                data = events.corrected(logbook.thread(root.id))
                if not data["void"] and root.kind == "unit":
                    starts.append(events.hours_in(data["hours"]))
                elif not data["void"]:
                    changes.append(events.meter_change(data))
    if starts or changes:
        # Where two laptops each met the unit first, the earlier meeting began its observation.
        row = [catalog, unit, min(starts, default=0), json.dumps(sorted(changes))]
        logbook.db.conn.execute("INSERT INTO fleet_units VALUES (?, ?, 0, ?, ?)", row)
    for name in names:
        sql = f"{_ENTRIES} AND kind = 'entry' AND catalog = ? AND unit = ? AND +seq <= ?"
        _count_entries(logbook, logbook.query(sql, [catalog, name, after]))
    return threads


def _count_thread(logbook: Logbook, root: bytes, kind: str, catalog: str, unit: str) -> None:
    changes = registers(logbook, catalog, [unit]).get(unit, UNREGISTERED).changes
    counts: list[Count] = []
    work = None
    with contextlib.suppress(*MALFORMED):
        line = logbook.thread(root.hex())
        counted = [events.entry_event(line[0].data, changes)] if kind == "entry" else []
        counts = [(unit, *event, 1) for event in events.thread_events(line, changes)]
        counts += [(unit, *event, -1) for event in counted]
        work = events.thread_work(line)
    sql = "SELECT counts FROM fleet_threads WHERE root = ? AND counts NOTNULL"
    before = [row for (text,) in logbook.query(sql, [root]) for row in derived_json(text)]
    count(logbook, catalog, counts + [(*row[:5], -row[5]) for row in before])
    logbook.db.conn.execute(
        "REPLACE INTO fleet_threads VALUES (?, ?, ?, ?, ?)",
        [root, catalog, unit, json.dumps(counts), work and json.dumps(work)],
    )


def _absorb(logbook: Logbook, after: int) -> None:
    execute = logbook.db.conn.execute
    kinds = ", ".join(f"'{kind}'" for kind in KINDS if kind != "entry")
    touched = execute(
        "SELECT coalesce(root, id) FROM records NOT INDEXED "
        f"WHERE seq > ? AND (+root NOTNULL OR +kind IN ({kinds})) "
        "UNION SELECT root FROM fleet_threads WHERE catalog ISNULL",
        [after],
    ).fetchall()
    threads: dict[bytes, tuple[str, str, str]] = {}

    def note(root: bytes) -> None:
        sql = f"SELECT kind, catalog, unit, {_STARTS} FROM records WHERE id = ?"
        if not (found := execute(sql, [root]).fetchone()):
            execute("REPLACE INTO fleet_threads (root) VALUES (?)", [root])
        elif found[0] in KINDS and found[3]:
            threads[root] = found[0], found[1], _keys(logbook, found[1], [found[2]])[found[2]]
        else:
            execute("DELETE FROM fleet_threads WHERE root = ?", [root])

    for (root,) in touched:
        note(root)
    for catalog, unit in {item[1:] for item in threads.values() if item[0] in ("unit", "meter")}:
        for root in _register_anew(logbook, catalog, unit, after):
            note(root)
    sql = f"{_ENTRIES} AND +kind = 'entry' AND seq > ?"
    _count_entries(logbook, logbook.query(sql, [after]))
    for root, place in threads.items():
        _count_thread(logbook, root, *place)


FLEET = View("fleet", 2, TABLES, _absorb)


def add_entries(
    logbook: Logbook, catalog: str, rows: Sequence[tuple[bytearray, str, str]], counts: list[Count]
) -> int:
    """Store imported rows along with what each says, which spares reading them all back."""
    with logbook.writing():
        logbook.refresh(FLEET)
        added = logbook.add_alike("entry", catalog, rows)

        def absorb(logbook: Logbook, after: int) -> None:
            count(logbook, catalog, counts)
            _absorb(logbook, logbook.last_seq)  # corrections may have come ahead of their rows

        changed = any(
            r.changes for r in registers(logbook, catalog, (c[0] for c in counts)).values()
        )
        told = added == len(rows) and not changed
        logbook.refresh(replace(FLEET, absorb=absorb) if told else FLEET)
    return added
