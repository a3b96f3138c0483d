"""Backups of the logbook, and getting records back from them or from a damaged file.

A logbook is a set of records, so restoring adds what is missing and never takes anything away.
"""

import contextlib
import datetime
import re
import shutil
import threading
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.files import atomic_file, flush_folder, read_failure, write_failure
from fieldkit.i18n import _
from fieldkit.logbook.connection import refuse_newer
from fieldkit.logbook.copies import copy_logbook, count_records, lacks_any
from fieldkit.logbook.journal import journal_of
from fieldkit.logbook.salvage import readable_records
from fieldkit.logbook.store import Logbook
from fieldkit.workbench.bench import Workbench

KEPT = 5
GROWTH = 0.05  # on one day, a further backup waits until the logbook has grown by this share

# Numbered, so that their order does not depend on the clock.
_NAME = re.compile(r"logbook-(\d+)-[\d-]+\.sqlite")
_one_at_a_time = threading.Lock()


def _numbered(bench: Workbench) -> list[tuple[int, Path]]:
    files = (bench.home / "backups").glob("logbook-*.sqlite")
    return sorted((int(name[1]), path) for path in files if (name := _NAME.fullmatch(path.name)))


def backups(bench: Workbench) -> list[Path]:
    """Oldest first."""
    return [path for _number, path in _numbered(bench)]


def back_up(bench: Workbench) -> Path:
    with _one_at_a_time:
        older, folder = _numbered(bench), bench.folder("backups")
        number = older[-1][0] + 1 if older else 1
        path = folder / f"logbook-{number:06}-{datetime.date.today()}.sqlite"
        copy_logbook(bench.logbook_path, path)
        for _number, old in older[: 1 - KEPT]:
            # If a record was lost or altered since, an old backup is all that there is.
            with contextlib.suppress(OSError, FieldkitError):
                if not lacks_any(path, old):
                    old.unlink()
        for leftover in folder.glob(".*.part*"):
            with contextlib.suppress(OSError):
                leftover.unlink()
        return path


def back_up_if_due(bench: Workbench) -> None:
    if not bench.logbook_path.exists() or _one_at_a_time.locked():
        return
    saved, today = 0, False
    with contextlib.suppress(FieldkitError):
        for newest in backups(bench)[-1:]:
            saved, today = count_records(newest), newest.stem.endswith(str(datetime.date.today()))
    if abs(count_records(bench.logbook_path) - saved) > (GROWTH * saved if today else 0):
        back_up(bench)


def _take_in(logbook: Logbook, source: Path) -> int:
    try:
        return logbook.add_rows(record.row for record in readable_records(source))
    except OSError as error:
        raise read_failure(source, error) from error


def restore(bench: Workbench, source: Path) -> int:
    """Add the records of a backup that the logbook lacks, and count them."""
    if not source.is_file() or not any(readable_records(source)):
        raise FieldkitError(_("{path} holds no records. Name a logbook or a backup.", path=source))
    return _take_in(bench.logbook, source)


def salvage(bench: Workbench) -> tuple[int, int, Path]:
    """Make a new logbook of all that can be read in this one and its backups.

    Return how many records were read, how many only a backup had, and where the old file is kept.
    """
    path = bench.logbook_path
    if not path.exists():
        raise FieldkitError(_("There is no logbook at {path}.", path=path))
    bench.close()
    with contextlib.suppress(FieldkitError):
        count_records(path)  # lets SQLite undo a write that a power cut interrupted
    kept = path.with_name(f"logbook.damaged-{len([*bench.home.glob('*.damaged-*')]) + 1}.sqlite")
    fresh = path.with_name("logbook.salvaged")
    try:
        refuse_newer(path)  # its records would end up in a file of this, older, format
        for stale in bench.home.glob(f"{fresh.name}*"):
            stale.unlink()
        with contextlib.closing(Logbook(fresh)) as logbook:
            read = _take_in(logbook, path)
            recovered = sum(_take_in(logbook, backup) for backup in backups(bench))
        # Copied, not moved: at no moment is the data folder without a logbook.
        with path.open("rb") as old, atomic_file(kept, private=True) as copy:
            shutil.copyfileobj(old, copy)
        journal_of(path).unlink(missing_ok=True)
        fresh.replace(path)
        flush_folder(bench.home)
    except OSError as error:
        raise write_failure(path, error) from error
    return read, recovered, kept
