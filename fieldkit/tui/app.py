"""The application: its workbench and its look, and carrying on after an unexpected error."""

import math
import os
from collections.abc import Sequence
from typing import Any

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.app import App
from textual.await_complete import AwaitComplete
from textual.color import Color
from textual.errors import NoWidget
from textual.filter import LineFilter
from textual.screen import Screen
from textual.theme import Theme
from textual.worker import WorkerFailed

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, set_language
from fieldkit.tui.glyphs import AsciiFilter, set_ascii_only
from fieldkit.tui.graphics import Graphics, terminal_graphics
from fieldkit.tui.home import HomePage
from fieldkit.tui.key_bar import KeyButton
from fieldkit.tui.page import Notice, Page
from fieldkit.tui.presses import BOUNCE_SECONDS, MOVING_KEYS, Run
from fieldkit.tui.widgets import Choices, TextField
from fieldkit.workbench.bench import Workbench

MOST_RESTARTS = 3

# One theme for a tent at night, and one for direct sunlight.
THEMES = (
    Theme(
        name="dark",
        primary="#7cc4ff",
        secondary="#c6c6c6",
        accent="#7cc4ff",
        foreground="#f0f0f0",
        background="#121212",
        surface="#262626",
        success="#6fe38a",
        warning="#ffd24d",
        error="#ff8a80",
    ),
    Theme(
        name="sunlight",
        dark=False,
        primary="#000000",
        secondary="#000000",
        accent="#000080",
        foreground="#000000",
        background="#ffffff",
        surface="#dddddd",
        success="#004d00",
        warning="#6b2400",
        error="#8b0000",
    ),
)


class NoBold(LineFilter):
    """A terminal of 16 colours shows bold as a lighter colour: on white, black would turn grey."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return list(Segment.apply_style(segments, post_style=Style(bold=False)))


class FieldApp(App[None]):
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False

    graphics = Graphics()
    """How the terminal shows pictures."""
    bounce_seconds = BOUNCE_SECONDS
    """The same key or tap again within this time does not count. With 0, every press counts."""
    pressed_at = 0.0
    """When the terminal sent the last key or tap."""
    typed_at = -math.inf
    """When it sent the last character."""

    def __init__(self, bench: Workbench, *pages: Page) -> None:
        """`pages` are stacked in order; the last is in front."""
        self.bench, self._pages = bench, pages
        self._key_run, self._tap_run, self._tap_counts = Run(), Run(), True
        self._withheld: list[events.Key] = []
        self._ascii, self._no_bold = AsciiFilter(), NoBold()
        # Without ANSI colours, Textual answers NO_COLOR with greys, some of them black on black.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        self.animation_level = "none"
        for theme in THEMES:
            self.register_theme(theme)
        self._set_look()

    def _set_look(self) -> None:
        set_ascii_only(self.bench.settings.ascii_only)
        self.theme = "ansi-dark" if self.no_color else self.bench.settings.theme

    def apply_settings(self) -> None:
        set_language(self.bench.settings.spoken)
        self._set_look()
        self.refresh_css()

    def get_line_filters(self) -> Sequence[LineFilter]:
        fades = self.theme == "sunlight" and self.console.color_system == "standard"
        own = [self._ascii] * self.bench.settings.ascii_only
        return [*super().get_line_filters(), *own, *[self._no_bold] * fades]

    async def on_mount(self) -> None:
        for page in self._pages:
            await self.push_screen(page)

    def switch_screen(self, screen: Screen[Any] | str) -> AwaitComplete:
        """A page that takes over from a step, such as the summary, keeps its keys' places."""
        if isinstance(screen, Page) and isinstance(self.screen, Page):
            screen.in_work |= self.screen.in_work
        return super().switch_screen(screen)

    async def on_event(self, event: events.Event) -> None:
        """Every key and tap passes here first, whichever page it is for."""
        page = self.screen if self.screen_stack else None
        if self.bounce_seconds and isinstance(page, Page) and not event.is_forwarded:
            if isinstance(event, events.Key):
                for key in self._keys_that_count(page, event):
                    await super().on_event(key)
                return
            if isinstance(event, events.MouseDown):
                self._tap_counts = self._counts_tap(page, event)
            if isinstance(event, events.MouseDown | events.MouseUp) and not self._tap_counts:
                return
        await super().on_event(event)

    def _keys_that_count(self, page: Page, event: events.Key) -> list[events.Key]:
        """The key unless it is a slip, after any withheld characters that it shows to be text."""
        run, self.pressed_at = self._key_run, event.time
        self.typed_at = event.time if event.is_printable else self.typed_at
        types = isinstance(self.focused, TextField) and self.focused.types(event)
        if not run.goes_on(event.key, event.time, self.bounce_seconds):
            text = self._withheld if types and run.was_typing(event.time) else []
            self._key_run, self._withheld = Run(event.key, page, types, event.time, event.time), []
            if text:
                page.tell("")
            return [*text, event]
        if event.key in MOVING_KEYS or (types and run.typed):
            return [event]
        if not run.held and page.takes_twice(event.key, run.page):
            return [event]
        self._withheld += [event] * types
        slip = _("That key was held or pressed twice. It counted once. Wait a second.")
        self._refuse(page, slip, ring=run.repeats == 1)
        return []

    def _counts_tap(self, page: Page, event: events.MouseDown) -> bool:
        place, self.pressed_at = event.screen_offset, event.time
        doubled = self._tap_run.goes_on(place, event.time, self.bounce_seconds)
        if not doubled:
            self._tap_run = Run(place, page, False, event.time, event.time)
        try:
            # A table's row takes two taps, and so may a field or a scroll bar.
            acts = isinstance(page.get_widget_at(*place)[0], KeyButton | Choices)
        except NoWidget:
            return False
        if event.time < page.shown_at or (doubled and (acts or self._tap_run.page is not page)):
            slip = _("That tap came too soon, and did not count. Wait a second, then go on.")
            self._refuse(page, slip, ring=True)
            return False
        return True

    def _refuse(self, page: Page, why: str, *, ring: bool) -> None:
        if page.is_mounted:
            page.tell(why)
        if ring:
            self.bell()

    def action_help_quit(self) -> None:
        """What Ctrl+C does. Textual's own hint is in English."""
        if isinstance(self.screen, Page):
            self.screen.tell(_("To quit, press Ctrl+Q. Every answer is saved."))


class GuardedApp(FieldApp):
    error: BaseException | None = None
    interrupted: tuple[Page, ...] = ()

    def _handle_exception(self, error: Exception) -> None:
        # Textual's own report prints local variables, which may hold a private key.
        if self.error is None:
            self.error = error.error if isinstance(error, WorkerFailed) else error
            self.interrupted = tuple(s for s in self.screen_stack if isinstance(s, Page))
        self.panic()


def launch(bench: Workbench, *pages: Page) -> None:
    """Run until the user quits, with `pages` in front of the home screen."""
    graphics = terminal_graphics()
    for _attempt in range(MOST_RESTARTS + 1):
        app = GuardedApp(bench, HomePage(), *pages)
        app.graphics = graphics
        app.run()
        if app.error is None:
            return
        from fieldkit.workbench.error_log import report_error

        refusal = isinstance(app.error, FieldkitError)
        message = str(app.error) if refusal else report_error(bench, app.error)
        work = [page for old in app.interrupted if (page := old.reopened(bench))]
        pages = (*work[-1:], Notice(_("fieldkit has restarted"), message))
    raise FieldkitError(message)
