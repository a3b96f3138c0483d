"""What kind of picture the terminal can show, and the widget that shows it.

textual-image asks the terminal as it is imported, which is too slow before the first screen and
impossible after it. So we ask here, and later import the library with the terminal hidden from it.
"""

import contextlib
import io
import os
import re
import struct
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from PIL.Image import Image
    from textual.widget import Widget

ANSWER_SECONDS = 1.0
"""Terminals answer within milliseconds. A late answer would be taken for keys, so wait for it."""

_ASK_NAME, _ASK_FEATURES = b"\x1b[>q", b"\x1b[c"
_FEATURES = re.compile(rb"\x1b\[\?([0-9;]*)c")
_FIRST_KITTY = 0, 28
"""An older kitty shows empty boxes, since it cannot place an image by characters."""


class Graphics(NamedTuple):
    kind: str = "blocks"
    """`kitty`, `sixel`, or `blocks` for two dots in each character."""
    cell: tuple[int, int] = (1, 2)
    """The width and height of one character, in pixels or dots."""


def _cell_size() -> tuple[int, int]:
    """A character's size in pixels. It is 0 by 0 where the terminal does not tell."""
    if sys.platform == "win32" or not (os.isatty(0) and os.isatty(1)):
        return 0, 0
    import fcntl
    import termios

    rows, columns, width, height = struct.unpack("4H", fcntl.ioctl(1, termios.TIOCGWINSZ, bytes(8)))
    return (width // columns, height // rows) if rows and columns else (0, 0)


def _ask(question: bytes = b"") -> bytes:
    """The terminal's answer, and then its list of features, which every terminal gives.

    It is empty if keys are waiting, since asking would lose them.
    """
    import select
    import termios
    import tty

    mode, answer, deadline = termios.tcgetattr(0), b"", time.monotonic() + ANSWER_SECONDS
    try:
        tty.setcbreak(0, termios.TCSANOW)
        if select.select([0], [], [], 0)[0]:
            return b""
        os.write(1, question + _ASK_FEATURES)
        while not _FEATURES.search(answer) and (left := deadline - time.monotonic()) > 0:
            if select.select([0], [], [], left)[0]:
                answer += os.read(0, 1)
        return answer
    finally:
        termios.tcsetattr(0, termios.TCSANOW, mode)


def _best_kind(name: str) -> str:
    """The best kind of picture for the terminal that `TERM` names."""
    # The kitty protocol numbers its images by the colour of characters, so that must be exact.
    if name in ("xterm-kitty", "xterm-ghostty") and os.getenv("COLORTERM") == "truecolor":
        answer = _ask(_ASK_NAME)
        version = re.search(rb"kitty\((\d+)\.(\d+)", answer)
        recent = version and (int(version[1]), int(version[2])) >= _FIRST_KITTY
        return "kitty" if recent or b"ghostty" in answer else "blocks"
    features = _FEATURES.search(_ask())
    return "sixel" if features and b"4" in features[1].split(b";")[1:] else "blocks"


def terminal_graphics() -> Graphics:
    """Call it before Textual starts. Only a terminal that tells its size in pixels is asked."""
    name, wanted = os.getenv("TERM", ""), os.getenv("FIELDKIT_GRAPHICS")
    if wanted == "blocks":
        return Graphics()
    cell = _cell_size()
    if wanted in ("kitty", "sixel"):
        return Graphics(wanted, cell if all(cell) else (10, 20))
    # tmux and screen answer for themselves, whatever the terminal behind them can do.
    if not all(cell) or "TMUX" in os.environ or name.startswith(("tmux", "screen")):
        return Graphics()
    kind = _best_kind(name)
    return Graphics() if kind == "blocks" else Graphics(kind, cell)


@contextlib.contextmanager
def _terminal_hidden(cell: tuple[int, int]) -> Iterator[None]:
    """Within this, textual-image sees no terminal, and takes the cell's size from variables."""
    sizes = {"TEXTUAL_CELL_WIDTH": str(cell[0]), "TEXTUAL_CELL_HEIGHT": str(cell[1])}
    output = sys.__stdout__
    os.environ.update(sizes)
    sys.__stdout__ = io.StringIO()  # type: ignore[misc, assignment]
    try:
        yield
    finally:
        sys.__stdout__ = output  # type: ignore[misc]
        for name in sizes:
            del os.environ[name]


def image_widget(graphics: Graphics, image: "Image") -> "Widget":
    """A widget that shows the image on as many characters as it covers."""
    with _terminal_hidden(graphics.cell):
        from fieldkit.tui.image_widgets import WIDGETS

    widget: Widget = WIDGETS[graphics.kind](image)
    widget.styles.width = image.width // graphics.cell[0]
    widget.styles.height = image.height // graphics.cell[1]
    return widget
