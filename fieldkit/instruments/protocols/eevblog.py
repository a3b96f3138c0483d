"""EEVblog 121GW: a mode, a range and a count, in 19 bytes whose XOR is 0."""

from functools import reduce
from operator import xor

from fieldkit.i18n import N_
from fieldkit.instruments.driver import FrameDriver
from fieldkit.instruments.links.base import BluetoothProfile, LineSettings
from fieldkit.instruments.protocols.lcd import lit
from fieldkit.instruments.reading import Reading

START = 0xF2
LOW_IMPEDANCE, LAST_MODE = 0, 24
# Per mode: the quantity, and the power of ten of the last digit in each range.
MODES = {
    1: ("dc-voltage", (-4, -3, -2, -1)),
    2: ("ac-voltage", (-4, -3, -2, -1)),
    3: ("dc-voltage", (-6, -5)),
    4: ("ac-voltage", (-6, -5)),
    5: ("temperature", (-1,)),
    6: ("frequency", (-3, -2, -1, 0, 1)),
    8: ("percent", (-1,)),
    9: ("resistance", (-3, -2, -1, 0, 1, 2, 3)),
    10: ("continuity", (-2,)),
    11: ("diode", (-4, -3)),
    12: ("capacitance", (-11, -10, -9, -8, -7, -5)),
    16: ("ac-current", (-9, -8)),
    17: ("dc-current", (-9, -8)),
    18: ("ac-current", (-7, -6)),
    19: ("dc-current", (-7, -6)),
    20: ("ac-current", (-5, -4, -3)),
    21: ("dc-current", (-5, -4, -3)),
}
FLAGS = {
    15: "peak_max - - auto - low_battery",
    16: "rel - minmax minmax minmax",
    17: "hold hold - -",
}
RESERVED = {5: 0x20, 10: 0x08, 13: 0xE0, 14: 0xC0, 17: 0x80}


def _likeness(frame: bytes) -> int:
    """0 if these bytes cannot be a frame; more for a known mode, and for the Bluetooth symbol."""
    mode = frame[5] & 31
    if frame[0] != START or mode > LAST_MODE or any(frame[n] & RESERVED[n] for n in RESERVED):
        return 0
    if mode in MODES and frame[6] & 15 >= len(MODES[mode][1]):
        return 0
    return 1 + (mode in MODES) + 2 * bool(frame[16] & 0x40)


def _is_frame(frame: bytes) -> bool:
    """The XOR is not enough, since a steady meter's stream passes it from any byte on."""
    likeness = _likeness(frame)
    if not likeness or reduce(xor, frame):
        return False
    # A frame that was cut short holds the start of the next, with the same serial number.
    if any(frame[1:5]) and any(frame.startswith(frame[n : n + 5]) for n in range(1, 17)):
        return False
    return all(_likeness(frame[n:] + frame[:n]) < likeness for n in range(1, len(frame)))


def _setting(frame: bytes, quantity: str) -> Reading:
    setting = Reading.setting(quantity)
    if quantity == "temperature" and frame[6] & 0x30 != 0x20:
        return Reading.of(unit="degF") if frame[6] & 0x30 == 0x10 else setting.cautioned("scale")
    if setting.mode and frame[15] & 0x18 == 0x18:
        return Reading.of(unit=setting.unit, mode="ac+dc")
    return setting


def decode(frame: bytes) -> Reading | None:
    if not _is_frame(frame):
        return None
    mode = frame[5] & 31
    if mode not in MODES:
        return Reading.of("invalid").cautioned(*["filter"] * (mode == LOW_IMPEDANCE))
    quantity, powers = MODES[mode]
    reading = _setting(frame, quantity).flagged(lit(frame, FLAGS))
    reading = reading.cautioned(*["filter"] * bool(frame[15] & 0x40))
    negative = bool(frame[6] & 0x40)
    if frame[6] & 0x80:
        return reading.overloaded(negative, range_known=True)
    count = frame[5] >> 6 << 16 | frame[7] << 8 | frame[8]
    return reading.showing(f"{'-' * negative}{count}", powers[frame[6] & 15])


class Eevblog121gw(FrameDriver):
    id = "eevblog-121gw"
    line = LineSettings(9600)
    bluetooth = BluetoothProfile(
        service="0bd51666-e7cb-469b-8e4d-2742f1ba77cc",
        notify="e7add780-b042-4876-aae1-112855353cc1",
        names=("121GW",),
    )
    size = 19
    hint = N_("Switch it on, and hold its 1ms PEAK key to turn Bluetooth on.")
    decode = staticmethod(decode)
