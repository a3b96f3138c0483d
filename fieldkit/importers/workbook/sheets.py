"""One sheet of a catalog's workbook, read into entries that remember their rows.

The headers are open-ended and an id may be any word, so this starts from the bare rows.
"""

import io
import re
import unicodedata
import warnings
import zipfile
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fieldkit.catalog.measure import PERCENTAGE
from fieldkit.catalog.mistakes import MOST_LISTED
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import read_limited
from fieldkit.i18n import N_, _
from fieldkit.importers.parts_list import plain_number
from fieldkit.importers.workbook.layout import (
    REMARK_HEADER,
    CatalogKey,
    from_cell,
    key_for,
    keys_of,
    text_of,
)
from fieldkit.tables import Cell, Sheet, Table, cell_text, folded, numbers
from fieldkit.tables.headers import is_note, is_totals_row
from fieldkit.tables.sheet import HEAD_ROWS, MAX_BYTES, Line
from fieldkit.tables.table import Part, line_place
from fieldkit.text import shortened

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


_SURPLUS = N_("It has more cells than the header. Quote any cell that holds the separator.")
_SIGNS = re.compile(r"^\s*(?:±|\+/?-)(?=\s*[0-9.,])|(?<=[0-9])\s*[%％]\s*$")


class SheetRow(dict[str, Any]):
    place = ""

    def put(self, key: CatalogKey, value: Any) -> None:
        table: dict[str, Any] = self
        for name in key.path[:-1]:
            if isinstance(table.get(name), str):  # a plain text beside its translations is English
                table[name] = {"en": table[name]}
            table = table.setdefault(name, {})
        if isinstance(texts := table.get(key.path[-1]), dict):
            texts.setdefault("en", value)
        else:
            table[key.path[-1]] = value


Tables = dict[str, list[SheetRow]]


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def unknown(self, entry: SheetRow, kind: str, name: str, known: Iterable[str]) -> None:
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
    sheet: Sheet,
    header: str,
    key: CatalogKey,
    cells: Sequence[tuple[int, Cell]],
    findings: Findings,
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
    values = column_values(sheet, header, CatalogKey((), "number"), bare, findings)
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


def _key(
    kind: str, header: str, where: str, taken: set[Any], findings: Findings
) -> CatalogKey | None:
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


def read_entries(
    sheet: Sheet, rows: Sequence[Line], kind: str, findings: Findings
) -> list[SheetRow]:
    """A table with a row for each entry. Its header is the row that names the most keys."""
    top = max(range(min(len(rows), HEAD_ROWS)), key=lambda at: keys_known(kind, rows[at]))
    line, headers = rows[top]
    data = body(sheet, rows[top:], findings, notes=kind not in ("instrument", "mode"))
    entries = [SheetRow() for _row in data]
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


def read_own_keys(sheet: Sheet, rows: Sequence[Line], findings: Findings) -> SheetRow:
    """The catalog's own keys: a row for each, with its value beside it."""
    own, taken = SheetRow(), set[Any]()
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


# A matrix alone says nothing of rates and times, and a catalog cannot do without them.
PLACEHOLDERS = {"subsystem": {"failure_rate": 1, "repair_minutes": 10}, "check": {"minutes": 1}}
_MARK = re.compile(r"(1(?:[.,]0*)?(?:e[+-]?0+)?|[xх+]|true)|0(?:[.,]0*)?(?:e[+-]?0+)?|-|false|")
_CORNERS = {
    "subsystem": ("subsystem", "fault", "failure", "підсистем", "несправн", "відмов"),
    "check": ("check", "test", "перевір", "тест"),
}


def _mark(cell: Cell) -> bool | None:
    found = _MARK.fullmatch(unicodedata.normalize("NFKC", cell_text(cell)).lower())
    return bool(found[1]) if found else None


def _from_header(rows: Sequence[Line]) -> list[Line]:
    """Without the titles above and the empty margin to the left."""
    reach = [max(at for at, cell in enumerate(cells) if cell_text(cell)) for _line, cells in rows]
    top = reach.index(max(reach[:HEAD_ROWS]))
    top = next((at for at in range(top) if reach[at] >= max(reach[top] - 1, 2)), top)
    margin = min(
        next(i for i, c in enumerate(cells) if cell_text(c)) for _line, cells in rows[top:]
    )
    return [(line, cells[margin:]) for line, cells in rows[top:]]


def is_matrix(rows: Sequence[Line]) -> bool:
    """Most of it is marks; any other cell is then a mistake that is worth naming."""
    cells = [
        cell for _line, cells in _from_header(rows)[1:] for cell in cells[1:] if cell_text(cell)
    ]
    return sum(_mark(cell) is not None for cell in cells) > len(cells) / 2


def _rows_are_checks(where: str, rows: Sequence[Line], known: Tables) -> bool:
    """By the corner cell; else by the ids that other tables give."""
    corner, *across = map(text_of, rows[0][1])
    down = {text_of(cells[0]) for _line, cells in rows[1:]}
    ids = {kind: {str(entry.get("id")) for entry in known.get(kind, ())} for kind in _CORNERS}
    fits = {kind: len(ids[kind] & {*across}) - len(ids[kind] & down) for kind in ids}
    named = [kind for kind, words in _CORNERS.items() if folded(corner).startswith(words)]
    if not named and fits["subsystem"] != fits["check"]:
        return fits["subsystem"] > fits["check"]
    if not named:
        raise FieldkitError(
            _(
                '{place}: the rows could be subsystems or checks. Write "subsystem" or "check" '
                "in the corner cell, to say which.",
                place=where,
            )
        )
    return named == ["check"]


def read_matrix(sheet: Sheet, rows: Sequence[Line], known: Tables, findings: Findings) -> Tables:
    """The subsystems that it names, and the checks with what each `detects`."""
    rows = _from_header(rows)
    top, names = rows[0][0], [*map(text_of, rows[0][1][1:])]
    across, down = {at: SheetRow(id=name) for at, name in enumerate(names) if name}, []
    for entry in across.values():
        entry.place = place(sheet, top)
    by_check = _rows_are_checks(place(sheet, top), rows, known)
    pairs = []
    for line, (name, *cells) in body(sheet, rows, findings, notes=True):
        down.append(entry := SheetRow(id=text_of(name)))
        entry.place = place(sheet, line)
        for at, text in enumerate(map(cell_text, cells)):
            if (mark := _mark(text)) is None or (text and at not in across):
                message = _('"{text}" is not a 0 or a 1 under a header.', text=shortened(text, 30))
                findings.problems.append(f"{entry.place}: {message}")
            elif mark:
                pairs.append((entry, across[at]) if by_check else (across[at], entry))
    checks, subsystems = (down, [*across.values()]) if by_check else ([*across.values()], down)
    for check in checks:
        check["detects"] = []
    for check, subsystem in pairs:
        check["detects"].append(subsystem["id"])
    return {"subsystem": subsystems, "check": checks}


def join_matrix(tables: Tables, matrix: Tables, findings: Findings) -> None:
    for kind, entries in matrix.items():
        if kind not in tables:
            for entry in entries:
                entry.update(PLACEHOLDERS[kind])
            tables[kind] = entries
            keys = ", ".join(f"{key} = {value}" for key, value in PLACEHOLDERS[kind].items())
            words = {"kind": kind, "keys": keys}
            findings.remarks.append(
                _("Each {kind} has the placeholder {keys}. Put in real figures.", **words)
            )
            continue
        known = {str(entry.get("id")): entry for entry in tables[kind]}
        for entry in entries:
            if (twin := known.pop(entry["id"], None)) is None:
                findings.unknown(entry, kind, entry["id"], known)
            elif kind == "check" and twin.keys() & {"at", "detects"}:
                message = _(
                    "The matrix says what this check detects too. Keep only one of the two."
                )
                findings.problems.append(f"{twin.place}: {message}")
            else:
                twin.update(entry)
