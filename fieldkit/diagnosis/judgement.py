"""The technician's own judgement in a job: another step, or a fault that they found themselves."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.catalog.fields import Named
from fieldkit.diagnosis.answers import answer_list, answer_word
from fieldkit.diagnosis.evidence import Evidence
from fieldkit.diagnosis.state import State
from fieldkit.diagnosis.steps import Answer, Repair, Step
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.serials import checked_serial, loose_key, serial_key
from fieldkit.text import shortened

MAX_CAUSE = 500
LEADING = 5


class Alternative(NamedTuple):
    """A check or a replacement that the technician may choose."""

    step: Step
    minutes: float
    """With the set-ups that it still needs, and for a replacement the test after it."""
    chance: float
    """That the check fails, or that the part is faulty."""


def alternatives(state: State) -> list[Alternative]:
    """The few checks that tell the most per minute, the few likeliest parts, and then the rest."""
    catalog, evidence, work = state.model.catalog, state.evidence, state.model.work
    minutes, checks = state.weighing.check_minutes, []
    for at, check in enumerate(catalog.checks):
        if evidence.may_be_chosen(at):
            total = minutes[[at, *(evidence.waits_for(at) or ())]].sum()
            chance = state.belief.failing(at).sum()
            checks.append(Alternative(Step("check", check.id), float(total), float(chance)))
    setups = work.replace_needs @ (work.setup_minutes * ~state.weighing.done)
    parts = [
        Alternative(Step("replace", part.id), float(minutes), float(chance))
        for part, minutes, chance in zip(
            catalog.subsystems, work.replace_minutes + setups, state.chances, strict=True
        )
    ]
    checks.sort(key=lambda each: -each.chance * (1 - each.chance) / (each.minutes + 0.01))
    parts.sort(key=lambda each: -each.chance)
    return [*checks[:LEADING], *parts[:LEADING], *checks[LEADING:], *parts[LEADING:]]


def choose(step: Step, chosen: Step, evidence: Evidence) -> Answer:
    """The answer that puts another step in place of this one. Prerequisites still hold."""
    catalog = evidence.model.catalog
    if chosen.kind == "check" and not evidence.may_be_chosen(
        catalog.check_position[str(chosen.id)]
    ):
        check = catalog.check[str(chosen.id)]
        first = [catalog.check[name].title for name in (*check.requires, check.reference) if name]
        raise FieldkitError(
            _(
                '"{name}" must wait for a good result of: {others}.',
                name=check.title,
                others=", ".join(first),
            )
        )
    return Answer(step, "choose", chosen=chosen)


def checked_cause(text: str) -> str:
    cause = " ".join(text.split())
    if not 0 < len(cause) <= MAX_CAUSE:
        raise FieldkitError(_("Say what you found, in up to {most} characters.", most=MAX_CAUSE))
    return cause


def cause_key(cause: str) -> str:
    """What two wordings of one cause share, whatever their letter case and punctuation.

    The order of the words counts only if several have digits, as in "Q1 open, Q2 shorted".
    """
    plain = re.sub("['’ʼ`]", "", unicodedata.normalize("NFKC", cause).casefold())
    plain = re.sub(r"(?<=\d),(?=\d)", ".", plain.replace("−", "-"))
    words = re.findall(r"(?:(?<!\w)[+-](?=\d))?\w+(?:(?<=\d)\.\d\w*)*", plain)
    numbered = sum(any(map(str.isdigit, word)) for word in words)
    return " ".join(words if numbered > 1 else sorted(set(words))) or cause


def module_serials(removed: str = "", fitted: str = "") -> Repair:
    """Either may be empty."""
    old, new = (checked_serial(typed) if typed.strip() else None for typed in (removed, fitted))
    return Repair(removed=old, fitted=new)


def _matching(typed: str, entries: Mapping[str, Named], kind: str) -> list[str]:
    """The ids of the entries that have this id, or else this name, part number or fault code."""
    if typed in entries:
        return [typed]
    for key in (serial_key, loose_key):
        wanted = key(typed)
        found = [name for name in entries if key(name) == wanted]
        found = found or [
            n for n, entry in entries.items() if wanted in map(key, _other_names(entry))
        ]
        if wanted and found:
            return found
    words = {"kind": kind, "name": shortened(typed), "hint": suggestion(typed, entries)}
    raise FieldkitError(_('there is no {kind} "{name}". {hint}', **words))


def _other_names(entry: Named) -> list[str]:
    names = [entry.name] if isinstance(entry.name, str) else entry.name.values()
    return [*names, getattr(entry, "part_number", ""), *getattr(entry, "codes", ())]


def named(typed: str, entries: Mapping[str, Named], kind: str) -> str:
    """The id of the one entry that a technician's words name."""
    if len(found := _matching(typed, entries, kind)) > 1:
        words = {"name": shortened(typed), "ids": ", ".join(found)}
        raise FieldkitError(_('"{name}" could be any of: {ids}. Type one of these ids.', **words))
    return found[0]


def symptoms_named(catalog: Catalog, typed: Iterable[str]) -> list[str]:
    """The ids of some symptoms, each given by its id, its name or a fault code."""
    try:
        return [*dict.fromkeys(named(each, catalog.symptom, "symptom") for each in typed)]
    except FieldkitError as error:
        raise FieldkitError(f"{catalog.id}: {error}") from None


def _split_off_serials(words: Sequence[str]) -> tuple[list[str], Repair]:
    """The words before `removed SERIAL` and `fitted SERIAL`, and those serials."""
    parts: dict[str, list[str]] = {"": []}
    key = ""
    for word in words:
        if answer_word(word) in {"removed", "fitted"} - parts.keys():
            parts[key := answer_word(word)] = []
        else:
            parts[key].append(word)
    before = parts.pop("")
    if not all(parts.values()):
        raise _wrong_serials()
    return before, module_serials(**{key: " ".join(some) for key, some in parts.items()})


def _wrong_serials() -> FieldkitError:
    done, removed, fitted = (answer_list([word]) for word in ("done", "removed", "fitted"))
    example = f"{done} {removed} A-17 {fitted} A-52"
    return FieldkitError(_("Give the serial numbers like this: {example}", example=example))


def _found(words: Sequence[str], catalog: Catalog) -> Repair:
    if not words:
        found, other = answer_list(["found"]), answer_list(["other"])
        message = _('Name the part after "{found}", or type "{found} {other}" and the cause.')
        raise FieldkitError(message.format(found=found, other=other))
    if " ".join(words) in catalog.subsystem:
        return Repair(found=" ".join(words))
    if answer_word(words[0]) == "other":
        return Repair(cause=checked_cause(" ".join(words[1:])))
    name, serials = _split_off_serials(words)
    return serials._replace(found=named(" ".join(name), catalog.subsystem, "subsystem"))


def own_answer(text: str, step: Step, evidence: Evidence) -> Answer | None:
    """The answer that an order of several words gives; None if the text is no such order."""
    first, *rest = text.split() or [""]
    order, catalog = answer_word(first), evidence.model.catalog
    if order == "found":
        return Answer(step, "found", repair=_found(rest, catalog))
    if order == "check" and rest:
        chosen = Step("check", named(" ".join(rest), catalog.check, "check"))
        return choose(step, chosen, evidence)
    if order == "replace" and rest:
        chosen = Step("replace", named(" ".join(rest), catalog.subsystem, "subsystem"))
        return choose(step, chosen, evidence)
    if order == "done" and rest and step.kind == "replace":
        others, serials = _split_off_serials(rest)
        if others:
            raise _wrong_serials()
        return Answer(step, "done", repair=serials)
    return None
