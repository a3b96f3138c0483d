"""Warnings about the history: records that were set aside, and what looks wrong in the rest."""

import shlex
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fieldkit.i18n import N_, _
from fieldkit.logbook.fleet import RevisionOutline
from fieldkit.logbook.kinds import SetAside
from fieldkit.logbook.threads import Conflict, Logged
from fieldkit.present.imports import clash_line
from fieldkit.quantities import hours_text
from fieldkit.text import shortened
from fieldkit.workbench.discrepancies import Discrepancies, UnconvertedHours
from fieldkit.workbench.trust import Peer

MOST_OF_A_KIND = 10


class Caveat(NamedTuple):
    id: str
    """The kind of warning, for a program."""
    text: str


def _spelt(serial: str) -> str:
    cyrillic = any("CYRILLIC" in unicodedata.name(letter, "") for letter in serial)
    return _("{unit} (Cyrillic)", unit=serial) if cyrillic else _("{unit} (Latin)", unit=serial)


def _look_alike_line(catalog: str, units: Sequence[str]) -> str:
    merge = ["fieldkit", "units", "merge", catalog, "--unit", units[-1], "--into", units[0]]
    return _(
        "These serials look the same, but count as separate units: {units}. "
        "If they are one unit, run: {command}",
        units=", ".join(map(_spelt, units)),
        command=shlex.join(merge),
    )


def _unconverted_line(found: UnconvertedHours) -> str:
    return _(
        "Record {id} of {unit} was logged at {logged} h by a laptop that did not know of a change "
        "of hour meter. If that was the new meter's reading, run: fieldkit correct {id} --hours "
        "{hours}. If not, give --hours {logged}.",
        id=found.work.id[:12],
        unit=found.work.unit,
        logged=hours_text(found.work.hours),
        hours=hours_text(found.hours),
    )


def _value_text(field: str, value: Any) -> str:
    if field == "hours":
        return _("{hours} h", hours=hours_text(value))
    if field == "void":
        return _("void") if value else _("not void")
    return _("{names} failed", names=", ".join(value)) if value else _("nothing failed")


def conflict_text(conflict: Conflict) -> str:
    first, *others = (_value_text(conflict.field, value) for value in conflict.values)
    return _(
        'Corrections disagree: "{first}" counts for now, and not "{others}".',
        first=first,
        others='", "'.join(others),
    )


def _flags(field: str, value: Any) -> list[str]:
    if field == "void":
        return ["--void" if value else "--restore"]
    return [f"--{field}", hours_text(value) if field == "hours" else ",".join(value)]


def _conflict_line(logged: Logged) -> str:
    flags = (flag for field, values in logged.conflicts for flag in _flags(field, values[0]))
    return _(
        "Record {id} of {unit}. {conflicts} To settle it, run this with the right value: {command}",
        id=logged.id[:12],
        unit=logged.unit or logged.catalog,
        conflicts=" ".join(map(conflict_text, logged.conflicts)),
        command=shlex.join(["fieldkit", "correct", logged.id[:12], *flags]),
    )


def _other_equipment_line(catalog: str, outlines: Sequence[RevisionOutline]) -> str:
    one, other = (
        shortened(f"{''.join(each.names[:1]) or catalog} ({', '.join(each.was)})", 80)
        for each in outlines
    )
    return _(
        'Two kinds of equipment seem to share the id "{name}": {one} and {other}. Their units and '
        "hours are counted together. Give one of them another id. If one is a revision of the "
        'other, name the earlier ids of its subsystems with "was".',
        name=catalog,
        one=one,
        other=other,
    )


def _retired_line(unit: str) -> str:
    return _(
        "{unit} is retired, but has run since. Void its retirement, or retire it again.", unit=unit
    )


def _undated_change_line(change: Logged) -> str:
    return _(
        "The hour meter of {unit} was changed under a wrong clock, so some imported rows count for "
        "the old meter and may be the new one's. Run fieldkit correct {id} --void, and log the "
        "change again with fieldkit units meter --date.",
        unit=change.unit,
        id=change.id[:12],
    )


def _learned_ahead_line(unit: str) -> str:
    return _(
        "The catalog's rates hold more hours of {unit} than this logbook has, and its failures "
        "within those hours are not learned. Sync first. If its hours were mistyped, run catalog "
        "revise again on the revision from before that mistake.",
        unit=unit,
    )


def first_lines(lines: Sequence[str]) -> list[str]:
    """The first few of many warnings of one kind, and then a count of the rest."""
    more = len(lines) - MOST_OF_A_KIND
    rest = [_("There are more of this kind: {count}.", count=more)] if more > 0 else []
    return [*lines[:MOST_OF_A_KIND], *rest]


def caveats(found: Discrepancies) -> Iterator[Caveat]:
    shared = found.other_equipment
    kinds = {
        "shared-catalog-id": [_other_equipment_line(found.catalog, shared)] if shared else [],
        "imports-disagree": [*map(clash_line, found.imports)],
        "look-alike-serials": [_look_alike_line(found.catalog, u) for u in found.look_alikes],
        "hours-after-meter-change": [*map(_unconverted_line, found.unconverted)],
        "undated-meter-change": [*map(_undated_change_line, found.undated_changes)],
        "learned-hours-ahead": [*map(_learned_ahead_line, found.learned_ahead)],
        "conflicting-corrections": [*map(_conflict_line, found.conflicts)],
        "retired-unit-in-use": [*map(_retired_line, found.retired_in_use)],
    }
    return (Caveat(name, text) for name, lines in kinds.items() for text in first_lines(lines))


def signers_text(signers: Sequence[Peer]) -> str:
    keys = ", ".join(f"{peer.name} {peer.fingerprint}".strip() for peer in signers)
    return _("Signed by {keys}.", keys=keys) if signers else _("It was written on this laptop.")


def set_aside_line(record: SetAside, signers: Sequence[Peer]) -> str:
    newer = N_(
        'Record {id}, of kind "{kind}", needs a later fieldkit and is set aside. {signers} '
        "Upgrade this laptop, and it will count."
    )
    wrong = N_(
        'Record {id}, of kind "{kind}", is set aside because its "{key}" is wrong or missing. '
        "{signers} Have that work logged again, and then run: fieldkit correct {id} --void"
    )
    words = {"id": record.id[:12], "kind": shortened(record.kind), "key": shortened(record.key)}
    message = newer if record.newer else wrong
    return _(message, **words, signers=signers_text(signers))
