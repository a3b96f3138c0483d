"""Mending a mistaken record. The record stays; a correction on its thread says what holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import N_, _
from fieldkit.logbook.events import KINDS, MALFORMED, corrected, hours_in
from fieldkit.logbook.fleet import Unit
from fieldkit.logbook.jobs import JobLog
from fieldkit.logbook.record import Record
from fieldkit.quantities import hours_text
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_revision, find_catalog
from fieldkit.workbench.units import checked_hours, known_unit, open_fleet, start_record

SHORT_ID = 10

_KIND_NAMES = {
    "job": N_("job"),
    "inspection": N_("inspection"),
    "reading": N_("reading"),
    "entry": N_("imported row"),
    "unit": N_("start of observation"),
    "meter": N_("meter change"),
}


@dataclass(frozen=True)
class Statement:
    """What a record says of its unit, after any corrections."""

    id: str
    kind: str
    catalog: str
    unit: str
    hours: float
    """Operating hours; for an imported row, the reading as its log had it."""
    date: str
    failed: Sequence[str]
    void: bool
    corrected: bool

    @property
    def kind_name(self) -> str:
        return _(_KIND_NAMES[self.kind])

    @property
    def names_failures(self) -> bool:
        return self.kind in ("job", "entry")

    def __str__(self) -> str:
        values = {"kind": self.kind_name, "unit": self.unit, "hours": hours_text(self.hours)}
        if self.void:
            return _("{unit}, {kind} at {hours} h: void.", **values)
        if self.failed:
            names = ", ".join(self.failed)
            return _("{unit}, {kind} at {hours} h: {names} failed.", names=names, **values)
        return _("{unit}, {kind} at {hours} h.", **values)


def statement(bench: Workbench, root: str) -> Statement:
    try:
        line = bench.logbook.thread(root)
        first, data = line[0], corrected(line)
        failed = data.get("failed")
        if first.kind == "job":
            failed = JobLog.fold(line).step.get("failed") if failed is None else failed
        elif failed is None and data.get("subsystem") and not data.get("renewed"):
            failed = [data["subsystem"]]
        return Statement(
            first.id,
            first.kind,
            str(first.catalog),
            str(first.unit),
            hours_in(data["hours"]),
            str(data.get("date", first.at) or "")[:10],
            [*map(str, failed or ())],
            bool(data["void"]),
            any(record.kind == "correction" for record in line),
        )
    except MALFORMED:
        raise FieldkitError(
            _("The record {id} cannot be read, and counts for nothing.", id=root[:SHORT_ID])
        ) from None


def unit_statements(
    bench: Workbench, catalog_id: str, serial: str, most: int = -1, kinds: Sequence[str] = KINDS
) -> list[Statement]:
    """A unit's records, void ones too, by hours; or as many of the last as `most` allows."""
    found = []
    if fleet := open_fleet(bench, catalog_id):
        names = fleet.spellings(serial)
        sql = (
            f"SELECT id FROM records WHERE kind IN ({', '.join('?' * len(kinds))}) AND catalog = ? "
            f"AND unit IN ({', '.join('?' * len(names))}) AND +root ISNULL "
            "ORDER BY iif(json_valid(body), json_extract(body, '$.data.hours'), 0) DESC, id LIMIT ?"
        )
        for (name,) in list(bench.logbook.query(sql, [*kinds, catalog_id, *names, most])):
            try:
                found.append(statement(bench, name.hex()))
            except FieldkitError:
                continue
    return sorted(found, key=lambda item: (item.hours, item.date, item.id))


def find_root(bench: Workbench, typed: str, kinds: Sequence[str] = KINDS) -> Record:
    """The record whose id starts so, or the root of its thread."""
    prefix, found = typed.strip().lower(), []
    if re.fullmatch("[0-9a-f]{4,64}", prefix) and bench.logbook_path.exists():
        span = [bytes.fromhex(prefix.ljust(64, digit)) for digit in "0f"]
        found = list(bench.logbook.records("id BETWEEN ? AND ? LIMIT 2", span))
    if len(found) > 1:
        raise FieldkitError(_("Several records start with {id}. Give more of the id.", id=prefix))
    root = bench.logbook.get(found[0].root or found[0].id) if found else None
    if root is None or root.kind not in kinds:
        raise FieldkitError(
            _(
                'There is no record "{id}" to correct. For the ids, run: fieldkit units show',
                id=shortened(typed),
            )
        )
    return root


def subsystem_titles(bench: Workbench, root: Record) -> dict[str, str]:
    """The subsystems that a record may name: those of its own revision, or of today's catalog."""
    if isinstance(revision := root.data.get("revision"), str):
        catalog = catalog_revision(bench.logbook, revision)
    else:
        catalog = find_catalog(bench, str(root.catalog))
    return {subsystem.id: subsystem.title for subsystem in catalog.subsystems}


def correct(
    bench: Workbench,
    record_id: str,
    reason: str = "",
    *,
    hours: float | None = None,
    failed: Sequence[str] | None = None,
    void: bool | None = None,
) -> Statement:
    """Change a record's hours or failed subsystems, or void or restore it."""
    root = find_root(bench, record_id)
    before = statement(bench, root.id)
    changes: dict[str, Any] = {} if hours is None else {"hours": checked_hours(hours)}
    if failed is not None:
        if not before.names_failures:
            raise FieldkitError(_("Only a job or an imported row names what failed."))
        known = subsystem_titles(bench, root)
        for name in set(failed) - set(known):
            raise FieldkitError(
                _('There is no subsystem "{name}". {hint}', name=name, hint=suggestion(name, known))
            )
        changes["failed"] = list(dict.fromkeys(failed))
    data: dict[str, Any] = {"reason": reason.strip(), "technician": bench.settings.technician}
    data |= {"changes": changes} if changes else {}
    data |= {} if void is None else {"void": void}
    with bench.logbook.writing():
        last = bench.logbook.thread(root.id)[-1]
        # A finished branch stays finished, or an abandoned one could outrank it.
        bench.logbook.extend(
            last, "correction", data | ({"final": True} if last.data.get("final") else {})
        )
    return statement(bench, root.id)


def set_since(
    bench: Workbench, catalog_id: str, serial: str, hours: float, reason: str = ""
) -> Unit:
    """Move the start of a unit's observation."""
    unit = known_unit(bench, catalog_id, serial)
    record = start_record(catalog_id, unit.serial, hours, unit.latest)
    with bench.logbook.writing():
        starts = unit_statements(bench, catalog_id, unit.serial, kinds=["unit"])
        for start in (standing := [start for start in starts if not start.void]):
            correct(bench, start.id, reason, hours=hours)
        if not standing:
            bench.logbook.add(record)
    return known_unit(bench, catalog_id, serial)
