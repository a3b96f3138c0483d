"""The chips in USB HID cables, and how each packs a stream of bytes into reports."""

from typing import ClassVar

from fieldkit.instruments.links.base import LineSettings


class Chip:
    """Reports to a chip begin with their report number, as hidapi wants them."""

    title: ClassVar[str]
    bauds: ClassVar[range | None] = None
    """The speeds that it can be set to; None if its line is fixed."""
    room: ClassVar[int] = 63
    """The most bytes that one report carries."""

    def setup(self, line: LineSettings) -> list[bytes]:
        """The feature reports that set the line."""
        return []

    def pack(self, data: bytes) -> bytes:
        """The output report for at most `room` bytes."""
        return bytes([0, len(data)]) + data.ljust(self.room, b"\0")

    def unpack(self, report: bytes) -> bytes:
        """The bytes in an input report. One of another shape holds none."""
        count = report[0]
        return report[1 : 1 + count] if count <= min(self.room, len(report) - 1) else b""


class Cp2110(Chip):
    """The count of the bytes is also the report's number."""

    title = "CP2110 (UT-D09)"
    bauds = range(300, 1_000_001)

    def setup(self, line: LineSettings) -> list[bytes]:
        bits, parity, stops = line.format[0], line.format[1], line.format[2]
        frame = bytes(["NOE".index(parity), 0, int(bits) - 5, int(stops) - 1])
        switch_on, drop_input = b"\x41\x01", b"\x43\x02"
        return [switch_on, b"\x50" + line.baud.to_bytes(4, "big") + frame, drop_input]

    def pack(self, data: bytes) -> bytes:
        return bytes([len(data)]) + data


class Ch9329(Chip):
    """Sources disagree on whether a zero comes before the count of an input report."""

    title = "CH9329 (UT-D09)"

    def __init__(self) -> None:
        self._count_first = False

    def unpack(self, report: bytes) -> bytes:
        # Once a count has come first, a zero there is an empty report, and the rest is padding.
        self._count_first |= report[0] != 0
        return super().unpack(report if self._count_first or len(report) < 2 else report[1:])


class Ch9325(Chip):
    """It has no known setting for parity, and hands that bit on as an eighth one."""

    title = "CH9325 (UT-D04)"
    bauds = range(1, 65536)
    room = 7

    def setup(self, line: LineSettings) -> list[bytes]:
        return [b"\0" + line.baud.to_bytes(2, "little") + bytes([0, 0, int(line.format[0]) - 5])]

    def unpack(self, report: bytes) -> bytes:
        return super().unpack(bytes([report[0] ^ 0xF0]) + report[1:])


class He2325u(Ch9325):
    title = "HE2325U (UT-D04)"


class Bu86x(Chip):
    """Reports pass through as they are, so what is written begins with its report number."""

    title = "Brymen BU-86X"
    room = 9

    def pack(self, data: bytes) -> bytes:
        return data

    def unpack(self, report: bytes) -> bytes:
        return report


CHIPS: dict[str, type[Chip]] = {
    "10c4:ea80": Cp2110,
    "1a86:e429": Ch9329,
    "1a86:e008": Ch9325,
    "04fa:2490": He2325u,
    "0820:0001": Bu86x,
}
"""By USB vendor and product."""
