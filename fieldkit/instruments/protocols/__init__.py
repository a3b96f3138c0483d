"""One module for each family of meters: its line settings, a pure decoder, and its exchange."""

from fieldkit.instruments.driver import Driver
from fieldkit.instruments.protocols.scpi_34401a import Hp34401a

DRIVERS: dict[str, type[Driver]] = {driver.id: driver for driver in (Hp34401a,)}
