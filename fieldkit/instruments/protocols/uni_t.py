"""UNI-T's UT61+ and UT161 series and the UT60BT: `AB CD`, a length, a payload and a sum.

Only the three requests below are ever sent. Other commands press the meter's keys.
"""

import contextlib
import re
from collections.abc import Iterator

from fieldkit.i18n import N_
from fieldkit.instruments.driver import PolledFrameDriver
from fieldkit.instruments.links.base import TRANSPARENT_UART, LineSettings, MeterFault
from fieldkit.instruments.protocols.lcd import lit
from fieldkit.instruments.reading import PREFIX_POWERS, Reading

ASK_READING = bytes.fromhex("abcd035e01d9")
ASK_NAME = bytes.fromhex("abcd035f01da")
ASK_STREAM = bytes.fromhex("abcd035d01d8")
SIZE = 19
NAME_SECONDS = 0.7
NAME_AGAIN = 30
"""A meter that has not given its name is asked for it again after so many requests."""

# By number: what the meter is set to, and the prefix in each range. `-` is no prefix.
FUNCTIONS = (
    (Reading.setting("ac-voltage"), "----"),
    (Reading.setting("ac-voltage"), "mm"),
    (Reading.setting("dc-voltage"), "----"),
    (Reading.setting("dc-voltage"), "mm"),
    (Reading.setting("frequency"), "--kkkMMM"),
    (Reading.setting("percent"), "-" * 8),
    (Reading.setting("resistance"), "-kkkMMM"),
    (Reading.setting("continuity"), "--"),
    (Reading.setting("diode"), "--"),
    (Reading.setting("capacitance"), "nnuuummm"),
    (Reading.setting("temperature"), "--"),
    (Reading.of(unit="degF"), "--"),
    (Reading.setting("dc-current"), "uu"),
    (Reading.setting("ac-current"), "uu"),
    (Reading.setting("dc-current"), "mm"),
    (Reading.setting("ac-current"), "mm"),
    (Reading.setting("dc-current"), "--"),
    (Reading.setting("ac-current"), "--"),
    (Reading.of(unit="hFE"), "--"),
)
UT60BT_PREFIXES = {0: "m---", 2: "m---", 4: "---kkkMM", 6: "-kkkMM", 9: "nnnuuumm"}
UT60BT_PREFIXES |= {14: "m-", 15: "m-"}
UT60BT_DISPUTED = ((0, 0), (2, 0))
"""Functions and ranges that are millivolts in UNI-T's table, and volts in another source."""
FILTERED = (21, 24, 26, 28)
"""The functions for LoZ and the low-pass filter."""
FLAGS = {14: "max min hold rel", 15: "low_battery -", 16: "peak_max peak_min -"}
NAMES = {"ut61": r"UT(61[BDE]\+|161[BDE])", "ut60bt": "UT60BT"}
"""By the setting `ranges`."""


def _measurement(frame: bytes, ranges: str | None) -> Reading:
    function, index = frame[3], frame[4] - ord("0")
    if function >= len(FUNCTIONS):
        return Reading.of("invalid").cautioned(*["filter"] * (function in FILTERED))
    setting, prefixes = FUNCTIONS[function]
    if ranges == "ut60bt":
        prefixes = UT60BT_PREFIXES.get(function, prefixes)
    reading = setting.flagged(lit(frame, FLAGS)).flagged([] if frame[15] & 4 else ["auto"])
    text = frame[5:12].decode("latin-1").replace(" ", "")
    if text.replace(".", "") in ("OL", "-OL"):
        return reading.overloaded("-" in text, range_known=True)
    if not re.fullmatch(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)", text) or not 0 <= index < len(prefixes):
        return reading.flagged(["invalid"])
    doubtful = ranges is None or (ranges == "ut60bt" and (function, index) in UT60BT_DISPUTED)
    reading = reading.showing(text, PREFIX_POWERS[prefixes[index].strip("-")])
    return reading.cautioned("scale") if doubtful else reading


def decode(frame: bytes, ranges: str | None = None) -> Reading | None:
    """A reading, the meter's name or another reply. `ranges` is None if the model is unknown."""
    if len(frame) < 6 or frame[:3] != bytes([0xAB, 0xCD, len(frame) - 3]):
        return None
    if sum(frame[:-2]) != int.from_bytes(frame[-2:]):
        return None
    if re.fullmatch(rb"[A-Za-z][ -~]{3,}\0*", frame[3:-2]):
        return Reading.of("identity")
    return _measurement(frame, ranges) if len(frame) == SIZE else Reading.of("ignore")


class UniTAbcd(PolledFrameDriver):
    """Over USB the meter answers each request, and over Bluetooth it streams once it is told to."""

    id = "uni-t-abcd"
    line = LineSettings(9600)
    bluetooth = TRANSPARENT_UART._replace(names=("UT60BT", "UT161"))
    update = 0.4
    settings = ("ranges",)
    request = ASK_READING
    hint = N_("Switch it on, and turn its USB or Bluetooth link on.")

    _name = ""
    _requests = 0
    _last_request = b""

    def size_of(self, start: bytes) -> int:
        return min(start[2] + 3, SIZE) if start[:-1] == b"\xab\xcd" else 3

    def decode(self, frame: bytes) -> Reading | None:
        """The meter's own name goes before the registered model, but a conflict is a doubt."""
        named = self.options.ranges
        if not self._name:
            return decode(frame, named)
        own = next((key for key, name in NAMES.items() if re.match(name, self._name, re.I)), None)
        reading = decode(frame, own or named)
        return reading.cautioned("scale") if reading and named not in (None, own) else reading

    def frames(self, data: bytes) -> Iterator[Reading]:
        for reply in super().frames(data):
            if reply.kind == "identity":
                self._name = reply.raw[3:-2].decode().strip(" \0")
            elif reply.kind == "reading":
                yield reply

    def start(self) -> None:
        """Ask for the name. Readings that come before it are kept, to be decoded with it."""
        heard, self._name = self._buffer, ""
        self.port.write(ASK_NAME)
        deadline = self.port.now() + NAME_SECONDS
        with contextlib.suppress(MeterFault):  # a later read meets it again
            while not self._name and self.port.now() < deadline:
                heard += (data := self.port.read())
                list(self.frames(data))
        self._buffer = heard

    def ask(self, *, again: bool) -> None:
        self._requests += 1
        if not self._name and (again or self._requests % NAME_AGAIN == 0):
            self.port.write(ASK_NAME)
        unanswered = again and self._last_request == ASK_READING
        self._last_request = ASK_STREAM if unanswered else ASK_READING
        self.port.write(self._last_request)

    def read(self) -> list[Reading]:
        return list(self.feed(b"")) or super().read()

    def identify(self) -> str:
        return self._name
