"""The pictures of a card. Each is embedded once, and its steps show close-ups of that one copy."""

import base64
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.catalog.pictures import Spot, UnusablePicture
from fieldkit.present.instructions import Instructions

SIDE = 1000
"""The longer side of every picture, in the units of its drawing."""
CLOSE_UP = 400, 120


class Mark(NamedTuple):
    number: int
    x: float
    y: float


@dataclass
class PrintedPicture:
    number: int
    address: str
    """A `data:` address, which holds the picture itself."""
    width: int
    height: int
    marks: dict[Spot, Mark] = field(default_factory=dict)

    def close_up(self, mark: Mark | None) -> str:
        """The `viewBox` of the part round a mark, or else of the whole picture."""
        if mark is None:
            return f"0 0 {self.width} {self.height}"
        width, height = CLOSE_UP
        left = max(min(mark.x - width / 2, self.width - width), 0)
        top = max(min(mark.y - height / 2, self.height - height), 0)
        return f"{left:.0f} {top:.0f} {width} {height}"

    def label(self, mark: Mark) -> tuple[float, float]:
        """Where a mark's number goes: on the rim of its ring, and inside the picture."""
        x = mark.x + (24 if mark.x < self.width - 45 else -24)
        return x, mark.y + (-18 if mark.y > 36 else 32)


class CardPictures(NamedTuple):
    printed: dict[str, PrintedPicture]
    """By name, in the order of their first steps."""
    unusable: dict[str, str]
    """By name, why each of the others cannot be printed."""


def _printed(catalog: Catalog, name: str, number: int) -> PrintedPicture:
    from fieldkit.workbench.images import decoded, encoded, fitted, is_png

    # Encoded afresh, so that it is upright in every browser and tells nothing of the camera.
    image = decoded(name, content := catalog.read_picture(name))
    text = base64.b64encode(encoded(image, png=is_png(content))).decode()
    address = f"data:image/{'png' if is_png(content) else 'jpeg'};base64,{text}"
    return PrintedPicture(number, address, *fitted(image.size, (SIDE, SIDE)))


def card_pictures(catalog: Catalog, steps: Iterable[Instructions]) -> CardPictures:
    spots: dict[str, set[Spot]] = {}
    for step in steps:
        if step.picture:
            spots.setdefault(step.picture, set()).update(filter(None, [step.spot]))
    pictures = CardPictures({}, {})
    for name, some in spots.items():
        try:
            pictures.printed[name] = picture = _printed(catalog, name, len(pictures.printed) + 1)
        except UnusablePicture as error:
            pictures.unusable[name] = str(error)
            continue
        for number, spot in enumerate(sorted(some, key=lambda spot: spot[::-1]), 1):
            picture.marks[spot] = Mark(number, spot[0] * picture.width, spot[1] * picture.height)
    return pictures
