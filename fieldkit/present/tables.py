"""Tables and sections of results, which a terminal, a report or a spreadsheet lays out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

NOTHING = "-"
INEXACT = "~"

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
    exact: str | None = None
    """The key of a flag in each row. Where that is false, the number is marked as inexact."""

    def text(self, row: Mapping[str, Any]) -> str:
        if row[self.key] is None:
            return NOTHING
        mark = INEXACT if self.exact and not row[self.exact] else ""
        return mark + (self.show or str)(row[self.key])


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
        return [[column.text(row) for column in self.columns] for row in self.rows]

    def only(self, *keys: str) -> "Listing":
        """The same table with fewer columns, for a narrow screen."""
        by_key = {column.key: column for column in self.columns}
        return self._replace(columns=[by_key[key] for key in keys])

    def without(self, *keys: str) -> "Listing":
        return self._replace(columns=[column for column in self.columns if column.key not in keys])

    def by_id(self) -> "Listing":
        """The same table with each row's `id` in place of its `name`."""
        columns = [c._replace(key="id") if c.key == "name" else c for c in self.columns]
        return self._replace(columns=columns)

    def first(self, count: int) -> "Listing":
        return self._replace(rows=self.rows[:count])

    def grid(self) -> Grid:
        """Every key of the rows, shown or not, with its numbers unrounded."""
        keys = list(self.rows[0]) if self.rows else [column.key for column in self.columns]
        cells = ((row[key] for key in keys) for row in self.rows)
        rows = [[", ".join(v) if isinstance(v, list | tuple) else v for v in row] for row in cells]
        return Grid(self.name, keys, rows)


class Curve(NamedTuple):
    """Points to plot, over a level line at the height of each mark."""

    points: Sequence[tuple[float, float]]
    marks: Sequence[float] = ()
    log_x: bool = False


Facts = list[tuple[str, str]]
"""Labels, each with its value in words."""

Paragraph = str | Facts | Curve


class Section(NamedTuple):
    """One part of a result. Any field may be empty, and a table without rows is not shown."""

    heading: str = ""
    above: Sequence[Paragraph] = ()
    listing: Listing = Listing("", (), ())
    below: Sequence[Paragraph] = ()
