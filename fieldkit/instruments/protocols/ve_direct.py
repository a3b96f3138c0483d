"""Victron's VE.Direct text blocks, which come unasked. Nothing is ever sent."""

import re
from collections.abc import Iterator
from decimal import Decimal

from fieldkit.catalog.report import VOCABULARIES
from fieldkit.i18n import N_
from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.links.base import ByteLink, LineSettings
from fieldkit.instruments.report import LONGEST_REPLY, Report, ReportDriver

LAST_LABEL = b"\r\nChecksum\t"
POWERS = {"V": -3, "VPV": -3, "I": -3, "IL": -3, "SOC": -1}
_FIELD = re.compile(r"([!-~]{1,16})\t([ -~]{0,64})")


def _value(label: str, text: str) -> float | None:
    """None for `---`, and for the time to go of a battery that is not discharging."""
    text = {"ON": "1", "OFF": "0"}.get(text.upper(), text)
    if not re.fullmatch(r"-?[0-9]{1,10}", text) or (label == "TTG" and int(text) < 0):
        return None
    return float(Decimal(text).scaleb(POWERS.get(label, 0))) + 0.0


def decode(block: bytes) -> Report | None:
    """The report in one block, from its first CR to its checksum; None unless all of it fits."""
    lines = block[: -len(LAST_LABEL) - 1].decode("latin-1").split("\r\n")[1:]
    fields = {match[1]: match[2] for match in map(_FIELD.fullmatch, lines) if match}
    if sum(block) % 256 or not fields or len(fields) != len(lines):
        return None
    known = VOCABULARIES["ve-direct"].quantities
    values = {label: _value(label, text) for label, text in fields.items() if label in known}
    error = values.get("ERR")
    codes = None if error is None else (f"ERR{error:.0f}",) * bool(error)
    return Report(raw=block, fields=fields, values=values, codes=codes)


class VeDirect(ReportDriver):
    id = "ve-direct"
    line = LineSettings(19200)
    seconds = 2.5
    polled = False
    usual_field = "V"
    hint = N_("Check that the unit is on, and check its VE.Direct cable.")

    def __init__(self, port: ByteLink, options: MeterOptions) -> None:
        super().__init__(port, options)
        self._block, self._in_hex = bytearray(), False

    def feed(self, data: bytes) -> Iterator[Report]:
        """The checksum may be any byte, even the colon that elsewhere starts a hex line."""
        for byte in data:
            if self._block.endswith(LAST_LABEL):
                block = bytes([*self._block[self._block.index(b"\r\n") :], byte])
                self._block.clear()
                yield from filter(None, [decode(block)])
            elif self._in_hex or byte == ord(":"):
                self._in_hex = byte != ord("\n")
            else:
                self._block.append(byte)
                del self._block[:-LONGEST_REPLY]

    def forget(self) -> None:
        # An adapter delivers what it held for a moment after the system's buffer is empty.
        self.drain(0.1)
        self._block, self._in_hex = bytearray(), False

    def reports(self) -> list[Report]:
        deadline, unread = self.port.now() + self.timeout, b""
        while self.port.now() < deadline:
            data = self.port.read()
            if reports := list(self.feed(data)):
                return reports
            unread = (unread + data)[:64]
        raise self.no_reading(unread)
