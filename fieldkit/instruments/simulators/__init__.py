"""Simulated meters on the far side of real ports, so that the field's own code reads them."""

import threading
import time
from collections.abc import Iterable, Mapping
from typing import Any, Self

from fieldkit.instruments.models import find_model
from fieldkit.instruments.simulators import devices, handhelds
from fieldkit.instruments.simulators.devices import Signal
from fieldkit.instruments.simulators.equipment import EQUIPMENT
from fieldkit.instruments.simulators.wire import Loopback, PseudoTerminal, new_wire

DEVICES: dict[str, type[devices.Device]] = {
    "scpi-34401a": devices.Hp34401aDevice,
    "scpi-lan": devices.LanMeterDevice,
    "scpi-owon-xdm": devices.OwonXdmDevice,
    "scpi-scope": devices.ScopeDevice,
    "fluke-28x": devices.Fluke28xDevice,
    "fluke-18x": devices.Fluke18xDevice,
    "keysight-u12xx": devices.KeysightU12xxDevice,
    "fs9721": devices.Fs9721Device,
    "es51922": devices.Es51922Device,
    "fs9922": devices.Fs9922Device,
    "metex14": devices.Metex14Device,
    "modbus-rtu": devices.ModbusRtuDevice,
    "uni-t-abcd": handhelds.UniTAbcdDevice,
    "owon-ble": handhelds.OwonBleDevice,
    "zotek-ble": handhelds.ZotekBleDevice,
    "brymen-bm25x": handhelds.Bm25xDevice,
    "brymen-bm86x": handhelds.Bm86xDevice,
    "eevblog-121gw": handhelds.Eevblog121gwDevice,
}


class SimulatedMeter:
    """Starts with its leads in the air, on DC volts."""

    def __init__(
        self,
        protocol: str,
        settings: Mapping[str, Any] | None = None,
        *,
        period: float = 0.1,
        wire: PseudoTerminal | Loopback | None = None,
    ) -> None:
        model = find_model(protocol, settings)
        self.device = (EQUIPMENT if model.reports else DEVICES)[model.driver.id](model.options)
        self.silent = False
        self.garbled = False
        """As at the wrong baud rate."""
        self._period, self._wire = period, wire or new_wire()
        self.port = self._wire.port
        self._unplugged, self._lock = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._run, name="simulated meter", daemon=True)

    def show(self, value: float | None, quantity: str, flags: Iterable[str] = ()) -> None:
        """Put a value on the probes and turn the dial to it. None is an overload."""
        with self._lock:
            self.device.signal = Signal(value, quantity, frozenset(flags))
            self.device.dial = quantity

    def send(self, data: bytes) -> None:
        """Put bytes on the wire, whatever the meter would say."""
        self._wire.write(data)

    def unplug(self) -> None:
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            self._wire.close()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.unplug()

    def _run(self) -> None:
        due = time.monotonic()
        while not self._unplugged.is_set():
            heard = self._wire.read(min(self._period, 0.05))
            with self._lock:
                said = self.device.hear(heard) if heard else b""
                if time.monotonic() >= due:
                    said, due = said + self.device.unasked(), time.monotonic() + self._period
            if said and not self.silent:
                self.send(bytes(0xF0 | byte & 0x0E for byte in said) if self.garbled else said)
