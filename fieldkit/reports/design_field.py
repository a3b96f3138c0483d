"""The design report's tables of contradictions, vain swaps and repeat visits."""

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.contradictions import Link
from fieldkit.i18n import _, ngettext
from fieldkit.reports.listing import Column, Listing, figure
from fieldkit.workbench.design.verdict import Design
from fieldkit.workbench.design.waste import Ending
from fieldkit.workbench.design.words import wording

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
