"""An examination of this laptop: everything that a job depends on."""

import datetime
import os
import shutil
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, write_atomic
from fieldkit.i18n import N_, _
from fieldkit.logbook.copies import lacks_any, verify_logbook
from fieldkit.workbench.backups import backups
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_ids, find_catalog
from fieldkit.workbench.clock import implausible
from fieldkit.workbench.meters.registry import survey

LEAST_FREE = 100 * MEGABYTE

Level = Literal["ok", "warning", "problem"]
Findings = Iterator[tuple[Level, str]]


class Finding(NamedTuple):
    subject: str
    level: Level
    text: str


def _folder(bench: Workbench) -> Findings:
    probe = bench.folder() / ".doctor"
    write_atomic(probe, b"fieldkit")
    probe.unlink()
    yield "ok", _("{path} can be written.", path=bench.home)


def _disk(bench: Workbench) -> Findings:
    free = shutil.disk_usage(bench.folder()).free
    size = bench.logbook_path.stat().st_size if bench.logbook_path.exists() else 0
    if free < LEAST_FREE + size:  # a backup needs as much again
        yield "warning", _("Only {size} MB are free. Free some space.", size=free // MEGABYTE)
    else:
        yield "ok", _("{size} MB are free.", size=free // MEGABYTE)


def _logbook(bench: Workbench) -> Findings:
    if not bench.logbook_path.exists():
        yield "ok", _("There is no logbook yet.")
        return
    bench.logbook.db  # noqa: B018 - opening it checks its format
    count = verify_logbook(bench.logbook_path)
    yield "ok", _("The file is sound. Records with the right hash: {count}.", count=count)


def _backups(bench: Workbench) -> Findings:
    files, path = backups(bench), bench.logbook_path
    for backup in files:
        try:
            missing = not path.exists() or lacks_any(path, backup)
        except FieldkitError:
            yield "warning", _("Cannot compare the logbook with {path}.", path=backup)
            continue
        if missing:
            advice = N_("The logbook lacks some records. Run: fieldkit doctor --restore {path}")
            yield "problem", _(advice, path=backup)
    yield "ok", _("The newest is {path}", path=files[-1]) if files else _("There is none yet.")


def _catalogs(bench: Workbench) -> Findings:
    valid = []
    for name in catalog_ids(bench):
        try:
            valid.append(find_catalog(bench, name).id)
        except FieldkitError as error:
            yield "problem", str(error)
    yield "ok", _("Valid: {names}.", names=", ".join(valid))


def _ports(bench: Workbench) -> Findings:
    ports, meters = survey(bench.home)
    names = ", ".join(port.name for port in ports)
    yield "ok", _("Found: {names}.", names=names) if ports else _("None. Readings can be typed.")
    for port in ports:
        if os.name == "posix" and not os.access(port.name, os.R_OK | os.W_OK):
            yield "warning", _("No permission for {port}. Join the dialout group.", port=port.name)
    for state in meters:
        yield "ok" if state.ok else "warning", f"{state.meter.name}: {state.words}"


def _clock(bench: Workbench) -> Findings:
    now = datetime.datetime.now().astimezone()
    words = {"time": f"{now:%Y-%m-%d %H:%M}"}
    stamps = []
    if bench.logbook_path.exists():
        stamps = [record.at for record in bench.logbook.records("1 ORDER BY seq DESC LIMIT 20")]
    if any(implausible(stamp) for stamp in [now.isoformat(), *stamps] if stamp):
        message = N_(
            "The clock reads {time}. It is wrong, or it was wrong for recent records. Set it if "
            "need be; no record's order depends on it."
        )
        yield "warning", _(message, **words)
    else:
        yield "ok", _("The clock reads {time}.", **words)


SUBJECTS: dict[str, tuple[str, Callable[[Workbench], Findings]]] = {
    "folder": (N_("Data folder"), _folder),
    "disk": (N_("Disk"), _disk),
    "logbook": (N_("Logbook"), _logbook),
    "backups": (N_("Backups"), _backups),
    "catalogs": (N_("Catalogs"), _catalogs),
    "ports": (N_("Ports"), _ports),
    "clock": (N_("Clock"), _clock),
}


def examine(bench: Workbench) -> list[Finding]:
    findings: list[Finding] = []
    for subject, (_title, look) in SUBJECTS.items():
        try:
            findings.extend(Finding(subject, *found) for found in look(bench))
        except FieldkitError as error:
            if all(finding.text != str(error) for finding in findings):
                findings.append(Finding(subject, "problem", str(error)))
    return findings


def rebuild(bench: Workbench) -> None:
    """Derive every table anew from the records."""
    from fieldkit.logbook.cases import CASES
    from fieldkit.workbench.home_status import standing

    bench.logbook.forget_views()
    standing(bench)
    bench.logbook.refresh(CASES)
