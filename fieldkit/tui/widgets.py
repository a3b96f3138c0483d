"""Small widgets that show any text as it was typed, never as markup or terminal codes."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from rich.console import Console, ConsoleOptions, RenderResult
from rich.style import Style
from rich.table import Table
from rich.text import Text
from textual import events
from textual.geometry import Region
from textual.strip import Strip
from textual.widgets import DataTable, Input, OptionList, Static

from fieldkit.present.tables import Listing
from fieldkit.text import harmless
from fieldkit.tui.glyphs import spelt

WIDE, TALL = 116, 34


def plain(text: str, style: str = "") -> Text:
    """Every string goes to Textual through this: a bare `str` would be read as markup."""
    return Text(spelt(harmless(text)), style)


def labelled(facts: Iterable[tuple[str, str]], label_width: int | None = None) -> Table:
    """Labels in one column, and their wrapped texts in another."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True, min_width=label_width)
    grid.add_column(overflow="fold")
    for label, text in facts:
        grid.add_row(plain(label, "bold"), plain(text))
    return grid


class Branch(NamedTuple):
    """A row of a tree. If its name wraps, `below` stands before the rest of it."""

    before: Text
    name: Text
    below: Text


class Outline(Text):
    """A tree. A `Line` wraps each long name under itself, so that the tree's lines stay whole."""

    def __init__(self, branches: Sequence[Branch]) -> None:
        super().__init__()
        self.append(Text("\n").join(branch.before + branch.name for branch in branches))
        self.branches = branches


class _Wrapped(NamedTuple):
    branches: Sequence[Branch]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for before, name, below in self.branches:
            if before.cell_len + name.cell_len <= options.max_width:
                yield Text.assemble(before, name)
                continue
            rows = name.wrap(console, max(options.max_width - below.cell_len, 1))
            yield from ((below if number else before) + row for number, row in enumerate(rows))


def _content(text: str | Text) -> Text | _Wrapped:
    if isinstance(text, Outline):
        return _Wrapped(text.branches)
    return plain(text) if isinstance(text, str) else text


class Line(Static):
    """Wrapped text that takes no room while it is empty. It can be made before the app runs."""

    def __init__(self, text: str | Text = "", *, id: str | None = None, classes: str = "") -> None:
        super().__init__(_content(text), id=id, classes=classes)
        self.display = bool(text)

    def show(self, text: str | Text) -> None:
        self.update(_content(text))
        self.display = bool(text)


class Banner(Line):
    """Reversed from edge to edge. Textual's own `reverse` leaves the padding out."""

    def render_lines(self, crop: Region) -> list[Strip]:
        reverse = Style(color=self.rich_style.color, reverse=True)
        return [strip.apply_style(reverse) for strip in super().render_lines(crop)]


class TextField(Input):
    """A field to type in. Its cursor does not blink, so it is there whenever one looks."""

    def __init__(self, value: str = "", *, id: str | None = None, max_length: int = 2000) -> None:
        super().__init__(harmless(value), id=id, max_length=max_length)
        self.cursor_blink = False

    def render_line(self, y: int) -> Strip:
        return super().render_line(y).apply_style(Style(underline=True))  # shows without colour

    def types(self, event: events.Key) -> bool:
        """Whether the key puts a character in the field."""
        return event.is_printable

    def replace(self, text: str, start: int, end: int) -> None:
        super().replace(harmless(text), start, end)  # a paste can hold terminal codes


class Key(NamedTuple):
    """A function key, digit, arrow, Enter or Esc: those work under any keyboard layout."""

    key: str
    label: str
    action: Callable[[], object] | None = None
    """None leaves the key to the focused widget; it still gets a button."""

    @property
    def cap(self) -> str:
        return "Esc" if self.key == "escape" else self.key.capitalize()


class Choices(OptionList):
    """A list whose first nine entries are also chosen by their digit."""

    def show(self, entries: Iterable[tuple[str, str]], *, numbered: bool = True) -> None:
        """Each entry is a label and a line of detail; two rows make it large enough to touch."""
        position, gap = self.highlighted or 0, "\n " * (self.app.size.height >= TALL)
        width = self.app.size.width - 7  # less the digit, the margins and a scroll bar

        def hanging(text: str) -> str:
            return "\n   ".join(
                textwrap.wrap(spelt(harmless(text)), width, drop_whitespace=len(text) > width)
            )

        self.set_options(
            plain(f"{number if numbered and number < 10 else ' '}  {hanging(label)}", "bold")
            + plain(f"\n   {hanging(detail)}{gap}", "not bold")
            for number, (label, detail) in enumerate(entries, 1)
        )
        if self.option_count:
            self.highlighted = min(position, self.option_count - 1)

    def render_line(self, y: int) -> Strip:
        # OptionList ignores `reverse` in CSS, which would leave only a colour to mark the entry.
        strip = super().render_line(y)
        entries = {part.style.meta.get("option") for part in strip if part.style} - {None}
        if self.highlighted not in entries:
            return strip
        marked = self.get_component_rich_style("option-list--option-highlighted")
        return strip.apply_style(Style(color=marked.color, reverse=True))

    def on_key(self, event: events.Key) -> None:
        if event.key in set("123456789") and int(event.key) <= self.option_count:
            event.stop()
            self.highlighted = int(event.key) - 1
            self.action_select()


class Rows(DataTable[Text]):
    """A table with a row cursor. Enter or a tap sends `RowSelected`."""

    DEFAULT_CSS = "Rows { height: 1fr; }"

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id, cursor_type="row", cursor_foreground_priority="css")

    def show(
        self, headers: Sequence[str], rows: Iterable[Sequence[str]], *, fit: bool = False
    ) -> None:
        """With `fit`, long names in the first column give way to the figures beside them."""
        position = self.cursor_row
        self.clear(columns=True)
        table = [[*map(plain, row)] for row in (headers, *rows)]
        if fit:
            others = [max(c.cell_len for c in column) + 2 for column in zip(*table, strict=True)]
            for row in table:
                row[0].truncate(
                    max(self.app.size.width - 5 - sum(others[1:]), 12), overflow="ellipsis"
                )
        # Left to itself DataTable measures when idle, and keeps what it drew sooner cut short.
        for column in zip(*table, strict=True):
            self.add_column(column[0], width=max(cell.cell_len for cell in column))
        self.add_rows(table[1:])
        self.move_cursor(row=position)

    def show_listing(self, listing: Listing, *, fit: bool = False) -> None:
        self.show(listing.headers, listing.texts(), fit=fit)
