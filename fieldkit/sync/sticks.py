"""Finding USB sticks, and remembering the folder that stood in for one."""

import contextlib
import os
import re
import sys
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.files import is_folder, write_atomic
from fieldkit.i18n import _

MOUNTS = Path("/proc/self/mounts")
_REMEMBERED = "sync-folder.txt"
_DRIVE_REMOVABLE = 2
MOUNT_PLACES = (Path("/media"), Path("/run/media"), Path("/mnt"), Path("/Volumes"))


def sticks_in_mount_table(table: str) -> list[Path]:
    """Where desktops mount removable disks, and what is mounted by hand in a stick's format."""
    found = []
    for device, place, system, *_rest in (r for r in map(str.split, table.splitlines()) if r[2:]):
        by_desktop = place.startswith(("/media/", "/run/media/")) and system not in (
            "iso9660",
            "udf",
        )
        by_hand = f"{place}/".startswith("/mnt/") and system in ("vfat", "exfat")
        if device.startswith("/dev/") and (by_desktop or by_hand):
            found.append(Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), place)))
    return sorted(set(found))


def mounted_sticks() -> list[Path]:
    if sys.platform == "win32":
        import ctypes

        kind = ctypes.windll.kernel32.GetDriveTypeW
        roots = (f"{letter}:\\" for letter in "DEFGHIJKLMNOPQRSTUVWXYZ")
        # A card reader without a card is a removable drive too.
        return [Path(root) for root in roots if kind(root) == _DRIVE_REMOVABLE and is_folder(root)]
    try:
        return sticks_in_mount_table(os.fsdecode(MOUNTS.read_bytes()))
    except OSError:  # macOS
        return sorted(filter(os.path.ismount, Path("/Volumes").glob("*")))


def is_on_stick(folder: Path) -> bool:
    return any(map(Path(os.path.realpath(folder)).is_relative_to, mounted_sticks()))


def awaits_stick(folder: Path) -> bool:
    """Whether a folder lies where sticks are mounted, and nothing is mounted there."""
    real = Path(os.path.realpath(folder))
    for place in filter(real.is_relative_to, MOUNT_PLACES):
        below = [each for each in (real, *real.parents) if each.is_relative_to(place)]
        # Some desktops keep the places for sticks in a file system in memory.
        return not any(os.path.ismount(each) and not _is_in_memory(each) for each in below)
    return False


def _is_in_memory(mount: Path) -> bool:
    with contextlib.suppress(OSError):
        return b" %s tmpfs " % os.fsencode(mount) in MOUNTS.read_bytes()
    return False


def existing_folder(typed: str) -> Path:
    # Windows copies a path with quotes round it.
    name = os.path.expanduser(typed.strip('"').replace("\0", ""))  # noqa: PTH111 - never raises
    if not is_folder(name):
        raise FieldkitError(
            _('There is no folder "{name}". Check the name, and that the stick is in.', name=typed)
        )
    return Path(name).absolute()


def remembered_folder(home: Path) -> str:
    with contextlib.suppress(OSError, ValueError):
        return os.fsdecode((home / _REMEMBERED).read_bytes()).strip()
    return ""


def remember_folder(home: Path, folder: Path) -> None:
    with contextlib.suppress(FieldkitError):  # A full disk must not stop an export.
        write_atomic(home / _REMEMBERED, os.fsencode(folder))
