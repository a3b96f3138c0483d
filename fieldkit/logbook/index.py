"""The one index of all logged work, kept up with the records at a cost that follows what is new.

Its tables depend on the set of records alone, whatever the order of their arrival.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from fieldkit.logbook import index_rows, open_data, unit_sums, unmetered
from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.events import HourMeterChange, meter_change, row_event, thread_events
from fieldkit.logbook.kinds import (
    HourReading,
    ImportedRow,
    Merge,
    MeterReplaced,
    ObservationStart,
    SetAside,
    UnitRecord,
    WorkStart,
    parse,
)
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook, View
from fieldkit.logbook.threads import Logged, Thread, fold
from fieldkit.logbook.unit_sums import UNREGISTERED, Count, Register
from fieldkit.serials import serial_key

RECORDS_AT_A_TIME = 10_000

TABLES = {
    **unit_sums.TABLES,
    **index_rows.TABLES,
    # Each thread about a unit, with what it added to the events. An imported row is here only if
    # it was corrected. A job with no hours is in `unmetered`, and `placed` has its further events.
    "index_threads": """CREATE TABLE index_threads (
        root BLOB PRIMARY KEY, catalog TEXT, unit TEXT, kind TEXT, hours REAL, void INT,
        revision TEXT, counts TEXT, unmetered TEXT, placed TEXT);
        CREATE INDEX index_unmetered ON index_threads (catalog, unit) WHERE unmetered IS NOT NULL;
        CREATE INDEX index_threads_by_unit ON index_threads (catalog, unit);
        CREATE INDEX index_threads_by_kind ON index_threads (catalog, kind)""",
    # The last result of each of a unit's parameters, so that what is due is quick to list.
    "index_last_results": """CREATE TABLE index_last_results (
        catalog TEXT, unit TEXT, results TEXT, PRIMARY KEY (catalog, unit)) WITHOUT ROWID""",
    # The roots that some records continue, and that have not arrived.
    "index_awaited": "CREATE TABLE index_awaited (root BLOB PRIMARY KEY) WITHOUT ROWID",
}
_REGISTER_KINDS = (ObservationStart.KIND, MeterReplaced.KIND)
_IS_ROW = f"+kind = '{ImportedRow.KIND}' AND +root ISNULL"

# A catalog's id and a unit.
Place = tuple[str, str]


def merge_targets(merges: Iterable[tuple[str, str]]) -> dict[str, str]:
    """For each unit that was merged, the one that it became.

    Laptops may merge in a circle, or one unit into two. All of those units are then one, and it is
    called by the first of them that was not itself merged.
    """
    groups: dict[str, set[str]] = {}
    sources = set()
    for source, target in merges:
        sources.add(source)
        group = groups.get(source, {source}) | groups.get(target, {target})
        groups |= dict.fromkeys(group, group)
    names = {key: min(group - sources or group) for key, group in groups.items()}
    return {key: name for key, name in names.items() if key != name}


class _Update:
    """Takes the records after one `seq` into the index, and treats those past another as absent."""

    def __init__(self, logbook: Logbook, after: int, until: int) -> None:
        self._logbook, self._after, self._until = logbook, after, until
        self._execute = logbook.db.conn.execute
        self._merged: dict[str, dict[str, str]] = {}
        self._inspected: set[Place] = set()
        self._counted: dict[str, set[str]] = defaultdict(set)
        """By catalog, the units whose events may have changed."""
        self._merged_rows: set[Place] = set()
        """The merged units whose imported rows have changed."""
        self._new_threads: dict[bytes, list[Record]] = {}
        """For each root whose whole thread is new, the records that continue it."""

    def run(self) -> None:
        roots = self._touched_roots()
        for catalog, unit in self._units_to_recount(roots):
            roots |= self._recount(catalog, unit)
        self._count_rows(self._new_records(_IS_ROW))
        for root in roots.values():
            if root.kind == ImportedRow.KIND and root.catalog and root.unit:
                unit = self._unit(root.catalog, root.unit)
                if self._is_merged(root.catalog, unit):
                    self._merged_rows.add((root.catalog, unit))
        for catalog, unit in self._merged_rows:
            roots |= self._recount(catalog, unit)
        self._index_threads(roots)
        for catalog, units in self._counted.items():
            for unit in unmetered.units_among(self._logbook, catalog, units):
                unmetered.recount(self._logbook, catalog, unit)
        for catalog, unit in self._inspected:
            self._note_last_results(catalog, unit)

    def _records(self, where: str, *values: Any) -> Iterator[Record]:
        return self._logbook.records(f"{where} AND +seq <= ?", [*values, self._until])

    def _new_records(self, where: str) -> Iterator[Record]:
        return self._logbook.records(
            f"seq > ? AND seq <= ? AND {where}", [self._after, self._until]
        )

    def _fold(self, root: Record) -> Thread:
        if (name := bytes.fromhex(root.id)) in self._new_threads:
            return fold(root, self._new_threads[name])
        return fold(root, self._records("root = ?", name))

    def _standing(self, where: str, *values: Any) -> Iterator[Logged]:
        for root in list(self._records(f"+root ISNULL AND {where}", *values)):
            yield from (logged for logged in self._fold(root).branches if not logged.void)

    def _merges(self, catalog: str) -> dict[str, str]:
        if catalog not in self._merged:
            self._merged[catalog] = unit_sums.merged_keys(self._logbook, catalog)
        return self._merged[catalog]

    def _unit(self, catalog: str, name: str) -> str:
        return self._merges(catalog).get(key := serial_key(name), key)

    def _is_merged(self, catalog: str, unit: str) -> bool:
        """Whether other units were merged into this one."""
        return unit in self._merges(catalog).values()

    def _changes(self, catalog: str, unit: str) -> Sequence[HourMeterChange]:
        return unit_sums.registers(self._logbook, catalog, [unit]).get(unit, UNREGISTERED).changes

    def _note_spellings(self, catalog: str, names: Iterable[str]) -> None:
        others = [(key, name) for name in names if (key := serial_key(name)) != name]
        self._logbook.insert_many("index_spellings", others, "ON CONFLICT DO NOTHING", [catalog])

    def _touched_roots(self) -> dict[bytes, Record]:
        """The threads that have new records. Imported rows that nothing continues are left out."""
        is_work = f"NOT ({_IS_ROW}) AND +kind NOT GLOB 'sync.*' AND +kind NOT GLOB 'local.*'"
        roots, children = {}, defaultdict(list)
        for record in self._new_records(is_work):
            if record.root is None:
                roots[bytes.fromhex(record.id)] = record
            else:
                children[bytes.fromhex(record.root)].append(record)
        has_arrived = "EXISTS (SELECT 1 FROM records WHERE id = index_awaited.root AND seq <= ?)"
        sql = f"DELETE FROM index_awaited WHERE {has_arrived} RETURNING root"
        awaited = {name for (name,) in self._execute(sql, [self._until]).fetchall()}
        self._new_threads = {name: children[name] for name in roots.keys() - awaited}
        for name in (awaited | children.keys()) - roots.keys():
            if (root := next(self._records("id = ?", name), None)) is None:
                self._execute("REPLACE INTO index_awaited VALUES (?)", [name])
            elif root.root is None:
                roots[name] = root
        return roots

    def _units_to_recount(self, roots: dict[bytes, Record]) -> set[Place]:
        """Those with a new start, hour meter or merge, any of which changes what all else means."""
        places = set()
        for catalog in {root.catalog for root in roots.values() if root.kind == Merge.KIND}:
            places |= {(catalog, unit) for unit in self._merge_anew(catalog)} if catalog else set()
        for root in roots.values():
            if root.kind in _REGISTER_KINDS and isinstance(parse(root), UnitRecord):
                assert root.catalog and root.unit
                self._note_spellings(root.catalog, [root.unit])
                places.add((root.catalog, self._unit(root.catalog, root.unit)))
        return places

    def _merge_anew(self, catalog: str) -> set[str]:
        """Work out the merges of one type of equipment, and give the units that this changes."""
        old = unit_sums.merged_keys(self._logbook, catalog)
        new = self._merged[catalog] = merge_targets(
            (serial_key(logged.unit), serial_key(logged.start.into))
            for logged in self._standing("kind = ? AND catalog = ?", Merge.KIND, catalog)
            if isinstance(logged.start, Merge)
        )
        self._execute("DELETE FROM index_merged WHERE catalog = ?", [catalog])
        self._logbook.insert_many("index_merged", [*new.items()], "", [catalog])
        changed = {key for key, _unit in old.items() ^ new.items()}
        return {merges.get(key, key) for key in changed for merges in (old, new)}

    def _recount(self, catalog: str, unit: str) -> dict[bytes, Record]:
        """Count a unit's older imported rows again. Gives its threads, which remain to count."""
        unit_sums.forget_unit(self._logbook, catalog, unit)
        sql = "DELETE FROM index_threads WHERE catalog = ? AND unit = ? RETURNING root"
        roots = [name for (name,) in self._execute(sql, [catalog, unit]).fetchall()]
        self._inspected.add((catalog, unit))
        if self._unit(catalog, unit) == unit:
            names = unit_sums.spellings(self._logbook, catalog, unit)
            self._register(catalog, unit, names)
            if self._is_merged(catalog, unit):
                self._count_merged_rows(catalog, unit, names)
            else:
                rows = "kind = ? AND catalog = ? AND unit = ? AND +root ISNULL AND +seq <= ?"
                for name in names:
                    older = self._records(rows, ImportedRow.KIND, catalog, name, self._after)
                    self._count_rows(older)
        return {name: root for name in roots for root in self._records("id = ?", name)}

    def _register(self, catalog: str, unit: str, names: Sequence[str]) -> None:
        starts, changes = [], []
        for name in names:
            where = "kind IN (?, ?) AND catalog = ? AND unit = ?"
            for logged in self._standing(where, *_REGISTER_KINDS, catalog, name):
                if isinstance(logged.start, MeterReplaced):
                    changes.append(meter_change(logged))
                else:
                    starts.append(logged.hours)
        if starts or changes:
            # Where two laptops each met the unit first, the earlier meeting began its observation.
            register = Register(min(starts, default=0), changes)
            unit_sums.register_unit(self._logbook, catalog, unit, register)

    def _count_merged_rows(self, catalog: str, unit: str, names: Sequence[str]) -> None:
        """A row that was imported under two of a unit's serials counts once, corrected if it is."""
        where = "kind = ? AND catalog = ? AND unit = ?"
        rows = (r for name in names for r in self._standing(where, ImportedRow.KIND, catalog, name))
        distinct = {
            row.start: row for row in sorted(rows, key=lambda r: (bool(r.corrections), r.id))
        }
        changes = self._changes(catalog, unit)
        events = (event for row in distinct.values() for event in thread_events([row], changes))
        unit_sums.count(self._logbook, catalog, [(unit, *event, 1) for event in events])

    def _count_rows(self, records: Iterator[Record]) -> None:
        """Count imported rows as they stand. A correction takes one back, in the row's thread."""
        while chunk := list(islice(records, RECORDS_AT_A_TIME)):
            rows: dict[str, list[tuple[str, ImportedRow]]] = defaultdict(list)
            for record in chunk:
                if isinstance(row := parse(record), ImportedRow):
                    rows[str(record.catalog)].append((str(record.unit), row))
                elif isinstance(row, SetAside):
                    sql = "REPLACE INTO index_set_aside VALUES (?, ?, ?, ?)"
                    self._execute(sql, [bytes.fromhex(record.id), *row])
            for catalog, some in rows.items():
                units = {name: self._unit(catalog, name) for name in dict(some)}
                self._note_spellings(catalog, units)
                self._counted[catalog].update(units.values())
                merged = set(self._merges(catalog).values()).intersection(units.values())
                self._merged_rows |= {(catalog, unit) for unit in merged}
                known = unit_sums.registers(self._logbook, catalog, units.values())
                counts: list[Count] = [
                    (unit, *row_event(row, known.get(unit, UNREGISTERED).changes), 1)
                    for name, row in some
                    if (unit := units[name]) not in merged
                ]
                unit_sums.count(self._logbook, catalog, counts)

    def _index_threads(self, roots: dict[bytes, Record]) -> None:
        rows: dict[str, list[Sequence[Any]]] = defaultdict(list)
        counts: dict[str, list[Count]] = defaultdict(list)
        serials: dict[str, set[str]] = defaultdict(set)
        for name, root in roots.items():
            thread, unit = self._fold(root), ""
            if thread.branches and isinstance(thread.branches[0].start, UnitRecord):
                catalog, unit = str(root.catalog), self._unit(str(root.catalog), str(root.unit))
                serials[catalog].add(str(root.unit))
                self._counted[catalog].add(unit)
                counts[catalog] += self._thread_counts(name, thread.branches, unit)
            for table, row in index_rows.thread_rows(thread, unit):
                rows[table].append((name, *row))
        for table in index_rows.TABLES:
            sql = f"DELETE FROM {table} WHERE root = ?"
            self._logbook.db.conn.executemany(
                sql, [(name,) for name in roots.keys() - self._new_threads.keys()]
            )
            self._logbook.insert_many(table, rows[table], "")
        for catalog, some in counts.items():
            self._note_spellings(catalog, serials[catalog])
            unit_sums.count(self._logbook, catalog, some)

    def _thread_counts(self, root: bytes, branches: Sequence[Logged], unit: str) -> list[Count]:
        """Store what a thread says of its unit. Gives that, and takes back what it said before."""
        main = branches[0]
        catalog, start = main.catalog, main.start
        counts: list[Count] = []
        if not isinstance(start, ImportedRow):
            counts = [(unit, *event, 1) for event in thread_events(branches, ())]
        elif not self._is_merged(catalog, unit):  # else `_count_merged_rows` has counted it
            changes = self._changes(catalog, unit)
            counts = [(unit, *row_event(start, changes), -1)]
            counts += [(unit, *event, 1) for event in thread_events(branches, changes)]
        if main.kind == "inspection":
            self._inspected.add((catalog, unit))
        sql = "SELECT counts, placed FROM index_threads WHERE root = ?"
        stored = () if root in self._new_threads else self._execute(sql, [root])
        before = [row for texts in stored for text in texts for row in derived_json(text)]
        in_turn = isinstance(start, WorkStart | HourReading) and not start.earlier
        revision = getattr(start, "revision", None) if in_turn else None
        standing = [branch for branch in branches if not branch.void]
        hours = min(branch.hours for branch in standing or branches)
        job = unmetered.unmetered_job(branches)
        columns = [root, catalog, unit, main.kind, hours, not standing, revision]
        self._execute(
            "REPLACE INTO index_threads VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, '[]')",
            [*columns, json.dumps(counts), job and json.dumps(job)],
        )
        return counts + [(*row[:5], -row[5]) for row in before]

    def _note_last_results(self, catalog: str, unit: str) -> None:
        last = {result[0]: result for result in parameter_results(self._logbook, catalog, unit)}
        sql = "DELETE FROM index_last_results WHERE catalog = ? AND unit = ?"
        self._execute(sql, [catalog, unit])
        if last:
            row = [catalog, unit, json.dumps([*last.values()])]
            self._execute("INSERT INTO index_last_results VALUES (?, ?, ?)", row)


def parameter_results(
    logbook: Logbook, catalog: str, unit: str
) -> list[index_rows.ParameterResult]:
    """All that a unit's inspections found, oldest first."""
    sql = """SELECT results FROM index_work WHERE kind = 'inspection' AND catalog = ? AND unit = ?
        AND results NOTNULL ORDER BY hours, number, id"""
    found = logbook.query(sql, [catalog, unit])
    return [index_rows.ParameterResult(*row) for (text,) in found for row in derived_json(text)]


def _absorb(logbook: Logbook, after: int) -> int:
    until = min(after + RECORDS_AT_A_TIME, logbook.last_seq)
    _Update(logbook, after, until).run()
    return until


INDEX = View("index", TABLES, _absorb, open_data.VIEWS)


def add_imported_rows(
    logbook: Logbook, catalog: str, rows: Sequence[tuple[bytearray, str, str]], counts: list[Count]
) -> int:
    """Store imported rows along with what each says, which spares reading them all back."""

    def absorb(logbook: Logbook, after: int) -> int:
        unit_sums.count(logbook, catalog, counts)
        last = logbook.last_seq
        _Update(logbook, last, last).run()  # corrections may have come ahead of their rows
        return last

    with logbook.writing():
        logbook.refresh(INDEX)
        added = logbook.add_alike(ImportedRow.KIND, catalog, rows)
        known = unit_sums.registers(logbook, catalog, (count[0] for count in counts))
        merged = {key for pair in unit_sums.merged_keys(logbook, catalog).items() for key in pair}
        counts_hold = (
            added == len(rows)
            and not any(register.changes for register in known.values())
            and not (merged and any(count[0] in merged for count in counts))
            and not unmetered.units_among(logbook, catalog, (count[0] for count in counts))
        )
        logbook.refresh(replace(INDEX, absorb=absorb) if counts_hold else INDEX)
    return added
