"""The rows under a header: keeping the data, and passing over what only stands among it."""

import re
from collections.abc import Iterator
from itertools import repeat
from operator import itemgetter

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables.headers import Header, is_note, is_summary_row, is_units_row
from fieldkit.tables.sheet import MAX_ROWS, Block, Cell, Line, Sheet, cell_text, folded
from fieldkit.tables.table import Part, Table, line_place
from fieldkit.text import shortened

SAMPLE_CELLS = 10_000
SHARED_CELLS = 20_000
SHOWN_ASIDES = 5

# How the first cell begins, or ends, in a row that may be a note or a total.
_OPENING = (
    r"#|(?:grand|sub ?-?totals?|totals?|sum|average|notes?|remarks?|source|"
    r"разом|всього|усього|підсумок|итого|всего|середнє|примітк[аи]|джерело)\b"
)
_CLOSING = re.compile(r" (?:sub|total|підсумок|итог)")


class _Sifter:
    """Parts a sheet's data from its empty rows, units, totals, repeated headers and notes."""

    def __init__(self, header: Header, part: Part) -> None:
        self.header, self.part, self.width = header, part, len(header.names)
        self.titles = [*map(folded, header.names)]
        self.several = sum(map(bool, self.titles)) > 1
        own = re.escape(header.names[0].lower())
        self.begins = re.compile(rf"^(?:{_OPENING}|{own}$|$)", re.MULTILINE).search
        self.wanted = [places[0] for places in header.positions.values()]
        self.above: list[Cell] = []
        self.opening = True
        self.asides: list[Line] = []
        self.notes: list[Line] = []
        """Held back: amid the data, one may be a row that lost its other cells."""

    def _suspect(self, firsts: str) -> bool:
        text = firsts.lower()
        return bool(self.begins(text) or _CLOSING.search(text))

    def _sift(self, line: int, cells: list[Cell]) -> list[Line]:
        if line <= self.header.line or not any(map(cell_text, cells)):
            return []
        if self.opening and is_units_row(cells):
            for key, (place,) in self.header.positions.items():
                if (unit := cell_text(cells[place])).strip("-:—"):
                    self.part.headers[key] += f", {unit}"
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
        word = folded(first)
        again = word in self.titles and [*map(folded, cells[: self.width])] == self.titles
        wanted = [cell_text(cells[place]) for place in self.wanted]
        # A form's rows may be numbered in advance, and never filled in.
        unused = first.isdigit() and not any([*wanted, *map(cell_text, cells[1:])])
        # Totals are figures: a full row that also names something is data, whatever its label.
        named = all(wanted) and any(text[0].isalpha() and text != first for text in wanted)
        return again or unused or (not named and is_summary_row(cells, self.above))

    def data(self, block: Block) -> Block:
        """Only the rows that a quick test cannot clear get a close look."""
        lines, rows = block
        if min(map(len, rows)) < self.width:
            rows = [row + [""] * (self.width - len(row)) for row in rows]
        firsts = [*map(str.strip, map(str, map(itemgetter(0), rows)))]
        most_empty = max(self.width - 2, 0)
        lone = max(map(list.count, rows, repeat(""))) > most_empty
        if not (self.opening or self.notes or lone or self._suspect("\n".join(firsts))):
            self.above = rows[-1]
            return lines, rows
        kept: list[Line] = []
        for line, cells, first in zip(lines, rows, firsts, strict=True):
            odd = self.opening or self.notes or cells.count("") > most_empty
            kept += self._sift(line, cells) if odd or self._suspect(first) else [(line, cells)]
            self.above = cells
        return [line for line, _cells in kept], [cells for _line, cells in kept]


def _surplus(cells: list[Cell], width: int) -> bool:
    return any(map(cell_text, cells[width:]))


def read_body(table: Table, sheet: Sheet, header: Header) -> Iterator[None]:
    """Add a sheet's rows to the table, pausing after each block of them."""
    places = {key: found[0] for key, found in header.positions.items()}
    headers = {key: header.names[place] for key, place in places.items()}
    unread = [name for at, name in enumerate(header.names) if name and at not in places.values()]
    part, width = (
        Part(sheet, len(table), header.line, headers, unread),
        len(header.names),
    )
    table.parts.append(part)
    sifter = _Sifter(header, part)
    # Equal cells share one object, which is what keeps a long log small in memory.
    shared: dict[str, dict[Cell, Cell]] = {key: {} for key in places}
    for lines, cells in map(sifter.data, sheet.blocks()):
        if len(table.sample) < SAMPLE_CELLS:
            table.sample += [cell for row in cells for cell in row if isinstance(cell, str)]
        if max(map(len, cells), default=0) > width:
            message = _(
                "It has more cells than the header. Quote any cell that holds the separator."
            )
            surplus = (at for at, row in enumerate(cells, len(table)) if _surplus(row, width))
            table.problems |= dict.fromkeys(surplus, message)
        table.lines.extend(lines)
        for key, column in table.columns.items():
            values = [*map(itemgetter(places[key]), cells)] if key in places else [""] * len(cells)
            known = shared.get(key, {})
            column += map(known.setdefault, values, values) if len(known) < SHARED_CELLS else values
        if len(table) > MAX_ROWS:
            raise FieldkitError(
                _(
                    "{source} has more than the limit of {most} rows. Split it by unit or by year.",
                    source=table.source,
                    most=MAX_ROWS,
                )
            )
        yield
    table.remarks.append(_("Header: {place}.", place=line_place(sheet, header.line)))
    asides = sorted(sifter.asides + sifter.notes, key=itemgetter(0))
    for line, aside in asides[:SHOWN_ASIDES]:
        text = shortened(" ".join(filter(None, map(cell_text, aside))), 40)
        table.remarks.append(
            _('Not data: {place}, "{text}".', place=line_place(sheet, line), text=text)
        )
    if len(asides) > SHOWN_ASIDES:
        table.remarks.append(_("Rows that are not data, in all: {count}.", count=len(asides)))
