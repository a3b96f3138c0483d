"""The rows under a header: keeping the data, and passing over what only stands among it."""

from collections.abc import Iterator
from itertools import dropwhile, islice

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables.headers import Header, is_note, is_totals_row, is_units_row
from fieldkit.tables.sheet import MAX_ROWS, Cell, Line, Sheet, cell_text, folded
from fieldkit.tables.table import Part, Table, line_place
from fieldkit.text import shortened

CHUNK = 10_000
SAMPLE_ROWS = 2000
SHOWN_ASIDES = 5

# How the first cell begins in any row that may not be data; other rows need no closer look.
_SUSPECT = {"", "#", "tot", "gra", "sub", "sum", "раз", "всь", "усь", "під", "ито", "все"}


def _data_rows(sheet: Sheet, header: Header, part: Part, asides: list[Line]) -> Iterator[Line]:
    width, titles = len(header.names), [*map(folded, header.names)]
    suspect = _SUSPECT | {header.names[0][:3].lower()}
    several, opening = sum(map(bool, titles)) > 1, True
    notes: list[Line] = []
    for row in dropwhile(lambda row: row[0] <= header.line, sheet.rows()):
        cells = row[1]
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        start = str(cells[0]).strip()[:3].lower()
        if opening or notes or start in suspect or (several and cells.count("") >= len(cells) - 1):
            if not any(map(cell_text, cells)):
                continue
            if opening and is_units_row(cells):
                for key, (place,) in header.positions.items():
                    if (unit := cell_text(cells[place])).strip("-:—"):
                        part.headers[key] += f", {unit}"
                asides.append(row)
                continue
            opening = False
            if is_totals_row(cells) or (
                folded(cells[0]) == titles[0] and [*map(folded, cells[:width])] == titles
            ):
                asides.append(row)
                continue
            if several and is_note(cells):
                # Only below the table: amid the data it may be a row that lost its other cells.
                (asides if start.startswith("#") else notes).append(row)
                continue
            yield from notes
            notes = []
        yield row
    asides += notes


def _surplus(cells: list[Cell], width: int) -> bool:
    return any(map(cell_text, cells[width:]))


def read_body(table: Table, sheet: Sheet, header: Header) -> Iterator[None]:
    """Add a sheet's rows to the table, pausing after each chunk of them."""
    places = {key: found[0] for key, found in header.positions.items()}
    headers = {key: header.names[place] for key, place in places.items()}
    unread = [name for at, name in enumerate(header.names) if name and at not in places.values()]
    part, width = Part(sheet, len(table), header.line, headers, unread), len(header.names)
    table.parts.append(part)
    asides: list[Line] = []
    rows = _data_rows(sheet, header, part, asides)
    while chunk := list(islice(rows, CHUNK)):
        lines, cells = zip(*chunk, strict=True)
        if len(table) == part.first_row:
            table.sample += [c for row in cells[:SAMPLE_ROWS] for c in row if isinstance(c, str)]
        if max(map(len, cells)) > width:
            message = _(
                "It has more cells than the header. Quote any cell that holds the separator."
            )
            surplus = (at for at, row in enumerate(cells, len(table)) if _surplus(row, width))
            table.problems |= dict.fromkeys(surplus, message)
        table.lines.extend(lines)
        for key, column in table.columns.items():
            values = [row[places[key]] for row in cells] if key in places else [""] * len(cells)
            # Equal cells share one object, which is what keeps a long log small in memory.
            shared: dict[Cell, Cell] = {}
            column += map(shared.setdefault, values, values)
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
    for line, aside in asides[:SHOWN_ASIDES]:
        text = shortened(" ".join(filter(None, map(cell_text, aside))), 40)
        table.remarks.append(
            _('Not data: {place}, "{text}".', place=line_place(sheet, line), text=text)
        )
    if len(asides) > SHOWN_ASIDES:
        table.remarks.append(_("Rows that are not data, in all: {count}.", count=len(asides)))
