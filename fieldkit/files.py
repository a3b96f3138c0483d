"""Reading users' files within a limit, and writing files whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _

MEGABYTE = 1_000_000


def read_limited(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise read_failure(path, error) from error
    if len(content) > limit:
        raise FieldkitError(
            _(
                "{path} is larger than the limit of {size} MB. Check that it is the right file.",
                path=path,
                size=limit // MEGABYTE,
            )
        )
    return content


def nests_beyond(document: dict[str, Any], limit: int) -> bool:
    level: list[Any] = [document]
    for _depth in range(limit):
        inner = (value.values() if isinstance(value, dict) else value for value in level)
        level = [value for values in inner for value in values if isinstance(value, dict | list)]
    return bool(level)


def read_failure(path: Path, error: OSError) -> FieldkitError:
    return FieldkitError(
        _(
            "Cannot read {path}: {reason}. Check the name and the permissions.",
            path=path,
            reason=error.strerror,
        )
    )


def _held_open(path: Path, error: OSError) -> bool:
    """Windows says "sharing violation", or "access denied" when the file is to be replaced."""
    code = getattr(error, "winerror", None)
    return code in (32, 33) or (code == 5 and error.filename2 is not None and path.is_file())


def write_failure(path: Path, error: OSError) -> FieldkitError:
    if _held_open(path, error):
        return FieldkitError(
            _(
                "Cannot replace {path}: it is open in another program, such as Excel, or it is "
                "read-only. Close it there, or choose another name.",
                path=path,
            )
        )
    return FieldkitError(
        _(
            "Cannot write {path}: {reason}. "
            "Check that the folder exists, has free space and is not read-only.",
            path=path,
            reason=error.strerror,
        )
    )


def is_folder(name: str | Path) -> bool:
    return os.path.isdir(name)  # noqa: PTH112 - Path.is_dir raises without permission


def protected(path: Path, force: bool) -> Path:
    """A path to write. It is refused if it exists, since it may hold days of a designer's work."""
    if os.path.lexists(path) and not force:
        raise FieldkitError(_("{path} exists. Name another file, or add --force.", path=path))
    return path


def make_folder(folder: Path, *, private: bool = False) -> Path:
    """A folder that is already there keeps its mode."""
    try:
        folder.mkdir(0o700 if private else 0o777, parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(folder, error) from error
    return folder


def start_private(path: Path) -> Path:
    """Make an empty file that only its user can read, unless it is there or cannot be made.

    SQLite would make it readable by all. It gives a journal the mode of its database.
    """
    with contextlib.suppress(OSError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    return path


def flush_folder(folder: Path) -> None:
    """Make a rename durable. Windows and some USB file systems cannot flush a folder."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Where to write and flush a file, which takes the name `path` once the block has ended."""
    partial = path.parent / f".{path.name}.{secrets.token_hex(4)}.part"
    try:
        yield partial
        partial.replace(path)
        flush_folder(path.parent)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


@contextlib.contextmanager
def atomic_file(path: Path, *, private: bool = False) -> Iterator[BinaryIO]:
    """A file that takes its name only once all of it is on the disk."""
    mode = 0o600 if private else 0o666
    with (
        atomic_path(path) as partial,
        open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file,
    ):
        yield file
        file.flush()
        os.fsync(file.fileno())


def write_atomic(path: Path, content: str | bytes, *, private: bool = False) -> None:
    with atomic_file(path, private=private) as file:
        file.write(content.encode() if isinstance(content, str) else content)
