"""A parts list, from a spreadsheet as its designer left it."""

import math
import re
import unicodedata
from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise, zip_longest
from pathlib import Path

from fieldkit.catalog.fields import LARGEST
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.prediction import Group
from fieldkit.reliability.rates import MILLION
from fieldkit.tables import (
    Cell,
    Parsed,
    Table,
    cell_text,
    filled_texts,
    find_table,
    folded,
    numbers,
    read_sheets,
    read_table,
    refuse_rows,
)
from fieldkit.tables.layout import TotalLabels, is_total
from fieldkit.tables.numbers import plain_number
from fieldkit.tables.reader import refuse_longer
from fieldkit.tables.table import HEAD_ROWS
from fieldkit.text import shortened

UNITS = {"hour": 1.0, "million-hours": 1e-6, "fit": 1e-9}

_HEADERS = {
    "part": "part|parts|part name|component|element|найменування|назва|елемент|елементи|компонент|"
    "деталь|name|наименование|элемент",
    "quantity": "quantity|qty|count|кількість|к-сть|к-ть|кіл-ть|кільк|количество|кол-во",
    "rate": "failure_rate|base failure rate|інтенсивність відмов|base rate|λ0|λb|λi|λ|lambda|"
    "інтенсивність|интенсивность отказов",
    "subsystem": "subsystem|підсистема|module|модуль|assembly|вузол|block|блок",
    "unit": "rate unit|unit|units|одиниця|одиниці|одиниця виміру",
}
# These count only where nothing surer is found: "N" also numbers rows.
_DOUBTFUL = {
    "part": "description|group|група|тип|type|item|designator|reference|позначення",
    "quantity": "pcs|шт|amount|ni|n",
    "rate": "rate|fit|fits|fpmh",
}
# Longer headers, such as "Number of elements, pcs", are known by a word in them.
_WORDS = {
    "rate": r"\brates?\b|інтенсивн|λ|\blambda|\bfits?\b|\bfailures (?:per|1)|^відмов",
    "quantity": r"\b(?:quantity|qty|count|number of|no of)\b|кількість|^number$",
    "part": r"\b(?:parts?|components?|elements?|name)\b|найменування|назва|елемент|компонент",
}
_FACTOR = re.compile(
    r"\bfactors?\b|coefficient|коефіцієнт|^коеф\b|^(?:α|π|alpha|pi )\w{0,3}\b|^[kк]\d?$"
)
_NO_FACTOR = re.compile(r"\b(?:form|power|load) factor|коефіцієнт навантаження")
_PRODUCT = re.compile(r"total|overall|product|сумарн|загальн|добуток|^π ?α")
_DERIVED = re.compile(
    r"total|\bsum|(?<!per )\bgroup|corrected|adjusted|\bwith\b|share|сумарн|загальн|груп[иа]\b|"
    r"урахуванням|частка|\bni? ?[xх]? ?(?:λ|lambda)|λ\w? ?[xх]? ni?\b|σ"
)
_POWER = re.compile(r"(?:10 ?(?:\^|\*\*)?|1[eе])[({ ]?([-+]?)0?([1-9]|1[0-2])(?![0-9])")
_OTHER_TIME = re.compile(r"year|annu|\byr|month|\bday|cycle|\bkm|рік|\bрок|місяц|доб[ау]|цикл|%")
_PLAIN = re.compile(
    r"[\W_]|1|\b(?:per|in|of|h|hrs?|hours?|pcs|на|за|шт|од|год\w*|відмов|failures?)\b"
)


def _is_factor(header: Cell) -> bool:
    text = folded(header)
    return bool(_FACTOR.search(text)) and not (_NO_FACTOR.search(text) or _is_rate(header, True))


def _is_rate(header: Cell, derived_too: bool = False) -> bool:
    """Whether it heads the rate of one part, rather than a product or a sum of such rates."""
    text = folded(header)
    return bool(re.search(_WORDS["rate"], text)) and (derived_too or not _DERIVED.search(text))


def _known_columns(cells: Iterable[Cell]) -> dict[str, list[str]]:
    """The usual headers, followed by whichever of a file's own cells read like them."""
    known = {key: names.split("|") for key, names in _HEADERS.items()}
    for text in dict.fromkeys(map(cell_text, cells)):
        key = next((key for key in _WORDS if re.search(_WORDS[key], folded(text))), None)
        if key and len(text) < 120 and not _is_factor(text) and (key != "rate" or _is_rate(text)):
            known[key].append(text)
    return {key: [*names, *_DOUBTFUL.get(key, key).split("|")] for key, names in known.items()}


def _factor_columns(header: Sequence[Sequence[Cell]]) -> dict[int, str]:
    """By position, the names of the factors in a header, whose upper cells may span several."""
    found, above = {}, ""
    for place, cells in enumerate(zip_longest(*header, fillvalue="")):
        top, *lower = map(cell_text, cells)
        name = next((text for text in reversed([top, *lower]) if folded(text).strip("-—")), "")
        above = top or (above if name else "")
        if name and (_is_factor(name) or _is_factor(f"{above} {name}")):
            found[place] = name
    single = {at: name for at, name in found.items() if not _PRODUCT.search(folded(name))}
    return single or found


def _is_header_cell(cell: Cell) -> bool:
    """Whether a cell may belong to a lower row of the header: a symbol, a unit or a label."""
    text = folded(cell)
    known = map(folded, "|".join([*_HEADERS.values(), *_DOUBTFUL.values()]).split("|"))
    if isinstance(cell, float) or re.fullmatch(r"[\d.,eE+-]*\d", cell_text(cell)):
        return False
    bare = _PLAIN.sub("", text)  # "N, pcs" as "n"
    return (
        not bare
        or not {text, bare}.isdisjoint(known)
        or any(re.search(words, text) for words in _WORDS.values())
        or header_scale(cell) is not None
    )


def header_scale(header: Cell) -> float | None:
    """What turns the rates under a header into rates per hour.

    None if it names no unit, and 0 if it names one that is not in hours.
    """
    text = unicodedata.normalize("NFKC", cell_text(header)).casefold().replace("−", "-")
    text = re.sub(r"\b1((?:[ ,.]?000)+)\b", lambda m: f"10^{m[1].count('0')}", text)
    words = folded(text)
    if _OTHER_TIME.search(text):
        return 0
    if re.search(r"\b(?:fits?|фіт|billion)\b|мільярд|млрд", words):
        return UNITS["fit"]
    if power := _POWER.search(text):
        # "×10⁻⁶ per hour", "λ·10⁶" and "per 10⁶ h" are all written for the same unit.
        return float(f"1e-{power[2]}")
    if re.search(r"million|\bfpmh\b|\bmh(?:rs?)?\b|мільйон|млн", words):
        return UNITS["million-hours"]
    if re.search(r"thousand|\bkh\b|\bтис", words):
        return 1e-3
    return UNITS["hour"] if re.search(r"\b(?:h|hrs?|hours?|hourly|год\w*|ч)\b", words) else None


_NOTES_HEADING = re.compile(r"notes?|remarks?|примітк[аи]")
# How a note begins, and what labels a figure that is not a part's.
_REMARK = re.compile(
    r"(?:notes?|remarks?|sources?|date|prepared|checked|approved|author|rev\w*|end|see|"
    r"приміт\w+|джерело|дата|виконав|перевірив|склав|розробив)\b"
)
_FIGURE = re.compile(
    r"^(?:mtbf|mttf|gamma|γ|α\d?|λ|p t|середн\w+|ймовірність|гамма)\b|"
    r"\b(?:factors?|life)(?: \w{1,5})?$|ресурс|напрацювання|коефіцієнт"
)
_PROSE = re.compile(r"[:=*#]|\.$|(?: \S+){3}|^[\W\d]+$")


class _ListRows:
    """The rows of one sheet, sorted into `heading`, `parts` and `notes`.

    A parts list has more around its data than other tables, and only the figures tell some of it.
    """

    def __init__(self, table: Table) -> None:
        self.table, self.raw = table, dict(table.parts[0].sheet.rows())
        if "rate" in table.columns:
            table.columns["rate"] = [*map(plain_number, table.columns["rate"])]
        self.names = table.texts("part")
        self.quantities, self.rates = numbers(table, "quantity"), numbers(table, "rate")
        rows = range(len(table))
        first = next((row for row in rows if not self._is_heading(row)), len(table))
        self.heading = rows[:first]
        totals = self._labelled_totals()
        self.parts = self._without_totals(rows[first:], totals)
        texts = {line: " ".join(filled_texts(cells)) for line, cells in self.raw.items()}
        end = self._end_of_parts(totals, texts)
        while self.parts and self._is_note(self.parts, end):
            self.parts.pop()
        kept = {table.lines[row] for row in (*self.heading, *self.parts)}
        self.notes = {line: text for line, text in texts.items() if text and line not in kept}

    def _labelled_totals(self) -> set[int]:
        """The lines whose first cell, or whose part's name, labels a total."""
        names: list[list[Cell]] = [[name] for name in self.names]
        rows = [*self.raw.items(), *zip(self.table.lines, names, strict=True)]
        return {line for line, cells in rows if is_total(cells, TotalLabels.PARTS)}

    def _end_of_parts(self, totals: set[int], texts: Mapping[int, str]) -> float:
        """The line of the last total, or of a heading "Notes", if it stands below the last part.

        Amid the parts, what looks like a note may be a damaged part.
        """
        headings = [line for line, text in texts.items() if _NOTES_HEADING.fullmatch(folded(text))]
        sound = (r for r in self.parts[::-1] if not (None in self._figures(r) or self._labelled(r)))
        last_part = next((self.table.lines[row] for row in sound), 0)
        ends = (max(totals, default=0), *headings)
        return min((line for line in ends if line > last_part), default=math.inf)

    def cell(self, key: str, row: int) -> Cell:
        return self.table.columns[key][row] if key in self.table.columns else ""

    def factors(self) -> dict[str, Parsed[float]]:
        """The columns of correction factors, which join the table under their headers."""
        part, lines = self.table.parts[0], self.table.lines
        below = (self.raw[lines[row]] for row in self.heading if not self._numbers_columns(row))
        header = [self.raw[part.header_line], *below]
        found = {}
        for place, name in _factor_columns(header).items():
            key, rows = f"factor {place}", map(self.raw.__getitem__, lines)
            self.table.columns[key] = [row[place] if place < len(row) else "" for row in rows]
            part.headers[key] = name
            found[key] = numbers(self.table, key)
        return found

    def stray(self) -> dict[int, str]:
        """The problem of a bare name right under the last part, which was taken for a note."""
        line = self.table.lines[self.parts[-1]] + 1 if self.parts else 0
        cells = filled_texts(self.raw.get(line, ()))
        if line not in self.notes or len(cells) != 1 or is_total(cells, TotalLabels.PARTS):
            return {}
        words = folded(cells[0])
        if _REMARK.match(words) or _FIGURE.search(words) or _PROSE.search(cells[0]):
            return {}
        self.table.lines.append(line)
        message = _(
            '"{name}" has no quantity. If it is a note, put an empty row above it.',
            name=cells[0][:40],
        )
        return {len(self.table) - 1: message}

    def _numbers_columns(self, row: int) -> bool:
        """Whether it is the "1 2 3 4" that often stands under a header, and looks like a part."""
        places = {str(place) for place in range(1, len(self.raw[self.table.lines[row]]) + 1)}
        cells = [cell_text(self.cell(key, row)) for key in ("part", "quantity", "rate")]
        return (
            {*filter(None, cells)} <= places
            and not "".join(self.names[row + 1 : row + 2]).isdigit()
            and all(cells[:2])
        )

    def _is_heading(self, row: int) -> bool:
        figures = [self.cell("quantity", row), self.cell("rate", row)]
        if not self.names[row] and self._figures(row) == [None, None]:
            return True
        # With no figures, "Chip component" is a part that lost them, though it has a header's word.
        labelled = any(map(cell_text, figures)) and all(map(_is_header_cell, figures))
        return labelled or self._numbers_columns(row)

    def _without_totals(self, rows: Sequence[int], totals: set[int]) -> list[int]:
        """The rows that are no totals. The lines of the others are added to `totals`.

        Only the figures tell "Total amplifier" from "Total pressure sensor".
        """
        parts: list[int] = []
        for row in rows:
            line = self.table.lines[row]
            if folded(self.names[row]).startswith("total ") and any(self._figures(row)):
                last = max((total for total in totals if total < line), default=0)
                group = bisect(parts, last, key=self.table.lines.__getitem__)
                if any(self._adds_up([*parts[start:], row]) for start in (group, 0)):
                    totals.add(line)
            if line not in totals:
                parts.append(row)
        return parts

    def _adds_up(self, rows: Sequence[int]) -> bool:
        """Whether the last row holds the sums of those above, as a totals row does."""
        *above, (quantity, rate) = [
            (self.quantities.values[row] or 0, self.rates.values[row] or 0) for row in rows
        ]
        sums = (0, sum(rate for _n, rate in above), sum(n * rate for n, rate in above))
        return (
            (len(above) > 1 or (quantity > 1 and bool(self.names[rows[-1]])))
            and quantity in (0, sum(n for n, _rate in above))
            and any(math.isclose(rate, total, rel_tol=0.005) for total in sums)
        )

    def _figures(self, row: int) -> list[float | None]:
        return [self.quantities.values[row], self.rates.values[row]]

    def _labelled(self, row: int) -> bool:
        return bool(_FIGURE.search(folded(self.names[row]))) or self.names[row].endswith(":")

    def _is_note(self, rows: Sequence[int], end: float) -> bool:
        row, line = rows[-1], self.table.lines[rows[-1]]
        name, figures = self.names[row], self._figures(row)
        apart = line > end or not any(map(cell_text, self.raw.get(line - 1, ())))
        if not name:
            return figures == [None, None] or self._adds_up(rows) or (apart and None in figures)
        labelled = self._labelled(row)
        if None not in figures:  # a list of factors has numbers where a part would
            return labelled and (figures[0] or 0) % 1 != 0
        sentence = " " in cell_text(self.cell("quantity", row))
        prose = sentence or _REMARK.match(folded(name)) or re.search(r"^\*|: ", name)
        return labelled or line >= end or (figures == [None, None] and bool(apart or prose))


# No part lasts a mere thousand hours on average, so a list of such rates is in another unit.
IMPLAUSIBLE = 1e-3


def _rate_scale(rows: _ListRows, remarks: list[str]) -> float:
    """What turns the rates into rates per hour."""
    if "rate" not in rows.table.columns:
        return 1
    part = rows.table.parts[0]
    header = " ".join(
        [part.headers["rate"], *(cell_text(rows.cell("rate", r)) for r in rows.heading)]
    )
    scale = header_scale(header)
    if scale == 0:
        raise FieldkitError(
            _(
                '{source}: "{header}" is not in operating hours. Convert the rates to failures '
                "per hour, per 10^6 hours or FIT.",
                source=rows.table.source,
                header=shortened(header),
            )
        )
    rates = [rate for row in rows.parts if (rate := rows.rates.values[row])]
    if scale or max(rates, default=0) < IMPLAUSIBLE or "unit" in rows.table.columns:
        return scale or 1
    noted = {header_scale(text): line for line, text in rows.notes.items()}
    if len(units := [unit for unit in noted if unit]) == 1:
        place = part.sheet.place(noted[units[0]])
        remarks.append(_("The unit of the rates is taken from {place}.", place=place))
        return units[0]
    remarks.append(_("The rates are read per hour, and are very high. If wrong, give --rate-unit."))
    return 1


def _refuse_doubtful_column(table: Table) -> None:
    chosen = table.headers.get("rate", "")
    rival = next(filter(_is_rate, table.parts[0].unread), None)
    if chosen in ("", "failure_rate"):
        return
    if rival:
        raise FieldkitError(
            _(
                '{source}: either "{one}" or "{other}" could be the rate of one part. '
                "Say which, with --column rate=HEADER.",
                source=table.source,
                one=chosen,
                other=rival,
            )
        )
    if not _is_rate(chosen) and _is_rate(chosen, derived_too=True):
        message = _(
            '{source}: "{one}" may be the rate of a whole group. If it is that of one part, say '
            "so with --column rate=HEADER.",
            source=table.source,
            one=chosen,
        )
        raise FieldkitError(message)


def _is_split(cells: Sequence[object], rate: float | None) -> bool:
    """Whether a rate such as 1,00E-07 fell apart at its comma, and left only the 1."""
    pairs = (f"{left},{right}" for left, right in pairwise(cells))
    return bool(rate and rate >= 1) and any(
        re.fullmatch(rf"{rate:g},\d+[eE]-\d+", pair) for pair in pairs
    )


MAX_GROUPS = 200_000


@dataclass(frozen=True)
class PartsOptions:
    """What the user says of a file, where the file itself does not."""

    rate_unit: str | None = None
    part_rate: float | None = None
    """Per 10^6 hours, for the parts that state no rate."""
    columns: Mapping[str, str] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    encoding: str | None = None

    @property
    def needed(self) -> tuple[str, ...]:
        return ("part", "quantity") if self.part_rate else ("part", "quantity", "rate")


def read_parts(path: Path, options: PartsOptions) -> tuple[list[Group], list[str]]:
    """The groups of parts, and remarks on whatever was passed over or taken for granted."""
    sheets = read_sheets(path, options.encoding)
    refuse_longer(path, sum(sheet.size for sheet in sheets), MAX_GROUPS)
    heads = (row for sheet in sheets for _line, row in islice(sheet.rows(), HEAD_ROWS))
    # A row that holds a number is no header, whatever its words.
    wordy = (row for row in heads if not any(re.fullmatch(r"[\d.,]+", cell_text(c)) for c in row))
    columns = _known_columns(cell for row in wordy for cell in row)
    columns |= {key: [header] for key, header in options.columns.items()}
    required = [*dict.fromkeys([*options.needed, *options.columns])]
    remedy = _("Correct the header, or name it with --column. With no rates, give --part-rate.")
    found = read_table(
        path, columns, required, sheets=options.sheets, encoding=options.encoding, remedy=remedy
    )
    groups: list[Group] = []
    remarks: list[str] = []
    for part in found.parts:
        table = find_table([part.sheet], columns, required, named=True)
        subsystem = part.sheet.name if len(found.parts) > 1 else ""
        groups += _groups(_ListRows(table), options, subsystem, remarks)
    if not groups:
        raise FieldkitError(_("{source} lists no parts below its header.", source=path))
    return groups, remarks


def _problems(
    rows: _ListRows, row: int, factors: Mapping[str, Parsed[float]], needed: Sequence[str]
) -> Iterator[str]:
    """What is wrong with a part's row, the most telling first."""
    table, figures = rows.table, {"quantity": rows.quantities, "rate": rows.rates, **factors}
    for problems in (table.problems, *(column.problems for column in figures.values())):
        if row in problems:
            yield problems[row]
    for key, column in figures.items():
        value, header = column.values[row], table.headers.get(key)
        if value is None and key in needed:
            yield _('"{header}" is empty.', header=header)
        elif value is not None and (not 0 <= value <= LARGEST or (key in factors and not value)):
            yield _('"{header}" cannot be {value:g}.', header=header, value=value)
    if not rows.names[row]:
        yield _('"{header}" is empty.', header=table.headers["part"])
    cells = rows.raw[table.lines[row]]
    if table.parts[0].sheet.separator == "," and _is_split(cells, rows.rates.values[row]):
        yield _("A decimal comma splits the rate in two. Put quotes round it.")


def _groups(
    rows: _ListRows, options: PartsOptions, sheet_name: str, remarks: list[str]
) -> Iterator[Group]:
    table, part = rows.table, rows.table.parts[0]
    if "rate" not in options.columns:
        _refuse_doubtful_column(table)
    scale = UNITS[options.rate_unit] if options.rate_unit else _rate_scale(rows, remarks)
    factors = rows.factors()
    first = {row: next(_problems(rows, row, factors, options.needed), "") for row in rows.parts}
    problems = {row: problem for row, problem in first.items() if problem} | rows.stray()
    remedy = _("Give each part a name, a quantity and a rate, or delete its row.")
    refuse_rows(table, problems, remedy)
    for row in rows.parts:
        rate, unit = rows.rates.values[row], header_scale(rows.cell("unit", row)) or scale
        own = ((table.headers[key], column.values[row]) for key, column in factors.items())
        yield Group(
            rows.names[row],
            rows.quantities.values[row] or 0,
            (options.part_rate or 0) / MILLION if rate is None else rate * unit,
            tuple((name, value) for name, value in own if value),
            cell_text(rows.cell("subsystem", row)) or sheet_name,
        )
    if factors:
        names = ", ".join(f'"{table.headers[key]}"' for key in factors)
        remarks.append(_("Each row is multiplied by its factors: {names}.", names=names))
    for line, text in rows.notes.items():
        if line > part.header_line:
            words = {"place": part.sheet.place(line), "text": shortened(text, 40)}
            remarks.append(_('Not a part: {place}, "{text}".', **words))
