"""Metex and its relatives: 13 characters and CR in answer to a `D`."""

import re
from collections.abc import Iterator

from fieldkit.i18n import N_
from fieldkit.instruments.driver import HANDHELD, PolledFrameDriver
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.reading import PREFIX_POWERS, Reading

# Per mode: its flags, and the units that it may come with.
MODES = {
    "DC": ("", "V A"),
    "AC": ("", "V A"),
    "OH": ("", "Ohm"),
    "DI": ("diode", "V"),
    "FR": ("", "Hz"),
    "TE": ("", "C F"),
    "CA": ("", "F"),
    "HF": ("", "-"),
    "CO": ("", "-"),
    "DB": ("", "dB dBm"),
    "dB": ("", "dB dBm"),
    "WT": ("", "W"),
    "MN": ("min", ""),
    "MX": ("max", ""),
    "AG": ("minmax", ""),
    "  ": ("", ""),
}
BODY = re.compile(
    r"(?P<minus>-?)(?:(?P<number>[0-9]+\.?[0-9]*|\.[0-9]+)|\.?OL|O\.L|OL\.)"
    r"(?:(?P<prefix>[pnumkKM]?)(?P<unit>V|A|Ohm|Hz|F|W)|(?P<bare>C|dBm|dB))?"
)


def decode(frame: bytes) -> Reading | None:
    text = bytes(byte & 0x7F for byte in frame).decode()
    mode, body = text[:2], text[2:13].replace(" ", "")
    if text[13] != "\r":
        return None
    if mode == "LO" and body.lstrip("-").isalpha():
        return Reading.of("logic")
    match = BODY.fullmatch(body)
    if mode not in MODES or not match:
        return None
    flags, units = MODES[mode]
    word, prefix = match["unit"] or match["bare"] or "-", match["prefix"] or ""
    if units and word not in units.split():
        return None
    unit = {"Ohm": "ohm", "C": "degC", "-": "hFE" if mode == "HF" else None}.get(word, word)
    if word == "F" and not prefix and mode != "CA":
        unit = "degF"
    if (mode, prefix, word) == ("  ", "m", "V"):
        flags = "diode"
    reading = Reading.of(*flags.split(), unit=unit, mode={"DC": "dc", "AC": "ac"}.get(mode))
    reading = reading.cautioned("hides_hold")
    if not match["number"]:
        return reading.overloaded(bool(match["minus"]))
    return reading.showing(match["minus"] + match["number"], PREFIX_POWERS[prefix])


class Metex14(PolledFrameDriver):
    id = "metex14"
    line = LineSettings(1200, "7N2", rts=False)
    update = 0.4
    request = b"D"
    quantities = HANDHELD - {"percent"} | {"power"}
    settings = ("records",)
    hint = N_("Switch it on, check the cable, and name its model: the baud rate depends on it.")
    decode = staticmethod(decode)

    def feed(self, data: bytes) -> Iterator[Reading]:
        for reading in super().feed(data):
            if self.options.records == 1:
                yield reading
            else:  # that the main display comes first is not verified
                first = self._awaited == self.options.records - 1
                yield reading.cautioned("scale" if first else "secondary")
