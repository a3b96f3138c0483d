"""The design report's tables of testability."""

from dataclasses import asdict

from fieldkit.diagnosis.testability import AddedPoint
from fieldkit.i18n import _
from fieldkit.reports.listing import Column, Listing, percent
from fieldkit.workbench.design.verdict import Design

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
