"""A step's picture on the screen, and in the system's viewer."""

import contextlib
import os

import pytest
from PIL import Image, ImageColor

from fieldkit.errors import FieldkitError
from fieldkit.tui import picture
from fieldkit.tui.graphics import Graphics
from fieldkit.tui.job import job_page
from fieldkit.workbench.images import MARK
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.units import arrive
from fieldkit.workbench.viewer import show_in_viewer
from tests.pictures import claiming, pictured, plain
from tests.tui.driving import opened

RING = ImageColor.getrgb(MARK)


@contextlib.asynccontextmanager
async def job(bench, catalog, graphics=None, **options):
    async with opened(bench, **options) as tui:
        tui.app.graphics = graphics or Graphics()
        await tui.app.push_screen(job_page(start_job(bench, arrive(bench, catalog, "U1", 10))))
        await tui.pilot.pause()
        yield tui


def dots(tui):
    """The colour of the upper dot of each half block."""
    parts = (part for strip in tui.strips for part in strip if "▀" in part.text)
    return [tuple(part.style.color.triplet) for part in parts for _letter in part.text]


def picture_rows(tui):
    return sum("▀" in row for row in tui.text.split("\n"))


async def test_the_picture_fills_the_free_rows_at_any_size_and_leaves_with_its_step(
    bench, tmp_path
):
    async with job(bench, pictured(tmp_path / "d")) as tui:
        await tui.see("▀")
        assert {RING, (0, 128, 0)} <= {*dots(tui)} and picture_rows(tui) >= 8
        assert tui.shows("Passes: 4.75 V") and tui.shows("type the reading") and tui.shows("F10")
        await tui.pilot.resize_terminal(120, 40)
        await tui.pilot.pause(0.1)
        assert picture_rows(tui) >= 20
        await tui.press("f3", "f2")
        await tui.see("Verify the whole unit")
        assert not dots(tui) and not tui.shows("F10")


@pytest.mark.parametrize("lines", [9, 14])
async def test_long_instructions_keep_all_their_room(bench, tmp_path, lines):
    words = "\n".join(f"line {number} ".ljust(72, "-") for number in range(lines))
    catalog = pictured(tmp_path / "d", check_keys={"where": words})
    async with job(bench, catalog) as tui:
        await tui.pilot.pause(0.1)
        shown = tui.text
        tui.app.screen.remove_class("-pictured")
        await tui.pilot.pause(0.1)
        for row, without in zip(shown.split("\n"), tui.text.split("\n"), strict=True):
            assert row[:78].strip() == without[:78].strip() or not without.strip(), shown


@pytest.mark.parametrize(
    ("content", "reason"),
    [(False, "is missing"), (claiming(9000, 9000), "has more than")],
    ids=range(2),
)
async def test_a_job_goes_on_without_its_picture(bench, tmp_path, monkeypatch, content, reason):
    monkeypatch.setattr(picture, "QUICK_BYTES", 100)  # the last is decoded in the background
    async with job(bench, pictured(tmp_path / "d", content)) as tui:
        await tui.see(f'The picture "board.png" {reason}')
        await tui.press("f10", "f3")
        await tui.see("Replace: s0")


@pytest.mark.parametrize("look", ["ascii", "no colour"])
async def test_without_blocks_or_colour_an_outline_has_the_spot(bench, tmp_path, monkeypatch, look):
    bench.remember(glyphs="ascii") if look == "ascii" else monkeypatch.setenv("NO_COLOR", "1")
    async with job(bench, pictured(tmp_path / "d")) as tui:
        await tui.see("X marks the place. F10 opens the picture.")
        assert "##" not in tui.text and "▀" not in tui.text


def test_an_outline_has_the_shape_of_its_picture():
    assert picture.outline((200, 100), (1, 0), 78, 4) == [
        "+--------+",
        "|       X|",
        "|        |",
        "+--------+",
    ]


async def test_the_kitty_protocol_sends_the_picture_and_places_it(bench, tmp_path, capfd):
    async with job(bench, pictured(tmp_path / "d"), Graphics("kitty", (10, 20))) as tui:
        await tui.see("\U0010eeee")
        assert tui.shows("Passes: 4.75 V")
    sent = capfd.readouterr().out
    assert "\x1b_Gi=" in sent and "\x1b_Ga=p" in sent


@pytest.fixture
def viewer(tmp_path, monkeypatch):
    """A stand-in for xdg-open, which notes what it was given and tries to garble the terminal."""
    (program := tmp_path / "xdg-open").write_text('#!/bin/sh\necho "$@" >> "$0.log"\necho noise\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("DISPLAY", "none")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    return program


async def test_a_held_key_opens_one_viewer_on_our_own_marked_copy(bench, tmp_path, viewer, capfd):
    async with job(bench, pictured(tmp_path / "d")) as tui:
        await tui.press("f10", "f10", "f10")
        await tui.app.workers.wait_for_complete()
    [copy] = (bench.home / "viewer").iterdir()
    assert viewer.with_suffix(".log").read_text() == f"{copy}\n"
    with Image.open(copy) as image:
        assert RING in {colour for _count, colour in image.getcolors()}
    assert "noise" not in capfd.readouterr().out


async def test_with_no_desktop_a_tap_says_where_the_picture_is(
    bench, tmp_path, viewer, monkeypatch
):
    monkeypatch.delenv("DISPLAY")
    async with job(bench, pictured(tmp_path / "d")) as tui:
        await tui.pilot.click("#picture")
        await tui.see("No viewer could be opened. The picture is in")
    assert not viewer.with_suffix(".log").exists()


def test_a_viewer_that_fails_or_is_absent_gives_a_message(bench, tmp_path, viewer, monkeypatch):
    viewer.write_text("#!/bin/sh\nexit 3\n")
    for folder, colour in ((tmp_path, "red"), (tmp_path / "none", "blue")):
        monkeypatch.setenv("PATH", str(folder))
        with pytest.raises(FieldkitError, match="No viewer could be opened"):
            show_in_viewer(bench, plain(colour))
    assert [path.read_bytes() for path in (bench.home / "viewer").iterdir()] == [plain("blue")]
