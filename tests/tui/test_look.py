"""Themes, NO_COLOR, ASCII mode and the language, as the terminal gets them."""

import pytest
from textual import events

from fieldkit.tui.app import THEMES
from fieldkit.tui.dialogs import Field, Form
from fieldkit.tui.glyphs import seven_segment
from fieldkit.tui.home import HomePage
from fieldkit.tui.page import Notice
from fieldkit.tui.trends import TrendsPage
from fieldkit.tui.units import UnitsPage
from fieldkit.workbench.catalogs import install_catalog
from tests.histories import entry
from tests.inspected import RIG, inspect, worn_rig
from tests.tui.driving import opened


def luminance(colour):
    """As WCAG 2 defines it, from `#rrggbb`."""
    shares = [part / 255 for part in bytes.fromhex(colour[1:])]
    linear = [s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def contrast(one, other):
    darker, lighter = sorted(map(luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def reversed_rows(tui):
    """What each row of the body has in reverse, for the rows that have any."""
    rows = ("".join(s.text for s in strip if s.style.reverse) for strip in tui.strips[1:-3])
    return [row.strip() for row in rows if row]


def form():
    return Form("Unit", [Field("one", "One", "first"), Field("two", "Two", "second")], print)


@pytest.mark.parametrize("theme", THEMES, ids=lambda theme: theme.name)
async def test_a_theme_has_a_contrast_of_seven_to_one(bench, theme):
    assert contrast("#767676", "#ffffff") == pytest.approx(4.54, abs=0.01)
    inks = (theme.primary, theme.secondary, theme.success, theme.warning, theme.error)
    assert min(contrast(ink, theme.background) for ink in inks) >= 7
    bench.remember(theme=theme.name)
    async with opened(bench, HomePage(), form()) as tui:
        for _page in range(2):
            styles = {s.style for strip in tui.strips for s in strip if s.text.strip()}
            pairs = [[c.get_truecolor().hex for c in (s.color, s.bgcolor)] for s in styles]
            assert min(contrast(*pair) for pair in pairs) >= 7
            assert theme.background in {paper for _ink, paper in pairs}
            await tui.press("escape")


@pytest.mark.parametrize(("terminal", "bold"), [("linux", False), ("xterm-256color", True)])
async def test_sunlight_has_no_bold_where_that_would_be_grey(bench, monkeypatch, terminal, bold):
    monkeypatch.setenv("TERM", terminal)
    monkeypatch.delenv("COLORTERM", raising=False)
    bench.remember(theme="sunlight")
    async with opened(bench, HomePage()) as tui:
        assert any(part.style.bold for strip in tui.strips for part in strip) == bold


async def test_without_colour_the_choice_the_row_the_field_and_the_buttons_show(bench, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    install_catalog(bench, RIG)
    bench.remember(equipment="rig", glyphs="unicode")
    bench.logbook.add(entry("A1", 10, "rail"), entry("B2", 20, "rail"))
    async with opened(bench, HomePage(), UnitsPage(), form()) as tui:
        assert reversed_rows(tui) == ["first"] and tui.shows("┃first")
        await tui.press("down", "home")
        assert reversed_rows(tui) == ["s"] and tui.shows("┃second") and not tui.shows("┃first")
        await tui.press("escape", "down")
        assert [row.split()[0] for row in reversed_rows(tui)] == ["B2"]
        await tui.press("escape", "down")
        await tui.see("Nothing is open")
        assert reversed_rows(tui) == ["2  Resume", "Nothing is open"]
        styles = {part.style for strip in tui.strips for part in strip}
        assert all(style.color.is_default and style.bgcolor.is_default for style in styles)
        # The heading is one solid bar, and only the gaps part the six buttons.
        bars = [tui.strips[0], *tui.strips[-3:]]
        widths = [sum(len(s.text) for s in strip if s.style.reverse) for strip in bars]
        assert widths == [80, 75, 75, 75]


async def test_settings_take_effect_at_once(bench):
    async with opened(bench, HomePage()) as tui:
        await tui.press("9", "1", "1")
        assert tui.shows("Налаштування") and tui.shows("Тема Темна") and tui.shows("Довідка")
        await tui.press("2")
        assert next(iter(tui.strips[10])).style.bgcolor.get_truecolor().hex == "#ffffff"
        await tui.press("3", "3", "escape")
        assert tui.shows("Почати ремонт") and tui.shows("Вийти") and not tui.shows("Quit")
        await tui.app.push_screen(Notice("", "≥ 4.7 kΩ ±5%, 10 µF, 25 °C"))
        await tui.see(">= 4.7 kohm +/-5%, 10 uF, 25 degC")


def test_large_ascii_digits():
    assert seven_segment("-01234.56789").split("\n") == [
        "    _     _  _      _  _  _  _  _ ",
        " _ | |  | _| _||_| |_ |_   ||_||_|",
        "   |_|  ||_  _|  |o _||_|  ||_| _|",
    ]
    assert seven_segment("OL").split("\n") == [" _     ", "| | |  ", "|_| |_ "]


async def test_a_long_name_gives_way_to_the_figures(bench):
    rig = worn_rig()
    parts = [
        part.model_dump(exclude_defaults=True) | {"name": "Long " * 20} for part in rig.subsystems
    ]
    rig = worn_rig(subsystem=parts)
    for hours, volts in ((100, 10.1), (200, 10.22), (300, 10.3)):
        inspect(bench, hours, volts, volts, catalog=rig)
    async with opened(bench, TrendsPage(rig, "A1")) as tui:
        await tui.see("Drift")
        assert tui.shows("Hours to limit") and tui.text.split("\n")[2].endswith(")")


async def test_pasted_terminal_codes_are_spelt_out(bench):
    async with opened(bench, form()) as tui:
        tui.app.focused.post_message(events.Paste("\x1b]0;t\x07[/x]"))
        await tui.see("\\x1b]0;t\\x07[/x]")
