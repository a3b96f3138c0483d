"""A picture as a list of plain shapes, which a template turns into inline SVG."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

WIDTH = 680
"""The width of an A4 page within its margins, in CSS pixels."""
FONT = 10.0
# Nothing measures text without a browser. This is wide enough for Cyrillic in a plain sans.
_LETTER = 0.57 * FONT

Point = tuple[float, float]


def lines_within(text: str, width: float, most: int = 1) -> list[str]:
    """At most `most` lines. A longer text loses its middle, as similar names differ at the end."""
    room = max(int(width / _LETTER), 2)
    lines = textwrap.wrap(text, room) or [""]
    if len(lines) > most:
        rest, tail = " ".join(lines[most - 1 :]), room // 3 + 1
        lines[most - 1 :] = [f"{rest[: room - tail - 1]}…{rest[-tail:]}"]
    return lines


@dataclass
class Drawing:
    title: str
    """Its caption, which a screen reader also says."""
    width: float = WIDTH
    height: float = 0
    shapes: list[tuple[str, dict[str, Any], str]] = field(default_factory=list)
    """Each has its element, its attributes and its text."""

    def _add(self, element: str, style: str, text: str = "", **attributes: Any) -> None:
        self.shapes.append((element, {"class": style, **attributes}, text))

    def rect(self, x: float, y: float, width: float, height: float, style: str) -> None:
        self._add("rect", style, x=x, y=y, width=width, height=height)

    def dot(self, x: float, y: float, style: str = "dot", radius: float = 3) -> None:
        self._add("circle", style, cx=x, cy=y, r=radius)

    def line(self, *points: Point, style: str = "wire") -> None:
        self._add("polyline", style, points=" ".join(f"{x:.1f},{y:.1f}" for x, y in points))

    def text(self, x: float, y: float, text: str, style: str = "") -> None:
        """`y` is the middle of the line."""
        self._add("text", style, text, x=x, y=y + 0.35 * FONT)

    def arrow(self, *points: Point, style: str = "wire") -> None:
        """Draw a line that ends in an arrowhead. Its last stretch must run down or to the right."""
        (_x, before), (x, y) = points[-2:]
        self.line(*points, style=style)
        wings = [(x - 3, y - 6), (x + 3, y - 6)] if y > before else [(x - 6, y - 3), (x - 6, y + 3)]
        self.line(wings[0], (x, y), wings[1], style="head")

    def box(
        self, x: float, y: float, size: Point, text: str, style: str, caption: str = ""
    ) -> None:
        """A rectangle with its text centred, under a bold caption."""
        width, height = size
        self.rect(x, y, width, height, style)
        room = int((height - 2) / (FONT + 1)) - bool(caption)
        lines = [(line, "middle") for line in lines_within(text, width - 4, room)]
        lines[:0] = [(lines_within(caption, width - 8)[0], "middle bold")] if caption else []
        top = y + height / 2 - (len(lines) - 1) * (FONT + 1) / 2
        for number, (line, look) in enumerate(lines):
            self.text(x + width / 2, top + number * (FONT + 1), line, look)
