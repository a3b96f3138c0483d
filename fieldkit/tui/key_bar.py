"""The keys of a page, as buttons along its foot."""

import textwrap
from collections.abc import Iterator, Sequence

from rich.text import Text
from textual import events
from textual.containers import Horizontal

from fieldkit.tui.widgets import WIDE, Banner, Key, plain

NARROWEST_BUTTON = 5

# In a job or an inspection each key has its own place. These widths and their gaps fill 80 columns.
PLACES = {"f1": 7, "enter": 9, "f2": 6, "f3": 8, "f4": 7, "f5": 6, "f6": 6, "f7": 6, "f8": 5}
PLACES |= {"f9": 5, "escape": 5}
# Only a wide screen has room for a button for the picture's viewer.
WIDE_PLACES = dict([*PLACES.items()][:-1]) | {"f10": 6, "escape": PLACES["escape"]}


def _longest_word(key: Key) -> int:
    return max(map(len, key.label.split(" ")))


def fit_places(keys: Sequence[Key]) -> bool:
    """Whether every label can be read in its key's own place."""
    return all(_longest_word(key) <= PLACES.get(key.key, 0) for key in keys)


def _columns(shares: Sequence[int], width: int) -> Iterator[tuple[int, int]]:
    """The first column and the width of each button, with one column between two buttons."""
    room, total, before = width - len(shares) + 1, sum(shares), 0
    for gaps, share in enumerate(shares):
        start, end = room * before // total, room * (before + share) // total
        yield start + gaps, end - start
        before += share


class KeyButton(Banner):
    """A touch target that presses its key, and leaves the focus where it was."""

    def __init__(self, key: Key, margin: int, width: int) -> None:
        super().__init__(key.label)
        self.key, self._cap, self._label = key.key, key.cap, key.label
        self.styles.margin, self.styles.width = (0, 0, 0, margin), width

    def render(self) -> Text:
        # Textual would break at a no-break space, and leave "норма" on a row without its "Не".
        rows = textwrap.wrap(self._label, max(self.size.width, 1))
        return Text("\n").join([plain(self._cap, "bold"), *map(plain, rows)])

    def on_click(self, event: events.Click) -> None:
        event.stop()
        self.app.simulate_key(self.key)


class KeyBar(Horizontal):
    _keys: Sequence[Key] = ()
    _in_places = False
    _shown: object = None

    def show(self, keys: Sequence[Key], *, in_places: bool) -> None:
        """`in_places` leaves a gap for each key that is absent. Otherwise the keys fill the row."""
        self._keys, self._in_places = [key for key in keys if key.label], in_places
        self.on_resize()

    def on_resize(self) -> None:
        width, keys = self.app.size.width, {key.key: key for key in self._keys}
        wanted = [key[:2] for key in self._keys], self._in_places, width
        if wanted == self._shown:
            return
        self._shown = wanted
        shares = {name: max(NARROWEST_BUTTON, _longest_word(key)) for name, key in keys.items()}
        if self._in_places:
            shares = WIDE_PLACES if width >= WIDE else PLACES
        buttons, used = [], 0
        for name, (start, size) in zip(shares, _columns([*shares.values()], width), strict=True):
            if name in keys:
                buttons.append(KeyButton(keys[name], start - used, size))
                used = start + size
        self.remove_children()
        self.mount_all(buttons)
