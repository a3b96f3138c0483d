"""What a designer is told during the walk of a good unit, and of the limits that are proposed."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from fieldkit.catalog import Catalog, Measure
from fieldkit.catalog.limits import Proposal, Sample, has_limits, is_looser, limit_keys
from fieldkit.i18n import N_, _, ngettext
from fieldkit.logbook.threads import AnsweredStep
from fieldkit.present.inspection import left_out_fact
from fieldkit.present.instructions import Instructions, check_instructions, restore_details
from fieldkit.present.tables import Column, Facts, Listing, Section
from fieldkit.quantities import QUANTITIES, format_value
from fieldkit.text import shortened
from fieldkit.workbench.good_units import Evidence, changes
from fieldkit.workbench.walk import Walk

FEW_UNITS = 10
MOST_NAMED = 8

_OUTCOMES = {
    "complete": N_("every check was made"),
    "incomplete": N_("some checks were not made"),
    "faulty": N_("the unit is not healthy"),
}


def walk_instructions(walk: Walk) -> Instructions:
    """For a walk that has not ended."""
    assert walk.check
    check = walk.written if walk.needs_quantity else walk.check
    told = check_instructions(walk.catalog, check, walk.setups)
    if check.measure is None or has_limits(walk.written.measure):
        return told
    if walk.limits:
        return replace(
            told, details=(*told.details, (_("Like the others"), told.limits)), limits=""
        )
    if walk.is_required:
        advice = _("Other checks require this one. Answer fail if it is not safe to go on.")
        told = replace(told, details=(*told.details, (_("No limits yet"), advice)))
    return replace(told, limits="")


def answer_line(catalog: Catalog, answered: AnsweredStep) -> str:
    """What an answer was taken to mean."""
    check, answer = catalog.check[str(answered.step.id)], answered.answer
    if answer.reading is None:
        words = {"pass": _("passed"), "fail": _("failed")}
        return words.get(answer.result, _("not checked"))
    value = format_value(answer.reading.value, answer.reading.unit)
    line = f"{value}, {_(QUANTITIES[str(answer.quantity)].label)}"
    if answer.result == "pass":
        return line
    if has_limits(check.measure):
        return _("{reading}. That is outside the catalog's limits.", reading=line)
    return _("{reading}. That is unlike the other units.", reading=line)


def answer_json(answered: AnsweredStep) -> dict[str, Any]:
    answer = answered.answer
    fields = {"check": answered.step.id, "result": answer.result}
    if answer.reading:
        return fields | {"reading": answer.reading.as_data(), "quantity": answer.quantity}
    return fields


def end_facts(walk: Walk) -> Facts:
    catalog, facts = walk.catalog, [(_("Outcome"), _(_OUTCOMES[str(walk.step.outcome)]))]
    for name, lack in walk.left_out.items():
        facts.append(left_out_fact(catalog, catalog.check[name].title, lack))
    return facts


def restore_facts(walk: Walk) -> Facts:
    return [*restore_details(walk.catalog, walk.step.restore)]


def _limits_text(measure: Measure | None) -> str | None:
    if measure is None or not has_limits(measure):
        return None
    if (tolerance := measure.tolerance) is None:
        return measure.limits
    within = tolerance if isinstance(tolerance, str) else format_value(tolerance, measure.unit)
    return f"{format_value(measure.nominal, measure.unit)} ± {within.strip(' ±')}"


def _sample_value(sample: Sample) -> float | None:
    return None if math.isinf(sample.value) else sample.value


def _fails_healthy(proposal: Proposal) -> int:
    """How many of the healthy readings the catalog's limits fail."""
    old = proposal.check.measure
    if old is None or not has_limits(old):
        return 0
    return sum(
        not old.open if math.isinf(each.value) else old.judge(each.value) == "fail"
        for each in proposal.samples
        if each.check == proposal.check.id
    )


def _is_wider(proposal: Proposal) -> bool:
    new, old = proposal.measure, proposal.check.measure
    return bool(new and old and is_looser(new, old))


def _passes_zero(proposal: Proposal) -> bool:
    """Whether a dead test point would pass, although no healthy one read zero."""
    new, values = proposal.measure, [each.value for each in proposal.samples]
    if new is None or new.relative_to or new.unit in ("ohm", "degC") or new.judge(0) == "fail":
        return False
    old = proposal.check.measure
    meant = old and has_limits(old) and old.judge(0) == "pass"
    return not meant and (min(values) > 0 or max(values) < 0)


def proposal_json(proposal: Proposal) -> dict[str, Any]:
    old, new = proposal.check.measure, proposal.measure
    assert old
    return {
        "check": proposal.check.id,
        "quantity": old.quantity,
        "old": limit_keys(old),
        "proposed": limit_keys(new) if new else None,
        "units": proposal.units,
        "readings": len(proposal.samples),
        "odd": [
            {"unit": each.unit, "value": _sample_value(each)}
            for each in proposal.odd
            if each.check == proposal.check.id
        ],
        "old_limits_fail": _fails_healthy(proposal),
        "wider": _is_wider(proposal),
        "held": proposal.held,
        "passes_zero": _passes_zero(proposal),
    }


def doubted_units(proposals: Iterable[Proposal]) -> list[str]:
    return [*dict.fromkeys(each.unit for p in proposals if p.doubts_units for each in p.odd)]


def limits_json(
    evidence: Evidence, proposals: Sequence[Proposal], shown: Sequence[Proposal]
) -> dict[str, Any]:
    return {
        "kind": "limits",
        "catalog": evidence.catalog.id,
        "units": evidence.names,
        "left_out": [*evidence.faulty, *doubted_units(proposals)],
        "checks": [*map(proposal_json, shown)],
    }


def proposals_listing(proposals: Sequence[Proposal]) -> Listing:
    columns = [
        Column("check", _("Check")),
        Column("old", _("In the catalog")),
        Column("new", _("Proposed")),
        Column("nominal", _("Nominal"), str),
        Column("units", _("Units"), str),
    ]
    rows = []
    for each in proposals:
        new = each.measure
        nominal = format_value(new.nominal, new.unit) if new and new.nominal is not None else None
        limits = {"old": _limits_text(each.check.measure), "new": _limits_text(new)}
        rows.append({"check": each.check.id, "nominal": nominal, "units": each.units} | limits)
    return Listing("limits", columns, rows)


def _named(names: Sequence[str]) -> str:
    listed = ", ".join(shortened(name) for name in names[:MOST_NAMED])
    if len(names) <= MOST_NAMED:
        return listed
    return _("{names} and {count} more", names=listed, count=len(names) - MOST_NAMED)


def _odd_readings(proposal: Proposal, unit: str | None = None) -> list[str]:
    assert proposal.check.measure
    symbol = proposal.check.measure.unit
    return [
        f"{each.check if unit else each.unit} {format_value(_sample_value(each), symbol)}"
        for each in proposal.odd
        if unit in (None, each.unit) and each.check == proposal.check.id
    ]


def _doubts(evidence: Evidence, proposals: Sequence[Proposal]) -> Iterator[str]:
    for serial, checks in evidence.faulty.items():
        words = {"unit": serial, "checks": _named(checks)}
        yield _("{unit} is left out, because it was judged to fail: {checks}.", **words)
    doubted = doubted_units(proposals)
    for unit in doubted[:MOST_NAMED]:
        readings = _named([*dict.fromkeys(t for p in proposals for t in _odd_readings(p, unit))])
        words = {"unit": unit, "readings": readings}
        yield _("{unit} is left out, because it is unlike the other units: {readings}.", **words)
    if doubted[MOST_NAMED:]:
        yield _("These are left out too: {names}.", names=_named(doubted[MOST_NAMED:]))
    split = [each for each in proposals if _odd_readings(each) and not each.doubts_units]
    for each in split[:MOST_NAMED]:
        words = {"check": each.check.id, "readings": _named(_odd_readings(each))}
        yield _("The units disagree on {check}, so it gets no limits: {readings}.", **words)
    if split:
        yield _("Until that is settled, a faulty unit may be widening the other limits.")
    if doubted or split:
        yield _(
            "If a reading was a slip, take it again with --unit and --again. If a unit is faulty, "
            "name it with --forget. If it is healthy, name it with --trust."
        )


def _remarks(proposals: Sequence[Proposal]) -> Iterator[str]:
    def among(chosen: Iterable[Proposal]) -> str:
        return _named([each.check.id for each in chosen])

    if names := among(each for each in proposals if not each.samples and not each.odd):
        yield _("These have no reading: {names}.", names=names)
    if names := among(each for each in proposals if _fails_healthy(each)):
        yield _(
            "The catalog's limits fail some of these units at: {names}. Make sure that the limits "
            "are wrong, and not the units.",
            names=names,
        )
    if names := among(each for each in proposals if each.held):
        yield _(
            "Other checks require these, so they are not loosened unless you name them with "
            "--loosen: {names}.",
            names=names,
        )
    unfounded = (p for p in proposals if p.units < FEW_UNITS and not _fails_healthy(p))
    if names := among(filter(_is_wider, unfounded)):
        yield _(
            "These would become wider only because few units were measured: {names}. To keep the "
            "catalog's own limits, add --missing, or choose the checks with --only.",
            names=names,
        )
    if any(each.measure and each.units < FEW_UNITS for each in proposals):
        yield _("With few units, the spread is mostly a guess. Measure ten or more if you can.")
    if names := among(filter(_passes_zero, proposals)):
        yield _(
            "A dead point would pass these, since zero is within the limits: {names}. If that is "
            "wrong, measure more units, or narrow the limits yourself.",
            names=names,
        )


def limits_section(
    evidence: Evidence, proposals: Sequence[Proposal], shown: Sequence[Proposal]
) -> Section:
    """`shown` are the proposals that were asked for. A unit is doubted for any of its readings."""
    doubted = set(doubted_units(proposals))
    names = [name for name in evidence.names if name not in doubted]
    heading = ngettext(
        "Limits from {count} good unit: {names}",
        "Limits from {count} good units: {names}",
        len(names),
        names=_named(names),
    )
    below = [*_doubts(evidence, proposals), *_remarks(shown)]
    return Section(heading if names else "", listing=proposals_listing(shown), below=below)


def written_lines(path: object, proposals: Sequence[Proposal], catalog: Catalog) -> Iterator[str]:
    yield ngettext(
        "Wrote the limits of {count} check to {path}.",
        "Wrote the limits of {count} checks to {path}.",
        sum(map(changes, proposals)),
        path=path,
    )
    if lacking := [c.id for c in catalog.checks if c.measure and not has_limits(c.measure)]:
        yield _("Jobs cannot use it until these have limits too: {names}.", names=_named(lacking))
