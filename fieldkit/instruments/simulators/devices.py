"""What each simulated meter sends.

Each is written from its protocol's description, and shares no table with its decoder.
"""

import struct
import time
from typing import NamedTuple

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES
from fieldkit.instruments.driver import MeterOptions
from fieldkit.quantities import QUANTITIES


class Signal(NamedTuple):
    value: float | None = 0.0
    quantity: str = "dc-voltage"
    flags: frozenset[str] = frozenset()


class Shown(NamedTuple):
    """A value on a display of a few digits."""

    negative: bool
    counts: int
    decimals: int
    prefix: str

    @property
    def number(self) -> str:
        return f"{'-' * self.negative}{self.counts / 10**self.decimals:.{self.decimals}f}"


PREFIXES = {"V": "m ", "A": "um ", "ohm": " kM", "Hz": " kM", "F": "num"}
POWERS = {"n": -9, "u": -6, "m": -3, " ": 0, "k": 3, "M": 6}


class Device:
    """A meter with a signal on its probes and a function on its dial."""

    ending = b"\n"

    def __init__(self, options: MeterOptions) -> None:
        self.options, self.signal, self.dial = options, Signal(), "dc-voltage"
        self.remote = False
        self.heard: list[str] = []
        """The latest commands."""
        self._pending = b""

    @property
    def display(self) -> Signal:
        """On another function than the signal's, it reads as with loose leads."""
        signal, dial = self.signal, self.dial
        if signal.quantity == dial:
            return signal
        return Signal(None if dial in OPEN_CIRCUIT_QUANTITIES else 0.0, dial, signal.flags)

    def shown(self, most: int) -> Shown | None:
        """The display on the finest range that fits; None for an overload."""
        value, quantity, _flags = self.display
        if value is None:
            return None
        for prefix in PREFIXES.get(QUANTITIES[quantity].unit, " "):
            for decimals in range(len(str(most)) - 1, 0, -1):
                counts = round(abs(value) * 10.0 ** (decimals - POWERS[prefix]))
                if counts < most:
                    return Shown(value < 0, counts, decimals, prefix.strip())
        return None

    def unasked(self) -> bytes:
        return b""

    def hear(self, data: bytes) -> bytes:
        *lines, self._pending = (self._pending + data).split(self.ending)
        commands = [line.decode("latin-1").strip() for line in lines]
        self.heard = [*self.heard, *commands][-200:]
        return b"".join(self.answer(command).encode() for command in commands)

    def answer(self, command: str) -> str:
        return ""


class Lcd(Device):
    def symbols(self, shown: Shown | None) -> set[str | None]:
        _value, quantity, flags = self.display
        kind = QUANTITIES[quantity]
        return {*flags, "auto", quantity, kind.unit, kind.coupling, shown and shown.prefix}


_DIGITS = "abcdef bc abdeg abcdg bcfg acdfg acdefg abc abcdefg abcdfg"
STROKES = dict(zip("0123456789", _DIGITS.split(), strict=True))
STROKES |= {" ": "", "L": "def", "C": "adef", "d": "bcdeg", "i": "c", "o": "cdeg"}


def bits(lit: set[str | None], names: str) -> int:
    """A number with a bit for each name, which is set if that symbol is lit."""
    return int("".join("1" if name in lit else "0" for name in names.split()), 2)


class Fs9721Device(Lcd):
    def unasked(self) -> bytes:
        shown = self.shown(4000)
        lit = self.symbols(shown)
        nibbles = [bits(lit, "ac dc auto auto")]
        for place, digit in enumerate(f"{shown.counts:04}" if shown else " 0L "):
            marked = shown and (shown.decimals == 4 - place if place else shown.negative)
            segments: set[str | None] = {*STROKES[digit], "." if marked else None}
            nibbles += [bits(segments, ". e f a"), bits(segments, "d c g b")]
        rows = ("u n k diode", "m % M continuity", "F ohm rel hold", "A V Hz low_battery")
        nibbles += [bits(lit, row) for row in (*rows, self.options.user_bits or "-")]
        return bytes(place << 4 | nibble for place, nibble in enumerate(nibbles, 1))


class Fs9922Device(Lcd):
    def unasked(self) -> bytes:
        shown = self.shown(6000)
        head = "+?0:? 2"
        if shown:
            head = f"{'-' if shown.negative else '+'}{shown.counts:04} {'0421'[shown.decimals]}"
        rows = ["auto dc ac rel hold -", "max min - low_battery n -"]
        rows += ["u m k M continuity diode % -", "V A ohm hFE Hz F degC degF"]
        # The bar graph here happens to be a line feed, as it may on a real meter.
        return head.encode() + bytes(bits(self.symbols(shown), row) for row in rows) + b"\n\r\n"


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


class Es51922Device(Lcd):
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
        status = "".join(chr(0x30 | bits(lit, row)) for row in rows)
        return f"{index}{counts:05}{function}{status}\r\n".encode()


WORDS = {
    "dc-voltage": "VOLT",
    "ac-voltage": "VOLT:AC",
    "dc-current": "CURR",
    "ac-current": "CURR:AC",
    "resistance": "RES",
    "continuity": "CONT",
    "diode": "DIOD",
    "capacitance": "CAP",
    "frequency": "FREQ",
    "period": "PER",
    "temperature": "TEMP",
    "percent": "PULS:PDUT",
}


class BenchMeter(Device):
    def obey(self, command: str) -> None:
        if command in ("SYST:REM", "SYST:LOC"):
            self.remote = command == "SYST:REM"
        for quantity, word in WORDS.items():
            if command.removesuffix(" AUTO").removesuffix(":DC") == f"CONF:{word}":
                self.dial = quantity


class Hp34401aDevice(BenchMeter):
    def answer(self, command: str) -> str:
        self.obey(command)
        value, quantity, flags = self.display
        replies = {
            "*IDN?": "HEWLETT-PACKARD,34401A,0,11-5-2",
            "FUNC?": f'"{WORDS.get(quantity, "VOLT:RAT")}"',
            "ROUT:TERM?": "REAR" if "rear" in flags else "FRON",
        }
        if self.remote:
            replies["READ?"] = f"{9.9e37 if value is None else value:+.8E}"
        return replies[command] + "\r\n" if command in replies else ""


class LanMeterDevice(Hp34401aDevice):
    """With the flag `rel`, it has a null that it refuses to turn off."""

    def answer(self, command: str) -> str:
        if command == 'FUNC "TEMP"':
            self.dial = "temperature"
        if command.endswith(":NULL:STAT?"):
            return f"{int('rel' in self.signal.flags)}\n"
        if command == "*IDN?":
            return "Siglent Technologies,SDM3055,SIM00001,1.01.01.25\n"
        return super().answer(command)


class OwonXdmDevice(BenchMeter):
    offset = 0.0
    """What REL takes away. A change of function leaves it on."""

    def answer(self, command: str) -> str:
        self.obey(command)
        if command == "CALC:STAT OFF":
            self.offset = 0.0
        value, quantity, _flags = self.display
        replies = {
            "*IDN?": "OWON,XDM1041,SIM00001,V4.3.0,3\n",
            "FUNC?": f'"{WORDS.get(quantity, "VOLT").replace(":", " ")}"\n',
            "MEAS1?": "1E+9\n" if value is None else f"{value - self.offset:.6E}\n",
        }
        return replies.get(command, "" if "?" in command else "OK\nOK\nOK\n")


class ScopeDevice(Device):
    def answer(self, command: str) -> str:
        if command == "*IDN?":
            return "RIGOL TECHNOLOGIES,DS1054Z,SIM00001,00.04.04\n"
        if command == ":TRIG:STAT?":
            return "STOP\n" if "hold" in self.signal.flags else "TD\n"
        if not command.startswith(":MEAS:ITEM? "):
            return ""
        value, quantity, _flags = self.signal
        item = {"peak-to-peak": "VPP", "frequency": "FREQ", "period": "PER"}.get(quantity)
        if value is None or not command.endswith(f" {item},CHAN{self.options.channel}"):
            return "measure error!\n\n"
        return f"{value:.6e}\n"


class Fluke28xDevice(Device):
    ending = b"\r"

    def answer(self, command: str) -> str:
        value, quantity, flags = self.display
        kind = QUANTITIES[quantity]
        unit = {"ohm": "OHM", "degC": "CEL", "%": "PCT"}.get(kind.unit, kind.unit)
        unit += "DC" if quantity == "diode" else (kind.coupling or "").upper()
        number, state = ("1e+38", "OL") if value is None else (f"{value:.5g}", "NORMAL")
        function = {"diode": "DIODE_TEST", "continuity": "CONTINUITY"}.get(quantity, "V_DC")
        words = {"hold": "HOLD", "rel": "REL", "max": "MIN_MAX_AVG", "filter": "LOW_PASS_FILTER"}
        modes = [word for flag, word in words.items() if flag in flags]
        group = f"{number},{unit},0,4,5,{state},NONE,{time.time():.3f}"
        head = ",".join([f"{function},NONE,AUTO,{unit},5,0,OFF,0.000,{len(modes)}", *modes])
        replies = {
            "ID": "FLUKE 289,V1.00,SIM00001",
            "QM": f"{number},{unit},{state},NONE",
            "QDDA": f"{head},2,LIVE,{group},PRIMARY,{group}",
        }
        return f"0\r{replies[command]}\r" if command in replies else "1\r"


class Fluke18xDevice(Device):
    ending = b"\r"

    def answer(self, command: str) -> str:
        value, quantity, _flags = self.display
        kind = QUANTITIES[quantity]
        unit = {"ohm": "Ohms", "F": "Farads", "degC": "Deg C"}.get(kind.unit, kind.unit)
        unit += f" {kind.coupling.upper()}" if kind.coupling else ""
        shown = self.shown(50000)
        text = "Out of range. " if value is None or not shown else f"{shown.number} {shown.prefix}"
        replies = {"ID": "FLUKE 189, V2.02,SIM00001", "QM": f"QM,{text}{unit}"}
        return f"0\r{replies[command]}\r" if command in replies else "1\r"


class KeysightU12xxDevice(Device):
    def answer(self, command: str) -> str:
        value, quantity, flags = self.display
        word = WORDS.get(quantity, "SQU")
        settings = {"DIOD": "DIOD", "TEMP": "TEMP:K CEL"}
        places = {0: "max", 1: "rel", 7: "hold", 18: "low_battery"}
        status = "".join("1" if places.get(place) in flags else "0" for place in range(20))
        replies = {
            "*IDN?": "Agilent Technologies,U1253B,SIM00001,V2.26",
            "CONF?": '"' + settings.get(word, f"{word} +5.00000000E+00,+1.00000000E-04") + '"',
            "FETC?": f"{9.9e37 if value is None else value:+.8E}",
            "STAT?": f'"{status}1"',
        }
        return replies.get(command, "*E") + "\r\n"


class Metex14Device(Device):
    def hear(self, data: bytes) -> bytes:
        _value, quantity, flags = self.display
        kind, shown = QUANTITIES[quantity], self.shown(4000)
        modes = {"ohm": "OH", "V": "DI", "Hz": "FR", "degC": "TE", "F": "CA", "W": "WT"}
        mode = "MX" if "max" in flags else (kind.coupling or modes.get(kind.unit, "  ")).upper()
        unit = {"ohm": "Ohm", "degC": "C"}.get(kind.unit, kind.unit)
        number, prefix = (shown.number, shown.prefix) if shown else ("O.L", "n" * (unit == "F"))
        record = f"{mode}{number:>7}{prefix.replace('k', 'K') + unit:>4}\r"
        return (record + "    0.000   V\r" * (self.options.records - 1)).encode() * data.count(b"D")


CODES = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}


def with_crc(message: bytes) -> bytes:
    crc = 0xFFFF
    for byte in message:
        crc ^= byte
        for _bit in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return message + crc.to_bytes(2, "little")


class ModbusRtuDevice(Device):
    def hear(self, data: bytes) -> bytes:
        request = self._pending = (self._pending + data)[-8:]
        if len(request) < 8 or with_crc(request[:6]) != request:
            return b""
        self._pending, profile = b"", self.options
        address, function, start, count = struct.unpack(">BBHH", request[:6])
        if address != profile.address:
            return b""
        if function != profile.function:
            return with_crc(bytes([address, function | 0x80, 1]))
        registers = self._registers()
        if registers is None:
            return with_crc(bytes([address, function | 0x80, 4]))
        if (start, 2 * count) != (profile.start, len(registers)):
            return with_crc(bytes([address, function | 0x80, 2]))
        return with_crc(bytes([address, function, len(registers)]) + registers)

    def _registers(self) -> bytes | None:
        profile, value = self.options, self.signal.value
        number = profile.overload if value is None else value / profile.scale
        if number is None:
            return None
        try:
            code = CODES[profile.type]
            data = struct.pack(f">{code}", number if code == "f" else round(number))
        except struct.error:
            return None
        return bytes(data["abcd".index(c)] for c in profile.order) if len(data) == 4 else data
