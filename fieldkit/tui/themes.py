"""The colours: one theme for a tent at night, one for direct sunlight."""

from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.filter import LineFilter
from textual.theme import Theme

THEMES = (
    Theme(
        name="dark",
        primary="#7cc4ff",
        secondary="#c6c6c6",
        accent="#7cc4ff",
        foreground="#f0f0f0",
        background="#121212",
        surface="#262626",
        success="#6fe38a",
        warning="#ffd24d",
        error="#ff8a80",
    ),
    Theme(
        name="sunlight",
        dark=False,
        primary="#000000",
        secondary="#000000",
        accent="#000080",
        foreground="#000000",
        background="#ffffff",
        surface="#dddddd",
        success="#004d00",
        warning="#6b2400",
        error="#8b0000",
    ),
)


class NoBold(LineFilter):
    """A terminal of 16 colours shows bold as a lighter colour: on white, black would turn grey."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return list(Segment.apply_style(segments, post_style=Style(bold=False)))
