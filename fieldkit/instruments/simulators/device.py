"""What a simulated meter has on its probes and its dial."""

from typing import NamedTuple

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES
from fieldkit.instruments.options import Options
from fieldkit.quantities import QUANTITIES


class Signal(NamedTuple):
    value: float | None = 0.0
    quantity: str = "dc-voltage"
    flags: frozenset[str] = frozenset()


class Shown(NamedTuple):
    """A value on a display of a few digits."""

    negative: bool
    counts: int
    decimals: int
    prefix: str

    @property
    def number(self) -> str:
        return f"{'-' * self.negative}{self.counts / 10**self.decimals:.{self.decimals}f}"


PREFIXES = {"V": "m ", "A": "um ", "ohm": " kM", "Hz": " kM", "F": "num"}
POWERS = {"n": -9, "u": -6, "m": -3, " ": 0, "k": 3, "M": 6}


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

    def shown(self, most: int) -> Shown | None:
        """The display on the finest range that fits; None for an overload."""
        value, quantity, _flags = self.display
        if value is None:
            return None
        for prefix in PREFIXES.get(QUANTITIES[quantity].unit, " "):
            for decimals in range(len(str(most)) - 1, 0, -1):
                counts = round(abs(value) * 10.0 ** (decimals - POWERS[prefix]))
                if counts < most:
                    return Shown(value < 0, counts, decimals, prefix.strip())
        return None

    def unasked(self) -> bytes:
        return b""

    def hear(self, data: bytes) -> bytes:
        *lines, self._pending = (self._pending + data).split(self.ending)
        commands = [line.decode("latin-1").strip() for line in lines]
        self.heard = [*self.heard, *commands][-200:]
        return b"".join(self.answer(command).encode() for command in commands)

    def answer(self, command: str) -> str:
        return ""
