"""ASCII stand-ins for lines, bars, plots and large digits, which the Linux console's fonts lack."""

import unicodedata
from functools import cache

from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

_SIGNS = dict(zip("…–—−·•±×≥≤→←«»’“”µμΩ°\xa0", '.---.*~x><><""\'""uuR  ', strict=True))
# One character cannot say these without changing a limit or a unit.
_WORDS = str.maketrans({"Ω": "ohm", "\u2126": "ohm", "°": "deg", "±": "+/-", "≥": ">=", "≤": "<="})

# Seven segments, as on the meter itself.
_LARGE = "0123456789-+.EOL"
_SEGMENTS = (
    " _ :   : _ : _ :   : _ : _ : _ : _ : _ :   :   : : _ : _ :   ",
    "| |:  |: _|: _|:|_|:|_ :|_ :  |:|_|:|_|: _ :   : :|_ :| |:|  ",
    "|_|:  |:|_ : _|:  |: _|:|_|:  |:|_|: _|:   : + :o:|_ :|_|:|_ ",
)

_ascii_only = False


def set_ascii_only(wanted: bool) -> None:
    global _ascii_only
    _ascii_only = wanted


def ascii_only() -> bool:
    return _ascii_only


def spelt(text: str) -> str:
    """In ASCII mode, the text with signs such as Ω as words."""
    return text.translate(_WORDS) if _ascii_only else text


def seven_segment(number: str) -> str:
    """A number, or OL, three rows high."""
    places = [_LARGE.index(sign if sign in _LARGE else "-") for sign in number]
    gap = " " if len(number) <= 6 else ""  # a longer one would push its verdict off the panel
    return "\n".join(gap.join(row.split(":")[place] for place in places) for row in _SEGMENTS)


def _line(name: str) -> str:
    across = any(word in name for word in ("HORIZONTAL", "LEFT", "RIGHT"))
    along = any(word in name for word in ("VERTICAL", "UP", "DOWN"))
    return "+" if across and along else "-" if across else "|"


@cache
def _stand_ins() -> dict[int, str]:
    lines = {code: _line(unicodedata.name(chr(code))) for code in range(0x2500, 0x2580)}
    lines[ord("└")] = "`"  # the last branch of a tree
    blocks = dict.fromkeys(range(0x2580, 0x25A0), "#") | {ord("░"): "."}
    shapes = dict.fromkeys([*range(0x25A0, 0x2600), *range(0x2801, 0x2900)], "*") | {0x2800: " "}
    return lines | blocks | shapes | str.maketrans(_SIGNS)


class AsciiFilter(LineFilter):
    """One character for one, so that nothing moves. Letters of any alphabet are left alone."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        table = _stand_ins()
        return [Segment(text.translate(table), style, code) for text, style, code in segments]
