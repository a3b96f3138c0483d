"""Percentages in cells. A spreadsheet keeps 5% as 0.05, and only the cell's format tells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

from fieldkit.files import read_limited
from fieldkit.tables import Sheet
from fieldkit.tables.sheet import MAX_BYTES

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def _in_xlsx(file: io.BytesIO, name: str, column: int, last: int) -> Iterator[int]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):
        page = load_workbook(file, read_only=True, data_only=True)[name]
        for line, (cell,) in enumerate(page.iter_rows(1, last, column + 1, column + 1), 1):
            # A quoted or escaped sign is only a label: the cell then holds 5, and not 0.05.
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format or ""):
                yield line


def _in_ods(file: io.BytesIO, name: str, column: int, last: int) -> Iterator[int]:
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
    find = {"XLSX": _in_xlsx, "ODS": _in_ods}.get(sheet.kind)
    if find is None:
        return None
    file = io.BytesIO(read_limited(Path(sheet.source), MAX_BYTES))
    try:
        return set(find(file, sheet.name, column, last))
    except Exception:  # openpyxl reads fewer files than calamine, and fails in many ways
        return None


def percent_text(fraction: float) -> str:
    """0.07 as 7%."""
    return f"{Decimal(f'{fraction * 100:.12g}'):f}%"
