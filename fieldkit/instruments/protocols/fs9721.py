"""Fortune FS9721: the segments of the LCD, in 14 numbered bytes."""

from fieldkit.instruments.driver import FrameDriver
from fieldkit.instruments.port import Line
from fieldkit.instruments.reading import Reading, lit, named_bits

SEGMENTS = dict(zip(bytes.fromhex("7d055b1f273e7e157f3f6800"), "0123456789L ", strict=True))
SYMBOLS = {
    0: "ac dc auto -",
    9: "u n k diode",
    10: "m % M continuity",
    11: "F ohm rel hold",
    12: "A V Hz low_battery",
}


def decode(frame: bytes, user_bits: str = "") -> Reading | None:
    """`user_bits` names the bits of the last byte, which each model uses in its own way."""
    if any(byte >> 4 != place for place, byte in enumerate(frame, 1)):
        return None
    shown = ""
    for place in (1, 3, 5, 7):
        digit = SEGMENTS.get((frame[place] & 7) << 4 | frame[place + 1] & 15)
        if digit is None:
            return None
        shown += ("." if place > 1 and frame[place] & 8 else "") + digit
    symbols = [name for place, names in SYMBOLS.items() for name in named_bits(frame[place], names)]
    own = named_bits(frame[13], user_bits)
    if {"F", "ohm", "A", "V", "Hz", "%"} & {*symbols}:
        own = [name for name in own if not name.startswith("deg")]
    overload = shown.replace(".", "") == " 0L " and shown.count(".") < 2
    return lit(symbols + own, None if overload else shown.lstrip(), negative=bool(frame[1] & 8))


class Fs9721(FrameDriver):
    id = "fs9721"
    line = Line(2400, rts=False)
    settings = ("user_bits",)

    def decode(self, frame: bytes) -> Reading | None:
        return decode(frame, self.options.user_bits)
