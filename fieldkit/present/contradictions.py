"""What the field says against a catalog, in words."""

import math
from typing import NamedTuple

from fieldkit.catalog import Catalog, Check
from fieldkit.diagnosis.contradictions import Cause, Contradiction, Limits, Link, Misleading
from fieldkit.i18n import N_, _
from fieldkit.present.numbers import percent
from fieldkit.quantities import format_value
from fieldkit.workbench.cases import bundled_cases

_RESULTS = {"pass": N_("PASS"), "fail": N_("FAIL"), "low": N_("LOW"), "high": N_("HIGH")}
_LEFT_TO_DESIGNER = {
    "required": N_("Other checks require this one, so only you may make it pass more easily."),
    "far": N_("No new limits follow from these readings. Look at the test point and the units."),
    "overlap": N_("Such limits would miss most of its faults, so they are not written."),
    "unconfirmed": N_("Measure some healthy units to see whether the limits are wrong."),
    "useless": N_("No rate of errors describes this. Look at the check's instructions."),
}


class Wording(NamedTuple):
    kind: str
    text: str
    evidence: str

    def __str__(self) -> str:
        return f"{self.kind} ({self.evidence}). {self.text}"


def _result(check: Check, word: str) -> str:
    return check.outcome_title(word) if word in check.outcomes else _(_RESULTS[word])


def _link(catalog: Catalog, link: Link) -> tuple[str, str]:
    check, name = catalog.check[link.check], catalog.subsystem[link.failure.subsystem].title
    if fault := link.failure.fault:
        name += f" ({catalog.fault[fault].title if fault in catalog.fault else fault})"
    kind = _("Missing link") if link.expected == "pass" else _("Another outcome")
    text = _(
        'With a fault in {name}, "{check}" gives {seen}. The catalog says {expected}.',
        name=name,
        check=check.title,
        seen=_result(check, link.seen),
        expected=_result(check, link.expected),
    )
    return _("Link not seen") if link.seen == "pass" else kind, text


def _misleading(check: Check, errors: Misleading) -> str:
    words = {"check": check.title, "declared": percent(errors.declared)}
    if errors.key == "false_pass":
        return _('"{check}" passes when it should fail. Declared rate: {declared}.', **words)
    return _('"{check}" fails when it should pass. Declared rate: {declared}.', **words)


def _limits(check: Check, seen: Limits) -> str:
    assert check.measure
    low, high = (
        format_value(None if value == math.inf else value, check.measure.unit)
        for value in (seen.lowest, seen.highest)
    )
    words = {"check": check.title, "low": low, "high": high, "limits": check.measure.limits}
    if seen.doubt == "unconfirmed":
        return _(
            'Units with unrelated faults read {low} to {high} on "{check}". Its limits: {limits}.',
            **words,
        )
    text = _('Healthy units read {low} to {high} on "{check}". Its limits: {limits}.', **words)
    if proposed := seen.proposed:
        text += " " + _("Proposed: {limits}.", limits=proposed.measure.limits)
    if proposed and proposed.missed:
        counts = {"missed": proposed.missed, "caught": proposed.caught}
        text += " " + _("Faulty units that would then pass: {missed} of {caught}.", **counts)
    return text


def wording(catalog: Catalog, contradiction: Contradiction) -> Wording:
    counts = {"count": contradiction.count, "total": contradiction.out_of}
    evidence = _("{count} of {total} units", **counts)
    if isinstance(contradiction, Link):
        kind, text = _link(catalog, contradiction)
        if contradiction.pooled:
            evidence = _("{count} of {total} units, with those of like modules", **counts)
    elif isinstance(contradiction, Limits):
        kind, text = _("Limits"), _limits(catalog.check[contradiction.check], contradiction)
    elif isinstance(contradiction, Misleading):
        kind, text = (
            _("Misleading check"),
            _misleading(catalog.check[contradiction.check], contradiction),
        )
        evidence = _("{count} of {total} readings", **counts)
    else:
        assert isinstance(contradiction, Cause)
        kind = _("Unlisted cause")
        text = _(
            'A fault in {name} shows as "{symptom}".',
            name=catalog.subsystem[contradiction.subsystem].title,
            symptom=catalog.symptom[contradiction.symptom].title,
        )
    return Wording(
        kind,
        f"{text} {_(_LEFT_TO_DESIGNER[contradiction.doubt])}" if contradiction.doubt else text,
        evidence,
    )


def remarks(old: Catalog, new: Catalog) -> list[str]:
    """What a designer must know before a revision goes to the crews."""
    found = []
    if new.format != old.format:
        found.append(
            _(
                "The catalog now has format {format}. A laptop with an older fieldkit cannot read "
                "it, so update the laptops before you publish it.",
                format=new.format,
            )
        )
    if bundled_cases(old):
        found.append(
            _(
                "The bundled cases do not follow a revision. To keep them, run fieldkit cases "
                "export before you install it, and fieldkit cases import afterwards."
            )
        )
    return found
