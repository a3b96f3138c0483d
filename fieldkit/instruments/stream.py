"""Every reading of a meter as it comes, for looking and logging. Verdicts use `reader`."""

from collections.abc import Iterator

from fieldkit.instruments.driver import Driver
from fieldkit.instruments.faults import PASSING, MeterFault
from fieldkit.instruments.reading import Reading

PATIENCE = 3.0
"""Seconds without a reading for which a meter is simply asked again."""


def readings(driver: Driver, quantity: str | None = None) -> Iterator[Reading]:
    """The meter's function stays as it is unless a quantity is given."""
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
