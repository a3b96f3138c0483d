"""textual-image's widgets, with what they lack. Import it only in `graphics.image_widget`."""

import re
from typing import Any

from textual.app import ComposeResult
from textual_image.renderable.tgp import Image as KittyRenderable
from textual_image.widget import HalfcellImage, SixelImage, TGPImage
from textual_image.widget.sixel import _ImageSixelImpl, _NoopRenderable


class _SelectedSixels(_ImageSixelImpl, can_focus=False, inherit_css=False):
    def _image_to_sixels(self, *arguments: Any, **options: Any) -> str:
        """Select each colour after defining it. xterm would go on in the last, and spoil labels."""
        sixels = super()._image_to_sixels(*arguments, **options)
        return re.sub(r"(#\d+);2;\d+;\d+;\d+", r"\g<0>\1", sixels)


class _Sixel(SixelImage, Renderable=_NoopRenderable):
    def compose(self) -> ComposeResult:
        yield _SelectedSixels(self.image)


class _Kitty(TGPImage, Renderable=KittyRenderable):
    def on_unmount(self) -> None:
        self.image = None  # which tells the terminal that the image is no longer shown


WIDGETS = {"kitty": _Kitty, "sixel": _Sixel, "blocks": HalfcellImage}
