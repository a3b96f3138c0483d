"""A table of results, described once for the terminal, a report and a spreadsheet."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

NOTHING = "-"


Value = str | float | bool | None


class Grid(NamedTuple):
    """A table to write. None, NaN and infinity leave a cell empty."""

    name: str
    headers: Sequence[str]
    rows: Iterable[Sequence[Value]]


class Column(NamedTuple):
    key: str
    header: str
    show: Callable[[Any], str] | None = None
    """How a number is written. A column without it holds text."""


class Listing(NamedTuple):
    name: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def align(self) -> str:
        return "".join("r" if column.show else "l" for column in self.columns)

    def texts(self) -> list[list[str]]:
        return [
            [NOTHING if row[c.key] is None else (c.show or str)(row[c.key]) for c in self.columns]
            for row in self.rows
        ]

    def only(self, *keys: str) -> "Listing":
        """The same table with fewer columns, for a narrow screen."""
        by_key = {column.key: column for column in self.columns}
        return self._replace(columns=[by_key[key] for key in keys])

    def grid(self) -> Grid:
        """Every key of the rows, shown or not, with its numbers unrounded."""
        keys = list(self.rows[0]) if self.rows else [column.key for column in self.columns]
        cells = ((row[key] for key in keys) for row in self.rows)
        rows = [[", ".join(v) if isinstance(v, list | tuple) else v for v in row] for row in cells]
        return Grid(self.name, keys, rows)
