"""OWON XDM1041, XDM1241 and XDM2041 bench meters."""

import re

from fieldkit.instruments.dialogue import TextDriver, scpi_reply
from fieldkit.instruments.driver import BASICS
from fieldkit.instruments.port import Line
from fieldkit.instruments.protocols.scpi_34401a import COMMANDS, FUNCTIONS
from fieldkit.instruments.reading import Reading

RANGED = ("VOLT", "CURR", "RES", "CAP")
SWAPPED = {"DIOD": "CONT", "CONT": "DIOD"}


def swaps_diode_and_continuity(identity: str) -> bool:
    """Firmware below V4.3.0 of the two small models names each as the other."""
    match = re.search(r"XDM1[02]41,[^,]*, ?V([0-9]{1,3})\.([0-9]{1,3})", identity, re.I)
    return match is not None and (int(match[1]), int(match[2])) < (4, 3)


def decode(text: str, swapped: bool = False) -> Reading | None:
    if text in ("OK", "nOK", "NONe"):
        return Reading.of("no_value" if text == "NONe" else "ignore")
    word = text.strip('"').replace(" ", ":")
    if word == "TEMP":  # the reply does not say in which degrees
        return Reading.setting("temperature").flagged(["config"]).cautioned("scale")
    if quantity := FUNCTIONS.get(SWAPPED.get(word, word) if swapped else word):
        return Reading.setting(quantity).flagged(["config"])
    return scpi_reply(text, overload=1e9)


class OwonXdm(TextDriver):
    id = "scpi-owon-xdm"
    line = Line(115200)
    seconds = 4.0
    quantities = BASICS | {"diode", "capacitance", "frequency", "period", "temperature"}
    commanded = True
    identity = "XDM[12][02]41"

    _identity = ""
    _selected: str | None = None

    def decode(self, text: str) -> Reading | None:
        return decode(text, swaps_diode_and_continuity(self._identity))

    def start(self) -> None:
        self.send("SYST:REM")
        self._identity = self.identify()

    def select(self, quantity: str) -> None:
        self._selected = quantity
        if word := COMMANDS.get(quantity):
            auto = word.startswith(RANGED) and "XDM2041" not in self._identity
            self.send(f"CONF:{word} AUTO" if auto else f"CONF:{word}")
        else:
            self.send("SYST:LOC")  # the thermocouple's type has to be chosen on the panel
        # Its readings may belong to the old function for a while, and it has no `*OPC?`.
        self.pause(0.5)

    def read(self) -> list[Reading]:
        self._identity = self._identity or self.identify()
        before = self.ask_if_able("FUNC?", "config")
        number = self.ask("MEAS1?")[-1]
        if before is None:
            assumed = Reading.setting(self._selected) if self._selected else Reading()
            return [number.under(assumed.cautioned("modes"))]
        return [number.under(before)] if before == self.ask_if_able("FUNC?", "config") else []

    def release(self) -> None:
        self.send("SYST:LOC")
