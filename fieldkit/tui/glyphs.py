"""ASCII stand-ins for lines, bars and plots, which the Linux console's fonts lack."""

import unicodedata
from functools import cache

from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

_SIGNS = dict(zip("…–—−·•±×≥≤→←«»’“”µΩ°", '.---.*~x><><""\'""uR ', strict=True))


def _line(name: str) -> str:
    across = any(word in name for word in ("HORIZONTAL", "LEFT", "RIGHT"))
    along = any(word in name for word in ("VERTICAL", "UP", "DOWN"))
    return "+" if across and along else "-" if across else "|"


@cache
def _stand_ins() -> dict[int, str]:
    lines = {code: _line(unicodedata.name(chr(code))) for code in range(0x2500, 0x2580)}
    blocks = dict.fromkeys(range(0x2580, 0x25A0), "#") | {ord("░"): "."}
    shapes = dict.fromkeys([*range(0x25A0, 0x2600), *range(0x2801, 0x2900)], "*") | {0x2800: " "}
    return lines | blocks | shapes | str.maketrans(_SIGNS)


class AsciiFilter(LineFilter):
    """One character for one, so that nothing moves. Letters of any alphabet are left alone."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        table = _stand_ins()
        return [Segment(text.translate(table), style, code) for text, style, code in segments]
