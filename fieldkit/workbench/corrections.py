"""Mending a mistaken record. The record stays; a correction on its thread says what holds."""

from collections.abc import Sequence
from typing import Any

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.logbook import history
from fieldkit.logbook.fleet import Unit
from fieldkit.logbook.kinds import (
    CaseRow,
    Correction,
    Dismissal,
    ImportedRow,
    JobStart,
    ObservationStart,
    UnitRecord,
)
from fieldkit.logbook.threads import Logged, fold
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.case_import import unlogged_bundled_case
from fieldkit.workbench.catalogs import catalog_revision, find_catalog
from fieldkit.workbench.units import checked_hours, known_unit, start_record, unit_records


def _one_id(bench: Workbench, typed: str) -> str | None:
    names = history.ids_starting(bench.logbook, typed) if bench.logbook_path.exists() else []
    if len(names) > 1:
        prefix = typed.strip().lower()
        raise FieldkitError(_("Several records start with {id}. Give more of the id.", id=prefix))
    return names[0] if names else None


def find_record(bench: Workbench, typed: str) -> Logged:
    """The record about a unit, or the case, whose id starts as typed."""
    name = _one_id(bench, typed)
    logged = history.read_logged(bench.logbook, name) if name else None
    if logged and isinstance(logged.start, UnitRecord | CaseRow):
        return logged
    if name and history.is_set_aside(bench.logbook, name):
        raise FieldkitError(
            _("The record {id} cannot be read, and counts for nothing.", id=name[:12])
        )
    raise FieldkitError(
        _(
            'There is no record "{id}" to correct. For the ids, run: fieldkit units show',
            id=shortened(typed),
        )
    )


def dismiss(bench: Workbench, typed: str, reason: str = "") -> str | None:
    """Stop the reports of a record that was set aside. Gives its id, or None for any other."""
    name = _one_id(bench, typed)
    if not (name and history.is_set_aside(bench.logbook, name)):
        return None
    bench.logbook.add(Dismissal(record=name, reason=reason.strip()).fact())
    return name


def names_failures(logged: Logged) -> bool:
    return isinstance(logged.start, JobStart | ImportedRow)


def subsystem_titles(bench: Workbench, logged: Logged) -> dict[str, str]:
    """The subsystems that a record may name: those of its own revision, or of today's catalog."""
    if isinstance(logged.start, JobStart):
        catalog = catalog_revision(bench.logbook, logged.start.revision)
    else:
        catalog = find_catalog(bench, logged.catalog)
    return {subsystem.id: subsystem.title for subsystem in catalog.subsystems}


def _checked_failed(bench: Workbench, logged: Logged, failed: Sequence[str]) -> list[str]:
    if not names_failures(logged):
        raise FieldkitError(_("Only a job or an imported row names what failed."))
    known = subsystem_titles(bench, logged)
    for name in set(failed) - set(known):
        raise FieldkitError(
            _('There is no subsystem "{name}". {hint}', name=name, hint=suggestion(name, known))
        )
    return [*dict.fromkeys(failed)]


def correct(
    bench: Workbench,
    record_id: str,
    reason: str = "",
    *,
    hours: float | None = None,
    failed: Sequence[str] | None = None,
    void: bool | None = None,
) -> Logged:
    """Change a record's hours or failed subsystems, or void or restore it."""
    bundled = unlogged_bundled_case(bench, record_id)
    logged = fold(bundled, ()).branches[0] if bundled else find_record(bench, record_id)
    if isinstance(logged.start, CaseRow) and (hours, failed) != (None, None):
        raise FieldkitError(
            _("A case can only be voided or restored. Void it, and import the right row.")
        )
    changes: dict[str, Any] = {} if hours is None else {"hours": checked_hours(hours)}
    if failed is not None:
        changes["failed"] = _checked_failed(bench, logged, failed)
    fields: dict[str, Any] = {"reason": reason.strip(), "technician": bench.settings.technician}
    fields |= {"changes": changes} if changes else {}
    fields |= {} if void is None else {"void": void}
    # The root is stored already, unless it is a bundled case. That must reach others too.
    bench.logbook.add(logged.root, logged.follow_up(Correction(**fields)))
    return find_record(bench, logged.id)


def set_since(
    bench: Workbench, catalog_id: str, serial: str, hours: float, reason: str = ""
) -> Unit:
    """Move the start of a unit's observation."""
    unit = known_unit(bench, catalog_id, serial)
    record = start_record(catalog_id, unit.serial, hours, unit.latest)
    with bench.logbook.writing():
        starts = unit_records(bench, catalog_id, unit.serial, [ObservationStart.KIND])
        for start in (standing := [start for start in starts if not start.void]):
            correct(bench, start.id, reason, hours=hours)
        if not standing:
            bench.logbook.add(record)
    return known_unit(bench, catalog_id, serial)
