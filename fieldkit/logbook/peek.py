"""A look at a logbook that loads no large library, for commands that have no other use for it."""

import contextlib
import sqlite3
from pathlib import Path


def index_is_behind(path: Path) -> bool:
    """Whether the SQL views are missing or lack some records. A file in trouble is left alone."""
    sql = """SELECT (SELECT seq FROM views WHERE name = 'index')
        IS NOT (SELECT coalesce(max(seq), 0) FROM records)"""
    address = f"{path.absolute().as_uri()}?mode=ro"
    try:
        with contextlib.closing(sqlite3.connect(address, timeout=0, uri=True)) as connection:
            return bool(connection.execute(sql).fetchone()[0])
    except sqlite3.Error:
        return False
