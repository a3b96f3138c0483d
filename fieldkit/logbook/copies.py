"""Copying and examining a logbook file as it is, whatever its format and without changing it."""

import contextlib
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path

from sqlite_utils.utils import sqlite3  # type: ignore[attr-defined]

from fieldkit.files import atomic_path
from fieldkit.logbook.connection import damaged, explained, last_seq
from fieldkit.logbook.record import Record
from fieldkit.logbook.stand_in import open_as_it_is

PAGES_AT_A_TIME = 2000  # the lock is let go between them, so that a job is never held up


@contextlib.contextmanager
def _opened(path: Path) -> Iterator["sqlite3.Connection"]:
    with explained(path), contextlib.closing(open_as_it_is(path)) as connection:
        yield connection


def count_records(path: Path) -> int:
    with _opened(path) as connection:
        return last_seq(connection)


def lacks_any(path: Path, other: Path) -> bool:
    """Whether the other file has a sound record that this one lacks, or holds altered."""
    if not count_records(other):
        return False
    if not count_records(path):
        return True
    with _opened(path) as connection:
        connection.execute("ATTACH ? AS other", [str(other)])
        differing = connection.execute(
            "SELECT id, CAST(body AS BLOB) FROM other.records theirs WHERE NOT EXISTS "
            "(SELECT 1 FROM main.records WHERE id = theirs.id AND body = theirs.body)"
        )
        return any(sha256(body or b"").digest() == name for name, body in differing)


def copy_logbook(source: Path, target: Path) -> None:
    """The copy gets its name only when it is whole, sound and on the disk."""
    with atomic_path(target) as partial, _opened(partial) as copy, _opened(source) as original:
        original.backup(copy, pages=PAGES_AT_A_TIME)
        if copy.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise damaged(source)


def verify_logbook(path: Path) -> int:
    """Check the file's structure and every record's hash, and count the records."""
    with _opened(path) as connection:
        connection.text_factory = bytes
        if connection.execute("PRAGMA integrity_check(1)").fetchone()[0] != b"ok":
            raise damaged(path)
        count = 0
        for row in connection.execute("SELECT id, kind, catalog, unit, root, body FROM records"):
            try:
                made = Record.parse(row[-1].decode()).row
            except (ValueError, LookupError, TypeError, AttributeError):
                raise damaged(path) from None
            if row != tuple(value.encode() if isinstance(value, str) else value for value in made):
                raise damaged(path)
            count += 1
        return count
