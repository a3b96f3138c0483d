"""The wear of a defining parameter, and what an inspection makes of it."""

from typing import Literal

from fieldkit.catalog import Measure
from fieldkit.i18n import N_

Condition = Literal["good", "service", "failed"]

CONDITIONS = {"good": N_("good"), "service": N_("service now"), "failed": N_("failed")}
# The level of a subsystem whose catalog gives none; the method finds the best to be near it.
USUAL_LEVEL = 0.5


def wear(measure: Measure, value: float | None) -> float | None:
    """How far a value has gone from nominal towards the limit on its side: 1 at that limit.

    Towards a side with no limit there is no wear. None is beyond measure, and failed: an open
    circuit where a value was due, or a value past a limit that equals the nominal.
    """
    if value is None:
        return 0.0 if measure.judge(None) == "pass" else None
    nominal = measure.nominal or 0.0
    limit = measure.max if value > nominal else measure.min
    if limit is None or value == nominal:
        return 0.0
    if limit == nominal:
        return None
    # Rounded, so that a reading exactly at the level is not let off by binary fractions.
    return round(min((value - nominal) / (limit - nominal), 1e12), 9)


def condition(worn: float | None, level: float) -> Condition:
    return "failed" if worn is None or worn >= 1 else "service" if worn >= level else "good"


def value_at(measure: Measure, worn: float, *, rising: bool) -> float | None:
    """The value that has this wear on one side of nominal; None if that side has no limit."""
    nominal, limit = measure.nominal or 0.0, measure.max if rising else measure.min
    return None if limit is None else nominal + worn * (limit - nominal)
