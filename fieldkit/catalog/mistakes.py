"""Mistakes in a TOML file, each named with its line, its entry and its key."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import N_, _, ngettext
from fieldkit.text import shortened

Location = tuple[str | int, ...]
"""The keys and list positions that lead to a value in a TOML document."""

MOST_LISTED = 100

_NUMBER = N_("must be a number, without quotes, not {value}.")
_TABLE = N_("must be a table of keys, not {value}.")
_WORDING = {
    "missing": N_("is required; add it."),
    "greater_than_equal": N_("must be at least {ge:g}, not {value}."),
    "greater_than": N_("must be above {gt:g}, not {value}."),
    "less_than_equal": N_("must be at most {le:g}, not {value}."),
    "less_than": N_("must be below {lt:g}, not {value}."),
    "finite_number": N_("must be a finite number, not {value}."),
    "float_type": _NUMBER,
    "int_type": N_("must be a whole number, not {value}."),
    "date_type": N_("must be a day such as 2026-03-01, not {value}."),
    "bool_type": N_("must be true or false, not {value}."),
    "string_type": N_("must be text in quotes, not {value}."),
    "string_too_short": N_("must not be empty."),
    "too_short": N_("must not be empty."),
    "string_too_long": N_("must be at most {max_length} characters long."),
    "tuple_type": N_("must be a list in square brackets, not {value}."),
    "dict_type": _TABLE,
    "model_type": _TABLE,
    "literal_error": N_("must be {expected}, not {value}."),
}


class Mistake(NamedTuple):
    place: Location
    message: str


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _keys_at(model: type[BaseModel], place: Location) -> list[str]:
    for key in place:
        model = _model_in(_keys(model).get(str(key))) or model
    return list(_keys(model))


def schema_mistakes(model: type[BaseModel], error: ValidationError) -> Iterator[Mistake]:
    """The mistakes that pydantic found, as translated messages."""
    found = error.errors()
    tolerances = {e["loc"][:-2] for e in found if e["loc"][-3:-1] == ("measure", "tolerance")}
    for count, item in enumerate(found):
        place, kind = item["loc"], item["type"]
        if "dict[str,str]" in place:
            continue  # a text is reported once, by the string half of its type
        if kind == "too_short" and item["input"]:
            continue  # the list is short only because its entries were refused
        if place[:3] in tolerances and place[3] in ("tolerance", "min", "max"):
            continue  # the rules word it once, for both halves of its type and both limits
        if place[2:3] == ("spot",) and kind != "extra_forbidden":
            continue  # the rules word it once, and say what the numbers mean
        if place[2:4] == ("report", "bit"):
            continue  # the rules word it once, for a name and for a number
        if place[-1:] == ("[key]",):
            place = place[:-2]
        if place[-1:] == ("str",) and kind == "string_type":
            yield Mistake(place[:-1], _("must be text in quotes, or one text per language."))
        elif kind == "extra_forbidden":
            known = _keys_at(model, place[:-1])
            hint = suggestion(str(place[-1]), known) if count < MOST_LISTED else ""
            yield Mistake(place, _("is not a known key. {hint}", hint=hint))
        elif kind in _WORDING:
            value = shortened(repr(item["input"]))
            yield Mistake(place, _(_WORDING[kind], value=value, **item.get("ctx", {})))
        else:
            yield Mistake(place, item["msg"])


def _line_numbers(text: str) -> dict[Location, int]:
    """The lines of top-level keys, `[[entries]]` and their keys; tomllib keeps none."""
    lines: dict[Location, int] = {}
    counts: Counter[Location] = Counter()
    entry: Location = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[\[\s*(assembly\s*\.\s*)?([\w-]+)\s*\]\]", line):
            holder = ("assembly", counts["assembly",] - 1) if header[1] else ()
            listed = (*holder, header[2])
            entry = (*listed, counts[listed])
            counts[listed] += 1
            lines.setdefault(listed, number)
            lines[entry] = number
        elif key := re.match(r"\s*([\w-]+)\s*[=.]", line):
            lines.setdefault((*entry, key[1]), number)
    return lines


def _describe(place: Location, document: dict[str, Any]) -> str:
    words: list[str] = []
    entry: Any = document
    while len(place) > 1 and isinstance(place[1], int):
        kind, entry = place[0], entry[place[0]][place[1]]
        name = entry.get("id") if isinstance(entry, dict) else None
        label = f'"{shortened(name)}"' if isinstance(name, str) else f"#{place[1] + 1}"
        words, place = [*words, f"{kind} {label}"], place[2:]
        if kind != "assembly":
            break
    keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)
    return ", ".join(filter(None, [*words, shortened(keys.lstrip("."))]))


def mistakes_title(source: str, count: int) -> str:
    return ngettext(
        "{source} has {count} mistake:", "{source} has {count} mistakes:", count, source=source
    )


def refusal(
    mistakes: Sequence[Mistake], document: dict[str, Any], text: str, source: str
) -> FieldkitError:
    """One error that lists the mistakes in the order of the file."""
    lines = _line_numbers(text)

    def line_of(place: Location) -> int:
        return next((lines[place[:size]] for size in range(5, 0, -1) if place[:size] in lines), 0)

    report = [mistakes_title(source, len(mistakes))]
    for place, message in sorted(mistakes[:MOST_LISTED], key=lambda m: line_of(m.place)):
        where = _("line {line}", line=line_of(place)) + ": " if line_of(place) else ""
        report.append(f"  {where}{_describe(place, document)}: {message}")
    if len(mistakes) > MOST_LISTED:
        report.append("  " + _("Mend these {count} to see the rest.", count=MOST_LISTED))
    return FieldkitError("\n".join(report))


class Written(NamedTuple):
    """A TOML file as it was read."""

    source: str
    """What errors call it."""
    text: str
    document: dict[str, Any]

    def refusal(self, mistakes: Sequence[Mistake]) -> FieldkitError:
        return refusal(mistakes, self.document, self.text, self.source)
