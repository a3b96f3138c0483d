"""Every reading of a meter as it comes, for looking and logging. Verdicts use `reader`."""

from collections.abc import Iterator

from fieldkit.instruments.driver import Driver
from fieldkit.instruments.faults import PASSING, MeterFault
from fieldkit.instruments.reading import Reading

PATIENCE = 2.5
"""Seconds without a reading for which a meter is simply asked again."""


def readings(driver: Driver, quantity: str | None = None) -> Iterator[Reading]:
    """The meter's function stays as it is unless a quantity is given."""
    port, ready, excused = driver.port, False, False
    heard = port.now()
    while True:
        try:
            if not ready:
                driver.start()
                if quantity:
                    driver.select(quantity)
                ready, heard = True, heard if excused else port.now()
            batch = driver.read()
            if not batch and port.now() - heard > max(PATIENCE, driver.timeout):
                raise MeterFault("empty", port.name)
        except MeterFault as fault:
            overdue = port.now() - heard > PATIENCE
            if fault.kind not in PASSING or (overdue and excused):
                raise
            if not _alive(driver) and overdue:
                raise
            excused = True
            continue
        yield from batch
        if batch:
            heard, excused = port.now(), False


def _alive(driver: Driver) -> bool:
    try:
        return driver.recover()
    except MeterFault as fault:
        if fault.kind not in PASSING:
            raise
        return fault.kind == "late"
