"""The layout of a table of cases: what each header means, and which rows are data.

Check ids are headers here, and they may differ only in letter case or punctuation. So the columns
are matched by `Names`, which is stricter than `layout.header_matcher`.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import MEGABYTE, read_limited
from fieldkit.i18n import _
from fieldkit.importers.names import Names, in_every_language, names_of
from fieldkit.tables import Cell, Sheet, Table, cell_text, filled_texts, folded, layout, read_sheets
from fieldkit.tables.drift import refuse_drift
from fieldkit.tables.table import NumberedRow, TableHeader, in_blocks
from fieldkit.text import listed, shortened

MAX_CASES = 100_000
MAX_COLUMNS = 2_000
MAX_BYTES = 50 * MEGABYTE

# The columns that are no checks, and the other headers that each may have.
FIELDS = {
    "subsystem": ("підсистема", "module", "модуль", "подсистема"),
    "fault": ("несправність", "неисправность"),
    "weight": ("вага", "вес"),
    "also_failed": (),
    "cleared": (),
    "symptoms": ("symptom", "ознаки", "признаки", "симптомы"),
    "solved": (),
    "case_id": (),
}
CHECK, FIELD = "check:", "case:"
"""A check's column has the key `check:ID`. In a header, either prefix settles an ambiguity."""

_ID_LISTS = ("subsystem", "also_failed", "cleared")
_QUALIFIED = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\]|,(.*))", re.DOTALL)
_NO_CHECK = re.compile(
    r"\b(?:notes?|comments?|remarks?|description|serial|s n|sn|unit|id|no|number|index|row|unnamed|"
    r"case|job|date|time|timestamp|hours|technician|operator|source|примітк[аи]|коментар|опис|"
    r"серійний|заводський|номер|виріб|дата|час|напрацювання|технік|джерело|примечани[ея]|"
    r"комментарий|описание|серийный|заводской|изделие|время|наработка|техник|источник)\b"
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
        titles += [(old, CHECK + now) for old, now in catalog.renamed_checks.items()]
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
        self._catalog, self._headers = catalog, Headers(catalog)
        self._subsystems = names_of(catalog.subsystem)
        gone = [name for name in catalog.heirs if name not in catalog.subsystem]
        self._earlier_ids = Names((name, name) for name in gone)

    def header_of(self, sheet: Sheet) -> TableHeader:
        return layout.find_header(
            layout.head_rows(sheet, MAX_COLUMNS),
            lambda text: dict.fromkeys(self._headers.read(text)[0], 0),
            ["subsystem"],
            most_rows=1,
            enough=2,
        )

    def add_cases(self, sheet: Sheet, header: TableHeader) -> None:
        where = f"{self.source}, {sheet.place(header.line)}"
        places = self._places(sheet, header.names, where)
        rows = [*self._data_rows(sheet, header, places)]
        for place, name in enumerate(header.names):
            if place not in places.values():
                self._leave_out(name, filled_texts(cells[place] for _line, cells in rows), where)
        if not any(key.startswith(CHECK) for key in places):
            checks = listed(self._catalog.check)
            message = _("No column is headed with a check. The checks are: {names}.", names=checks)
            raise FieldkitError(f"{where}: {message}")
        if self._catalog.heirs:
            rows = [row for row in rows if self._follow_was(sheet, row, places)]
        self.add_sheet(sheet, header, in_blocks(iter(rows)))

    def _places(self, sheet: Sheet, names: Sequence[str], where: str) -> dict[str, int]:
        """Each key's column. A header that is ambiguous, or given twice, is refused."""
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

    def _data_rows(
        self, sheet: Sheet, header: TableHeader, places: dict[str, int]
    ) -> Iterator[NumberedRow]:
        """The rows under the header, less units, notes, totals and repeated headers."""
        count, asides = 0, []
        for line, cells in sheet.rows():
            if line <= header.line or not any(map(cell_text, cells)):
                continue
            cells = cells + [""] * (len(header.names) - len(cells))
            texts = {key: text for key, at in places.items() if (text := cell_text(cells[at]))}
            unnamed = texts and not re.match(r"\w", texts.get("subsystem", ""))
            if not count and unnamed and layout.is_units_row(texts.values(), of_readings=True):
                for key, text in texts.items():
                    self.units[sheet.name, key] = text.strip("()[] -—")
            elif layout.repeats_header(cells, header) or not self._is_data(texts, cells):
                asides.append((line, cells))
            elif len(self) + (count := count + 1) > MAX_CASES:
                words = {"source": self.source, "most": MAX_CASES}
                raise FieldkitError(
                    _("{source} has more than the limit of {most} cases. Split it.", **words)
                )
            else:
                yield line, cells
        self.warnings += layout.aside_remarks(asides, sheet.place)

    def _is_data(self, texts: dict[str, str], cells: list[Cell]) -> bool:
        name = texts.get("subsystem")
        if name and (self._subsystems.matches(name) or self._earlier_ids.matches(name)):
            return True  # even if it is called "sum" or "source"
        if not texts or layout.is_total(cells):
            return False
        first = cell_text(cells[0]).lower()
        return not first or bool(_READING.fullmatch(first)) or not layout.is_note(cells)

    def _heirs(self, name: str) -> Sequence[str]:
        """The subsystems that took the place of an earlier id. Empty for any other name."""
        earlier = self._earlier_ids.matches(name)
        if len(earlier) != 1 or (name != earlier[0] and self._subsystems.matches(name)):
            return ()
        return self._catalog.heirs[earlier[0]]

    def _follow_was(self, sheet: Sheet, row: NumberedRow, places: dict[str, int]) -> bool:
        """Put today's ids in place of a row's earlier ones. False if the row must be left out."""
        line, cells = row
        lists = {key: self._listed(cells[places[key]]) for key in _ID_LISTS if key in places}
        if not any(self._heirs(name) for names in lists.values() for name in names):
            return True
        cleared, failed = lists.pop("cleared", []), set[str]()
        for key, names in lists.items():
            current: list[str] = []
            for name in names:
                if len(heirs := self._heirs(name)) > 1:
                    warning = _(
                        'Left out: {place}, because "{name}" was split. To keep this case, write '
                        "one of: {names}.",
                        place=sheet.place(line),
                        name=shortened(name),
                        names=", ".join(heirs),
                    )
                    self.warnings.append(warning)
                    return False
                current += heirs or [name]
                failed.update(heirs or self._subsystems.matches(name))
            cells[places[key]] = "; ".join(current)
        if cleared:
            good = (heir for name in cleared for heir in self._cleared_by(name))
            cells[places["cleared"]] = "; ".join(name for name in good if name not in failed)
        return True

    def _listed(self, cell: Cell) -> list[str]:
        text = cell_text(cell)
        return [text] if self._heirs(text) else re.split(" *; *" if ";" in text else " *, *", text)

    def _cleared_by(self, name: str) -> list[str]:
        """What a cleared name shows to be good. A merged subsystem may fail in its other piece."""
        if heirs := self._heirs(name):
            return [heir for heir in heirs if len(self._catalog.subsystem[heir].was) == 1]
        return [name]

    def _leave_out(self, name: str, texts: list[str], where: str) -> None:
        """Pass over a column that is plainly no check, and refuse one that may be misspelt."""
        texts, known = [*map(str.lower, texts)], self._headers.known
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


def read_case_table(
    catalog: Catalog, path: Path, sheets: Collection[str] = (), encoding: str | None = None
) -> CaseTable:
    """One table from the named `sheets`, or from all the visible ones that have the headers."""
    read_limited(path, MAX_BYTES)
    table = CaseTable(str(path), catalog)
    headed = [(sheet, table.header_of(sheet)) for sheet in read_sheets(path, encoding, sheets)]
    chosen, skipped = [], []
    for sheet, header in headed:
        has_header = "subsystem" in header.positions
        if reason := layout.reason_to_skip(sheet, has_header=has_header, named=bool(sheets)):
            table.warnings.append(reason)
            skipped += [] if sheet.hidden else [(sheet, header)]
        else:
            table.add_cases(sheet, header)
            chosen.append((sheet, header))
    if chosen:
        refuse_drift(skipped, chosen)
    if not table.parts:
        raise FieldkitError(
            _(
                '{source} has no column headed "subsystem". A table of cases needs that column, '
                "and a column for each check that was made.",
                source=path,
            )
        )
    return table
