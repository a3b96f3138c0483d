"""Brymen's handhelds, which send the state of their LCD. Both families have the same glyphs."""

from fieldkit.i18n import N_
from fieldkit.instruments.driver import HANDHELD, FrameDriver, PolledFrameDriver
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.protocols.lcd import glyphs, lit, spelt_reading
from fieldkit.instruments.reading import Reading

_GLYPHS = glyphs(
    "bea0daf8e47c7ea8fefc 16 00 40 1e4e 5e6242 f22072 ee3256", "0123456789L -CFEnrdioAut"
)


def _text(digits: bytes, points: range) -> str | None:
    """What a row of digits spells. Bit 0 is a point before the digit, at the places in `points`."""
    if any(digit & 0xFE not in _GLYPHS for digit in digits):
        return None
    return "".join(
        ("." if place in points and digit & 1 else "") + _GLYPHS[digit & 0xFE]
        for place, digit in enumerate(digits)
    )


def _reading(symbols: set[str], text: str, negative: bool) -> Reading | None:
    if text.endswith(("C", "F")) and text[:-1].rstrip(" .")[-1:] in (*"0123456789L",):
        symbols, text = symbols | {f"deg{text[-1]}"}, text[:-1]
    if {"ac", "dc"} <= symbols:
        symbols = symbols - {"ac", "dc"} | {"ac+dc"}
    if "dBm" in symbols:
        symbols = symbols - {"m"}  # there it is no prefix
    return spelt_reading(symbols, text, negative)


_SYMBOLS_BM25X = {
    1: "auto dc ac rel",
    2: "continuity low_battery filter -",
    11: "hold dBm M k",
    12: "peak_max ohm Hz n",
    13: "max F u m",
    14: "min V A -",
}


def decode_bm25x(frame: bytes) -> Reading | None:
    if frame[0] != 2 or any(byte >> 4 != place for place, byte in enumerate(frame)):
        return None
    digits = bytes((frame[place + 1] & 15) << 4 | frame[place] & 15 for place in (3, 5, 7, 9))
    symbols, text = lit(frame, _SYMBOLS_BM25X), _text(digits, range(1, 4))
    if symbols & {"V", "ac", "dc"} == {"V"}:
        symbols.add("diode")
    return None if text is None else _reading(symbols, text, negative=bool(frame[3] & 1))


class Bm25x(FrameDriver):
    """Brymen BM250 series: 15 numbered bytes."""

    id = "brymen-bm25x"
    line = LineSettings(9600)
    size = 15
    quantities = HANDHELD - {"percent"}
    hint = N_("Hold its HOLD key while you switch it on, and check the cable.")
    decode = staticmethod(decode_bm25x)


# The three bits named `modes` have no meaning in the sources, and the meter has modes that no
# known bit reports: recording, crest and a low-pass filter. `rel` in byte 2 is T1 less T2.
_SYMBOLS_BM86X = {
    1: "minmax min max dc hold modes modes auto",
    2: "modes - - - rel - ac",
    3: "rel",
    8: "V",
    9: "low_battery - - - - - - -",
    10: "continuity",
    14: "A n F S - - - -",
    15: "% k M ohm u m dBm Hz",
}


def decode_bm86x(frame: bytes) -> Reading | None:
    if frame[16:20] != b"\x86" * 4 or (text := _text(frame[3:9], range(1, 5))) is None:
        return None
    symbols = lit(frame, _SYMBOLS_BM86X)
    if _text(frame[10:14], range(0)) == "diod":
        symbols.add("diode")
    reading = _reading(symbols, text, negative=bool(frame[2] & 0x80))
    return None if reading and reading.value is not None and not reading.unit else reading


class Bm86x(PolledFrameDriver):
    """Brymen BM860 series: 24 bytes in answer to a request. Only the main display is read."""

    id = "brymen-bm86x"
    line = LineSettings(9600)
    size = 24
    update = 0.2
    request = bytes.fromhex("00008666")
    hint = N_("Switch it on, and seat the infrared cable the right way up.")
    decode = staticmethod(decode_bm86x)
