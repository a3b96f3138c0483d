"""Fluke 187, 189, 87-IV and 89-IV: the text of the display."""

import re

from fieldkit.instruments.driver import HANDHELD
from fieldkit.instruments.port import Line
from fieldkit.instruments.protocols.fluke import Fluke
from fieldkit.instruments.reading import PREFIX_POWERS, Reading

UNITS = {"Ohms": "ohm", "Farads": "F", "DegC": "degC", "DegF": "degF"}
DISPLAY = re.compile(
    r"QM,(?:(?P<number>[+-]?(?:[0-9]{1,9}\.?[0-9]{0,9}|\.[0-9]{1,9}))|(?i:outofrange)\.?)"
    r"(?:(?P<prefix>[numkKM]?)"
    r"(?:(?P<coupled>[VA])(?P<mode>DC|AC|AC\+DC)|(?P<unit>Ohms|Farads|Hz|Deg[CF]|S|s|%|dB[mV])))?"
)


def decode(text: str) -> Reading | None:
    match = DISPLAY.fullmatch(text.replace(" ", ""))
    if not match:
        # Words without a number come while the dial turns.
        return Reading.of("no_value") if re.fullmatch(r"QM,[^0-9]*", text) else None
    word = match["coupled"] or match["unit"]
    reading = Reading.of(unit=UNITS.get(word, word), mode=match["mode"] and match["mode"].lower())
    if not match["number"]:
        return reading.overloaded()
    return reading.showing(match["number"], PREFIX_POWERS[match["prefix"]]) if word else None


class Fluke18x(Fluke):
    id = "fluke-18x"
    line = Line(9600)
    quantities = HANDHELD - {"diode"}  # nothing tells its diode test from DC volts
    identity = "FLUKE (18[79]|8[79])"
    decode_data = staticmethod(decode)

    def read(self) -> list[Reading]:
        return self.ask("QM")
