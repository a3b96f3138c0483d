"""The drivers, by maker or protocol. Each has line settings, a pure decoder and an exchange."""

from fieldkit.instruments.driver import Driver
from fieldkit.instruments.protocols.brymen import Bm25x, Bm86x
from fieldkit.instruments.protocols.eevblog import Eevblog121gw
from fieldkit.instruments.protocols.elm327 import Elm327
from fieldkit.instruments.protocols.es51922 import Es51922
from fieldkit.instruments.protocols.fluke import Fluke18x, Fluke28x
from fieldkit.instruments.protocols.fortune import Fs9721, Fs9922
from fieldkit.instruments.protocols.keysight_u12xx import KeysightU12xx
from fieldkit.instruments.protocols.megatec import MegatecQ1
from fieldkit.instruments.protocols.metex14 import Metex14
from fieldkit.instruments.protocols.modbus_rtu import ModbusRtu
from fieldkit.instruments.protocols.owon_ble import OwonBle
from fieldkit.instruments.protocols.scpi import Hp34401a, LanMeter, OwonXdm, RigolScope
from fieldkit.instruments.protocols.uni_t import UniTAbcd
from fieldkit.instruments.protocols.ve_direct import VeDirect
from fieldkit.instruments.protocols.zotek import ZotekBle

_ALL: tuple[type[Driver], ...] = (
    *(Hp34401a, LanMeter, OwonXdm, RigolScope, Fluke28x, Fluke18x, KeysightU12xx),
    *(Fs9721, Es51922, Fs9922, Metex14, ModbusRtu),
    *(UniTAbcd, OwonBle, ZotekBle, Bm25x, Bm86x, Eevblog121gw),
)
DRIVERS = {driver.id: driver for driver in _ALL}
"""Those of meters."""
PROTOCOLS = DRIVERS | {driver.id: driver for driver in (VeDirect, MegatecQ1, Elm327)}
"""With those of equipment that reports on itself."""
