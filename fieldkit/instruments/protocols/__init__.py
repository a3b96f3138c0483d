"""The drivers, by maker or protocol. Each has line settings, a pure decoder and an exchange."""

from fieldkit.instruments.driver import Driver
from fieldkit.instruments.protocols.es51922 import Es51922
from fieldkit.instruments.protocols.fluke import Fluke18x, Fluke28x
from fieldkit.instruments.protocols.fortune import Fs9721, Fs9922
from fieldkit.instruments.protocols.keysight_u12xx import KeysightU12xx
from fieldkit.instruments.protocols.metex14 import Metex14
from fieldkit.instruments.protocols.modbus_rtu import ModbusRtu
from fieldkit.instruments.protocols.scpi import Hp34401a, OwonXdm, RigolScope

_ALL: tuple[type[Driver], ...] = (
    *(Hp34401a, OwonXdm, RigolScope, Fluke28x, Fluke18x, KeysightU12xx),
    *(Fs9721, Es51922, Fs9922, Metex14, ModbusRtu),
)
DRIVERS = {driver.id: driver for driver in _ALL}
