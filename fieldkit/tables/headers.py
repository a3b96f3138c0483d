"""Finding a table's header among its titles, and telling data from the notes around it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from fieldkit.tables.sheet import Cell, Line, cell_text, folded

MAX_HEADER_ROWS = 3

Columns = Mapping[str, Sequence[str]]
"""Each wanted column's key, and the headers that it may have, the surest first."""

_QUALIFIER = re.compile(r"\s*[(\[,].*", re.DOTALL)
_UNITS = re.compile(
    r"[(\[].*[)\]]|-+|—|%|[№#]|(?:1 ?/ ?|per )?(?:10\S{1,3} ?)?(?:h|hrs?|hours?|год|годин|ч)\.?|"
    r"min|minutes|хв|days?|km|км|pcs\.?|шт\.?|fit|id|text|name|[dmy]{1,4}(?:[./-][dmy]{1,4}){2}|"
    r"дд\.мм\.р+|:?-+:?",
    re.IGNORECASE,
)
_TOTALS = re.compile(
    r"(?:(?:grand |sub ?)?totals?|sum|разом|всього|усього|підсумок|итого|всего)"
    r"(?: (?:for|of|hours|failures|rate|по|за|годин|відмов)\b.*)?"
)
# As written, not folded: "R-17 Total" sums a group, and "rx-total" is a name.
_SUMMARY = re.compile(
    r"(?:sub ?-?total\b.*|.+ (?:(?:sub-?)?totals?|підсумок|итог)|average|середнє) ?:?",
    re.IGNORECASE,
)
_GROUP_TOTAL = re.compile(r"(?:total|разом|всього|усього|итого):? +(.+)", re.IGNORECASE)
_NOTE = re.compile(r"# [^\W\d]|(?:notes?|remarks?|source|примітк[аи]|джерело) ?:", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    line: int
    """The last line of the header."""
    names: Sequence[str]
    positions: Mapping[str, Sequence[int]]
    """For each key, the columns that fit it best: more than one is an ambiguity."""


def _positions(rows: Sequence[Line], columns: Columns) -> Header:
    stacks = [
        [*dict.fromkeys(filter(None, map(cell_text, stack)))]
        for stack in zip_longest(*(cells for _line, cells in rows), fillvalue="")
    ]
    names = [" ".join(" ".join(stack).split()) for stack in stacks]
    ranks: dict[str, dict[int, tuple[int, int]]] = {key: {} for key in columns}
    known = {key: [folded(alias).replace(" ", "") for alias in columns[key]] for key in columns}
    for place, stack in enumerate(stacks):
        for text in [names[place], *stack] if stack else ():
            # "Hours (h)" fits "hours", though less well than "Hours" would.
            for loose, form in enumerate((text, _QUALIFIER.sub("", text))):
                word = folded(form).replace(" ", "")
                for key in (key for key in columns if word and word in known[key]):
                    rank = (known[key].index(word), loose)
                    ranks[key][place] = min(rank, ranks[key].get(place, rank))
    positions = {
        key: [place for place in ranked if ranked[place] == min(ranked.values())]
        for key, ranked in ranks.items()
        if ranked
    }
    return Header(rows[-1][0], names, positions)


def find_header(head: Sequence[Line], columns: Columns, required: Collection[str]) -> Header:
    """The row, or else the few rows, that name the most wanted columns; it may lack some."""

    def merit(header: Header) -> tuple[int, int]:
        return sum(key in header.positions for key in required), len(header.positions)

    rows = [row for row in head if any(map(cell_text, row[1]))]
    best = Header(0, (), {})
    singles = [_positions([row], columns) for row in rows]
    for header in singles:
        if (*merit(header), bool(header.names)) > (*merit(best), bool(best.names)):
            best = header
    if not best.positions:  # for the message, the widest row is likelier than a title
        return max(singles, key=lambda header: sum(map(bool, header.names)), default=best)
    for span in range(2, MAX_HEADER_ROWS + 1):
        for top in range(len(rows) - span + 1):
            block = rows[top : top + span]
            # Rows below a complete header are data, even if a cell of theirs reads like a header.
            open_below = merit(best)[0] < len(required) or block[-1][0] == best.line
            if singles[top].positions and open_below:
                header = _positions(block, columns)
                places = [found[0] for found in header.positions.values()]
                if merit(header) > merit(best) and len(set(places)) == len(places):
                    best = header
    return best


def is_units_row(cells: Sequence[Cell]) -> bool:
    return all(_UNITS.fullmatch(text) for text in map(cell_text, cells) if text)


def is_totals_row(cells: Sequence[Cell]) -> bool:
    return bool(_TOTALS.fullmatch(folded(next(filter(cell_text, cells), ""))))


def is_summary_row(cells: Sequence[Cell], above: Sequence[Cell] = ()) -> bool:
    """A total, an average, or the subtotal of a group. "Total X" is one only right under X."""
    label = next(filter(None, map(cell_text, cells)), "")
    if (group := _GROUP_TOTAL.fullmatch(label)) and folded(group[1]) in map(folded, above):
        return True
    return is_totals_row(cells) or bool(_SUMMARY.fullmatch(label))


def is_note(cells: Sequence[Cell]) -> bool:
    """A row of one cell that holds prose, such as a signature, or one that says it is a note."""
    texts = [text for text in map(cell_text, cells) if text]
    if texts and _NOTE.match(cell_text(cells[0])):
        return True
    return len(texts) == 1 and bool(re.search(r"[^\W\d]{2}[ :]|^[#`*=_-]|^\(\d+ rows?\)", texts[0]))
