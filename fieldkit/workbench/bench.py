"""The data folder and what lives in it. Each part loads on first use, for a quick start."""

import contextlib
import gc
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, make_folder
from fieldkit.i18n import _
from fieldkit.logbook.peek import index_is_behind
from fieldkit.settings import Settings
from fieldkit.workbench import privacy

if TYPE_CHECKING:
    from fieldkit.logbook.store import Logbook
    from fieldkit.workbench.meters import Meters
    from fieldkit.workbench.simulated_unit import SimulatedUnit


def _named_home() -> Path | None:
    return Path(named).expanduser() if (named := os.environ.get("FIELDKIT_HOME")) else None


def default_home() -> Path:
    if named := _named_home():
        return named
    from platformdirs import user_data_path

    return user_data_path("fieldkit", appauthor=False)


class Workbench:
    def __init__(self, home: Path | None = None) -> None:
        self.home = home or default_home()
        self._dedicated = not (home or _named_home())
        self.simulated: SimulatedUnit | None = None
        """What stands in for the equipment in the demo."""

    def folder(self, name: str = "") -> Path:
        """A folder inside the data folder, made on first use."""
        return make_folder(make_folder(self.home, private=True) / name, private=True)

    def keep_private(self) -> list[Path]:
        """Close the data folder to other users, and give the files that they may still read."""
        return privacy.keep_private(self.home, dedicated=self._dedicated)

    @cached_property
    def settings(self) -> Settings:
        return Settings.load(self.home)

    def remember(self, **changes: str) -> None:
        self.settings = self.settings.saved(self.home, **changes)

    @property
    def logbook_path(self) -> Path:
        path = self.home / "logbook.sqlite"
        rights = (self.home, os.X_OK, os.path.isdir), (path, os.R_OK, os.path.isfile)
        for each, right, is_there in rights:
            if not os.access(each, right) and is_there(each):
                raise FieldkitError(
                    _(
                        "{path} is closed to this user. Run fieldkit as its owner, "
                        "or name another folder in FIELDKIT_HOME.",
                        path=each,
                    )
                )
        return path

    @cached_property
    def logbook(self) -> "Logbook":
        from fieldkit.logbook.store import Logbook

        self.folder()
        self._size_when_opened = self.logbook_path.exists() and self.logbook_path.stat().st_size
        return Logbook(self.logbook_path)

    @cached_property
    def meters(self) -> "Meters":
        from fieldkit.workbench.meters import Meters

        return Meters(self.home)

    @property
    def has_grown(self) -> bool:
        """Whether work was logged through this workbench, other than a first bulk load.

        Such a load still has its source file, and copying it at once would double the wait.
        """
        if "logbook" not in vars(self) or not self.logbook_path.exists():
            return False
        size = self.logbook_path.stat().st_size
        bulk = size > 20 * MEGABYTE and size > 2 * self._size_when_opened
        return self.logbook.has_grown and not bulk

    def start_logbook(self) -> None:
        """Make an empty logbook if there is none and the disk allows it, for others to query."""
        if not self.logbook_path.exists():
            with contextlib.suppress(FieldkitError):
                self.logbook.db  # noqa: B018 - opening it makes it

    def update_views(self, *, after_failure: bool = False) -> None:
        """Leave the SQL views current for other programs, also those of an earlier version's file.

        If that fails, the work is saved all the same, and the next command tries again. After a
        failure or Ctrl+C nobody should wait, and a file that may be damaged is left alone.
        """
        grown = "logbook" in vars(self) and self.logbook.has_grown
        with contextlib.suppress(FieldkitError):
            if grown or (not after_failure and index_is_behind(self.logbook_path)):
                from fieldkit.logbook.index import INDEX

                with without_collection():
                    (self.logbook.keep_up if after_failure else self.logbook.refresh_file)(INDEX)

    def close(self) -> None:
        for name in ("meters", "logbook"):
            if part := vars(self).pop(name, None):
                part.close()


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """For objects with no cycles, where searching them for cycles would only cost time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            # This moves them to the oldest generation, which is rarely searched.
            gc.freeze()
            gc.unfreeze()
            gc.enable()
