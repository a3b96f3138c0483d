"""Bills of materials that design tools write in a form that is no plain table."""

import re
from dataclasses import replace
from pathlib import Path

from fieldkit.encoding import decode
from fieldkit.files import read_limited
from fieldkit.tables import Cell, Sheet, filled_texts
from fieldkit.tables.layout import head_rows
from fieldkit.tables.reader import MAX_BYTES
from fieldkit.tables.table import NumberedRow, in_blocks

_EAGLE_HEADER = re.compile(r" *(?:Part|Qty) +Value +(?:Device|Package)\b")


def eagle_sheet(path: Path, sheet: Sheet, encoding: str | None) -> Sheet | None:
    """Eagle's part list in text, whose columns are lined up with spaces. None for other files."""
    firsts = (filled_texts(cells)[:1] for _line, cells in head_rows(sheet))
    if not sheet.separator or not any(_EAGLE_HEADER.match("".join(first)) for first in firsts):
        return None
    text = decode(read_limited(path, MAX_BYTES), str(path), encoding)
    rows: list[NumberedRow] = []
    starts = [0]
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if _EAGLE_HEADER.match(line):
            starts = [title.start() for title in re.finditer(r"\S+(?: \(\w+\))?", line)]
        ends = [*starts[1:], len(line)]
        cells: list[Cell] = [line[a:b].strip() for a, b in zip(starts, ends, strict=True)]
        rows.append((number, cells))
    return replace(sheet, blocks=lambda: in_blocks(iter(rows)), separator="\t")


def listed_once(sheet: Sheet) -> Sheet:
    """One of KiCad's scripts lists each part alone, and then all of them again in groups."""
    titles = (line for line, cells in sheet.rows() if cells[:1] == ["Collated Components:"])
    if (start := next(titles, None)) is None:
        return sheet
    return replace(sheet, blocks=lambda: in_blocks(row for row in sheet.rows() if row[0] > start))
