"""Wider limits for a check that healthy units fail."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fieldkit.catalog import Measure
from fieldkit.catalog.fields import LARGEST

LEAST_UNITS = 3
"""Fewer never change a catalog."""


class Widening(NamedTuple):
    measure: Measure
    caught: int
    """The faulty units that the old limits caught, as the catalog says they should."""
    missed: int
    """Those of them that the new limits let pass."""


def _raised(limit: float, width: float, healthy: list[float], faulty: list[float]) -> float:
    """An upper limit that the healthy values pass, but for any that stand apart from the rest."""
    healthy = sorted(value for value in healthy if abs(value) < LARGEST / 2)
    if sum(value > limit for value in healthy) < LEAST_UNITS:
        return limit
    top, middle = healthy[-LEAST_UNITS], healthy[len(healthy) // 2]
    reach = max(2 * (top - middle), width / 2)
    if middle <= limit and top - limit > max(width, 2 * (limit - middle)):
        return limit  # most pass, and these are no tail of theirs
    for value in healthy[1 - LEAST_UNITS :]:
        top = value if value - top <= reach else top
    # The margin stops halfway to the nearest faulty unit, and to zero, where a dead one reads.
    room = min([reach / 10, *((value - top) / 2 for value in (*faulty, 0) if value > top)])
    if room <= 0:
        return top
    digits = -math.floor(math.log10(room / 2))
    return max(top, round(top + 0.75 * room, digits))


def widening(
    measure: Measure, healthy: Sequence[float], faulty: Sequence[float]
) -> Widening | None:
    """None if no limit can move. `faulty` are the values of units that should fail the check."""
    low, high, nominal = measure.min, measure.max, measure.nominal
    stated = [value for value in (low, high, nominal) if value is not None] or [0.0]
    width = max(stated) - min(stated) or abs(stated[0]) / 2
    if high is not None:
        high = _raised(high, width, [*healthy], [*faulty])
    if low is not None:
        low = -_raised(-low, width, [-v for v in healthy], [-v for v in faulty])
    if (low, high) == (measure.min, measure.max):
        return None
    wider = measure.model_copy(update={"min": low, "max": high, "tolerance": None})
    caught = [value for value in faulty if measure.judge(value) == "fail"]
    return Widening(wider, len(caught), sum(wider.judge(value) == "pass" for value in caught))
