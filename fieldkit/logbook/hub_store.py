"""The hub's database: the same tables and SQL on SQLite and on PostgreSQL."""

import contextlib
import secrets
import sqlite3
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from fieldkit.errors import FieldkitError, too_new
from fieldkit.i18n import _
from fieldkit.logbook.statements import RULINGS, BatchSummary, SignedBatch, Statement

FORMAT = 1
_TABLES = (
    "CREATE TABLE IF NOT EXISTS hub_settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    # What the hub's operator has ruled: the root of its trust. These are not signed or synced.
    "CREATE TABLE IF NOT EXISTS hub_rulings (seq {serial}, kind TEXT NOT NULL, data TEXT NOT NULL)",
    # The signed batches. The names of this table and its index are part of format 1.
    """CREATE TABLE IF NOT EXISTS hub_parcels (
        seq {serial}, id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, signer TEXT NOT NULL,
        content {blob} NOT NULL)""",
    "CREATE INDEX IF NOT EXISTS hub_entries ON hub_parcels (kind, id, signer, seq)",
    # What has arrived of batches that are sent in pieces. Version 0.1 leaves this table alone.
    """CREATE TABLE IF NOT EXISTS hub_pieces (
        seq {serial}, sender TEXT NOT NULL, name TEXT NOT NULL, start BIGINT NOT NULL,
        arrived BIGINT NOT NULL, content {blob} NOT NULL)""",
    "CREATE UNIQUE INDEX IF NOT EXISTS hub_pieces_in_order ON hub_pieces (sender, name, start)",
)
PIECES_KEPT_SECONDS = 7 * 24 * 3600
UNFINISHED_PER_SENDER = 4
_IDS_PER_QUERY = 500

Run = Callable[..., Any]


class Sqlite:
    SERIAL, BLOB = "INTEGER PRIMARY KEY", "BLOB"

    def __init__(self, path: Path) -> None:
        self.name, self.error = str(path), sqlite3.Error
        # SQLite's own lock is polled, and would starve some of many writers.
        self._turn = threading.Lock()

    @contextlib.contextmanager
    def transaction(self, writing: bool) -> Iterator[Run]:
        with self._turn, contextlib.closing(sqlite3.connect(self.name, 60)) as db, db:
            db.execute("PRAGMA synchronous = EXTRA")  # as for the logbook, and not WAL
            db.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield db.execute


class Postgres:
    SERIAL, BLOB = "BIGSERIAL PRIMARY KEY", "BYTEA"
    _WRITERS = 0x464B4855  # "FKHU", an advisory lock

    def __init__(self, url: str) -> None:
        import psycopg

        # The URL may hold a password, so no message quotes it.
        self.name, self.error = "PostgreSQL", psycopg.Error
        try:
            psycopg.conninfo.conninfo_to_dict(url)
        except psycopg.Error:
            message = _(
                "Write the hub's database as postgresql://USER:PASSWORD@HOST/NAME, or a file."
            )
            raise FieldkitError(message) from None
        self._connect = partial(psycopg.connect, url, connect_timeout=10)

    @contextlib.contextmanager
    def transaction(self, writing: bool) -> Iterator[Run]:
        with self._connect() as db:
            if writing:
                db.execute("SET LOCAL synchronous_commit = on")
                # Two writers of the same batches in different orders would deadlock.
                db.execute("SELECT pg_advisory_xact_lock(%s)", [self._WRITERS])
            yield lambda sql, values=(): db.execute(sql.replace("?", "%s"), values)


def _expire_pieces(run: Run) -> None:
    run(
        """DELETE FROM hub_pieces WHERE (sender, name) IN (
            SELECT sender, name FROM hub_pieces GROUP BY sender, name HAVING max(arrived) < ?)""",
        [int(time.time()) - PIECES_KEPT_SECONDS],
    )


class HubStore:
    def __init__(self, database: str | Path) -> None:
        self._db = Postgres(str(database)) if "://" in str(database) else Sqlite(Path(database))
        with self._open(writing=True) as run:
            for table in _TABLES:
                run(table.format(serial=self._db.SERIAL, blob=self._db.BLOB))
            for setting in (("format", str(FORMAT)), ("secret", secrets.token_hex(32))):
                run("INSERT INTO hub_settings VALUES (?, ?) ON CONFLICT DO NOTHING", setting)
            settings = dict(run("SELECT name, value FROM hub_settings").fetchall())
            if int(settings["format"]) > FORMAT:
                raise too_new(self._db.name, settings["format"], FORMAT)
            _expire_pieces(run)
        self.secret = bytes.fromhex(settings["secret"])

    @contextlib.contextmanager
    def _open(self, *, writing: bool = False) -> Iterator[Run]:
        """A connection lasts one transaction, so restarting the database is harmless."""
        try:
            with self._db.transaction(writing) as run:
                yield run
        except self._db.error as error:
            raise FieldkitError(
                _(
                    "The hub cannot use its database ({name}): {reason}. Check --database.",
                    name=self._db.name,
                    reason=str(error).partition("\n")[0],
                )
            ) from error

    def check(self) -> None:
        with self._open() as run:
            run("SELECT 1 FROM hub_parcels LIMIT 1")

    def summaries(self) -> list[BatchSummary]:
        with self._open() as run:
            return [
                BatchSummary(*row) for row in run("SELECT seq, id, kind, signer FROM hub_parcels")
            ]

    def add(self, batches: Iterable[SignedBatch]) -> None:
        named = ((batch.statement, zlib.compress(batch.text, 3)) for batch in batches)
        rows = [(head.id, head.kind, head.signer, content) for head, content in named]
        sql = "INSERT INTO hub_parcels (id, kind, signer, content) VALUES (?, ?, ?, ?)"
        with self._open(writing=True) as run:
            for row in rows:
                run(sql + " ON CONFLICT (id) DO NOTHING", row)
            _expire_pieces(run)

    def sizes(self, ids: Sequence[str]) -> dict[str, int]:
        """The packed size of each of these batches that is here."""
        found: dict[str, int] = {}
        with self._open() as run:
            for start in range(0, len(ids), _IDS_PER_QUERY):
                marks = ",".join("?" * len(some := ids[start : start + _IDS_PER_QUERY]))
                sql = f"SELECT id, length(content) FROM hub_parcels WHERE id IN ({marks})"
                found.update(run(sql, some).fetchall())
        return found

    def piece(self, name: str, start: int, length: int) -> bytes:
        """Part of a batch as it is stored, packed with zlib. Empty if the batch is not here."""
        sql = "SELECT substr(content, ?, ?) FROM hub_parcels WHERE id = ?"
        with self._open() as run:
            return b"".join(piece or b"" for (piece,) in run(sql, [start + 1, length, name]))

    def add_piece(self, sender: str, name: str, start: int, piece: bytes) -> int:
        """Keep a piece if it is the next one, and return how many bytes are now kept."""
        mine = "FROM hub_pieces WHERE sender = ?"
        with self._open(writing=True) as run:
            _expire_pieces(run)
            last = f"SELECT start + length(content) {mine} AND name = ? ORDER BY start DESC LIMIT 1"
            (held,) = run(last, [sender, name]).fetchone() or (0,)
            if start != held or not piece:
                return int(held)
            run(
                "INSERT INTO hub_pieces (sender, name, start, arrived, content) "
                "VALUES (?, ?, ?, ?, ?)",
                [sender, name, start, int(time.time()), piece],
            )
            latest = f"SELECT name {mine} GROUP BY name ORDER BY max(seq) DESC LIMIT ?"
            run(
                f"DELETE {mine} AND name NOT IN ({latest})", [sender, sender, UNFINISHED_PER_SENDER]
            )
        return start + len(piece)

    def joined_pieces(self, sender: str, name: str) -> bytes:
        sql = "SELECT content FROM hub_pieces WHERE sender = ? AND name = ? ORDER BY start"
        with self._open() as run:
            return b"".join(piece for (piece,) in run(sql, [sender, name]))

    def drop_pieces(self, sender: str, name: str) -> None:
        with self._open(writing=True) as run:
            run("DELETE FROM hub_pieces WHERE sender = ? AND name = ?", [sender, name])

    def batches(self, ids: Sequence[str], size: float = float("inf")) -> list[SignedBatch]:
        """The batches with these ids, in turn until they reach a size."""
        found, damaged = [], []
        with self._open() as run:
            for name in ids:
                for (content,) in run("SELECT content FROM hub_parcels WHERE id = ?", [name]):
                    try:
                        head, *records, _end = (text := zlib.decompress(content)).split(b"\n")
                    except zlib.error:
                        damaged.append(name)
                    else:
                        found.append(SignedBatch(Statement.parse(head), records))
                        size -= len(text)
                if size <= 0:
                    break
        for name in damaged:
            # Once it is gone from the digests, the next laptop that holds it sends it again.
            with self._open(writing=True) as run:
                run("DELETE FROM hub_parcels WHERE id = ?", [name])
        return found

    def rulings(self) -> tuple[list[tuple[int, str, str]], list[str]]:
        """The operator's rulings as seq, kind and JSON; and the ids of the signed ones."""
        with self._open() as run:
            own = run("SELECT seq, kind, data FROM hub_rulings").fetchall()
            signed = run("SELECT id FROM hub_parcels WHERE kind IN (?, ?)", RULINGS)
            return own, [name for (name,) in signed]

    def rule(self, kind: str, data: str) -> None:
        with self._open(writing=True) as run:
            run("INSERT INTO hub_rulings (kind, data) VALUES (?, ?)", [kind, data])
