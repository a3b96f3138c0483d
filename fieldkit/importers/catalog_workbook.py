"""A catalog from a workbook or from CSV files. Each mistake is named with its sheet and row.

The headers are open-ended and an id may be any word, so this starts from the bare rows.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple, Self

from fieldkit.catalog import Catalog, parse_catalog
from fieldkit.catalog.assembly_text import document_text
from fieldkit.catalog.measure import PERCENTAGE
from fieldkit.catalog.mistakes import MOST_LISTED, mistakes_title
from fieldkit.catalog.pictures import PictureFolder
from fieldkit.catalog.reader import MAX_ENTRIES, checked
from fieldkit.catalog.rules import REFERENCES, needs_format_2
from fieldkit.catalog.uses import OWN_KINDS, Use
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.importers.names import simple
from fieldkit.importers.workbook_layout import (
    NUMBERS,
    OWNER,
    REMARK_HEADER,
    SHEETS,
    CatalogKey,
    KeyPath,
    day_from_cell,
    from_cell,
    in_unit,
    is_unit,
    key_for,
    keys_of,
    spot_from_cell,
    text_of,
)
from fieldkit.tables import (
    Cell,
    Sheet,
    Table,
    cell_text,
    error_problem,
    folded,
    is_error,
    numbers,
    read_sheets,
)
from fieldkit.tables.layout import (
    TotalLabels,
    aside_remarks,
    find_header,
    is_note,
    is_total,
    split_unit,
)
from fieldkit.tables.numbers import plain_number
from fieldkit.tables.reader import refuse_longer
from fieldkit.tables.table import HEAD_ROWS, NumberedRow, TablePart, too_many_cells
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

    def unknown(self, entry: SheetRow, kind: str, name: str, known: Iterable[str]) -> None:
        hint = suggestion(name, known) if len(self.problems) < MOST_LISTED else ""
        message = _(
            'there is no {kind} "{name}". {hint}', kind=kind, name=shortened(name), hint=hint
        )
        self.problems.append(f"{entry.place}: {message}")


def _times(value: float, scale: float) -> float:
    """A product in decimal, so that 20 FIT is written as 0.02."""
    return float(Decimal(repr(value)) * Decimal(repr(scale)))


def _has_percent_sign(cell: Cell) -> bool:
    return text_of(cell).rstrip().endswith(("%", "％"))


def _percent_text(fraction: float) -> str:
    """0.07 as 7%."""
    return f"{Decimal(f'{fraction * 100:.12g}'):f}%"


def _is_comment(cells: Sequence[Cell]) -> bool:
    """An error such as #N/A starts with # too. A row of # signs only draws a line."""
    first = cell_text(cells[0])
    ruled = not "".join(map(cell_text, cells)).strip("#")
    return first.startswith("#") and (ruled or not is_error(first))


def _is_footer(cells: Sequence[Cell]) -> bool:
    return is_total(cells, TotalLabels.PLAIN) or (is_note(cells) and not any(map(is_error, cells)))


class _Column(NamedTuple):
    header: str
    position: int
    cells: Mapping[int, Cell]
    """By line."""


class _SheetReader:
    """Reads the filled rows of one sheet, and adds what is wrong to `messages`."""

    def __init__(self, sheet: Sheet, rows: Sequence[NumberedRow], messages: _Messages) -> None:
        self.sheet, self.rows, self.messages = sheet, rows, messages
        self._taken: set[KeyPath] = set()

    def _place(self, line: int) -> str:
        return f"{Path(self.sheet.source).name}, {self.sheet.place(line)}"

    def _refuse(self, line: int, problem: str) -> None:
        self.messages.problems.append(f"{self._place(line)}: {problem}")

    def _checked(self, cell: Cell, header: str, line: int) -> Cell:
        """An error is refused, and leaves an empty cell, so that it is reported once."""
        if not is_error(cell):
            return cell
        self._refuse(line, error_problem(cell, header))
        return ""

    def _body(self, rows: Sequence[NumberedRow], *, notes: bool) -> list[NumberedRow]:
        """The rows under the first, less comments. With `notes`, a lone cell cannot be an entry."""
        (_line, header), *kept = rows
        aside = [row for row in kept if _is_comment(row[1]) or row[1] == header]
        kept = [row for row in kept if row not in aside]
        while notes and kept and _is_footer(kept[-1][1]):
            aside.append(kept.pop())
        self.messages.remarks += aside_remarks(aside, self._place, most=len(aside))
        return kept

    def _key(self, kind: str, header: str, line: int) -> CatalogKey | None:
        """The key under a header. None for a column of remarks, or for an unknown key."""
        key, problem = key_for(kind, header), ""
        if key:
            problem = _("is given twice; remove one.") if key.path in self._taken else ""
            self._taken.add(key.path)
        elif not any(map(REMARK_HEADER.fullmatch, (header, folded(header)))):
            known = [".".join(key.path) for key in keys_of(kind) if "*" not in key.path]
            known += {"fault": ["shows.CHECK"], "check": ["outcome_names.OUTCOME"]}.get(kind, [])
            problem = _("is not a known key. {hint}", hint=suggestion(header, known))
        if problem:
            self._refuse(line, f'"{shortened(header)}" {problem}')
        return key

    def _values(self, key: CatalogKey, column: _Column) -> list[Any]:
        """The value of each cell. None for one that is empty or wrong."""
        cells = {line: self._checked(c, column.header, line) for line, c in column.cells.items()}
        column = column._replace(cells=cells)
        if key.path == ("measure", "tolerance"):
            return self._tolerances(column)
        if key.path == ("share",):
            return self._fractions(column, key.scale)
        if key.path == ("spot",):
            return [spot_from_cell(c) if cell_text(c) else None for c in column.cells.values()]
        if key.path == ("changed",):
            return [*map(day_from_cell, column.cells.values())]
        if key.path == ("report", "bit"):
            texts = (from_cell(cell, "string") for cell in column.cells.values())
            return [int(t) if re.fullmatch("[0-9]{1,9}", t) else t or None for t in texts]
        if key.type not in NUMBERS:
            return [from_cell(c, key.type) if cell_text(c) else None for c in column.cells.values()]
        values = [value and _times(value, key.scale) for value in self._numbers(column)]
        return [int(v) if v and key.type == "integer" and v.is_integer() else v for v in values]

    def _numbers(self, column: _Column) -> list[float | None]:
        table = Table(self.sheet.source, {"": [*map(plain_number, column.cells.values())]})
        table.lines.extend(column.cells)
        table.parts.append(TablePart(self.sheet, 0, 0, {"": column.header}, []))
        parsed = numbers(table, "")
        for row, problem in parsed.problems.items():
            self._refuse(table.lines[row], problem)
        return parsed.values

    def _fractions(self, column: _Column, scale: float = 1) -> list[float | None]:
        """Each cell's number, where a typed 5% is 0.05."""
        bare = {
            line: _SIGNS.sub("", text_of(cell)) if isinstance(cell, str) else cell
            for line, cell in column.cells.items()
        }
        pairs = zip(self._numbers(column._replace(cells=bare)), column.cells.values(), strict=True)
        fractions = []
        for value, cell in pairs:
            percent = 0.01 if isinstance(cell, str) else 1  # a spreadsheet holds 0.05 for 5%
            fractions.append(value and _times(value, percent if _has_percent_sign(cell) else scale))
        return fractions

    def _tolerances(self, column: _Column) -> list[Any]:
        """Each cell's number or percentage."""
        values: list[Any] = []
        for cell, value in zip(column.cells.values(), self._fractions(column), strict=True):
            if re.fullmatch(PERCENTAGE, text_of(cell)):
                values.append(text_of(cell))
            elif value is not None and _has_percent_sign(cell):
                values.append(_percent_text(value))
            else:
                values.append(value)
        return values

    def _take_units(self, kind: str, rows: list[NumberedRow]) -> dict[int, str]:
        """Remove the row under the header if it holds units. Gives those of numbers, by column."""
        if len(rows) < 2:
            return {}
        units = {}
        for at, (header, cell) in enumerate(zip(rows[0][1], rows[1][1], strict=False)):
            key, text = key_for(kind, text_of(header)), cell_text(cell)
            if key and text.strip("-–—"):
                if key.type in NUMBERS and not re.fullmatch(r"[\d\s.,e+-]+%?", text):
                    units[at] = text
                elif not is_unit(text):
                    return {}
        dashes = not "".join(map(cell_text, rows[1][1])).strip("-–—")
        if not (dashes or any(map(is_unit, units.values()))):
            return {}
        self.messages.remarks += aside_remarks([rows.pop(1)], self._place)
        return units

    def _in_unit(self, key: CatalogKey, header: str, unit: str, line: int) -> CatalogKey:
        scaled = in_unit(key, unit, header)
        if not scaled or (split_unit(header)[1] and scaled.scale != key.scale):
            words = {"header": shortened(header), "unit": shortened(unit)}
            message = _(
                '"{header}" cannot be read in "{unit}". Convert its numbers, and remove that unit.',
                **words,
            )
            self._refuse(line, message)
        return scaled or key

    def entries(self, kind: str) -> list[SheetRow]:
        """The entries of a table that has a row for each."""

        def match(header: str) -> dict[str, int]:
            key = key_for(kind, text_of(header))
            return {".".join(key.path): 0} if key else {}

        top = find_header(self.rows[:HEAD_ROWS], match, most_rows=1).line
        rows = [row for row in self.rows if row[0] >= top]
        units = self._take_units(kind, rows)
        data = dict(self._body(rows, notes=kind not in ("instrument", "mode", "assembly")))
        entries = [SheetRow().at(self._place(line)) for line in data]
        for at, (first, *cells) in enumerate(zip_longest(rows[0][1], *data.values(), fillvalue="")):
            column = _Column(text_of(first), at, dict(zip(data, cells, strict=True)))
            if not column.header:
                for line in (line for line, cell in column.cells.items() if cell_text(cell)):
                    self._refuse(line, too_many_cells())
            elif key := self._key(kind, column.header, top):
                key = self._in_unit(key, column.header, units[at], top) if at in units else key
                for entry, value in zip(entries, self._values(key, column), strict=True):
                    entry.put(key, value)
        order = [key.path[0] for key in keys_of(kind)]
        for entry in entries:  # so that the TOML reads alike, whatever the order of the columns
            for name in sorted(entry, key=order.index):
                entry[name] = entry.pop(name)
        return [*filter(None, entries)]

    def own_keys(self) -> SheetRow:
        """The catalog's own keys: a row for each, with its value beside it."""
        own = SheetRow()
        for line, row in self.rows:
            name, *cells = filter(cell_text, row)
            if not cells or folded(name) in ("key", "ключ"):
                continue
            if key := self._key("catalog", text_of(name), line):
                if len(cells) > 1:
                    self._refuse(line, too_many_cells())
                own.put(key, *self._values(key, _Column(text_of(name), 1, {line: cells[0]})))
        return own

    def matrix(self, known: RowsByKind) -> RowsByKind:
        """The subsystems that a matrix names, and the checks with what each `detects`."""
        rows = _trimmed_matrix(self.rows)
        top, (corner, *names) = rows[0][0], map(text_of, rows[0][1])
        for cell in rows[0][1][1:]:
            self._checked(cell, corner, top)
        where, down = self._place(top), []
        across = {at: SheetRow(id=name).at(where) for at, name in enumerate(names) if name}
        by_check = _rows_are_checks(where, rows, known)
        pairs = []
        for line, (name, *cells) in self._body(rows, notes=True):
            self._checked(name, corner, line)
            down.append(entry := SheetRow(id=text_of(name)).at(self._place(line)))
            for at, text in enumerate(map(cell_text, cells)):
                if at in across and not self._checked(text, names[at], line):
                    continue
                if (mark := _mark(text)) is None or (text and at not in across):
                    text = shortened(text, 30)
                    self._refuse(line, _('"{text}" is not a 0 or a 1 under a header.', text=text))
                elif mark:
                    pairs.append((entry, across[at]) if by_check else (across[at], entry))
        checks, subsystems = (down, [*across.values()]) if by_check else ([*across.values()], down)
        for check in checks:
            check["detects"] = []
        for check, subsystem in pairs:
            check["detects"].append(subsystem["id"])
        return {"subsystem": subsystems, "check": checks}


# A matrix alone says nothing of rates and times, and a catalog cannot do without them.
PLACEHOLDERS = {"subsystem": {"failure_rate": 1, "repair_minutes": 10}, "check": {"minutes": 1}}
_MARK = re.compile(r"(1(?:[.,]0*)?(?:e[+-]?0+)?|[xх+]|true)|0(?:[.,]0*)?(?:e[+-]?0+)?|-|false|")
_CORNERS = {
    "subsystem": (
        "subsystem",
        "fault",
        "failure",
        "підсистем",
        "несправн",
        "відмов",
        "подсистем",
        "неисправн",
        "отказ",
    ),
    "check": ("check", "test", "перевір", "тест", "провер"),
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


def _spelt_as(name: str, ids: Collection[str]) -> str:
    """The one id that differs from a name only in letter case or spacing; else the name."""
    if name in ids:
        return name
    alike = [known for known in ids if simple(known) == simple(name)]
    return alike[0] if len(alike) == 1 else name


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
        known = {str(entry.get("id")): entry for entry in tables[kind] if OWNER not in entry}
        for entry in entries:
            entry["id"] = _spelt_as(entry["id"], known)
            if (twin := known.pop(entry["id"], None)) is None:
                messages.unknown(entry, kind, entry["id"], known)
            elif kind == "check" and twin.keys() & {"at", "detects"}:
                message = _(
                    "The matrix says what this check detects too. Keep only one of the two."
                )
                messages.problems.append(f"{twin.place}: {message}")
            else:
                twin.update(entry)


_ORDER = (
    "instrument",
    "setup",
    "mode",
    "symptom",
    "subsystem",
    "fault",
    "check",
    "use",
    "exception",
)
_TELLING_KEYS = {"subsystem": "repair_minutes", "check": "minutes", "part": "part"}
_ASSEMBLY_HEADERS: dict[str, Callable[[set[str]], object]] = {
    "assembly": lambda keys: keys == {"id", "name"},
    "use": lambda keys: "id" in keys and keys & {"assembly", "file"},
    "exception": lambda keys: len(keys) > 1 and keys.intersection(OWN_KINDS),
}
_FAULT_KEYS = {"share", "loads", "destroys", "shows"}


def _holds_faults(rows: Sequence[NumberedRow], named: bool) -> bool:
    """Whether a sheet has the headers of faults. A matrix may be called "faults" too."""
    for _line, row in rows[:HEAD_ROWS]:
        keys = {key.path[0] for cell in row[:100] if (key := key_for("fault", text_of(cell)))}
        if keys >= {"id", "subsystem", "share"} or (named and keys & _FAULT_KEYS):
            return True
    return False


def _keys_in(kind: str, row: Sequence[Cell]) -> set[str]:
    """The keys that a row names, if it is a header. An empty one stands for any other text."""
    keys = (key_for(kind, text_of(cell)) for cell in row[:100] if cell_text(cell))
    return {key.path[0] if key else "" for key in keys}


def _kind(sheet: Sheet, rows: Sequence[NumberedRow]) -> str | None:
    """What a sheet holds. Its whole name tells, or else its headers, or a word of its name."""
    name = folded(sheet.name or Path(sheet.source).stem)
    kinds = {kind: {*names} for kind, names in SHEETS.items()}
    if not _holds_faults(rows, named=bool(kinds["fault"] & {*name.split()})):
        del kinds["fault"]
    # Designers' own sheets have these names too, so the headers must agree.
    for newer, needed in _ASSEMBLY_HEADERS.items():
        if name in kinds.pop(newer) and any(
            needed(_keys_in(newer, row)) for _line, row in rows[:HEAD_ROWS]
        ):
            return newer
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


def _join_parts(tables: RowsByKind, messages: _Messages) -> None:
    by_owner: dict[str | None, dict[str, SheetRow]] = defaultdict(dict)
    for entry in tables.get("subsystem", ()):
        by_owner[entry.get(OWNER)][str(entry.get("id"))] = entry
    for part in tables.pop("part", ()):
        known = by_owner[part.pop(OWNER, None)]
        if (name := _spelt_as(part.pop("subsystem", ""), known)) in known:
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


def _match_references(tables: RowsByKind) -> None:
    """Spell each id in a cell as its own row does. Instruments need no rows of their own."""
    if "instrument" not in tables:
        used = (name for check in tables.get("check", ()) for name in check.get("instruments", ()))
        spellings: dict[str, str] = {}
        for name in used:
            spellings.setdefault(simple(name), name)
        tables["instrument"] = [SheetRow(id=name) for name in spellings.values()]
    connected = {name for use in tables.get("use", ()) for name in use.get("connect", ())}
    for kind, keys in REFERENCES.items():
        for key, target in keys.items():
            ids = {str(entry.get("id")) for entry in tables.get(target, ())} | connected
            spelt = cache(partial(_spelt_as, ids=ids))
            for entry in (entry for entry in tables.get(kind, ()) if key in entry):
                names = entry[key]
                entry[key] = [*map(spelt, names)] if isinstance(names, list) else spelt(names)


def _mistakes(document: SheetRow) -> Iterator[str]:
    for path, message in checked(document, document.place).mistakes:
        entry: Any = document
        while (
            len(path) > 1
            and isinstance(path[1], int)
            and isinstance(entry[path[0]][path[1]], SheetRow)
        ):
            entry, path = entry[path[0]][path[1]], path[2:]
        yield ": ".join(filter(None, [entry.place, ".".join(map(str, path)), message]))


def _nest(tables: RowsByKind, document: SheetRow, messages: _Messages) -> None:
    """Put each entry into the catalog, or into the assembly that its row names."""
    assemblies = {str(row.get("id")): row for row in tables.get("assembly", ())}
    for kind in _ORDER:
        for entry in tables.get(kind, ()):
            holder = document
            if name := entry.pop(OWNER, None):
                holder = assemblies.setdefault(name, SheetRow(id=name).at(entry.place))
            holder.setdefault(kind, []).append(entry)
    uses = tables.get("use", ())
    used = {
        Use.model_construct(file=u.get("file"), assembly=u.get("assembly")).target for u in uses
    }
    for name, assembly in assemblies.items():
        if name not in used:
            words = {"place": assembly.place, "name": shortened(name)}
            messages.remarks.append(_('{place}: no use names the assembly "{name}".', **words))
    if assemblies:
        document["assembly"] = [*assemblies.values()]


def _blind_checks(catalog: Catalog, document: SheetRow) -> Iterator[str]:
    """A remark on each check that nothing fails. Format 2 allows it, but it may be a slip."""
    shown = {name for fault in catalog.faults for name in fault.shows}
    for at, check in enumerate(catalog.checks):
        if check.at is None and check.detects is None and check.id not in shown:
            origin = catalog.origins.of("check", check.id)
            entry: Any = document
            for key in origin.place if origin else ("check", at):
                entry = entry[key]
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
        refuse_longer(sheet.source, sheet.size, MAX_ROWS)
        rows = [row for row in sheet.rows() if any(map(cell_text, row[1]))]
        kind = _kind(sheet, rows) if rows and not sheet.hidden else None
        reader = _SheetReader(sheet, rows, messages)
        if kind == "catalog":
            document.update(reader.own_keys())
        elif kind == "matrix":
            matrices.append(reader)
        elif kind:
            tables.setdefault(kind, []).extend(reader.entries(kind))
        elif rows or not sheet.name:
            names = ", ".join(names[0] for names in SHEETS.values())
            words = {"name": sheet.name or sheet.source, "names": names}
            remark = _(
                '"{name}" is not read. To be read, it must be shown and named: {names}.', **words
            )
            if folded(sheet.name or Path(sheet.source).stem) in SHEETS["fault"]:
                remark += " " + _("A table of faults needs the headers id, subsystem and share.")
            (messages.remarks if sheet.name else messages.problems).append(remark)
    for reader in matrices:
        _join_matrix(tables, reader.matrix(tables), messages)
    _join_parts(tables, messages)
    _match_shown_checks(tables)
    _match_references(tables)
    return tables


def read_workbook(
    paths: Sequence[Path], name: str, *, renamed: bool = False, encoding: str | None = None
) -> tuple[Catalog, list[str]]:
    """The catalog, and remarks. `name` is its id if the tables give none, or if it is `renamed`."""
    messages = _Messages()
    document = SheetRow(format=1, id=name).at(", ".join(path.name for path in paths))
    files = (f for path in paths for f in (sorted(path.glob("*.csv")) if path.is_dir() else [path]))
    sheets = (sheet for file in files for sheet in read_sheets(file, encoding))
    tables = _read_tables(sheets, document, messages)
    document |= {"id": name} if renamed else {}
    _nest(tables, document, messages)
    if document["format"] == 1 and needs_format_2(document):
        document["format"] = 2
    # A cell that could not be read would be reported a second time, as a missing key.
    if problems := messages.problems or list(_mistakes(document)):
        title = mistakes_title(document.place, len(problems))
        raise FieldkitError("\n  ".join([title, *problems[:MOST_LISTED]]))
    catalog = parse_catalog(document_text(document), document.place)
    if 0 < max(catalog.rates.values()) < 1e-3:
        messages.remarks.append(
            _('Rates are read per 10^6 h. If they are per hour, add "(per hour)" to the header.')
        )
    messages.remarks += _blind_checks(catalog, document)
    folder = paths[0] if paths[0].is_dir() else paths[0].parent
    return catalog.with_pictures(PictureFolder(folder.absolute())), messages.remarks
