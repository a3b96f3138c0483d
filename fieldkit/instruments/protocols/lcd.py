"""What the digits and symbols on a meter's LCD mean, for the meters that send just those."""

import re
from collections.abc import Iterable, Mapping

from fieldkit.instruments.reading import PREFIX_POWERS, Reading, named_bits

UNITS = frozenset(("V", "A", "ohm", "F", "Hz", "%", "hFE", "degC", "degF", "S", "dBm"))
COUPLINGS = frozenset(("dc", "ac", "ac+dc"))
CAUTIONS = frozenset(("filter", "modes"))


def glyphs(codes: str, characters: str) -> dict[int, str]:
    """The character for each code of segments. The codes are in hex."""
    return dict(zip(bytes.fromhex(codes), characters, strict=True))


def lit(frame: bytes, symbols: Mapping[int, str]) -> set[str]:
    """The symbols that are on. `symbols` names the bits of each byte, as for `named_bits`."""
    return {name for place, names in symbols.items() for name in named_bits(frame[place], names)}


def lcd_reading(
    symbols: Iterable[str], shown: str | None, negative: bool, *, range_known: bool = True
) -> Reading | None:
    """The reading on an LCD, or None if no meter could show it. `shown` is None for an overload."""
    on = {*symbols}
    units, prefixes, couplings = on & UNITS, on & PREFIX_POWERS.keys(), on & COUPLINGS
    if max(len(units), len(prefixes), len(couplings)) > 1:
        return None
    flags = on - units - prefixes - couplings - CAUTIONS
    unit = min(units, default="V" if flags & {"diode", "continuity"} == {"diode"} else None)
    reading = Reading.of(*flags, unit=unit, mode=min(couplings, default=None))
    reading = reading.cautioned(*on & CAUTIONS)
    if shown is None:
        return reading.overloaded(negative, range_known=range_known)
    if not re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", shown):
        return None
    return reading.showing("-" * negative + shown, PREFIX_POWERS[min(prefixes, default="")])


def spelt_reading(
    symbols: Iterable[str], text: str, negative: bool, *, range_known: bool = True
) -> Reading | None:
    """The same for digits that also spell words, such as `0L` and `Auto`. A word is `invalid`."""
    characters = text.replace(".", "").strip()
    if characters not in ("0L", "L") and re.fullmatch(r"[0-9][0-9 ]*", characters):
        return lcd_reading(symbols, text.strip(), negative)
    wordless = lcd_reading(symbols, None, negative, range_known=range_known)
    if wordless is None or characters in ("0L", "L"):
        return wordless
    return Reading.of("invalid").cautioned(*wordless.cautions & CAUTIONS)
