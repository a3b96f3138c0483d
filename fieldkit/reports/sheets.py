"""The one writer of tables to CSV and XLSX. Text stays text, and never runs as a formula."""

import csv
import io
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.files import atomic_file
from fieldkit.i18n import _
from fieldkit.present.tables import Grid, Value
from fieldkit.reports import printable

MAX_XLSX_ROWS = 1_048_576
MAX_XLSX_TEXT = 32_767


def _clean(value: Value) -> Value:
    if isinstance(value, str):
        return printable(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_cell(value: Value) -> Value:
    # CSV has no types, so a leading apostrophe is all that stops a spreadsheet from running text.
    if isinstance(value := _clean(value), str) and re.match(r"\s*[=+\-@＝＋－＠]", value):
        return f"'{value}"
    return str(value).lower() if isinstance(value, bool) else value


def write_csv(path: Path, grid: Grid) -> None:
    """UTF-8 with the mark that Excel needs to know it, commas, and decimal points."""
    with atomic_file(path) as file:
        text = io.TextIOWrapper(file, "utf-8-sig", newline="")
        writer = csv.writer(text)
        writer.writerow(map(_csv_cell, grid.headers))
        writer.writerows(map(_csv_cell, row) for row in grid.rows)
        text.detach()


def write_xlsx(path: Path, *grids: Grid) -> None:
    """A workbook with a sheet for each table."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    tables = [[[*map(_clean, row)] for row in (grid.headers, *grid.rows)] for grid in grids]
    cells = (cell for rows in tables for row in rows for cell in row if isinstance(cell, str))
    if max(map(len, tables)) > MAX_XLSX_ROWS or any(len(cell) > MAX_XLSX_TEXT for cell in cells):
        raise FieldkitError(_("The table is too large for XLSX. Export it as CSV instead."))
    bold = Font(bold=True)

    def typed(sheet: Any, value: Value, heading: bool) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, value)
        cell.data_type = "s"
        if value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # so that it stays text when someone edits it
        if heading:
            cell.font = bold
        return cell

    with atomic_file(path) as file:
        book = Workbook(write_only=True)
        for grid, rows in zip(grids, tables, strict=True):
            title = re.sub(r"[\[\]:*?/\\\s']+", " ", str(_clean(grid.name)))[:28].strip()
            sheet = book.create_sheet(title or None)
            sheet.freeze_panes = "A2"
            for column in range(len(grid.headers)):
                texts = (str(row[column]) for row in rows[:200] if column < len(row))
                width = min(max(map(len, texts)) + 2, 50)
                sheet.column_dimensions[get_column_letter(column + 1)].width = width
            for number, row in enumerate(rows):
                sheet.append([typed(sheet, value, number == 0) for value in row])
        book.save(file)


def table_writer(path: Path) -> Callable[[Path, Grid], None]:
    """The writer that a file's name asks for."""
    writers: dict[str, Callable[[Path, Grid], None]] = {".csv": write_csv, ".xlsx": write_xlsx}
    if path.suffix.lower() not in writers:
        raise FieldkitError(_("{path} must end in .csv or .xlsx.", path=path))
    return writers[path.suffix.lower()]
