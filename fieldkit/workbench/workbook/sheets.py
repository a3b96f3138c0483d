"""One sheet of a catalog's workbook, read into entries that remember their rows.

The headers are open-ended and an id may be any word, so this starts from the bare rows.
"""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from fieldkit.catalog.measure import PERCENTAGE
from fieldkit.catalog.mistakes import MOST_LISTED
from fieldkit.errors import suggestion
from fieldkit.i18n import N_, _
from fieldkit.tables import Cell, Sheet, Table, cell_text, folded, numbers
from fieldkit.tables.headers import is_note, is_totals_row
from fieldkit.tables.sheet import HEAD_ROWS, Line
from fieldkit.tables.table import Part, line_place
from fieldkit.text import shortened
from fieldkit.workbench.prediction.rows import plain_number
from fieldkit.workbench.workbook.cells import from_cell, text_of
from fieldkit.workbench.workbook.layout import REMARK_HEADER, Key, key_for, keys_of
from fieldkit.workbench.workbook.percentages import percent_lines, percent_text

_SURPLUS = N_("It has more cells than the header. Quote any cell that holds the separator.")
_SIGNS = re.compile(r"^\s*(?:±|\+/?-)(?=\s*[0-9.,])|(?<=[0-9])\s*[%％]\s*$")


class Entry(dict[str, Any]):
    place = ""

    def put(self, key: Key, value: Any) -> None:
        table: dict[str, Any] = self
        for name in key.path[:-1]:
            if isinstance(table.get(name), str):  # a plain text beside its translations is English
                table[name] = {"en": table[name]}
            table = table.setdefault(name, {})
        if isinstance(texts := table.get(key.path[-1]), dict):
            texts.setdefault("en", value)
        else:
            table[key.path[-1]] = value


Tables = dict[str, list[Entry]]


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def unknown(self, entry: Entry, kind: str, name: str, known: Iterable[str]) -> None:
        hint = suggestion(name, known) if len(self.problems) < MOST_LISTED else ""
        message = _(
            'there is no {kind} "{name}". {hint}', kind=kind, name=shortened(name), hint=hint
        )
        self.problems.append(f"{entry.place}: {message}")


def place(sheet: Sheet, line: int) -> str:
    return f"{Path(sheet.source).name}, {line_place(sheet, line)}"


def filled_rows(sheet: Sheet) -> list[Line]:
    return [row for row in sheet.rows() if any(map(cell_text, row[1]))]


def keys_known(kind: str, row: Line) -> int:
    return sum(key_for(kind, text_of(cell)) is not None for cell in row[1] if cell)


def body(sheet: Sheet, rows: Sequence[Line], findings: Findings, *, notes: bool) -> list[Line]:
    """The rows under the first, less comments. With `notes`, a lone cell cannot be an entry."""
    (_line, header), *kept = rows
    aside = [row for row in kept if str(row[1][0]).lstrip().startswith("#") or row[1] == header]
    kept = [row for row in kept if row not in aside]
    while notes and kept and (is_note(kept[-1][1]) or is_totals_row(kept[-1][1])):
        aside.append(kept.pop())
    for line, cells in sorted(aside, key=lambda row: row[0]):
        text = shortened(" ".join(filter(None, map(cell_text, cells))), 40)
        findings.remarks.append(
            _('Not data: {place}, "{text}".', place=place(sheet, line), text=text)
        )
    return kept


def column_values(
    sheet: Sheet, header: str, key: Key, cells: Sequence[tuple[int, Cell]], findings: Findings
) -> list[Any]:
    """The values of some cells, each given with its line; None for one that is empty or wrong."""
    if key.type not in ("number", "integer"):
        return [from_cell(cell, key.type) if cell_text(cell) else None for _line, cell in cells]
    table = Table(
        sheet.source,
        {"": [plain_number(cell) for _line, cell in cells]},
        array("I", (line for line, _cell in cells)),
        [Part(sheet, 0, 0, {"": header}, [])],
    )
    parsed = numbers(table, "")
    findings.problems += (
        f"{place(sheet, cells[r][0])}: {why}" for r, why in parsed.problems.items()
    )
    # In decimal, so that 20 FIT is written as 0.02.
    scaled = (v and float(Decimal(repr(v)) * Decimal(repr(key.scale))) for v in parsed.values)
    return [int(v) if v and key.type == "integer" and v.is_integer() else v for v in scaled]


def _fractions(
    sheet: Sheet, header: str, cells: Sequence[tuple[int, Cell]], findings: Findings
) -> list[tuple[Any, bool]]:
    """Each cell's number, and whether it was typed as a percentage, which makes 5% into 0.05."""
    bare = [(n, _SIGNS.sub("", text_of(c)) if isinstance(c, str) else c) for n, c in cells]
    values = column_values(sheet, header, Key((), "number"), bare, findings)
    signed = (text_of(cell).rstrip().endswith(("%", "％")) for _line, cell in cells)
    return [
        (float(Decimal(repr(value)) / 100) if value and percent else value, percent)
        for value, percent in zip(values, signed, strict=True)
    ]


def _tolerances(
    sheet: Sheet, header: str, column: int, cells: Sequence[tuple[int, Cell]], findings: Findings
) -> list[Any]:
    """0.05 V and 5% are different limits, though a spreadsheet holds one number for both."""
    numeric = [line for line, cell in cells if isinstance(cell, float) and cell]
    shown = percent_lines(sheet, column, numeric[-1]) if numeric else set()
    values: list[Any] = []
    fractions = _fractions(sheet, header, cells, findings)
    for (line, cell), (value, percent) in zip(cells, fractions, strict=True):
        if shown is None and isinstance(cell, float) and cell:
            message = _(
                "This file does not tell whether {value:g} is shown as {percent}. Save it as XLSX "
                "or CSV, or start the cell with ±.",
                value=cell,
                percent=percent_text(cell),
            )
            findings.problems.append(f"{place(sheet, line)}: {message}")
        if re.fullmatch(PERCENTAGE, text_of(cell)):
            values.append(text_of(cell))
        elif value is not None and (percent or (isinstance(cell, float) and line in (shown or ()))):
            values.append(percent_text(value))
        else:
            values.append(value)
    return values


def _key(kind: str, header: str, where: str, taken: set[Any], findings: Findings) -> Key | None:
    key, problem = key_for(kind, header), ""
    if key is None and not any(map(REMARK_HEADER.fullmatch, (header, folded(header)))):
        known = [".".join(key.path) for key in keys_of(kind) if "*" not in key.path]
        known += {"fault": ["shows.CHECK"], "check": ["outcome_names.OUTCOME"]}.get(kind, [])
        problem = _("is not a known key. {hint}", hint=suggestion(header, known))
    elif key and key.path in taken:
        problem = _("is given twice; remove one.")
    if problem:
        findings.problems.append(f'{where}: "{shortened(header)}" {problem}')
    taken.add(key and key.path)
    return key


def read_entries(sheet: Sheet, rows: Sequence[Line], kind: str, findings: Findings) -> list[Entry]:
    """A table with a row for each entry. Its header is the row that names the most keys."""
    top = max(range(min(len(rows), HEAD_ROWS)), key=lambda at: keys_known(kind, rows[at]))
    line, headers = rows[top]
    data = body(sheet, rows[top:], findings, notes=kind not in ("instrument", "mode"))
    entries = [Entry() for _row in data]
    for entry, (number, _cells) in zip(entries, data, strict=True):
        entry.place = place(sheet, number)
    taken: set[Any] = set()
    for at in range(max(len(cells) for _line, cells in [rows[top], *data])):
        header = text_of(headers[at]) if at < len(headers) else ""
        cells = [(number, row[at] if at < len(row) else "") for number, row in data]
        if not header:
            message = _(_SURPLUS)
            findings.problems += (f"{place(sheet, n)}: {message}" for n, c in cells if cell_text(c))
        elif key := _key(kind, header, place(sheet, line), taken, findings):
            if key.path == ("measure", "tolerance"):
                values = _tolerances(sheet, header, at, cells, findings)
            elif key.path == ("share",):
                values = [value for value, _percent in _fractions(sheet, header, cells, findings)]
            else:
                values = column_values(sheet, header, key, cells, findings)
            for entry, value in zip(entries, values, strict=True):
                if value is not None:
                    entry.put(key, value)
    order = [key.path[0] for key in keys_of(kind)]
    for entry in entries:  # so that the TOML reads alike, whatever the order of the columns
        for name in sorted(entry, key=order.index):
            entry[name] = entry.pop(name)
    return [entry for entry in entries if entry]


def read_own_keys(sheet: Sheet, rows: Sequence[Line], findings: Findings) -> Entry:
    """The catalog's own keys: a row for each, with its value beside it."""
    own, taken = Entry(), set[Any]()
    own.place = Path(sheet.source).name
    for line, row in rows:
        name, *values = [cell for cell in row if cell_text(cell)]
        if not values or folded(name) in ("key", "ключ"):
            continue
        if key := _key("catalog", text_of(name), place(sheet, line), taken, findings):
            if len(values) > 1:
                message = _(_SURPLUS)
                findings.problems.append(f"{place(sheet, line)}: {message}")
            (value,) = column_values(sheet, text_of(name), key, [(line, values[0])], findings)
            if value is not None:
                own.put(key, value)
    return own
