"""One module for each family of meters: its line settings, a pure decoder, and its exchange."""

from fieldkit.instruments.driver import Driver
from fieldkit.instruments.protocols.es51922 import Es51922
from fieldkit.instruments.protocols.fluke_18x import Fluke18x
from fieldkit.instruments.protocols.fluke_28x import Fluke28x
from fieldkit.instruments.protocols.fs9721 import Fs9721
from fieldkit.instruments.protocols.fs9922 import Fs9922
from fieldkit.instruments.protocols.keysight_u12xx import KeysightU12xx
from fieldkit.instruments.protocols.metex14 import Metex14
from fieldkit.instruments.protocols.modbus_rtu import ModbusRtu
from fieldkit.instruments.protocols.scpi_34401a import Hp34401a
from fieldkit.instruments.protocols.scpi_owon_xdm import OwonXdm
from fieldkit.instruments.protocols.scpi_scope import Scope

_ALL: tuple[type[Driver], ...] = (
    *(Hp34401a, OwonXdm, Scope, Fluke28x, Fluke18x, KeysightU12xx),
    *(Fs9721, Es51922, Fs9922, Metex14, ModbusRtu),
)
DRIVERS = {driver.id: driver for driver in _ALL}
