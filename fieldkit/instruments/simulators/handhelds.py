"""What the simulated handhelds of UNI-T's newer series, OWON, Zotek, Brymen and EEVblog send.

Each is written from its protocol's description, and shares no table with its decoder.
"""

import struct

from fieldkit.instruments.simulators.devices import POWERS, STROKES, Lcd, Shown, bits
from fieldkit.quantities import QUANTITIES

# Per quantity: each function's number, with the full scale and prefix of its ranges in order.
UT61_RANGES = {
    "dc-voltage": {3: "220m", 2: "2.2 ,22 ,220 ,1000 "},
    "ac-voltage": {1: "220m", 0: "2.2 ,22 ,220 ,1000 "},
    "frequency": {4: "22 ,220 ,2.2k,22k,220k,2.2M,22M,220M"},
    "percent": {5: "100 "},
    "resistance": {6: "220 ,2.2k,22k,220k,2.2M,22M,220M"},
    "continuity": {7: "220 "},
    "diode": {8: "3 "},
    "capacitance": {9: "22n,220n,2.2u,22u,220u,2.2m,22m,220m"},
    "temperature": {10: "1000 "},
    "dc-current": {12: "220u,2200u", 14: "22m,220m", 16: "6 ,20 "},
    "ac-current": {13: "220u,2200u", 15: "22m,220m", 17: "6 ,20 "},
}


def abcd_frame(payload: bytes) -> bytes:
    start = b"\xab\xcd" + bytes([len(payload) + 2]) + payload
    return start + struct.pack(">H", sum(start))


class UniTAbcdDevice(Lcd):
    """A UT61E+. With `bluetooth` it ignores polls, and streams once it has given its name."""

    bluetooth = False
    _named = _streaming = False

    def hear(self, data: bytes) -> bytes:
        said, self._pending = b"", self._pending + data
        while len(self._pending) >= 6:
            command = self._pending[3]
            if not self._pending.startswith(abcd_frame(bytes([command]))):
                self._pending = self._pending[1:]
                continue
            self._pending, self.heard = self._pending[6:], [*self.heard[-199:], f"{command:02X}"]
            self._named |= command == 0x5F
            self._streaming |= command == 0x5D and self._named and self.bluetooth
            if command == 0x5F:
                said += abcd_frame(b"\xff\x00") + abcd_frame(b"UT61E+")
            elif command == 0x5E and not self.bluetooth:
                said += self._reading()
        return said

    def unasked(self) -> bytes:
        return self._reading() if self._streaming else b""

    def _reading(self) -> bytes:
        value, quantity, _flags = self.display
        ranges = [
            (function, index, float(scale[:-1]), 10.0 ** POWERS[scale[-1]])
            for function, scales in UT61_RANGES.get(quantity, {20: "1 "}).items()
            for index, scale in enumerate(scales.split(","))
        ]
        for function, index, most, prefix in ranges:  # noqa: B007 - the last shows the overload
            if value is not None and abs(value / prefix) <= most:
                text = f"{value / prefix:.{5 - len(str(int(most)))}f}"
                break
        else:
            text = "O.L"
        rows = ("max min hold rel", "- low_battery -", "peak_max peak_min -")
        status = bytes(0x30 | bits(self.symbols(None), row) for row in rows)
        return abcd_frame(bytes([function]) + f"{index}{text:>7}\0\0".encode() + status)


OWON_FUNCTIONS = ["dc-voltage", "ac-voltage", "dc-current", "ac-current", "resistance"]
OWON_FUNCTIONS += ["capacitance", "frequency", "percent", "temperature", "°F"]
OWON_FUNCTIONS += ["diode", "continuity"]


class OwonBleDevice(Lcd):
    def unasked(self) -> bytes:
        quantity, shown = self.display.quantity, self.shown(22000) or Shown(False, 0, 7, "")
        function = OWON_FUNCTIONS.index(quantity) if quantity in OWON_FUNCTIONS else 13
        prefix = ["p", "n", "u", "m", "", "k", "M"].index(shown.prefix)
        return struct.pack(
            "<3H",
            0xF000 + function * 64 + prefix * 8 + shown.decimals,
            bits(self.symbols(None), "max min low_battery auto rel hold"),
            shown.counts + 0x8000 * shown.negative,
        )


def _digits(shown: Shown | None, width: int, last: str = "") -> list[set[str | None]]:
    """The segments of each digit, with `.` for a point before it. `last` is a letter after them."""
    text = (f"{shown.counts:0{width}}" if shown else " 0L".ljust(width)) + last
    digits: list[set[str | None]] = [{*STROKES[character]} for character in text]
    if shown:
        digits[width - shown.decimals].add(".")
    return digits


class ZotekBleDevice(Lcd):
    """An AN9002, whose frames are of type 3."""

    def unasked(self) -> bytes:
        shown = self.shown(6000)
        lit, digits = self.symbols(shown), _digits(shown, 4)
        digits[0].add("." if shown and shown.negative else None)
        lit |= {"continuity"} if "diode" in lit else set()
        lit |= {f"{shown.prefix}{QUANTITIES[self.display.quantity].unit}"} if shown else set()
        nibbles = [bits(digits[0], "a f e ."), bits(lit, "continuity auto rel low_battery")]
        highs = [bits(digit, "a f e .") for digit in digits[1:]] + [bits(lit, "diode degC - hold")]
        for high, digit in zip(highs, digits, strict=True):
            nibbles += [high, bits(digit, "b g c d")]
        rows = ("nF mF uF F ac % min max", "A dc mV V M k ohm Hz", "mA uA - auto")
        plain = bytes.fromhex("5aa503" + "".join(f"{nibble:x}" for nibble in nibbles))
        plain += bytes(bits(lit, row) for row in rows)
        key = (65, 33, 115, 85, 162, 193, 50, 113, 102, 170, 59)
        return bytes(byte ^ each for byte, each in zip(plain, key, strict=True))


class Bm25xDevice(Lcd):
    def unasked(self) -> bytes:
        degrees = self.display.quantity == "temperature"
        shown = self.shown(999 if degrees else 6000)
        lit, digits = self.symbols(shown), _digits(shown, 4 - degrees, "C" * degrees)
        digits[0].add("." if shown and shown.negative else None)
        nibbles = [2, bits(lit, "auto dc ac rel"), bits(lit, "continuity low_battery filter -")]
        for digit in digits:
            nibbles += [bits(digit, "a f e ."), bits(digit, "b g c d")]
        rows = ("hold - M k", "peak_max ohm Hz n", "max F u m", "min V A -")
        nibbles += [bits(lit, row) for row in rows]
        return bytes(place << 4 | nibble for place, nibble in enumerate(nibbles))


class Bm86xDevice(Lcd):
    def hear(self, data: bytes) -> bytes:
        *requests, self._pending = (self._pending + data).split(b"\0\0\x86\x66")
        quantity, shown = self.display.quantity, self.shown(50000)
        lit = self.symbols(shown) | {"minus" if shown and shown.negative else None}
        main = _digits(shown, 5, "C" if quantity == "temperature" else " ")
        second: list[set[str | None]] = [
            {*STROKES[letter]} for letter in ("diod" if quantity == "diode" else "    ")
        ]
        for digit, symbol in ((main[0], "rel"), (main[5], "V"), (second[0], "continuity")):
            digit.add("." if symbol in lit else None)
        frame = [0, bits(lit, "minmax min max dc hold - - auto")]
        frame += [bits(lit, "minus - - - - - temperature ac")]
        frame += [bits(digit, "b g c d a f e .") for digit in main]
        frame += [0x80 * ("low_battery" in lit)]
        frame += [bits(digit, "b g c d a f e .") for digit in second]
        frame += [bits(lit, "A n F - - - - -"), bits(lit, "% k M ohm u m - Hz")]
        return (bytes(frame) + b"\x86" * 4 + bytes(4)) * len(requests)


# Per quantity: each mode, with the last digit's power of ten in its first range and its ranges.
EEVBLOG_MODES = {
    "dc-voltage": [(3, -6, 2), (1, -4, 4)],
    "ac-voltage": [(4, -6, 2), (2, -4, 4)],
    "temperature": [(5, -1, 1)],
    "frequency": [(6, -3, 5)],
    "percent": [(8, -1, 1)],
    "resistance": [(9, -3, 7)],
    "continuity": [(10, -2, 1)],
    "diode": [(11, -4, 2)],
    "capacitance": [(12, -11, 5)],
    "ac-current": [(16, -9, 2), (18, -7, 2), (20, -5, 3)],
    "dc-current": [(17, -9, 2), (19, -7, 2), (21, -5, 3)],
}


class Eevblog121gwDevice(Lcd):
    def unasked(self) -> bytes:
        value, quantity, _flags = self.display
        lit = self.symbols(None) | {"minus" if value and value < 0 else None}
        modes = EEVBLOG_MODES.get(quantity, [(15, 0, 1)])
        ranges = [(mode, n, first + n) for mode, first, count in modes for n in range(count)]
        most = 99999 if quantity == "frequency" else 55000
        for mode, index, power in ranges:  # noqa: B007 - the last range shows the overload
            if value is not None and (counts := round(abs(value) / 10.0**power)) <= most:
                break
        else:
            counts, lit = 0, lit | {"overload"}
        frame = bytes.fromhex("f2 18 50 00 01") + struct.pack(
            ">BBH",
            counts >> 16 << 6 | mode,
            bits(lit, "overload minus degC -") << 4 | index,
            counts & 0xFFFF,
        )
        frame += bytes.fromhex("64 01 00 e6 00 00")  # the meter's own temperature, and no bar
        rows = ("filter peak_max - - auto - low_battery", "auto - rel - - - max", "hold - -")
        frame += bytes(bits(lit, row) for row in rows)
        check = 0
        for byte in frame:
            check ^= byte
        return frame + bytes([check])
