"""The logbook: a set of records that only grows."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.connection import connect, damaged, explained, storable, write_lock
from fieldkit.logbook.record import Record, Row, main_line

# Statements come in a few sizes only, so that each is compiled once.
ROWS_PER_INSERT = (2048, 128, 8, 1)
BULK_CACHE_KILOBYTES = 80_000


@lru_cache(maxsize=256)
def _insertion(table: str, upsert: str, shared: int, own: int, rows: int) -> str:
    """One statement for many rows, which is much quicker than one for each."""
    marks = ",".join([*(f"?{place + 1}" for place in range(shared)), *"?" * own])
    # OR FAIL spares SQLite a journal for each statement; the transaction is undone as a whole.
    return f"INSERT OR FAIL INTO {table} VALUES {','.join([f'({marks})'] * rows)} {upsert}"


@dataclass(frozen=True)
class View:
    """Tables derived from the records, which can be dropped and rebuilt at any time."""

    name: str
    version: int
    """Raise it when the tables or their meaning change, and they are rebuilt on next use."""
    tables: Mapping[str, str]
    """Each table's name and the SQL that creates it and its indexes."""
    absorb: Callable[["Logbook", int], None]
    """Brings the tables up to date with the records whose `seq` is above the given one."""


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

    def extend(self, last: Record, kind: str, data: Mapping[str, Any]) -> Record:
        """Continue a thread, unless another running copy has continued it meanwhile."""
        with self.writing():
            if self.thread(last.root or last.id)[-1].id != last.id:
                raise FieldkitError(
                    _(
                        "Another copy of fieldkit has moved this work on, so this answer was not "
                        "saved. Resume the work to see where it stands."
                    )
                )
            self.add(record := last.child(kind, data))
        return record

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

    def descendants(self, root: str) -> list[Record]:
        """Every record that continues a root, on any branch."""
        return list(self.records("root = ?", [bytes.fromhex(root)]))

    def thread(self, root: str) -> list[Record]:
        """A root and the line of records after it that counts; empty if it is not here."""
        first = self.get(root)
        return main_line(first, self.descendants(root)) if first else []

    @property
    def last_seq(self) -> int:
        return int(next(self.query("SELECT coalesce(max(seq), 0) FROM records"))[0])

    def refresh(self, view: View) -> None:
        """Bring a view's tables up to date. Call it before reading them."""

        def state() -> tuple[Any, ...]:
            sql = "SELECT version, seq FROM views WHERE name = ?"
            return next(self.query(sql, [view.name]), (None, 0))

        if state() == (view.version, self.last_seq):
            return
        with self.writing() as db:
            version, seq = state()
            if version != view.version:
                seq = 0
                with db.atomic():
                    for table, sql in view.tables.items():
                        db.executescript(f"DROP TABLE IF EXISTS {table}; {sql};")
            view.absorb(self, seq)
            db.conn.execute(
                "REPLACE INTO views VALUES (?, ?, ?)", [view.name, view.version, self.last_seq]
            )

    def forget_views(self) -> None:
        """Have every view rebuilt from the records on its next use."""
        with self.writing() as db:
            db.conn.execute("DELETE FROM views")
