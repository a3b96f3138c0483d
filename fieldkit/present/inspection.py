"""What a technician is told of a round and of wear. The screens and the line mode both say this."""

import math

from fieldkit.catalog import Catalog
from fieldkit.i18n import _, localised
from fieldkit.present.instructions import (
    Instructions,
    check_instructions,
    restore_details,
    setup_instructions,
)
from fieldkit.quantities import format_value, hours_text
from fieldkit.workbench.inspection import Finding, Round, RoundReport, RoundSummary
from fieldkit.workbench.wear import Forecast, Trend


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


def finding_text(finding: Finding, width: int = 20) -> str:
    """The reading, its bar and its verdict."""
    bar = wear_bar(0 if finding.serviced else finding.wear, finding.level, width)
    value = "" if finding.serviced else finding.value_text
    return "  ".join(filter(None, [value, bar, finding.verdict.upper()]))


def round_briefing(walk: Round) -> Instructions:
    """For a round that has not ended."""
    if walk.check:
        return check_instructions(walk.catalog, walk.check, walk.setups)
    subsystem = walk.finding(walk.step).subsystem
    how = localised(subsystem.service) or _("Service or replace it, so that it is as new.")
    first, warnings = setup_instructions(walk.catalog, subsystem.setups, walk.setups)
    warnings += tuple(filter(None, [localised(subsystem.warning)]))
    title = _("Service: {name}", name=subsystem.title)
    return Instructions(title, (*first, (_("Do"), how)), "", warnings)


def left_out_facts(catalog: Catalog, found: list[Finding]) -> list[tuple[str, str]]:
    """Why some of these parameters were never shown."""
    facts = []
    for finding in found:
        if lack := finding.left_out:
            words = {"name": finding.subsystem.title, "check": catalog.check[lack["check"]].title}
            if lack["of"] == "pass":
                why = _('{name}, because "{check}" has not passed.', **words)
            else:
                why = _('{name}, because "{check}" gave no reading to compare with.', **words)
            facts.append((_("Left out"), why))
    return facts


def round_facts(report: RoundReport) -> list[tuple[str, str]]:
    summary = report.summary
    facts = [
        *restore_details(report.catalog, report.restore),
        (_("Unit"), f"{summary.unit}, {report.catalog.title}"),
        (_("Operating hours"), hours_text(summary.hours)),
        (_("Date"), summary.at[:10]),
        (_("Technician"), summary.technician),
        *((_("Note"), note) for note in report.notes),
        *left_out_facts(report.catalog, report.findings),
    ]
    return [fact for fact in facts if fact[1]]


def finding_table(report: RoundReport) -> tuple[list[str], list[list[str]]]:
    return [_("Subsystem"), _("Reading"), _("Wear"), _("Verdict")], [
        [f.subsystem.title, f.value_text, wear_bar(f.wear, f.level, 10), f.verdict]
        for f in report.findings
    ]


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


def trend_table(trends: list[Trend]) -> tuple[list[str], list[list[str]]]:
    return [_("Subsystem"), _("Wear"), _("Hours to service"), _("Hours to limit")], [
        [
            trend.title,
            _("failed") if trend.condition == "failed" else wear_text(trend.wear) or "-",
            forecast_text(trend.to_service),
            forecast_text(trend.to_limit),
        ]
        for trend in trends
    ]


def drift_text(trend: Trend) -> str:
    if trend.drift is None:
        return _("A trend needs readings at two different hours, with no service between.")
    change = format_value(trend.drift.rate * 1000, trend.unit, 3)
    if trend.drift.steps < 2:
        return _("Drift: {change} per 1000 h. An interval needs one more reading.", change=change)
    return _("Drift: {change} per 1000 h.", change=change)


def rounds_table(rounds: list[RoundSummary]) -> tuple[list[str], list[list[str]]]:
    return [_("Date"), _("Equipment"), _("Unit"), _("Hours"), _("Outcome")], [
        [each.at[:10], each.catalog, each.unit, hours_text(each.hours), each.status]
        for each in rounds
    ]
