"""OBD-II trouble codes through an ELM327 adapter. Only `03` and `07` are ever sent.

`04` would erase the codes, and a bare CR would repeat another program's last command. The adapter's
settings are left as they are, so replies are understood with or without echo, blanks and headers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fieldkit.i18n import N_, _
from fieldkit.instruments.links.base import PASSING, LineSettings, MeterFault, escaped
from fieldkit.instruments.report import LONGEST_REPLY, Report, ReportDriver

QUERIES = (b"03\r", b"07\r")
LISTS = {0x43: "stored", 0x47: "pending"}
SEARCH_SECONDS = 12.0
"""For an adapter that says that it is trying the buses in turn."""
_REFUSAL, _UNSUPPORTED, _WAIT = 0x7F, (b"\x11", b"\x12"), b"\x78"
_CHATTER = re.compile(r"0[37]|SEARCHING\.*|BUSINIT:?\.*OK|")
_BYTES = "((?:[0-9A-F]{2})+)"
_CAN_HEADER = re.compile(f"(7[0-9A-F]{{2}}|18DA[0-9A-F]{{4}}){_BYTES}")
_OLD_HEADER = re.compile(f"(?:4[18]6B|8[0-9A-F]F1)[0-9A-F]{{2}}{_BYTES}[0-9A-F]{{2}}")


class Unanswered(Exception):
    """A reply that says nothing of the codes. Its argument is the kind of `MeterFault`."""


class NoCodes(MeterFault):
    """The adapter answered, but not with a list of codes."""

    def __init__(self, kind: str, port: str, said: str) -> None:
        super().__init__(kind, port, said)
        message = _(
            "The adapter on {port} got no list of codes from the vehicle: {said}. Switch the "
            "ignition on, and check the plug.",
            port=port,
            said=said,
        )
        self.args = (message,)


@dataclass
class _Long:
    """A reply of several frames, as far as it has come."""

    length: int
    data: bytes = b""
    frames: int = 0


class _Assembly:
    """Joins the frames of each control unit's long reply."""

    def __init__(self) -> None:
        self.open: dict[str, _Long] = {}

    def begin(self, sender: str, length: int) -> None:
        if sender in self.open:  # without headers, two such replies at once cannot be told apart
            raise Unanswered("garbage")
        self.open[sender] = _Long(length)

    def add(self, sender: str, number: int, data: bytes) -> Iterator[bytes]:
        """Yields the reply without its padding, if this frame completes it."""
        reply = self.open.get(sender)
        if reply is None or number != reply.frames % 16:
            raise Unanswered("garbage")
        reply.data, reply.frames = reply.data + data, reply.frames + 1
        if len(reply.data) >= reply.length:
            yield self.open.pop(sender).data[: reply.length]

    def frame(self, sender: str, frame: bytes) -> Iterator[bytes]:
        """The same for a CAN frame whose first byte says which part of a reply it is."""
        kind, number = divmod(frame[0], 16)
        if kind == 0 and 0 < number < len(frame):
            yield frame[1 : 1 + number]
        elif kind == 1:
            self.begin(sender, int.from_bytes(frame[:2]) & 0xFFF)
            yield from self.add(sender, 0, frame[2:])
        elif kind == 2:
            yield from self.add(sender, number, frame[1:])
        else:
            raise Unanswered("garbage")


def _messages(lines: list[str]) -> Iterator[tuple[bytes, bool]]:
    """Each control unit's reply, and whether it counts its codes, as those on CAN do."""
    assembly = _Assembly()
    for line in lines:
        if re.fullmatch("[0-9A-F]{3}", line):
            assembly.begin("", int(line, 16))
        elif match := re.fullmatch(f"([0-9A-F]):{_BYTES}", line):
            whole = assembly.add("", int(match[1], 16), bytes.fromhex(match[2]))
            yield from ((data, True) for data in whole)
        elif match := _CAN_HEADER.fullmatch(line):
            yield from ((data, True) for data in assembly.frame(match[1], bytes.fromhex(match[2])))
        elif match := _OLD_HEADER.fullmatch(line):
            yield bytes.fromhex(match[1]), False
        elif re.fullmatch(_BYTES, line):
            # A code has two bytes, so only a count can make the length even.
            yield bytes.fromhex(line), len(line) % 4 == 0
        else:
            is_words = line.isascii() and line.isprintable() and re.search("[G-Z?]", line)
            raise Unanswered("refused" if is_words else "garbage")
    if assembly.open:
        raise Unanswered("garbage")


def _codes(message: bytes, counted: bool) -> list[str]:
    data = message[1 + counted :]
    sound = len(message) > 1 and len(data) == (2 * message[1] if counted else 6)
    if not sound:
        raise Unanswered("garbage")
    words = (int.from_bytes(data[at : at + 2]) for at in range(0, len(data), 2))
    return [f"{'PCBU'[word >> 14]}{word & 0x3FFF:04X}" for word in words if word]


def decode(reply: bytes) -> dict[str, list[str]]:
    """The codes in a reply, under `stored` or `pending`. Any doubt raises `Unanswered`."""
    text = reply.decode("latin-1").rpartition(">")[0].replace(" ", "").replace("\0", "").upper()
    lines = [line for line in re.split("[\r\n]", text) if not _CHATTER.fullmatch(line)]
    if lines == ["NODATA"]:
        raise Unanswered("empty")
    lists: dict[str, list[str]] = {}
    awaited = False
    for message, counted in _messages(lines):
        kind = LISTS.get(message[0]) if message else None
        if kind:
            lists[kind], awaited = [*lists.get(kind, ()), *_codes(message, counted)], False
        elif len(message) != 3 or message[0] != _REFUSAL:
            raise Unanswered("garbage")
        elif message[2:] == _WAIT:
            awaited = True
        elif message[2:] not in _UNSUPPORTED:
            raise Unanswered("refused")
    if awaited or not lists:
        raise Unanswered("refused" if awaited else "empty")
    return {kind: [*dict.fromkeys(codes)] for kind, codes in lists.items()}


@dataclass(frozen=True)
class CodesReport(Report):
    pending: tuple[str, ...] = ()

    def as_data(self) -> dict[str, Any]:
        return super().as_data() | {"pending": [*self.pending], "partial": self.partial}


class Elm327(ReportDriver):
    id = "elm327"
    line = LineSettings(38400)
    seconds = 1.5
    usual_field = "codes"
    hint = N_("Switch the ignition on, and check the adapter and its baud rate.")

    def _ask(self, query: bytes) -> bytes:
        self.port.waiting()
        self.port.write(query)
        asked, seconds, reply = self.port.now(), self.timeout, b""
        while b">" not in reply:
            if self.port.now() > asked + seconds or len(reply) > LONGEST_REPLY:
                raise self.no_reading(reply.removeprefix(query))
            reply += self.port.read()
            if re.search(b"SEARCHING|BUS INIT", reply) and not self.options.timeout:
                seconds = SEARCH_SECONDS
        return reply

    def _lists(self, reply: bytes) -> dict[str, list[str]]:
        try:
            return decode(reply)
        except Unanswered as error:
            last_line = re.split(b"[\r\n]", reply.strip(b"\r\n >"))[-1]
            fault = MeterFault if error.args[0] == "garbage" else NoCodes
            raise fault(error.args[0], self.port.name, escaped(last_line, 30)) from None

    def reports(self) -> list[Report]:
        """A code counts wherever it is found. That there is none needs a sound answer."""
        lists: dict[str, list[str]] = {}
        raw, faults = b"", []
        for query in QUERIES:
            try:
                raw += (reply := self._ask(query))
                lists |= self._lists(reply)
            except MeterFault as fault:
                # After a search that found no bus, a second one would only double the wait.
                if fault.kind not in PASSING or b"UNABLE" in raw:
                    raise
                faults.append(fault)
        stored, pending = lists.get("stored", []), lists.get("pending", [])
        codes = tuple(dict.fromkeys([*stored, *pending]))
        errors = [fault for fault in faults if fault.kind in ("refused", "garbage")]
        if not codes and (errors or "stored" not in lists):
            raise (errors or faults or [self.no_reading(raw)])[0]
        # Many older vehicles have no pending codes to ask for.
        partial = "stored" not in lists or any(fault.kind != "empty" for fault in faults)
        counts = {"codes": codes, **lists}
        values = {name: float(len(some)) for name, some in counts.items()}
        old = tuple(code for code in stored if code not in pending)
        listed: dict[str, Any] = {"codes": codes, "stored": old, "pending": tuple(pending)}
        return [CodesReport(raw=raw, values=values, partial=partial, **listed)]
