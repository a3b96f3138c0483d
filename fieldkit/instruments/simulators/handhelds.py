"""Simulated handheld meters that answer questions."""

from fieldkit.instruments.simulators.device import Device
from fieldkit.instruments.simulators.scpi import WORDS
from fieldkit.quantities import QUANTITIES


class Fluke28x(Device):
    ending = b"\r"

    def answer(self, command: str) -> str:
        value, quantity, flags = self.display
        kind = QUANTITIES[quantity]
        unit = {"ohm": "OHM", "degC": "CEL", "%": "PCT"}.get(kind.unit, kind.unit)
        unit += "DC" if quantity == "diode" else (kind.coupling or "").upper()
        number, state = ("1e+38", "OL") if value is None else (f"{value:.5g}", "NORMAL")
        function = {"diode": "DIODE_TEST", "continuity": "CONTINUITY"}.get(quantity, "V_DC")
        words = {"hold": "HOLD", "rel": "REL", "max": "MIN_MAX_AVG"}
        modes = [word for flag, word in words.items() if flag in flags]
        group = f"{number},{unit},0,4,5,{state},NONE,1700000000.000"
        head = ",".join([f"{function},NONE,AUTO,{unit},5,0,OFF,0.000,{len(modes)}", *modes])
        replies = {
            "ID": "FLUKE 289,V1.00,SIM00001",
            "QM": f"{number},{unit},{state},NONE",
            "QDDA": f"{head},2,LIVE,{group},PRIMARY,{group}",
        }
        return f"0\r{replies[command]}\r" if command in replies else "1\r"


class Fluke18x(Device):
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


class KeysightU12xx(Device):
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


class Metex14(Device):
    def hear(self, data: bytes) -> bytes:
        _value, quantity, flags = self.display
        kind, shown = QUANTITIES[quantity], self.shown(4000)
        modes = {"ohm": "OH", "V": "DI", "Hz": "FR", "degC": "TE", "F": "CA", "W": "WT"}
        mode = "MX" if "max" in flags else (kind.coupling or modes.get(kind.unit, "  ")).upper()
        unit = {"ohm": "Ohm", "degC": "C"}.get(kind.unit, kind.unit)
        number, prefix = (shown.number, shown.prefix) if shown else ("O.L", "n" * (unit == "F"))
        record = f"{mode}{number:>7}{prefix.replace('k', 'K') + unit:>4}\r"
        return (record + "    0.000   V\r" * (self.options.records - 1)).encode() * data.count(b"D")
