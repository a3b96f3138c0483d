"""The rules that join a catalog's entries.

They read the raw document, so that they are reported together with mistakes of type.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any

from fieldkit.catalog.faults import SHARE_ROUNDING
from fieldkit.catalog.fields import LARGEST
from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES, PERCENTAGE, tolerance_limits
from fieldkit.catalog.mistakes import MOST_LISTED, Location, Mistake
from fieldkit.catalog.pictures import stays_inside
from fieldkit.catalog.report import report_mistakes
from fieldkit.errors import suggestion
from fieldkit.i18n import _
from fieldkit.quantities import QUANTITIES
from fieldkit.text import shortened

RawTable = dict[str, Any]
"""A table as TOML gives it. Any of its values may have the wrong type."""

# Per kind of entry, the keys that hold ids, and the kind that those must name.
REFERENCES = {
    "instrument": {},
    "setup": {},
    "mode": {},
    "symptom": {"causes": "subsystem"},
    "subsystem": {
        "inputs": "subsystem",
        "any_inputs": "subsystem",
        "parameter": "check",
        "setups": "setup",
    },
    "fault": {"subsystem": "subsystem", "loads": "subsystem", "destroys": "subsystem"},
    "check": {
        "at": "subsystem",
        "detects": "subsystem",
        "mode": "mode",
        "instruments": "instrument",
        "setups": "setup",
        "requires": "check",
    },
}
FORMAT_2_KEYS = {
    "setup": ("group", "restore", "restore_minutes"),
    "symptom": ("codes",),
    "subsystem": ("any_inputs", "setups", "was", "changed", "count", "picture", "spot"),
    "check": (
        "outcomes",
        "outcome_names",
        "requires",
        "report",
        "picture",
        "spot",
        "node",
        "hertz",
        "was",
    ),
}
FORMAT_2_TOP_KEYS = ("hours_per_day", "assembly", "use", "exception")
FORMAT_2_MEASURE_KEYS = ("unit", "tolerance", "relative_to")
# A job takes these as orders, so no outcome can be called so.
ANSWER_WORDS = ("pass", "skip", "unsure", "undo", "verify", "escalate", "why")
MOST_OUTCOMES = 64
MOST_DESTROYED = 8
MOST_PREREQUISITE_DEPTH = 50
LAW_KEYS = {"dn": "cv", "weibull": "shape", "parallel": "shape", "exponential": None}


def _table(value: object) -> RawTable:
    return value if isinstance(value, dict) else {}


def _entries(document: RawTable, kind: str) -> Iterator[tuple[Location, RawTable]]:
    entries = document.get(kind)
    for index, entry in enumerate(entries if isinstance(entries, list) else []):
        if isinstance(entry, dict):
            yield (kind, index), entry


def _texts(value: object) -> list[str]:
    return [name for name in value if isinstance(name, str)] if isinstance(value, list) else []


def _number(table: RawTable, key: str) -> float | None:
    value = table.get(key)
    return value if isinstance(value, int | float) and abs(value) < 1e300 else None


def _named(entry: RawTable, key: str, known: dict[str, RawTable]) -> RawTable | None:
    """The entry whose id a key holds."""
    return known.get(name) if isinstance(name := entry.get(key), str) else None


def _references(document: RawTable) -> Iterator[tuple[Location, object, str]]:
    """Each place that may hold ids, its value, and the kind of entry that they must name."""
    for kind, keys in REFERENCES.items():
        for place, entry in _entries(document, kind):
            for key, target in keys.items():
                yield (*place, key), entry.get(key), target
            for mode, inputs in _table(entry.get("mode_inputs")).items():
                yield (*place, "mode_inputs"), mode, "mode"
                yield (*place, "mode_inputs", mode), inputs, "subsystem"
            yield (*place, "shows"), [*_table(entry.get("shows"))], "check"
            reference = _table(entry.get("measure")).get("relative_to")
            yield (*place, "measure", "relative_to"), reference, "check"


def rule_mistakes(
    document: RawTable, *, draft: bool = False, whole: bool = True
) -> Iterator[Mistake]:
    """Every mistake that the types of the keys alone do not show.

    A draft may lack limits. A document that is not `whole` may name entries that it lacks.
    """
    known = {kind: _by_id(document, kind) for kind in REFERENCES}
    yield from _repeated_ids(document, known)
    if whole:
        yield from _bad_references(document, known)
    for place, value, _kind in _references(document):
        if len(names := _texts(value)) > 1:
            yield from _listed_twice(place, names)
    if document.get("format") == 1:
        yield from beyond_format_1(document)
    for place, entry in _entries(document, "setup"):
        if "restore_minutes" in entry and not entry.get("restore"):
            yield Mistake((*place, "restore"), _("is required with restore_minutes; add it."))
    for place, entry in _entries(document, "subsystem"):
        yield from _rate_and_life(place, entry)
        if not draft:
            yield from _parameter((*place, "parameter"), entry, known["check"])
        yield from _earlier_ids((*place, "was"), entry)
        yield from _rival_setups(place, entry, known["setup"])
        yield from _picture(place, entry)
    for place, entry in _entries(document, "check"):
        yield from _earlier_ids((*place, "was"), entry)
        yield from _check(place, entry, known["check"])
        if not draft:
            yield from _missing_limits((*place, "measure"), entry.get("measure"))
        yield from _rival_setups(place, entry, known["setup"])
        yield from _picture(place, entry)
    yield from _faults(document, known["check"])
    yield from _prerequisites(document)


def _by_id(document: RawTable, kind: str) -> dict[str, RawTable]:
    """The first entry with each id."""
    entries: dict[str, RawTable] = {}
    for _place, entry in _entries(document, kind):
        if isinstance(name := entry.get("id"), str):
            entries.setdefault(name, entry)
    return entries


def _repeated_ids(document: RawTable, known: dict[str, dict[str, RawTable]]) -> Iterator[Mistake]:
    for kind, entries in known.items():
        for place, entry in _entries(document, kind):
            first = _named(entry, "id", entries)
            if first is not None and first is not entry:
                yield Mistake((*place, "id"), _("is used twice; give each entry its own id."))


def _listed_twice(place: Location, names: list[str]) -> Iterator[Mistake]:
    for name, count in Counter(names).items():
        if count > 1:
            yield Mistake(place, _('lists "{name}" twice; remove one.', name=shortened(name)))


def unknown_ids(document: RawTable) -> Iterator[tuple[Location, str, str]]:
    """Each place that names an entry which the document lacks, with that id and its kind."""
    known = {kind: _by_id(document, kind) for kind in REFERENCES}
    for place, value, kind in _references(document):
        for name in dict.fromkeys(_texts(value if isinstance(value, list) else [value])):
            if name not in known[kind]:
                yield place, name, kind


def _bad_references(document: RawTable, known: dict[str, dict[str, RawTable]]) -> Iterator[Mistake]:
    for count, (place, name, kind) in enumerate(unknown_ids(document)):
        # A hint is slow, and only the first mistakes are shown.
        hint = suggestion(name, known[kind]) if count < MOST_LISTED else ""
        words = {"kind": kind, "name": shortened(name), "hint": hint}
        yield Mistake(place, _('there is no {kind} "{name}". {hint}', **words))


def needs_format_2(document: RawTable) -> bool:
    return any(beyond_format_1(document))


def beyond_format_1(document: RawTable) -> Iterator[Mistake]:
    message = _("needs format 2. Write format = 2 at the top of the catalog.")
    if "fault" in document:
        yield Mistake(("fault",), message)
    yield from (Mistake((key,), message) for key in FORMAT_2_TOP_KEYS if key in document)
    for kind, keys in FORMAT_2_KEYS.items():
        for place, entry in _entries(document, kind):
            yield from (Mistake((*place, key), message) for key in keys if key in entry)
    for place, entry in _entries(document, "check"):
        for key in FORMAT_2_MEASURE_KEYS:
            if key in _table(entry.get("measure")):
                yield Mistake((*place, "measure", key), message)
        if not entry.keys() & {"at", "detects"}:
            yield Mistake(place, _("needs exactly one of the keys at and detects."))


def _rival_setups(
    place: Location, entry: RawTable, setups: dict[str, RawTable]
) -> Iterator[Mistake]:
    by_group: dict[str, str] = {}
    for name in _texts(entry.get("setups")):
        group = setups.get(name, {}).get("group")
        if isinstance(group, str) and by_group.setdefault(group, name) != name:
            words = {"one": shortened(by_group[group]), "other": shortened(name)}
            message = _('"{one}" and "{other}" exclude each other; remove one.', **words)
            yield Mistake((*place, "setups"), message)


def _picture(place: Location, entry: RawTable) -> Iterator[Mistake]:
    if isinstance(name := entry.get("picture"), str) and name and not stays_inside(name):
        message = _('must name a file in the catalog\'s own folder, such as "board.png".')
        yield Mistake((*place, "picture"), message)
    if "spot" not in entry:
        return
    if "picture" not in entry:
        yield Mistake((*place, "picture"), _("is required with spot; add it."))
    spot = entry["spot"] if isinstance(entry["spot"], list) else []
    if len(spot) != 2 or not all(type(at) in (int, float) and 0 <= at <= 1 for at in spot):
        message = _(
            "must be two numbers from 0 to 1, such as [0.25, 0.6]: the share of the picture's "
            "width from the left, and of its height from the top."
        )
        yield Mistake((*place, "spot"), message)


def _limits(measure: RawTable) -> RawTable:
    """A measure's keys, with the limits that its tolerance stands for."""
    return tolerance_limits(measure.get("nominal"), measure.get("tolerance")) | measure


def _outcomes(check: RawTable) -> list[str]:
    """The words that a fault can show on a check."""
    words = ["pass", "fail", *_texts(check.get("outcomes"))]
    if measure := _limits(_table(check.get("measure"))):
        words += ["low"] * ("min" in measure or "max" not in measure)
        words += ["high"] * ("max" in measure)
    return words


def _faults(document: RawTable, checks: dict[str, RawTable]) -> Iterator[Mistake]:
    shares: dict[str, float] = {}
    outcomes = {name: dict.fromkeys(_outcomes(check)) for name, check in checks.items()}
    unknown = itertools.count()
    for place, entry in _entries(document, "fault"):
        name = str(entry.get("subsystem", ""))
        before, share = shares.get(name, 0), _number(entry, "share") or 0
        shares[name] = before + share
        if name and max(before, share) <= 1 + SHARE_ROUNDING < shares[name]:
            words = {"name": shortened(name)}
            message = _('the shares of "{name}" add up to more than 1; lower them.', **words)
            yield Mistake((*place, "share"), message)
        for key in ("loads", "destroys"):
            if name in _texts(entry.get(key)):
                yield Mistake((*place, key), _("lists the fault's own subsystem; remove it."))
        if len(_texts(entry.get("destroys"))) > MOST_DESTROYED:
            message = _("may list at most {most} entries.", most=MOST_DESTROYED)
            yield Mistake((*place, "destroys"), message)
        for check, word in _table(entry.get("shows")).items():
            if check in outcomes and isinstance(word, str) and word not in outcomes[check]:
                hint = suggestion(word, outcomes[check]) if next(unknown) < MOST_LISTED else ""
                words = {"name": shortened(word), "hint": hint}
                message = _('the check has no outcome "{name}". {hint}', **words)
                yield Mistake((*place, "shows", check), message)


def _prerequisites(document: RawTable) -> Iterator[Mistake]:
    needs, places = {}, {}
    for place, entry in _entries(document, "check"):
        reference = _table(entry.get("measure")).get("relative_to")
        name = str(entry.get("id"))
        needs[name] = _texts(entry.get("requires")) + [str(reference)] * isinstance(reference, str)
        places[name] = place
    depth: dict[str, int] = {}
    try:
        for name in TopologicalSorter(needs).static_order():
            depth[name] = 1 + max((depth[other] for other in needs.get(name, ())), default=0)
            if depth[name] == MOST_PREREQUISITE_DEPTH + 1:
                words = {"most": MOST_PREREQUISITE_DEPTH}
                message = _("waits for a chain of more than {most} checks; shorten it.", **words)
                yield Mistake(places[name], message)
    except CycleError as error:
        circle = error.args[1][::-1]
        names = shortened(" -> ".join(circle), 200)
        message = _("these checks wait for each other: {names}. Break the circle.", names=names)
        yield Mistake(places[circle[0]], message)


def _rate_and_life(place: Location, subsystem: RawTable) -> Iterator[Mistake]:
    if not (subsystem.keys() & {"failure_rate", "life"} or subsystem.get("parts")):
        yield Mistake((*place, "failure_rate"), _("is required, unless parts or life is given."))
    life = _table(subsystem.get("life"))
    if (law := str(life.get("law"))) in LAW_KEYS:
        for key in ("cv", "shape"):
            if key == LAW_KEYS[law] and key not in life:
                yield Mistake((*place, "life", key), _("is required; add it."))
            elif key != LAW_KEYS[law] and key in life:
                yield Mistake((*place, "life", key), _("has no meaning in this law; remove it."))


def _parameter(
    place: Location, subsystem: RawTable, checks: dict[str, RawTable]
) -> Iterator[Mistake]:
    if (check := _named(subsystem, "parameter", checks)) is None:
        return
    measure = _limits(_table(check.get("measure")))
    nominal, limits = _number(measure, "nominal"), [measure.get("min"), measure.get("max")]
    if nominal is None or limits[0] == limits[1]:
        yield Mistake(place, _("must name a check whose measure has a nominal value and a limit."))
    elif limits in ([nominal, None], [None, nominal]):
        yield Mistake(place, _("must name a check whose nominal value differs from its limit."))


def _earlier_ids(place: Location, entry: RawTable) -> Iterator[Mistake]:
    """An earlier id may still exist, and other entries may list it too."""
    names = _texts(entry.get("was"))
    if entry.get("id") in names:
        yield Mistake(place, _("lists the entry's own id; remove it."))
    yield from _listed_twice(place, names)


def _check(place: Location, entry: RawTable, checks: dict[str, RawTable]) -> Iterator[Mistake]:
    if "at" in entry and "detects" in entry:
        yield Mistake(place, _("needs exactly one of the keys at and detects."))
    errors = [_number(entry, "false_pass") or 0, _number(entry, "false_fail") or 0]
    if max(errors) < 1 < sum(errors):
        message = _("false_pass and false_fail add up to more than 1; lower them.")
        yield Mistake((*place, "false_pass"), message)
    if isinstance(entry.get("measure"), dict):
        yield from _measure((*place, "measure"), entry["measure"])
        yield from _relative_to((*place, "measure", "relative_to"), entry["measure"], checks)
    yield from _named_outcomes(place, entry)
    yield from report_mistakes(place, entry)


def _named_outcomes(place: Location, entry: RawTable) -> Iterator[Mistake]:
    names = _texts(entry.get("outcomes"))
    for name in sorted(_table(entry.get("outcome_names")).keys() - set(names))[:MOST_LISTED]:
        words = {"name": shortened(name), "hint": suggestion(name, names[:MOST_OUTCOMES])}
        message = _('the check has no outcome "{name}". {hint}', **words)
        yield Mistake((*place, "outcome_names"), message)
    if not isinstance(entry.get("outcomes"), list):
        return
    place = (*place, "outcomes")
    if "measure" in entry:
        yield Mistake(place, _("suits only a check that has no measure; remove one of the two."))
    if not 2 <= len(entry["outcomes"]) <= MOST_OUTCOMES:
        yield Mistake(place, _("must list from 2 to {most} outcomes.", most=MOST_OUTCOMES))
    typed = [" ".join(name.casefold().split()) for name in names]
    yield from _listed_twice(place, typed)
    for index, name in enumerate(typed):
        healthy_word = index == 0 and name == "pass"
        if (name in ANSWER_WORDS and not healthy_word) or not name or (index, name) == (0, "fail"):
            message = _('"{name}" means something else as an answer; rename it.', name=name)
            yield Mistake(place, message)


def _relative_to(
    place: Location, measure: RawTable, checks: dict[str, RawTable]
) -> Iterator[Mistake]:
    def unit(keys: RawTable) -> object:
        kind = QUANTITIES.get(str(keys.get("quantity")))
        return kind and (str(keys.get("unit", "")).strip() or kind.unit)

    other = _named(measure, "relative_to", checks)
    if other is not None and unit(_table(other.get("measure"))) != unit(measure):
        yield Mistake(place, _("must name a check that is measured in the same unit."))


def _tolerance(place: Location, measure: RawTable) -> Iterator[Mistake]:
    value = measure["tolerance"]
    percentage = isinstance(value, str) and re.fullmatch(PERCENTAGE, value)
    if measure.keys() & {"min", "max"} or "nominal" not in measure:
        yield Mistake(place, _("needs nominal, and takes the place of min and max."))
    elif not (percentage or (type(value) in (int, float) and 0 <= value <= LARGEST)):
        yield Mistake(place, _('must be a number from 0 up, or a percentage such as "5%".'))
    elif percentage and measure["nominal"] == 0:
        yield Mistake(place, _("cannot be a percentage of a nominal 0; give a number."))


def _measure(place: Location, measure: RawTable) -> Iterator[Mistake]:
    quantity = measure.get("quantity")
    if isinstance(quantity, str) and quantity not in QUANTITIES:
        words = {"name": shortened(quantity), "hint": suggestion(quantity, QUANTITIES)}
        yield Mistake((*place, "quantity"), _('there is no quantity "{name}". {hint}', **words))
    if "unit" in measure and quantity != "number":
        yield Mistake((*place, "unit"), _('suits only the quantity "number"; remove it.'))
    if "tolerance" in measure:
        yield from _tolerance((*place, "tolerance"), measure)
    yield from _measure_limits(place, _limits(measure))


def _missing_limits(place: Location, measure: object) -> Iterator[Mistake]:
    if not isinstance(measure, dict):
        return
    if not (measure.keys() & {"min", "max", "tolerance"} or measure.get("open")):
        yield Mistake(place, _("needs min, max or open = true."))


def _measure_limits(place: Location, measure: RawTable) -> Iterator[Mistake]:
    quantity = measure.get("quantity")
    low, high, nominal = (_number(measure, key) for key in ("min", "max", "nominal"))
    if measure.get("open") and (quantity not in OPEN_CIRCUIT_QUANTITIES or "max" in measure):
        message = _("suits only resistance, continuity or diode, with no max.")
        yield Mistake((*place, "open"), message)
    if low is not None and high is not None and low > high:
        message = _("min {low:g} is above max {high:g}; swap or mend them.", low=low, high=high)
        yield Mistake(place, message)
    elif nominal is not None and (
        (low is not None and nominal < low) or (high is not None and nominal > high)
    ):
        yield Mistake((*place, "nominal"), _("must lie between min and max."))
