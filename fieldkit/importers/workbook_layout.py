"""How a catalog lies in a workbook: its sheets, columns and cells.

The columns follow from the catalog's schema, so a new key needs no work here.
"""

import contextlib
import json
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.reader import parse_toml
from fieldkit.catalog.schema import catalog_schema
from fieldkit.errors import FieldkitError
from fieldkit.importers.rate_units import has_other_divisor, header_scale, is_russian, unknown_words
from fieldkit.tables import Cell, cell_text, folded, is_error
from fieldkit.tables.dates import parse_date
from fieldkit.tables.layout import TotalLabels, is_total, is_units_row, split_unit
from fieldkit.text import harmless

KeyPath = tuple[str, ...]
"""A key and the tables that it lies in, as ("measure", "min")."""

# By kind: the name of its sheet, and the other words by which a sheet or a file is known.
SHEETS = {
    "catalog": ("catalog", "каталог"),
    "subsystem": ("subsystems", "subsystem", "підсистеми", "подсистемы", "узлы"),
    "fault": ("faults", "несправності", "неисправности"),
    "check": ("checks", "check", "перевірки", "проверки"),
    "matrix": ("matrix", "матриця", "матрица"),
    "part": ("parts", "елементи", "элементы"),
    "instrument": ("instruments", "прилади", "приборы"),
    "setup": ("setups", "підготовка", "подготовка"),
    "mode": ("modes", "режими", "режимы"),
    "symptom": ("symptoms", "симптоми", "симптомы"),
    "assembly": ("assemblies",),
    "use": ("uses",),
    "exception": ("exceptions",),
}
OWNER = "in_assembly"
"""The column that names the assembly which an entry belongs to."""
NESTED = "nested"
"""The type of a key whose cell may hold a list or a table, written as in TOML."""
_NESTED_KEYS: dict[str, list[KeyPath]] = {
    "use": [("each",), ("values", "*")],
    "exception": [("parts",)],
}
_OTHER_HEADERS = {
    "id": "код|ідентифікатор|идентификатор",
    "name": "назва|найменування|название|наименование",
    "failure_rate": "rate|λ|інтенсивність відмов|интенсивность отказов",
    "repair_minutes": "хвилини ремонту|минуты ремонта",
    "minutes": "хвилини|минуты",
    "inputs": "входи|входы",
    "at": "вихід|выход",
    "detects": "виявляє|выявляет|обнаруживает",
    "instruments": "прилади|приборы",
    "instructions": "вказівки|указания",
    "warning": "попередження|предупреждение",
    "where": "де|где",
    "picture": "зображення|фото|изображение",
    "spot": "точка",
    "part": "елемент|элемент",
    "quantity": "qty|кількість|количество|кол во",
    "subsystem": "підсистема|подсистема",
    "share": "частка|доля",
    "measure.tolerance": "допуск",
}
REMARK_HEADER = re.compile(
    r"#.*|no|n|notes?|comments?|remarks?|примітк[аи]|коментар|примечани[ея]|комментарий", re.DOTALL
)

# Headers that name a key only together with a unit, as in "Час ремонту, хв".
_TIMES = dict.fromkeys(("repair time", "час ремонту", "время ремонта"), "repair minutes")
_TIMES |= dict.fromkeys(
    ("time", "duration", "час", "тривалість", "время", "длительность"), "minutes"
)
_MINUTES = re.compile(r"mins?|minutes?|хв|хвилин\w*|мин|минут\w*")
_HOURS = re.compile(r"h|hrs?|hours?|год|годин\w*|ч|час(?:ы|ов)?")
_MONEY = re.compile(r"uah|usd|eur|gbp|pln|грн|руб|[$€£₴]")
# The units that change nothing, by a pattern for the keys that may have them.
_PLAIN_UNITS = {
    "^measure": re.compile("v|a|ω|ohms?|f|hz|s|w|c|в|а|ом|ф|гц|с|вт"),
    "hours$": _HOURS,
    "cost|price": _MONEY,
    "quantity|count": re.compile("pcs|шт"),
}
_FRACTIONS = ("share", "false_pass", "false_fail", "no_fault", "reliability", "replace_chance")
NUMBERS = ("number", "integer")


class CatalogKey(NamedTuple):
    path: KeyPath
    type: str
    """As JSON Schema calls it."""
    scale: float = 1


def _resolved(node: dict[str, Any]) -> dict[str, Any]:
    return catalog_schema()["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node


def _keys(node: dict[str, Any], path: KeyPath) -> Iterator[CatalogKey]:
    """The keys under a node of the schema. A * stands for keys that the designer names."""
    for choice in map(_resolved, node.get("anyOf", [node])):
        if "properties" in choice:
            for name, inner in choice["properties"].items():
                yield from _keys(inner, (*path, name))
        elif choice["type"] == "object":
            yield from _keys(choice["additionalProperties"], (*path, "*"))
        elif "$ref" not in choice.get("items", {}):  # a list of entries has a sheet of its own
            yield CatalogKey(path, choice["type"])


@cache
def keys_of(kind: str) -> tuple[CatalogKey, ...]:
    node = catalog_schema() if kind == "catalog" else catalog_schema()["$defs"][kind.title()]
    owner = [CatalogKey(("subsystem",), "string")] if kind == "part" else []
    nested = [CatalogKey(path, NESTED) for path in _NESTED_KEYS.get(kind, ())]
    if kind == "use":  # one id in `connect` is a list of one
        nested.append(CatalogKey(("connect", "*"), "array"))
    others = node["properties"].keys() - {key.path[0] for key in nested}
    plain = _keys({"properties": {k: v for k, v in node["properties"].items() if k in others}}, ())
    within = [] if kind in ("catalog", "assembly") else [CatalogKey((OWNER,), "string")]
    return (*owner, *plain, *nested, *within)


@cache
def _spellings(kind: str) -> dict[str, CatalogKey]:
    fixed = [key for key in keys_of(kind) if key.path[-1] != "*"]
    short = {folded(key.path[-1]): key for key in fixed if key.path[0] in ("measure", "life")}
    others = {
        other: key
        for key in fixed
        for other in _OTHER_HEADERS.get(".".join(key.path), "").split("|")
        if other
    }
    return {kind: fixed[0]} | short | others | {folded(" ".join(key.path)): key for key in fixed}


def _own_text(header: str) -> KeyPath:
    """The designer's own key and any language after it: `two`, `two.uk` or `"v.in".pt-BR`."""
    with contextlib.suppress(ValueError):
        if quoted := re.fullmatch(r'("(?:[^"\\]|\\.)*")(?:\.(.*))?', header, re.DOTALL):
            return json.loads(quoted[1]), *([] if quoted[2] is None else [quoted[2]])
    name, _dot, language = header.rpartition(".")
    return (name, language.lower()) if name and re.fullmatch("[A-Za-z]{2}", language) else (header,)


def key_for(kind: str, header: str) -> CatalogKey | None:
    """The key under a header such as `measure.min`, `Name (uk)` or `Failure rate, FIT`."""
    spellings, words = _spellings(kind), folded(header)
    tables = {key.path[:-1]: key for key in keys_of(kind) if key.path[-1] == "*"}
    for path, key in tables.items():
        prefix = ".".join(path) + "."
        is_text = any(text.path == path for text in spellings.values())  # as in Name.UK
        if header.startswith(prefix) or (header.lower().startswith(prefix) and not is_text):
            own = header[len(prefix) :]
            return CatalogKey(
                (*path, *(_own_text(own) if (*path, "*") in tables else [own])), key.type
            )
    if words in spellings:
        return spellings[words]
    stem, _space, last = words.rpartition(" ")
    if (known := spellings.get(stem)) and known.path in tables and re.fullmatch("[a-z]{2}", last):
        return CatalogKey((*known.path, last), "string")
    stem, unit = split_unit(header)
    known = spellings.get(folded(stem)) or spellings.get(_TIMES.get(folded(stem), ""))
    return in_unit(known, unit, header) if known and folded(unit) else None


def _unit_scale(path: KeyPath, unit: str, header: str) -> float | None:
    words, russian = folded(unit), is_russian([header]) or "время" in folded(header)
    if path == ("failure_rate",):
        understood = not (unknown_words(unit) or has_other_divisor(unit))
        hourly = header_scale(unit, russian) if understood else None
        return float(f"{hourly * 1e6:.6g}") if hourly else None
    if path[-1].endswith("minutes"):
        hours = _HOURS.fullmatch(words) and not (russian and words == "год")  # that is a year
        return 1 if _MINUTES.fullmatch(words) else 60 if hours else None
    if path[-1] in _FRACTIONS:
        return 0.01 if unit.strip("()[] ") == "%" else None
    fitting = (units for name, units in _PLAIN_UNITS.items() if re.search(name, ".".join(path)))
    return 1 if any(units.fullmatch(words) for units in fitting) else None


def in_unit(key: CatalogKey, unit: str, header: str) -> CatalogKey | None:
    """The key, scaled for a column of numbers in this unit. None if the unit is not understood."""
    scale = _unit_scale(key.path, unit, header) if key.type in NUMBERS else None
    return key._replace(scale=scale) if scale else None


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units."""
    known = is_units_row([text]) or is_units_row([text], of_readings=True)
    return known or header_scale(text) is not None or bool(_MONEY.fullmatch(folded(text)))


def header_for(path: KeyPath) -> str:
    if path[0] == "outcome_names" and _own_text(".".join(path[1:])) != path[1:]:
        path = (path[0], json.dumps(path[1], ensure_ascii=False), *path[2:])
    # A parts list's plain `failure_rate` is per hour, so the catalog's says that it is not.
    return "failure_rate (per 10^6 h)" if path == ("failure_rate",) else ".".join(path)


EXACT = "exact:"
"""Marks text, in JSON, that a spreadsheet would alter or drop: an empty one, or with end spaces."""
NONE = "-"

_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "x", "+", "так", "істина", "да", "истина"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0", "-", "ні", "хибність", "нет", "ложь"), False)
_ITEM = re.compile(r'\s*("(?:[^"\\]|\\.)*"|[^,;\n]+)')
_ESCAPED = re.compile(r"[^ !#-\[\]^`-~А-яЄєІіЇїҐґ]")


def _escape(match: re.Match[str]) -> str:
    return json.dumps(match[0])[1:-1] if ord(match[0]) > 0x7F else f"\\u{ord(match[0]):04x}"


def _is_plain(text: str) -> bool:
    unchanged = text == cell_text(text) == harmless(text)
    risky = re.search(rf"^(?:{EXACT}|['#＝＋－＠])|_x[0-9A-Fa-f]{{4}}_|[\ufffe\uffff]|\\\"", text)
    return (
        bool(text)
        and unchanged
        and not (risky or is_error(text) or is_total([text], TotalLabels.PLAIN))
    )


def to_cell(value: Any) -> str | float | bool:
    if isinstance(value, list) and value and not isinstance(value[0], str):
        return "; ".join(repr(abs(number)) for number in value)  # a spot; -0.0 is no formula
    if isinstance(value, list):
        items = (
            item if _is_plain(item) and not re.search(r'[,;\n"]|^-$', item) else json.dumps(item)
            for item in value
        )
        return to_cell(", ".join(items) or NONE)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str):
        if _is_plain(value):
            return value
        return EXACT + '"' + _ESCAPED.sub(_escape, value) + '"'
    # A workbook is written with 16 digits, and a few numbers need 17.
    return repr(value) if isinstance(value, float) and float(f"{value:.16g}") != value else value


def _unquoted(text: str) -> str:
    with contextlib.suppress(ValueError):
        if text.startswith('"'):
            return str(json.loads(text))
    return text


def text_of(cell: Cell) -> str:
    text = cell_text(cell).replace("\r\n", "\n")
    return _unquoted(text.removeprefix(EXACT)) if text.startswith(f'{EXACT}"') else text


def from_cell(cell: Cell, kind: str) -> Any:
    """A text, a flag or a list. A flag that is neither stays text, for the catalog to refuse."""
    text = text_of(cell)
    if kind == NESTED:
        with contextlib.suppress(ValueError, RecursionError):
            if re.match(r'[\[{"]|[1-9][0-9]{0,8}$', text) and "\n" not in text:
                return tomllib.loads(f"value = {text}")["value"]
    if kind == "boolean":
        return _FLAGS.get(folded(text), text)
    if kind == "array":
        items = [] if text == NONE else (item.strip() for item in _ITEM.findall(text))
        return [_unquoted(item) for item in items if item]
    return text


def day_from_cell(cell: Cell) -> date | str | None:
    """A text that is no clear date stays as it is, for the catalog to refuse."""
    try:
        return date.fromisoformat(parse_date(text_of(cell)))
    except FieldkitError:
        return text_of(cell) or None


def spot_from_cell(cell: Cell) -> list[float] | str:
    """The numbers in `0.25; 0.6`, `0,25 0,6` or `[25%, 60%]`. Any other text stays as it is."""
    text = re.sub(r"\s+%", "%", unicodedata.normalize("NFKC", text_of(cell))).strip("[]() ")
    # A comma with no space after it is a decimal one, unless the numbers show otherwise.
    gap = r"\s*[;,]\s*|\s+" if "." in text else r"\s*(?:;|,\s|(?<=%),)\s*|\s+"
    try:
        items = [item.replace(",", ".") for item in re.split(gap, text)]
        return [float(item.replace("%", "e-2")) for item in items]
    except ValueError:
        return text


# A sheet's name, its headers and its rows.
Page = tuple[str, list[str], list[list[Any]]]


def _flat(table: Mapping[str, Any], path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, (*path, key))
        else:
            yield (*path, key), value


def _nested_text(value: Any) -> str:
    """What `from_cell` reads back for a key of the type `NESTED`."""
    if isinstance(value, dict):
        pairs = (
            f"{_nested_text([key])[1:-1]} = {_nested_text([v])[1:-1]}" for key, v in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        items = (_quoted(item) if isinstance(item, str) else _nested_text(item) for item in value)
        return f"[{', '.join(items)}]"
    is_misread = isinstance(value, str) and from_cell(to_cell(value), NESTED) != value
    return _quoted(value) if is_misread else str(value)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _row(kind: str, entry: Mapping[str, Any]) -> dict[KeyPath, Any]:
    keys = dict(entry)
    for name, *inner in _NESTED_KEYS.get(kind, ()):
        if name in keys and inner:
            keys[name] = {key: _nested_text(value) for key, value in keys[name].items()}
        elif name in keys:
            keys[name] = _nested_text(keys[name])
    if connect := keys.get("connect"):
        keys["connect"] = {key: [v] if isinstance(v, str) else v for key, v in connect.items()}
    return dict(_flat(keys))


def _page(kind: str, entries: Sequence[Mapping[str, Any]]) -> Page:
    rows = [_row(kind, entry) for entry in entries]
    order = {key.path: index for index, key in enumerate(keys_of(kind))} | {(OWNER,): -1}
    used = dict.fromkeys(path for row in rows for path in row)
    paths = sorted(used, key=lambda path: order.get(path, order.get((path[0], "*"), 0)))
    cells = [[to_cell(row[path]) if path in row else None for path in paths] for row in rows]
    return SHEETS[kind][0], [str(to_cell(header_for(path))) for path in paths], cells


def _own(catalog: Catalog) -> list[str]:
    """The subsystems that come from no assembly. They are the first of all."""
    return [name for name in catalog.subsystem if not catalog.origins.of("subsystem", name)]


def _fits_a_matrix(catalog: Catalog, check: Check) -> bool:
    """Whether a list of subsystems describes a check. It cannot describe redundant feeds."""
    if catalog.origins.of("check", check.id) or catalog.detected_by(check) >> len(_own(catalog)):
        return False  # a matrix has no place for the entries of assemblies
    if check.at is None:
        return check.detects is not None
    links = catalog.links
    return catalog.detected_by(check) == links.upstream(check.mode)[links.position[check.at]]


def _matrix(catalog: Catalog, checks: Sequence[Check]) -> Page:
    masks = [catalog.detected_by(check) for check in checks]
    rows = [
        [to_cell(name), *(mask >> index & 1 for mask in masks)]
        for index, name in enumerate(_own(catalog))
    ]
    return SHEETS["matrix"][0], ["subsystem", *(str(to_cell(c.id)) for c in checks)], rows


def catalog_pages(catalog: Catalog, *, matrix: bool = False) -> list[Page]:
    """The sheets, with every key as it was written. A `matrix` replaces `at` and `detects`."""
    document = parse_toml(catalog.source, catalog.id)
    for assembly in document.pop("assembly", ()):
        if "name" in assembly:
            document.setdefault("assembly", []).append(
                {key: assembly[key] for key in ("id", "name")}
            )
        for kind in assembly.keys() & SHEETS.keys():
            document.setdefault(kind, []).extend(
                {OWNER: assembly["id"]} | e for e in assembly[kind]
            )
    document["part"] = [
        {"subsystem": subsystem["id"], **part}
        | {key: subsystem[key] for key in subsystem.keys() & {OWNER}}
        for subsystem in document.get("subsystem", ())
        for part in subsystem.pop("parts", ())
    ]
    in_matrix = [check for check in catalog.checks if matrix and _fits_a_matrix(catalog, check)]
    for check in in_matrix:
        document["check"][catalog.check_position[check.id]].pop("at" if check.at else "detects")
    tables = {kind: document.pop(kind, ()) for kind in SHEETS}
    own = [[to_cell(".".join(path)), to_cell(value)] for path, value in _flat(document)]
    pages = [_page(kind, entries) for kind, entries in tables.items() if entries]
    pages += [_matrix(catalog, in_matrix)] if in_matrix else []
    return [("catalog", ["key", "value"], own), *pages]
