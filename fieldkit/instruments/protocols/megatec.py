"""The status of a UPS that speaks Megatec's protocol. Only `Q1` is ever sent.

Other letters cut the load, start a test or switch the beeper. A `Q1` that loses its `1` is the last
of those, so the query goes in one write, onto a quiet line, and never in quick succession.
"""

import math
import re

from fieldkit.i18n import N_
from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.links.base import ByteLink, LineSettings
from fieldkit.instruments.report import LONGEST_REPLY, Report, ReportDriver

QUERY = b"Q1\r"
NAMES = ("input_v", "fault_v", "output_v", "load_pct", "input_hz", "battery_v", "temp_c", "bits")
_REPLY = re.compile(
    rb"\(" + rb" ".join(rb"([ -~]{%d})" % n for n in (5, 5, 5, 3, 4, 4, 4, 8)) + b"\r"
)
_NUMBER = r" *-?[0-9]+\.[0-9]+"
LEAST_BATTERY = 3.0
"""Volts. No cell gives as much, and no UPS runs on less."""


def _battery(text: str, volts: float | None) -> dict[str, float | None]:
    """Some models give the volts of one cell, as `2.25`. A low `02.2` could be either."""
    whole = volts is not None and volts >= LEAST_BATTERY
    of_a_cell = not whole and re.fullmatch(r"[0-9]\.[0-9]{2}", text)
    return {"battery_v": volts if whole else None, "cell_v": volts if of_a_cell else None}


def decode(data: bytes) -> Report | None:
    """The report in these bytes, if they hold a whole one. A field with filler has no value."""
    if not (match := _REPLY.search(data)):
        return None
    fields = dict(zip(NAMES, map(bytes.decode, match.groups()), strict=True))
    values: dict[str, float | None] = {
        name: float(text)
        if re.fullmatch(" *[0-9]+" if name == "load_pct" else _NUMBER, text)
        else None
        for name, text in fields.items()
    }
    values |= _battery(fields["battery_v"], values["battery_v"])
    values["temp_c"] = values["temp_c"] or None  # zeros may be the filler of one with no sensor
    values["bits"] = float(int(bits, 2)) if re.fullmatch("[01]+", bits := fields["bits"]) else None
    return Report(raw=match[0], fields=fields, values=values)


class MegatecQ1(ReportDriver):
    id = "megatec-q1"
    line = LineSettings(2400)
    seconds = 1.5
    update = 1.0
    usual_field = "input_v"
    hint = N_("Check that the UPS is on, and use the cable that came with it.")

    def __init__(self, port: ByteLink, options: MeterOptions) -> None:
        super().__init__(port, options)
        self._pause = self.update if options.update is None else options.update
        self._asked = -math.inf

    def reports(self) -> list[Report]:
        self.port.waiting()
        while self.port.now() < self._asked + self._pause:
            self.port.read()  # a late reply is no answer to the next query
        self.port.write(QUERY)
        self._asked, data = self.port.now(), b""
        while self.port.now() < self._asked + self.timeout:
            data = (data + self.port.read())[-LONGEST_REPLY:]
            if report := decode(data):
                return [report]
        raise self.no_reading(data)
