"""How a catalog lies in a workbook: a sheet for each kind of entry, and a column for each key.

The columns follow from the catalog's schema, so a new key needs no work here.
"""

import contextlib
import json
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from fieldkit.catalog.schema import catalog_schema
from fieldkit.tables import folded
from fieldkit.workbench.prediction.headers import scale

Keys = tuple[str, ...]

# By kind: the name of its sheet, and the other words by which a sheet or a file is known.
SHEETS = {
    "catalog": ("catalog", "каталог"),
    "subsystem": ("subsystems", "subsystem", "підсистеми"),
    "fault": ("faults", "несправності"),
    "check": ("checks", "check", "перевірки"),
    "matrix": ("matrix", "матриця"),
    "part": ("parts", "елементи"),
    "instrument": ("instruments", "прилади"),
    "setup": ("setups", "підготовка"),
    "mode": ("modes", "режими"),
    "symptom": ("symptoms", "симптоми"),
}
_OTHER_HEADERS = {
    "id": "код|ідентифікатор",
    "name": "назва|найменування",
    "failure_rate": "rate|λ|інтенсивність відмов",
    "repair_minutes": "хвилини ремонту",
    "minutes": "хвилини",
    "inputs": "входи",
    "at": "вихід",
    "detects": "виявляє",
    "instruments": "прилади",
    "instructions": "вказівки",
    "warning": "попередження",
    "where": "де",
    "part": "елемент",
    "quantity": "qty|кількість",
    "subsystem": "підсистема",
    "share": "частка",
    "measure.tolerance": "допуск",
}
REMARK_HEADER = re.compile(r"#.*|no|n|notes?|comments?|remarks?|примітк[аи]|коментар", re.DOTALL)


class Key(NamedTuple):
    path: Keys
    type: str
    """As JSON Schema calls it."""
    scale: float = 1


def _resolved(node: dict[str, Any]) -> dict[str, Any]:
    return catalog_schema()["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node


def _keys(node: dict[str, Any], path: Keys) -> Iterator[Key]:
    """A path that ends in * stands for a table whose keys are the designer's own."""
    for choice in map(_resolved, node.get("anyOf", [node])):
        if "properties" in choice:
            for name, inner in choice["properties"].items():
                yield from _keys(inner, (*path, name))
        elif choice["type"] == "object":
            yield from _keys(choice["additionalProperties"], (*path, "*"))
        elif "$ref" not in choice.get("items", {}):  # a list of entries has a sheet of its own
            yield Key(path, choice["type"])


@cache
def keys_of(kind: str) -> tuple[Key, ...]:
    node = catalog_schema() if kind == "catalog" else catalog_schema()["$defs"][kind.title()]
    owner = [Key(("subsystem",), "string")] if kind == "part" else []
    return (*owner, *_keys(node, ()))


@cache
def _spellings(kind: str) -> dict[str, Key]:
    fixed = [key for key in keys_of(kind) if key.path[-1] != "*"]
    short = {folded(key.path[-1]): key for key in fixed if key.path[0] in ("measure", "life")}
    others = {
        other: key
        for key in fixed
        for other in _OTHER_HEADERS.get(".".join(key.path), "").split("|")
        if other
    }
    return {kind: fixed[0]} | short | others | {folded(" ".join(key.path)): key for key in fixed}


def _own_text(header: str) -> Keys:
    """The designer's own key and any language after it: `two`, `two.uk` or `"v.in".pt-BR`."""
    with contextlib.suppress(ValueError):
        if quoted := re.fullmatch(r'("(?:[^"\\]|\\.)*")(?:\.(.*))?', header, re.DOTALL):
            return json.loads(quoted[1]), *([] if quoted[2] is None else [quoted[2]])
    name, _dot, language = header.rpartition(".")
    return (name, language.lower()) if name and re.fullmatch("[A-Za-z]{2}", language) else (header,)


def key_for(kind: str, header: str) -> Key | None:
    """The key under a header such as `measure.min`, `Name (uk)` or `Failure rate, FIT`."""
    spellings, words = _spellings(kind), folded(header)
    tables = {key.path[:-1]: key for key in keys_of(kind) if key.path[-1] == "*"}
    for path, key in tables.items():
        prefix = ".".join(path) + "."
        is_text = any(text.path == path for text in spellings.values())  # as in Name.UK
        if header.startswith(prefix) or (header.lower().startswith(prefix) and not is_text):
            own = header[len(prefix) :]
            return Key((*path, *(_own_text(own) if (*path, "*") in tables else [own])), key.type)
    if words in spellings:
        return spellings[words]
    stem, _space, last = words.rpartition(" ")
    if (known := spellings.get(stem)) and known.path in tables and re.fullmatch("[a-z]{2}", last):
        return Key((*known.path, last), "string")
    stem, *unit = re.split(r"[(（\[,]", header, maxsplit=1)
    if (known := spellings.get(folded(stem))) and unit:
        if known.path == ("failure_rate",) and (hourly := scale(unit[0])):
            return known._replace(scale=float(f"{hourly * 1e6:.6g}"))
        if known.path[-1].endswith("minutes") and folded(unit[0]) in ("min", "хв"):
            return known
    return None


def header_for(path: Keys) -> str:
    if path[0] == "outcome_names" and _own_text(".".join(path[1:])) != path[1:]:
        path = (path[0], json.dumps(path[1], ensure_ascii=False), *path[2:])
    # A parts list's plain `failure_rate` is per hour, so the catalog's says that it is not.
    return "failure_rate (per 10^6 h)" if path == ("failure_rate",) else ".".join(path)
