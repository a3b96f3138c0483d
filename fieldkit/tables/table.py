"""A sheet's rows as its file has them, and the table of wanted columns that is made from them."""

import re
import unicodedata
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, starmap
from operator import itemgetter
from typing import Generic, TypeVar

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, ngettext

MAX_ROWS = 5_000_000
BLOCK_ROWS = 500
HEAD_ROWS = 200
"""A header must lie within this many rows of the top."""
SAMPLE_CELLS = 10_000
SHARED_CELLS = 20_000
SHOWN_PROBLEMS = 20

Value = TypeVar("Value")
Cell = str | float
"""Only a spreadsheet's own numbers are floats. Its dates are ISO text; an empty cell is ""."""
NumberedRow = tuple[int, list[Cell]]
RowBlock = tuple[Sequence[int], Sequence[list[Cell]]]
"""Some rows' line numbers, and their cells. Long tables are quick only when handled in blocks."""

_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\u00ad\u200b\u200e\u200f\u2060\ufeff"))
# How an export keeps a spreadsheet from running text as a formula.
_GUARDED = {"'=", "'+", "'-", "'@"}
_NOT_WORD = re.compile(r"[\W_]+")


@dataclass(frozen=True)
class Sheet:
    source: str
    name: str
    """Empty for a text file."""
    blocks: Callable[[], Iterator[RowBlock]]
    size: int
    """About how many lines there are."""
    kind: str
    """The file's format, or its encoding."""
    separator: str = ""
    hidden: bool = False

    def rows(self) -> Iterator[NumberedRow]:
        """Each row with its line number, from 1."""
        return chain.from_iterable(starmap(zip, self.blocks()))

    def place(self, line: int) -> str:
        """Where a line is, as in "line 7"."""
        if self.name:
            return _('sheet "{sheet}", row {line}', sheet=self.name, line=line)
        return _("line {line}", line=line)


def in_blocks(rows: Iterator[NumberedRow]) -> Iterator[RowBlock]:
    while some := list(islice(rows, BLOCK_ROWS)):
        yield [line for line, _cells in some], [cells for _line, cells in some]


def cell_text(cell: Cell) -> str:
    """A cell as trimmed text. A serial that a spreadsheet holds as 101.0 is "101"."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    if cell[:2] in _GUARDED:
        cell = cell[1:]
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def folded(cell: Cell) -> str:
    """A name without its letter case, punctuation and spacing, for matching."""
    text = unicodedata.normalize("NFKC", cell_text(cell)).casefold()
    return _NOT_WORD.sub(" ", text.replace("ʼ", "'")).strip() or text


def filled_texts(cells: Iterable[Cell]) -> list[str]:
    """The texts of the cells that are not empty."""
    return [*filter(None, map(cell_text, cells))]


def too_many_cells() -> str:
    """The problem of a row that has a cell under no header."""
    return _("It has more cells than the header. Quote any cell that holds the separator.")


@dataclass(frozen=True)
class TableHeader:
    line: int
    """The last line of the header."""
    names: Sequence[str]
    positions: Mapping[str, Sequence[int]]
    """For each key, the columns that fit it best. More than one is an ambiguity."""


@dataclass
class TablePart:
    """The rows that one sheet gave."""

    sheet: Sheet
    first_row: int
    header_line: int
    headers: dict[str, str]
    """Each key that was found, and its header as written."""
    unread: list[str]
    """The other headers."""


@dataclass
class Table:
    source: str
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    """By key, one cell for each row. A column that no sheet has is absent."""
    lines: "array[int]" = field(default_factory=lambda: array("I"))
    parts: list[TablePart] = field(default_factory=list)
    problems: dict[int, str] = field(default_factory=dict)
    """By row, what is wrong with its shape."""
    remarks: list[str] = field(default_factory=list)
    """How the file was read, and what was passed over."""
    sample: list[str] = field(default_factory=list)
    """The first rows' cells of every column, which may show how the file writes numbers."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def headers(self) -> dict[str, str]:
        return {key: name for part in self.parts[::-1] for key, name in part.headers.items()}

    def add_sheet(
        self,
        sheet: Sheet,
        header: TableHeader,
        blocks: Iterable[RowBlock],
        after_block: Callable[[], object] = lambda: None,
    ) -> None:
        """Add a sheet's rows of data, each of which is at least as wide as its header."""
        places = {key: found[0] for key, found in header.positions.items()}
        names = {key: header.names[place] for key, place in places.items()}
        unread = [name for at, name in enumerate(header.names) if at not in places.values()]
        self.parts.append(TablePart(sheet, len(self), header.line, names, filled_texts(unread)))
        self.columns |= {key: [""] * len(self) for key in places if key not in self.columns}
        # Equal cells share one object, which is what keeps a long log small in memory.
        shared: dict[str, dict[Cell, Cell]] = {key: {} for key in self.columns}
        for lines, rows in blocks:
            self._note_surplus(rows, len(header.names))
            if len(self.sample) < SAMPLE_CELLS:
                self.sample += [cell for row in rows for cell in row if isinstance(cell, str)]
            self.lines.extend(lines)
            for key, known in shared.items():
                cells = [*map(itemgetter(places[key]), rows)] if key in places else [""] * len(rows)
                few = len(known) < SHARED_CELLS
                self.columns[key] += map(known.setdefault, cells, cells) if few else cells
            if len(self) > MAX_ROWS:
                message = _(
                    "{source} has more than the limit of {most} rows. Split it by unit or by year.",
                    source=self.source,
                    most=MAX_ROWS,
                )
                raise FieldkitError(message)
            after_block()

    def _note_surplus(self, rows: Sequence[list[Cell]], width: int) -> None:
        if max(map(len, rows), default=0) > width:
            long = (at for at, row in enumerate(rows, len(self)) if filled_texts(row[width:]))
            self.problems |= dict.fromkeys(long, too_many_cells())

    def texts(self, key: str) -> list[str]:
        """A column as trimmed text; all empty if the table lacks it."""
        return [*map(cell_text, self.columns[key])] if key in self.columns else [""] * len(self)

    def part(self, row: int) -> TablePart:
        return self.parts[bisect_right(self.parts, row, key=lambda part: part.first_row) - 1]

    def place(self, row: int) -> str:
        """Where a row is, as in "line 7"."""
        return self.part(row).sheet.place(self.lines[row])


@dataclass
class Parsed(Generic[Value]):
    """A column's values: None where the cell is empty or has a problem."""

    values: list[Value | None]
    problems: dict[int, str] = field(default_factory=dict)
    remark: str = ""
    """How it was read, where there was a choice."""


def row_problems(
    table: Table, problems: Mapping[int, str], most: int = SHOWN_PROBLEMS
) -> list[str]:
    """A line for each of the first problems, and one that counts the rest."""
    lines = [f"{table.place(row)}: {problems[row]}" for row in sorted(problems)[:most]]
    if (rest := len(problems) - most) > 0:
        lines.append(ngettext("and {count} more row", "and {count} more rows", rest))
    return lines


def refuse_rows(table: Table, problems: Mapping[int, str], remedy: str = "") -> None:
    """Raise one error that names every unusable row, if there is any."""
    if problems:
        title = ngettext(
            "{source} has {count} row that cannot be used:",
            "{source} has {count} rows that cannot be used:",
            len(problems),
            source=table.source,
        )
        rows = [f"  {line}" for line in row_problems(table, problems)]
        raise FieldkitError("\n".join([title, *rows, remedy]).rstrip())
