"""The application: it holds the workbench and the look, and leaves the rest to its pages."""

from textual.app import App

from fieldkit.tui.page import Page
from fieldkit.tui.themes import THEMES
from fieldkit.workbench.bench import Workbench


class FieldApp(App[None]):
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False

    def __init__(self, bench: Workbench, *pages: Page) -> None:
        """`pages` are stacked in order; the last is in front."""
        super().__init__()
        self.bench, self._pages = bench, pages
        self.animation_level = "none"
        for theme in THEMES:
            self.register_theme(theme)
        self.theme = bench.settings.theme

    async def on_mount(self) -> None:
        for page in self._pages:
            await self.push_screen(page)
