"""The register in words, for the command line and the screen alike."""

from fieldkit.i18n import _
from fieldkit.logbook.fleet import Unit
from fieldkit.quantities import hours_text
from fieldkit.workbench.corrections import Statement


def unit_headers() -> list[str]:
    return [_("Unit"), _("Observed from"), _("Total hours"), _("Meter shows")]


def unit_row(unit: Unit) -> list[str]:
    return [unit.serial, *map(hours_text, (unit.since, unit.latest, unit.reading(unit.latest)))]


def unit_line(unit: Unit) -> str:
    serial, since, total, meter = unit_row(unit)
    if unit.changes:
        return _(
            "{unit} is observed from {since} h to {total} h; its meter shows {meter} h.",
            unit=serial,
            since=since,
            total=total,
            meter=meter,
        )
    return _(
        "{unit} is observed from {since} h to {total} h.", unit=serial, since=since, total=total
    )


def statement_headers() -> list[str]:
    return [_("Date"), _("Record"), _("Hours"), _("Failed")]


def statement_row(said: Statement) -> list[str]:
    kind = said.kind_name
    if said.void:
        kind = _("{kind}, VOID", kind=kind)
    elif said.corrected:
        kind = _("{kind}, corrected", kind=kind)
    return [said.date, kind, hours_text(said.hours), ", ".join(said.failed)]
