"""The examinations of this laptop that `doctor` makes. `present.doctor` words their results."""

import shutil
from collections.abc import Callable, Iterator

from fieldkit.errors import FieldkitError
from fieldkit.files import write_atomic
from fieldkit.logbook import history
from fieldkit.logbook.copies import verify_logbook
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.signatures import SIGNATURE_INDEX, SIGNATURE_TABLES
from fieldkit.logbook.threads import WorkLog
from fieldkit.workbench.bench import Workbench, without_collection
from fieldkit.workbench.work import work_catalog


def try_writing(bench: Workbench) -> None:
    probe = bench.folder() / ".doctor"
    write_atomic(probe, b"fieldkit")
    probe.unlink()


def free_bytes(bench: Workbench) -> int:
    return shutil.disk_usage(bench.folder()).free


def count_sound_records(bench: Workbench) -> int:
    """Check the logbook's format, its structure and every hash. Any damage is an error."""
    bench.logbook.db  # noqa: B018 - opening it checks its format
    return verify_logbook(bench.logbook_path)


@without_collection()
def wrong_tables(bench: Workbench) -> list[str]:
    """The derived tables that differ from what the records give."""
    differing = bench.logbook.differing_tables
    return differing(INDEX) + differing(SIGNATURE_INDEX, SIGNATURE_TABLES)


def unusable_work(bench: Workbench) -> Iterator[tuple[WorkLog, FieldkitError]]:
    """The jobs and inspections that cannot be opened with their catalogs, each with the reason."""
    for log in history.all_work(bench.logbook):
        try:
            if not log.void:
                work_catalog(bench, log)
        except FieldkitError as error:
            yield log, error


def rebuild(bench: Workbench, progress: Callable[[float], object] | None = None) -> None:
    """Derive every table anew from the records."""
    bench.logbook.forget_views()
    bench.logbook.refresh(INDEX, progress)
    bench.logbook.refresh(SIGNATURE_INDEX)
