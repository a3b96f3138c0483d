"""Reference designators, such as "R1, R4-R7": how many parts they name, and their letters."""

import re
from collections.abc import Iterator, Sequence

MAX_RANGE = 100_000

# Cyrillic letters that are typed for the Latin ones that they look like.
_LATIN = str.maketrans("АВСЕНКМОРТХ", "ABCEHKMOPTX")
_DASH = r"\s*(?:[-–—~÷…]|\.{2,3})\s*"
_ONE = re.compile(r"(?:\w{1,3}[-.](?=[^\W\d])|\d{1,2})?([^\W\d]{1,8}?)_?\$?(?:\d{1,6}|\?)\S{0,12}")
_RANGE = re.compile(rf"(\S*?[^\d\s])(\d{{1,6}}){_DASH}(\1)?(\d{{1,6}})")


def _items(text: str) -> Iterator[str]:
    """Spaces separate designators, but not the words of a name such as "Power LED"."""
    for item in re.split(r"[,;\n]", text):
        words = re.sub(r"(?<=\d) ?([-–—~÷…]|\.{2,3}) ?", r"\1", " ".join(item.split())).split()
        several = 2 * sum(bool(_ONE.fullmatch(word)) for word in words) > len(words)
        yield from words if several else filter(None, [" ".join(words)])


def _span(item: str) -> range | None:
    """The numbers in a range; an empty one if it runs backwards."""
    found = _RANGE.fullmatch(item) if len(item) < 60 else None
    if not found or (not found[3] and int(found[4]) <= int(found[2])):  # X2-1 is one contact
        return None
    return range(int(found[2]), int(found[4]) + 1)


def count_designators(text: str) -> int | None:
    """None if the text does not say how many parts there are."""
    count = 0
    for item in _items(text):
        if (span := _span(item)) is not None:
            if not 0 < len(span) <= MAX_RANGE:
                return None
            count += len(span)
        elif re.search(r" |…|\.\.|^\W*$|^etc\b|\d[-–—][^\W\d]{1,3}\d+$|\d[-–—]$", item):
            return None
        else:
            count += 1
    return count or None


def each_designator(text: str) -> Iterator[str]:
    """The names in a text, with each range spelt out."""
    for item in _items(text):
        found, span = _RANGE.fullmatch(item[:60]), _span(item)
        if found and span and len(span) <= MAX_RANGE:
            yield from (f"{found[1]}{number}" for number in span)
        else:
            yield from item.split()


def written_designators(text: str) -> list[str]:
    """Those that are numbered, as they are written. A range stays one."""
    return [item for item in _items(text) if _ONE.fullmatch(item) and "?" not in item]


def designator_letters(text: str) -> str:
    """The letters of the first designator, in Latin capitals where they look so; else ""."""
    found = _ONE.fullmatch(next(_items(text[:200]), ""))
    return found[1].upper().translate(_LATIN) if found else ""


def are_designators(texts: Sequence[str]) -> bool:
    """Whether a column holds designators, and not sources, drawings or order codes."""
    firsts = [next(_items(text[:200]), "") for text in texts if text]
    short = r"(?:\w{1,3}[-.]|\d{1,2})?[^\W\d]{1,4}\$?(?:\d{1,5}(?!\d)|\?)(?:[^\W\d]?|[\W_].*)"
    return 2 * sum(bool(re.fullmatch(short, first)) for first in firsts) >= max(len(firsts), 1)
