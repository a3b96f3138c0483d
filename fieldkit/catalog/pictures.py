"""The pictures that a catalog names, and reading them from its folder and from nowhere else."""

import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE
from fieldkit.i18n import N_, _
from fieldkit.text import shortened

MAX_PICTURE_BYTES = 10 * MEGABYTE
MAX_TOTAL_BYTES = 100 * MEGABYTE
MAX_PIXELS = 25_000_000

MISSING = N_('The picture "{name}" is missing.')

_SIGNATURES = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff")

Spot = tuple[float, ...]
"""Two fractions: of the width from the left, and of the height from the top."""


class UnusablePicture(FieldkitError):
    """Says in one line why a picture cannot be shown. The work goes on without it."""

    def __init__(self, message: str, name: str, **values: object) -> None:
        super().__init__(_(message, name=shortened(name, 40), **values))


class PictureSource(Protocol):
    def read(self, name: str) -> bytes:
        """The content of a picture's file. Raises `UnusablePicture`."""


def name_parts(name: str) -> list[str]:
    """The folders and the file in a name, with either kind of slash between them."""
    return [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]


def stays_inside(name: str) -> bool:
    """Whether a name means a file within a folder, on Linux and on Windows alike."""
    parts = name_parts(name)
    leaves = re.search(r"^[/\\]|[:\x00-\x1f]", name) or any(not p.strip(". ") for p in parts)
    return bool(parts) and not leaves


def checked_content(name: str, content: bytes) -> bytes:
    """The content, if it is within the limit and begins as a PNG or a JPEG does."""
    if len(content) > MAX_PICTURE_BYTES:
        message = N_('The picture "{name}" is larger than {most} MB.')
        raise UnusablePicture(message, name, most=MAX_PICTURE_BYTES // MEGABYTE)
    if not content.startswith(_SIGNATURES):
        raise UnusablePicture(N_('The picture "{name}" is not a PNG or a JPEG.'), name)
    return content


def _comparable(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _entry(folder: Path, name: str) -> Path:
    """A folder's entry. As on Windows, the letter case need not match if only one entry fits."""
    if not os.path.lexists(folder / name) and folder.is_dir():
        alike = [path for path in folder.iterdir() if _comparable(path.name) == _comparable(name)]
        if len(alike) == 1:
            return alike[0]
    return folder / name


def path_inside(folder: Path, name: str) -> Path | None:
    """Where a file is or would be, with every link followed. None if that leaves the folder."""
    path = folder = Path(os.path.realpath(folder))
    for part in name_parts(name):
        path = Path(os.path.realpath(_entry(path, part)))
        if not path.is_relative_to(folder):
            return None
    return path


@dataclass(frozen=True)
class PictureFolder:
    folder: Path

    def path(self, name: str) -> Path:
        """Where a picture is or would be, with every link followed."""
        if (path := path_inside(self.folder, name)) is None:
            message = N_('The picture "{name}" is outside the folder of its catalog.')
            raise UnusablePicture(message, name)
        return path

    def read(self, name: str) -> bytes:
        try:
            if not (path := self.path(name)).is_file():  # opening a pipe would wait for ever
                raise UnusablePicture(MISSING, name)
            with path.open("rb") as file:
                return checked_content(name, file.read(MAX_PICTURE_BYTES + 1))
        except (OSError, UnicodeError):
            raise UnusablePicture(N_('The picture "{name}" cannot be read.'), name) from None
