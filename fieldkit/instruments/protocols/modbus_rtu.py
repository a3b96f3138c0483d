"""One value or some bits of a Modbus RTU device, described by a profile. Nothing is written."""

import math
import struct
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

import minimalmodbus

from fieldkit.i18n import N_
from fieldkit.instruments.driver import Driver, MeterOptions
from fieldkit.instruments.links.base import ByteLink, LineSettings, MeterFault, escaped
from fieldkit.instruments.reading import Reading
from fieldkit.instruments.report import Report, modbus_mask, own_field

TYPES = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}


def decode(data: bytes, profile: MeterOptions) -> Reading:
    """The value in the registers' bytes, which carry no unit and no flags."""
    order = profile.order if len(data) == 4 else "ab"
    (number,) = struct.unpack(
        TYPES[profile.type], bytes(data[order.index(c)] for c in sorted(order))
    )
    reading = Reading.setting(profile.quantity) if profile.quantity else Reading()
    if math.isnan(number):
        return reading.flagged(["invalid"])
    whole, limit = isinstance(number, int), profile.overload
    # A single-precision number is good for seven digits; the rest would be invented.
    digits = str(number) if whole else f"{number:.7g}"
    if limit is None:
        overload = math.isinf(number)
    else:
        overload = number == limit if whole else abs(float(digits)) >= abs(float(f"{limit:.7g}"))
    if overload:
        return reading.overloaded(number < 0)
    value = float(Decimal(digits) * Decimal(repr(profile.scale))) + 0.0
    return replace(reading, value=value, count=abs(profile.scale) if whole else 0.0)


class _AsSerial:
    """fieldkit's port in the shape that minimalmodbus asks for."""

    is_open = True

    def __init__(self, link: ByteLink, baud: int, timeout: float) -> None:
        self._link, self.port, self.baudrate, self.timeout = link, link.name, baud, timeout
        self._request = self.reply = b""

    def reset_input_buffer(self) -> None:
        self._link.waiting()

    def write(self, request: bytes) -> None:
        self._request, self.reply = request, b""
        self._link.write(request)

    def read(self, size: int) -> bytes:
        deadline, data = self._link.now() + self.timeout, b""
        while self._link.now() < deadline:
            data += self._link.read()
            # A two-wire adapter hears itself.
            self.reply = data.removeprefix(self._request)
            refusal = len(self.reply) == 5 and self.reply[:2] == self._refused
            if refusal or (len(self.reply) >= size and not self._request.startswith(data)):
                break
        return self.reply[:size]

    @property
    def _refused(self) -> bytes:
        return bytes([self._request[0], self._request[1] | 0x80])

    def _leave_to_owner(self) -> None:
        """The port's owner opens and closes it, and a reply shows that the request has left."""

    open = close = flush = reset_output_buffer = _leave_to_owner


class ModbusRtu(Driver):
    id = "modbus-rtu"
    line = LineSettings(9600)
    seconds = update = 1.0
    quantities = frozenset()
    settings = (
        *("address", "function", "register", "type", "order", "scale", "overload", "quantity"),
        *("mask", "field"),
    )
    hint = N_("Check its address, baud rate and parity, and the A and B wires.")

    def __init__(self, port: ByteLink, options: MeterOptions) -> None:
        super().__init__(port, options)
        self._serial = _AsSerial(port, options.baud or self.line.baud, self.timeout)
        self._device = minimalmodbus.Instrument(self._serial, options.address)

    def _ask(self, read: Callable[[int, int, int], Any], start: int, count: int) -> list[int]:
        try:
            return [*read(start, count, self.options.function)]
        except minimalmodbus.SlaveReportedException as error:
            raise MeterFault("refused", self.port.name, escaped(self._serial.reply)) from error
        except minimalmodbus.ModbusException as error:
            raise self.no_reading(self._serial.reply) from error

    def registers(self, start: int, count: int) -> bytes:
        return struct.pack(f">{count}H", *self._ask(self._device.read_registers, start, count))

    def _reading(self) -> Reading:
        profile = self.options
        if profile.function <= 2:
            return Reading(float(*self._ask(self._device.read_bits, profile.start, 1)))
        data = self.registers(profile.start, struct.calcsize(TYPES[profile.type]) // 2)
        return decode(data, profile)

    def read(self) -> list[Reading]:
        """A profile that names a field or some bits gives the unit's own `Report`."""
        reading = replace(self._reading(), raw=self._serial.reply)
        if (name := own_field(type(self), self.options)) is None:
            return [reading]
        value, mask = reading.value, modbus_mask(self.options)
        fields = {name: "" if value is None else f"{value:.10g}"}
        if value is not None and self.options.mask:
            value = float(int(value) & mask)
        report = Report(**vars(reading), fields=fields, values={name: value}, mask=mask)
        return [replace(report, value=value)]

    def recover(self) -> bool:
        """Replies are not numbered, so the line has to fall quiet before the next request."""
        quiet, late = self.port.now() + self.timeout / 2, b""
        while self.port.now() < quiet:
            late += self.port.read()
        if late.startswith(bytes([self.options.address, self.options.function])):
            raise MeterFault("late", self.port.name)
        return False
