"""What is said alike of jobs and inspections: their outcomes, readings and lists."""

from collections.abc import Iterable
from functools import cache, partial

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.logbook.history import WorkSummary
from fieldkit.logbook.kinds import Observation
from fieldkit.logbook.threads import WorkLog
from fieldkit.present.clock import local_time
from fieldkit.present.discrepancies import conflict_text
from fieldkit.present.tables import Column, Facts, Listing
from fieldkit.present.units import SHORT_ID
from fieldkit.quantities import format_value, hours_text
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_revision
from fieldkit.workbench.work import OpenWork

_OUTCOMES = {
    None: N_("open"),
    "repaired": N_("repaired"),
    "no-fault-found": N_("no fault found"),
    "intermittent": N_("intermittent"),
    "escalated": N_("escalated"),
    "good": N_("all good"),
    "serviced": N_("serviced"),
    "service-due": N_("service not done"),
    "failed": N_("failure found"),
    "incomplete": N_("incomplete"),
}


def outcome_words(work: WorkLog | WorkSummary) -> str:
    if work.waits_for:
        return _("waits for a spare")
    return _("voided") if work.void else _(_OUTCOMES[work.outcome])


def reading_words(reading: Observation) -> tuple[str, str]:
    """A logged reading with its cautions, and where it came from."""
    value = [format_value(reading.value, reading.unit), *[_("marginal")] * reading.marginal]
    meter = reading.instrument or {}
    source = [meter[key] for key in ("name", "serial") if meter.get(key)] or [_("typed")]
    source += [_("calibration overdue")] * reading.overdue
    return ", ".join(value), ", ".join(source)


def remark_facts(log: WorkLog) -> Facts:
    """The notes on some work, and any disagreement between laptops about it."""
    return [
        *((_("Note"), note) for note in log.notes),
        *((_("Conflict"), conflict_text(conflict)) for conflict in log.conflicts),
        *((_("Other version"), name[:12]) for name in log.siblings),
    ]


def open_work_line(work: OpenWork) -> str:
    lines = {
        ("job", True): N_("{unit} has an open job from {hours} h."),
        ("job", False): N_("{unit} has an open job from {hours} h, from another laptop."),
        ("inspection", True): N_("{unit} has an open inspection from {hours} h."),
        ("inspection", False): N_(
            "{unit} has an open inspection from {hours} h, from another laptop."
        ),
    }
    summary = work.summary
    hours = hours_text(summary.hours) if summary.hours_known else "?"
    return _(lines[summary.kind, work.own], unit=summary.unit, hours=hours)


def _own_catalog(bench: Workbench, revision: str) -> Catalog | None:
    try:
        return catalog_revision(bench.logbook, revision)
    except FieldkitError:
        return None  # opening the record says what is wrong with its catalog


def _equipment_title(catalog: Catalog | None, work: WorkSummary) -> str:
    return catalog.title if catalog else work.catalog


def equipment_title(bench: Workbench, work: WorkSummary) -> str:
    return _equipment_title(_own_catalog(bench, work.revision), work)


def _part_titles(catalog: Catalog | None, names: Iterable[str]) -> list[str]:
    known = catalog.subsystem if catalog else {}
    return [known[name].title if name in known else name for name in names]


def work_entry(bench: Workbench, work: WorkSummary) -> tuple[str, str]:
    """Two lines for a list on a narrow screen, where columns would cut the names short."""
    at_fault = work.failed if work.outcome == "repaired" else filter(None, [work.waits_for])
    catalog = _own_catalog(bench, work.revision)
    found = ", ".join([*_part_titles(catalog, at_fault), *filter(None, [work.cause])])
    hours = [_("{hours} h", hours=hours_text(work.hours))] * (work.kind == "inspection")
    outcome = ": ".join(filter(None, [outcome_words(work), found]))
    details = [local_time(work.at), _equipment_title(catalog, work), *work.technicians]
    return ", ".join([work.unit, *hours, outcome]), ", ".join(details)


def work_listing(bench: Workbench, kind: str, found: Iterable[WorkSummary]) -> Listing:
    """A list of jobs, or of inspections."""
    catalog_of = cache(partial(_own_catalog, bench))
    rows = [
        {
            "id": work.id[:SHORT_ID],
            "started": local_time(work.at),
            "catalog": _equipment_title(catalog_of(work.revision), work),
            "unit": work.unit,
            "hours": work.hours,
            "outcome": outcome_words(work),
            "replaced": ", ".join(_part_titles(catalog_of(work.revision), work.renewed)),
        }
        for work in found
    ]
    columns = [
        Column("id", _("Id")),
        Column("started", _("Started")),
        Column("catalog", _("Equipment")),
        Column("unit", _("Unit")),
        Column("hours", _("Hours"), hours_text),
        Column("outcome", _("Outcome")),
        Column("replaced", _("Replaced")),
    ]
    return Listing(f"{kind}s", columns, rows).without("hours" if kind == "job" else "replaced")
