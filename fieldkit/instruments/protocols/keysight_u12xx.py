"""Keysight and Agilent U12xx handhelds: a bare number, and other queries for its meaning."""

import re
from dataclasses import replace
from decimal import Decimal

from fieldkit.i18n import N_
from fieldkit.instruments.driver import NUMBER, TextDriver
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.protocols.scpi import scpi_reply
from fieldkit.instruments.reading import Reading

UNITS = {"V": "V", "MV": "V", "VOLT": "V", "DIOD": "V", "A": "A", "MA": "A", "UA": "A", "CURR": "A"}
UNITS |= {"RES": "ohm", "CONT": "ohm", "COND": "S", "CAP": "F", "FREQ": "Hz", "PULS:PWID": "s"}
UNITS |= dict.fromkeys(("PULS:PDUT", "CPER:4-20mA", "CPER:0-20mA"), "%")
COUPLINGS = {"DC": "dc", "AC": "ac", "ACDC": "ac+dc"}
FUNCTION_FLAGS = {"DIOD": ["diode"], "CONT": ["continuity"]}
# One driver elsewhere scales by these, and no capture settles it.
UNVERIFIED_POWERS = {"MV": -3, "MA": -3, "UA": -6}
# By the start of the model's name: what a `1` means at each place of the status.
STATUS = {
    "U123": {2: "hold", 3: "hold", 7: "temperature", 16: "continuity", 18: "low_battery"},
    "U124.[AB]": {7: "hold", 20: "auto"},
    "U124.C": {7: "hold", 11: "hold", 17: "low_battery"},
    "U125": {2: "dB", 4: "peak_max", 7: "hold", 18: "low_battery", 20: "auto"},
    "U127": {2: "hold", 3: "hold", 16: "continuity"},
    "U128": {2: "dB", 4: "peak_max", 7: "hold", 11: "hold", 17: "low_battery"},
}
ON = {"peak_max": "14", "dB": "MmV"}


def _status(places: str, model: str) -> Reading:
    table = next((table for start, table in STATUS.items() if re.search(start, model, re.I)), {})
    meanings = {0: "minmax", 1: "rel", **table}
    on = {name for place, name in meanings.items() if places[place] in ON.get(name, "1")}
    # In these two the function's name is no guide to the unit.
    status = Reading.of("status", *on - {"dB", "temperature"})
    return status.cautioned(*on & {"dB", "temperature"}, *[] if table else ["modes"])


def _config(text: str) -> Reading:
    word, *rest = re.split(r"[ ,]", text)
    if rest[-1:] in (["CEL"], ["FAR"]):
        return Reading.of("config", unit="degC" if rest[-1] == "CEL" else "degF")
    if word.partition(":")[0] == "TEMP":  # it does not say in which degrees
        return replace(Reading.of("config"), function="temperature").cautioned("scale")
    coupling = rest[-1] if rest else ""
    if long_style := re.fullmatch(r"(.+):(DC|AC|ACDC)|VOLT|CURR", word):
        word, coupling = long_style[1] or word, long_style[2] or "DC"
    flags = FUNCTION_FLAGS.get(word, [])
    config = Reading.of("config", *flags, unit=UNITS.get(word), mode=COUPLINGS.get(coupling))
    if " " in text and re.fullmatch(NUMBER, rest[-1]):
        config = replace(config, count=abs(float(rest[-1])))
    return config.cautioned("scale") if word in UNVERIFIED_POWERS else config


def decode(text: str, model: str = "") -> Reading | None:
    if re.fullmatch(r"\*([0-9]|10|[BILE])", text):
        return Reading.of("error" if text == "*E" else "event")
    if re.fullmatch(r"[0-9]{1,3}%", text):
        return Reading.of("battery")
    if re.fullmatch(r'"[0-9][0-9A-Za-z]{20}"', text):
        return _status(text[1:], model)
    if re.fullmatch(r'"[A-Z][^"]*"', text):
        return _config(text[1:-1])
    return scpi_reply(text)


def _word(config: Reading) -> str:
    return re.split(r'[ ,"]', config.raw.decode().strip(' "\r\n'))[0]


def combine(number: Reading, config: Reading, status: Reading | None) -> Reading:
    if config.function == "temperature":
        config = replace(config, unit="degC")
    reading = number.under(config)
    if status is None:
        reading = reading.cautioned("modes")
    else:
        flags = status.flags - {"status"}
        if _word(config).startswith("CPER"):
            flags -= {"low_battery"}  # on some models that place also marks the 4-20 mA scale
        reading = replace(reading.flagged(flags), raw=reading.raw + status.raw)
        reading = reading.cautioned(*status.cautions)
    if config.unit is None or reading.cautions & {"dB", "temperature"}:
        return replace(reading, value=None, unit=None, mode=None).flagged(["invalid"])
    if reading.value is not None and (power := UNVERIFIED_POWERS.get(_word(config))):
        value = float(Decimal(repr(reading.value)).scaleb(power))
        return replace(reading, value=value, count=reading.count * 10.0**power)
    return reading


class KeysightU12xx(TextDriver):
    id = "keysight-u12xx"
    line = LineSettings(9600)
    seconds = 2.0
    update = 0.2
    identity = "U12[3-8]"
    hint = N_("Switch it on, and seat the infrared cable the right way up.")

    _model = ""
    _stirred = _flat = _wrong_sockets = False

    def decode(self, text: str) -> Reading | None:
        return decode(text, self._model)

    def start(self) -> None:
        self._flat, self._model = False, ""

    def notice(self, reply: Reading) -> None:
        if reply.kind == "event":
            event = reply.raw.strip()[1:]
            self._stirred = True
            self._flat |= event == b"B"
            self._wrong_sockets = event == b"I" or (self._wrong_sockets and not event.isdigit())

    def read(self) -> list[Reading]:
        """The value counts only if the setting was the same before and after it."""
        self._model = self._model or "".join(self.identify().split(",")[1:2])
        self.ending = b"\r\n" if "U128" in self._model else b"\n"
        self._stirred = False
        before = self.ask_if_able("CONF?", "config")
        number = self.ask("FETC?")[-1]
        status = self.ask_if_able("STAT?", "status")
        after = self.ask_if_able("CONF?", "config")
        if before is None or after is None:
            reading = number
        elif (_word(before), before.unit, before.mode) == (_word(after), after.unit, after.mode):
            reading = combine(number, after, status)
            self._stirred |= before.raw != after.raw  # only the range has changed
        else:
            return []
        cautions = {"turning": self._stirred, "sockets": self._wrong_sockets}
        reading = reading.cautioned(*(name for name, holds in cautions.items() if holds))
        return [reading.flagged(["low_battery"] if self._flat else [])]
