"""What all drivers share, and their two kinds: for frames of bytes, and for lines of text."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from fieldkit.i18n import N_, _
from fieldkit.instruments.links.base import (
    BluetoothProfile,
    ByteLink,
    LineSettings,
    MeterFault,
    escaped,
)
from fieldkit.instruments.reading import Reading

BASICS = frozenset(
    ("dc-voltage", "ac-voltage", "dc-current", "ac-current", "resistance", "continuity")
)
HANDHELD = BASICS | {"diode", "capacitance", "frequency", "temperature", "percent"}
NUMBER = r"[+-]?(?:[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:[eE][+-]?0?[0-9]{1,2})?"
LONGEST_LINE = 4096
QUICK = 1.0
"""Seconds for a query that needs no measuring."""
ASK_AGAIN = 0.6
"""Seconds of silence after a request for a frame. A frame takes 0.23 s at 600 baud."""
HELD_BACK = 0.15
"""Seconds for which an adapter may still deliver old bytes after the system's buffer is empty."""

_Finite = Annotated[float, Field(allow_inf_nan=False, ge=-1e39, le=1e39)]


def _in_any_base(value: object) -> object:
    """A mask as manuals give it: `0x0C`, `0b1100` or `12`."""
    return int(value, 0) if isinstance(value, str) and value[:2] in ("0x", "0b") else value


class MeterOptions(BaseModel):
    """The settings in which one meter may differ from its protocol's defaults."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    baud: Annotated[int, Field(ge=50, le=4_000_000)] | None = None
    format: Literal["8N1", "8N2", "8E1", "8O1", "7E1", "7E2", "7O1", "7O2", "7N2"] | None = None
    dtr: bool | None = None
    rts: bool | None = None
    timeout: Annotated[float, Field(ge=0.05, le=120)] | None = None
    update: Annotated[float, Field(ge=0, le=10)] | None = None

    # What differs between the models of one family.
    channel: Annotated[int, Field(ge=1, le=4)] = 1
    records: Annotated[int, Field(ge=1, le=4)] = 1
    user_bits: Annotated[str, Field(pattern=r"^((degC|degF|min|max|diode|-)( |$)){0,4}$")] = ""
    ranges: Literal["ut61", "ut60bt"] | None = None

    # The register profile of a Modbus device.
    address: Annotated[int, Field(ge=1, le=247)] = 1
    function: Annotated[int, Field(ge=1, le=4)] = 3
    start: Annotated[int, Field(ge=0, le=65535, alias="register")] = 0
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    order: Literal["abcd", "cdab", "badc", "dcba"] = "abcd"
    scale: Annotated[_Finite, Field(gt=0)] = 1
    overload: _Finite | None = None
    quantity: str | None = None
    mask: Annotated[int, BeforeValidator(_in_any_base), Field(ge=1, lt=2**32)] | None = None

    field: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """The field of a unit's own report to show. For a Modbus register, what catalogs call it."""


class Driver:
    id: ClassVar[str]
    line: ClassVar[LineSettings]
    seconds: ClassVar[float]
    """How long a reading may take."""
    update: ClassVar[float] = 0.0
    """Seconds for which the meter may repeat one conversion; 0 if each reading is a new one."""
    bluetooth: ClassVar[BluetoothProfile | None] = None
    quantities: ClassVar[frozenset[str]] = HANDHELD
    settings: ClassVar[tuple[str, ...]] = ()
    """The options that it reads, besides the line's."""
    commanded: ClassVar[bool] = False
    """Whether `select` sets the meter's function."""
    polled: ClassVar[bool] = True
    hint: ClassVar[str] = N_("Check that it is on, and check its cable.")
    """What to try when it is silent."""

    def __init__(self, port: ByteLink, options: MeterOptions) -> None:
        self.port, self.options = port, options
        self.timeout = options.timeout or self.seconds

    def start(self) -> None:
        """Get ready to read, leaving the meter's function as it is."""

    def select(self, quantity: str) -> None:
        """Set the function, where the meter allows it."""

    def forget(self) -> None:
        """Drop all that is old. It is called before readings that will be judged."""

    def drain(self, seconds: float) -> None:
        """Throw away whatever comes for so long."""
        until = self.port.now() + seconds
        while self.port.now() < until:
            self.port.read()

    def read(self) -> list[Reading]:
        """The next readings, or a `MeterFault` after the time-out."""
        raise NotImplementedError

    def recover(self) -> bool:
        """Get back in step after a fault. True if the meter proved that it is there."""
        return False

    def identify(self) -> str:
        """What the meter calls itself, if it can be asked."""
        return ""

    def release(self) -> None:
        """Return the meter to local control."""

    def no_reading(self, unread: bytes) -> MeterFault:
        if unread:
            return MeterFault("garbage", self.port.name, escaped(unread))
        return MeterFault("silent", self.port.name, _(self.hint))


class FrameDriver(Driver):
    """For meters that send frames of bytes."""

    seconds = 5.0
    polled = False
    size: ClassVar[int] = 14
    hint = N_("Switch it on, press its RS232 key, and check the cable.")

    def __init__(self, port: ByteLink, options: MeterOptions) -> None:
        super().__init__(port, options)
        self._buffer = b""

    def decode(self, frame: bytes) -> Reading | None:
        """The reading in exactly one frame; None unless every fixed field fits."""
        raise NotImplementedError

    def size_of(self, start: bytes) -> int:
        """The size of a frame that starts with these bytes, of which there are at most three."""
        return self.size

    def feed(self, data: bytes) -> Iterator[Reading]:
        """Slide over the bytes until a frame fits, since a line end may also be a data byte."""
        data, position = self._buffer + data, 0
        while position + (size := self.size_of(data[position : position + 3])) <= len(data):
            frame = data[position : position + size]
            reading = self.decode(frame)
            position += size if reading else 1
            if reading:
                yield replace(reading, raw=frame)
        self._buffer = data[position:]

    def prompt(self) -> None:
        """Called again and again while a frame is awaited."""

    def forget(self) -> None:
        self.drain(HELD_BACK)
        self._buffer = b""

    def read(self) -> list[Reading]:
        deadline, unread = self.port.now() + self.timeout, b""
        while self.port.now() < deadline:
            if not (data := self.port.waiting()):
                self.prompt()
                data = self.port.read()
            if readings := list(self.feed(data)):
                return readings
            unread = (unread + data)[:64]
        self._buffer = b""
        raise self.no_reading(unread)


class PolledFrameDriver(FrameDriver):
    """For meters that send frames in answer to a request."""

    seconds = 3.0
    polled = True
    request: ClassVar[bytes]

    _awaited = 0
    _busy_at = 0.0

    def ask(self, *, again: bool) -> None:
        """Send a request. `again`: the last one was not answered."""
        self.port.write(self.request)

    def prompt(self) -> None:
        if not self._awaited or self.port.now() - self._busy_at > ASK_AGAIN:
            self.ask(again=self._awaited > 0)
            self._awaited, self._busy_at = self.options.records, self.port.now()

    def frames(self, data: bytes) -> Iterator[Reading]:
        """The readings in these bytes, before they are counted as answers."""
        return super().feed(data)

    def feed(self, data: bytes) -> Iterator[Reading]:
        for reading in self.frames(data):
            self._awaited, self._busy_at = max(self._awaited - 1, 0), self.port.now()
            yield reading


class TextDriver(Driver):
    """For meters that answer with lines of text.

    One query is outstanding at a time, and only a reply of the right kind answers it.
    """

    ending = b"\n"
    terminator: ClassVar[bytes] = b"\n"
    identity_query: ClassVar[str] = "*IDN?"
    identity: ClassVar[str]
    """A pattern that finds this family in the reply to that query."""

    def __init__(self, port: ByteLink, options: MeterOptions) -> None:
        super().__init__(port, options)
        self._buffer, self._owed = b"", False
        self._sent: set[str] = set()
        self._answered: set[str] = set()
        self._ignored: Counter[str] = Counter()
        self._garbled: set[str] = set()

    def decode(self, text: str) -> Reading | None:
        """What one line means, told from its shape alone; None if it is no line of this meter."""
        raise NotImplementedError

    def notice(self, reply: Reading) -> None:
        """Called with each line that answers nothing."""

    def feed(self, data: bytes) -> list[Reading]:
        """The replies in the lines that are now complete. A line counts only once it has ended."""
        *lines, rest = (self._buffer + data).split(self.terminator)
        self._buffer = rest if len(rest) <= LONGEST_LINE else b"\xff"
        replies = []
        for line in lines:
            text = line.decode("latin-1").strip(" \r\n")
            if not text or text in self._sent:  # some adapters hear themselves
                continue
            for part in self.parts(text):
                readable = part.isascii() and part.isprintable() and len(part) <= LONGEST_LINE
                reply = (self.decode(part) if readable else None) or Reading.of("corrupt", "ignore")
                replies.append(replace(reply, raw=line + self.terminator))
        return replies

    def parts(self, text: str) -> list[str]:
        return [text]

    def send(self, command: str) -> None:
        self._sent.add(command)
        self.port.write(command.encode() + self.ending)

    def ask(self, query: str, kind: str = "reading", seconds: float | None = None) -> list[Reading]:
        self._pass_over(self.feed(self.port.waiting()))
        # The start of a line that came unasked must not become the start of the answer.
        self._buffer = self._buffer if self._buffer.startswith(b"*") else b""
        self.send(query)
        if seconds is None:
            # One that has ignored every other query is hardly busy measuring.
            ignoring = self._ignored and not self._answered
            seconds = (
                min(self.timeout, 2.5) if ignoring and not self.options.timeout else self.timeout
            )
        return self._await(kind, self.port.now() + seconds)

    def pause(self, seconds: float) -> None:
        until = self.port.now() + seconds
        while self.port.now() < until:
            self._pass_over(self.feed(self.port.read()))

    def _await(self, kind: str, deadline: float) -> list[Reading]:
        unread = b""
        while self.port.now() < deadline:
            replies = self.feed(self.port.read())
            self._pass_over([reply for reply in replies if reply.kind != kind])
            if answers := [reply for reply in replies if reply.kind == kind]:
                return answers
            for reply in replies:
                if reply.kind == "error":
                    raise MeterFault("refused", self.port.name, escaped(reply.raw.strip()))
                if reply.kind == "no_value":
                    raise MeterFault("empty", self.port.name)
                if "corrupt" in reply.flags and not unread:
                    # It was either the answer or noise just ahead of it.
                    unread, deadline = reply.raw, min(deadline, self.port.now() + QUICK / 2)
        raise self.no_reading(unread or self._buffer)

    def _pass_over(self, replies: list[Reading]) -> None:
        for reply in replies:
            self._owed |= reply.kind == "reading"
            self.notice(reply)

    def ask_if_able(self, query: str, kind: str) -> Reading | None:
        """Send a query that some meters ignore. If this one always has, ask only now and then."""
        answers, ignored = query in self._answered, self._ignored[query]
        if not answers and ignored % 500 not in (0, 30):  # it may have been starting up
            self._ignored[query] += 1
            return None
        try:
            reply = self.ask(query, kind, None if answers else min(QUICK, self.timeout))[0]
        except MeterFault as fault:
            if fault.kind == "garbage" and query not in self._garbled:
                self._garbled.add(query)  # noise gets a second chance
                raise
            if answers or fault.kind not in ("silent", "refused", "garbage"):
                raise
            self._ignored[query] += 1
            return None
        self._answered.add(query)
        return reply

    def identify(self) -> str:
        reply = self.ask_if_able(self.identity_query, "identity")
        return reply.raw.decode("ascii").strip() if reply else ""

    def recover(self) -> bool:
        """An identity cannot be mistaken for a reading, so all that comes before it is old."""
        self._owed = False
        self.ask(self.identity_query, "identity", min(QUICK, self.timeout))
        late = self._owed
        self._ignored.clear()
        self.start()
        if late:
            raise MeterFault("late", self.port.name)
        return True
