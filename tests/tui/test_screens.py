"""Every screen in Ukrainian, and snapshots. FIELDKIT_UPDATE=1 rewrites the snapshots."""

import os
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import fieldkit.tui
from fieldkit.tui.key_bar import KeyButton
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Rows
from fieldkit.workbench.catalogs import find_catalog
from tests.tui.tour import STOPS, demo, follow

SNAPSHOTS = Path(__file__).parent / "snapshots"
SNAPPED = ("job-failed", "job-map", "job-warning", "job-lacking", "inspection-failed", "symptoms")
# Keys, commands, names and legends on the radio, which are the same in every language.
LATIN = "Enter Esc fieldkit Language Unicode Linux USB Bluetooth SQL baud TEST"
LATIN += " Elecraft transverter intercom"


def compare(tui, name):
    path = SNAPSHOTS / f"{name}.txt"
    if os.environ.get("FIELDKIT_UPDATE"):
        path.write_text(tui.text + "\n", encoding="utf-8")
    assert tui.text + "\n" == path.read_text(encoding="utf-8")


def every_page():
    for module in pkgutil.iter_modules(fieldkit.tui.__path__):
        for value in vars(import_module(f"fieldkit.tui.{module.name}")).values():
            if isinstance(value, type) and issubclass(value, Page) and value.EXPLANATION:
                yield value


def english_words(tui, allowed):
    """Ids, paths and models have a digit, a hyphen or a slash in them, and are passed over."""
    words = (word for word in tui.text.split() if not re.search(r"[\d/]|\w-\w", word))
    return set(re.findall("[A-Za-z]{3,}", " ".join(words))) - allowed


def assert_buttons_are_whole(tui):
    labels = {key.key: f"{key.cap} {key.label}" for key in tui.app.screen.all_keys() if key.label}
    rows, shown = tui.text.split("\n"), {}
    for button in tui.app.screen.query(KeyButton):
        x, y, width, height = button.region
        assert width >= 5 and height == 3
        shown[button.key] = " ".join(row[x : x + width] for row in rows[y : y + height]).split()
    if "f10" in labels.keys() - shown.keys():  # 80 columns have no room for its button
        assert tui.shows("F10"), tui.text
        del labels["f10"]
    assert shown == {key: label.split() for key, label in labels.items()}


async def test_every_page_in_ukrainian_at_80_by_24(bench):
    catalog, helped = find_catalog(bench, "field-radio"), set()
    allowed = {*LATIN.split(), *catalog.subsystem, *catalog.check}
    async with demo(bench, language="uk") as tui:
        for stop, keys in STOPS.items():
            await follow(tui, keys)
            page = tui.app.screen
            assert not english_words(tui, allowed), tui.text
            assert not re.search("[…\x1b\x07]", tui.text), tui.text
            assert not any(rows.max_scroll_x for rows in page.query(Rows)), tui.text
            assert not any(area.max_scroll_y for area in page.query("#reading-area")), tui.text
            assert_buttons_are_whole(tui)
            if stop in SNAPPED:
                compare(tui, f"uk-{stop}")
            if stop == "record":
                assert tui.shows("[/x] \\x1b]0;t\\x07 <b>")
            if type(page) not in helped:
                helped.add(type(page))
                await follow(tui, "f1")
                assert tui.shows("Довідка: ") and tui.shows(page.explanation()), tui.text
                assert not english_words(tui, allowed), tui.text
                await follow(tui, "escape")
    assert helped == set(every_page())


@pytest.mark.parametrize(
    ("name", "size", "settings", "stops"),
    [
        ("en", (80, 24), {}, {"job": "1 meter", "why": "f6", "home": "escape escape"}),
        ("en-wide", (130, 40), {}, {"job": "1 meter"}),
        (
            "en-ascii",
            (80, 24),
            {"glyphs": "ascii"},
            {
                "trends": "escape 4 f5",
                "inspection": "escape enter =3540 enter meter enter f2 meter",
                "rates": "escape escape 6",
            },
        ),
        ("uk-wide-ascii", (130, 40), {"language": "uk", "glyphs": "ascii"}, {"job": "1 meter"}),
    ],
)
async def test_snapshots(bench, name, size, settings, stops):
    async with demo(bench, size, **settings) as tui:
        for stop, keys in stops.items():
            await follow(tui, keys)
            compare(tui, f"{name}-{stop}")
            if "ascii" in name:
                assert not re.search(r"[^\n -~А-ЯЄІЇҐа-яєіїґ]", tui.text)
