"""A sheet's cells as a reader gathers them. Empty rows take no room, however many there are."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables.cells import Cell
from fieldkit.tables.table import EPOCH, MAX_ROWS, RowBlock, Sheet, in_blocks

MAX_COLUMNS = 16_384
MAX_CELLS = 100_000_000
EPOCH_1904 = datetime(1904, 1, 1)


class Merge(NamedTuple):
    """Lines count from 1, and columns from 0."""

    line: int
    column: int
    height: int
    width: int


def is_compact(area: int, cells: int) -> bool:
    """Whether a rectangle around some cells costs little more than they do."""
    return area <= min(4 * cells + 500_000, MAX_CELLS)


class Grid:
    def __init__(self, source: str) -> None:
        self.source = source
        self.rows: dict[int, list[Cell]] = {}
        self.merges: list[Merge] = []
        self._cells = 0

    def reserve(self, columns: int, cells: int = 0, rows: int = 0) -> None:
        """Refuse a sheet that would grow past the limits, before the room is taken."""
        self._cells += cells
        if columns > MAX_COLUMNS or self._cells > MAX_CELLS or len(self.rows) + rows > MAX_ROWS:
            message = _(
                "{source} has a sheet beyond the limit of {rows} rows, {columns} columns or "
                "{cells} cells. Copy the table alone to a new file.",
                source=self.source,
                rows=MAX_ROWS,
                columns=MAX_COLUMNS,
                cells=MAX_CELLS,
            )
            raise FieldkitError(message)

    def put(self, row: list[Cell], column: int, cell: Cell, times: int = 1) -> None:
        """Set a cell of a row that is being gathered, and perhaps the same cell after it."""
        if (end := column + times) > len(row):
            self.reserve(end)
            row += [""] * (end - len(row))
        row[column:end] = [cell] * times

    def add(self, line: int, row: list[Cell], times: int = 1) -> None:
        if row.count("") < len(row):
            self.reserve(len(row), len(row) * times, times)
            self.rows.update(dict.fromkeys(range(line, line + times), row))

    def _merge(self, lines: list[int]) -> dict[int, dict[int, int]]:
        """Give a merged cell to each of its rows, and hide whatever it covers."""
        inherited = defaultdict[int, dict[int, int]](dict)
        for top, left, height, width in self.merges:
            (cell,) = self.rows.get(top, [])[left : left + 1] or [""]
            for line in lines[bisect_left(lines, top) : bisect_right(lines, top + height - 1)]:
                row = self.rows[line] = self.rows[line].copy()
                self.reserve(0, max(left + 1, len(row[left : left + width])))
                row[left : left + width] = [""] * len(row[left : left + width])
                if cell != "":
                    self.put(row, left, cell)
                    if line > top:
                        inherited[line][left] = top
        return dict(inherited)

    def sheet(self, name: str, kind: str, hidden: bool = False, epoch: datetime = EPOCH) -> Sheet:
        lines, rows = sorted(self.rows), self.rows
        inherited = self._merge(lines)
        width = max(map(len, rows.values()), default=0)
        if not is_compact(width * len(rows), sum(map(len, rows.values()))):
            width = 0

        def blocks() -> Iterator[RowBlock]:
            return in_blocks((n, rows[n] + [""] * (width - len(rows[n]))) for n in lines)

        return Sheet(self.source, name, blocks, len(lines) or 1, kind, "", hidden, epoch, inherited)
