"""The register of units, and each unit's records."""

from collections.abc import Collection, Iterable
from typing import Any

from fieldkit.i18n import N_, _
from fieldkit.logbook.events import day_of, lacks_hours
from fieldkit.logbook.fleet import Unit
from fieldkit.logbook.kinds import Merge
from fieldkit.logbook.threads import Logged, WorkLog
from fieldkit.present.discrepancies import conflict_text
from fieldkit.present.tables import Column, Listing, Section
from fieldkit.quantities import hours_text
from fieldkit.text import listed
from fieldkit.workbench.fleet_facts import FleetFacts

SHORT_ID = 10

_KIND_NAMES = {
    "job": N_("job"),
    "inspection": N_("inspection"),
    "reading": N_("reading"),
    "entry": N_("imported row"),
    "unit": N_("start of observation"),
    "meter": N_("meter change"),
    "retirement": N_("retirement"),
}


def _known_hours(logged: Logged) -> float | None:
    return None if lacks_hours(logged) else logged.hours


def units_listing(units: Iterable[Unit], retired: Collection[str]) -> Listing:
    """Its rows are also the JSON of `units list`.

    They say `retired` once any unit is, and `hours_known` once any unit's hours are not.
    """
    units = list(units)
    unmetered = not all(unit.hours_known for unit in units)
    rows = [
        {
            "unit": unit.serial,
            "since_hours": unit.since,
            "hours": unit.latest,
            "observed_hours": unit.observed,
            "meter": unit.reading(unit.latest),
        }
        | ({"retired": unit.serial in retired} if retired else {})
        | ({"hours_known": unit.hours_known} if unmetered else {})
        for unit in units
    ]
    columns = [
        Column("unit", _("Unit")),
        Column("since_hours", _("Observed from"), hours_text),
        Column("hours", _("Total hours"), hours_text),
        Column("meter", _("Meter shows"), hours_text),
    ]
    if unmetered:
        columns.append(Column("hours_known", "", lambda known: "" if known else _("no hours")))
    if retired:
        columns.append(Column("retired", "", lambda flag: _("retired") if flag else ""))
    return Listing("units", columns, rows)


def unit_line(unit: Unit) -> str:
    words = {"unit": unit.serial, "since": hours_text(unit.since), "total": hours_text(unit.latest)}
    if not unit.hours_known:
        return _("The hours of {unit} are not known.", unit=unit.serial)
    if not unit.changes:
        return _("{unit} is observed from {since} h to {total} h.", **words)
    return _(
        "{unit} is observed from {since} h to {total} h; its meter shows {meter} h.",
        **words,
        meter=hours_text(unit.reading(unit.latest)),
    )


def _kind_name(logged: Logged) -> str:
    if isinstance(logged.start, Merge):
        return _("merge of {unit} into {into}", unit=logged.root.unit, into=logged.start.into)
    return _(_KIND_NAMES[logged.kind])


def record_line(logged: Logged) -> str:
    """What a record says of its unit, after any corrections."""
    words = {"kind": _kind_name(logged), "unit": logged.unit}
    if lacks_hours(logged):
        record = _("{unit}, {kind} with no hours", **words)
    else:
        record = _("{unit}, {kind} at {hours} h", **words, hours=hours_text(logged.hours))
    if logged.void:
        line = _("{record}: void.", record=record)
    elif logged.failed:
        line = _("{record}: {names} failed.", record=record, names=", ".join(logged.failed))
    else:
        line = f"{record}."
    others = [name[:SHORT_ID] for name in logged.siblings] if isinstance(logged, WorkLog) else []
    apart = [_("Its other version, {id}, is corrected separately.", id=name) for name in others]
    return " ".join([line, *map(conflict_text, logged.conflicts), *apart])


def record_json(logged: Logged) -> dict[str, Any]:
    """For an imported row, `hours` is the reading as its log had it. A job may have none."""
    return {
        "id": logged.id,
        "kind": logged.kind,
        "catalog": logged.catalog,
        "unit": logged.unit,
        "hours": _known_hours(logged),
        "date": day_of(logged),
        "failed": logged.named_failed,
        "void": logged.void,
        "corrected": bool(logged.corrections),
    } | ({"conflicts": dict(logged.conflicts)} if logged.conflicts else {})


def _record_state(logged: Logged) -> str:
    kind = _kind_name(logged)
    if logged.conflicts:
        return _("{kind}, IN CONFLICT", kind=kind)
    if logged.void:
        return _("{kind}, VOID", kind=kind)
    return _("{kind}, corrected", kind=kind) if logged.corrections else kind


def records_listing(records: Iterable[Logged]) -> Listing:
    columns = [
        Column("id", _("Id")),
        Column("date", _("Date")),
        Column("record", _("Record")),
        Column("hours", _("Hours"), hours_text),
        Column("failed", _("Failed")),
    ]
    rows = [
        {
            "id": logged.id[:SHORT_ID],
            "date": day_of(logged),
            "record": _record_state(logged),
            "hours": _known_hours(logged),
            "failed": ", ".join(logged.named_failed),
        }
        for logged in records
    ]
    return Listing("records", columns, rows)


def facts_json(facts: FleetFacts) -> dict[str, Any]:
    return {
        "units": facts.units,
        "hours": facts.hours,
        "stated": facts.stated and facts.stated.model_dump(exclude={"number"}),
        "first_parts_original": facts.original,
        "groups": [{"name": g.name, "serials": g.serials, "units": n} for g, n in facts.groups],
    }


def facts_sections(facts: FleetFacts) -> list[Section]:
    logged = _("The logbook has units: {units}, hours: {hours}.")
    lines = [logged.format(units=facts.units, hours=round(facts.hours))]
    if (stated := facts.stated) is None:
        lines.append(_("The size of the fleet has not been stated."))
    elif stated.hours:
        text = _("Stated on {day}: {units} units of about {hours} h each.")
        lines.append(
            text.format(day=stated.date, units=stated.units, hours=hours_text(stated.hours))
        )
    else:
        lines.append(_("Stated on {day}: no units and no hours are missing.", day=stated.date))
    if facts.original is not None:
        original = _("Used units had their original parts when they were first seen.")
        unknown = _("The age of the parts that used units came with is not known.")
        lines.append(original if facts.original else unknown)
    rows = [
        {"name": group.name, "units": count, "serials": listed(group.serials, 60)}
        for group, count in facts.groups
    ]
    columns = [Column("name", _("Group")), Column("units", _("Units"), str), Column("serials", "")]
    return [Section("", lines, Listing("groups", columns, rows))]
