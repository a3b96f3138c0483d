"""The logbook: a set of records that only grows."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from hashlib import sha256
from itertools import chain, islice
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from fieldkit.logbook.connection import connect, damaged, explained, storable, write_lock
from fieldkit.logbook.record import Record, Row

# Statements come in a few sizes only, so that each is compiled once.
ROWS_PER_INSERT = (2048, 128, 8, 1)
BULK_CACHE_KILOBYTES = 80_000
# SQLite tries a busy file again every 0.1 s, so a pause must be longer than that.
LOCK_SECONDS, PAUSE_SECONDS = 1.0, 0.11
_RELEASED_VIEWS = {
    "fleet": "fleet_events fleet_units fleet_failures fleet_names fleet_threads",
    "jobs": "job_index",
    "rounds": "rounds round_units",
    "cases": "case_index",
}


@lru_cache(maxsize=256)
def _insertion(table: str, upsert: str, shared: int, own: int, rows: int) -> str:
    """One statement for many rows, which is much quicker than one for each."""
    marks = ",".join([*(f"?{place + 1}" for place in range(shared)), *"?" * own])
    # OR FAIL spares SQLite a journal for each statement; the transaction is undone as a whole.
    return f"INSERT OR FAIL INTO {table} VALUES {','.join([f'({marks})'] * rows)} {upsert}"


@cache
def code_version() -> int:
    """A hash of the code that derives the views, so that no view outlives that code."""
    here = Path(__file__).parent
    others = ("diagnosis/cases.py", "diagnosis/steps.py", "serials.py")
    paths = [*sorted(here.glob("*.py")), *(here.parent / name for name in others)]
    return int.from_bytes(sha256(b"".join(path.read_bytes() for path in paths)).digest()[:7])


@dataclass(frozen=True)
class View:
    """Tables derived from the records, which can be dropped and rebuilt at any time."""

    name: str
    tables: Mapping[str, str]
    """Each table's name and the SQL that creates it and its indexes."""
    absorb: Callable[["Logbook", int], int]
    """Takes in some or all of the records after a `seq`, and gives the last `seq` that it took."""


class _TrialOver(Exception):
    pass


class Logbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._local = threading.local()

    @property
    def db(self) -> Database:
        """This thread's own connection."""
        if not hasattr(self._local, "db"):
            with explained(self.path):
                self._local.db = connect(self.path)
        db: Database = self._local.db
        return db

    def close(self) -> None:
        """Close this thread's connection."""
        if db := vars(self._local).pop("db", None):
            db.close()

    @contextlib.contextmanager
    def writing(self) -> Iterator[Database]:
        """All or nothing, and on the disk by the time that the outermost block ends."""
        with explained(self.path), write_lock(self.db):
            yield self.db

    @contextlib.contextmanager
    def trying(self) -> Iterator[None]:
        """Like `writing`, but nothing is kept."""
        with contextlib.suppress(_TrialOver), self.writing():
            yield
            raise _TrialOver

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Iterator[tuple[Any, ...]]:
        values = [storable(value) if isinstance(value, str) else value for value in parameters]
        with explained(self.path):
            yield from self.db.conn.execute(sql, values)

    def add(self, *records: Record) -> int:
        """Store records, and count those that were new."""
        return self.add_rows(record.row for record in records)

    def add_rows(self, rows: Iterable[Row]) -> int:
        return self._add("id, kind, catalog, unit, root, body", rows)

    def add_alike(self, kind: str, catalog: str, rows: Iterable[tuple[bytearray, str, str]]) -> int:
        """The quickest way in, for roots of one kind and catalog: each is its id, unit and body."""
        return self._add("kind, catalog, id, unit, body", rows, [kind, catalog])

    def _add(self, columns: str, rows: Iterable[Sequence[Any]], first: Sequence[str] = ()) -> int:
        added, remaining = 0, iter(rows)
        with self.writing() as db:
            while batch := list(islice(remaining, ROWS_PER_INSERT[0])):
                if len(batch) > ROWS_PER_INSERT[1]:
                    # Ids are random, so a bulk load touches every page of their index.
                    db.conn.execute(f"PRAGMA cache_size = -{BULK_CACHE_KILOBYTES}")
                # An id is the hash of its record, so a clash is the same record again.
                upsert = "ON CONFLICT (id) DO NOTHING"
                added += self.insert_many(f"records ({columns})", batch, upsert, first)
        return added

    def insert_many(
        self, table: str, rows: Sequence[Sequence[Any]], upsert: str, first: Sequence[Any] = ()
    ) -> int:
        """Insert rows, each led by the values of `first`, and count those that were written."""
        written = done = 0
        for size in ROWS_PER_INSERT:
            while len(rows) - done >= size:
                values = [*first, *chain.from_iterable(rows[done : done + size])]
                sql = _insertion(table, upsert, len(first), len(rows[0]), size)
                written += self.db.conn.execute(sql, values).rowcount
                done += size
        return written

    def records(self, where: str, parameters: Sequence[Any] = ()) -> Iterator[Record]:
        """The records that meet an SQL condition, each checked against its name."""
        sql = f"SELECT id, CAST(body AS BLOB) FROM records WHERE {where}"
        for name, body in self.query(sql, parameters):
            try:
                record = Record.parse(body.decode())
            except (ValueError, KeyError, AttributeError):
                raise damaged(self.path) from None
            if bytes.fromhex(record.id) != name:
                raise damaged(self.path)
            yield record

    def get(self, name: str) -> Record | None:
        return next(self.records("id = ?", [bytes.fromhex(name)]), None)

    def find(self, kind: str, catalog: str | None = None, unit: str | None = None) -> list[Record]:
        """The records of a kind, by their time and id: the same order in every logbook."""
        wanted = {"kind": kind, "catalog": catalog, "unit": unit}
        given = {column: value for column, value in wanted.items() if value is not None}
        found = self.records(" AND ".join(f"{column} = ?" for column in given), [*given.values()])
        return sorted(found, key=lambda record: (record.at or "", record.id))

    @property
    def last_seq(self) -> int:
        return int(next(self.query("SELECT coalesce(max(seq), 0) FROM records"))[0])

    def _reached(self, view: View) -> int | None:
        """The last `seq` that a view holds; None if this code has not made its tables."""
        sql = "SELECT seq FROM views WHERE name = ? AND version = ?"
        return next((seq for (seq,) in self.query(sql, [view.name, code_version()])), None)

    def refresh(self, view: View, progress: Callable[[float], object] | None = None) -> None:
        """Bring a view's tables up to date. Call it before reading them.

        Long work is committed in parts, with pauses in which another copy of fieldkit can write.
        """
        first = reached = self._reached(view)
        while reached != self.last_seq:
            with self.writing():
                reached, last = self._absorb_some(view), self.last_seq
            if progress:
                progress((reached - (first or 0)) / max(last - (first or 0), 1))
            if reached == last:
                return
            if not self.db.conn.in_transaction:
                time.sleep(PAUSE_SECONDS)

    def _absorb_some(self, view: View) -> int:
        if (reached := self._reached(view)) is None:
            self._drop_released_views()
            with self.db.atomic():
                for table, sql in view.tables.items():
                    self.db.executescript(f"DROP TABLE IF EXISTS {table}; {sql};")
        deadline, reached = time.monotonic() + LOCK_SECONDS, view.absorb(self, reached or 0)
        while reached < self.last_seq and time.monotonic() < deadline:
            reached = view.absorb(self, reached)
        self.db.execute("REPLACE INTO views VALUES (?, ?, ?)", [view.name, code_version(), reached])
        return reached

    def _drop_released_views(self) -> None:
        """Release 0.1 kept other tables. It makes them again if it is ever run on this file."""
        for name, tables in _RELEASED_VIEWS.items():
            if self.db.execute("DELETE FROM views WHERE name = ?", [name]).rowcount:
                for table in tables.split():
                    self.db[table].drop(ignore=True)

    def differing_tables(self, view: View, tables: Iterable[str] | None = None) -> list[str]:
        """Those of a view's tables that the records would not give if it were made afresh."""
        self.refresh(view)
        # On a connection of its own, temporary tables hide the real ones from the view's SQL.
        with contextlib.closing(Logbook(self.path)) as scratch, explained(self.path):
            for sql in view.tables.values():
                scratch.db.executescript(sql.replace("CREATE TABLE", "CREATE TEMP TABLE"))
            reached = 0
            while True:
                with scratch.db.conn:  # one state of the file at a time, which others may change
                    scratch.db.execute("BEGIN")
                    reached = view.absorb(scratch, reached)
                    if reached == scratch._reached(view):
                        return [*filter(scratch._differs, tables or view.tables)]
                if reached == self.last_seq:
                    self.refresh(view)

    def _differs(self, table: str) -> bool:
        only = "SELECT * FROM {0}.{2} EXCEPT SELECT * FROM {1}.{2} LIMIT 1"
        sides = (("main", "temp"), ("temp", "main"))
        return any(any(self.query(only.format(*pair, table))) for pair in sides)

    def forget_views(self) -> None:
        """Have every view rebuilt from the records on its next use."""
        with self.writing() as db:
            db.conn.execute("DELETE FROM views")
