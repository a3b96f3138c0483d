"""The rules that join a catalog's entries.

They read the raw document, so that they are reported together with mistakes of type.
"""

from collections.abc import Iterator
from typing import Any

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES
from fieldkit.catalog.mistakes import MOST_LISTED, Mistake, Place
from fieldkit.errors import suggestion
from fieldkit.i18n import _
from fieldkit.quantities import QUANTITIES
from fieldkit.text import shortened

Entry = dict[str, Any]

# Per kind of entry, the keys that hold ids, and the kind that those must name.
_REFERENCES = {
    "instrument": {},
    "setup": {},
    "mode": {},
    "symptom": {"causes": "subsystem"},
    "subsystem": {"inputs": "subsystem", "parameter": "check"},
    "check": {
        "at": "subsystem",
        "detects": "subsystem",
        "mode": "mode",
        "instruments": "instrument",
        "setups": "setup",
    },
}
_LAW_KEYS = {"dn": "cv", "weibull": "shape", "parallel": "shape", "exponential": None}


def _table(value: object) -> Entry:
    return value if isinstance(value, dict) else {}


def _entries(document: Entry, kind: str) -> Iterator[tuple[Place, Entry]]:
    entries = document.get(kind)
    for index, entry in enumerate(entries if isinstance(entries, list) else []):
        if isinstance(entry, dict):
            yield (kind, index), entry


def _number(table: Entry, key: str) -> float | None:
    value = table.get(key)
    return value if isinstance(value, int | float) and abs(value) < 1e300 else None


def _references(document: Entry) -> Iterator[tuple[Place, object, str]]:
    for kind, keys in _REFERENCES.items():
        for place, entry in _entries(document, kind):
            for key, target in keys.items():
                yield (*place, key), entry.get(key), target
            for mode, inputs in _table(entry.get("mode_inputs")).items():
                yield (*place, "mode_inputs"), mode, "mode"
                yield (*place, "mode_inputs", mode), inputs, "subsystem"


def rule_mistakes(document: Entry) -> Iterator[Mistake]:
    known: dict[str, dict[str, Entry]] = {kind: {} for kind in _REFERENCES}
    for kind, entries in known.items():
        for place, entry in _entries(document, kind):
            if isinstance(name := entry.get("id"), str):
                if name in entries:
                    yield Mistake((*place, "id"), _("is used twice; give each entry its own id."))
                entries.setdefault(name, entry)
    dangling = 0
    for place, value, kind in _references(document):
        seen: set[str] = set()
        for name in value if isinstance(value, list) else [value]:
            if not isinstance(name, str):
                continue
            if name in seen:
                yield Mistake(place, _('lists "{name}" twice; remove one.', name=shortened(name)))
            elif name not in known[kind]:
                dangling += 1
                hint = suggestion(name, known[kind]) if dangling <= MOST_LISTED else ""
                words = {"kind": kind, "name": shortened(name), "hint": hint}
                yield Mistake(place, _('there is no {kind} "{name}". {hint}', **words))
            seen.add(name)
    for place, entry in _entries(document, "subsystem"):
        yield from _subsystem(place, entry, known["check"])
    for place, entry in _entries(document, "check"):
        yield from _check(place, entry)


def _subsystem(place: Place, entry: Entry, checks: dict[str, Entry]) -> Iterator[Mistake]:
    if not (entry.keys() & {"failure_rate", "life"} or entry.get("parts")):
        yield Mistake((*place, "failure_rate"), _("is required, unless parts or life is given."))
    life = _table(entry.get("life"))
    if (law := str(life.get("law"))) in _LAW_KEYS:
        for key in ("cv", "shape"):
            if key == _LAW_KEYS[law] and key not in life:
                yield Mistake((*place, "life", key), _("is required; add it."))
            elif key != _LAW_KEYS[law] and key in life:
                yield Mistake((*place, "life", key), _("has no meaning in this law; remove it."))
    if (check := checks.get(str(entry.get("parameter")))) is not None:
        measure = _table(check.get("measure"))
        nominal, limits = _number(measure, "nominal"), [measure.get("min"), measure.get("max")]
        if nominal is None or limits == [None, None] or limits[0] == limits[1]:
            message = _("must name a check whose measure has a nominal value and a limit.")
            yield Mistake((*place, "parameter"), message)
        elif limits in ([nominal, None], [None, nominal]):
            message = _("must name a check whose nominal value differs from its limit.")
            yield Mistake((*place, "parameter"), message)


def _check(place: Place, entry: Entry) -> Iterator[Mistake]:
    if ("at" in entry) == ("detects" in entry):
        yield Mistake(place, _("needs exactly one of the keys at and detects."))
    errors = [_number(entry, "false_pass") or 0, _number(entry, "false_fail") or 0]
    if max(errors) < 1 < sum(errors):
        message = _("false_pass and false_fail add up to more than 1; lower them.")
        yield Mistake((*place, "false_pass"), message)
    if isinstance(entry.get("measure"), dict):
        yield from _measure((*place, "measure"), entry["measure"])


def _measure(place: Place, measure: Entry) -> Iterator[Mistake]:
    quantity = measure.get("quantity")
    if isinstance(quantity, str) and quantity not in QUANTITIES:
        words = {"name": shortened(quantity), "hint": suggestion(quantity, QUANTITIES)}
        yield Mistake((*place, "quantity"), _('there is no quantity "{name}". {hint}', **words))
    low, high, nominal = (_number(measure, key) for key in ("min", "max", "nominal"))
    if not (measure.keys() & {"min", "max"} or measure.get("open")):
        yield Mistake(place, _("needs min, max or open = true."))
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
