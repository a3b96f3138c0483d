"""Which code page some bytes are in, judged by the words that each would make of them.

Each reading has a cost, in bits of surprise: for rare letters, for letters that no one language
has together, and for shapes that words do not have. The tables are fixed, so that one file reads
alike on every laptop.
"""

import contextlib
import math
import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

MARGIN = 5
"""A reading is sure if every other one costs this much more."""
WORST_LETTER = 7
"""A reading that costs more than this for each character is no language of the region."""

# With the cost of supposing each, before any word is seen.
_PAGES = {
    "Windows-1251": 0,
    "Windows-1252": 1,
    "Windows-1250": 2,
    "KOI8-U": 4,
    "CP866": 4,
    "Windows-1257": 5,
    "Windows-1254": 5,
    "CP1125": 5,
    "ISO-8859-2": 5,
    "Mac-Cyrillic": 6,
    "ISO-8859-5": 7,
    "CP852": 7,
    "CP850": 7,
    "Mac-Roman": 7,
    "CP775": 8,
    "Windows-1253": 8,
}
_SAMPLE, _MOST_WORDS = 1_000_000, 300
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,40}(?:[-. ]?[0-9])?")
_ASCII = bytes(range(128))

# Ukrainian and Russian together, from the commonest letters to the rarest.
_CYRILLIC = {"оаниет": 3.7, "рвслкі": 4.4, "мдпуяз": 5.2, "ыьбгчй": 6.1, "хжшюцї": 7, "щфєэ": 8}
_CYRILLIC |= {"ґё": 9, "ъў": 11}
_GREEK = {"αοετινσρ": 4, "ηπκμλυςάέίό": 5.2, "ήύώωγδθχφ": 6.5, "βξζψϊ": 8}
# The common and the rare letters that each language adds to the plain ones.
_LATIN = [
    ("äöüß", "é"),  # German
    ("éèà", "êçôîâùûëïœ"),  # French
    ("áéíóñ", "úüºª"),  # Spanish
    ("ãçáéíó", "õêúâôàºª"),  # Portuguese
    ("àèù", "òìé"),  # Italian
    ("åäöæø", "é"),  # Nordic
    ("łąęóżśćń", "ź"),  # Polish
    ("áíéěýčřšžů", "úňťďó"),  # Czech
    ("áíéýčšžúľť", "ňôäďóĺŕ"),  # Slovak
    ("áéóöőíü", "úű"),  # Hungarian
    ("ăîşţâ", ""),  # Romanian
    ("čšžć", "đ"),  # Croatian and Slovene
    ("ėšųįžąūč", "ę"),  # Lithuanian
    ("āēīšū", "ņļžķģč"),  # Latvian
    ("äõüö", "šž"),  # Estonian
    ("ıüşçğöİ", "âî"),  # Turkish
]
_ALPHABETS = [dict.fromkeys(rare, 5.5) | dict.fromkeys(common, 3.0) for common, rare in _LATIN]
_ALPHABETS += [
    {letter: cost for letters, cost in script.items() for letter in letters}
    for script in (_CYRILLIC, _GREEK)
]
_FOREIGN_LETTER, _ODD_SIGN = 13, 16
_SIGNS = "\u00a0№°±µ–—«»‘’“”„…·×€£§²³½¼•©®™"
_SIGN_COSTS = dict.fromkeys(_SIGNS, 5) | dict.fromkeys("№°±µ€", 2)
_QUOTES = {"«": {"»"}, "»": {"«"}, "‘": {"’"}, "„": {"“", "”"}, "“": {"„", "”"}}

_CYR = "[\u0400-\u04ff]"
_ACCENTED = "[À-ÖØ-öø-\u024f]"
_LETTER = f"(?:[A-Za-z]|{_CYR}|{_ACCENTED})"
_VOWEL = "[aeiouyàáâãäåæèéêëìíîïòóôõöøùúûüýăąęěőůűāēīūėįųı]"
_CONSONANT = "[b-df-hj-np-tv-xzçñßćčďđľĺłńňŕřśşšţťźżžņļķģğ]"
_HARD = "[бвгґджзклмнпрстфхцчшщ]"
# What words seldom look like, in lower case.
_ODD_SHAPES = {
    re.compile(f"(?=({shape}))"): cost
    for shape, cost in {
        # Latin i often stands in for the Ukrainian one, and so may letters that look alike.
        f"{_CYR}[dfgjlnqrsuvwz]|[dfgjlnqrsuvwz]{_CYR}": 12,
        f"{_CYR}[abcehkmoptxy]|[abcehkmoptxy]{_CYR}|[a-z]i{_CYR}|{_CYR}i[a-z]": 7,
        f"[a-hj-z]{{3}}{_CYR}|{_CYR}[a-hj-z]{{3}}": 6,
        f"{_CYR}{_ACCENTED}|{_ACCENTED}{_CYR}": 12,
        f"^[ьыъ]|[аеиіоуыэюяєїйь][ьыъ]|{_HARD}[йї]": 8,
        f"{_HARD}{{4}}|[аеиіоуыэюяєї]{{3}}": 3,
        "ς[α-ω]|^[α-ω]{4,}(?![ά-ώ])|[ά-ίό-ώ][α-ω]*[ά-ίό-ώ]|[a-z][ά-ώ]|[ά-ώ][a-z]": 10,
        f"{_ACCENTED}{{2}}": 3,
        f"{_ACCENTED}{{3}}": 6,
        f"^(?![àèéåį]$){_ACCENTED}+(?![a-z])(?!{_ACCENTED})": 7,
        f"(?={_ACCENTED}){_VOWEL}{{2}}|{_VOWEL}(?={_ACCENTED}){_VOWEL}": 2,
        f"{_CONSONANT}(?={_ACCENTED}){_CONSONANT}(?:{_CONSONANT}|$)": 5,
        f"(?<!{_CONSONANT})[ŕĺ]|[ŕĺ](?!{_CONSONANT})|^[ßąęěůńğ]|ç[eé]|ã[^oes]": 6,
        f"[ìò]{_LETTER}|[àù]{_LETTER}|ñ(?!{_VOWEL})|č[cdglmrstv]+es?$": 5,
        f"{_LETTER}[^\\w\u00a0’–—·×]{_LETTER}|{_LETTER}[µ²³½¼]{_LETTER}": 10,
        f"[»”…€£§²³½¼•©®™±×](?!w$){_LETTER}|{_LETTER}[№±µ«‘„€£§½¼•×°]": 6,
        f"(?!\u00a0)[{_SIGNS}]{{2}}|^[–—’]-?(?:{_LETTER}|-)|№[а-яіїє]": 6,
        f"^[{_SIGNS}]-|^{_ACCENTED}[fhw]$": 10,
    }.items()
}


class Reading(NamedTuple):
    cost: float
    page: str
    words: list[str]


def _words(content: bytes, start: int) -> list[bytes]:
    """Some different words that are not ASCII. Every such byte of the content is among them."""
    found = dict.fromkeys(_WORD.findall(content, max(start - 40, 0), start + _SAMPLE))
    # The serials of one series tell no more than one of them does.
    series = {word.translate(None, b"0123456789"): word for word in found if not word.isascii()}
    words = [*series.values()][:_MOST_WORDS]
    unseen = content.translate(None, _ASCII + bytes({*b"".join(words)}))
    for at in map(content.index, sorted(set(unseen))):
        near = _WORD.finditer(content, max(at - 20, 0), at + 20)
        words += [word[0] for word in near if word.start() <= at < word.end()]
    return words


def _case_cost(word: str) -> float:
    letters = "".join(filter(str.isalpha, word.replace("ß", "").replace("µ", "")))
    flips = sum(
        one.islower() and other.isupper() and not (one + other).isascii() and one not in "мкµ"
        for one, other in pairwise(word)
    )
    late_small = len(letters) > 2 and letters[:2].isupper() and not letters.isupper()
    # The letters of a serial are capitals.
    small_serial = len(letters) <= 3 and letters.islower() and word[-1].isdigit()
    return 8 * flips + 4 * late_small + 5 * small_serial + (len(letters) > 3 and letters.isupper())


def _cost(words: list[str]) -> float:
    lower = [word.replace("İ", "ı").lower() for word in words]
    counts = Counter(c for word in lower for c in word if not c.isascii())
    letters = {c: n for c, n in counts.items() if c.isalpha() and c != "µ"}
    cost = sum(n * _SIGN_COSTS.get(c, _ODD_SIGN) for c, n in counts.items() if c not in letters)
    spelling = min(
        sum(count * alphabet.get(letter, _FOREIGN_LETTER) for letter, count in letters.items())
        for alphabet in _ALPHABETS
    )
    shapes = sum(n * len(odd.findall(word)) for odd, n in _ODD_SHAPES.items() for word in lower)
    cost += sum(
        8 for mark, mates in _QUOTES.items() if mark in counts and not counts.keys() & mates
    )
    return cost + spelling + shapes + sum(map(_case_cost, words))


def readings(content: bytes, start: int) -> list[Reading]:
    """The different ways to read some bytes, the likeliest first. Up to `start` they are ASCII."""
    raw = _words(content, start)
    found: dict[tuple[str, ...], Reading] = {}
    for page, doubt in _PAGES.items():
        with contextlib.suppress(UnicodeDecodeError):
            words = [word.decode(page) for word in raw]
            if tuple(words) not in found:
                found[tuple(words)] = Reading(doubt + _cost(words), page, words)
    return sorted(found.values())


def likeliest(ranked: list[Reading]) -> str:
    """For a file that cannot be asked about. In doubt, it is one of the two commonest pages."""
    close = [reading.page for reading in ranked if reading.cost < ranked[0].cost + MARGIN]
    return next((page for page in close if page in ("Windows-1251", "Windows-1252")), close[0])


def is_sure(ranked: list[Reading]) -> bool:
    best = ranked[0]
    characters = sum(not c.isascii() for word in best.words for c in word)
    rival = ranked[1].cost if len(ranked) > 1 else math.inf
    return rival - best.cost >= MARGIN and best.cost <= WORST_LETTER * (characters + 4)
