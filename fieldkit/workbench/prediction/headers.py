"""The words that head a parts list, in English and Ukrainian, and the units of its rates."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from fieldkit.tables import Cell, cell_text, folded

UNITS = {"hour": 1.0, "million-hours": 1e-6, "fit": 1e-9}

_HEADERS = {
    "part": "part|parts|part name|component|element|найменування|назва|елемент|елементи|компонент|"
    "деталь|name|наименование|элемент",
    "quantity": "quantity|qty|count|кількість|к-сть|к-ть|кіл-ть|кільк|количество|кол-во",
    "rate": "failure_rate|base failure rate|інтенсивність відмов|base rate|λ0|λb|λi|λ|lambda|"
    "інтенсивність|интенсивность отказов",
    "subsystem": "subsystem|підсистема|module|модуль|assembly|вузол|block|блок",
    "unit": "rate unit|unit|units|одиниця|одиниці|одиниця виміру",
}
# These count only where nothing surer is found: "N" also numbers rows.
_DOUBTFUL = {
    "part": "description|group|група|тип|type|item|designator|reference|позначення",
    "quantity": "pcs|шт|amount|ni|n",
    "rate": "rate|fit|fits|fpmh",
}
# Longer headers, such as "Number of elements, pcs", are known by a word in them.
_WORDS = {
    "rate": r"\brates?\b|інтенсивн|λ|\blambda|\bfits?\b|\bfailures (?:per|1)|^відмов",
    "quantity": r"\b(?:quantity|qty|count|number of|no of)\b|кількість|^number$",
    "part": r"\b(?:parts?|components?|elements?|name)\b|найменування|назва|елемент|компонент",
}
_FACTOR = re.compile(
    r"\bfactors?\b|coefficient|коефіцієнт|^коеф\b|^(?:α|π|alpha|pi )\w{0,3}\b|^[kк]\d?$"
)
_NO_FACTOR = re.compile(r"\b(?:form|power|load) factor|коефіцієнт навантаження")
_PRODUCT = re.compile(r"total|overall|product|сумарн|загальн|добуток|^π ?α")
_DERIVED = re.compile(
    r"total|\bsum|(?<!per )\bgroup|corrected|adjusted|\bwith\b|share|сумарн|загальн|груп[иа]\b|"
    r"урахуванням|частка|\bni? ?[xх]? ?(?:λ|lambda)|λ\w? ?[xх]? ni?\b|σ"
)
_POWER = re.compile(r"(?:10 ?(?:\^|\*\*)?|1[eе])[({ ]?([-+]?)0?([1-9]|1[0-2])(?![0-9])")
_OTHER_TIME = re.compile(r"year|annu|\byr|month|\bday|cycle|\bkm|рік|\bрок|місяц|доб[ау]|цикл|%")
_PLAIN = re.compile(
    r"[\W_]|1|\b(?:per|in|of|h|hrs?|hours?|pcs|на|за|шт|од|год\w*|відмов|failures?)\b"
)


def is_factor(header: Cell) -> bool:
    text = folded(header)
    return bool(_FACTOR.search(text)) and not (_NO_FACTOR.search(text) or is_rate(header, True))


def is_rate(header: Cell, derived_too: bool = False) -> bool:
    """Whether it heads the rate of one part, rather than a product or a sum of such rates."""
    text = folded(header)
    return bool(re.search(_WORDS["rate"], text)) and (derived_too or not _DERIVED.search(text))


def columns(cells: Iterable[Cell]) -> dict[str, list[str]]:
    """The usual headers, followed by whichever of a file's own cells read like them."""
    known = {key: names.split("|") for key, names in _HEADERS.items()}
    for text in dict.fromkeys(map(cell_text, cells)):
        key = next((key for key in _WORDS if re.search(_WORDS[key], folded(text))), None)
        if key and len(text) < 120 and not is_factor(text) and (key != "rate" or is_rate(text)):
            known[key].append(text)
    return {key: [*names, *_DOUBTFUL.get(key, key).split("|")] for key, names in known.items()}


def factor_columns(header: Sequence[Sequence[Cell]]) -> dict[int, str]:
    """By position, the names of the factors in a header, whose upper cells may span several."""
    found, above = {}, ""
    for place, cells in enumerate(zip_longest(*header, fillvalue="")):
        top, *lower = map(cell_text, cells)
        name = next((text for text in reversed([top, *lower]) if folded(text).strip("-—")), "")
        above = top or (above if name else "")
        if name and (is_factor(name) or is_factor(f"{above} {name}")):
            found[place] = name
    single = {at: name for at, name in found.items() if not _PRODUCT.search(folded(name))}
    return single or found


def is_heading(cell: Cell) -> bool:
    """Whether a cell may belong to a lower row of the header: a symbol, a unit or a label."""
    text = folded(cell)
    known = map(folded, "|".join([*_HEADERS.values(), *_DOUBTFUL.values()]).split("|"))
    if isinstance(cell, float) or re.fullmatch(r"[\d.,eE+-]*\d", cell_text(cell)):
        return False
    bare = _PLAIN.sub("", text)  # "N, pcs" as "n"
    return (
        not bare
        or not {text, bare}.isdisjoint(known)
        or any(re.search(words, text) for words in _WORDS.values())
        or scale(cell) is not None
    )


def scale(header: Cell) -> float | None:
    """What turns the rates under a header into rates per hour.

    None if it names no unit, and 0 if it names one that is not in hours.
    """
    text = unicodedata.normalize("NFKC", cell_text(header)).casefold().replace("−", "-")
    text = re.sub(r"\b1((?:[ ,.]?000)+)\b", lambda m: f"10^{m[1].count('0')}", text)
    words = folded(text)
    if _OTHER_TIME.search(text):
        return 0
    if re.search(r"\b(?:fits?|фіт|billion)\b|мільярд|млрд", words):
        return UNITS["fit"]
    if power := _POWER.search(text):
        # "×10⁻⁶ per hour", "λ·10⁶" and "per 10⁶ h" are all written for the same unit.
        return float(f"1e-{power[2]}")
    if re.search(r"million|\bfpmh\b|\bmh(?:rs?)?\b|мільйон|млн", words):
        return UNITS["million-hours"]
    if re.search(r"thousand|\bkh\b|\bтис", words):
        return 1e-3
    return UNITS["hour"] if re.search(r"\b(?:h|hrs?|hours?|hourly|год\w*|ч)\b", words) else None
