"""The layout of a table of cases: what each header means, and which rows are data.

Check ids are headers here, and they may differ only in letter case or punctuation. So the columns
are matched by `Names`, and not by the looser rules of `tables.read_table`.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import MEGABYTE, read_limited
from fieldkit.i18n import _
from fieldkit.importers.names import Names, in_every_language, names_of
from fieldkit.tables import Cell, Sheet, Table, cell_text, folded, read_sheets
from fieldkit.tables.headers import is_note, is_summary_row
from fieldkit.tables.sheet import HEAD_ROWS, Line
from fieldkit.tables.table import Part, line_place
from fieldkit.text import shortened

MAX_CASES = 100_000
MAX_COLUMNS = 2_000
MAX_BYTES = 50 * MEGABYTE
SHOWN_ASIDES = 5

# The columns that are no checks, and the other headers that each may have.
FIELDS = {
    "subsystem": ("підсистема", "module", "модуль"),
    "fault": ("несправність",),
    "weight": ("вага",),
    "also_failed": (),
    "cleared": (),
    "symptoms": ("symptom", "ознаки"),
    "solved": (),
    "case_id": (),
}
CHECK, FIELD = "check:", "case:"
"""A check's column has the key `check:ID`. In a header, either prefix settles an ambiguity."""

_QUALIFIED = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\]|,(.*))", re.DOTALL)
_NO_CHECK = re.compile(
    r"\b(?:notes?|comments?|remarks?|description|serial|s n|sn|unit|id|no|number|index|row|unnamed|"
    r"case|job|date|time|timestamp|hours|technician|operator|source|примітк[аи]|коментар|опис|"
    r"серійний|заводський|номер|виріб|дата|час|напрацювання|технік|джерело)\b"
)
_READING = re.compile(r"[+-]?[.,]?[0-9][0-9.,e+-]* ?\w{0,4}|pass|fail|low|high|ol|(?:не )?норма")


class Headers:
    """The headers that a table of one catalog's cases may have."""

    def __init__(self, catalog: Catalog) -> None:
        self.known = [*FIELDS, *catalog.check]
        ids = [(prefix + key, key) for key in FIELDS for prefix in ("", FIELD)]
        ids += [(prefix + name, CHECK + name) for name in catalog.check for prefix in ("", CHECK)]
        titles = [(title, key) for key, others in FIELDS.items() for title in others]
        titles += [(t, CHECK + c.id) for c in catalog.checks for t in in_every_language(c.name)]
        self._names = Names(ids, titles)

    def read(self, header: str) -> tuple[list[str], str]:
        """The keys that a header may stand for, and the unit that follows it, as in "rail (mV)"."""
        if header.startswith("#") and header not in self.known:
            return [], ""
        keys, unit = self._names.matches(header), ""
        if not keys and (match := _QUALIFIED.fullmatch(shortened(header, 300))):
            keys, unit = self._names.matches(match[1]), match[match.lastindex or 0].strip()
        return ["subsystem"] if "subsystem" in keys else keys, unit

    def write(self, key: str) -> str:
        """The plainest header that reads back as this key."""
        plain = key.removeprefix(CHECK)
        if self.read(plain)[0] == [key]:
            return plain
        return FIELD + key if key in FIELDS else key


class CaseTable(Table):
    """Its columns are keyed by the names in `FIELDS`, and by `check:ID`."""

    def __init__(self, source: str, catalog: Catalog) -> None:
        super().__init__(source)
        self.units: dict[tuple[str, str], str] = {}
        """By sheet and key, the unit that the header gives to bare numbers."""
        self.warnings: list[str] = []
        """What was left out."""
        self._headers, self._subsystems = Headers(catalog), names_of(catalog.subsystem)

    def header_of(self, sheet: Sheet) -> Line | None:
        """Among the first rows, the one that names `subsystem` and the most other columns."""
        best, most = None, 0
        for line, cells in islice(sheet.rows(), HEAD_ROWS):
            texts = [*filter(None, map(cell_text, cells))]
            if len(texts) > MAX_COLUMNS:
                words = {"source": self.source, "most": MAX_COLUMNS}
                raise FieldkitError(
                    _(
                        "{source} has more than the limit of {most} columns. "
                        "Check that it is the right file.",
                        **words,
                    )
                )
            keys = {key for text in texts for key in self._headers.read(text)[0]}
            if "subsystem" in keys and len(keys) > most:
                best, most = (line, cells), len(keys)
            elif most > 1:
                break
        return best

    def add_sheet(self, sheet: Sheet, header: Line) -> None:
        names = [" ".join(cell_text(cell).split()) for cell in header[1]]
        where = f"{self.source}, {line_place(sheet, header[0])}"
        places = self._places(sheet, names, where)
        headers = {key: names[place] for key, place in places.items()}
        self.parts.append(Part(sheet, len(self), header[0], headers, []))
        rows = [*self._data_rows(sheet, header, places)]
        for place, name in enumerate(names):
            if place not in places.values():
                self._leave_out(name, [cell_text(cells[place]) for _line, cells in rows], where)
        if not any(key.startswith(CHECK) for key in places):
            checks = shortened(", ".join(self._headers.known[len(FIELDS) :]), 200)
            message = _("No column is headed with a check. The checks are: {names}.", names=checks)
            raise FieldkitError(f"{where}: {message}")
        for key in dict.fromkeys([*self.columns, *places]):
            column = self.columns.setdefault(key, [""] * len(self))
            column += (cells[places[key]] if key in places else "" for _line, cells in rows)
        for line, cells in rows:
            if any(map(cell_text, cells[len(names) :])):
                self.problems[len(self)] = _(
                    "It has more cells than the header. Quote any cell that holds the separator."
                )
            self.lines.append(line)
        self.sample += (c for _line, cells in rows[:200] for c in cells if isinstance(c, str))

    def _places(self, sheet: Sheet, names: Sequence[str], where: str) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, name in enumerate(names):
            keys, unit = self._headers.read(name)
            if len(keys) > 1:
                choices = ", ".join(f'"{self._headers.write(key)}"' for key in keys)
                words = {"text": shortened(name), "names": choices}
                message = _('"{text}" could mean several things. Write one of: {names}.', **words)
                raise FieldkitError(f"{where}: {message}")
            for key in keys:
                if key in places:
                    words = {"one": shortened(names[places[key]]), "other": shortened(name)}
                    message = _(
                        '"{one}" and "{other}" head the same column. Keep one, or write check:ID '
                        "for a check that is spelt like another header.",
                        **words,
                    )
                    raise FieldkitError(f"{where}: {message}")
                places[key], self.units[sheet.name, key] = place, unit
        return places

    def _data_rows(self, sheet: Sheet, header: Line, places: dict[str, int]) -> Iterator[Line]:
        """The rows under the header, less units, notes, totals and repeated headers."""
        count, asides = 0, []
        for line, cells in sheet.rows():
            if line <= header[0] or not any(map(cell_text, cells)):
                continue
            cells = cells + [""] * (len(header[1]) - len(cells))
            texts = {key: text for key, at in places.items() if (text := cell_text(cells[at]))}
            if not count and _are_units(texts):
                for key, text in texts.items():
                    self.units[sheet.name, key] = text.strip("()[] -—")
            elif cells == header[1] or not self._is_data(texts, cells):
                asides.append((line, cells))
            elif len(self) + (count := count + 1) > MAX_CASES:
                words = {"source": self.source, "most": MAX_CASES}
                raise FieldkitError(
                    _("{source} has more than the limit of {most} cases. Split it.", **words)
                )
            else:
                yield line, cells
        for line, cells in asides[:SHOWN_ASIDES]:
            text = shortened(" ".join(filter(None, map(cell_text, cells))), 40)
            place = line_place(sheet, line)
            self.warnings.append(_('Not data: {place}, "{text}".', place=place, text=text))
        if len(asides) > SHOWN_ASIDES:
            self.warnings.append(_("Rows that are not data, in all: {count}.", count=len(asides)))

    def _is_data(self, texts: dict[str, str], cells: list[Cell]) -> bool:
        if "subsystem" in texts and self._subsystems.matches(texts["subsystem"]):
            return True  # even if it is called "sum" or "source"
        if not texts or is_summary_row(cells):
            return False
        first = cell_text(cells[0]).lower()
        return not first or bool(_READING.fullmatch(first)) or not is_note(cells)

    def _leave_out(self, name: str, texts: list[str], where: str) -> None:
        """Pass over a column that is plainly no check, and refuse one that may be misspelt."""
        texts, known = [text.lower() for text in texts if text], self._headers.known
        if name and not name.startswith("#") and not _NO_CHECK.fullmatch(folded(name)):
            near = get_close_matches(shortened(name).lower(), [*map(str.lower, known)], 1, 0.8)
            readings = 2 * sum(bool(_READING.fullmatch(text)) for text in texts) > len(texts)
            if near or (readings and not _NO_CHECK.search(folded(name))):
                message = _(
                    'There is no check "{name}". {hint}\n'
                    "To leave a column out, put # before its header.",
                    name=shortened(name),
                    hint=suggestion(name, known),
                )
                raise FieldkitError(f"{where}: {message}")
        if name:
            warning = _('The column "{name}" is no check, and is left out.', name=shortened(name))
            self.warnings.append(warning)
        elif texts:
            self.warnings.append(_("A column with no header is left out."))


def _are_units(texts: dict[str, str]) -> bool:
    """Whether a row holds units under the checks, such as mV or (V), and nothing else."""
    unit = (
        r"[(\[].*[)\]]|[-—]+|%|°C|[pnuµμmkMG]?(?:V|A|Ω|ohms?|F|Hz|s|W)|(?:м|мк|к|М)?(?:В|А|Ом|Гц)"
    )
    named = re.search(r"^\w", texts.get("subsystem", ""))
    return bool(texts) and not named and all(re.fullmatch(unit, text) for text in texts.values())


def read_case_table(
    catalog: Catalog, path: Path, sheets: Collection[str] = (), encoding: str | None = None
) -> CaseTable:
    """One table from the named `sheets`, or from all the visible ones that have the headers."""
    read_limited(path, MAX_BYTES)
    table, found = CaseTable(str(path), catalog), read_sheets(path, encoding)
    titles, wanted = [sheet.name for sheet in found if sheet.name], [*map(folded, sheets)]
    for name in (name for name in sheets if folded(name) not in map(folded, titles)):
        words = {"source": path, "name": name, "hint": suggestion(name, titles)}
        raise FieldkitError(_('{source} has no sheet "{name}". {hint}', **words))
    for sheet in found:
        if sheets and folded(sheet.name) not in wanted:
            continue
        if sheet.hidden and not sheets:
            warning = _('Sheet "{sheet}" is hidden, and is passed over.', sheet=sheet.name)
            table.warnings.append(warning)
        elif header := table.header_of(sheet):
            table.add_sheet(sheet, header)
        else:
            warning = _('Sheet "{sheet}" lacks the headers, and is passed over.', sheet=sheet.name)
            table.warnings.append(warning)
    if not table.parts:
        raise FieldkitError(
            _(
                '{source} has no column headed "subsystem". A table of cases needs that column, '
                "and a column for each check that was made.",
                source=path,
            )
        )
    return table
