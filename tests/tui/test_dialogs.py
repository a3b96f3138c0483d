from textual import events

from fieldkit.tui.dialogs import Field, Form, Menu
from tests.tui.driving import opened


async def test_a_scanners_burst_of_keys_lands_in_the_right_fields(bench):
    sent = {}
    form = Form("Unit", [Field("a", "A"), Field("b", "B")], sent.update)
    async with opened(bench, Menu("Below", []), form) as tui:
        for key in [*"123", "enter", *"456", "enter"]:
            tui.app.post_message(events.Key(key, key if len(key) == 1 else None))
        await tui.see("Below")
    assert sent == {"a": "123", "b": "456"}
