"""Signals as a meter shows them: sampled at its rate, rounded to its display, and polled."""

import math
import random
from typing import NamedTuple

from fieldkit.catalog import Measure
from fieldkit.instruments.capture import Capture
from fieldkit.instruments.reading import Reading


class Meter(NamedTuple):
    period: float
    """Seconds between two conversions."""
    counts: int
    poll: float = 0.0
    """For a meter that answers each poll with its last conversion: seconds between polls."""
    stamped: bool = False


METERS = {
    "fs9721": Meter(0.35, 4000),
    "es51922": Meter(0.5, 22000),
    "bm25x": Meter(0.2, 6000),
    "metex": Meter(0.9, 4000),
    "bench": Meter(0.06, 1_200_000),
    "fluke": Meter(0.25, 50000, poll=0.06, stamped=True),
    "modbus": Meter(1.0, 6000, poll=0.06),
}


def displayed(value, counts):
    """The digits that an auto-ranging display of so many counts shows."""
    decimals = min(math.floor(math.log10(counts / max(abs(value), 0.1))), 9)
    return f"{round(value * 10**decimals)}e{-decimals}"


class Moment(NamedTuple):
    at: float
    verdict: str | None
    """What Enter would log with no question."""
    said: str
    """The blocker, or the names of the questions."""
    value: float | None


def watch(signal, limits, meter, seconds, *, seed=0, flicker=0):
    """What is on offer after each reading. `flicker` is noise, in counts of the last digit."""
    measure, rng = Measure(**limits), random.Random(seed)
    repeats = meter.poll and not meter.stamped
    capture = Capture(measure, placed=True, update=meter.period if repeats else 0)
    phase, shown = rng.uniform(0, meter.period), {}
    at = phase
    while at < seconds:
        number = math.floor((at - phase) / meter.period + 1e-9)
        if number not in shown:
            value = signal(phase + number * meter.period)
            reading = Reading.setting(measure.quantity)
            if value is None:
                reading = reading.overloaded()
            else:
                count = reading.showing(displayed(value, meter.counts)).count
                noisy = value + count * rng.randint(0, flicker)
                reading = reading.showing(displayed(noisy, meter.counts))
            stamp = str(number) if meter.stamped else None
            shown[number] = Reading(**vars(reading) | {"stamp": stamp})
        capture.feed(shown[number], at)
        held = None if capture.blocked else capture.held
        verdict = measure.judge(held.reading.value) if held and not held.questions else None
        said = capture.blocked or " ".join(held.questions if held else ())
        yield Moment(at, verdict, said, held and held.reading.value)
        at += meter.poll or meter.period
