"""OWON's Bluetooth handhelds: three words, for the function, the flags and the count.

A frame has no checksum and no fixed first byte, so the driver also looks at what follows it.
"""

from collections.abc import Iterator
from dataclasses import replace

from fieldkit.i18n import N_
from fieldkit.instruments.driver import FrameDriver
from fieldkit.instruments.links.base import BluetoothProfile, LineSettings, MeterFault
from fieldkit.instruments.protocols.lcd import lit
from fieldkit.instruments.reading import Reading

BDM_PROFILE = BluetoothProfile(
    service="0000fff0-0000-1000-8000-00805f9b34fb",
    notify="0000fff4-0000-1000-8000-00805f9b34fb",
    names=("BDM",),
)
"""It has nothing to write to, because FFF3 presses the meter's keys."""
SIZE = 6
# By number. The last one senses live wires.
FUNCTIONS = (
    *map(Reading.setting, ("dc-voltage", "ac-voltage", "dc-current", "ac-current", "resistance")),
    *map(Reading.setting, ("capacitance", "frequency", "percent", "temperature")),
    Reading.of(unit="degF"),
    *map(Reading.setting, ("diode", "continuity")),
    Reading.of(unit="hFE"),
    Reading.of("invalid"),
)
POWERS = {1: -9, 2: -6, 3: -3, 4: 0, 5: 3, 6: 6}
FLAGS = {
    2: "minmax overload max min low_battery auto rel hold",
    3: "filter filter - peak_max peak_min",
}
RARE_MODES = (0x01, 0x02, 0x08, 0x10, 0x18)
"""What byte 3 may be besides 0."""
UNDERRANGE, OVERLOAD = 6, 7
"""In place of the number of decimals."""
QUIET = 0.1
"""Seconds of silence which show that nothing more belongs to a frame."""


def _setting(head: bytes) -> Reading | None:
    """What these two bytes say that the meter is set to; None if they start no frame."""
    word = int.from_bytes(head, "little")
    number, prefix = word >> 6 & 15, word >> 3 & 7
    if word >> 10 != 0b111100 or number >= len(FUNCTIONS) or prefix not in POWERS:
        return None
    setting = FUNCTIONS[number]
    return None if POWERS[prefix] == 6 and setting.unit not in ("ohm", "Hz") else setting


def decode(frame: bytes) -> Reading | None:
    setting = _setting(frame[:2])
    # No display has 28,672 counts below zero, so such a last byte is the second of a frame.
    if setting is None or frame[3] not in (0, *RARE_MODES) or frame[5] >= 0xF0:
        return None
    if setting.unit is None:
        return setting
    marks = lit(frame, FLAGS)
    reading = setting.flagged(marks - {"filter"}).cautioned(*marks & {"filter"})
    decimals, negative = frame[0] & 7, bool(frame[5] & 0x80)
    if decimals == OVERLOAD or "overload" in marks:
        return reading.overloaded(negative, range_known=True)
    if decimals == UNDERRANGE:
        return reading.flagged(["underrange"])
    count = int.from_bytes(frame[4:], "little") & 0x7FFF
    return reading.showing(f"{'-' * negative}{count}", POWERS[frame[0] >> 3 & 7] - decimals)


def _spoilt(data: bytes) -> int | None:
    """How many bytes to drop if a second frame starts inside the first, or else 0.

    Either the first has lost its end, or the second has lost its start and borrows a byte. The
    second is kept only if it has the function and range of the first, for then it is right anyway.
    None if only more bytes can tell.
    """
    for start in range(1, SIZE):
        second = data[start : start + SIZE]
        if second[:2] == data[:2]:
            return start
        if _setting(second[:2]):
            if len(second) < SIZE:
                return None
            if decode(second):
                return start + 1
    return 0


class OwonBle(FrameDriver):
    id = "owon-ble"
    line = LineSettings(9600)
    bluetooth = BDM_PROFILE
    size = SIZE
    hint = N_("Switch it on, and turn its Bluetooth on.")
    decode = staticmethod(decode)

    _heard_at = 0.0
    _after_noise = False

    def feed(self, data: bytes) -> Iterator[Reading]:
        """A frame counts once the next byte has come, or the link has fallen quiet."""
        if data:
            self._heard_at = self.port.now()
        return self._frames(data, ended=self.port.now() - self._heard_at >= QUIET)

    def _frames(self, data: bytes, *, ended: bool) -> Iterator[Reading]:
        data, position = self._buffer + data, 0
        while position + SIZE + (not ended) <= len(data):
            frame = data[position : position + SIZE]
            reading = decode(frame)
            dropped = _spoilt(data[position : position + 2 * SIZE]) if reading else 1
            if dropped is None:
                break
            position += dropped or SIZE
            # What has a rare mode and comes right after noise is most likely more of the noise.
            if reading and not dropped and not (self._after_noise and frame[3]):
                yield replace(reading, raw=frame)
            self._after_noise = dropped > 0
        self._buffer = data[position:]

    def read(self) -> list[Reading]:
        try:
            return super().read()
        except MeterFault:
            if last := list(self._frames(b"", ended=True)):  # the next read meets the fault again
                return last
            raise
