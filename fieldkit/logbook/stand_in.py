"""A copy of a logbook in memory, which stands in for the file while its disk refuses writes."""

import contextlib
import secrets
from pathlib import Path

from sqlite_utils import Database
from sqlite_utils.utils import sqlite3  # type: ignore[attr-defined]

from fieldkit.files import read_failure
from fieldkit.logbook.connection import Unwritable, connect, explained, last_seq, open_sqlite
from fieldkit.logbook.journal import as_last_committed, journal_of


def open_as_it_is(path: Path) -> "sqlite3.Connection":
    """The file, or if a write to it was interrupted and cannot be undone, what that would leave."""
    with contextlib.ExitStack() as on_failure:
        try:
            with explained(path):
                connection = on_failure.enter_context(contextlib.closing(open_sqlite(path)))
                connection.execute("PRAGMA schema_version")
        except Unwritable:
            if not journal_of(path).exists():
                raise
            try:
                content = as_last_committed(path)
            except OSError as error:
                raise read_failure(path, error) from error
            connection = open_sqlite(":memory:")
            if content:
                connection.deserialize(content)
        else:
            on_failure.pop_all()
    return connection


class StandIn:
    """Threads share it, each through its own connection. SQLite limits it to one gibibyte."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._address = f"file:/{secrets.token_hex(8)}?vfs=memdb"
        with explained(path):
            # The copy lasts for as long as any connection to it does.
            self._keeper = open_sqlite(self._address, check_same_thread=False)
            if path.exists():
                with contextlib.closing(open_as_it_is(path)) as original:
                    original.backup(self._keeper)
            self._last_seq = last_seq(self._keeper)
        self._outdated = False
        self._seen: tuple[int, int] | None = None

    def connect(self) -> Database:
        return connect(self._path, self._address)

    def _file_state(self) -> tuple[int, int] | None:
        with contextlib.suppress(OSError):
            status = self._path.stat()
            return status.st_size, status.st_mtime_ns
        return None

    def is_outdated(self) -> bool:
        """Whether the file has gained records since it was copied."""
        if not self._outdated and (state := self._file_state()) not in (self._seen, None):
            try:
                with explained(self._path), contextlib.closing(open_sqlite(self._path)) as file:
                    self._outdated = last_seq(file) != self._last_seq
            except Unwritable:
                state = self._file_state()  # SQLite has tried again to undo a write
            self._seen = state
        return self._outdated
