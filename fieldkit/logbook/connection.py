"""A logbook's file: its format, its failures, and opening it so that no commit is ever lost."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlite_utils import Database
from sqlite_utils.utils import sqlite3  # type: ignore[attr-defined]

from fieldkit.errors import FieldkitError, too_new
from fieldkit.files import start_private
from fieldkit.i18n import N_, _

APPLICATION_ID = 0x464B4C42  # "FKLB"

# Step n takes a file from format n to n + 1. A released step never changes; add another.
STEPS = (
    """
    CREATE TABLE records (
        seq INTEGER PRIMARY KEY,  -- order of arrival here; it means nothing to any other logbook
        id BLOB NOT NULL UNIQUE,
        kind TEXT NOT NULL,
        catalog TEXT,
        unit TEXT,
        root BLOB,
        body TEXT NOT NULL
    ) STRICT;
    CREATE INDEX records_by_kind ON records (kind, catalog, unit);
    CREATE INDEX records_by_root ON records (root) WHERE root IS NOT NULL;
    CREATE TRIGGER records_never_change BEFORE UPDATE ON records
        BEGIN SELECT RAISE(ABORT, 'records are immutable'); END;
    CREATE TRIGGER records_never_go BEFORE DELETE ON records
        BEGIN SELECT RAISE(ABORT, 'records are immutable'); END;
    CREATE TABLE views (name TEXT PRIMARY KEY, version INTEGER NOT NULL, seq INTEGER NOT NULL)
        STRICT;
    """,
)

FORMAT = len(STEPS)


BUSY_SECONDS = 10

_DAMAGED = N_("The logbook {path} is damaged. Run: fieldkit doctor --salvage")
_READ_ONLY = N_("The logbook {path} cannot be written. Make its folder writable, and try again.")
_REFUSED_WRITES = {
    "SQLITE_FULL": N_(
        "The disk that holds {path} is full. Earlier records are safe. Free some space, "
        "and try again."
    ),
    "SQLITE_IOERR": N_(
        "The disk failed to read or write {path}; it may be full. Earlier records are safe. "
        "Check the disk, and try again."
    ),
    "SQLITE_READONLY": _READ_ONLY,
    "SQLITE_CANTOPEN": _READ_ONLY,
    "SQLITE_PERM": _READ_ONLY,
}
_FAILURES = {
    "SQLITE_BUSY": N_(
        "Another copy of fieldkit is using the logbook {path}. Wait for it or close it, "
        "and try again."
    ),
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
}
# SQLite has no checksums, so an altered text or an altered name in its schema has no error code.
_SIGNS_OF_DAMAGE = ("Could not decode to UTF-8", "no such column", "no such table")


class Unwritable(FieldkitError):
    """The logbook's disk is full, read-only or failing, and nothing of the write was kept."""


def damaged(path: Path) -> FieldkitError:
    return FieldkitError(_(_DAMAGED, path=path))


def storable(text: str) -> str:
    """SQLite takes no lone surrogate, which is what a byte typed in another encoding becomes."""
    return str.encode(text, errors="backslashreplace").decode()


def derived_json(text: str) -> Any:
    """A value that a view wrote into its table, where no hash guards it."""
    try:
        return json.loads(text)
    except (ValueError, TypeError):
        raise FieldkitError(
            _("A derived table of the logbook is damaged. Run: fieldkit doctor --rebuild")
        ) from None


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn what can go wrong with the file into advice. Other errors pass through."""
    try:
        yield
    except sqlite3.Error as error:
        if str(error).startswith(_SIGNS_OF_DAMAGE):
            raise damaged(path) from error
        primary = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
        if primary in _REFUSED_WRITES:
            raise Unwritable(_(_REFUSED_WRITES[primary], path=path)) from error
        if primary not in _FAILURES:
            raise
        raise FieldkitError(_(_FAILURES[primary], path=path)) from error


@contextlib.contextmanager
def write_lock(db: Database) -> Iterator[None]:
    """One transaction that holds the write lock from its start; nested uses join it."""
    if db.conn.in_transaction:
        yield
        return
    db.conn.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.conn.execute("COMMIT")
    finally:
        if db.conn.in_transaction:
            db.conn.execute("ROLLBACK")


def run_script(db: Database, script: str) -> None:
    """Within any open transaction. `executescript` takes quadratic time to find the statements."""
    statement = ""
    for part in script.split(";"):
        statement += f"{part};"
        if sqlite3.complete_statement(statement):
            db.conn.execute(statement)
            statement = ""
    db.conn.execute(statement)


def _format(db: Database, path: Path) -> int:
    version, application, tables = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if tables and application != APPLICATION_ID:
        raise FieldkitError(
            _("{path} is not a fieldkit logbook. Move it out of the data folder.", path=path)
        )
    return _readable(int(version), path)


def _readable(version: int, path: Path) -> int:
    if version > FORMAT:
        raise too_new(path, version, FORMAT)
    return version


def refuse_newer(path: Path) -> None:
    """Going by the header alone, so that it holds for a damaged file too."""
    with path.open("rb") as file:
        header = file.read(72)
    if int.from_bytes(header[68:], "big") == APPLICATION_ID:
        _readable(int.from_bytes(header[60:64], "big"), path)


def open_sqlite(where: Path | str, *, check_same_thread: bool = True) -> "sqlite3.Connection":
    """A file, or the address of a database in memory."""
    connection = sqlite3.connect(
        start_private(where) if isinstance(where, Path) else where,
        timeout=BUSY_SECONDS,
        isolation_level=None,
        check_same_thread=check_same_thread,
        uri=isinstance(where, str),
    )
    # The temporary folder may be on the same full disk, and a large sort would then fail.
    connection.execute("PRAGMA temp_store = MEMORY")
    return connection


def last_seq(connection: "sqlite3.Connection") -> int:
    """How many records a file of any format holds, even if it has no tables yet."""
    if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'records'").fetchone():
        return 0
    return int(connection.execute("SELECT coalesce(max(seq), 0) FROM records").fetchone()[0])


def connect(path: Path, copy: str = "") -> Database:
    """To the logbook at `path`, or to the copy of it that has this address."""
    db = Database(open_sqlite(copy or path), execute_plugins=False)
    try:
        # WAL can corrupt a file before SQLite 3.51.3, so the default rollback journal stays. With
        # it, only EXTRA flushes the folder after the commit.
        db.execute("PRAGMA synchronous = EXTRA")
        if _format(db, path) < FORMAT:
            with write_lock(db), db.atomic():
                for step in STEPS[_format(db, path) :]:
                    run_script(db, step)
                db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {FORMAT}")
    except BaseException:
        db.close()
        raise
    return db
