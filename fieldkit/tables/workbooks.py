"""XLSX, XLS and ODS workbooks, through calamine."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, read_limited
from fieldkit.i18n import _
from fieldkit.tables.table import Cell, NumberedRow, RowBlock, Sheet, in_blocks

MAX_UNPACKED = 1000 * MEGABYTE
ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# Cells that calamine leaves empty, by line and column.
Patches = dict[int, dict[int, Cell]]


@contextlib.contextmanager
def _explained(source: str) -> Iterator[None]:
    try:
        yield
    except (FieldkitError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a panic in Rust is not an Exception
        raise FieldkitError(
            _(
                "{source} cannot be read as a workbook: {reason}. "
                "Save it again without a password, as XLSX or CSV.",
                source=source,
                reason=error,
            )
        ) from error


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _holds(archive: zipfile.ZipFile, name: str, needle: bytes) -> bool:
    with archive.open(name) as part:
        tail = b""
        while block := part.read(MEGABYTE):
            if needle in tail + block:
                return True
            tail = block[-len(needle) :]
    return False


def _error_cells(content: bytes, source: str) -> dict[str, Patches]:
    """Cells such as #N/A, by sheet. Read as empty, one would turn a failure into a reading."""
    found: dict[str, Patches] = defaultdict(lambda: defaultdict(dict))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            raise FieldkitError(
                _(
                    "{source} unpacks to more than the limit of {size} MB. Save it as CSV.",
                    source=source,
                    size=MAX_UNPACKED // MEGABYTE,
                )
            )
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        if not any(_holds(archive, name, b' t="e"') for name in sheets):
            return found
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):
        for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True):
            for cell in (cell for row in sheet.iter_rows() for cell in row):
                if cell.data_type == "e" and cell.row and cell.column:
                    found[sheet.title][cell.row][cell.column - 1] = str(cell.value)
    return found


def _rows(sheet: Any, errors: Patches, source: str) -> Iterator[NumberedRow]:
    with _explained(source):
        margin = [""] * (sheet.start or (0, 0))[1]
        merged: dict[int, list[tuple[int, int]]] = {}
        for (top, left), (bottom, _right) in sheet.merged_cell_ranges or ():
            merged.setdefault(top + 1, []).append((left, bottom + 1))
        spanning: list[tuple[int, int, Cell]] = []
        for line, values in enumerate(sheet.iter_rows(), 1):
            row = margin + [v if v.__class__ in (str, float) else _cell(v) for v in values]
            # A cell merged down over several rows speaks for each of them.
            spanning = [span for span in spanning if span[1] >= line]
            patches = {column: cell for column, _last, cell in spanning} | errors.get(line, {})
            for column, cell in patches.items():
                if column < len(row):
                    row[column] = cell
            spanning += [(c, last, row[c]) for c, last in merged.get(line, ()) if c < len(row)]
            yield line, row


def _blocks(sheet: Any, errors: Patches, source: str) -> Iterator[RowBlock]:
    return in_blocks(_rows(sheet, errors, source))


def workbook_sheets(content: bytes, source: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    kind = (
        "XLS" if content.startswith(OLE) else "ODS" if b"opendocument" in content[:200] else "XLSX"
    )
    sheets = []
    with _explained(source):
        errors = {} if kind == "XLS" else _error_cells(content, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                rows = partial(_blocks, sheet, errors.get(about.name, {}), source)
                hidden = about.visible != SheetVisibleEnum.Visible
                sheets.append(Sheet(source, about.name, rows, sheet.height or 1, kind, "", hidden))
    return sheets


_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def _percent_in_xlsx(file: io.BytesIO, name: str, column: int, last: int) -> Iterator[int]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):
        page = load_workbook(file, read_only=True, data_only=True)[name]
        for line, (cell,) in enumerate(page.iter_rows(1, last, column + 1, column + 1), 1):
            # A quoted or escaped sign is only a label: the cell then holds 5, and not 0.05.
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format or ""):
                yield line


def _percent_in_ods(file: io.BytesIO, name: str, column: int, last: int) -> Iterator[int]:
    tables = ElementTree.fromstring(zipfile.ZipFile(file).read("content.xml"))
    page = next(t for t in tables.iter(f"{_TABLE}table") if t.get(f"{_TABLE}name") == name)
    line = 1
    for row in page.iter(f"{_TABLE}table-row"):
        following, reach = line + int(row.get(f"{_TABLE}number-rows-repeated", 1)), 0
        for cell in row:
            reach += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if reach > column:
                if cell.get(_VALUE_TYPE) == "percentage":
                    yield from range(line, min(following, last + 1))
                break
        line = following


def percent_lines(sheet: Sheet, column: int, last: int) -> set[int] | None:
    """The lines, up to `last`, where a column shows a percentage. None if that cannot be told."""
    find = {"XLSX": _percent_in_xlsx, "ODS": _percent_in_ods}.get(sheet.kind)
    if find is None:
        return None
    file = io.BytesIO(read_limited(Path(sheet.source), MAX_UNPACKED))
    try:
        return set(find(file, sheet.name, column, last))
    except Exception:  # openpyxl reads fewer files than calamine, and fails in many ways
        return None
