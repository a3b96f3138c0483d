"""The data folder and what lives in it. Each part loads on first use, for a quick start."""

import contextlib
import gc
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit.files import MEGABYTE, make_folder
from fieldkit.settings import Settings

if TYPE_CHECKING:
    from fieldkit.logbook.store import Logbook
    from fieldkit.workbench.meters import Meters
    from fieldkit.workbench.simulated_unit import SimulatedUnit


def default_home() -> Path:
    if named := os.environ.get("FIELDKIT_HOME"):
        return Path(named).expanduser()
    from platformdirs import user_data_path

    return user_data_path("fieldkit", appauthor=False)


class Workbench:
    def __init__(self, home: Path | None = None) -> None:
        self.home = home or default_home()
        self.simulated: SimulatedUnit | None = None
        """What stands in for the equipment in the demo."""

    def folder(self, name: str = "") -> Path:
        """A folder inside the data folder, made on first use."""
        return make_folder(self.home / name)

    @cached_property
    def settings(self) -> Settings:
        return Settings.load(self.home)

    def remember(self, **changes: str) -> None:
        self.settings = self.settings.saved(self.home, **changes)

    @property
    def logbook_path(self) -> Path:
        return self.home / "logbook.sqlite"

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
