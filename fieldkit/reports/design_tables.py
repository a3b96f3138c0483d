"""The tables of the design report, which are also those of its workbook."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from fieldkit.i18n import _
from fieldkit.quantities import format_value
from fieldkit.reports.listing import Column, Listing, figure, percent
from fieldkit.workbench.design.verdict import Design, Downtime
from fieldkit.workbench.rates import words as rates_words

# With fewer, one subsystem or another of any catalog seems to wear out by chance.
WEAR_OUT_FAILURES = 20

_minutes = "{:z.1f}".format


def _rate(value: float) -> str:
    return figure(value, 3)


def _listing(name: str, design: Design, rows: list[dict[str, Any]], *columns: Column) -> Listing:
    named = [{"name": design.catalog.subsystem[row["id"]].title, **row} for row in rows]
    return Listing(name, [Column("name", _("Subsystem")), *columns], named)


def _leads(design: Design) -> Iterator[tuple[Downtime, str]]:
    """For each subsystem, what the evidence says is wrong with it."""
    catalog, coverage = design.catalog, design.testability.coverage
    often = {rate.id for rate in design.rates.subsystems if rate.verdict == "higher"}
    hidden = {name for group in coverage.ambiguity_groups for name in group.subsystems}
    for downtime in design.downtimes:
        name, trend = downtime.id, design.trends.get(downtime.id)
        replacing = catalog.subsystem[name].repair_minutes + catalog.verify_minutes
        life = trend.weibull if trend and trend.failures >= WEAR_OUT_FAILURES else None
        leads = {
            _("fails more often than predicted"): name in often,
            _("wears out"): life and life.shape_limits[0] > 1,
            _("no check isolates it"): name in hidden or name in coverage.undetected,
            _("slow to find"): downtime.planned_minutes > 2 * replacing
            and downtime.planned_minutes > design.plan.plan.expected_minutes,
            _("slow to replace"): replacing > design.plan.plan.expected_minutes,
        }
        yield downtime, "; ".join(lead for lead, holds in leads.items() if holds)


def redesign(design: Design) -> Listing:
    rows = [
        {
            "id": downtime.id,
            "rank": rank,
            "rate": downtime.rate,
            "minutes": downtime.minutes,
            "measured": downtime.measured,
            "downtime_hours": downtime.hours,
            "share": downtime.hours / (design.downtime_hours or 1),
            "leads": leads,
        }
        for rank, (downtime, leads) in enumerate(_leads(design), 1)
    ]
    listing = _listing(
        "redesign",
        design,
        rows,
        Column("rate", _("Rate"), _rate),
        Column("minutes", _("Minutes"), _minutes),
        Column("downtime_hours", _("Downtime, h"), _rate),
        Column("share", _("Share"), percent),
        Column("leads", _("What stands out")),
    )
    return listing._replace(columns=[Column("rank", "#", str), *listing.columns])


def rates(design: Design) -> Listing:
    rows = [
        {
            "id": rate.id,
            "predicted": rate.catalog_rate,
            **{f"field_{key}": value for key, value in asdict(rate.field).items()},
            "field_limits": rates_words.span(rate.field.low, rate.field.high),
            "rate": rate.rate,
            "low": rate.low,
            "high": rate.high,
            "limits": rates_words.span(rate.low, rate.high),
            "verdict": _(rates_words.FLAGS[rate.verdict]),
        }
        for rate in design.telling_rates
    ]
    return _listing(
        "rates",
        design,
        rows,
        Column("predicted", _("Predicted"), _rate),
        Column("field_failures", _("Failures"), str),
        Column("field_rate", _("Field"), _rate),
        Column("field_limits", _("Limits"), str),
        Column("rate", _("Learned"), _rate),
        Column("limits", _("Limits"), str),
        Column("verdict", ""),
    )


def trends(design: Design) -> Listing:
    rows = [
        {
            "id": name,
            "failures": study.failures,
            "trend": _(rates_words.DIRECTIONS[study.direction]),
            "laplace_p": study.laplace and study.laplace.p,
            "weibull_shape": study.weibull and study.weibull.shape,
            "shape_limits": study.weibull and rates_words.span(*study.weibull.shape_limits),
            "mean_life_hours": study.weibull and study.weibull.mean,
        }
        for name, study in sorted(
            design.trends.items(), key=lambda pair: (not pair[1].direction, -pair[1].failures)
        )
    ]
    return _listing(
        "trends",
        design,
        rows,
        Column("failures", _("Failures"), str),
        Column("trend", _("Trend with age")),
        Column("laplace_p", "p", "{:.3f}".format),
        Column("weibull_shape", _("Weibull shape"), _rate),
        Column("shape_limits", _("Limits"), str),
        Column("mean_life_hours", _("Mean life, h"), _rate),
    )


def restoring(design: Design) -> Listing:
    rows = [
        {"repair_minutes": design.catalog.subsystem[downtime.id].repair_minutes, **asdict(downtime)}
        for downtime in sorted(design.downtimes, key=lambda downtime: -downtime.minutes)
    ]
    return _listing(
        "restore",
        design,
        rows,
        Column("repair_minutes", _("Replacement, min"), _minutes),
        Column("planned_minutes", _("Planned job, min"), _minutes),
        Column("timed_jobs", _("Jobs timed"), str),
        Column("median_minutes", _("Median job, min"), _minutes),
    )


def wear(design: Design) -> Listing:
    rows = [
        {
            "id": each.subsystem.id,
            "readings": len(each.points),
            "services": each.services,
            "drift_per_hour": each.drift,
            "drift": None
            if each.drift is None
            else format_value(each.drift * 1000, each.measure.unit, 3),
            "hours_to_limit": each.hours_to_limit,
        }
        for each in design.wear
    ]
    return _listing(
        "wear",
        design,
        rows,
        Column("readings", _("Readings"), str),
        Column("services", _("Services"), str),
        Column("drift", _("Drift per 1000 h"), str),
        Column("hours_to_limit", _("From new to the limit, h"), _rate),
    )
