"""Decoding a picture, and marking its spot. Import this on use, since it loads Pillow."""

import io
import struct
import warnings

from PIL import Image, ImageDraw, JpegImagePlugin, PngImagePlugin
from PIL.ExifTags import Base
from PIL.ImageOps import exif_transpose

from fieldkit.catalog.pictures import MAX_PIXELS, Spot, UnusablePicture
from fieldkit.i18n import N_

LONGEST_SIDE = 2000
"""A decoded picture is reduced to this many pixels, which no screen or card goes beyond."""
MARK = "#ff00c8"
"""A colour that circuit boards rarely have."""

Size = tuple[int, int]

# What Pillow raises for a file that it cannot make sense of.
_DAMAGE = (OSError, SyntaxError, ValueError, EOFError, IndexError, TypeError, struct.error)


def is_png(content: bytes) -> bool:
    return content.startswith(b"\x89PNG")


def _as_rgb(image: Image.Image) -> Image.Image:
    """The image in plain colours. What is transparent becomes white, as on paper."""
    if image.mode.startswith("I"):  # 16 bits of grey, which a conversion would clip to white
        image = image.point(lambda value: value / 257).convert("L")
    if not image.has_transparency_data:
        return image if image.mode == "RGB" else image.convert("RGB")
    paper, image = Image.new("RGB", image.size, "white"), image.convert("RGBA")
    paper.paste(image, mask=image)
    return paper


def _upright(image: Image.Image, original: Image.Image) -> Image.Image:
    """The image turned as the original's camera says, without the rest of the camera's notes."""
    image.info, notes = {}, Image.Exif()
    try:
        with warnings.catch_warnings(action="ignore"):
            turn = original.getexif().get(Base.Orientation, 1)
    except _DAMAGE:
        return image
    notes[Base.Orientation] = int(turn) if turn in range(1, 9) else 1
    image.info["exif"] = notes.tobytes()
    image = exif_transpose(image)
    image.info = {}
    return image


def decoded(name: str, content: bytes) -> Image.Image:
    """A picture upright and in RGB. Its pixels are counted before any is decoded."""
    # Named outright, so that none of Pillow's other decoders ever sees a file from a stick.
    reader = PngImagePlugin.PngImageFile if is_png(content) else JpegImagePlugin.JpegImageFile
    try:
        with warnings.catch_warnings(action="ignore"):
            original = reader(io.BytesIO(content))
        if original.width * original.height > MAX_PIXELS:
            message = N_('The picture "{name}" has more than {most} million pixels.')
            raise UnusablePicture(message, name, most=MAX_PIXELS // 1_000_000)
        size = fitted(original.size, (LONGEST_SIDE, LONGEST_SIDE))
        size = min(size, original.size)
        original.draft(None, size)
        image = _as_rgb(original).resize(size, Image.Resampling.BICUBIC, reducing_gap=2)
    except _DAMAGE:
        raise UnusablePicture(N_('The picture "{name}" is damaged.'), name) from None
    return _upright(image, original)


def fitted(size: Size, room: Size) -> Size:
    """The largest size of the same shape that fits the room."""
    return _scaled(size, min(room[0] / size[0], room[1] / size[1]))


def _scaled(size: Size, scale: float) -> Size:
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)


def marked(image: Image.Image, spot: Spot | None, radius: int | None = None) -> Image.Image:
    """A copy with a ring round the spot. A large ring has a white rim, to show on any ground."""
    image = image.copy()
    if spot:
        radius = radius or max(max(image.size) // 36, 4)
        centre = [min(int(at * side), side - 1) for at, side in zip(spot, image.size, strict=True)]
        draw, width = ImageDraw.Draw(image), max(radius // 4, 1)
        if rim := radius // 8:
            draw.circle(centre, radius + rim, outline="white", width=width + 2 * rim)
        draw.circle(centre, radius, outline=MARK, width=width)
    return image


def _resized(image: Image.Image, size: Size) -> Image.Image:
    return image.resize(size, Image.Resampling.BOX if size < image.size else None)


def _window(image: Image.Image, spot: Spot, room: Size) -> Image.Image:
    """As much of the image round the spot as fits the room."""
    width, height = min(room[0], image.width), min(room[1], image.height)
    left = min(max(int(spot[0] * image.width) - width // 2, 0), image.width - width)
    top = min(max(int(spot[1] * image.height) - height // 2, 0), image.height - height)
    return image.crop((left, top, left + width, top + height))


def view(
    image: Image.Image, spot: Spot | None, room: Size, legible: int, ground: str
) -> Image.Image:
    """An image of the room's size, which shows the picture with its spot marked.

    If the whole picture would be less than `legible` pixels long, the part round the spot is shown
    at that scale. A wide room then has the whole picture beside it, to tell where that part is.
    """
    canvas, whole = Image.new("RGB", room, ground), fitted(image.size, room)
    if not spot or max(whole) >= legible:
        canvas.paste(marked(_resized(image, whole), spot))
        return canvas
    left = 0
    if whole[0] * 5 <= room[0] * 3:
        whole = fitted(image.size, (max(room[0] // 3, 1), room[1]))
        canvas.paste(marked(_resized(image, whole), spot, max(max(whole) // 24, 1)))
        left = whole[0] + max(room[0] // 40, 1)
    zoomed = marked(_resized(image, fitted(image.size, (legible, legible))), spot)
    canvas.paste(_window(zoomed, spot, (room[0] - left, room[1])), (left, 0))
    return canvas


def encoded(image: Image.Image, *, png: bool) -> bytes:
    """The content of a PNG or a JPEG file that holds the image."""
    file = io.BytesIO()
    image.save(file, "PNG" if png else "JPEG", quality=88)
    return file.getvalue()
