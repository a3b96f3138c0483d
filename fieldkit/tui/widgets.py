"""Small widgets that show any text as it was typed, never as markup or terminal codes."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from rich.table import Table
from rich.text import Text
from textual import events
from textual.containers import Horizontal
from textual.widgets import DataTable, OptionList, Static

from fieldkit.text import harmless


def plain(text: str, style: str = "") -> Text:
    """Every string goes to Textual through this: a bare `str` would be read as markup."""
    return Text(harmless(text), style)


def labelled(facts: Iterable[tuple[str, str]]) -> Table:
    """Labels in one column, and their wrapped texts in another."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in facts:
        grid.add_row(plain(label, "bold"), plain(text))
    return grid


class Line(Static):
    """Wrapped text that takes no room while it is empty."""

    def __init__(self, text: str | Text = "", *, id: str | None = None, classes: str = "") -> None:
        super().__init__(id=id, classes=classes)
        self.show(text)

    def show(self, text: str | Text) -> None:
        self.update(plain(text) if isinstance(text, str) else text)
        self.display = bool(text)


class Key(NamedTuple):
    """A function key, digit, arrow, Enter or Esc: those work under any keyboard layout."""

    key: str
    label: str
    action: Callable[[], object] | None = None
    """None leaves the key to the focused widget; it still gets a button."""

    @property
    def cap(self) -> str:
        return "Esc" if self.key == "escape" else self.key.capitalize()


class KeyButton(Static):
    """A touch target that presses its key, and leaves the focus where it was."""

    def __init__(self, key: Key) -> None:
        super().__init__(Text("\n").join([plain(key.cap, "bold"), plain(key.label)]))
        self.key = key.key
        self.styles.width = f"{max(map(len, [*key.label.split(), key.cap])) + 1}fr"

    def on_click(self, event: events.Click) -> None:
        event.stop()
        self.app.simulate_key(self.key)


class KeyBar(Horizontal):
    _shown: Sequence[tuple[str, str]] = ()

    def show(self, keys: Sequence[Key]) -> None:
        if (labels := [key[:2] for key in keys]) != self._shown:
            self._shown = labels
            self.remove_children()
            self.mount_all(KeyButton(key) for key in keys if key.label)


class Choices(OptionList):
    """A list whose first nine entries are also chosen by their digit."""

    def show(self, entries: Iterable[tuple[str, str]]) -> None:
        """Each entry is a label and a line of detail; two rows make it large enough to touch."""
        position = self.highlighted or 0
        self.set_options(
            plain(f"{number if number < 10 else ' '}  {label}", "bold")
            + plain(f"\n   {detail}", "not bold")
            for number, (label, detail) in enumerate(entries, 1)
        )
        if self.option_count:
            self.highlighted = min(position, self.option_count - 1)

    def on_key(self, event: events.Key) -> None:
        if event.key in set("123456789") and int(event.key) <= self.option_count:
            event.stop()
            self.highlighted = int(event.key) - 1
            self.action_select()


class Rows(DataTable[Text]):
    """A table with a row cursor. Enter or a tap sends `RowSelected`."""

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id, cursor_type="row", cursor_foreground_priority="css")

    def show(self, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        position = self.cursor_row
        self.clear(columns=True)
        table = [[*map(plain, row)] for row in (headers, *rows)]
        # Left to itself DataTable measures when idle, and keeps what it drew sooner cut short.
        for column in zip(*table, strict=True):
            self.add_column(column[0], width=max(cell.cell_len for cell in column))
        self.add_rows(table[1:])
        self.move_cursor(row=position)
