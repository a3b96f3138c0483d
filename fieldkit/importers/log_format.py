"""What the user says about how a repair log is to be read, and the doubts that only they settle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.importers.names import simple
from fieldkit.tables import Cell, cell_text
from fieldkit.wildcards import wildcard_matcher


class Condition(NamedTuple):
    """A test of one column. In a pattern, * stands for any text, and | separates choices."""

    header: str
    pattern: str
    negated: bool = False


@dataclass(frozen=True)
class ImportOptions:
    columns: Sequence[tuple[str, str]] = ()
    """A key of `HEADERS`, and the header that this log has for it."""
    names: Sequence[tuple[str, str]] = ()
    """A pattern for the log's text, and the subsystems that it means; "" for a reading alone."""
    where: Sequence[Condition] = ()
    preventive: Sequence[Condition] = ()
    unit: str | None = None
    unit_from_sheet: bool = False
    subsystem: str | None = None
    hours_per_day: float | None = None
    start: str | None = None
    end: str | None = None
    since_hours: float | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheets: Sequence[str] = ()
    encoding: str | None = None
    any_order: bool = False
    skip_bad: bool = False
    dry_run: bool = False
    undo: bool = False
    hours_factor: float | None = None
    """The hours in one of the meter's numbers, whatever its header and its column of units say."""
    exact_serials: bool = False
    first_match: bool = False

    def named(self, key: str) -> list[str]:
        """The headers that the user gave for a column."""
        return [*dict.fromkeys(header for name, header in self.columns if name == key)]


class Unsettled(FieldkitError):
    """A refusal that an option would lift. `option` names it, or a column's key."""

    def __init__(self, option: str, message: object, remedy: str = "") -> None:
        self.option, self.reason = option, str(message).removesuffix(remedy).rstrip()
        super().__init__(f"{self.reason}\n{remedy}".rstrip())


def choices(pattern: str) -> list[str]:
    """A pattern's choices. A text with | in it is also a pattern for itself."""
    return [*dict.fromkeys(map(simple, [*pattern.split("|"), pattern]))]


def matcher(pattern: str) -> Callable[[Cell], bool]:
    fits = wildcard_matcher(choices(pattern))
    return lambda cell: bool(fits(simple(cell_text(cell))))
