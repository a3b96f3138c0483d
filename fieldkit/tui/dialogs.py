"""Pages that ask for something: one choice, or a few typed values."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

from textual import events
from textual.actions import SkipAction
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Input, OptionList

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.serials import has_words, loose_key
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Choices, Key, Line, TextField


class Dialog(Page):
    """Closes once its question is answered. A refusal keeps it open, with the reason."""

    def __init__(self, heading: str, intro: str) -> None:
        super().__init__()
        self._heading, self._intro = heading, intro

    def heading(self) -> str:
        return self._heading

    def finish(self, act: Callable[[], object]) -> None:
        """Act, and give way to the page that the action returns, if it returns one."""
        if not self.is_active:
            return  # a key that bounced
        with self.guarded():
            following = act()
            if isinstance(following, Page):
                self.app.switch_screen(following)
            else:
                self.back()


class Option(NamedTuple):
    label: str
    action: Callable[[], object]
    detail: str = ""


class Menu(Dialog):
    EXPLANATION = N_("Press an entry's digit, or move with the arrows and press Enter.")

    def __init__(
        self, heading: str, options: Sequence[Option], intro: str = "", highlighted: int = 0
    ) -> None:
        super().__init__(heading, intro)
        self._options, self._at_first = options, highlighted

    def body(self) -> ComposeResult:
        yield Line(self._intro, classes="intro")
        yield Choices()

    def keys(self) -> list[Key]:
        return [Key("enter", _("Choose"))]

    def reload(self) -> None:
        choices = self.query_one(Choices)
        is_new = choices.highlighted is None
        choices.show((option.label, option.detail) for option in self._options)
        if is_new and self._options:
            choices.highlighted = self._at_first

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        with self.guarded():
            try:
                self.refuse_unseen()  # the digits lie right under the keys that open menus
            except FieldkitError:
                event.option_list.highlighted = self._at_first
                raise
            self.finish(self._options[event.option_index].action)


class SearchField(TextField):
    """While it is empty, it leaves the digits 1 to 9 to its list."""

    def types(self, event: events.Key) -> bool:
        return event.is_printable and (bool(self.value) or event.key not in set("123456789"))

    def on_key(self, event: events.Key) -> None:
        if event.is_printable and not self.types(event):
            event.prevent_default()
            self.screen.query_one(Choices).on_key(event)


class SearchMenu(Menu):
    """A menu of any length. It lists the options that have every typed word in them."""

    EXPLANATION = N_(
        "Type some letters to shorten the list. Move with the arrows and press Enter. "
        "An entry's digit moves to that entry."
    )
    AUTO_FOCUS = "Input"
    DEFAULT_CSS = """
    SearchMenu #search { height: 1; margin-bottom: 1; }
    SearchMenu #search Line { width: auto; margin-right: 1; text-style: bold; }
    SearchMenu Input { width: 1fr; }
    """

    def __init__(self, heading: str, options: Sequence[Option], intro: str = "") -> None:
        super().__init__(heading, options, intro)
        self._all, self._search = options, ""
        self._list = Choices()
        self._list.can_focus = False

    def body(self) -> ComposeResult:
        yield Line(self._intro, classes="intro")
        with Horizontal(id="search"):
            yield Line(_("Search"))
            yield TextField(max_length=100)
        yield Line(id="nothing")
        yield self._list

    def keys(self) -> list[Key]:
        return [
            Key("enter", _("Choose"), self._choose),
            Key("down", "", self._list.action_cursor_down),
            Key("up", "", self._list.action_cursor_up),
            Key("pagedown", "", self._list.action_page_down),
            Key("pageup", "", self._list.action_page_up),
        ]

    def reload(self) -> None:
        self._search = self.query_one(Input).value
        # A digit chooses nothing by itself, because it may begin a name, such as "5 V rail".
        number = int(self._search) if self._search in set("123456789") else 0
        search = "" if 0 < number <= len(self._all) else self._search
        found = (each for each in self._all if has_words(f"{each.label} {each.detail}", search))
        self._options = sorted(found, key=lambda e: loose_key(search) not in loose_key(e.label))
        self._list.show(((each.label, each.detail) for each in self._options), numbered=not search)
        if number and not search:
            self._list.highlighted = number - 1
        self.query_one("#nothing", Line).show("" if self._options else _("Nothing matches."))

    def on_input_changed(self) -> None:
        if self.query_one(Input).value != self._search:
            self._list.highlighted = None
            self.reload()

    def _choose(self) -> None:
        self.on_input_changed()  # a scanner's Enter can arrive before the news of its letters
        self._list.action_select()


class Field(NamedTuple):
    name: str
    label: str
    value: str = ""


class Form(Dialog):
    """Typed values, which `submit` gets by name."""

    EXPLANATION = N_(
        "Type each value and press Enter. The arrows move between the fields. "
        "Esc leaves without saving."
    )
    AUTO_FOCUS = "Input"
    # Taken before any later key is, so that a barcode scanner's burst lands in the right fields.
    BINDINGS: ClassVar = [Binding("enter", "next_field", priority=True)]

    def __init__(
        self, heading: str, fields: Sequence[Field], submit: Callable[..., object], intro: str = ""
    ) -> None:
        super().__init__(heading, intro)
        self._fields, self._submit = fields, submit

    def body(self) -> ComposeResult:
        with VerticalScroll(can_focus=False):
            yield Line(self._intro, classes="intro")
            for field in self._fields:
                yield Line(field.label, classes="label")
                yield TextField(field.value, id=field.name)

    def keys(self) -> list[Key]:
        return [
            Key("enter", _("Next"), self._send),
            Key("down", "", self.focus_next),
            Key("up", "", self.focus_previous),
        ]

    def takes_twice(self, key: str, first_on: object) -> bool:
        passes_a_field = key == "enter" and first_on is self
        return passes_a_field or super().takes_twice(key, first_on)

    def on_descendant_focus(self) -> None:
        if self.focused is self.query(Input).first():
            self.query_one(VerticalScroll).scroll_home(animate=False)  # its label is above it

    def action_next_field(self) -> None:
        if self.focused is self.query(Input).last():
            raise SkipAction  # this Enter must queue behind the characters that came before it
        self.focus_next()

    def _send(self) -> None:
        values = {str(field.id): field.value.strip() for field in self.query(Input)}
        self.finish(lambda: self._submit(**values))
