"""Cyrustek ES51922, as in the UNI-T UT61E: a range, five digits, a function and status nibbles."""

import re

from fieldkit.instruments.driver import HANDHELD, Driver, FrameDriver
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.protocols.lcd import lit
from fieldkit.instruments.reading import Reading, named_bits

FRAME = re.compile(rb"[0-7][0-9]{5}[0-?]{6}\r\n")
FREQUENCY = 0x32
# Per function: the unit, and the power of ten of the last digit in each range.
FUNCTIONS: dict[int, tuple[str, tuple[int | None, ...]]] = {
    0x3B: ("V", (-4, -3, -2, -1, -5)),
    0x3D: ("A", (-8, -7)),
    0x3F: ("A", (-6, -5)),
    0x30: ("A", (-3,)),
    0x39: ("A", (-4, -3, -2, -1, 0)),
    0x33: ("ohm", (-2, -1, 0, 1, 2, 3, 4)),
    0x35: ("ohm", (-2,)),
    0x31: ("V", (-4,)),
    FREQUENCY: ("Hz", (-2, -1, None, 0, 1, 2, 3, 4)),
    0x36: ("F", (-12, -11, -10, -9, -8, -7, -6, -5)),
}
FUNCTION_FLAGS = {0x35: ["continuity"], 0x31: ["diode"]}
FLAGS = {
    7: "low_battery -",
    8: "max min rel minmax",
    9: "underrange peak_max peak_min -",
    10: "auto -",
    11: "hold -",
}
COUPLINGS = (None, "ac", "dc", "ac+dc")


def decode(frame: bytes) -> Reading | None:
    # A port opened as 8N1 hands over the parity bit, which the system would not have checked.
    if frame.endswith(b"\r\x8a") and any(byte.bit_count() % 2 == 0 for byte in frame):
        return None
    frame = bytes(byte & 0x7F for byte in frame)
    clamp_scaled = frame[11] & 4
    if not FRAME.fullmatch(frame) or frame[6] not in FUNCTIONS or clamp_scaled:
        return None
    unit, powers = FUNCTIONS[FREQUENCY if frame[10] & 1 else frame[6]]
    if unit == "Hz" and frame[7] & 8:
        unit, powers = "%", (-1,) * 8
    power = dict(enumerate(powers)).get(frame[0] & 7)
    if power is None:
        return None
    flags = [*lit(frame, FLAGS), *FUNCTION_FLAGS.get(frame[6], [])]
    reading = Reading.of(*flags, unit=unit, mode=COUPLINGS[frame[10] >> 2 & 3])
    reading = reading.cautioned(*named_bits(frame[11], "filter"))
    negative = bool(frame[7] & 4)
    if frame[7] & 1:
        return reading.overloaded(negative, range_known=True)
    if "underrange" in flags:
        return reading
    return reading.showing("-" * negative + frame[1:6].decode(), power)


class Es51922(FrameDriver):
    id = "es51922"
    line = LineSettings(19200, "7O1", rts=False)
    quantities = HANDHELD - {"temperature"}
    hint = Driver.hint
    decode = staticmethod(decode)
