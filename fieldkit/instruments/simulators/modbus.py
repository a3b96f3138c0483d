"""A simulated Modbus device with one value in its registers."""

import struct

from fieldkit.instruments.simulators.device import Device

CODES = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}


def with_crc(message: bytes) -> bytes:
    crc = 0xFFFF
    for byte in message:
        crc ^= byte
        for _bit in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return message + crc.to_bytes(2, "little")


class ModbusRtu(Device):
    def hear(self, data: bytes) -> bytes:
        request = self._pending = (self._pending + data)[-8:]
        if len(request) < 8 or with_crc(request[:6]) != request:
            return b""
        self._pending, profile = b"", self.options
        address, function, start, count = struct.unpack(">BBHH", request[:6])
        if address != profile.address:
            return b""
        if function != profile.function:
            return with_crc(bytes([address, function | 0x80, 1]))
        registers = self._registers()
        if registers is None:
            return with_crc(bytes([address, function | 0x80, 4]))
        if (start, 2 * count) != (profile.start, len(registers)):
            return with_crc(bytes([address, function | 0x80, 2]))
        return with_crc(bytes([address, function, len(registers)]) + registers)

    def _registers(self) -> bytes | None:
        profile, value = self.options, self.signal.value
        number = profile.overload if value is None else value / profile.scale
        if number is None:
            return None
        try:
            code = CODES[profile.type]
            data = struct.pack(f">{code}", number if code == "f" else round(number))
        except struct.error:
            return None
        return bytes(data["abcd".index(c)] for c in profile.order) if len(data) == 4 else data
