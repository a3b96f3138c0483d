"""Scripted devices and small helpers for the tests of meters."""

import contextlib
import time

from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.links.serial_port import Port
from fieldkit.instruments.models import find_model
from fieldkit.instruments.protocols import DRIVERS
from fieldkit.instruments.reader import connected
from fieldkit.instruments.recording import Playback
from fieldkit.instruments.simulators import DEVICES, SimulatedMeter
from fieldkit.instruments.simulators.devices import Device, Signal

PROFILE = {"quantity": "dc-voltage", "type": "float32", "overload": 9999, "register": 6}


def settings_for(protocol, **more):
    return (PROFILE if protocol == "modbus-rtu" else {}) | more


def quantity_for(protocol):
    return "frequency" if protocol == "scpi-scope" else "dc-voltage"


def offline(name, **settings):
    """A driver without a meter, to be fed by hand."""
    model = find_model(name, settings)
    return model.driver(Playback("none", []), model.options)


def fed(driver, data, size=None):
    size = size or max(len(data), 1)
    pieces = (data[start : start + size] for start in range(0, len(data), size))
    readings = [reading for piece in pieces for reading in driver.feed(piece)]
    for _tick in range(3):  # then the link falls quiet
        readings += driver.feed(driver.port.read())
    return readings


class Bench:
    """A simulated device at the end of a link with a clock of its own, so that no test waits."""

    name = "bench"

    def __init__(self, device):
        self.device, self.sent, self._said, self._now = device, [], b"", 0.0

    def now(self):
        return self._now

    def waiting(self):
        said, self._said = self._said, b""
        return said

    def read(self):
        self._now += 0.05
        return self.waiting() or self.device.unasked()

    def write(self, data):
        self.sent.append(data)
        self._said += self.device.hear(data)


def on_bench(name, device=None):
    """A started driver, with its simulated device or the given one at `driver.port.device`."""
    model = find_model(name)
    driver = model.driver(Bench(device or DEVICES[model.driver.id](model.options)), model.options)
    driver.start()
    return driver


def shown(driver, value, quantity, flags=()):
    """The reading of a fresh conversion, for a driver from `on_bench`."""
    driver.port.device.signal = Signal(value, quantity, frozenset(flags))
    driver.port.device.dial = quantity
    driver.forget()
    driver.read()
    return driver.read()[-1]


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return result


class Script(Device):
    """Answers a command from its list of replies, of which the last repeats."""

    def __init__(self, replies, ending):
        super().__init__(MeterOptions())
        self.ending = ending
        self.replies = {
            key: [*each] if isinstance(each, list) else [each] for key, each in replies.items()
        }

    def hear(self, data):
        *lines, self._pending = (self._pending + data).split(self.ending)
        said = b""
        for line in lines:
            self.heard.append(line.decode().strip())
            queue = self.replies.get(self.heard[-1], [b""])
            said += queue.pop(0) if len(queue) > 1 else queue[0]
        return said


def scripted(protocol, replies):
    meter = SimulatedMeter(protocol)
    meter.device = Script(replies, DRIVERS[protocol].terminator)
    return meter


@contextlib.contextmanager
def driving(name, port, **settings):
    model = find_model(name, settings)
    with connected(model, Port(port, model.line)) as driver:
        yield driver
