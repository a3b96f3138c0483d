"""Fortune's meter chips, which send the state of their LCD."""

import re

from fieldkit.instruments.driver import FrameDriver
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.reading import PREFIX_POWERS, Reading, named_bits

_LCD_UNITS = frozenset(("V", "A", "ohm", "F", "Hz", "%", "hFE", "degC", "degF"))


def _lcd_reading(symbols: list[str], shown: str | None, negative: bool) -> Reading | None:
    """The reading on an LCD, or None if no meter could show it. `shown` is None for an overload."""
    units, prefixes = {*symbols} & _LCD_UNITS, {*symbols} & PREFIX_POWERS.keys()
    couplings = {*symbols} & {"dc", "ac"}
    if max(len(units), len(prefixes), len(couplings)) > 1:
        return None
    flags = {*symbols} - units - prefixes - couplings
    unit = min(units, default="V" if "diode" in flags else None)
    reading = Reading.of(*flags, unit=unit, mode=min(couplings, default=None))
    if shown is None:
        return reading.overloaded(negative, range_known=True)
    if not re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", shown):
        return None
    return reading.showing("-" * negative + shown, PREFIX_POWERS[min(prefixes, default="")])


_SEGMENTS = dict(zip(bytes.fromhex("7d055b1f273e7e157f3f6800"), "0123456789L ", strict=True))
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
    symbols = [
        name for place, names in _SYMBOLS_FS9721.items() for name in named_bits(frame[place], names)
    ]
    own = named_bits(frame[13], user_bits)
    if {"F", "ohm", "A", "V", "Hz", "%"} & {*symbols}:
        own = [name for name in own if not name.startswith("deg")]
    overload = shown.replace(".", "") == " 0L " and shown.count(".") < 2
    return _lcd_reading(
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
    symbols = [
        name for place, names in _SYMBOLS_FS9922.items() for name in named_bits(frame[place], names)
    ]
    symbols += named_bits(frame[8] >> 6 << 2 | (frame[8] & 1) << 1 | frame[9] & 1, user_bits)
    digits, point = frame[1:5].decode(), _DIGITS_BEFORE_POINT[frame[6]]
    shown = f"{digits[:point]}.{digits[point:]}" if digits.isdigit() else None
    return _lcd_reading(symbols, shown, negative=frame.startswith(b"-"))


class Fs9922(FrameDriver):
    """Fortune FS9922: four ASCII digits and four bytes of symbols."""

    id = "fs9922"
    line = LineSettings(2400, rts=False)
    settings = ("user_bits",)

    def decode(self, frame: bytes) -> Reading | None:
        return _decode_fs9922(frame, self.options.user_bits)
