"""What a simulated meter has on its probes and its dial."""

from typing import NamedTuple

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES
from fieldkit.instruments.options import Options


class Signal(NamedTuple):
    value: float | None = 0.0
    quantity: str = "dc-voltage"
    flags: frozenset[str] = frozenset()


class Device:
    """Written from the protocol's description, and sharing no table with its decoder."""

    ending = b"\n"

    def __init__(self, options: Options) -> None:
        self.options, self.signal, self.dial = options, Signal(), "dc-voltage"
        self.remote = False
        self.heard: list[str] = []
        """The latest commands."""
        self._pending = b""

    @property
    def display(self) -> Signal:
        """On another function than the signal's, it reads as with loose leads."""
        signal, dial = self.signal, self.dial
        if signal.quantity == dial:
            return signal
        return Signal(None if dial in OPEN_CIRCUIT_QUANTITIES else 0.0, dial, signal.flags)

    def unasked(self) -> bytes:
        return b""

    def hear(self, data: bytes) -> bytes:
        *lines, self._pending = (self._pending + data).split(self.ending)
        commands = [line.decode("latin-1").strip() for line in lines]
        self.heard = [*self.heard, *commands][-200:]
        return b"".join(self.answer(command).encode() for command in commands)

    def answer(self, command: str) -> str:
        return ""
