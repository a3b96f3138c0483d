"""The application: its workbench and its look, and carrying on after an unexpected error."""

import os
from collections.abc import Sequence

from rich.segment import Segment
from rich.style import Style
from textual.app import App
from textual.color import Color
from textual.filter import LineFilter
from textual.theme import Theme
from textual.worker import WorkerFailed

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, set_language
from fieldkit.tui.glyphs import AsciiFilter, set_ascii_only
from fieldkit.tui.home import HomePage
from fieldkit.tui.page import Notice, Page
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

    bounce_seconds = 0.25
    """A gloved hand can press twice. An answer this soon after the last is not taken."""

    def __init__(self, bench: Workbench, *pages: Page) -> None:
        """`pages` are stacked in order; the last is in front."""
        self.bench, self._pages = bench, pages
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
    for _attempt in range(MOST_RESTARTS + 1):
        app = GuardedApp(bench, HomePage(), *pages)
        app.run()
        if app.error is None:
            return
        from fieldkit.workbench.error_log import report_error

        refusal = isinstance(app.error, FieldkitError)
        message = str(app.error) if refusal else report_error(bench, app.error)
        work = [page for old in app.interrupted if (page := old.reopened(bench))]
        pages = (*work[-1:], Notice(_("fieldkit has restarted"), message))
    raise FieldkitError(message)
