"""Fluke's handheld meters.

Only `ID`, `QM` and `QDDA` are ever sent. Other commands reset the meter or press its keys.
"""

import re
from dataclasses import replace

from fieldkit.i18n import N_
from fieldkit.instruments.driver import HANDHELD, NUMBER, TextDriver
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.reading import PREFIX_POWERS, Reading

_ACKNOWLEDGES = {"0": "ignore", "1": "error", "2": "error", "5": "no_value"}


class _Fluke(TextDriver):
    """What the handhelds share: an acknowledge digit comes before each line of data."""

    seconds = 1.5
    update = 0.25
    ending = terminator = b"\r"
    identity_query = "ID"
    hint = N_("Switch it on, and seat the infrared cable the right way up.")

    _accepted = False

    def decode_data(self, text: str) -> Reading | None:
        raise NotImplementedError

    def decode(self, text: str) -> Reading | None:
        if text in _ACKNOWLEDGES:
            self._accepted = text == "0"
            return Reading.of(_ACKNOWLEDGES[text])
        if not self._accepted:
            return None  # joined in the middle, so its first digits may be missing
        named = re.fullmatch(r"FLUKE [^,]+,[^,]+,.*", text, re.I)
        reply = Reading.of("identity") if named else self.decode_data(text)
        self._accepted = reply is None
        return reply


_UNITS_18X = {"Ohms": "ohm", "Farads": "F", "DegC": "degC", "DegF": "degF"}
_DISPLAY_18X = re.compile(
    r"QM,(?:(?P<number>[+-]?(?:[0-9]{1,9}\.?[0-9]{0,9}|\.[0-9]{1,9}))|(?i:outofrange)\.?)"
    r"(?:(?P<prefix>[numkKM]?)"
    r"(?:(?P<coupled>[VA])(?P<mode>DC|AC|AC\+DC)|(?P<unit>Ohms|Farads|Hz|Deg[CF]|S|s|%|dB[mV])))?"
)


def _decode_18x(text: str) -> Reading | None:
    match = _DISPLAY_18X.fullmatch(text.replace(" ", ""))
    if not match:
        # Words without a number come while the dial turns.
        return Reading.of("no_value") if re.fullmatch(r"QM,[^0-9]*", text) else None
    word = match["coupled"] or match["unit"]
    reading = Reading.of(
        unit=_UNITS_18X.get(word, word), mode=match["mode"] and match["mode"].lower()
    ).cautioned("hides_hold")
    if not match["number"]:
        return reading.overloaded()
    return reading.showing(match["number"], PREFIX_POWERS[match["prefix"]]) if word else None


class Fluke18x(_Fluke):
    """Fluke 187, 189, 87-IV and 89-IV: the text of the display."""

    id = "fluke-18x"
    line = LineSettings(9600)
    quantities = HANDHELD - {"diode"}  # nothing tells its diode test from DC volts
    identity = "FLUKE (18[79]|8[79])"
    decode_data = staticmethod(_decode_18x)

    def read(self) -> list[Reading]:
        return self.ask("QM")


_COUPLINGS_28X = {"DC": "dc", "AC": "ac", "AC_PLUS_DC": "ac+dc", "": None}
_UNITS_28X: dict[str, tuple[str | None, str | None]] = {
    letter + word: (letter, mode) for letter in "VA" for word, mode in _COUPLINGS_28X.items()
}
_PLAIN = {"OHM": "ohm", "OHMS": "ohm", "SIE": "S", "Hz": "Hz", "S": "s", "F": "F", "PCT": "%"}
_PLAIN |= {"CEL": "degC", "FAR": "degF", "dBm": "dBm", "dBV": "dBV", "dB": "dB"}
_UNITS_28X |= {word: (_PLAIN.get(word), None) for word in (*_PLAIN, "CREST_FACTOR", "NONE")}
_NO_NUMBER = ("OPEN_TC", "DISCHARGE", "BLANK", "INVALID")
# By attribute, function, range state or mode word.
_FLAGS_28X = {"AUTO": "auto", "GOOD_DIODE": "diode", "DIODE_TEST": "diode"}
_FLAGS_28X |= dict.fromkeys(("OPEN_CIRCUIT", "SHORT_CIRCUIT", "GLITCH_CIRCUIT"), "continuity")
_FLAGS_28X |= {"CONTINUITY": "continuity", "MIN_MAX_AVG": "minmax", "PEAK_MIN_MAX": "minmax"}
_FLAGS_28X |= {"HOLD": "hold", "AUTO_HOLD": "hold", "REL": "rel", "REL_PERCENT": "rel"}


def _display(value: str, unit: str, state: str, words: list[str]) -> Reading | None:
    if not re.fullmatch(NUMBER, value) or unit not in _UNITS_28X:
        return None
    base, mode = ("S", None) if unit == "S" and "CONDUCTANCE" in words else _UNITS_28X[unit]
    reading = Reading.of(
        *(_FLAGS_28X[word] for word in words if word in _FLAGS_28X), unit=base, mode=mode
    )
    if any("LOZ" in word or "LOW_PASS" in word for word in words):
        reading = reading.cautioned("filter")
    if state in _NO_NUMBER:
        return reading.flagged(["invalid"])
    if state in ("OL", "OL_MINUS") or (state == "NORMAL" and abs(float(value)) >= 9e37):
        return reading.overloaded(state == "OL_MINUS", range_known="MANUAL" in words)
    return reading.showing(value) if state == "NORMAL" else None


def _decode_28x(text: str) -> Reading | None:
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
    value, unit, power, decimals, _digits, state, attribute, time = group
    reading = _display(value, unit, state, [*fields[:3], *modes, attribute])
    if reading is None or not re.fullmatch(r"-?[0-9]{1,2} -?[0-9]", f"{power} {decimals}"):
        return None
    if not {*modes} <= {*_FLAGS_28X, "RECORD", "LOW_PASS_FILTER"}:
        reading = reading.cautioned("modes")  # it may be a garbled HOLD
    stamp = time if time.strip("0.") else None
    return replace(reading, count=10.0 ** (int(power) - int(decimals)), stamp=stamp)


class Fluke28x(_Fluke):
    """Fluke 287 and 289. `QDDA` is preferred, because `QM` hides hold and relative mode."""

    id = "fluke-28x"
    line = LineSettings(115200)
    quantities = HANDHELD
    identity = "FLUKE 28[79]"
    decode_data = staticmethod(_decode_28x)

    def read(self) -> list[Reading]:
        reading = self.ask_if_able("QDDA", "reading")
        return [reading] if reading else self.ask("QM")
