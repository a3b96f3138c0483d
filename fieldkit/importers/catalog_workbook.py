"""A catalog from a workbook or from CSV files. Each mistake is named with its sheet and row.

The headers are open-ended and an id may be any word, so this starts from the bare rows.
"""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from fieldkit.catalog import Catalog, parse_catalog
from fieldkit.catalog.measure import PERCENTAGE
from fieldkit.catalog.mistakes import MOST_LISTED, schema_mistakes
from fieldkit.catalog.reader import MAX_ENTRIES
from fieldkit.catalog.rules import needs_format_2, rule_mistakes
from fieldkit.catalog.writer import catalog_text
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _, ngettext
from fieldkit.importers.workbook_layout import (
    REMARK_HEADER,
    SHEETS,
    CatalogKey,
    from_cell,
    key_for,
    keys_of,
    text_of,
)
from fieldkit.tables import Cell, Sheet, Table, cell_text, folded, numbers, read_sheets
from fieldkit.tables.layout import TotalLabels, aside_remarks, find_header, is_note, is_total
from fieldkit.tables.numbers import plain_number
from fieldkit.tables.table import HEAD_ROWS, NumberedRow, TablePart, too_many_cells
from fieldkit.tables.workbooks import percent_lines
from fieldkit.text import shortened

MAX_ROWS = 10 * MAX_ENTRIES


_SIGNS = re.compile(r"^\s*(?:±|\+/?-)(?=\s*[0-9.,])|(?<=[0-9])\s*[%％]\s*$")


class SheetRow(dict[str, Any]):
    """The keys of one entry, with the place of the row that they came from."""

    place = ""

    def at(self, place: str) -> Self:
        self.place = place
        return self

    def put(self, key: CatalogKey, value: Any) -> None:
        if value is None:
            return
        table: dict[str, Any] = self
        for name in key.path[:-1]:
            if isinstance(table.get(name), str):  # a plain text beside its translations is English
                table[name] = {"en": table[name]}
            table = table.setdefault(name, {})
        if isinstance(texts := table.get(key.path[-1]), dict):
            texts.setdefault("en", value)
        else:
            table[key.path[-1]] = value


RowsByKind = dict[str, list[SheetRow]]


@dataclass
class _Messages:
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def refuse(self, sheet: Sheet, line: int, problem: str) -> None:
        self.problems.append(f"{_place(sheet, line)}: {problem}")

    def unknown(self, entry: SheetRow, kind: str, name: str, known: Iterable[str]) -> None:
        hint = suggestion(name, known) if len(self.problems) < MOST_LISTED else ""
        message = _(
            'there is no {kind} "{name}". {hint}', kind=kind, name=shortened(name), hint=hint
        )
        self.problems.append(f"{entry.place}: {message}")


def _place(sheet: Sheet, line: int) -> str:
    return f"{Path(sheet.source).name}, {sheet.place(line)}"


def _body(
    sheet: Sheet, rows: Sequence[NumberedRow], messages: _Messages, *, notes: bool
) -> list[NumberedRow]:
    """The rows under the first, less comments. With `notes`, a lone cell cannot be an entry."""
    (_line, header), *kept = rows
    aside = [row for row in kept if str(row[1][0]).lstrip().startswith("#") or row[1] == header]
    kept = [row for row in kept if row not in aside]
    while notes and kept and (is_note(kept[-1][1]) or is_total(kept[-1][1], TotalLabels.PLAIN)):
        aside.append(kept.pop())
    messages.remarks += aside_remarks(aside, partial(_place, sheet), most=len(aside))
    return kept


def _column_values(
    sheet: Sheet,
    header: str,
    key: CatalogKey,
    cells: Sequence[tuple[int, Cell]],
    messages: _Messages,
) -> list[Any]:
    """The values of some cells, each given with its line; None for one that is empty or wrong."""
    if key.type not in ("number", "integer"):
        return [from_cell(cell, key.type) if cell_text(cell) else None for _line, cell in cells]
    table = Table(
        sheet.source,
        {"": [plain_number(cell) for _line, cell in cells]},
        array("I", (line for line, _cell in cells)),
        [TablePart(sheet, 0, 0, {"": header}, [])],
    )
    parsed = numbers(table, "")
    for row, problem in parsed.problems.items():
        messages.refuse(sheet, cells[row][0], problem)
    # In decimal, so that 20 FIT is written as 0.02.
    scaled = (v and float(Decimal(repr(v)) * Decimal(repr(key.scale))) for v in parsed.values)
    return [int(v) if v and key.type == "integer" and v.is_integer() else v for v in scaled]


def _fractions(
    sheet: Sheet, header: str, cells: Sequence[tuple[int, Cell]], messages: _Messages
) -> list[tuple[Any, bool]]:
    """Each cell's number, and whether it was typed as a percentage, which makes 5% into 0.05."""
    bare = [(n, _SIGNS.sub("", text_of(c)) if isinstance(c, str) else c) for n, c in cells]
    values = _column_values(sheet, header, CatalogKey((), "number"), bare, messages)
    signed = (text_of(cell).rstrip().endswith(("%", "％")) for _line, cell in cells)
    return [
        (float(Decimal(repr(value)) / 100) if value and percent else value, percent)
        for value, percent in zip(values, signed, strict=True)
    ]


def _percent_text(fraction: float) -> str:
    """0.07 as 7%."""
    return f"{Decimal(f'{fraction * 100:.12g}'):f}%"


def _tolerances(
    sheet: Sheet, header: str, column: int, cells: Sequence[tuple[int, Cell]], messages: _Messages
) -> list[Any]:
    """Each cell's number or percentage. A spreadsheet holds 0.05 both for 0.05 V and for 5%."""
    numeric = [line for line, cell in cells if isinstance(cell, float) and cell]
    shown = percent_lines(sheet, column, numeric[-1]) if numeric else set()
    values: list[Any] = []
    fractions = _fractions(sheet, header, cells, messages)
    for (line, cell), (value, percent) in zip(cells, fractions, strict=True):
        if shown is None and isinstance(cell, float) and cell:
            message = _(
                "This file does not tell whether {value:g} is shown as {percent}. Save it as XLSX "
                "or CSV, or start the cell with ±.",
                value=cell,
                percent=_percent_text(cell),
            )
            messages.refuse(sheet, line, message)
        if re.fullmatch(PERCENTAGE, text_of(cell)):
            values.append(text_of(cell))
        elif value is not None and (percent or (isinstance(cell, float) and line in (shown or ()))):
            values.append(_percent_text(value))
        else:
            values.append(value)
    return values


def _key(
    kind: str, header: str, where: str, taken: set[Any], messages: _Messages
) -> CatalogKey | None:
    """The key under a header, which joins those `taken`. None for remarks or an unknown key."""
    key, problem = key_for(kind, header), ""
    if key is None and not any(map(REMARK_HEADER.fullmatch, (header, folded(header)))):
        known = [".".join(key.path) for key in keys_of(kind) if "*" not in key.path]
        known += {"fault": ["shows.CHECK"], "check": ["outcome_names.OUTCOME"]}.get(kind, [])
        problem = _("is not a known key. {hint}", hint=suggestion(header, known))
    elif key and key.path in taken:
        problem = _("is given twice; remove one.")
    if problem:
        messages.problems.append(f'{where}: "{shortened(header)}" {problem}')
    taken.add(key and key.path)
    return key


def _column(
    sheet: Sheet,
    header: str,
    key: CatalogKey,
    column: int,
    cells: Sequence[tuple[int, Cell]],
    messages: _Messages,
) -> list[Any]:
    """A column's values. A tolerance and a share may be percentages."""
    if key.path == ("measure", "tolerance"):
        return _tolerances(sheet, header, column, cells, messages)
    if key.path == ("share",):
        return [value for value, _percent in _fractions(sheet, header, cells, messages)]
    return _column_values(sheet, header, key, cells, messages)


def _from_header_row(rows: Sequence[NumberedRow], kind: str) -> list[NumberedRow]:
    """The rows without the titles above the header."""

    def match(header: str) -> dict[str, int]:
        key = key_for(kind, text_of(header))
        return {".".join(key.path): 0} if key else {}

    top = find_header(rows[:HEAD_ROWS], match, most_rows=1).line
    return [row for row in rows if row[0] >= top]


def _read_entries(
    sheet: Sheet, rows: Sequence[NumberedRow], kind: str, messages: _Messages
) -> list[SheetRow]:
    """The entries of a table that has a row for each."""
    rows = _from_header_row(rows, kind)
    header_line, headers = rows[0]
    data = _body(sheet, rows, messages, notes=kind not in ("instrument", "mode"))
    entries = {line: SheetRow().at(_place(sheet, line)) for line, _cells in data}
    taken: set[Any] = set()
    for at in range(max(len(cells) for _line, cells in [rows[0], *data])):
        header = text_of(headers[at]) if at < len(headers) else ""
        cells = [(line, row[at] if at < len(row) else "") for line, row in data]
        if not header:
            for line in (line for line, cell in cells if cell_text(cell)):
                messages.refuse(sheet, line, too_many_cells())
        elif key := _key(kind, header, _place(sheet, header_line), taken, messages):
            values = _column(sheet, header, key, at, cells, messages)
            for entry, value in zip(entries.values(), values, strict=True):
                entry.put(key, value)
    order = [key.path[0] for key in keys_of(kind)]
    for (
        entry
    ) in entries.values():  # so that the TOML reads alike, whatever the order of the columns
        for name in sorted(entry, key=order.index):
            entry[name] = entry.pop(name)
    return [*filter(None, entries.values())]


def _read_own_keys(sheet: Sheet, rows: Sequence[NumberedRow], messages: _Messages) -> SheetRow:
    """The catalog's own keys: a row for each, with its value beside it."""
    own, taken = SheetRow().at(Path(sheet.source).name), set[Any]()
    for line, row in rows:
        name, *values = [cell for cell in row if cell_text(cell)]
        if not values or folded(name) in ("key", "ключ"):
            continue
        if key := _key("catalog", text_of(name), _place(sheet, line), taken, messages):
            if len(values) > 1:
                messages.refuse(sheet, line, too_many_cells())
            (value,) = _column_values(sheet, text_of(name), key, [(line, values[0])], messages)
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


def _trimmed_matrix(rows: Sequence[NumberedRow]) -> list[NumberedRow]:
    """The rows without the titles above them and the empty margin to their left."""
    reach = [max(at for at, cell in enumerate(cells) if cell_text(cell)) for _line, cells in rows]
    top = reach.index(max(reach[:HEAD_ROWS]))
    top = next((at for at in range(top) if reach[at] >= max(reach[top] - 1, 2)), top)
    margin = min(
        next(i for i, c in enumerate(cells) if cell_text(c)) for _line, cells in rows[top:]
    )
    return [(line, cells[margin:]) for line, cells in rows[top:]]


def _is_matrix(rows: Sequence[NumberedRow]) -> bool:
    """Whether most cells are marks. Any other cell is then a mistake that is worth naming."""
    cells = [
        cell for _line, cells in _trimmed_matrix(rows)[1:] for cell in cells[1:] if cell_text(cell)
    ]
    return sum(_mark(cell) is not None for cell in cells) > len(cells) / 2


def _rows_are_checks(where: str, rows: Sequence[NumberedRow], known: RowsByKind) -> bool:
    """Whether a matrix has a row for each check. Its corner cell tells, or else its ids do."""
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


def _read_matrix(
    sheet: Sheet, rows: Sequence[NumberedRow], known: RowsByKind, messages: _Messages
) -> RowsByKind:
    """The subsystems that a matrix names, and the checks with what each `detects`."""
    rows = _trimmed_matrix(rows)
    top, names = rows[0][0], [*map(text_of, rows[0][1][1:])]
    where, down = _place(sheet, top), []
    across = {at: SheetRow(id=name).at(where) for at, name in enumerate(names) if name}
    by_check = _rows_are_checks(where, rows, known)
    pairs = []
    for line, (name, *cells) in _body(sheet, rows, messages, notes=True):
        down.append(entry := SheetRow(id=text_of(name)).at(_place(sheet, line)))
        for at, text in enumerate(map(cell_text, cells)):
            if (mark := _mark(text)) is None or (text and at not in across):
                message = _('"{text}" is not a 0 or a 1 under a header.', text=shortened(text, 30))
                messages.refuse(sheet, line, message)
            elif mark:
                pairs.append((entry, across[at]) if by_check else (across[at], entry))
    checks, subsystems = (down, [*across.values()]) if by_check else ([*across.values()], down)
    for check in checks:
        check["detects"] = []
    for check, subsystem in pairs:
        check["detects"].append(subsystem["id"])
    return {"subsystem": subsystems, "check": checks}


def _join_matrix(tables: RowsByKind, matrix: RowsByKind, messages: _Messages) -> None:
    for kind, entries in matrix.items():
        if kind not in tables:
            for entry in entries:
                entry.update(PLACEHOLDERS[kind])
            tables[kind] = entries
            keys = ", ".join(f"{key} = {value}" for key, value in PLACEHOLDERS[kind].items())
            words = {"kind": kind, "keys": keys}
            messages.remarks.append(
                _("Each {kind} has the placeholder {keys}. Put in real figures.", **words)
            )
            continue
        known = {str(entry.get("id")): entry for entry in tables[kind]}
        for entry in entries:
            if (twin := known.pop(entry["id"], None)) is None:
                messages.unknown(entry, kind, entry["id"], known)
            elif kind == "check" and twin.keys() & {"at", "detects"}:
                message = _(
                    "The matrix says what this check detects too. Keep only one of the two."
                )
                messages.problems.append(f"{twin.place}: {message}")
            else:
                twin.update(entry)


_ORDER = ("instrument", "setup", "mode", "symptom", "subsystem", "fault", "check")
_TELLING_KEYS = {"subsystem": "repair_minutes", "check": "minutes", "part": "part"}
_FAULT_KEYS = {"share", "loads", "destroys", "shows"}


def _holds_faults(rows: Sequence[NumberedRow], named: bool) -> bool:
    """Whether a sheet has the headers of faults. A matrix may be called "faults" too."""
    for _line, row in rows[:HEAD_ROWS]:
        keys = {key.path[0] for cell in row[:100] if (key := key_for("fault", text_of(cell)))}
        if keys >= {"id", "subsystem", "share"} or (named and keys & _FAULT_KEYS):
            return True
    return False


def _kind(sheet: Sheet, rows: Sequence[NumberedRow]) -> str | None:
    """What a sheet holds. Its whole name tells, or else its headers, or a word of its name."""
    name = folded(sheet.name or Path(sheet.source).stem)
    kinds = {kind: {*names} for kind, names in SHEETS.items()}
    if not _holds_faults(rows, named=bool(kinds["fault"] & {*name.split()})):
        del kinds["fault"]
    if kind := next((kind for kind, names in kinds.items() if name in names), None):
        return kind
    if "fault" in kinds:
        return "fault"
    worded = [kind for kind, names in kinds.items() if names & {*name.split()}]
    cells = {str(cell) for _line, row in rows[:HEAD_ROWS] for cell in row[:100]}
    for kind, telling in _TELLING_KEYS.items():
        if "setup" not in worded and any((key_for(kind, c) or [0])[0] == (telling,) for c in cells):
            return kind
    return worded[-1] if worded else "matrix" if _is_matrix(rows) else None


def _sheets(paths: Sequence[Path], encoding: str | None) -> Iterator[Sheet]:
    for path in paths:
        for file in sorted(path.glob("*.csv")) if path.is_dir() else [path]:
            for sheet in read_sheets(file, encoding):
                if sheet.size > MAX_ROWS:
                    words = {"source": file, "most": MAX_ROWS}
                    raise FieldkitError(
                        _("{source} has more than the limit of {most} rows.", **words)
                    )
                yield sheet


def _join_parts(tables: RowsByKind, messages: _Messages) -> None:
    known = {str(entry.get("id")): entry for entry in tables.get("subsystem", ())}
    for part in tables.pop("part", ()):
        if (name := part.pop("subsystem", "")) in known:
            known[name].setdefault("parts", []).append(part)
        else:
            messages.unknown(part, "subsystem", name, known)


def _match_shown_checks(tables: RowsByKind) -> None:
    """Correct the letter case of the checks' ids that came from `shows` headers."""
    ids = {str(check.get("id")) for check in tables.get("check", ())}
    counts = Counter(map(folded, ids))
    by_folded = {folded(name): name for name in ids if counts[folded(name)] == 1}
    for fault in tables.get("fault", ()):
        shows = fault.get("shows", {})
        for header in [header for header in shows if header not in ids]:
            if (name := by_folded.get(folded(header))) and name not in shows:
                shows[name] = shows.pop(header)


def _mistakes(document: SheetRow) -> Iterator[str]:
    mistakes = list(rule_mistakes(document))
    try:
        Catalog.model_validate(document)
    except ValidationError as error:
        mistakes[:0] = schema_mistakes(Catalog, error)
    for path, message in mistakes:
        entry: Any = document
        while (
            len(path) > 1
            and isinstance(path[1], int)
            and isinstance(entry[path[0]][path[1]], SheetRow)
        ):
            entry, path = entry[path[0]][path[1]], path[2:]
        yield ": ".join(filter(None, [entry.place, ".".join(map(str, path)), message]))


def _blind_checks(catalog: Catalog, entries: Sequence[SheetRow]) -> Iterator[str]:
    """A remark on each check that nothing fails. Format 2 allows it, but it may be a slip."""
    shown = {name for fault in catalog.faults for name in fault.shows}
    for check, entry in zip(catalog.checks, entries, strict=True):
        if check.at is None and check.detects is None and check.id not in shown:
            yield _(
                '{place}: "{name}" has neither at nor detects, and no fault shows on it.',
                place=entry.place,
                name=check.id,
            )


def _read_tables(sheets: Iterable[Sheet], document: SheetRow, messages: _Messages) -> RowsByKind:
    """The entries of every kind. The catalog's own keys go into `document`."""
    tables: RowsByKind = {}
    matrices = []
    for sheet in sheets:
        rows = [row for row in sheet.rows() if any(map(cell_text, row[1]))]
        kind = _kind(sheet, rows) if rows and not sheet.hidden else None
        if kind == "catalog":
            document.update(_read_own_keys(sheet, rows, messages))
        elif kind == "matrix":
            matrices.append((sheet, rows))
        elif kind:
            tables.setdefault(kind, []).extend(_read_entries(sheet, rows, kind, messages))
        elif rows or not sheet.name:
            names = ", ".join(names[0] for names in SHEETS.values())
            words = {"name": sheet.name or sheet.source, "names": names}
            remark = _(
                '"{name}" is not read. To be read, it must be shown and named: {names}.', **words
            )
            if folded(sheet.name or Path(sheet.source).stem) in SHEETS["fault"]:
                remark += " " + _("A table of faults needs the headers id, subsystem and share.")
            (messages.remarks if sheet.name else messages.problems).append(remark)
    for sheet, rows in matrices:
        _join_matrix(tables, _read_matrix(sheet, rows, tables, messages), messages)
    _join_parts(tables, messages)
    _match_shown_checks(tables)
    return tables


def read_workbook(
    paths: Sequence[Path], name: str, *, renamed: bool = False, encoding: str | None = None
) -> tuple[Catalog, list[str]]:
    """The catalog, and remarks. `name` is its id if the tables give none, or if it is `renamed`."""
    messages = _Messages()
    document = SheetRow(format=1, id=name).at(", ".join(path.name for path in paths))
    tables = _read_tables(_sheets(paths, encoding), document, messages)
    used = [name for check in tables.get("check", ()) for name in check.get("instruments", ())]
    tables.setdefault("instrument", [SheetRow(id=name) for name in dict.fromkeys(used)])
    document |= {"id": name} if renamed else {}
    document |= {kind: tables[kind] for kind in _ORDER if tables.get(kind)}
    if document["format"] == 1 and needs_format_2(document):
        document["format"] = 2
    # A cell that could not be read would be reported a second time, as a missing key.
    if problems := messages.problems or list(_mistakes(document)):
        title = ngettext(
            "{source} has {count} mistake:",
            "{source} has {count} mistakes:",
            len(problems),
            source=document.place,
        )
        raise FieldkitError("\n  ".join([title, *problems[:MOST_LISTED]]))
    catalog = parse_catalog(catalog_text(document), document.place)
    if 0 < max(catalog.rates.values()) < 1e-3:
        messages.remarks.append(
            _('Rates are read per 10^6 h. If they are per hour, add "(per hour)" to the header.')
        )
    messages.remarks += _blind_checks(catalog, tables.get("check", []))
    return catalog, messages.remarks
