"""A catalog's pictures in the logbook, where each is one record, and on their way out of it."""

import base64
import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from fieldkit.catalog import Catalog
from fieldkit.catalog.pictures import (
    MAX_TOTAL_BYTES,
    MISSING,
    PictureFolder,
    UnusablePicture,
    checked_content,
)
from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, make_folder, write_atomic
from fieldkit.i18n import N_, _
from fieldkit.logbook.statements import is_id
from fieldkit.text import shortened

if TYPE_CHECKING:
    from fieldkit.logbook.record import Record

_ENDINGS = (".png", ".jpg", ".jpeg")


@dataclass(frozen=True)
class StoredPictures:
    logbook_path: Path
    """Not an open logbook, since a catalog may outlive it."""
    ids: Mapping[str, str]
    """The id of each picture's record, by its name."""

    @classmethod
    def listed(cls, logbook_path: Path, listing: object) -> Self:
        """The pictures in a listing that may come from another laptop, and so may be anything."""
        items = listing.items() if isinstance(listing, dict) else ()
        return cls(logbook_path, {name: record for name, record in items if is_id(record)})

    def read(self, name: str) -> bytes:
        from fieldkit.logbook.kinds import PictureFile, parse
        from fieldkit.logbook.store import Logbook

        if name not in self.ids or not self.logbook_path.exists():
            raise UnusablePicture(MISSING, name)
        with contextlib.closing(Logbook(self.logbook_path)) as logbook:
            record = logbook.get(self.ids[name])
        if record is None:
            raise UnusablePicture(N_('The picture "{name}" has not arrived. Sync again.'), name)
        if isinstance(file := parse(record), PictureFile):
            with contextlib.suppress(ValueError):
                return checked_content(name, base64.b64decode(file.base64))
        raise UnusablePicture(N_('The picture "{name}" is damaged.'), name)


def _contents(catalog: Catalog) -> Iterator[tuple[str, bytes | UnusablePicture]]:
    """Each picture's name, and its content or the reason why the catalog must do without it."""
    room = MAX_TOTAL_BYTES
    for name in catalog.picture_names:
        try:
            if len(content := catalog.read_picture(name)) > room:
                message = N_('The picture "{name}" is past the limit of {most} MB for a catalog.')
                raise UnusablePicture(message, name, most=MAX_TOTAL_BYTES // MEGABYTE)
        except UnusablePicture as error:
            yield name, error
        else:
            room -= len(content)
            yield name, content


def picture_records(catalog: Catalog) -> tuple[dict[str, str], list["Record"]]:
    """The id of each picture's record by its name, and the records that the logbook may lack."""
    from fieldkit.logbook.kinds import PictureFile

    if isinstance(catalog.pictures, StoredPictures):
        return dict(catalog.pictures.ids), []
    records = {
        name: PictureFile(base64=base64.b64encode(content).decode()).fact()
        for name, content in _contents(catalog)
        if isinstance(content, bytes)
    }
    return {name: record.id for name, record in records.items()}, [*records.values()]


def picture_warnings(catalog: Catalog) -> list[str]:
    """For the designer: a line for each picture that no step can show, and then the remedy."""
    lines = []
    for name, content in _contents(catalog):
        from fieldkit.workbench.images import decoded

        try:
            if isinstance(content, UnusablePicture):
                raise content
            decoded(name, content)
        except UnusablePicture as error:
            lines.append(str(error))
    remedy = _(
        "Steps go on without such a picture. To mend it, save it as a PNG or a JPEG within the "
        "limits, in the folder of the catalog's file."
    )
    return [*lines, remedy] if lines else []


def copy_pictures(catalog: Catalog, folder: Path) -> list[str]:
    """Put a catalog's pictures into a folder, over no other file. Returns warnings of the rest."""
    warnings = []
    for name, content in _contents(catalog):
        try:
            if isinstance(content, UnusablePicture):
                raise content
            _copy(name, content, PictureFolder(folder))
        except FieldkitError as error:
            warnings.append(str(error))
        except (OSError, UnicodeError):  # this file system cannot hold such a name
            warnings.append(_('The picture "{name}" was not copied.', name=shortened(name, 40)))
    return warnings


def _copy(name: str, content: bytes, target: PictureFolder) -> None:
    if os.path.lexists(path := target.path(name)):
        with contextlib.suppress(UnusablePicture):
            if target.read(name) == content:
                return
        message = N_('The picture "{name}" was not copied, because {path} is a different file.')
        raise UnusablePicture(message, name, path=path)
    # A catalog comes from a stick, and must not choose a name that some program would act on.
    if path.suffix.lower() not in _ENDINGS:
        message = N_('The picture "{name}" was not copied. End its name with .png or .jpg.')
        raise UnusablePicture(message, name)
    make_folder(path.parent)
    write_atomic(path, content)
