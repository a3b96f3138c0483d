"""The unit of failure rates, as a header, a cell or a note states it."""

import re
import unicodedata
from collections.abc import Iterable

from fieldkit.tables import Cell, cell_text, folded

UNITS = {"hour": 1.0, "million-hours": 1e-6, "fit": 1e-9, "year": 1 / 8760}

_POWER = re.compile(
    r"(?<!\d)(?:10 ?(?:\^|\*\*)?|1[eе]|\b[eе](?=[-+]))[({ ]?([-+]?)0?([1-9]|1[0-2])(?![0-9])"
)
# Figures that say where a rate holds or where it comes from, and not how large it is.
_CONDITIONS = re.compile(
    r"[+-]?\d+ ?°? ?[cс]\b|\b(?:mil[- ]?(?:hdbk)?[- ]?217\w*|(?:sn|iec|sr|гост|дсту)[- ]?\d+)|"
    r"\b(?:telcordia|fides)\b|[69]0 ?% ?u?cl\b"
)
_OTHER_TIME = re.compile(
    r"year|annu|\byr|\bp\.?a\b|\ba ?\^?-1|month|week|\bdays?\b|daily|\bminute|\bsec(?:ond)?s?\b|"
    r"cycle|\bkm|%|"
    r"рік|річн|\bрок|місяц|тижд|доб[ау]|\bхв|месяц|недел|сутк|\bлет\b|годов|\bв год\b|цикл|\bкм"
)
_MULTIPLES = {
    r"\b(?:fits?|фіт|фит|billion)\b|мільярд|миллиард|млрд": 1e-9,
    r"million|\bfpmh\b|\bmh(?:rs?)?\b|мільйон|миллион|млн": 1e-6,
    r"thousand|\bkh(?:rs?)?\b|\bт[иы]с": 1e-3,
}
_HOURS = r"h|hrs?|hours?|hourly|год|годин\w*|ч|час|час(?:а|ов)"
_ONE_PART = (
    r"(?:part|component|element|item|piece|device|unit)s?|pcs?|ea|each|one|single|"
    r"шт|од|од(?:ин|ного|ну|на|нієї|ної|ной|иниц\w+)|[еэ]лемент\w*|компонент\w*|детал\w+|"
    r"вироб\w+|издели\w+"
)
_DIVISOR = re.compile(r"(?:\bper\b|/|\bна\b|\bза\b)[\s(]*(\w+)")
_UNIT_WORD = re.compile(
    rf"1|{_HOURS}|{_ONE_PART}|operating|(?:{'|'.join(_MULTIPLES)})\w*|fail\w*|відм\w*|отк\w*"
)
_RATE_WORD = re.compile(
    # Short words are symbols and their subscripts, but for those that may be units.
    rf"{_UNIT_WORD.pattern}|(?!(?:[sdykmгр]|mo|wk|ms|mi)$)[^\W\d]{{1,2}}|"
    rf"\d|λ\w{{0,3}}|lambda\w?|rates?|hazard|intensity|value|"
    r"per|the|for|from|time|times|under|base|basic|nominal|generic|predicted|typ|typical|mean|"
    r"average|avg|constant|random|estimated|rated|ref|reference|specific|operation\w*|normal|"
    r"conditions?|vendor|handbook|datasheet|manufacturer|field|"
    r"[іи]нтенс\w*|лямбда|базов\w+|ном[іи]нальн\w+|нормальн\w+|середн\w+|средн\w+|умов\w*|"
    r"услови\w+|довідков\w+|справочн\w+|табличн\w+|значенн\w+|значени\w+|для|при|роботи|работы"
)
_OF_RATES = re.compile(
    r"\bFITs?\b|10 ?[\^⁻⁶⁹]|(?i:\brates?\b|failure|λ|lambda|fpmh|\bper\b|\b1[eе]-?\d|[x×] ?10|"
    r"[іи]нтенсивн|відмов|отказ|1/)"
)
_RUSSIAN = re.compile(
    r"[ыэъё]|интенсив|отказ|наименован|количеств|\bкол\b|обозначен|название|примечан|микросхем"
)
_UKRAINIAN = re.compile(r"[іїєґ]")


def without_markup(text: str) -> str:
    """A header that was copied from a web page, without its tags: 10<sup>6</sup> as 10^6."""
    text = re.sub(r"(?i)(?<=10) *<sup> *", "^", text)
    return " ".join(re.sub(r"(?i) *<su[bp]> *|</su[bp]>|(<br ?/?>)", _gap, text).split())


def _gap(tag: re.Match[str]) -> str:
    return " " if tag[1] else ""


def _plain(header: Cell) -> str:
    text = unicodedata.normalize("NFKC", without_markup(cell_text(header))).casefold()
    text = re.sub(r"\b1((?:[ ,.]?000)+)\b", lambda m: f"10^{m[1].count('0')}", text)
    return _CONDITIONS.sub(" ", re.sub("[−–]", "-", text))


def _multiples(text: str) -> set[float]:
    # "×10⁻⁶ per hour", "λ·10⁶" and "per 10⁶ h" are all written for the same unit.
    powers = {float(f"1e-{digits}") for _sign, digits in _POWER.findall(text)}
    return powers | {scale for words, scale in _MULTIPLES.items() if re.search(words, folded(text))}


def is_russian(*texts: Iterable[str]) -> bool:
    """Whether the first of these sets of texts that shows its language is in Russian."""
    for text in (" ".join(some).casefold() for some in texts):
        if _RUSSIAN.search(text) or _UKRAINIAN.search(text):
            return bool(_RUSSIAN.search(text))
    return False


def header_scale(header: Cell, russian: bool = False) -> float | None:
    """What turns the rates under a header into rates per hour.

    None if it names no unit, and 0 if it names one that is not in hours, or two that differ.
    "год" is an hour in Ukrainian, and a year in Russian.
    """
    text = _plain(header)
    words, multiples = folded(text), _multiples(text)
    yearly = re.search(r"\bгода?\b", words) and (russian or is_russian([text]))
    if yearly or _OTHER_TIME.search(text) or len(multiples) > 1:
        return 0
    if multiples:
        return multiples.pop()
    return UNITS["hour"] if re.search(rf"\b(?:{_HOURS})\b", words) else None


def noted_scale(text: str, russian: bool = False) -> float | None:
    """The unit in a title or a note, if that speaks of one. A date or a part's number does not."""
    text = re.sub(r"\d+[-./]\d+[-./]\d+", " ", text)
    return header_scale(text, russian) if _OF_RATES.search(text) else None


def has_other_divisor(header: Cell) -> bool:
    """Whether it counts failures per something that is neither hours nor a part: "per start"."""
    text = _POWER.sub(" ", _plain(header))
    return not all(map(_UNIT_WORD.fullmatch, _DIVISOR.findall(text)))


def unknown_words(header: Cell) -> list[str]:
    """The words of a rate's header that may change its meaning, such as "dormant"."""
    words = re.findall(r"[^\W_]+", _POWER.sub(" ", _plain(header)))
    return [word for word in words if not _RATE_WORD.fullmatch(word)]
