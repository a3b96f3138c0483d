from functools import partial

import pytest
from textual import events

from fieldkit.tui.dialogs import Field, Form, Menu, Option, SearchMenu
from tests.tui.driving import opened


async def test_a_scanners_burst_of_keys_lands_in_the_right_fields(bench):
    sent = {}
    form = Form("Unit", [Field("a", "A"), Field("b", "B")], sent.update)
    async with opened(bench, Menu("Below", []), form) as tui:
        for key in [*"123", "enter", *"456", "enter"]:
            tui.app.post_message(events.Key(key, key if len(key) == 1 else None))
        await tui.see("Below")
    assert sent == {"a": "123", "b": "456"}


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        (["3", "enter"], 2),
        (["down", "enter"], 1),
        (["down", *"ВУЗОЛ", "space", *"p29", "down", "enter"], 290),
        ([*"123", "enter"], 123),
        (["x", "enter", "backspace", "2", "enter"], 1),
    ],
)
async def test_a_long_menu_is_searched_by_label_and_detail(bench, keys, wanted):
    chosen = []
    options = [Option(f"Вузол {n}", partial(chosen.append, n), f"P{n}") for n in range(300)]
    async with opened(bench, Menu("Below", []), SearchMenu("Parts", options)) as tui:
        for key in keys:
            character = {"space": " "}.get(key, key if len(key) == 1 else None)
            tui.app.post_message(events.Key(key, character))
            if key in ("down", "enter", "backspace", "9"):
                await tui.press()
        await tui.see("Below")
    assert chosen == [wanted]
