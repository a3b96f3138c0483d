"""What simulated equipment says about itself.

Each is written from its protocol's description, and shares no table with its decoder.
"""

import struct

from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.simulators.devices import Device, with_crc


class VeDirectDevice(Device):
    """A solar charger. With a second entry in `blocks`, it alternates as a battery monitor does."""

    def __init__(self, options: MeterOptions) -> None:
        super().__init__(options)
        identity = {"PID": "0xA053", "FW": "159", "SER#": "SIM00001"}
        state = {"V": "12800", "I": "3100", "VPV": "18400", "PPV": "41", "CS": "3", "ERR": "0"}
        self.blocks = [identity | state | {"LOAD": "ON", "IL": "400"}]
        self._sent = 0

    def unasked(self) -> bytes:
        fields, self._sent = self.blocks[self._sent % len(self.blocks)], self._sent + 1
        lines = [f"\r\n{label}\t{text}" for label, text in fields.items()]
        block = "".join([*lines, "\r\nChecksum\t"]).encode()
        hex_line = b":A0102000543\n" * (self._sent % 3 == 0)
        return block + bytes([-sum(block) % 256]) + hex_line


class MegatecDevice(Device):
    """A UPS. It obeys the commands that must never be sent, so that a test can see them."""

    ending = b"\r"

    def __init__(self, options: MeterOptions) -> None:
        super().__init__(options)
        self.status = "229.5 140.0 230.1 034 50.0 13.6 27.0"
        self.bits = "0000100"
        """All but the last, which is the beeper's."""
        self.beeper = self.load_on = True

    def answer(self, command: str) -> str:
        if command == "Q1":
            return f"({self.status} {self.bits}{self.beeper:d}\r"
        self.beeper ^= command == "Q"
        self.load_on &= not command.startswith("S")
        return "" if command[:1] in "QSTC" else f"{command}\r"


class Elm327Device(Device):
    """An adapter as it is after power-on, with echo and blanks, on a vehicle with two units."""

    ending = b"\r"

    def __init__(self, options: MeterOptions) -> None:
        super().__init__(options)
        self.stored: list[str] = []
        self.pending: list[str] = []
        """The codes of the engine's control unit. The other has none."""
        self.can, self.headers, self.ignition = True, False, True
        self._searched = False

    def answer(self, command: str) -> str:
        lines = ["?"]
        if command == "04":
            self.stored, self.pending, lines = [], [], ["44"]
        elif command in ("03", "07"):
            mode, codes = 0x40 + int(command), self.stored if command == "03" else self.pending
            reply = self._on_can if self.can else self._on_older_bus
            lines = [*reply(0, mode, _packed(codes)), *reply(1, mode, b"")]
            lines = lines if self.ignition else ["UNABLE TO CONNECT"]
            lines, self._searched = ["SEARCHING..."] * (not self._searched) + lines, self.ignition
        return "\r".join([command, *lines, "", ">"])

    def _on_can(self, unit: int, mode: int, codes: bytes) -> list[str]:
        data, header = bytes([mode, len(codes) // 2]) + codes, f"{0x7E8 + unit:X} "
        if len(data) <= 7:
            return [f"{header}{len(data):02X} " * self.headers + _hex(data)]
        parts = [data[:6], *(data[at : at + 7].ljust(7, b"U") for at in range(6, len(data), 7))]
        if not self.headers:
            return [f"{len(data):03X}", *(f"{n % 16:X}: {_hex(p)}" for n, p in enumerate(parts))]
        marks = [(0x1000 + len(data)).to_bytes(2)]
        marks += [bytes([0x20 + number % 16]) for number in range(1, len(parts))]
        return [header + _hex(mark + part) for mark, part in zip(marks, parts, strict=True)]

    def _on_older_bus(self, unit: int, mode: int, codes: bytes) -> list[str]:
        """Three codes to a line, filled up with zeros, and no count."""
        starts = range(0, max(len(codes), 1), 6)
        frames = [bytes([mode]) + codes[at : at + 6].ljust(6, b"\0") for at in starts]
        if self.headers:
            frames = [bytes([0x48, 0x6B, 0x10 + unit]) + frame for frame in frames]
            frames = [frame + bytes([sum(frame) % 256]) for frame in frames]
        return [*map(_hex, frames)]


def _packed(codes: list[str]) -> bytes:
    first = {"P": 0x0000, "C": 0x4000, "B": 0x8000, "U": 0xC000}
    return b"".join((first[code[0]] + int(code[1:], 16)).to_bytes(2) for code in codes)


def _hex(data: bytes) -> str:
    return data.hex(" ").upper() + " "


class ModbusController(Device):
    """A controller with coils, inputs and registers. It refuses every function but the reads."""

    def __init__(self, options: MeterOptions) -> None:
        super().__init__(options)
        self.tables: dict[int, dict[int, int]] = {1: {}, 2: {}, 3: {}, 4: {}}
        """By the function that reads it, the content of each address."""
        self.tables[options.function] = {options.start: 0, options.start + 1: 0}

    def hear(self, data: bytes) -> bytes:
        request = self._pending = (self._pending + data)[-8:]
        if len(request) < 8 or with_crc(request[:6]) != request:
            return b""
        self._pending, self.heard = b"", [*self.heard, request.hex()][-200:]
        address, function, start, count = struct.unpack(">BBHH", request[:6])
        if address != self.options.address:
            return b""
        table, places = self.tables.get(function), range(start, start + count)
        if table is None or not all(place in table for place in places):
            return with_crc(bytes([address, function | 0x80, 1 if table is None else 2]))
        if function <= 2:
            bits = sum(table[place] << at for at, place in enumerate(places))
            content = bits.to_bytes((count + 7) // 8, "little")
        else:
            content = b"".join(table[place].to_bytes(2) for place in places)
        return with_crc(bytes([address, function, len(content)]) + content)


EQUIPMENT: dict[str, type[Device]] = {
    "ve-direct": VeDirectDevice,
    "megatec-q1": MegatecDevice,
    "elm327": Elm327Device,
    "modbus-rtu": ModbusController,
}
