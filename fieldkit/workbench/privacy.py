"""Keeping the data folder to its user.

FIELDKIT_HOME may name a folder that holds other things. So only fieldkit's own files are closed to
other users, and a folder only if it holds nothing else. Windows has no such modes.
"""

import contextlib
import os
import re
import stat
from pathlib import Path

OTHERS = 0o077

_PARTIAL = r"\..*\.[0-9a-f]{8}\.part(-journal)?"
# The names of fieldkit's files, by the folder that holds them.
_OWN_FILES = {
    "": r"(logbook(\.damaged-\d+)?\.sqlite|logbook\.salvaged|hub\.sqlite)(-journal)?"
    r"|(settings|meters)\.toml|errors(\.old)?\.log|(sync-folder|sealed)\.txt|\.doctor"
    r"|(private-key|old-key-[\w-]+)\.pem",
    "backups": r"logbook-[\d-]+\.sqlite",
    "catalogs": r".*\.(toml|pictures|over)",
    "incoming": r"[0-9a-f]+-\d+\.part",
    "plans": r"[0-9a-f]{64}\.plan",
    "profiles": r".*\.toml",
    "reports": r"(job|inspection)-.*\.html",
    "viewer": r"[0-9a-f]{12}\.png",
}


def _close(path: Path, left_open: list[Path]) -> None:
    with contextlib.suppress(FileNotFoundError):
        if (status := path.stat()).st_mode & OTHERS:
            if status.st_uid == os.geteuid():
                with contextlib.suppress(OSError):
                    path.chmod(stat.S_IMODE(status.st_mode) & ~OTHERS)
            if path.stat().st_mode & OTHERS:  # FAT, for one, may ignore the change
                left_open.append(path)


def _close_entries(folder: Path, name: str, left_open: list[Path]) -> bool:
    """Whether the folder holds nothing but fieldkit's. No link is followed."""
    is_own, alone = re.compile(f"{_OWN_FILES[name]}|{_PARTIAL}").fullmatch, True
    for entry in list(os.scandir(folder)):
        if entry.is_file(follow_symlinks=False) and is_own(entry.name):
            _close(Path(entry), left_open)
        elif entry.is_dir(follow_symlinks=False) and not name and entry.name in _OWN_FILES:
            with contextlib.suppress(OSError):
                if _close_entries(Path(entry), entry.name, left_open):
                    _close(Path(entry), [])
                    continue
            alone = False
        else:
            alone = False
    return alone


def keep_private(home: Path, *, dedicated: bool = False) -> list[Path]:
    """Close to other users what can be closed, and give the files that they may still read.

    A `dedicated` folder is fieldkit's own, whatever else somebody has put into it.
    """
    left_open: list[Path] = []
    if os.name != "posix":
        return []
    with contextlib.suppress(OSError):
        alone = _close_entries(home, "", left_open)
        if (alone or dedicated) and not home.stat().st_mode & stat.S_ISVTX:
            _close(home, [])
        if not home.stat().st_mode & OTHERS:
            return []
    return left_open
