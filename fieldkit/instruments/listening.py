"""Taking a few fresh reports from each connected unit, in a bounded time."""

import contextlib
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from fieldkit.errors import FieldkitError
from fieldkit.instruments.driver import Driver
from fieldkit.instruments.links.base import PASSING, MeterFault, Stopped
from fieldkit.instruments.meters_file import Meter
from fieldkit.instruments.reader import connected, open_link
from fieldkit.instruments.report import Report, ReportDriver

MOST_ROUNDS = 6

# A reading that was called off must free its port before the next one opens it.
_ONE_AT_A_TIME = threading.Lock()


@dataclass
class Heard:
    """What one unit said."""

    meter: Meter
    reports: list[Report] = field(default_factory=list)
    fault: str = ""
    """Why it could not be read. Its reports then count for nothing."""
    excused: bool = False
    """One garbled reply has been passed over."""

    @property
    def finished(self) -> bool:
        """Three like reports show where a value is heading. Two suffice for a list of codes."""
        alike = Counter(frozenset(report.fields) for report in self.reports)
        return bool(self.fault) or any(n >= (3 if fields else 2) for fields, n in alike.items())

    @property
    def codes(self) -> tuple[str, ...]:
        """The codes that were in each report, since no checksum guards a vehicle's."""
        lists = [report.codes for report in self.reports if report.codes is not None]
        if self.fault or not lists:
            return ()
        return tuple(code for code in lists[0] if all(code in other for other in lists))

    @property
    def raw(self) -> bytes:
        return b"".join(report.raw for report in self.reports)


def _take(heard: Heard, driver: Driver, line: Sequence[Heard]) -> None:
    try:
        said = driver.reports() if isinstance(driver, ReportDriver) else driver.read()
        heard.reports += [each for each in said if isinstance(each, Report)]
    except MeterFault as fault:
        if fault.kind not in PASSING:
            raise
        if fault.kind == "garbage" and driver.polled and not heard.excused:
            heard.excused = True  # the query may have met what another program left unfinished
            return
        heard.fault = str(fault)
        if fault.kind == "silent":  # its other registers would each cost as long again
            for other in line:
                if other.meter.kind.options.address == driver.options.address:
                    other.fault = heard.fault
        if any(not other.finished for other in line):
            with contextlib.suppress(MeterFault):
                driver.recover()  # a late reply must not pass for the next register's


def _listen(line: Sequence[Heard], locate: Callable[[Meter], str], stop: threading.Event) -> None:
    """Read the entries that share one port in turn, as the registers of a Modbus line do."""
    first = line[0].meter
    try:
        with connected(first.kind, open_link(first.kind, locate(first), stop)) as driver:
            driver.forget()
            drivers = [
                each.meter.kind.driver(driver.port, each.meter.kind.options) for each in line
            ]
            due = 0.0
            for _round in range(MOST_ROUNDS):
                if all(each.finished for each in line) or stop.wait(due - time.monotonic()):
                    break
                due = time.monotonic() + first.kind.update
                for heard, own in zip(line, drivers, strict=True):
                    if not heard.finished:
                        _take(heard, own, line)
    except Stopped:
        pass
    except FieldkitError as error:
        for heard in line:
            heard.fault = heard.fault or str(error)


def listen(
    meters: Sequence[Meter], locate: Callable[[Meter], str], stop: threading.Event | None = None
) -> list[Heard]:
    """What each unit says now. All ports are read at once. Setting `stop` calls it off."""
    everyone, stop = [Heard(meter) for meter in meters], stop or threading.Event()
    lines: dict[object, list[Heard]] = {}
    for heard in everyone:
        meter = heard.meter
        lines.setdefault((meter.usb or meter.port, meter.kind.line), []).append(heard)
    with _ONE_AT_A_TIME, ThreadPoolExecutor(max(len(lines), 1)) as pool:
        for listening in [pool.submit(_listen, line, locate, stop) for line in lines.values()]:
            listening.result()
    return everyone
