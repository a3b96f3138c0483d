"""The facts, tables and remarks of the design report. Its workbook has the same tables."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.contradictions import Link
from fieldkit.i18n import _, ngettext
from fieldkit.present import maintenance
from fieldkit.present.contradictions import wording
from fieldkit.present.inspection import curve_text
from fieldkit.present.numbers import (
    amount,
    estimate,
    figure,
    given_percent,
    lifetime,
    minutes,
    percent,
)
from fieldkit.present.rates import field_mtbf, subsystem_listing
from fieldkit.present.tables import Column, Facts, Listing, Section
from fieldkit.quantities import format_value
from fieldkit.workbench.design import Design, Downtime, Ending
from fieldkit.workbench.past import SOON_SHARE
from fieldkit.workbench.revision import LEAST_TIMED


def _first(texts: Sequence[str], most: int = 3) -> str:
    """The first few texts, and how many others there are."""
    if rest := len(texts[most:]):
        texts = [*texts[:most], ngettext("{count} other", "{count} others", rest)]
    return "; ".join(texts)


def _names(catalog: Catalog, ids: Iterable[str], most: int) -> str:
    return _first([catalog.subsystem[name].title for name in dict.fromkeys(ids)], most)


def headline(design: Design, predicted_mtbf: float | None) -> Facts:
    rates, history = design.rates, _("none in this logbook")
    if rates.units:
        earlier = sum(rate.change.before.failures for rate in rates.subsystems if rate.change)
        history = _(
            "Units: {units}. Operating hours: {hours}. Failures: {failures}.",
            units=rates.units,
            hours=round(rates.hours),
            failures=amount(earlier + sum(rate.field.failures for rate in rates.subsystems)),
        )
    mtbf = field_mtbf(rates)
    if mtbf:
        mtbf = _(
            "{mtbf}, with {percent} limits", mtbf=mtbf, percent=given_percent(rates.confidence)
        )
    cost = estimate(sum(downtime.cost for downtime in design.downtimes))
    priced = any(downtime.price for downtime in design.downtimes)
    downtime = estimate(design.downtime_hours)
    return [
        (_("History"), history),
        (_("Predicted MTBF"), lifetime(predicted_mtbf)),
        (_("MTBF in the field"), mtbf),
        (_("Downtime"), _("{hours} h per 10^6 operating hours", hours=downtime)),
        (_("Cost of failures"), _("{cost} per 10^6 operating hours", cost=cost) * priced),
    ]


def testability_facts(design: Design) -> Facts:
    catalog, result = design.catalog, design.testability
    looped = (name for loop in result.loops for name in loop.subsystems)
    return [
        (_("Undetected subsystems"), _names(catalog, result.coverage.undetected, 30)),
        (_("Loops"), _names(catalog, looped, 30)),
    ]


def policy_facts(design: Design) -> Facts:
    policy = design.policy
    if not policy.sweeps or not (best := policy.sweeps[0].fresh):
        return []
    costs = _(
        "{with_it}, against {without} with no maintenance",
        with_it=estimate(best.outcomes[0].cost_per_hour.value),
        without=estimate(best.baseline.cost_per_hour.value),
    )
    return [
        (_("Maintained"), _names(design.catalog, policy.maintained, 8)),
        (_("Lives fitted from the field"), _names(design.catalog, policy.fitted, 8)),
        (_("Cheapest period tried"), lifetime(policy.sweeps[0].best)),
        (_("Cost per hour"), costs),
        (_("Saving per hour"), maintenance.estimate_text(best.outcomes[0].saving_per_hour)),
    ]


def policy_remarks(design: Design) -> list[str]:
    """How the policies were simulated, or why they were not."""
    policy = design.policy
    if policy.system:
        caveats = maintenance.caveats(design.catalog, policy.system, policy.maintained)
        return maintenance.runs_lines(policy.sweeps[0].simulation) + [c.text for c in caveats]
    if design.rates.basis.failed_only:
        return [_("No strategy is recommended, because this history cannot show the life law.")]
    if policy.refusal:
        return [str(policy.refusal)]
    return [_("No subsystem has a defining parameter or a life law, so there is no policy.")]


def _leads(design: Design) -> Iterator[tuple[Downtime, str]]:
    """Each subsystem's downtime, with what the evidence says is wrong with it."""
    catalog, coverage = design.catalog, design.testability.coverage
    often = {rate.id for rate in design.rates.subsystems if rate.verdict == "higher"}
    hidden = {name for group in coverage.ambiguity_groups for name in group.subsystems}
    for downtime in design.downtimes:
        name, field = downtime.id, design.rates.laws[downtime.id]
        replacing = catalog.subsystem[name].repair_minutes + catalog.verify_minutes
        leads = {
            _("fails more often than predicted"): name in often,
            _("wears out"): field.shows_wear_out,
            _("no check isolates it"): name in hidden or name in coverage.undetected,
            _("slow to find"): downtime.planned_minutes > 2 * replacing
            and downtime.planned_minutes > design.plan.plan.expected_minutes,
            _("slow to replace"): replacing > design.plan.plan.expected_minutes,
        }
        yield downtime, "; ".join(lead for lead, holds in leads.items() if holds)


def redesign(design: Design) -> Section:
    costs = sorted((downtime.cost for downtime in design.downtimes), reverse=True)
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
            "cost": downtime.cost if downtime.price else None,
            "cost_rank": costs.index(downtime.cost) + 1 if downtime.price else None,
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
        *[Column("cost", _("Cost"), estimate), Column("cost_rank", _("By cost"), str)] * any(costs),
        Column("leads", _("What stands out")),
    )
    method = _(
        "Downtime per 10^6 operating hours is the learned rate times the minutes to restore: "
        "the median of {least} or more timed jobs, or else the plan's. "
        "Waiting for spares is not in it.",
        least=LEAST_TIMED,
    )
    listing = listing._replace(columns=[Column("rank", "#", str), *listing.columns])
    cost = _("The cost is the rate times the prices of opening, the part and its replacement.")
    return Section(above=[f"{method} {cost}" if any(costs) else method], listing=listing)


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
            "curvature": each.curvature,
            "trend": curve_text(each.curvature) or None,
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
        Column("trend", _("Trend")),
        Column("hours_to_limit", _("From new to the limit, h"), estimate),
    )


def _ending(catalog: Catalog, ending: Ending) -> str:
    known = catalog.subsystem
    names = " + ".join(known[name].title if name in known else name for name in ending.failed)
    unsolved = {"escalated": _("escalated"), "intermittent": _("intermittent")}
    if ending.outcome in unsolved:
        return ", ".join(filter(None, [names, unsolved[ending.outcome]]))
    return names or (_("no fault found") if ending.outcome == "no-fault-found" else _("no part"))


def contradictions(design: Design) -> Section:
    """The table of contradictions. Links come last, because there may be many."""
    rows = [
        {
            **wording(design.catalog, contradiction)._asdict(),
            "count": contradiction.count,
            "out_of": contradiction.out_of,
            "for_designer": bool(contradiction.doubt),
        }
        for contradiction in sorted(design.contradictions, key=lambda each: isinstance(each, Link))
    ]
    columns = [
        Column("kind", _("Finding")),
        Column("text", _("What the cases show")),
        Column("evidence", _("Seen in"), str),
    ]
    if rows:
        text = _(
            "Cases studied: {count}. Each finding is more than errors and chance explain. "
            "To write them into the catalog, run: fieldkit catalog revise"
        )
    elif design.cases:
        text = _(
            "Nothing contradicts the catalog by more than errors and chance explain. "
            "Cases studied: {count}."
        )
    else:
        text = _("There is no case yet to compare the catalog with.")
    return Section("", [text.format(count=design.cases)], Listing("contradictions", columns, rows))


def other_causes(design: Design) -> Section:
    known = design.catalog.symptom
    rows = [
        {
            "cause": cause.text,
            "jobs": cause.jobs,
            "symptoms": _first([known[s].title if s in known else s for s in cause.symptoms]),
            "units": _first(cause.units),
        }
        for cause in design.causes
    ]
    columns = [
        Column("cause", _("Cause")),
        Column("jobs", _("Jobs"), str),
        Column("symptoms", _("Symptoms")),
        Column("units", _("Units")),
    ]
    listing = Listing("other causes", columns, rows)
    if not rows:
        return Section("", [_("No technician has found a cause outside the catalog.")], listing)
    text = _(
        "Technicians found and mended these, and the unit then passed its test. They count in no "
        "failure rate. Add those that come again to the catalog."
    )
    return Section(_("Causes outside the catalog"), [text], listing)


def vain_swaps(design: Design) -> Section:
    catalog = design.catalog
    rows = [
        {
            "name": catalog.subsystem[swaps.id].title,
            "id": swaps.id,
            "in_vain": swaps.count,
            "replaced": swaps.replaced,
            "minutes_lost": swaps.minutes,
            "found": _first([f"{_ending(catalog, end)} ({count})" for end, count in swaps.endings]),
        }
        for swaps in design.waste.vain_swaps
    ]
    columns = [
        Column("name", _("Subsystem")),
        Column("replaced", _("Replacements"), str),
        Column("in_vain", _("In vain"), str),
        Column("minutes_lost", _("Minutes lost"), minutes),
        Column("found", _("What had failed")),
    ]
    listing = Listing("vain swaps", columns, rows)
    if not rows:
        return Section("", [_("No part was replaced in vain.")], listing)
    text = _(
        "These parts were replaced, but not shown to have failed. "
        "The minutes are the catalog's, for the replacement and the test after it."
    )
    return Section(_("Replaced in vain"), [text], listing)


def repeat_visits(design: Design) -> Section:
    rows = [
        {
            "first": _ending(design.catalog, repeats.first),
            "then": _ending(design.catalog, repeats.then),
            "visits": repeats.count,
            "median_hours": repeats.median_hours,
            "units": _first(repeats.units),
        }
        for repeats in design.waste.repeats
    ]
    columns = [
        Column("first", _("Mended first")),
        Column("then", _("Found next")),
        Column("visits", _("Visits"), str),
        Column("median_hours", _("Median gap, h"), estimate),
        Column("units", _("Units")),
    ]
    listing = Listing("repeat visits", columns, rows)
    soon = figure(design.waste.soon_hours)
    if not rows:
        text = _("No unit was back within {hours} operating hours of a job.", hours=soon)
        return Section("", [text], listing)
    text = _(
        "After {count} of {total} jobs, the unit was back within {hours} operating hours. "
        "New failures alone bring back up to {share} so soon.",
        count=sum(repeats.count for repeats in design.waste.repeats),
        total=design.waste.handed_back,
        hours=soon,
        share=percent(SOON_SHARE, 0),
    )
    return Section(_("Repeat visits"), [text], listing)
