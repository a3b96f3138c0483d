"""The options of an import, written as the flags that give them."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from fieldkit.importers.log_format import Condition, ImportOptions

_PLAIN = (
    *("unit", "unit_from_sheet", "subsystem", "hours_per_day", "start", "end", "since_hours"),
    *("hours_factor", "date_order", "encoding", "exact_serials", "first_match", "any_order"),
    "skip_bad",
)


def _condition(condition: Condition) -> str:
    return f"{condition.header}{'!=' if condition.negated else '='}{condition.pattern}"


def _number(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def flag_values(options: ImportOptions) -> dict[str, Any]:
    """By flag, without its dashes: its value, its list of values, or True for a switch."""
    values = {
        "column": [*map("=".join, options.columns)],
        **{name.replace("_", "-"): _number(getattr(options, name)) for name in _PLAIN},
        "decimal": {".": "point", ",": "comma"}.get(options.decimal or ""),
        "sheet": [*options.sheets],
        "where": [*map(_condition, options.where)],
        "preventive": [*map(_condition, options.preventive)],
        "map": [*map("=".join, options.names)],
    }
    return {flag: v for flag, v in values.items() if v is not None and v is not False and v != []}


def beyond(values: Mapping[str, Any], saved: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that a profile does not already give."""
    rest = {flag: value for flag, value in values.items() if saved.get(flag) != value}
    for flag in {"map", "where", "preventive"} & {*rest}:
        rest[flag] = [value for value in rest[flag] if value not in saved.get(flag, ())]
    return rest


def quoted(word: object) -> str:
    """A word as this system's shell takes it."""
    text = str(word)
    if re.fullmatch(r"[\w=./:+-]+", text):
        return text
    return '"' + text.replace('"', '""') + '"' if os.name == "nt" else shlex.quote(text)


def command_words(values: Mapping[str, Any]) -> str:
    """Flags to paste after a command."""
    words = []
    for flag, given in values.items():
        for value in given if isinstance(given, list) else [given]:
            words += [f"--{flag}"] if value is True else [f"--{flag}", quoted(value)]
    return " ".join(words)


def any_of(flag: str, values: Iterable[object]) -> list[str]:
    return [command_words({flag: value}) for value in values]
