"""The report of `doctor`: everything that a job depends on, a subject at a time."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE
from fieldkit.i18n import N_, _
from fieldkit.logbook import history
from fieldkit.logbook.copies import lacks_any
from fieldkit.present.clock import implausible
from fieldkit.present.discrepancies import caveats, set_aside_line, signers_text
from fieldkit.present.meters import state_words
from fieldkit.present.sync import publication_warnings
from fieldkit.present.tables import Column, Listing
from fieldkit.workbench import doctor
from fieldkit.workbench.backups import backups
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_ids, find_catalog
from fieldkit.workbench.discrepancies import all_discrepancies
from fieldkit.workbench.trust import signers_of

LEAST_FREE = 100 * MEGABYTE
MOST_RECORDS_NAMED = 50

Level = Literal["ok", "warning", "problem"]
Results = Iterator[tuple[Level, str]]

_LEVELS = {"ok": N_("ok"), "warning": N_("WARNING"), "problem": N_("PROBLEM")}


class Examination(NamedTuple):
    subject: str
    level: Level
    text: str


def _folder(bench: Workbench) -> Results:
    if left_open := bench.keep_private():
        message = N_(
            "Other users of this laptop may be able to read {path}. Give the data folder to your "
            "own user, on a disk that keeps permissions."
        )
        yield "warning", _(message, path=left_open[0])
    doctor.try_writing(bench)
    yield "ok", _("{path} can be written.", path=bench.home)


def _disk(bench: Workbench) -> Results:
    free = doctor.free_bytes(bench)
    size = bench.logbook_path.stat().st_size if bench.logbook_path.exists() else 0
    if free < LEAST_FREE + size:  # a backup needs as much again
        yield "warning", _("Only {size} MB are free. Free some space.", size=free // MEGABYTE)
    else:
        yield "ok", _("{size} MB are free.", size=free // MEGABYTE)


def _logbook(bench: Workbench) -> Results:
    if not bench.logbook_path.exists():
        yield "ok", _("There is no logbook yet.")
        return
    count = doctor.count_sound_records(bench)
    yield "ok", _("The file is sound. Records with the right hash: {count}.", count=count)


def _tables(bench: Workbench) -> Results:
    if wrong := doctor.wrong_tables(bench):
        message = N_("These differ from the records: {names}. Run: fieldkit doctor --rebuild")
        yield "problem", _(message, names=", ".join(wrong))
    else:
        yield "ok", _("They agree with the records.")


def _records(bench: Workbench) -> Results:
    set_aside = sorted(history.set_aside(bench.logbook), key=lambda record: record.newer)
    for record in set_aside[:MOST_RECORDS_NAMED]:
        line = set_aside_line(record, signers_of(bench, record.id))
        yield "warning" if record.newer else "problem", line
    unusable = list(doctor.unusable_work(bench))
    for log, error in unusable[:MOST_RECORDS_NAMED]:
        signers = signers_text(signers_of(bench, log.last_move))
        words = {"id": log.id[:12], "signers": signers, "reason": error}
        yield "problem", _("Record {id} cannot be opened. {signers} {reason}", **words)
    if more := len(set_aside[MOST_RECORDS_NAMED:] + unusable[MOST_RECORDS_NAMED:]):
        yield "warning", _("There are more of this kind: {count}.", count=more)
    if not (set_aside or unusable):
        yield "ok", _("Every record can be read.")


def _history(bench: Workbench) -> Results:
    texts = [caveat.text for found in all_discrepancies(bench) for caveat in caveats(found)]
    yield from (("warning", text) for text in texts)
    if not texts:
        yield "ok", _("Nothing in it looks wrong.")


def _backups(bench: Workbench) -> Results:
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


def _catalogs(bench: Workbench) -> Results:
    valid = []
    for name in catalog_ids(bench):
        yield from (("warning", text) for text in publication_warnings(bench, name))
        try:
            valid.append(find_catalog(bench, name).id)
        except FieldkitError as error:
            yield "problem", str(error)
    yield "ok", _("Valid: {names}.", names=", ".join(valid))


def _ports(bench: Workbench) -> Results:
    from fieldkit.instruments.links.ports import forbidden_ports

    ports, meters = bench.meters.registry.survey()
    names = ", ".join(port.name for port in ports)
    yield "ok", _("Found: {names}.", names=names) if ports else _("None. Readings can be typed.")
    for fault in forbidden_ports():
        yield "warning", str(fault)
    for state in meters:
        yield "ok" if state.ok else "warning", f"{state.meter.name}: {state_words(state)}"


def _clock(bench: Workbench) -> Results:
    now = datetime.datetime.now().astimezone()
    words = {"time": f"{now:%Y-%m-%d %H:%M}"}
    stamps = history.recent_stamps(bench.logbook, 20) if bench.logbook_path.exists() else []
    if any(implausible(stamp) for stamp in [now.isoformat(), *stamps]):
        message = N_(
            "The clock reads {time}. It is wrong, or it was wrong for recent records. Set it if "
            "need be; no record's order depends on it."
        )
        yield "warning", _(message, **words)
    else:
        yield "ok", _("The clock reads {time}.", **words)


_SUBJECTS: dict[str, tuple[str, Callable[[Workbench], Results]]] = {
    "folder": (N_("Data folder"), _folder),
    "disk": (N_("Disk"), _disk),
    "logbook": (N_("Logbook"), _logbook),
    "views": (N_("Derived tables"), _tables),
    "records": (N_("Records"), _records),
    "history": (N_("History"), _history),
    "backups": (N_("Backups"), _backups),
    "catalogs": (N_("Catalogs"), _catalogs),
    "ports": (N_("Ports"), _ports),
    "clock": (N_("Clock"), _clock),
}
# These bring the index up to date, which must not be tried on a damaged file.
_NEED_A_SOUND_LOGBOOK = ("views", "records", "history")


def examine(bench: Workbench) -> list[Examination]:
    found: list[Examination] = []
    for subject, (_title, look) in _SUBJECTS.items():
        sound = bench.logbook_path.exists() and ("logbook", "ok") in (each[:2] for each in found)
        if subject in _NEED_A_SOUND_LOGBOOK and not sound:
            continue
        try:
            found.extend(Examination(subject, *result) for result in look(bench))
        except FieldkitError as error:
            if all(each.text != str(error) for each in found):
                found.append(Examination(subject, "problem", str(error)))
    return found


def doctor_listing(found: Sequence[Examination]) -> Listing:
    columns = [
        Column("subject", _("Subject")),
        Column("level", _("Result")),
        Column("text", _("Details")),
    ]
    rows = [
        {"subject": _(_SUBJECTS[subject][0]), "level": _(_LEVELS[level]), "text": text}
        for subject, level, text in found
    ]
    return Listing("doctor", columns, rows)
