"""A table of results, described once for the terminal, a report and a spreadsheet."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from fieldkit import quantities
from fieldkit.reports.sheets import Grid

NOTHING = "-"

figure = partial(quantities.figure, trim=True)


def per_million(rate: float) -> str:
    return figure(rate * 1e6)


def percent(share: float) -> str:
    return f"{share:.1%}"


def chance(probability: float) -> str:
    return f"{probability:.6f}"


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

    def grid(self) -> Grid:
        """Every key of the rows, shown or not, with its numbers unrounded."""
        keys = list(self.rows[0]) if self.rows else [column.key for column in self.columns]
        cells = ((row[key] for key in keys) for row in self.rows)
        rows = [[", ".join(v) if isinstance(v, list | tuple) else v for v in row] for row in cells]
        return Grid(self.name, keys, rows)
