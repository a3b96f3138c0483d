"""Decoding pictures as cameras and editors write them, and marking the right place."""

import random

import pytest
from PIL import Image, ImageColor

from fieldkit.catalog.pictures import UnusablePicture
from fieldkit.workbench.images import MARK, decoded, encoded, view
from tests.pictures import claiming, plain, saved


def close(one, other):
    return all(abs(a - b) < 12 for a, b in zip(one, other, strict=True))


# By the EXIF standard: where the first stored pixel belongs, in a picture stored as 60 by 40.
CORNERS = {1: (0, 0), 2: (59, 0), 3: (59, 39), 4: (0, 39), 5: (0, 0), 6: (39, 0), 7: (39, 59)}


@pytest.mark.parametrize("form", ["JPEG", "PNG"])
@pytest.mark.parametrize(("orientation", "corner"), [*CORNERS.items(), (8, (0, 59)), (15, (0, 0))])
def test_a_phone_photo_is_upright_and_tells_nothing_of_the_camera(form, orientation, corner):
    photo, notes = Image.new("RGB", (60, 40), "white"), Image.Exif()
    photo.paste("black", (0, 0, 16, 16))
    notes.update({0x0112: orientation, 0x010F: "Secret maker"})
    image = decoded("a", saved(photo, form, exif=notes))
    assert image.size == ((40, 60) if 5 <= orientation <= 8 else (60, 40))
    assert close(image.getpixel(corner), (0, 0, 0))
    assert b"Secret" not in encoded(image, png=True) + encoded(image, png=False)


@pytest.mark.parametrize(
    ("mode", "colour", "form", "options", "expected"),
    [
        ("CMYK", (0, 255, 255, 0), "JPEG", {}, (255, 0, 0)),
        ("L", 90, "JPEG", {"progressive": True}, (90, 90, 90)),
        ("P", (0, 0, 255), "PNG", {}, (0, 0, 255)),
        ("P", (0, 0, 255), "PNG", {"transparency": 0}, (255, 255, 255)),
        ("RGBA", (0, 0, 0, 0), "PNG", {}, (255, 255, 255)),
        ("LA", (0, 128), "PNG", {}, (127, 127, 127)),
        ("I;16", 0x4040, "PNG", {}, (64, 64, 64)),
        ("1", 1, "PNG", {}, (255, 255, 255)),
    ],
)
def test_every_kind_of_colour_comes_out_as_it_looks(mode, colour, form, options, expected):
    image = decoded("a", saved(Image.new(mode, (9, 9), colour), form, **options))
    assert close(image.getpixel((4, 4)), expected)


@pytest.mark.parametrize("size", [(5001, 5000), (2**31 - 1, 2**31 - 1)])
def test_too_many_pixels_are_refused_by_the_header_alone(size):
    with pytest.raises(UnusablePicture, match="more than 25 million pixels"):
        decoded("a", claiming(*size))


@pytest.mark.parametrize("form", ["JPEG", "PNG"])
def test_a_spoilt_file_gives_a_picture_or_a_message(form):
    chance, notes, refused = random.Random(1), Image.Exif(), 0
    notes[0x0112] = 6
    whole = saved(Image.radial_gradient("L").resize((24, 16)).convert("RGB"), form, exif=notes)
    for _trial in range(300):
        content = bytearray(whole[: chance.choice([len(whole), chance.randint(9, len(whole))])])
        content[chance.randrange(8, len(content))] = chance.randrange(256)
        try:
            assert decoded("a", bytes(content)).mode == "RGB"
        except UnusablePicture:
            refused += 1
    assert 100 < refused < 300


@pytest.mark.parametrize("room", [(78, 14), (30, 10), (200, 150)])
@pytest.mark.parametrize("spot", [(0.3, 0.7), (0.9, 0.1), (0.06, 0.9)])
def test_the_ring_lies_round_the_spot_in_any_room(room, spot):
    image = Image.new("RGB", (800, 500), "blue")
    x, y = int(spot[0] * 800), int(spot[1] * 500)
    image.paste("lime", (x - 8, y - 8, x + 8, y + 8))
    shown = view(image, spot, room, 160, "black")
    places = [(x, y) for x in range(room[0]) for y in range(room[1])]
    target = [at for at in places if close(shown.getpixel(at), (0, 255, 0))]
    x, y = target[len(target) // 2]
    ring = [at for at in places if shown.getpixel(at) == ImageColor.getrgb(MARK)]
    near = [(a - x, b - y) for a, b in ring if abs(a - x) < 8 and abs(b - y) < 8]
    assert len(near) > 15
    assert all(abs(sum(side) / len(near)) < 1.6 for side in zip(*near, strict=True))


@pytest.mark.parametrize("size", [(1, 1), (3000, 1), (1, 3000)])
@pytest.mark.parametrize("spot", [None, (0, 0), (1, 1)])
def test_odd_shapes_and_corners_fill_their_room(size, spot):
    image = decoded("a", saved(Image.new("RGB", size)))
    assert view(image, spot, (78, 14), 160, "black").size == (78, 14)


def test_a_cut_file_is_damaged():
    with pytest.raises(UnusablePicture, match='"a" is damaged'):
        decoded("a", plain()[:50])
