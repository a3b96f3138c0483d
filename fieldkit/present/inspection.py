"""What a technician is told of an inspection, of wear, and of what is due."""

import math
from collections.abc import Iterable
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _, localised
from fieldkit.logbook.history import WorkSummary
from fieldkit.logbook.kinds import Lack
from fieldkit.present.clock import local_time
from fieldkit.present.instructions import (
    Instructions,
    check_instructions,
    restore_details,
    setup_instructions,
)
from fieldkit.present.tables import Column, Facts, Listing
from fieldkit.present.work import remark_facts
from fieldkit.quantities import format_value, hours_text
from fieldkit.reliability.wear import CONDITIONS
from fieldkit.workbench.inspection import InspectedPart, Inspection
from fieldkit.workbench.wear import Due, Forecast, Trend

SUMMARY_KEYS = ("id", "catalog", "unit", "hours", "at", "technician", "outcome", "void")
CURVES = {"speeds-up": N_("speeds up"), "slows-down": N_("slows down")}


def wear_text(wear: float | None) -> str:
    """Rounded down, so that it never shows a level or the limit that was not reached."""
    if wear is None:
        return ""
    return ">999%" if wear >= 10 else f"{math.floor(round(wear * 100, 6))}%"


def wear_bar(wear: float | None, level: float, width: int = 20) -> str:
    """Such as `[####....|......] 25%`, with the service level marked. Empty for unknown wear."""
    if wear is None:
        return ""
    cells = ("#" * math.floor(round(min(wear, 1) * width, 6))).ljust(width, ".")
    mark = min(max(math.floor(round(level * width, 6)), 1), width - 1)
    return f"[{cells[:mark]}|{cells[mark:]}] {wear_text(wear)}"


def value_text(part: InspectedPart) -> str:
    if not part.reading:
        return ""
    text = format_value(part.reading.value, part.reading.unit)
    if part.difference is None:
        return text
    sign = "+" if part.difference >= 0 else ""
    return f"{text} ({sign}{format_value(part.difference, part.reading.unit)})"


def verdict(part: InspectedPart) -> str:
    if part.serviced:
        return _("serviced")
    if part.condition:
        return _(CONDITIONS[part.condition])
    return _("within limits") if part.result == "pass" else _("not checked")


def state_texts(part: InspectedPart, width: int = 20) -> tuple[str, str, str]:
    """The reading, the bar and the verdict as they now are. A service leaves the part as new."""
    bar = wear_bar(0 if part.serviced else part.wear, part.level, width)
    return "" if part.serviced else value_text(part), bar, verdict(part).upper()


def state_line(part: InspectedPart, width: int = 20) -> str:
    return "  ".join(filter(None, state_texts(part, width)))


def inspection_instructions(inspection: Inspection) -> Instructions:
    """For an inspection that has not ended."""
    catalog, setups = inspection.catalog, inspection.setups
    if inspection.check:
        return check_instructions(catalog, inspection.check, setups)
    subsystem = catalog.subsystem[str(inspection.step.id)]
    how = localised(subsystem.service) or _("Service or replace it, so that it is as new.")
    first, warnings = setup_instructions(catalog, subsystem.setups, setups)
    warnings += tuple(filter(None, [localised(subsystem.warning)]))
    title = _("Service: {name}", name=subsystem.title)
    details = (*first, (_("Do"), how))
    return Instructions(title, details, "", warnings, (), subsystem.picture, subsystem.spot)


def left_out_fact(catalog: Catalog, name: str, lack: Lack) -> tuple[str, str]:
    words = {"name": name, "check": catalog.check[lack.check].title}
    if lack.of == "pass":
        return _("Left out"), _('{name}, because "{check}" has not passed.', **words)
    return _("Left out"), _('{name}, because "{check}" gave no reading to compare with.', **words)


def left_out_facts(catalog: Catalog, parts: Iterable[InspectedPart]) -> Facts:
    """Why some of these parameters were never shown."""
    return [left_out_fact(catalog, p.subsystem.title, p.left_out) for p in parts if p.left_out]


def inspection_facts(inspection: Inspection) -> Facts:
    log, catalog = inspection.log, inspection.catalog
    facts = [
        *restore_details(catalog, log.step.restore),
        (_("Unit"), f"{log.unit}, {catalog.title}"),
        (_("Operating hours"), hours_text(log.hours)),
        (_("Started"), local_time(log.root.at)),
        (_("Technician"), ", ".join(dict.fromkeys(log.technicians))),
        *remark_facts(log),
        *left_out_facts(catalog, inspection.parts),
    ]
    return [fact for fact in facts if fact[1]]


def parts_listing(inspection: Inspection) -> Listing:
    columns = [
        Column("name", _("Subsystem")),
        Column("reading", _("Reading"), str),
        Column("wear", _("Wear")),
        Column("verdict", _("Verdict")),
    ]
    rows = [
        {
            "name": part.subsystem.title,
            "reading": value_text(part),
            "wear": wear_bar(part.wear, part.level, 10),
            "verdict": verdict(part),
        }
        for part in inspection.parts
    ]
    return Listing("inspection", columns, rows)


def part_json(part: InspectedPart) -> dict[str, Any]:
    return vars(part) | {
        "subsystem": part.subsystem.id,
        "check": part.check.id,
        "reading": part.reading.as_data() if part.reading else None,
        "left_out": part.left_out.model_dump() if part.left_out else None,
        "level": part.level,
    }


def inspection_json(summary: WorkSummary) -> dict[str, Any]:
    return {key: getattr(summary, key) for key in SUMMARY_KEYS}


def _about(hours: float) -> str:
    return f"{float(f'{hours:.3g}'):.0f}"


def forecast_text(forecast: Forecast) -> str:
    """Hours left, with their interval."""
    if forecast.hours == 0 and forecast.high in (0, None):
        return _("now")
    hours = "-" if forecast.hours is None else _about(forecast.hours)
    if forecast.low is None:
        return hours
    if forecast.high is None:
        return _("{hours} (over {low})", hours=hours, low=_about(forecast.low))
    return f"{hours} ({_about(forecast.low)}-{_about(forecast.high)})"


def curve_text(curvature: str | None) -> str:
    """Empty unless the wear was found to bend."""
    return _(CURVES[curvature]) if curvature in CURVES else ""


def _wear_cell(trend: Trend) -> str | None:
    if trend.condition == "failed":
        return _("failed")
    return ", ".join(filter(None, [wear_text(trend.wear), curve_text(trend.curvature)])) or None


def wear_listing(trends: Iterable[Trend]) -> Listing:
    columns = [
        Column("name", _("Subsystem")),
        Column("wear", _("Wear"), str),
        Column("to_service", _("Hours to service"), forecast_text),
        Column("to_limit", _("Hours to limit"), forecast_text),
    ]
    rows = [
        {
            "name": trend.title,
            "wear": _wear_cell(trend),
            "to_service": trend.to_service,
            "to_limit": trend.to_limit,
        }
        for trend in trends
    ]
    return Listing("wear", columns, rows)


def drift_text(trend: Trend) -> str:
    if trend.drift is None:
        return _("A trend needs readings at two different hours, with no service between.")
    change = format_value(trend.drift.rate * 1000, trend.unit, 3)
    if trend.drift.steps < 2:
        return _("Drift: {change} per 1000 h. An interval needs one more reading.", change=change)
    if trend.curvature is None:
        return _("Drift: {change} per 1000 h. Too few readings to show a curve.", change=change)
    if trend.curvature == "speeds-up":
        return _("The wear speeds up, so the hours left follow a curve.")
    if trend.curvature == "slows-down":
        return _("The wear slows down, so the hours left follow a curve.")
    return _("Drift: {change} per 1000 h.", change=change)


def _due_text(item: Due) -> str:
    if item.kind == "waiting":
        part = f"{item.part_number} {item.title}".strip()
        return _("Waits for {part}", part=part)
    if item.kind == "failed":
        return _("Failed: {name}", name=item.title)
    if item.kind == "service":
        return _("Service now: {name}", name=item.title)
    hours = f"{abs(item.hours_left):.1f}".removesuffix(".0")
    if item.kind == "overdue":
        return _("Inspection overdue by {hours} h", hours=hours)
    if item.hours_left:
        return _("Inspection due in {hours} h", hours=hours)
    return _("Inspection due now")


def due_listing(items: Iterable[Due]) -> Listing:
    columns = [
        Column("unit", _("Unit")),
        Column("what", _("What")),
        Column("catalog", _("Equipment")),
    ]
    rows = [{"unit": i.unit, "what": _due_text(i), "catalog": i.equipment} for i in items]
    return Listing("due", columns, rows)
