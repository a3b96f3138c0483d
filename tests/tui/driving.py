"""Driving the TUI as a technician does: by keys, looking only at the screen."""

import asyncio
import contextlib
import time

from fieldkit.tui.app import FieldApp


class Driver:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def strips(self):
        """What the terminal shows, with its styles."""
        strips = self.app.screen._compositor.render_strips()
        for line_filter in self.app.get_line_filters():
            background = self.app.screen.background_colors[1]
            strips = [strip.apply_filter(line_filter, background) for strip in strips]
        return strips

    @property
    def text(self):
        return "\n".join(strip.text.rstrip() for strip in self.strips)

    def shows(self, words):
        """Whether the words are on the screen, even if they wrap."""
        return " ".join(words.split()) in " ".join(self.text.split())

    async def press(self, *keys):
        await self.pilot.press(*keys)
        await self.pilot.pause()

    async def enter(self, text=""):
        """Type a text over the focused field, and press Enter."""
        self.app.focused.value = text
        await self.press("enter")

    async def see(self, words, seconds=20):
        """Wait for the words to appear, and for the layout that follows the same change."""
        deadline = time.monotonic() + seconds
        while not self.shows(words):
            assert time.monotonic() < deadline, f"{words!r} never appeared on:\n{self.text}"
            await asyncio.sleep(0.03)
        await self.pilot.pause()


@contextlib.asynccontextmanager
async def opened(bench, *pages, size=(80, 24), bounce_seconds=0):
    app = FieldApp(bench, *pages)
    app.bounce_seconds = bounce_seconds
    async with app.run_test(size=size) as pilot:
        await pilot.pause()
        yield Driver(pilot)
