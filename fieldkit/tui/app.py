"""The application: it holds the workbench and the look, and leaves the rest to its pages."""

import os
from collections.abc import Sequence

from textual.app import App
from textual.filter import LineFilter

from fieldkit.i18n import set_language
from fieldkit.tui.glyphs import AsciiFilter, set_ascii_only
from fieldkit.tui.page import Page
from fieldkit.tui.themes import THEMES, NoBold
from fieldkit.workbench.bench import Workbench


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
