"""Rigol DS1000Z oscilloscopes, over raw TCP: the automatic measurements of one channel."""

from fieldkit.i18n import N_
from fieldkit.instruments.dialogue import TextDriver, scpi_reply
from fieldkit.instruments.port import Line
from fieldkit.instruments.reading import Reading

ITEMS = {"peak-to-peak": "VPP", "frequency": "FREQ", "period": "PER"}


def decode(text: str) -> Reading | None:
    """A scope's huge number is no overload: the channel is off, or there is no edge."""
    reply = Reading.of("invalid") if text.lower() == "measure error!" else scpi_reply(text)
    return Reading.of("invalid") if reply and "overload" in reply.flags else reply


class Scope(TextDriver):
    id = "scpi-scope"
    line = Line(9600)
    seconds = 3.0
    quantities = frozenset(ITEMS)
    settings = ("channel",)
    commanded = True
    identity = "DS1[01][0-9]{2}Z"
    hint = N_("Check that it is on, and that the port is socket://ADDRESS:5555.")
    decode = staticmethod(decode)

    _quantity = "peak-to-peak"

    def select(self, quantity: str) -> None:
        self._quantity = quantity

    def read(self) -> list[Reading]:
        number = self.ask(f":MEAS:ITEM? {ITEMS[self._quantity]},CHAN{self.options.channel}")[-1]
        reading = number.under(Reading.setting(self._quantity))
        return [reading.cautioned("probe") if reading.unit == "V" else reading]
