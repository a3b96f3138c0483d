"""The tables of the design report, which are also those of its workbook."""

from collections.abc import Iterator
from dataclasses import asdict

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.contradictions import Link
from fieldkit.diagnosis.testability import AddedPoint
from fieldkit.i18n import _, ngettext
from fieldkit.present.contradictions import wording
from fieldkit.present.numbers import estimate, figure, minutes, percent
from fieldkit.present.rates import subsystem_listing
from fieldkit.present.tables import Column, Listing
from fieldkit.quantities import format_value
from fieldkit.workbench.design import Design, Downtime, Ending

# With fewer, one subsystem or another of any catalog seems to wear out by chance.
WEAR_OUT_FAILURES = 20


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
    listing = subsystem_listing(
        "redesign",
        design.catalog,
        rows,
        Column("rate", _("Rate"), estimate),
        Column("minutes", _("Minutes"), minutes),
        Column("downtime_hours", _("Downtime, h"), estimate),
        Column("share", _("Share"), percent),
        Column("leads", _("What stands out")),
    )
    return listing._replace(columns=[Column("rank", "#", str), *listing.columns])


def restoring(design: Design) -> Listing:
    rows = [
        {"repair_minutes": design.catalog.subsystem[downtime.id].repair_minutes, **asdict(downtime)}
        for downtime in sorted(design.downtimes, key=lambda downtime: -downtime.minutes)
    ]
    return subsystem_listing(
        "restore",
        design.catalog,
        rows,
        Column("repair_minutes", _("Replacement, min"), minutes),
        Column("planned_minutes", _("Planned job, min"), minutes),
        Column("timed_jobs", _("Jobs timed"), str),
        Column("median_minutes", _("Median job, min"), minutes),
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
    return subsystem_listing(
        "wear",
        design.catalog,
        rows,
        Column("readings", _("Readings"), str),
        Column("services", _("Services"), str),
        Column("drift", _("Drift per 1000 h"), str),
        Column("hours_to_limit", _("From new to the limit, h"), estimate),
    )


MOST_POINTS = 5


def _place(design: Design, point: AddedPoint) -> str:
    name = design.catalog.subsystem[point.subsystem].title
    if point.alone:
        return _("{name} by itself", name=name)
    if point.mode is not None:
        return _("at {name} in mode {mode}", name=name, mode=design.catalog.mode[point.mode].title)
    return _("at {name}", name=name)


def testability_listings(design: Design) -> list[Listing]:
    catalog, result, minutes = design.catalog, design.testability, "{:z.2f}".format
    groups = [
        {
            "names": "; ".join(catalog.subsystem[name].title for name in group.subsystems),
            **asdict(group),
        }
        for group in result.coverage.ambiguity_groups
    ]
    points = [{"name": _place(design, p), **asdict(p)} for p in result.test_points[:MOST_POINTS]]
    losses = [
        {"name": catalog.instrument[loss.instrument].title, **asdict(loss)}
        for loss in result.instrument_losses
    ]
    isolation = Column("isolation", _("Isolation"), percent)
    return [
        Listing(
            "ambiguity",
            [
                Column("names", _("No check tells these apart")),
                Column("share", _("Share"), percent),
            ],
            groups,
        ),
        Listing(
            "test points",
            [
                Column("name", _("New check")),
                Column("saved_minutes", _("Saves min"), minutes),
                isolation,
            ],
            points,
        ),
        Listing(
            "instruments",
            [
                Column("name", _("Without an instrument")),
                Column("extra_minutes", _("Extra min"), minutes),
                Column("detection", _("Detection"), percent),
                isolation,
            ],
            losses,
        ),
    ]


MOST_NAMED = 3


def _few(texts: list[str]) -> str:
    if rest := len(texts[MOST_NAMED:]):
        texts = [*texts[:MOST_NAMED], ngettext("{count} other", "{count} others", rest)]
    return "; ".join(texts)


def _ending(catalog: Catalog, ending: Ending) -> str:
    known = catalog.subsystem
    names = " + ".join(known[name].title if name in known else name for name in ending.failed)
    if ending.outcome == "escalated":
        return f"{names}, {_('escalated')}" if names else _("escalated")
    return names or (_("no fault found") if ending.outcome == "no-fault-found" else _("no part"))


def _contradictions(design: Design) -> Listing:
    """Links come last, for there may be many."""
    rows = [
        {
            **wording(design.catalog, finding)._asdict(),
            "count": finding.count,
            "out_of": finding.out_of,
            "for_designer": bool(finding.doubt),
        }
        for finding in sorted(design.contradictions, key=lambda each: isinstance(each, Link))
    ]
    columns = [
        Column("kind", _("Finding")),
        Column("text", _("What the cases show")),
        Column("evidence", _("Seen in"), str),
    ]
    return Listing("contradictions", columns, rows)


def _vain_swaps(design: Design) -> Listing:
    catalog = design.catalog
    rows = [
        {
            "name": catalog.subsystem[swaps.id].title,
            "id": swaps.id,
            "in_vain": swaps.count,
            "replaced": swaps.replaced,
            "minutes_lost": swaps.minutes,
            "found": _few([f"{_ending(catalog, end)} ({count})" for end, count in swaps.endings]),
        }
        for swaps in design.waste.vain_swaps
    ]
    columns = [
        Column("name", _("Subsystem")),
        Column("replaced", _("Replacements"), str),
        Column("in_vain", _("In vain"), str),
        Column("minutes_lost", _("Minutes lost"), "{:.0f}".format),
        Column("found", _("What had failed")),
    ]
    return Listing("vain swaps", columns, rows)


def _repeats(design: Design) -> Listing:
    rows = [
        {
            "first": _ending(design.catalog, repeats.first),
            "then": _ending(design.catalog, repeats.then),
            "visits": repeats.count,
            "median_hours": repeats.median_hours,
            "units": _few(repeats.units),
        }
        for repeats in design.waste.repeats
    ]
    columns = [
        Column("first", _("Mended first")),
        Column("then", _("Found next")),
        Column("visits", _("Visits"), str),
        Column("median_hours", _("Median gap, h"), lambda hours: figure(hours, 3)),
        Column("units", _("Units")),
    ]
    return Listing("repeat visits", columns, rows)


def field_listings(design: Design) -> list[Listing]:
    return [_contradictions(design), _vain_swaps(design), _repeats(design)]
