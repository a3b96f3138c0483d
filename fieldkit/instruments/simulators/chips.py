"""Simulated meter chips, which send their display unasked."""

from fieldkit.instruments.simulators.device import Device, Shown
from fieldkit.quantities import QUANTITIES


class Lcd(Device):
    def symbols(self, shown: Shown | None) -> set[str | None]:
        _value, quantity, flags = self.display
        kind = QUANTITIES[quantity]
        return {*flags, "auto", quantity, kind.unit, kind.coupling, shown and shown.prefix}


def _bits(lit: set[str | None], names: str) -> int:
    return int("".join("1" if name in lit else "0" for name in names.split()), 2)


class Fs9721(Lcd):
    def unasked(self) -> bytes:
        strokes = "abcdef bc abdeg abcdg bcfg acdfg acdefg abc abcdefg abcdfg def"
        glyphs = dict(zip("0123456789L", strokes.split(), strict=True))
        shown = self.shown(4000)
        lit = self.symbols(shown)
        nibbles = [_bits(lit, "ac dc auto auto")]
        for place, digit in enumerate(f"{shown.counts:04}" if shown else " 0L "):
            marked = shown and (shown.decimals == 4 - place if place else shown.negative)
            segments: set[str | None] = {*glyphs.get(digit, ""), "." if marked else None}
            nibbles += [_bits(segments, ". e f a"), _bits(segments, "d c g b")]
        rows = ("u n k diode", "m % M continuity", "F ohm rel hold", "A V Hz low_battery")
        nibbles += [_bits(lit, row) for row in (*rows, self.options.user_bits or "-")]
        return bytes(place << 4 | nibble for place, nibble in enumerate(nibbles, 1))


class Fs9922(Lcd):
    def unasked(self) -> bytes:
        shown = self.shown(6000)
        head = "+?0:? 2"
        if shown:
            head = f"{'-' if shown.negative else '+'}{shown.counts:04} {'0421'[shown.decimals]}"
        rows = ["auto dc ac rel hold -", "max min - low_battery n -"]
        rows += ["u m k M continuity diode % -", "V A ohm hFE Hz F degC degF"]
        # The bar graph here happens to be a line feed, as it may on a real meter.
        return head.encode() + bytes(_bits(self.symbols(shown), row) for row in rows) + b"\n\r\n"


# Per unit, or quantity where that differs: function, range, and the last digit's power of ten.
ES51922_RANGES = {
    "V": [(";", 4, -5), *((";", n, n - 4) for n in range(4))],
    "A": [("=", 0, -8), ("=", 1, -7), ("?", 0, -6), ("?", 1, -5), ("0", 0, -3)],
    "ohm": [("3", n, n - 2) for n in range(7)],
    "F": [("6", n, n - 12) for n in range(8)],
    "Hz": [("2", 0, -2), ("2", 1, -1), *(("2", n, n - 3) for n in range(3, 8))],
    "%": [("2", 0, -1)],
    "continuity": [("5", 0, -2)],
    "diode": [("1", 0, -4)],
}


class Es51922(Lcd):
    def unasked(self) -> bytes:
        value, quantity, _flags = self.display
        ranges = ES51922_RANGES.get(quantity) or ES51922_RANGES.get(QUANTITIES[quantity].unit, [])
        if not ranges:
            return b""
        lit = self.symbols(None) | {"minus" if value and value < 0 else None}
        for function, index, power in ranges:  # noqa: B007 - the last range shows the overload
            if value is not None and (counts := round(abs(value) / 10.0**power)) <= 22000:
                break
        else:
            counts, lit = 22580, lit | {"overload"}
        rows = ("% minus low_battery overload", "max min rel -", "-", "dc ac auto -", "hold -")
        status = "".join(chr(0x30 | _bits(lit, row)) for row in rows)
        return f"{index}{counts:05}{function}{status}\r\n".encode()
