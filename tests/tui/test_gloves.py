"""Keys that are held or doubled, stray taps, and readings that are mistyped."""

import re
from types import SimpleNamespace

import pytest
from textual import events

from fieldkit.i18n import set_language
from fieldkit.tui import presses
from fieldkit.tui.diagram import equipment_tree
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.equipment import equipment_menu
from fieldkit.tui.home import HomePage
from fieldkit.tui.inspection import inspection_page
from fieldkit.tui.job import job_page
from fieldkit.tui.key_bar import KeyButton
from fieldkit.tui.meter_panel import MeterPanel
from fieldkit.workbench.demo import demo_bench
from fieldkit.workbench.inspection import start_inspection
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.units import arrive
from tests.inspected import RIG
from tests.support import chain, make_catalog
from tests.tui.driving import opened

AUDIO = {"measure": {"quantity": "dc-voltage", "min": 0.8, "max": 2}}


class Hand:
    """Sends keys and taps as a terminal does, on a clock that only it moves."""

    now = 0.0

    def send(self, tui, event, after):
        self.now += after
        event.time = self.now
        tui.app.post_message(event)

    def key(self, tui, key, after):
        self.send(tui, events.Key(key, key if len(key) == 1 else None), after)

    async def press(self, tui, key, after=2):
        self.key(tui, key, after)
        await tui.press()

    async def hold(self, tui, key, delay=0.5):
        await self.press(tui, key)
        await self.press(tui, key, delay)
        for _repeat in range(25):
            self.key(tui, key, 1 / 30)
        await tui.press()

    async def burst(self, tui, keys, after=2):
        for number, key in enumerate(keys):
            self.key(tui, key, 0.01 if number else after)
        await tui.press()

    async def tap(self, tui, x, y, after=2):
        for kind, wait in ((events.MouseDown, after), (events.MouseUp, 0.05)):
            self.send(tui, kind(None, x, y, 0, 0, 1, False, False, False), wait)
        await tui.press()
        await tui.press()


@pytest.fixture
def hand(monkeypatch):
    hand = Hand()
    monkeypatch.setattr("textual.message._time", SimpleNamespace(get_time=lambda: hand.now))
    return hand


def guarded(bench, *pages):
    return opened(bench, *pages, bounce_seconds=presses.BOUNCE_SECONDS)


def job(bench, check=None, part=None):
    """One check, and then a replacement."""
    parts = [{"id": n, "failure_rate": 1, "repair_minutes": 9, **(part or {})} for n in "ab"]
    check = {"id": "c", "at": "a", "minutes": 1, **(check or {})}
    catalog = make_catalog(format=2, subsystem=parts, check=[check])
    return job_page(start_job(bench, arrive(bench, catalog, "U1", 10)))


def logged(page):
    answers = [each.answer for each in page.work.log.answers]
    return [(a.result, a.reading.value) if a.reading else a.result for a in answers]


async def test_a_held_key_answers_once(bench, hand):
    async with guarded(bench, HomePage(), page := job(bench)) as tui:
        await hand.hold(tui, "f2", 0.25)
        await hand.hold(tui, "f2", 0.66)
        assert logged(page) == ["pass", "done"] and tui.shows("held or pressed twice")
        await hand.hold(tui, "f8")
        assert logged(page) == ["pass"]
        await hand.hold(tui, "escape")
        assert tui.shows("Start a job")


async def test_a_warning_and_a_verification_wait_to_be_read(bench, hand):
    async with guarded(bench, page := job(bench, AUDIO, {"warning": "Hot"})) as tui:
        await hand.burst(tui, [*"1.00", "enter"])
        await hand.press(tui, "enter", 0.35)
        assert logged(page) == [("pass", 1)] and tui.shows("WARNING: Hot")
        await hand.press(tui, "enter", 0.8)
        await hand.press(tui, "f2", 0.3)  # another key, at an ordinary step
        await hand.press(tui, "f3", 0.5)
        assert logged(page)[1:] == ["done"] and tui.shows("too soon")
        await hand.press(tui, "f2", 0.3)
        assert tui.shows("REPAIRED")


async def test_a_scan_does_not_acknowledge_a_warning(bench, hand):
    async with guarded(bench, job(bench, {"warning": "Hot"})) as tui:
        await hand.burst(tui, [*"ct42", "enter"])
        assert tui.shows("WARNING: Hot")


async def test_typing_starts_afresh_after_leaving_a_question(bench):
    async with opened(bench, page := job(bench, AUDIO)) as tui:
        await tui.press(*"0.3", "f2", "escape", *"1.5", "enter")
        assert logged(page) == [("pass", 1.5)]


async def test_a_key_pressed_while_a_step_is_saved_does_not_answer_the_next(bench, hand):
    async with guarded(bench, page := job(bench)) as tui:
        await hand.press(tui, "f3")
        pressed = events.Key("f2", None)
        pressed.time, hand.now = hand.now - 0.5, hand.now + 5
        tui.app.post_message(pressed)
        await tui.see("too soon")
        assert logged(page) == ["fail"]


async def test_a_doubled_key_in_a_menu_does_not_dismiss_the_next_warning(bench, hand):
    page = job(bench, {"outcomes": ["lit", "dark"]}, {"warning": "Hot"})
    async with guarded(bench, page) as tui:
        await hand.press(tui, "f2")
        await hand.press(tui, "2", 0.05)  # the same finger
        assert not logged(page) and tui.shows("too soon")
        await hand.hold(tui, "enter")
        assert logged(page) == ["pass"] and tui.shows("WARNING: Hot")


async def test_a_form_takes_a_scanner_and_quick_enters_but_no_held_key(bench, hand):
    sent = []
    fields = [Field(name, name) for name in "abcd"]
    form = Option("Form", lambda: Form("Unit", fields, lambda **got: sent.append([*got.values()])))
    async with guarded(bench, Menu("Below", []), *(Menu("", [form]) for _ in "ab")) as tui:
        await hand.press(tui, "1")
        await hand.burst(tui, [*"1100", "enter", *"0" * 30, "enter", "enter"], after=0.6)
        await hand.press(tui, "enter", 0.3)
        assert sent == [["1100", "0" * 30, "", ""]]
        await hand.hold(tui, "1")
        await hand.hold(tui, "enter")
        assert len(sent) == 1 and not any(field.value for field in tui.app.screen.query("Input"))


async def test_three_taps_at_one_place_answer_once_and_a_gap_does_nothing(bench, hand):
    async with guarded(bench, page := job(bench)) as tui:
        for after in (2, 0.4, 0.4):
            await hand.tap(tui, 22, 22, after)
        await hand.tap(tui, 28, 22)  # where Fail was
        assert logged(page) == ["pass"]
        for _tap in range(3):
            await hand.tap(tui, 22, 22)
        assert logged(page) == ["pass", "done", "pass"] and tui.shows("REPAIRED")


@pytest.mark.parametrize("width", [80, 120])
async def test_every_key_keeps_its_columns(bench, width):
    places = set()
    inspection = inspection_page(start_inspection(bench, arrive(bench, RIG, "A1", 10)))
    pages = inspection, job(bench, {"outcomes": ["lit", "dark"]}, {"warning": "Hot"})
    async with opened(bench, *pages, size=(width, 24)) as tui:
        for number, key in enumerate(["f2", "1", "enter", "f2", "f2", "enter", "f4", "f4", "f4"]):
            set_language("uk" if number % 2 else "en")
            await tui.press(key)
            for button in tui.app.screen.query(KeyButton):
                places.add((button.key, *button.region.column_span))
    assert len(places) == len({key for key, *_span in places}) == 11


async def test_a_doubt_or_a_conflict_is_queried(bench):
    async with opened(bench, page := job(bench, AUDIO)) as tui:
        for typed, key, asked, choice, result in [
            ("950", "enter", "Did you mean 950 mV?", "1", [("pass", 0.95)]),
            ("950", "f3", "Did you mean 950 mV?", "2", [("fail", 950)]),
            ("-1.3", "enter", "are the leads reversed?", "enter", []),
            ("0.3", "f2", "300 mV FAIL, but you answered PASS", "2", ["pass"]),
            ("0.3", "f4", "300 mV FAIL is not logged yet", "1", [("fail", 0.3)]),
            ("OL", "f3", "not a reading that can be logged", "1", ["fail"]),
            ("1v2", "f2", "", "", [("pass", 1.2)]),
        ]:
            tui.app.focused.value = typed
            await tui.press(key)
            if asked:
                assert tui.shows(asked) and not logged(page)
                await tui.press(choice)
            assert logged(page) == result and tui.app.screen is page
            if result:
                page.answer("undo")


async def test_a_reading_shows_as_it_is_typed_and_is_queried_from_a_menu_too(bench):
    page = inspection_page(start_inspection(bench, arrive(bench, RIG, "A1", 10)))
    async with opened(bench, page) as tui:
        await tui.press("1")
        assert tui.shows("1 V FAIL")
        await tui.press("0")
        assert tui.shows("10 V PASS")
        await tui.press("f9", "4")
        assert tui.shows("10 V PASS, but you answered FAIL")
        await tui.press("enter", "8", "f9")  # typing replaces the reading
        await tui.press("4")
        assert logged(page) == [("fail", 8)]


async def test_a_verdict_is_compared_with_what_the_meter_captured(bench, monkeypatch):
    monkeypatch.setattr("fieldkit.instruments.window.STEADY_SECONDS", 0.1)
    with demo_bench(bench, "regulator-9v") as (demo, arrival):
        async with opened(demo, page := job_page(start_job(demo, arrival))) as tui:
            await tui.see("Captured")
            await tui.press("f3")
            assert tui.shows("V PASS, but you answered FAIL")
            await tui.press("escape")
            assert page.query_one(MeterPanel).captured
            await tui.press("f2")
            assert logged(page) == [("pass", pytest.approx(15, abs=0.01))]


async def test_the_equipment_keeps_its_order_and_starts_on_the_last_used(bench):
    chosen = []
    menus = (equipment_menu(bench, "", lambda catalog: chosen.append(catalog.id)) for _ in "abc")
    async with opened(bench, Menu("Below", [])) as tui:
        for menu, key in zip(menus, ("2", "2", "enter"), strict=True):
            await tui.app.push_screen(menu)
            await tui.press()
            await tui.press(key)
    assert chosen == chosen[:1] * 3


async def test_a_long_name_wraps_under_itself_in_the_map(bench):
    parts = [
        {"id": f"s{n}", "name": "Long name " * 7, "failure_rate": 1, "repair_minutes": 9}
        | {"inputs": [f"s{n // 2}"] * bool(n)}
        for n in range(4)
    ]
    catalog = chain(4, subsystem=parts)
    page = job_page(start_job(bench, arrive(bench, catalog, "U1", 10)))
    async with opened(bench, page, size=(120, 40)) as tui:
        x, y, _width, height = page.query_one("#aside-text").region
        rows = [row[x:] for row in tui.text.split("\n")[y : y + height]]
    names = [re.sub(r"^(\? \S+)?[ │├└]*", "", row) for row in rows]
    assert sorted(" ".join(names).split()) == sorted(
        word for part in catalog.subsystems for word in part.title.split()
    )
    starts = [len(row) - len(rest) for row, rest in zip(rows, names, strict=True)]
    assert all(row[0] == "?" or starts[n] >= starts[n - 1] for n, row in enumerate(rows))


def test_a_job_s_page_can_be_made_before_the_app_runs(bench):
    assert job(bench).heading().startswith("U1, step 1")


async def test_ctrl_c_is_answered_in_the_page_s_own_words(bench):
    async with opened(bench, Menu("", [])) as tui:
        await tui.press("ctrl+c")
        assert tui.shows("To quit, press Ctrl+Q")


def test_the_map_of_large_equipment_leaves_out_what_is_cleared(bench):
    parts = [{"id": f"s{n}", "failure_rate": 1, "repair_minutes": 9} for n in range(40)]
    parts[39]["inputs"] = ["s7"]
    check = {"id": "c", "detects": ["s38", "s39"], "minutes": 1}
    work = start_job(bench, arrive(bench, make_catalog(subsystem=parts, check=[check]), "U1", 10))
    work.answer("fail")
    rows = [re.sub(r"\? \d+% +", "? ", row) for row in equipment_tree(work.job).plain.split("\n")]
    assert rows == ["Cleared, and not shown: 37", "cleared s7", "? └ s39", "? s38"]
