"""XLS workbooks, through xlrd."""

import io
import struct
from functools import partial
from typing import Any

from fieldkit.encoding import checked_encoding, detect
from fieldkit.tables.cells import NO_VALUE, Cell, error_cell
from fieldkit.tables.spreadsheets.grid import EPOCH_1904, Grid, Merge
from fieldkit.tables.spreadsheets.number_formats import BUILT_IN, NumberFormat, number_format
from fieldkit.tables.table import EPOCH, Sheet

OLE = b"\xd0\xcf\x11\xe0"
SIGNATURES = (OLE, b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")
"""The oldest versions, which accounting programs still write, have no container."""

_FORMULA, _SHEET, _BEGIN = 0x06, 0x85, 0x809

_STAND_INS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")  # 0, and an empty text
_SAVED_BY_A_SPREADSHEET = "\x05SummaryInformation"


def _uncalculated(content: bytes) -> dict[int, list[tuple[int, int]]]:
    """By sheet, the row and column of each formula, if no spreadsheet has calculated them.

    xlrd does not tell a formula from a value. A program that cannot calculate gives every formula
    the same stand-in, and leaves out the summary that spreadsheets write.
    """
    from xlrd.compdoc import CompDoc

    container = CompDoc(content, io.StringIO(), ignore_workbook_corruption=True)
    if any(entry.name == _SAVED_BY_A_SPREADSHEET for entry in container.dirlist):
        return {}
    stream = container.get_named_stream("Workbook") or b""
    starts: list[int] = []
    formulas: dict[int, list[tuple[int, int]]] = {}
    at = sheet = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _SHEET and stream[at + 9] == 0:
            starts += struct.unpack_from("<I", stream, at + 4)
        elif kind == _BEGIN and at in starts:
            sheet = starts.index(at)
        elif kind == _FORMULA:
            row, column, _style, result = struct.unpack_from("<HHH8s", stream, at + 4)
            if result not in _STAND_INS:
                return {}
            formulas.setdefault(sheet, []).append((row, column))
        at += 4 + size
    return formulas


def _open(content: bytes, source: str, encoding: str | None) -> Any:
    import xlrd

    read = partial(
        xlrd.open_workbook,
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    book = read(encoding_override=encoding and checked_encoding(encoding))
    if encoding or book.biff_version >= 80 or book.codepage not in (None, 1200):
        return book
    # Before Excel 97, texts were in a code page, which some programs do not name.
    rows = (page.row_values(at) for page in book.sheets() for at in range(page.nrows))
    texts = "\n".join(value for row in rows for value in row if isinstance(value, str))
    return read(encoding_override=detect(texts.encode("latin-1", "replace"), source))


def _format(book: Any, style: Any) -> NumberFormat:
    key = style.format_key
    code = book.format_map[key].format_str if key in book.format_map else None
    return number_format(code or BUILT_IN.get(key, ""))


def xls_sheets(content: bytes, source: str, encoding: str | None) -> list[Sheet]:
    import xlrd

    book, sheets = _open(content, source, encoding), []
    epoch = EPOCH_1904 if book.datemode else EPOCH
    formats = {at: _format(book, style) for at, style in enumerate(book.xf_list)}
    formulas = _uncalculated(content) if content.startswith(OLE) else {}

    def read(cell: Any) -> Cell:
        look = formats.get(cell.xf_index) or number_format("")
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return look.number(float(cell.value), epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, ""))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        return look.text(cell.value)

    for number, page in enumerate(book.sheets()):
        grid = Grid(source)
        rows = [[*map(read, page.row(at))] for at in range(page.nrows)]
        for at, column in formulas.get(number, ()):
            rows[at][column] = NO_VALUE
        for line, row in enumerate(rows, 1):
            while row and row[-1] == "":
                row.pop()
            grid.add(line, row)
        for top, bottom, left, right in page.merged_cells:
            grid.merges.append(Merge(top + 1, left, bottom - top, right - left))
        sheets.append(grid.sheet(page.name, "XLS", bool(page.visibility), epoch))
    return sheets
