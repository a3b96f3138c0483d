"""The thread that owns one meter's port: it connects, reads, and reconnects by itself."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.instruments.driver import Driver
from fieldkit.instruments.faults import PASSING, MeterFault
from fieldkit.instruments.models import Model
from fieldkit.instruments.port import Port, Stopped
from fieldkit.instruments.reading import Reading

PACE = 0.05
"""The least time between two questions to a meter."""
RETRY = 0.5


class Order(NamedTuple):
    """Whom to tell, from the reader's thread. Nothing older than the order reaches it."""

    quantity: str | None
    on_reading: Callable[[Reading, float], None]
    on_fault: Callable[[FieldkitError], None]


@contextlib.contextmanager
def connected(model: Model, port: Port) -> Iterator[Driver]:
    """However the block ends, the meter gets its keys back and the port is closed."""
    with contextlib.closing(port):
        driver = model.driver(port, model.options)
        try:
            yield driver
        finally:
            with contextlib.suppress(MeterFault):
                driver.release()


class Reader:
    def __init__(self, model: Model, locate: Callable[[], str]) -> None:
        """`locate` gives the port's name, which may be another after each unplugging."""
        self._model, self._locate = model, locate
        self._order: Order | None = None
        self._stop, self._changed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="meter", daemon=True)
        self._thread.start()

    def follow(self, order: Order | None) -> None:
        """Without an order the meter is returned to local control, and its port is free."""
        self._order = order
        self._changed.set()

    def close(self) -> None:
        self._stop.set()
        self.follow(None)
        self._thread.join(1.5)

    def _run(self) -> None:
        while not self._stop.is_set():
            self._changed.clear()
            if self._order is None:
                self._changed.wait()
                continue
            try:
                port = Port(self._locate(), self._model.line, self._stop)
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
        if order := self._order:
            order.on_fault(fault)
            self._stop.wait(RETRY)

    def _serve(self, driver: Driver) -> None:
        in_step = True
        while order := self._order:
            try:
                if not in_step:
                    driver.recover()
                in_step = True
                self._fill(order, driver)
            except MeterFault as fault:
                if fault.kind not in PASSING:
                    raise
                in_step = False
                self._report(fault)

    def _fill(self, order: Order, driver: Driver) -> None:
        if order.quantity:
            driver.select(order.quantity)
        driver.forget()
        driver.read()  # begun before the order, or in the last function
        heard = time.monotonic()
        while self._order is order:
            asked = time.monotonic()
            for reading in driver.read():
                heard = time.monotonic()
                order.on_reading(reading, heard)
            if time.monotonic() - heard > driver.timeout:
                raise MeterFault("empty", driver.port.name)
            if driver.polled:
                self._stop.wait(asked + PACE - time.monotonic())
