"""What all drivers share, and the two kinds of them: listeners and questioners."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from fieldkit.i18n import N_, _
from fieldkit.instruments.faults import MeterFault, escaped
from fieldkit.instruments.options import Options
from fieldkit.instruments.port import Line, Link
from fieldkit.instruments.reading import Reading

BASICS = frozenset(
    ("dc-voltage", "ac-voltage", "dc-current", "ac-current", "resistance", "continuity")
)
HANDHELD = BASICS | {"diode", "capacitance", "frequency", "temperature", "percent"}


class Driver:
    id: ClassVar[str]
    line: ClassVar[Line]
    seconds: ClassVar[float]
    """How long a reading may take."""
    quantities: ClassVar[frozenset[str]] = HANDHELD
    settings: ClassVar[tuple[str, ...]] = ()
    """The options that it reads, besides the line's."""
    commanded: ClassVar[bool] = False
    """Whether `select` sets the meter's function."""
    polled: ClassVar[bool] = True
    hint: ClassVar[str] = N_("Check that it is on, and check its cable.")
    """What to try when it is silent."""

    def __init__(self, port: Link, options: Options) -> None:
        self.port, self.options = port, options
        self.timeout = options.timeout or self.seconds

    def start(self) -> None:
        """Get ready to read, leaving the meter's function as it is."""

    def select(self, quantity: str) -> None:
        """Set the function, where the meter allows it."""

    def forget(self) -> None:
        """Drop what the meter has sent so far."""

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
    """For meters that send frames of a fixed size."""

    seconds = 5.0
    polled = False
    size: ClassVar[int] = 14
    hint = N_("Switch it on, press its RS232 key, and check the cable.")

    def __init__(self, port: Link, options: Options) -> None:
        super().__init__(port, options)
        self._buffer = b""

    def decode(self, frame: bytes) -> Reading | None:
        """The reading in exactly one frame; None unless every fixed field fits."""
        raise NotImplementedError

    def feed(self, data: bytes) -> Iterator[Reading]:
        """Slide over the bytes until a frame fits, since a line end may also be a data byte."""
        data, position = self._buffer + data, 0
        while position + self.size <= len(data):
            frame = data[position : position + self.size]
            reading = self.decode(frame)
            position += self.size if reading else 1
            if reading:
                yield replace(reading, raw=frame)
        self._buffer = data[position:]

    def prompt(self) -> None:
        """Called again and again while a frame is awaited."""

    def forget(self) -> None:
        # An adapter delivers what it held for a moment after the system's buffer is empty.
        quiet = self.port.now() + 0.15
        while self.port.now() < quiet:
            self.port.read()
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
