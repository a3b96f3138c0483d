"""What every screen shares: a title, a message line, its keys as buttons, and help on F1."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import ClassVar, TypeVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical, VerticalScroll
from textual.screen import Screen

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.tui import presses
from fieldkit.tui.key_bar import KeyBar, fit_places
from fieldkit.tui.widgets import Banner, Key, Line
from fieldkit.workbench.bench import Workbench

Result = TypeVar("Result")


class Page(Screen[None]):
    """A full screen. At 80x24 its body has 20 rows, less any message."""

    EXPLANATION: ClassVar[str] = ""
    """What F1 says, marked with `N_`."""

    shown_at = math.inf
    """When the page, or its step, came to the front."""
    in_work = False
    """Whether it belongs to a job or an inspection, where every key has its own place."""

    @property
    def bench(self) -> Workbench:
        bench: Workbench = self.app.bench  # type: ignore[attr-defined]
        return bench

    def heading(self) -> str:
        raise NotImplementedError

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def keys(self) -> list[Key]:
        """The keys that work now, besides F1 and Esc. One without a label gets no button."""
        return []

    def reload(self) -> None:
        """Fill the body. Called whenever the page comes to the front."""

    def reopened(self, bench: Workbench) -> "Page | None":
        """For work in hand: a new page at its logged step, to go on after an unexpected error."""
        return None

    def explanation(self) -> str:
        return _(self.EXPLANATION)

    def back(self) -> None:
        self.app.pop_screen()

    def takes_twice(self, key: str, first_on: object) -> bool:
        """Whether a quick second press counts, when the first was made on the page `first_on`."""
        return key == "escape" and len(self.app.screen_stack) > 2  # but not on to Quit

    def refuse_unseen(self, *, must_read: bool = False) -> None:
        """Refuse a key that was pressed before the page could be seen, or else be read."""
        bounce: float = self.app.bounce_seconds  # type: ignore[attr-defined]
        pressed_at: float = self.app.pressed_at  # type: ignore[attr-defined]
        typed_at: float = self.app.typed_at  # type: ignore[attr-defined]
        ends_a_scan = must_read and pressed_at - typed_at < bounce / 3
        too_soon = pressed_at - self.shown_at < (bounce if must_read else bounce / 3)
        if bounce and (too_soon or ends_a_scan):
            raise FieldkitError(
                _("That key came too soon, and did not count. Read this first, then press it.")
            )

    def keeps_places(self) -> bool:
        """Whether each key stands where it does at a step, so that one tap too many is harmless."""
        in_work = any(isinstance(page, Page) and page.in_work for page in self.app.screen_stack)
        return in_work and fit_places([key for key in self.all_keys() if key.label])

    def compose(self) -> ComposeResult:
        yield Banner(self.heading(), id="heading")
        with Vertical(id="body"):
            yield from self.body()
        yield Banner(id="message")
        yield KeyBar()

    def all_keys(self) -> list[Key]:
        keys = self.keys()
        if all(key.key != "escape" for key in keys):
            keys.append(Key("escape", _("Back"), self.back))
        return [Key("f1", _("Help"), self._help), *keys] if self.explanation() else keys

    def redraw(self) -> None:
        """Show the heading and the keys as they now are."""
        self.query_one("#heading", Line).show(self.heading())
        self.query_one(KeyBar).show(self.all_keys(), in_places=self.keeps_places())

    def tell(self, message: str) -> None:
        """Show a message until the next key that does something."""
        self.query_one("#message", Line).show(message)

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """Show a refusal in the message line, and stay on the page."""
        try:
            yield
        except FieldkitError as error:
            self.tell(str(error))
            self.app.bell()
        if self.is_attached:
            self.redraw()

    def background(self, work: Callable[[], Result], done: Callable[[Result], object]) -> None:
        """Do slow work off the screen's thread; `done` gets its result back on that thread."""
        app = self.app

        def deliver(finish: Callable[[], object]) -> None:
            if self.is_attached:
                with self.guarded():
                    finish()

        def run() -> None:
            try:
                result = work()
            except FieldkitError as error:
                message = str(error)
                app.call_later(deliver, lambda: self.tell(message))
            else:
                app.call_later(deliver, lambda: done(result))

        self.run_worker(run, thread=True)

    def on_screen_resume(self) -> None:
        with self.guarded():
            self.reload()
        self.shown_at = presses.now()

    def on_key(self, event: events.Key) -> None:
        for key in self.all_keys():
            if key.key == event.key and key.action and self.is_active:
                event.stop()
                event.prevent_default()
                self.tell("")
                with self.guarded():
                    key.action()
                return

    def _help(self) -> None:
        heading = _("Help: {page}", page=self.heading())
        self.app.push_screen(Notice(heading, self.explanation(), explanation=""))


class Notice(Page):
    """Text to read, with any further keys. Each of them closes it, and then acts."""

    EXPLANATION = N_("The arrows scroll a long text. Esc goes back, and changes nothing.")

    def __init__(
        self, heading: str, text: str | Text, *keys: Key, explanation: str | None = None
    ) -> None:
        super().__init__()
        self._heading, self._text, self._keys, self._explanation = heading, text, keys, explanation

    def explanation(self) -> str:
        return super().explanation() if self._explanation is None else self._explanation

    def heading(self) -> str:
        return self._heading

    def body(self) -> ComposeResult:
        yield VerticalScroll(Line(self._text))

    def keys(self) -> list[Key]:
        keys = [key._replace(action=self._closed_first(key)) for key in self._keys]
        return keys or [Key("enter", "", self.back)]

    def _closed_first(self, key: Key) -> Callable[[], None]:
        def act() -> None:
            below = self.app.screen_stack[-2]
            self.back()
            if key.action and isinstance(below, Page):
                with below.guarded():
                    key.action()

        return act
