"""A sheet's rows as its file has them, and the table of wanted columns that is made from them."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, compress, islice, starmap
from operator import itemgetter
from typing import Generic, TypeVar

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, ngettext
from fieldkit.tables.cells import Cell as Cell
from fieldkit.tables.cells import cell_text as cell_text
from fieldkit.tables.cells import error_places, error_problem, is_error
from fieldkit.tables.cells import filled_texts as filled_texts
from fieldkit.tables.cells import folded as folded

MAX_ROWS = 5_000_000
BLOCK_ROWS = 500
HEAD_ROWS = 200
"""A header must lie within this many rows of the top."""
SAMPLE_CELLS = 10_000
SHARED_CELLS = 20_000
SHOWN_PROBLEMS = 20
EPOCH = datetime(1899, 12, 30)

Value = TypeVar("Value")
NumberedRow = tuple[int, list[Cell]]
RowBlock = tuple[Sequence[int], Sequence[list[Cell]]]
"""Some rows' line numbers, and their cells. Long tables are quick only when handled in blocks."""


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
    epoch: datetime = EPOCH
    """The day from which its dates are counted."""
    inherited: Mapping[int, Mapping[int, int]] = field(default_factory=dict, hash=False)
    """By line and column, the line above from which a cell is merged down."""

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
    places: dict[str, int] = field(default_factory=dict)
    """The column of each key."""
    beside: list[NumberedRow] = field(default_factory=list)
    """The rows that have nothing under any header."""
    unheaded: set[int] = field(default_factory=set)
    """The columns that have no header, but hold something in the first rows."""


@dataclass
class Table:
    source: str
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    """By key, one cell for each row. A column that no sheet has is absent."""
    lines: "array[int]" = field(default_factory=lambda: array("I"))
    parts: list[TablePart] = field(default_factory=list)
    problems: dict[int, str] = field(default_factory=dict)
    """By row, what is wrong with its shape, or which of its wanted cells is an error."""
    remarks: list[str] = field(default_factory=list)
    """How the file was read, and what was passed over."""
    sample: list[str] = field(default_factory=list)
    """The first rows' cells of every column, which may show how the file writes numbers."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def headers(self) -> dict[str, str]:
        return {key: name for part in self.parts[::-1] for key, name in part.headers.items()}

    @property
    def unread(self) -> list[str]:
        """The headers of the columns that were not used, on any sheet."""
        return [*dict.fromkeys(name for part in self.parts for name in part.unread)]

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
        part = TablePart(sheet, len(self), header.line, names, filled_texts(unread), dict(places))
        self.parts.append(part)
        self.columns |= {key: [""] * len(self) for key in places if key not in self.columns}
        # Equal cells share one object, which is what keeps a long log small in memory.
        shared: dict[str, dict[Cell, Cell]] = {key: {} for key in self.columns}
        for lines, rows in blocks:
            if sheet.separator:
                self._note_surplus(rows, len(header.names))
            else:
                lines, rows = self._own_rows(sheet, header, (lines, rows))
            if len(self) == self.parts[-1].first_row:
                held = {at for row in rows for at, cell in enumerate(row) if cell != ""}
                blank = {at for at in held if not "".join(header.names[at : at + 1])}
                self.parts[-1].unheaded |= blank - {*places.values()}
            if len(self.sample) < SAMPLE_CELLS:
                self.sample += [cell for row in rows for cell in row if isinstance(cell, str)]
            self.lines.extend(lines)
            for key, known in shared.items():
                cells = [*map(itemgetter(places[key]), rows)] if key in places else [""] * len(rows)
                for at in error_places(cells):
                    problem = error_problem(cells[at], names[key])
                    self.problems.setdefault(len(self.columns[key]) + at, problem)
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

    def _own_rows(self, sheet: Sheet, header: TableHeader, block: RowBlock) -> RowBlock:
        """A workbook's rows, less those that only continue a merged row or lie beside the table."""
        lines, rows = block
        wanted = [found[0] for found in header.positions.values()]
        if not (sheet.inherited or (wanted and "" in map(itemgetter(wanted[0]), rows))):
            return block
        headed = [at for at, name in enumerate(header.names) if name]
        own = []
        for line, row in zip(lines, rows, strict=True):
            merged = sheet.inherited.get(line, ())
            filled = [at in merged for at in wanted if cell_text(row[at])]
            beside = not filled and all(is_error(row[at]) for at in headed if cell_text(row[at]))
            own.append(not (beside or (filled and all(filled))))
            if beside:
                self.parts[-1].beside.append((line, row))
        return [*compress(lines, own)], [*compress(rows, own)]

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
