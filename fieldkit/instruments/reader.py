"""Reading a meter again and again, and recovering from its faults.

`readings` gives every reading as it comes, to look at or to record. Verdicts use a `Reader`: a
thread that owns the port, reconnects by itself, and passes on only fresh readings.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.instruments.driver import Driver
from fieldkit.instruments.links.base import PASSING, BluetoothProfile, Link, MeterFault, Stopped
from fieldkit.instruments.links.ports import open_port
from fieldkit.instruments.models import MeterModel
from fieldkit.instruments.protocols import DRIVERS
from fieldkit.instruments.reading import Reading

PATIENCE = 3.0
"""Seconds without a reading for which a meter is simply asked again."""
PACE = 0.05
"""The least time between two questions to a meter."""
RETRY = 0.5


def readings(driver: Driver, quantity: str | None = None) -> Iterator[Reading]:
    """Every reading as it comes. The meter's function changes only if a quantity is given."""
    port, ready, working, excused = driver.port, False, False, False
    heard = port.now()
    while True:
        try:
            if not ready:
                driver.start()
                if quantity:
                    driver.select(quantity)
                ready = True
            batch = driver.read()
            if not batch and port.now() - heard > max(PATIENCE, driver.timeout):
                raise MeterFault("empty", port.name)
        except MeterFault as fault:
            overdue, silent = port.now() - heard > PATIENCE, fault.kind == "silent"
            if fault.kind not in PASSING or (overdue and (excused or (silent and not working))):
                raise
            # Past its time, a meter gets one more chance if it proves that it only stalled.
            if (silent or not excused) and not _alive(driver) and overdue:
                raise
            excused = True
            continue
        yield from batch
        if batch:
            heard, working, excused = port.now(), True, False


def _alive(driver: Driver) -> bool:
    try:
        return driver.recover()
    except MeterFault as fault:
        if fault.kind not in PASSING:
            raise
        return fault.kind == "late"


class Subscriber(NamedTuple):
    """What the reader's thread calls. It gets no reading from before it subscribed."""

    quantity: str | None
    on_reading: Callable[[Reading, float], None]
    on_fault: Callable[[FieldkitError], None]


def bluetooth_profiles(*first: type[Driver]) -> list[BluetoothProfile]:
    """Those of all drivers, since one maker's Bluetooth module may carry another's frames."""
    return [driver.bluetooth for driver in (*first, *DRIVERS.values()) if driver.bluetooth]


def open_link(model: MeterModel, name: str, stop: threading.Event | None = None) -> Link:
    """The open link to a model, by any port name. Setting `stop` ends its reads with `Stopped`."""
    return open_port(name, model.line, bluetooth_profiles(model.driver), stop)


@contextlib.contextmanager
def connected(model: MeterModel, port: Link) -> Iterator[Driver]:
    """However the block ends, the meter gets its keys back and the port is closed."""
    with contextlib.closing(port):
        driver = model.driver(port, model.options)
        try:
            yield driver
        finally:
            with contextlib.suppress(MeterFault):
                driver.release()


class Reader:
    def __init__(self, model: MeterModel, locate: Callable[[], str]) -> None:
        """`locate` gives the port's name, which may be another after each unplugging."""
        self._model, self._locate = model, locate
        self._subscriber: Subscriber | None = None
        self._stop, self._changed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="meter", daemon=True)
        self._thread.start()

    def follow(self, subscriber: Subscriber | None) -> None:
        """Without a subscriber the meter is returned to local control, and its port is free."""
        self._subscriber = subscriber
        self._changed.set()

    def close(self) -> None:
        self._stop.set()
        self.follow(None)
        self._thread.join(1.5)

    def _run(self) -> None:
        while not self._stop.is_set():
            self._changed.clear()
            if self._subscriber is None:
                self._changed.wait()
                continue
            try:
                port = open_link(self._model, self._locate(), self._stop)
                with connected(self._model, port) as driver:
                    driver.start()
                    self._serve(driver)
            except Stopped:
                return
            except FieldkitError as fault:
                self._report(fault)
            except Exception as error:  # a dead thread would leave its last reading on the screen
                self._report(MeterFault("broken", self._model.name, repr(error)))

    def _report(self, fault: FieldkitError) -> None:
        if subscriber := self._subscriber:
            subscriber.on_fault(fault)
            self._stop.wait(RETRY)

    def _serve(self, driver: Driver) -> None:
        in_step = True
        while subscriber := self._subscriber:
            try:
                if not in_step:
                    driver.recover()
                in_step = True
                self._deliver(subscriber, driver)
            except MeterFault as fault:
                if fault.kind not in PASSING:
                    raise
                in_step = False
                self._report(fault)

    def _deliver(self, subscriber: Subscriber, driver: Driver) -> None:
        if subscriber.quantity:
            driver.select(subscriber.quantity)
        driver.forget()
        driver.read()  # begun before the subscription, or in the last function
        heard = time.monotonic()
        while self._subscriber is subscriber:
            asked = time.monotonic()
            for reading in driver.read():
                heard = time.monotonic()
                subscriber.on_reading(reading, heard)
            if time.monotonic() - heard > driver.timeout:
                raise MeterFault("empty", driver.port.name)
            if driver.polled:
                self._stop.wait(asked + PACE - time.monotonic())
