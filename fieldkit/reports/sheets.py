"""The one writer of tables to CSV and XLSX. Text stays text, and never runs as a formula."""

import contextlib
import csv
import io
import math
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from itertools import chain, count, islice
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, atomic_file
from fieldkit.i18n import _
from fieldkit.present.tables import Grid, Value
from fieldkit.reports import printable

MAX_XLSX_ROWS = 1_048_576
MAX_XLSX_TEXT = 32_767
ROWS_MEASURED = 200
AMPLE_ROOM = 2000 * MEGABYTE
_LIKE_A_FORMULA = ("=", "+", "-", "@")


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


@contextlib.contextmanager
def _scratch_folder(beside: Path) -> Iterator[None]:
    """openpyxl writes each sheet to the temporary folder first, whose disk may be full."""
    usual, free = tempfile.tempdir, 0
    with contextlib.suppress(OSError):
        free = shutil.disk_usage(tempfile.gettempdir()).free
    lacks_room = free < min(AMPLE_ROOM, shutil.disk_usage(beside.parent).free)
    place = beside.parent if lacks_room else None
    with tempfile.TemporaryDirectory(prefix=".fieldkit-", dir=place) as folder:
        tempfile.tempdir = folder
        try:
            yield
        finally:
            tempfile.tempdir = usual


def _xlsx_cell(sheet: Any, value: Value, font: Any = None) -> Any:
    if not isinstance(value := _clean(value), str):
        return value
    if len(value) > MAX_XLSX_TEXT:
        raise FieldkitError(_("The table is too large for XLSX. Export it as CSV instead."))
    if not (font or value.startswith((*_LIKE_A_FORMULA, "#"))):  # "#N/A" would become an error
        return value
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, value)
    cell.data_type = "s"
    if value.startswith(_LIKE_A_FORMULA):
        cell.quotePrefix = True  # so that it stays text when someone edits it
    if font:
        cell.font = font
    return cell


def _add_sheets(book: Any, grid: Grid) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    title = re.sub(r"[\[\]:*?/\\\s']+", " ", str(_clean(grid.name)))[:28].strip()
    rows, room = iter(grid.rows), MAX_XLSX_ROWS - 1
    for number in count(1):
        first = [*islice(rows, min(ROWS_MEASURED, room))]
        if number > 1 and not first:
            return
        sheet = book.create_sheet(f"{title} {number}" if number > 1 else title or None)
        sheet.freeze_panes = "A2"
        for column in range(len(grid.headers)):
            texts = (str(row[column]) for row in (grid.headers, *first) if column < len(row))
            width = min(max(map(len, texts)) + 2, 50)
            sheet.column_dimensions[get_column_letter(column + 1)].width = width
        with contextlib.closing(sheet):
            sheet.append([_xlsx_cell(sheet, name, Font(bold=True)) for name in grid.headers])
            for row in chain(first, islice(rows, room - len(first))):
                sheet.append([_xlsx_cell(sheet, value) for value in row])


def write_xlsx(path: Path, *grids: Grid) -> None:
    """A workbook with a sheet for each table. Rows past Excel's limit go on in further sheets."""
    from openpyxl import Workbook
    from openpyxl.writer.excel import ExcelWriter

    with atomic_file(path) as file, _scratch_folder(path):
        book = Workbook(write_only=True)
        for grid in grids:
            _add_sheets(book, grid)
        # `book.save` leaves its archive open on a full disk, which later prints a traceback.
        with ZipFile(file, "w", ZIP_DEFLATED) as archive:
            ExcelWriter(book, archive).write_data()


def table_writer(path: Path) -> Callable[[Path, Grid], None]:
    """The writer that a file's name asks for."""
    writers: dict[str, Callable[[Path, Grid], None]] = {".csv": write_csv, ".xlsx": write_xlsx}
    if path.suffix.lower() not in writers:
        raise FieldkitError(_("{path} must end in .csv or .xlsx.", path=path))
    return writers[path.suffix.lower()]
