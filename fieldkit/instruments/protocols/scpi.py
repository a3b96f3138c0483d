"""Instruments that speak SCPI: three families of bench meters, and an oscilloscope."""

import re

from fieldkit.i18n import N_
from fieldkit.instruments.driver import BASICS, NUMBER, TextDriver
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.reading import Reading


def scpi_reply(text: str, overload: float = 9e37) -> Reading | None:
    """The replies that SCPI meters have in common: a number, an identity, an error entry."""
    if re.fullmatch(NUMBER, text):
        number = float(text)
        if abs(number) == 9.91e37:
            return Reading.of("invalid")
        if abs(number) >= overload:
            return Reading().overloaded(negative=number < 0)
        return Reading().showing(text)
    if re.fullmatch(r"[+-]?(nan|inf|infinity)", text, re.I):
        return Reading.of("invalid")
    if entry := re.fullmatch(r'([+-]?[0-9]{1,5}),\s*".*"', text):
        return Reading.of("error" if int(entry[1]) else "no_error")
    if re.fullmatch(r"[A-Za-z][\w .&-]{2,},[^,]+,[^,]*,.+", text):
        return Reading.of("identity")
    return None


_COMMANDS = {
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
_FUNCTIONS = {word: quantity for quantity, word in _COMMANDS.items()}
_FUNCTIONS |= {"VOLT": "dc-voltage", "CURR": "dc-current", "FRES": "resistance"}


def _decode_34401a(text: str) -> Reading | None:
    if text in ("FRON", "REAR"):
        return Reading.of("status").cautioned(*["rear"] * (text == "REAR"))
    if setting := re.fullmatch(r'("?)([A-Z:]+)(?: [-+0-9.,E]+)?\1', text):
        if setting[2] in _FUNCTIONS:
            return Reading.setting(_FUNCTIONS[setting[2]]).flagged(["config"])
        return Reading.of("config") if setting[1] else None
    return scpi_reply(text)


class Hp34401a(TextDriver):
    """The HP, Agilent and Keysight 34401A bench meter."""

    id = "scpi-34401a"
    line = LineSettings(9600, "8N2")
    seconds = 5.0  # its slowest DC setting takes 4 s
    quantities = BASICS | {"diode", "frequency", "period"}
    commanded = True
    identity = "34401A"
    hint = N_("Choose RS-232 in its I/O menu, and use a null-modem cable with DTR and DSR.")
    decode = staticmethod(_decode_34401a)

    _selected: str | None = None
    _measuring = False

    def parts(self, text: str) -> list[str]:
        return text.split(",") if re.fullmatch(f"{NUMBER}(,{NUMBER})+", text) else [text]

    def start(self) -> None:
        self.send("SYST:REM")  # in local it measures for nobody

    def select(self, quantity: str) -> None:
        self._selected = quantity
        self.send(f"CONF:{_COMMANDS[quantity]}")
        self.send("CALC:STAT OFF")  # a null offset would not show in the reading

    def setting(self) -> Reading:
        """What the meter is set to, with the cautions that follow from it."""
        config = self.ask_if_able("FUNC?", "config") or self.ask_if_able("CONF?", "config")
        if config is None:
            assumed = Reading.setting(self._selected) if self._selected else Reading()
            config = assumed.cautioned("modes")
        if self._selected and (terminals := self.ask_if_able("ROUT:TERM?", "status")):
            config = config.cautioned(*terminals.cautions)
        return config

    def read(self) -> list[Reading]:
        config = self.setting()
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


def _decode_lan(text: str) -> Reading | None:
    if re.fullmatch(r'"?TEMP( [^"]*)?"?', text):  # the probe's type is whatever the panel has
        return Reading.setting("temperature").flagged(["config"]).cautioned("scale")
    return _decode_34401a(text)


class LanMeter(Hp34401a):
    """Siglent SDM3000 and Keysight 3446xA bench meters, over raw TCP. They follow the 34401A."""

    id = "scpi-lan"
    quantities = Hp34401a.quantities | {"capacitance", "temperature"}
    identity = "SDM30[456]5|344(6[015]|70)A"
    hint = N_("Check that it is on, and that the port is socket://ADDRESS:5025.")
    decode = staticmethod(_decode_lan)

    _null: str | None = None
    """The command for the null of the chosen function, since each function has its own."""

    def select(self, quantity: str) -> None:
        if quantity == "temperature":
            self._selected = quantity
            self.send('FUNC "TEMP"')  # `CONF` would also change the type of the probe
            self.send("UNIT:TEMP C")
        else:
            super().select(quantity)
        self._null = None
        if quantity not in ("diode", "continuity"):
            self._null = f"{_COMMANDS.get(quantity, 'TEMP')}:NULL:STAT"
            self.send(f"{self._null} OFF")

    def setting(self) -> Reading:
        config = super().setting()
        if self._null is None:
            return config
        null = self.ask_if_able(f"{self._null}?", "reading")
        if null is None or null.raw.strip() not in (b"0", b"1"):
            return config.cautioned("modes")
        return config.cautioned("maths") if null.value else config


_RANGED = ("VOLT", "CURR", "RES", "CAP")
_SWAPPED = {"DIOD": "CONT", "CONT": "DIOD"}
FUNCTION_CHANGE = 0.5


def _swaps_diode_and_continuity(identity: str) -> bool:
    """Firmware below V4.3.0 of the two small models names each as the other."""
    match = re.search(r"XDM1[02]41,[^,]*, ?V([0-9]{1,3})\.([0-9]{1,3})", identity, re.I)
    return match is not None and (int(match[1]), int(match[2])) < (4, 3)


def _decode_owon(text: str, swapped: bool = False) -> Reading | None:
    if text in ("OK", "nOK", "NONe"):
        return Reading.of("no_value" if text == "NONe" else "ignore")
    word = text.strip('"').replace(" ", ":")
    if word == "TEMP":  # the reply does not say in which degrees
        return Reading.setting("temperature").flagged(["config"]).cautioned("scale")
    if quantity := _FUNCTIONS.get(_SWAPPED.get(word, word) if swapped else word):
        return Reading.setting(quantity).flagged(["config"])
    return scpi_reply(text, overload=1e9)


class OwonXdm(TextDriver):
    """OWON XDM1041, XDM1241 and XDM2041 bench meters."""

    id = "scpi-owon-xdm"
    line = LineSettings(115200)
    seconds = 4.0
    update = 0.25
    quantities = BASICS | {"diode", "capacitance", "frequency", "period", "temperature"}
    commanded = True
    identity = "XDM[12][02]41"

    _identity = ""
    _selected: str | None = None

    def decode(self, text: str) -> Reading | None:
        return _decode_owon(text, _swaps_diode_and_continuity(self._identity))

    def start(self) -> None:
        self.send("SYST:REM")
        self._identity = self.identify()

    def select(self, quantity: str) -> None:
        self._selected = quantity
        if word := _COMMANDS.get(quantity):
            auto = word.startswith(_RANGED) and "XDM2041" not in self._identity
            self.send(f"CONF:{word} AUTO" if auto else f"CONF:{word}")
        else:
            self.send("SYST:LOC")  # the thermocouple's type has to be chosen on the panel
        # Its readings may belong to the old function for a while, and it has no `*OPC?`.
        self.pause(FUNCTION_CHANGE)

    def forget(self) -> None:
        # REL and averaging outlast `CONF`. This is not in `select`, whose bytes recordings hold.
        if self._selected:
            self.send("CALC:STAT OFF")

    def read(self) -> list[Reading]:
        self._identity = self._identity or self.identify()
        before = self.ask_if_able("FUNC?", "config")
        # No query tells of its Run/Stop key, or whether the maths really went off.
        number = self.ask("MEAS1?")[-1].cautioned("hides_hold")
        if before is None:
            assumed = Reading.setting(self._selected) if self._selected else Reading()
            return [number.under(assumed.cautioned("modes"))]
        return [number.under(before)] if before == self.ask_if_able("FUNC?", "config") else []

    def release(self) -> None:
        self.send("SYST:LOC")


_ITEMS = {"peak-to-peak": "VPP", "frequency": "FREQ", "period": "PER"}
# While it waits for a trigger, the trace on its screen may be an old one.
_TRIGGER_STATES = {"STOP": ["stopped"], "WAIT": ["hides_hold"], "TD": [], "RUN": [], "AUTO": []}


def _decode_scope(text: str) -> Reading | None:
    """A scope's huge number is no overload: the channel is off, or there is no edge."""
    if text in _TRIGGER_STATES:
        return Reading.of("status").cautioned(*_TRIGGER_STATES[text])
    reply = Reading.of("invalid") if text.lower() == "measure error!" else scpi_reply(text)
    return Reading.of("invalid") if reply and "overload" in reply.flags else reply


class RigolScope(TextDriver):
    """Rigol DS1000Z oscilloscopes, over raw TCP: the automatic measurements of one channel."""

    id = "scpi-scope"
    line = LineSettings(9600)
    seconds = 3.0
    update = 0.25
    quantities = frozenset(_ITEMS)
    settings = ("channel",)
    commanded = True
    identity = "DS1[01][0-9]{2}Z"
    hint = N_("Check that it is on, and that the port is socket://ADDRESS:5555.")
    decode = staticmethod(_decode_scope)

    _quantity = "peak-to-peak"
    _judged = False

    def select(self, quantity: str) -> None:
        self._quantity = quantity

    def forget(self) -> None:
        self._judged = True  # a plain stream asks no more than recordings hold

    def read(self) -> list[Reading]:
        number = self.ask(f":MEAS:ITEM? {_ITEMS[self._quantity]},CHAN{self.options.channel}")[-1]
        reading = number.under(Reading.setting(self._quantity))
        if self._judged:
            trigger = self.ask_if_able(":TRIG:STAT?", "status")
            reading = reading.cautioned(*trigger.cautions if trigger else ["hides_hold"])
        return [reading.cautioned("probe") if reading.unit == "V" else reading]
