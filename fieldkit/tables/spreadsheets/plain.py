"""Sheets of bare values, through calamine."""

import datetime
import io
from collections.abc import Iterator
from typing import Any

from fieldkit.tables.cells import Cell
from fieldkit.tables.spreadsheets.damage import explained
from fieldkit.tables.spreadsheets.grid import Grid, Merge
from fieldkit.tables.spreadsheets.number_formats import duration_text
from fieldkit.tables.table import NumberedRow, Sheet, in_blocks


def open_plain(content: bytes) -> Any:
    from python_calamine import CalamineWorkbook

    return CalamineWorkbook.from_filelike(io.BytesIO(content))


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, datetime.timedelta):
        return duration_text(value.total_seconds() / 86400)
    return str(value)


def plain_sheet(book: Any, source: str, name: str, kind: str, hidden: bool) -> Sheet:
    page = book.get_sheet_by_name(name)

    def rows() -> Iterator[NumberedRow]:
        margin: list[Cell] = [""] * (page.start or (0, 0))[1]
        with explained(source):
            for line, values in enumerate(page.iter_rows() if page.start else (), 1):
                cells = [v if v.__class__ in (str, float) else _cell(v) for v in values]
                yield line, margin + cells

    if not page.merged_cell_ranges:
        return Sheet(source, name, lambda: in_blocks(rows()), page.height or 1, kind, "", hidden)
    grid = Grid(source)
    for line, row in rows():
        grid.add(line, row)
    for (top, left), (bottom, right) in page.merged_cell_ranges:
        grid.merges.append(Merge(top + 1, left, bottom - top + 1, right - left + 1))
    return grid.sheet(name, kind, hidden)


def xlsb_sheets(content: bytes, source: str) -> list[Sheet]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    book = open_plain(content)
    return [
        plain_sheet(book, source, about.name, "XLSB", about.visible != SheetVisibleEnum.Visible)
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet
    ]
