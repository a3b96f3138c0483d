"""Simulated bench instruments."""

from fieldkit.instruments.simulators.device import Device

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


class Hp34401a(BenchMeter):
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


class OwonXdm(BenchMeter):
    def answer(self, command: str) -> str:
        self.obey(command)
        value, quantity, _flags = self.display
        replies = {
            "*IDN?": "OWON,XDM1041,SIM00001,V4.3.0,3\n",
            "FUNC?": f'"{WORDS.get(quantity, "VOLT").replace(":", " ")}"\n',
            "MEAS1?": "1E+9\n" if value is None else f"{value:.6E}\n",
        }
        return replies.get(command, "" if "?" in command else "OK\nOK\nOK\n")


class Scope(Device):
    def answer(self, command: str) -> str:
        if command == "*IDN?":
            return "RIGOL TECHNOLOGIES,DS1054Z,SIM00001,00.04.04\n"
        if not command.startswith(":MEAS:ITEM? "):
            return ""
        value, quantity, _flags = self.signal
        item = {"peak-to-peak": "VPP", "frequency": "FREQ", "period": "PER"}.get(quantity)
        if value is None or not command.endswith(f" {item},CHAN{self.options.channel}"):
            return "measure error!\n\n"
        return f"{value:.6e}\n"
