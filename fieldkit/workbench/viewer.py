"""Showing a picture in the system's viewer. It gets our own copy, never a catalog's file."""

import contextlib
import os
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.files import write_atomic
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

FAILS_WITHIN_SECONDS = 2
"""A viewer that runs for longer than this is taken to have opened."""


def _opens(path: Path) -> bool:
    """Start the viewer away from the terminal, and return whether that worked."""
    if sys.platform == "win32":
        os.startfile(path)
        return True
    # With no desktop, xdg-open would look for a viewer that takes over the terminal.
    if sys.platform != "darwin" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        return False
    command = ["open" if sys.platform == "darwin" else "xdg-open", str(path)]
    nowhere = subprocess.DEVNULL
    viewer = subprocess.Popen(
        command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True
    )
    try:
        return viewer.wait(FAILS_WITHIN_SECONDS) == 0
    except subprocess.TimeoutExpired:
        return True


def show_in_viewer(bench: Workbench, png: bytes) -> None:
    """Write the picture into the data folder, in place of the last one, and open it. It waits."""
    folder = bench.folder("viewer").absolute()
    path = folder / f"{sha256(png).hexdigest()[:12]}.png"
    write_atomic(path, png)
    for old in set(folder.glob("*.png")) - {path}:
        with contextlib.suppress(OSError):
            old.unlink()
    with contextlib.suppress(OSError):
        if _opens(path):
            return
    raise FieldkitError(_("No viewer could be opened. The picture is in {path}", path=path))
