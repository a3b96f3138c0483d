"""The keys `picture` and `spot`, and which files a catalog can reach."""

import os
import unicodedata

import pytest

from fieldkit.catalog import read_catalog
from fieldkit.catalog.pictures import MAX_PICTURE_BYTES, UnusablePicture
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.errors import FieldkitError
from fieldkit.importers.workbook_layout import spot_from_cell
from fieldkit.workbench.images import decoded
from tests.pictures import pictured, plain
from tests.support import make_catalog


def refusal(format=2, **keys):
    part = {"id": "a", "failure_rate": 1, "repair_minutes": 1}
    with pytest.raises(FieldkitError) as caught:
        check = {"id": "c", "at": "a", "minutes": 1}
        make_catalog(format=format, subsystem=[part | keys], check=[check | keys])
    return str(caught.value)


@pytest.mark.parametrize(
    "name",
    [
        "/a.png",
        "../a.png",
        "a/../../b.png",
        "..\\a.png",
        "C:a.png",
        "\\\\h\\a",
        ".",
        "a\0",
        ".. /a",
    ],
)
def test_a_name_that_leaves_the_folder_is_a_mistake(name):
    assert refusal(picture=name).count("picture: must name a file in the catalog's own") == 2


@pytest.mark.parametrize(
    "spot", [[340, 120], [0.5], [], [0, 0, 0], [-0.1, 0], ["0", "1"], [True, 0], 0.5, [0, 1e999]]
)
def test_a_spot_is_two_fractions_and_is_reported_once(spot):
    text = refusal(picture="a.png", spot=spot)
    assert "has 2 mistakes" in text and text.count("spot: must be two numbers from 0 to 1") == 2


def test_a_spot_needs_a_picture_and_both_need_format_2():
    assert refusal(spot=[0, 1]).count("picture: is required with spot") == 2
    assert refusal(format=1, picture="a.png", spot=[0, 1]).count("needs format 2") == 4


@pytest.mark.parametrize(
    "cell",
    ["0.25; 0.6", "0.25,0.6", "0,25; 0,6", "0,25, 0,6", "0,25 0,6", "[.25, .6]", "25 %,60 %"],
)
def test_a_spot_is_read_from_a_cell_as_people_type_it(cell):
    assert spot_from_cell(cell) == [0.25, 0.6]


@pytest.mark.parametrize("cell", ["0,1", 0.5, "0,25,0,6", "left"])
def test_a_cell_that_may_be_one_number_is_never_guessed_to_be_a_spot(cell):
    spot = spot_from_cell(cell)
    assert isinstance(spot, str) or len(spot) == 1


def test_a_name_written_on_windows_or_a_mac_finds_its_file(tmp_path):
    (tmp_path / "Photos").mkdir()
    (tmp_path / "Photos" / unicodedata.normalize("NFD", "Край.JPG")).write_bytes(plain())
    name = "photos\\край.jpg"
    assert pictured(tmp_path, False, name).read_picture(name) == plain()


def test_only_a_small_png_or_jpeg_inside_the_folder_is_read(tmp_path):
    folder = tmp_path / "catalog"
    catalog = pictured(folder, plain(form="JPEG"))
    (tmp_path / "other.png").write_bytes(plain())
    (folder / "out.png").symlink_to(tmp_path / "other.png")
    (folder / "up").symlink_to(tmp_path)
    (folder / "in.png").symlink_to("board.png")
    (folder / "loop.png").symlink_to("loop.png")
    (folder / "gif.png").write_bytes(plain(form="GIF"))
    (folder / "large.png").write_bytes(plain().ljust(MAX_PICTURE_BYTES + 1))
    os.mkfifo(folder / "pipe.png")
    assert catalog.read_picture("in.png") == plain(form="JPEG")
    for name, reason in {
        "out.png": "outside the folder",
        "up/other.png": "outside the folder",
        "loop.png": "is missing",
        "pipe.png": "is missing",
        "board.png/a.png": "is missing",
        "я" * 200: "cannot be read",
        "gif.png": "not a PNG or a JPEG",
        "large.png": "larger than 10 MB",
    }.items():
        with pytest.raises(UnusablePicture, match=reason):
            catalog.read_picture(name)


def test_each_probe_of_the_field_radio_lands_on_a_gold_pad():
    catalog = read_catalog(BUNDLED_FOLDER / "field-radio.toml")
    image = decoded("", catalog.read_picture("field-radio.png"))
    assert all(step.spot for step in (*catalog.checks, *catalog.subsystems))
    for check in (check for check in catalog.checks if check.measure):
        place = check.spot[0] * image.width, check.spot[1] * image.height
        assert image.getpixel(place) == (255, 207, 64), check.id
