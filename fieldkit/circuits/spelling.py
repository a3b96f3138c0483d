"""Names and values as ngspice must be given them, however an editor wrote them."""

import re
from functools import lru_cache

_PREFIXES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "mil": 25.4e-6, "m": 1e-3}
_PREFIXES |= {"u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)(meg|mil|[tgkmunpf]|)[a-z]*")
# A prefix in place of the decimal point, as in 4k7. ngspice would read that as 4k.
_MARKED_POINT = re.compile(r"(?<![\w.])(\d++)(meg|[rvgkmunp])(\d++)(?:ohms?|[fhav])?(?![\w.])")
_PLAIN = r"a-z0-9_ .,:=+\-*/^%<>!&|?(){}\[\]'@~"


@lru_cache(maxsize=50_000)
def spelt(text: str) -> str:
    """In lower case, and with no character that ngspice could drop or take for an order."""
    text = re.sub(r"(?<=[\d.])[µμ]", "u", text.lower().replace('"', ""))
    text = re.sub(r"(?<=[\dkgm])ω|§", "", text)
    text = re.sub(r"\bfrequency\b", "frequency_", text)  # ngspice hides a node of that name
    # KiCad's ways to write a slash, a bar over a name, and a net without a name.
    text = re.sub(r"~\{([^{}\s]*)\}", r"~\1", text.replace("{slash}", "/"))
    text = re.sub(r"net-\(([^()\s]*)\)", r"net-_\1_", text)
    return re.sub(f"[^{_PLAIN}]", lambda odd: f"_u{ord(odd[0]):x}_", text)


def node_key(name: str) -> str:
    key = spelt(name)
    return "0" if key in ("gnd", "/gnd") else key


def plain_values(text: str) -> str:
    """Values or expressions, with 4k7 as 4.7k."""
    return _MARKED_POINT.sub(r"\1.\3\2", spelt(text))


def number(word: str) -> float | None:
    """None for an expression."""
    found = _NUMBER.fullmatch(spelt(word))
    return float(found[1]) * _PREFIXES.get(found[2], 1) if found else None


def times(word: str, factor: float) -> str:
    """A number or an expression, multiplied."""
    if (value := number(word)) is not None:
        return f"{value * factor:.9g}"
    inner = word[1:-1] if word[:1] + word[-1:] in ("{}", "''") else word
    return f"{{({inner})*{factor:.9g}}}"
