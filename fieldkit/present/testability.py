"""How well a catalog's checks find its faults, and what a new check or a lost instrument does."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.catalog.setups import SafetyWarning, safety_warnings
from fieldkit.diagnosis.testability import AddedPoint, Coverage, Loop, Testability
from fieldkit.i18n import _
from fieldkit.present.numbers import figure, fixed, percent
from fieldkit.present.tables import INEXACT, Column, Listing, Section

_MOST_POINTS = 5


def coverage_lines(coverage: Coverage) -> list[str]:
    detected, isolated = percent(coverage.detection), percent(coverage.isolation)
    return [
        _("Detection: {share} of failures fail a check.", share=detected),
        _("Isolation: {share} are narrowed by checks to one subsystem.", share=isolated),
    ]


def ambiguity_listing(catalog: Catalog, coverage: Coverage) -> Listing:
    rows = [
        {"names": "; ".join(catalog.subsystem[name].title for name in g.subsystems), **asdict(g)}
        for g in coverage.ambiguity_groups
    ]
    columns = [
        Column("names", _("No check tells these apart")),
        Column("share", _("Share"), percent),
    ]
    return Listing("ambiguity", columns, rows)


def _list_section(heading: str, lines: Iterable[str]) -> Section:
    return Section(heading, [line for line in lines if line] or [_("none")])


def _place(catalog: Catalog, point: AddedPoint, by_id: bool) -> str:
    name = point.subsystem if by_id else catalog.subsystem[point.subsystem].title
    if point.alone:
        return _("{name} by itself", name=name)
    if point.mode is None:
        return _("at {name}", name=name)
    mode = point.mode if by_id else catalog.mode[point.mode].title
    return _("at {name} in mode {mode}", name=name, mode=mode)


def points_section(catalog: Catalog, result: Testability, *, by_id: bool = False) -> Section:
    heading = _(
        "Added test points that would save the most, at {minutes} min a check",
        minutes=figure(result.test_point_minutes),
    )
    columns = [
        Column("name", _("New check")),
        Column("saved_minutes", _("Saves min"), fixed, exact="exact"),
        Column("isolation", _("Isolation"), percent),
    ]
    points = result.test_points[:_MOST_POINTS]
    rows = [{"name": _place(catalog, point, by_id), **asdict(point)} for point in points]
    remarks = []
    if result.test_points_tried < result.test_points_possible:
        remarks.append(
            _(
                "Points tried: the likeliest {tried} of {possible}. Raise --seconds to try more.",
                tried=result.test_points_tried,
                possible=result.test_points_possible,
            )
        )
    listing = Listing("test points", columns, rows)
    return Section(heading, [] if rows else [_("none")], listing, remarks)


def losses_section(catalog: Catalog, result: Testability, *, by_id: bool = False) -> Section:
    losses = result.instrument_losses
    columns = [
        Column("instrument" if by_id else "name", _("Instrument")),
        Column("checks", _("Checks lost"), lambda checks: str(len(checks))),
        Column("extra_minutes", _("Extra min"), fixed, exact="exact"),
        Column("detection", _("Detection"), percent),
        Column("isolation", _("Isolation"), percent),
    ]
    rows = [{"name": catalog.instrument[loss.instrument].title, **asdict(loss)} for loss in losses]
    remarks = []
    if any(loss.extra_minutes < 0 and loss.exact for loss in losses):
        remarks.append(
            _(
                "Below zero, replacing in turn is quicker than checking. "
                "Consider swap = true for the subsystems that those checks tell apart."
            )
        )
    if len(losses) < len(catalog.instruments):
        remarks.append(
            _(
                "Instruments tried: the most used {tried} of {possible}. "
                "Raise --seconds to try more.",
                tried=len(losses),
                possible=len(catalog.instruments),
            )
        )
    return Section(_("Without an instrument"), (), Listing("instruments", columns, rows), remarks)


def what_if_sections(
    catalog: Catalog, result: Testability, *, by_id: bool = False
) -> Iterator[Section]:
    """What the loss of each instrument would cost, and what new test points would save."""
    if result.instrument_losses:
        yield losses_section(catalog, result, by_id=by_id)
    yield points_section(catalog, result, by_id=by_id)
    exact = [loss.exact for loss in result.instrument_losses]
    exact += [point.exact for point in result.test_points[:_MOST_POINTS]]
    if not (result.optimal and all(exact)):
        yield Section(below=[_("~ marks a figure from a plan that is not proven the best.")])


def _loop(loop: Loop) -> str:
    names = ", ".join(loop.subsystems)
    if loop.mode is not None:
        names = _("{names} (in mode {mode})", names=names, mode=loop.mode)
    if loop.told_apart:
        return _("{names}: checks tell its members apart", names=names)
    return _("{names}: checks do not tell all its members apart", names=names)


def _warning_text(warning: SafetyWarning) -> str:
    words = {"group": warning.group, "names": ", ".join(warning.ids)}
    if warning.kind == "replacement":
        return _(
            'These replacements name no set-up of the group "{group}", though others do: {names}. '
            "They are done in whatever state the step before left. Add one to their setups.",
            **words,
        )
    return _(
        'These resistance, continuity or diode checks name no set-up of the group "{group}", '
        "though others do: {names}. They could be made on a live unit. Add one to their setups.",
        **words,
    )


def testability_json(catalog: Catalog, result: Testability) -> dict[str, Any]:
    warnings = [asdict(w) | {"text": _warning_text(w)} for w in safety_warnings(catalog)]
    return {"catalog": catalog.id, **asdict(result), "safety_warnings": warnings}


def check_sections(catalog: Catalog, result: Testability) -> Iterator[Section]:
    """The whole of `fieldkit check`. It names things by id, since its reader edits the catalog."""
    coverage = result.coverage
    valid = _("{name}: the catalog is valid.", name=catalog.title)
    counts = {"subsystems": len(catalog.subsystems), "checks": len(catalog.checks)}
    yield Section(above=[valid, _("Subsystems: {subsystems}. Checks: {checks}.", **counts)])
    if warnings := safety_warnings(catalog):
        yield _list_section(_("Safety warnings"), map(_warning_text, warnings))
    minutes = ("" if result.optimal else INEXACT) + fixed(result.expected_minutes)
    mean = _("Mean time to restore: {minutes} min.", minutes=minutes)
    yield Section(above=[*coverage_lines(coverage), mean])
    yield _list_section(
        _("Subsystems with an undetected fault") if catalog.faults else _("Undetected subsystems"),
        [", ".join(coverage.undetected)],
    )
    yield _list_section(
        _("Ambiguity groups, with their share of failures"),
        [f"{percent(g.share)}: {', '.join(g.subsystems)}" for g in coverage.ambiguity_groups],
    )
    yield _list_section(_("Loops"), map(_loop, result.loops))
    yield _list_section(_("Checks that no method's plan uses"), [", ".join(result.unused_checks)])
    if reserve := ", ".join(result.reserve_checks):
        yield _list_section(_("Checks that only the published methods use"), [reserve])
    yield from what_if_sections(catalog, result, by_id=True)
