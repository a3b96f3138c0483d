"""Fluke 287 and 289. `QDDA` is preferred, because `QM` hides hold and relative mode."""

import re
from dataclasses import replace

from fieldkit.instruments.dialogue import NUMBER
from fieldkit.instruments.driver import HANDHELD
from fieldkit.instruments.port import Line
from fieldkit.instruments.protocols.fluke import Fluke
from fieldkit.instruments.reading import Reading

COUPLINGS = {"DC": "dc", "AC": "ac", "AC_PLUS_DC": "ac+dc", "": None}
UNITS: dict[str, tuple[str | None, str | None]] = {
    letter + word: (letter, mode) for letter in "VA" for word, mode in COUPLINGS.items()
}
_PLAIN = {"OHM": "ohm", "OHMS": "ohm", "SIE": "S", "Hz": "Hz", "S": "s", "F": "F", "PCT": "%"}
_PLAIN |= {"CEL": "degC", "FAR": "degF", "dBm": "dBm", "dBV": "dBV", "dB": "dB"}
UNITS |= {word: (_PLAIN.get(word), None) for word in (*_PLAIN, "CREST_FACTOR", "NONE")}
NO_NUMBER = ("OPEN_TC", "DISCHARGE", "BLANK", "INVALID")
# By attribute, function, range state or mode word.
FLAGS = {"AUTO": "auto", "GOOD_DIODE": "diode", "DIODE_TEST": "diode"}
FLAGS |= dict.fromkeys(("OPEN_CIRCUIT", "SHORT_CIRCUIT", "GLITCH_CIRCUIT"), "continuity")
FLAGS |= {"CONTINUITY": "continuity", "MIN_MAX_AVG": "minmax", "PEAK_MIN_MAX": "minmax"}
FLAGS |= {"HOLD": "hold", "AUTO_HOLD": "hold", "REL": "rel", "REL_PERCENT": "rel"}


def _display(value: str, unit: str, state: str, words: list[str]) -> Reading | None:
    if not re.fullmatch(NUMBER, value) or unit not in UNITS:
        return None
    base, mode = ("S", None) if unit == "S" and "CONDUCTANCE" in words else UNITS[unit]
    reading = Reading.of(*(FLAGS[word] for word in words if word in FLAGS), unit=base, mode=mode)
    if state in NO_NUMBER:
        return reading.flagged(["invalid"])
    if state in ("OL", "OL_MINUS") or (state == "NORMAL" and abs(float(value)) >= 9e37):
        return reading.overloaded(state == "OL_MINUS", range_known="MANUAL" in words)
    return reading.showing(value) if state == "NORMAL" else None


def decode(text: str) -> Reading | None:
    fields = [field.strip() for field in text.split(",")]
    if len(fields) == 4:
        reading = _display(fields[0], fields[1], fields[2], fields[3:])
        return reading and reading.cautioned("modes")
    if len(fields) < 19 or fields[2] not in ("AUTO", "MANUAL") or not fields[8].isdigit():
        return None
    modes, rest = fields[9 : 9 + int(fields[8])], fields[9 + int(fields[8]) :]
    if not rest or not rest[0].isdigit() or len(rest) != 1 + 9 * int(rest[0]):
        return None
    groups = {rest[start]: rest[start + 1 : start + 9] for start in range(1, len(rest), 9)}
    if not (group := groups.get("PRIMARY") or groups.get("LIVE")):
        return None
    value, unit, power, decimals, _digits, state, attribute, _time = group
    reading = _display(value, unit, state, [*fields[:3], *modes, attribute])
    if reading is None or not re.fullmatch(r"-?[0-9]{1,2} -?[0-9]", f"{power} {decimals}"):
        return None
    if not {*modes} <= {*FLAGS, "RECORD", "LOW_PASS_FILTER"}:
        reading = reading.cautioned("modes")  # it may be a garbled HOLD
    return replace(reading, count=10.0 ** (int(power) - int(decimals)))


class Fluke28x(Fluke):
    id = "fluke-28x"
    line = Line(115200)
    quantities = HANDHELD
    identity = "FLUKE 28[79]"
    decode_data = staticmethod(decode)

    def read(self) -> list[Reading]:
        reading = self.ask_if_able("QDDA", "reading")
        return [reading] if reading else self.ask("QM")
