"""Where a table's header is, and which of the rows below it are not data.

Repair logs, parts lists, tables of cases and catalog workbooks all take these rules from here.
Each supplies only the names of its own columns.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import islice, repeat, zip_longest
from operator import itemgetter

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables.numbers import HOUR
from fieldkit.tables.table import (
    HEAD_ROWS,
    Cell,
    NumberedRow,
    RowBlock,
    Sheet,
    TableHeader,
    cell_text,
    filled_texts,
    folded,
)
from fieldkit.text import shortened

MAX_COLUMNS = 16_384
MAX_HEADER_ROWS = 3
SHOWN_ASIDES = 5

Columns = Mapping[str, Sequence[str]]
"""Each wanted column's key, and the headers that it may have, the surest first."""
HeaderMatcher = Callable[[str], Mapping[str, int]]
"""Gives the keys that a header may stand for, each with a rank. The lowest rank fits best."""


def split_unit(header: str) -> tuple[str, str]:
    """A header such as "Hours (h)" or "Rate, FIT", as the texts before and after the mark."""
    name, *unit = re.split(r"[(（\[,]", header, maxsplit=1)
    return name, "".join(unit)


class Headings(list[str]):
    """A column's names. A header that fits one, but is not `understood` whole, comes last."""

    def __init__(self, names: Iterable[str], understood: Callable[[str], bool]) -> None:
        super().__init__(names)
        self.understood = understood


def _letters(text: str) -> str:
    return folded(text).replace(" ", "").replace("ё", "е")


def header_matcher(columns: Columns) -> HeaderMatcher:
    """Matches headers to lists of names. Letter case, spaces and punctuation do not count."""
    known = {key: [*map(_letters, columns[key])] for key in columns}

    def match(header: str) -> dict[str, int]:
        ranks: dict[str, int] = {}
        # "Hours (h)" fits "hours", though less well than "Hours" would.
        for loose, form in enumerate((header, split_unit(header)[0])):
            word = _letters(form)
            for key in (key for key in known if word and word in known[key]):
                rank = 2 * known[key].index(word) + loose
                if isinstance(names := columns[key], Headings) and not names.understood(header):
                    rank += 2 * len(names)
                ranks[key] = min(rank, ranks.get(key, rank))
        return ranks

    return match


def head_rows(sheet: Sheet, most_columns: int = MAX_COLUMNS) -> Iterator[NumberedRow]:
    """The rows in which a header may stand."""
    for line, cells in islice(sheet.rows(), HEAD_ROWS):
        if len(cells) > MAX_COLUMNS or len(cells) - cells.count("") > most_columns:
            message = _(
                "{source} has more than the limit of {most} columns. "
                "Check that it is the right file.",
                source=sheet.source,
                most=most_columns,
            )
            raise FieldkitError(message)
        yield line, cells


def _group_labels(left: Sequence[str], texts: Sequence[str]) -> list[str]:
    """What a column shares with the one to its left, as "hours" does under "Downtime" with "days".

    A label over several columns stands only in the first, above a header of that column's own.
    """
    first = next((at for at, text in enumerate(texts) if text), 0)
    return [text if {*left[at + 1 :]} - {text, ""} else "" for at, text in enumerate(left[:first])]


def _as_header(rows: Sequence[NumberedRow], match: HeaderMatcher) -> TableHeader:
    """Some rows read as one header. A column goes by all its cells together, or by any one."""
    columns = zip_longest(*(map(cell_text, cells) for _line, cells in rows), fillvalue="")
    names, whole = [], list[str]()
    ranks: dict[str, dict[int, int]] = {}
    for place, own in enumerate(columns):
        shared = _group_labels(whole, own)
        whole = [*shared, *own[len(shared) :]]
        texts = dict.fromkeys(filter(None, whole))
        names.append(" ".join(" ".join(texts).split()))
        for text in dict.fromkeys(filter(None, [names[-1], *own])):
            rest = " ".join(other for other in texts if other != text and text != names[-1])
            qualified = match(f"{text}, {rest}") if rest else {}
            for key, alone in match(text).items():
                rank = max(alone, qualified.get(key, alone))
                ranked = ranks.setdefault(key, {})
                ranked[place] = min(rank, ranked.get(place, rank))
    positions = {
        key: [place for place in ranked if ranked[place] == min(ranked.values())]
        for key, ranked in ranks.items()
    }
    return TableHeader(rows[-1][0], names, positions)


def find_header(
    head: Iterable[NumberedRow],
    match: HeaderMatcher,
    required: Collection[str] = (),
    *,
    most_rows: int = MAX_HEADER_ROWS,
    enough: int | None = None,
) -> TableHeader:
    """The first row, or else the few rows, that name the most wanted columns. It may lack some.

    The search ends below a header that has the `required` columns, and `enough` columns in all.
    """

    def merit(header: TableHeader) -> tuple[int, int]:
        return sum(key in header.positions for key in required), len(header.positions)

    best, height, rows, singles = TableHeader(0, (), {}), 1, [], []
    for row in (row for row in head if filled_texts(row[1])):
        rows.append(row)
        singles.append(header := _as_header([row], match))
        if merit(header) > merit(best):
            best = header
        elif enough and merit(best) >= (len(required), enough):
            break
    if not best.positions:  # for the message, the widest row is likelier than a title
        return max(singles, key=lambda header: len(filled_texts(header.names)), default=best)
    for span in range(2, most_rows + 1):
        for top in range(len(rows) - span + 1):
            block = rows[top : top + span]
            # Rows below a complete header are data, even if a cell of theirs reads like a header.
            open_below = merit(best)[0] < len(required) or block[-1][0] == best.line
            if singles[top].positions and open_below:
                header = _as_header(block, match)
                places = [found[0] for found in header.positions.values()]
                if merit(header) > merit(best) and len(set(places)) == len(places):
                    best, height = header, span
    return _with_rows_beside(best, height, dict(rows), match, most_rows)


# Above a complete header, other words than these cannot be told from a title.
_OTHER_TIME = re.compile(
    r"(?:(?:total|time|duration|час|время|тривалість|длительность|продолжительность) "
    r"(?:(?:in|of|on|to|[ву]|на) )?)?"
    r"(?:down ?time|outage|repairs?|labou?r|maintenance|waiting|spent|duration|out of service|"
    r"прост[іо]\w+|ремонт[уаіе]?|трудо\w+|тривалість|длительность|продолжительность)"
    r"(?: time| duration)?|(?:since|після|после) \D+"
)


def _with_rows_beside(
    header: TableHeader,
    height: int,
    rows: Mapping[int, list[Cell]],
    match: HeaderMatcher,
    most_rows: int,
) -> TableHeader:
    """A header with the rows that share one of its merged cells, or that qualify its columns."""
    places = [found[0] for found in header.positions.values()]

    def shares(line: int, other: int) -> bool:
        cells, others = rows.get(line, []), rows.get(other, [])
        figures = any(re.match(r"\w*\W*\d", text) for text in filled_texts(cells))
        same = (cells[at] for at in places if cells[at : at + 1] == others[at : at + 1] != [])
        return cells != others and not figures and any(map(match, filled_texts(same)))

    def qualifies(line: int) -> bool:
        labels = rows.get(line, [])[min(places) + 1 : max(places) + 1]
        return any(_OTHER_TIME.fullmatch(folded(label)) for label in labels)

    top, bottom = header.line - height + 1, header.line
    while bottom - top + 1 < most_rows and (shares(top - 1, top) or qualifies(top - 1)):
        top -= 1
    while bottom - top + 1 < most_rows and shares(bottom + 1, bottom):
        bottom += 1
    if bottom - top + 1 == height:
        return header
    taller = _as_header([(line, rows[line]) for line in rows if top <= line <= bottom], match)
    return taller if taller.positions.keys() >= header.positions.keys() else header


def repeats_header(cells: Sequence[Cell], header: TableHeader) -> bool:
    """Whether a row is the header again, as at the top of each page of a printed report."""
    pairs = zip(cells, header.names, strict=False)
    return all(folded(cell) == folded(name) for cell, name in pairs)


def reason_to_skip(sheet: Sheet, *, has_header: bool, named: bool) -> str:
    """Why a sheet is not read, or "" if it is. One that the user `named` may be hidden."""
    if sheet.hidden and not named:
        return _('Sheet "{sheet}" is hidden, and is passed over.', sheet=sheet.name)
    if not has_header:
        return _('Sheet "{sheet}" lacks the headers, and is passed over.', sheet=sheet.name)
    return ""


_UNITS = re.compile(
    r"[(\[].*[)\]]|-+|—|%|[№#]|(?:1 ?/ ?|per )?(?:(?:[x×]?10\S{1,3}|т[иы]с\.?|thousand) ?)?"
    rf"(?:{HOUR})\.?|min|minutes|хв\.?|мин\.?|days?|km|км|"
    r"miles|cycles|цикл(?:и|ы|ів|ов)|pcs\.?|шт\.?|fit|id|text|name|"
    r"[dmy]{1,4}(?:[./-][dmy]{1,4}){2}|дд\.мм\.[рг]+|:?-+:?",
    re.IGNORECASE,
)
_UNITS_OF_READINGS = re.compile(
    r"[(\[].*[)\]]|[-—]+|%|°C|[pnuµμmkMG]?(?:V|A|Ω|ohms?|F|Hz|s|W)|(?:м|мк|к|М)?(?:В|А|Ом|Гц)"
)


def is_units_row(cells: Iterable[Cell], *, of_readings: bool = False) -> bool:
    """Whether a row holds nothing but units: of time and counts, or else of a meter's readings."""
    return all(map((_UNITS_OF_READINGS if of_readings else _UNITS).fullmatch, filled_texts(cells)))


class TotalLabels(IntEnum):
    """Which labels mark a total in a table. Each choice includes those before it.

    "Average" may be an id in a catalog, and "Total failure" may describe a repair in a log.
    """

    PLAIN = 1
    """Total, Sum, Разом."""
    GROUPS = 2
    """Also the totals of groups, and averages: R-17 Total, Average."""
    PARTS = 3
    """Also the sums of a parts list: Σ, Total parts, System failure rate."""


_TOTALS = re.compile(
    r"(?:(?:grand |sub ?)?totals?|sum|разом|всього|усього|підсумок|итого|всего|(?:общий )?итог)"
    r"(?: (?:for|of|hours|failures|rate|по|за|годин|відмов|часов|отказов)\b.*)?"
)
# As written, not folded: "R-17 Total" sums a group, and "rx-total" is a name.
_SUMMARY = re.compile(
    r"(?:sub ?-?total\b.*|.+ (?:(?:sub-?)?totals?|підсумок|итог)|average|середнє|среднее) ?:?",
    re.IGNORECASE,
)
_GROUP_TOTAL = re.compile(r"(?:total|разом|всього|усього|итого):? +(.+)", re.IGNORECASE)
_PARTS_TOTAL = re.compile(
    r"[σ∑](?: ?[nλ].{0,4})?|(?:сумм?а|загалом|разом|всього|усього|итого|всего)(?: .*)?|"
    r"(?:сумм?арн|загальн|общ)\w+ (?:[іи]нтенс|кільк|колич|λ).*|(?:system|device) failure rate.*|"
    r"(?:total|overall) (?:\d+|λ|lambda|failure|parts|device|unit|system|per|all)\b.*"
)


def is_total(
    cells: Iterable[Cell], labels: TotalLabels = TotalLabels.GROUPS, above: Sequence[Cell] = ()
) -> bool:
    """Whether a row's first filled cell labels a total. "Total X" does so only right under X."""
    label = next(filter(None, map(cell_text, cells)), "")
    if labels == TotalLabels.PARTS:
        if re.match(r"\w+[-_/]\d", label):  # "Total-1" is a name
            return False
        if _PARTS_TOTAL.fullmatch(folded(label)):
            return True
    if labels >= TotalLabels.GROUPS:
        group = _GROUP_TOTAL.fullmatch(label)
        if _SUMMARY.fullmatch(label) or (group and folded(group[1]) in map(folded, above)):
            return True
    return bool(_TOTALS.fullmatch(folded(label)))


_NOTE = re.compile(
    r"# [^\W\d]|(?:notes?|remarks?|source|примітк[аи]|джерело|примечани[ея]|источник) ?:",
    re.IGNORECASE,
)


def is_note(cells: Sequence[Cell]) -> bool:
    """Whether a row says that it is a note, or is one cell of prose, such as a signature."""
    texts = filled_texts(cells)
    if texts and _NOTE.match(cell_text(cells[0])):
        return True
    return len(texts) == 1 and bool(re.search(r"[^\W\d]{2}[ :]|^[#`*=_-]|^\(\d+ rows?\)", texts[0]))


def aside_remarks(
    asides: Collection[NumberedRow], place: Callable[[int], str], most: int = SHOWN_ASIDES
) -> list[str]:
    """A remark on each of the first rows that are not data, and one that counts them all."""
    remarks = []
    for line, cells in sorted(asides, key=itemgetter(0))[:most]:
        text = shortened(" ".join(filled_texts(cells)), 40)
        remarks.append(_('Not data: {place}, "{text}".', place=place(line), text=text))
    if len(asides) > most:
        remarks.append(_("Rows that are not data, in all: {count}.", count=len(asides)))
    return remarks


# How the first cell begins, or ends, in a row that may be a note or a total.
_OPENING = (
    r"#|(?:grand|sub ?-?totals?|totals?|sum|average|notes?|remarks?|source|"
    r"разом|всього|усього|підсумок|итого?|всего|середнє|среднее|примітк[аи]|джерело|"
    r"примечани[ея]|источник)\b"
)
_CLOSING = re.compile(r" (?:sub|total|підсумок|итог)")


class Sifter:
    """Separates a long sheet's data from empty rows, units, totals, repeated headers and notes."""

    def __init__(self, header: TableHeader) -> None:
        self.header, self.width = header, len(header.names)
        self.several = len(filled_texts(header.names)) > 1
        own = re.escape(header.names[0].lower())
        self.begins = re.compile(rf"^(?:{_OPENING}|{own}$|$)", re.MULTILINE).search
        self.wanted = [places[0] for places in header.positions.values()]
        self.above: list[Cell] = []
        self.opening = True
        """No row of data has come yet."""
        self.units: list[list[Cell]] = []
        self.asides: list[NumberedRow] = []
        self.notes: list[NumberedRow] = []
        """Held back: amid the data, one may be a row that lost its other cells."""

    def _suspect(self, firsts: str) -> bool:
        text = firsts.lower()
        return bool(self.begins(text) or _CLOSING.search(text))

    def _sift(self, line: int, cells: list[Cell]) -> list[NumberedRow]:
        """The rows that this one shows to be data: itself, and any notes held back before it."""
        if line <= self.header.line or not any(map(cell_text, cells)):
            return []
        if self.opening and is_units_row(cells):
            self.units.append(cells)
            self.asides.append((line, cells))
            return []
        self.opening = False
        first = next(filter(None, map(cell_text, cells)))
        note = self.several and is_note(cells)
        if (note and first.startswith("#")) or self._is_frame(first, cells):
            self.asides.append((line, cells))
        elif note:
            self.notes.append((line, cells))
        else:
            held, self.notes = self.notes, []
            return [*held, (line, cells)]
        return []

    def _is_frame(self, first: str, cells: list[Cell]) -> bool:
        """Whether a row is the header again, an unused row of a form, or a total."""
        again = repeats_header(cells, self.header)
        wanted = [cell_text(cells[place]) for place in self.wanted]
        # A form's rows may be numbered in advance, and never filled in.
        unused = first.isdigit() and not any([*wanted, *map(cell_text, cells[1:])])
        # Totals are figures: a full row that also names something is data, whatever its label.
        named = all(wanted) and any(text[0].isalpha() and text != first for text in wanted)
        return again or unused or (not named and is_total(cells, above=self.above))

    def data(self, block: RowBlock) -> RowBlock:
        """A block's rows of data. Only those that a quick test cannot clear get a close look."""
        lines, rows = block
        if min(map(len, rows)) < self.width:
            rows = [row + [""] * (self.width - len(row)) for row in rows]
        firsts = [*map(str.strip, map(str, map(itemgetter(0), rows)))]
        most_empty = max(self.width - 2, 0)
        lone = max(map(list.count, rows, repeat(""))) > most_empty
        if not (self.opening or self.notes or lone or self._suspect("\n".join(firsts))):
            self.above = rows[-1]
            return lines, rows
        kept: list[NumberedRow] = []
        for line, cells, first in zip(lines, rows, firsts, strict=True):
            odd = self.opening or self.notes or cells.count("") > most_empty
            kept += self._sift(line, cells) if odd or self._suspect(first) else [(line, cells)]
            self.above = cells
        return [line for line, _cells in kept], [cells for _line, cells in kept]
