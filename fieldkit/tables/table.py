"""A table's wanted columns, with the place of each row in its file."""

from array import array
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, ngettext
from fieldkit.tables.sheet import Cell, Sheet, cell_text

Value = TypeVar("Value")
SHOWN_PROBLEMS = 20


@dataclass
class Part:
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
    parts: list[Part] = field(default_factory=list)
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

    def texts(self, key: str) -> list[str]:
        """A column as trimmed text; all empty if the table lacks it."""
        return [*map(cell_text, self.columns[key])] if key in self.columns else [""] * len(self)

    def part(self, row: int) -> Part:
        return self.parts[bisect_right(self.parts, row, key=lambda part: part.first_row) - 1]

    def place(self, row: int) -> str:
        """Where a row is, as in "line 7"."""
        return line_place(self.part(row).sheet, self.lines[row])


def line_place(sheet: Sheet, line: int) -> str:
    if sheet.name:
        return _('sheet "{sheet}", row {line}', sheet=sheet.name, line=line)
    return _("line {line}", line=line)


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
