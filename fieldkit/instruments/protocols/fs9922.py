"""Fortune FS9922: four ASCII digits and four bytes of symbols."""

import re

from fieldkit.instruments.driver import FrameDriver
from fieldkit.instruments.port import Line
from fieldkit.instruments.reading import Reading, lit, named_bits

FRAME = re.compile(rb"[+-]([0-9]{4}|\?0:\?) [0-4][\x00-\x3f].{4}\r\n", re.DOTALL)
# Meters send 4 for one decimal; the data sheet says 3.
DIGITS_BEFORE_POINT = dict(zip(b"01234", (4, 1, 2, 3, 3), strict=True))
SYMBOLS = {
    7: "auto dc ac rel hold -",
    8: "max min - low_battery n -",
    9: "u m k M continuity diode % -",
    10: "V A ohm hFE Hz F degC degF",
}


def decode(frame: bytes, user_bits: str = "") -> Reading | None:
    """`user_bits` names the chip's user symbols 1 to 4."""
    if not FRAME.fullmatch(frame):
        return None
    symbols = [name for place, names in SYMBOLS.items() for name in named_bits(frame[place], names)]
    symbols += named_bits(frame[8] >> 6 << 2 | (frame[8] & 1) << 1 | frame[9] & 1, user_bits)
    digits, point = frame[1:5].decode(), DIGITS_BEFORE_POINT[frame[6]]
    shown = f"{digits[:point]}.{digits[point:]}" if digits.isdigit() else None
    return lit(symbols, shown, negative=frame.startswith(b"-"))


class Fs9922(FrameDriver):
    id = "fs9922"
    line = Line(2400, rts=False)
    settings = ("user_bits",)

    def decode(self, frame: bytes) -> Reading | None:
        return decode(frame, self.options.user_bits)
