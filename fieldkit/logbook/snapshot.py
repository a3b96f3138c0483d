"""Reading the open views as they stood at one moment, without holding up anybody's job."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from fieldkit.logbook.index import INDEX
from fieldkit.logbook.store import Logbook

_ORDER = {
    "jobs": "started, job",
    "readings": "catalog, unit_key, hours, job, inspection, step",
    "failures": "catalog, unit_key, hours, subsystem, date, job",
    "units": "catalog, unit_key",
}


class Table(NamedTuple):
    name: str
    columns: list[str]
    size: int
    rows: Iterator[tuple[Any, ...]]


@contextlib.contextmanager
def snapshot(logbook: Logbook, catalog: str | None = None) -> Iterator[list[Table]]:
    """Every view, of one type of equipment or of all.

    An open query bars writers, and an export may take minutes. So the rows wait in SQLite's
    temporary tables, where they take far less memory than Python's objects would.
    """
    logbook.refresh(INDEX)
    with logbook.apart() as reader, contextlib.ExitStack() as queries:
        with reader.at_one_moment():
            for name in _ORDER:
                chosen = f"SELECT * FROM {name} WHERE ?1 ISNULL OR catalog = ?1"
                list(reader.query(f"CREATE TEMP TABLE held_{name} AS {chosen}", [catalog]))
        tables = []
        for name, order in _ORDER.items():
            columns = [each[1] for each in reader.query(f"PRAGMA temp.table_info(held_{name})")]
            [(size,)] = reader.query(f"SELECT count(*) FROM held_{name}")
            rows = reader.query(f"SELECT * FROM held_{name} ORDER BY {order}")
            queries.callback(rows.close)
            tables.append(Table(name, columns, size, rows))
        yield tables
