"""The HP, Agilent and Keysight 34401A bench meter."""

import re

from fieldkit.i18n import N_
from fieldkit.instruments.dialogue import NUMBER, TextDriver, scpi_reply
from fieldkit.instruments.driver import BASICS
from fieldkit.instruments.port import Line
from fieldkit.instruments.reading import Reading

COMMANDS = {
    "dc-voltage": "VOLT:DC",
    "ac-voltage": "VOLT:AC",
    "dc-current": "CURR:DC",
    "ac-current": "CURR:AC",
    "resistance": "RES",
    "continuity": "CONT",
    "diode": "DIOD",
    "frequency": "FREQ",
    "period": "PER",
    "capacitance": "CAP",
}
FUNCTIONS = {word: quantity for quantity, word in COMMANDS.items()}
FUNCTIONS |= {"VOLT": "dc-voltage", "CURR": "dc-current", "FRES": "resistance"}


def decode(text: str) -> Reading | None:
    if text in ("FRON", "REAR"):
        return Reading.of("status").cautioned(*["rear"] * (text == "REAR"))
    if setting := re.fullmatch(r'("?)([A-Z:]+)(?: [-+0-9.,E]+)?\1', text):
        if setting[2] in FUNCTIONS:
            return Reading.setting(FUNCTIONS[setting[2]]).flagged(["config"])
        return Reading.of("config") if setting[1] else None
    return scpi_reply(text)


class Hp34401a(TextDriver):
    id = "scpi-34401a"
    line = Line(9600, "8N2")
    seconds = 5.0  # its slowest DC setting takes 4 s
    quantities = BASICS | {"diode", "frequency", "period"}
    commanded = True
    identity = "34401A"
    hint = N_("Choose RS-232 in its I/O menu, and use a null-modem cable with DTR and DSR.")
    decode = staticmethod(decode)

    _selected: str | None = None
    _measuring = False

    def parts(self, text: str) -> list[str]:
        return text.split(",") if re.fullmatch(f"{NUMBER}(,{NUMBER})+", text) else [text]

    def start(self) -> None:
        self.send("SYST:REM")  # in local it measures for nobody

    def select(self, quantity: str) -> None:
        self._selected = quantity
        self.send(f"CONF:{COMMANDS[quantity]}")
        self.send("CALC:STAT OFF")  # a null offset would not show in the reading

    def read(self) -> list[Reading]:
        config = self.ask_if_able("FUNC?", "config") or self.ask_if_able("CONF?", "config")
        if config is None:
            assumed = Reading.setting(self._selected) if self._selected else Reading()
            config = assumed.cautioned("modes")
        if self._selected and (terminals := self.ask_if_able("ROUT:TERM?", "status")):
            config = config.cautioned(*terminals.cautions)
        self._measuring = True
        readings = self.ask("READ?")
        self._measuring = False
        return [reading.under(config) for reading in readings]

    def _abort(self) -> None:
        if self._measuring:
            self._measuring = False
            self.send("\x03")

    def recover(self) -> bool:
        self._abort()
        return super().recover()

    def release(self) -> None:
        self._abort()
        self.send("SYST:LOC")
