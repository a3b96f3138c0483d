"""The logbook: a set of records that only grows."""

import contextlib
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from hashlib import sha256
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

from sqlite_utils import Database

from fieldkit.logbook.connection import (
    FORMAT,
    Unwritable,
    connect,
    damaged,
    explained,
    run_script,
    storable,
    write_lock,
)
from fieldkit.logbook.record import Record, Row
from fieldkit.logbook.stand_in import StandIn

# Statements come in a few sizes only, so that each is compiled once.
ROWS_PER_INSERT = (2048, 128, 8, 1)
BULK_CACHE_KILOBYTES = 80_000
# SQLite tries a busy file again every 0.1 s, so a pause must be longer than that.
LOCK_SECONDS, PAUSE_SECONDS = 1.0, 0.11
FEW_RECORDS = 100
_RELEASED_VIEWS = {
    "fleet": "fleet_events fleet_units fleet_failures fleet_names fleet_threads",
    "jobs": "job_index",
    "rounds": "rounds round_units",
    "cases": "case_index",
}

Result = TypeVar("Result")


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
    others = ["diagnosis/cases.py", "diagnosis/steps.py", "serials.py"]
    others += ["catalog/expansion.py", "catalog/uses.py"]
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
    sql_views: Mapping[str, str] = field(default_factory=dict)
    """The name and the query of each SQL view of those tables."""


class _TrialOver(Exception):
    pass


class _Connections(threading.local):
    """What one thread has open."""

    file: Database | None = None
    copy: tuple[StandIn, Database] | None = None
    """Set while this thread reads the stand-in, and not the file."""
    added = 0
    """The new records of the open transaction."""
    refused = False
    """The disk refused its last write."""


class Logbook:
    """Reading works on a disk that is full or read-only.

    If reading needs a write that the disk refuses, it goes on in a `StandIn`. `writing` always goes
    to the file, or raises `Unwritable`. Only `trying` and `unkept` add records to the stand-in, and
    both take them out again.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.has_grown = False
        """Whether records were stored in the file through this object."""
        self._local = _Connections()
        self._stand_in: StandIn | None = None
        self._copying = threading.Lock()
        self._views_read: dict[str, View] = {}

    @property
    def db(self) -> Database:
        """This thread's own connection."""
        if not (self._local.copy or self._local.file):
            try:
                return self._file()
            except Unwritable:
                self._turn_to_copy()
        return self._local.copy[1] if self._local.copy else self._file()

    def _file(self) -> Database:
        if self._local.file is None:
            with explained(self.path):
                self._local.file = connect(self.path)
        return self._local.file

    def _turn_to_copy(self) -> None:
        with self._copying, explained(self.path):
            if self._stand_in is None or self._stand_in.is_outdated():
                self._stand_in = StandIn(self.path)
            self._local.copy = self._stand_in, self._stand_in.connect()

    def _return_to_file(self) -> None:
        """Whoever has read a view in the stand-in must find it as fresh in the file."""
        copy, self._local.copy = self._local.copy, None
        try:
            for view in [*self._views_read.values()]:
                self._catch_up(view)
        except BaseException:
            self._local.copy = copy
            raise
        # A query above may have turned to the stand-in again, where no record may be logged.
        self._local.copy = None

    def _drop_outdated_copy(self) -> None:
        copy = self._local.copy
        if copy and not copy[1].conn.in_transaction and copy[0].is_outdated():
            self._local.copy = self._stand_in = None
            for view in [*self._views_read.values()]:
                self.refresh(view)

    def _here_or_in_copy(self, read: Callable[[], Result]) -> Result:
        """For work that logs nothing. Within a transaction, a refusal is that transaction's."""
        self._drop_outdated_copy()
        stays = self.db.conn.in_transaction or self._local.copy
        try:
            with explained(self.path):
                return read()
        except Unwritable:
            if stays:
                raise
        self._turn_to_copy()
        with explained(self.path):
            return read()

    def close(self) -> None:
        """Close this thread's connections."""
        local, self._stand_in = self._local, None
        for db in filter(None, [local.file, local.copy and local.copy[1]]):
            db.close()
        local.file = local.copy = None

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[Database]:
        """In the file or in the stand-in, whichever this thread is reading."""
        with explained(self.path), write_lock(db := self.db):
            yield db

    @contextlib.contextmanager
    def writing(self) -> Iterator[Database]:
        """All or nothing, and on the disk by the time that the outermost block ends."""
        local = self._local
        if (db := local.copy[1] if local.copy else local.file) and db.conn.in_transaction:
            with explained(self.path):
                yield db
            return
        if local.refused or local.copy:
            local.file = None  # one that was opened on a read-only disk stays read-only
        local.added, local.refused = 0, False
        try:
            if local.copy:
                self._return_to_file()
            with explained(self.path), write_lock(db := self._file()):
                yield db
        except Unwritable:
            local.refused = True
            raise
        if local.added:
            self.has_grown, self._stand_in = True, None

    @contextlib.contextmanager
    def trying(self) -> Iterator[None]:
        """Like `writing`, but nothing is kept, and so the disk need not be writable."""

        def try_the_disk() -> None:
            with self._undone():
                self.db.execute(f"PRAGMA user_version = {FORMAT}")

        self._here_or_in_copy(try_the_disk)
        with self._undone():
            yield

    @contextlib.contextmanager
    def unkept(self) -> Iterator[None]:
        """For work that must go on after `Unwritable`, although its records will be lost.

        Within the block, this thread writes and reads the stand-in as if it were the logbook, and
        `writing` blocks join it. When it ends, all that it wrote is gone. Other threads that read
        the stand-in wait for it. Begin it outside any `writing` block:

            try:
                with logbook.writing():
                    sign()
            except Unwritable:
                with logbook.unkept():
                    sign()
                    send()
            else:
                send()
        """
        assert not self.db.conn.in_transaction
        self._turn_to_copy()
        with self._undone():
            yield

    @contextlib.contextmanager
    def _undone(self) -> Iterator[None]:
        with contextlib.suppress(_TrialOver), self._transaction():
            yield
            raise _TrialOver

    @contextlib.contextmanager
    def apart(self) -> Iterator["Logbook"]:
        """What this thread reads, on another connection, whose temporary tables end with it."""
        with contextlib.closing(Logbook(self.path)) as other, explained(self.path):
            if self._local.copy:
                other._stand_in = self._local.copy[0]
                other._turn_to_copy()
            yield other

    @contextlib.contextmanager
    def at_one_moment(self) -> Iterator[None]:
        """All queries within see one state of the file. Other copies of fieldkit wait to write."""
        with self.db.conn:
            self.db.execute("BEGIN")
            yield

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Generator[tuple[Any, ...]]:
        values = [storable(value) if isinstance(value, str) else value for value in parameters]
        # Even a query writes, if it finds the journal of an interrupted write.
        rows = self._here_or_in_copy(lambda: self.db.conn.execute(sql, values))
        with explained(self.path):
            yield from rows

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
            self._local.added += added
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
        self._here_or_in_copy(lambda: self._catch_up(view, progress))
        self._views_read.setdefault(view.name, view)

    def refresh_file(self, view: View) -> None:
        """For other programs, which no stand-in serves. It may raise `Unwritable`."""
        if not self._local.copy:
            self._catch_up(view)

    def keep_up(self, view: View) -> None:
        """Refresh a view if that is quick, because it lacks only a few records."""
        if self.last_seq - (self._reached(view) or 0) <= FEW_RECORDS:
            self.refresh(view)

    def _catch_up(self, view: View, progress: Callable[[float], object] | None = None) -> None:
        first = reached = self._reached(view)
        while reached != self.last_seq:
            with self._transaction():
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
                    run_script(self.db, f"DROP TABLE IF EXISTS {table}; {sql};")
                for name, sql in view.sql_views.items():
                    self.db.execute(f"DROP VIEW IF EXISTS {name}")
                    self.db.execute(f"CREATE VIEW {name} AS {sql}")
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
        with self.apart() as scratch:
            for sql in view.tables.values():
                scratch.db.executescript(sql.replace("CREATE TABLE", "CREATE TEMP TABLE"))
            reached = 0
            while True:
                with scratch.at_one_moment():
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
