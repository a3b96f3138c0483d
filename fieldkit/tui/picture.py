"""A step's picture with its spot marked, in whatever room the rest of the page leaves."""

import time
from functools import partial
from typing import TYPE_CHECKING

from textual.widget import Widget

from fieldkit.catalog import Catalog
from fieldkit.catalog.pictures import Spot
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tui.glyphs import ascii_only
from fieldkit.tui.graphics import Graphics, image_widget
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import WIDE, Key, Line
from fieldkit.workbench.viewer import FAILS_WITHIN_SECONDS, show_in_viewer

if TYPE_CHECKING:
    from PIL.Image import Image

FEWEST_ROWS = 3
HINT_COLUMNS = 6
MOST_CELLS = 290
"""The kitty protocol cannot number many more rows or columns."""
LEGIBLE_DOTS, LEGIBLE_PIXELS = 160, 480
"""A picture is zoomed in on its spot until its longer side would be this long."""
QUICK_BYTES = 200_000
"""A larger file is decoded in the background, so that the step does not wait for it."""
PICTURES_KEPT = 4


def outline(shape: tuple[int, int], spot: Spot, columns: int, rows: int) -> list[str]:
    """The rows of a frame that has the picture's shape, with an X at the spot."""
    aspect = 2 * shape[0] / shape[1]  # a character is twice as high as it is wide
    height = max(min(rows - 2, 12, round((columns - 2) / aspect)), 1)
    width = max(min(columns - 2, round(height * aspect)), 1)
    inside = [[" "] * width for _row in range(height)]
    inside[min(int(spot[1] * height), height - 1)][min(int(spot[0] * width), width - 1)] = "X"
    edge = f"+{'-' * width}+"
    return [edge, *(f"|{''.join(row)}|" for row in inside), edge]


class StepPicture(Widget):
    """It asks for no room of its own, so it never pushes anything off the screen."""

    DEFAULT_CSS = """
    StepPicture { height: 1fr; overflow: hidden; layout: horizontal; }
    StepPicture Line { width: 1fr; }
    StepPicture .hint { text-align: right; color: $secondary; }
    """

    def __init__(self, page: Page, catalog: Catalog, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._page, self._catalog = page, catalog
        self._picture: str | None = None
        self._spot: Spot | None = None
        self._loaded: dict[str, Image | str] = {}
        """By name, each picture that was shown lately, or the reason why it cannot be."""
        self._drawn: object = None
        self._viewer_asked_at = -float(FAILS_WITHIN_SECONDS)

    def show(self, picture: str | None, spot: Spot | None) -> None:
        self._picture, self._spot = picture, spot
        if picture and picture not in self._loaded:
            self._load(picture)
        self._draw()

    def keys(self) -> list[Key]:
        return [Key("f10", _("Image"), self._open_viewer)] if self._picture else []

    def _load(self, name: str) -> None:
        for old in list(self._loaded)[:-PICTURES_KEPT]:
            del self._loaded[old]
        try:
            content = self._catalog.read_picture(name)
        except FieldkitError as error:
            self._loaded[name] = str(error)
            return
        if len(content) <= QUICK_BYTES:
            self._loaded[name] = _image_or_reason(name, content)
        else:
            self._loaded[name] = ""
            decode = partial(_image_or_reason, name, content)
            self._page.background(decode, partial(self._arrived, name))

    def _arrived(self, name: str, image: "Image | str") -> None:
        self._loaded[name] = image
        self._draw()

    def on_resize(self) -> None:
        self._draw()

    def _draw(self) -> None:
        image = self._loaded.get(self._picture or "", "")
        wanted = self._picture, id(image), self._spot, self.size
        if wanted != self._drawn:
            self._drawn = wanted
            self.remove_children()
            self.mount_all(self._content(image))

    def _content(self, image: "Image | str") -> list[Widget]:
        columns, rows = self.size
        if isinstance(image, str):
            return [Line(image, classes="warning")]
        if rows < FEWEST_ROWS or not columns:
            return [Line(_("F10 opens the picture."))]
        if ascii_only() or self.app.no_color:
            frame = outline(image.size, self._spot, columns, rows - 1) if self._spot else []
            if 0 < len(frame) < rows:
                return [Line("\n".join([*frame, _("X marks the place. F10 opens the picture.")]))]
            return [Line(_("F10 opens the picture."))]
        from fieldkit.workbench.images import view

        hint = []
        if self.app.size.width < WIDE and columns > HINT_COLUMNS:  # the key has no button there
            hint, columns = [Line(f"F10\n{_('Image')}", classes="hint")], columns - HINT_COLUMNS
        graphics: Graphics = self.app.graphics  # type: ignore[attr-defined]
        room = min(columns, MOST_CELLS) * graphics.cell[0], min(rows, MOST_CELLS) * graphics.cell[1]
        legible = LEGIBLE_DOTS if graphics.kind == "blocks" else LEGIBLE_PIXELS
        ground = self.background_colors[1].hex6
        return [image_widget(graphics, view(image, self._spot, room, legible, ground)), *hint]

    def on_click(self) -> None:
        self.app.simulate_key("f10")

    def _open_viewer(self) -> None:
        # A held key must not open thirty viewers a second.
        since, self._viewer_asked_at = time.monotonic() - self._viewer_asked_at, time.monotonic()
        image, spot, bench = self._loaded[str(self._picture)], self._spot, self._page.bench
        if isinstance(image, str):
            raise FieldkitError(image or _("The picture is still loading."))
        if since < FAILS_WITHIN_SECONDS:
            return

        def open_copy() -> None:
            from fieldkit.workbench.images import encoded, marked

            show_in_viewer(bench, encoded(marked(image, spot), png=True))

        self._page.background(open_copy, lambda _nothing: None)


def _image_or_reason(name: str, content: bytes) -> "Image | str":
    from fieldkit.workbench.images import decoded

    try:
        return decoded(name, content)
    except FieldkitError as error:
        return str(error)
