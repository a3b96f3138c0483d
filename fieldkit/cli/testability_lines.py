"""What `fieldkit check` prints. Entries go by their ids, which is what its reader will edit."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.catalog.safety import SafetyWarning, safety_warnings
from fieldkit.cli.output import print_table, say
from fieldkit.cli.plan_lines import wrapped
from fieldkit.diagnosis.testability import AddedPoint, Loop, Testability
from fieldkit.i18n import _

_MOST_POINTS = 5


def _section(title: str, entries: Iterable[str]) -> None:
    say("\n" + wrapped(title))
    for entry in [entry for entry in entries if entry] or [_("none")]:
        say(wrapped(entry, "  ", "    "))


def _names(names: Sequence[str]) -> str:
    return ", ".join(names)


def _minutes(minutes: float, *, exact: bool) -> str:
    return f"{'' if exact else '~'}{minutes:z.2f}"


def _loop(loop: Loop) -> str:
    names = _names(loop.subsystems)
    if loop.mode is not None:
        names = _("{names} (in mode {mode})", names=names, mode=loop.mode)
    if loop.told_apart:
        return _("{names}: checks tell its members apart", names=names)
    return _("{names}: checks do not tell all its members apart", names=names)


def _place(point: AddedPoint) -> str:
    name = point.subsystem
    if point.alone:
        return _("{name} by itself", name=name)
    if point.mode is not None:
        return _("at {name} in mode {mode}", name=name, mode=point.mode)
    return _("at {name}", name=name)


def _print_losses(result: Testability, instruments: int) -> None:
    say("\n" + _("Without an instrument"))
    print_table(
        [_("Instrument"), _("Checks lost"), _("Extra min"), _("Detection"), _("Isolation")],
        [
            [
                loss.instrument,
                str(len(loss.checks)),
                _minutes(loss.extra_minutes, exact=loss.exact),
                f"{loss.detection:.1%}",
                f"{loss.isolation:.1%}",
            ]
            for loss in result.instrument_losses
        ],
    )
    if any(loss.extra_minutes < 0 and loss.exact for loss in result.instrument_losses):
        remark = _(
            "Below zero, replacing in turn is quicker than checking. "
            "Consider swap = true for the subsystems that those checks tell apart."
        )
        say(wrapped(remark))
    if len(result.instrument_losses) < instruments:
        remark = _(
            "Instruments tried: the most used {tried} of {possible}. Raise --seconds to try more.",
            tried=len(result.instrument_losses),
            possible=instruments,
        )
        say(wrapped(remark))


def _print_points(result: Testability) -> None:
    title = _(
        "Added test points that would save the most, at {minutes:g} min a check",
        minutes=result.test_point_minutes,
    )
    if result.test_points:
        say("\n" + wrapped(title))
        print_table(
            [_("New check"), _("Saves min"), _("Isolation")],
            [
                [_place(p), _minutes(p.saved_minutes, exact=p.exact), f"{p.isolation:.1%}"]
                for p in result.test_points[:_MOST_POINTS]
            ],
        )
    else:
        _section(title, [])
    if result.test_points_tried < result.test_points_possible:
        remark = _(
            "Points tried: the likeliest {tried} of {possible}. Raise --seconds to try more.",
            tried=result.test_points_tried,
            possible=result.test_points_possible,
        )
        say(wrapped(remark))


def _warning_text(warning: SafetyWarning) -> str:
    words = {"group": warning.group, "names": _names(warning.ids)}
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


def print_testability(catalog: Catalog, result: Testability) -> None:
    covered, counts = result.coverage, (len(catalog.subsystems), len(catalog.checks))
    say(wrapped(_("{name}: the catalog is valid.", name=catalog.title)))
    say(_("Subsystems: {subsystems}. Checks: {checks}.", subsystems=counts[0], checks=counts[1]))
    if warnings := safety_warnings(catalog):
        _section(_("Safety warnings"), map(_warning_text, warnings))
    say()
    say(wrapped(_("Detection: {share:.1%} of failures fail a check.", share=covered.detection)))
    share = covered.isolation
    say(wrapped(_("Isolation: {share:.1%} are narrowed by checks to one subsystem.", share=share)))
    minutes = _minutes(result.expected_minutes, exact=result.optimal)
    say(_("Mean time to restore: {minutes} min.", minutes=minutes))
    _section(
        _("Subsystems with an undetected fault") if catalog.faults else _("Undetected subsystems"),
        [_names(covered.undetected)],
    )
    _section(
        _("Ambiguity groups, with their share of failures"),
        [f"{group.share:.1%}: {_names(group.subsystems)}" for group in covered.ambiguity_groups],
    )
    _section(_("Loops"), map(_loop, result.loops))
    _section(_("Checks that no method's plan uses"), [_names(result.unused_checks)])
    if result.reserve_checks:
        _section(_("Checks that only the published methods use"), [_names(result.reserve_checks)])
    if result.instrument_losses:
        _print_losses(result, len(catalog.instruments))
    _print_points(result)
    exact = [loss.exact for loss in result.instrument_losses]
    exact += [point.exact for point in result.test_points[:_MOST_POINTS]]
    if not (result.optimal and all(exact)):
        say("\n" + wrapped(_("~ marks a figure from a plan that is not proven the best.")))
