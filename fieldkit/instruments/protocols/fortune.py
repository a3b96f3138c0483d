"""Fortune's meter chips, which send the state of their LCD."""

import re

from fieldkit.instruments.driver import FrameDriver
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.protocols.lcd import glyphs, lcd_reading, lit
from fieldkit.instruments.reading import Reading, named_bits

_SEGMENTS = glyphs("7d055b1f273e7e157f3f 68 00", "0123456789L ")
_SYMBOLS_FS9721 = {
    0: "ac dc auto -",
    9: "u n k diode",
    10: "m % M continuity",
    11: "F ohm rel hold",
    12: "A V Hz low_battery",
}


def _decode_fs9721(frame: bytes, user_bits: str = "") -> Reading | None:
    """`user_bits` names the bits of the last byte, which each model uses in its own way."""
    if any(byte >> 4 != place for place, byte in enumerate(frame, 1)):
        return None
    shown = ""
    for place in (1, 3, 5, 7):
        digit = _SEGMENTS.get((frame[place] & 7) << 4 | frame[place + 1] & 15)
        if digit is None:
            return None
        shown += ("." if place > 1 and frame[place] & 8 else "") + digit
    symbols = [*lit(frame, _SYMBOLS_FS9721)]
    own = named_bits(frame[13], user_bits)
    if {"F", "ohm", "A", "V", "Hz", "%"} & {*symbols}:
        own = [name for name in own if not name.startswith("deg")]
    overload = shown.replace(".", "") == " 0L " and shown.count(".") < 2
    return lcd_reading(
        symbols + own, None if overload else shown.lstrip(), negative=bool(frame[1] & 8)
    )


class Fs9721(FrameDriver):
    """Fortune FS9721: the segments of the LCD, in 14 numbered bytes."""

    id = "fs9721"
    line = LineSettings(2400, rts=False)
    settings = ("user_bits",)

    def decode(self, frame: bytes) -> Reading | None:
        return _decode_fs9721(frame, self.options.user_bits)


_FRAME_FS9922 = re.compile(rb"[+-]([0-9]{4}|\?0:\?) [0-4][\x00-\x3f].{4}\r\n", re.DOTALL)
# Meters send 4 for one decimal; the data sheet says 3.
_DIGITS_BEFORE_POINT = dict(zip(b"01234", (4, 1, 2, 3, 3), strict=True))
_SYMBOLS_FS9922 = {
    7: "auto dc ac rel hold -",
    8: "max min - low_battery n -",
    9: "u m k M continuity diode % -",
    10: "V A ohm hFE Hz F degC degF",
}


def _decode_fs9922(frame: bytes, user_bits: str = "") -> Reading | None:
    """`user_bits` names the chip's user symbols 1 to 4."""
    if not _FRAME_FS9922.fullmatch(frame):
        return None
    symbols = [*lit(frame, _SYMBOLS_FS9922)]
    symbols += named_bits(frame[8] >> 6 << 2 | (frame[8] & 1) << 1 | frame[9] & 1, user_bits)
    digits, point = frame[1:5].decode(), _DIGITS_BEFORE_POINT[frame[6]]
    shown = f"{digits[:point]}.{digits[point:]}" if digits.isdigit() else None
    return lcd_reading(symbols, shown, negative=frame.startswith(b"-"))


class Fs9922(FrameDriver):
    """Fortune FS9922: four ASCII digits and four bytes of symbols."""

    id = "fs9922"
    line = LineSettings(2400, rts=False)
    settings = ("user_bits",)

    def decode(self, frame: bytes) -> Reading | None:
        return _decode_fs9922(frame, self.options.user_bits)
