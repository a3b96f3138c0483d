"""The operating hours that each unit had on the day of a redesign."""

from datetime import date
from statistics import median

from fieldkit.logbook.fleet import AroundDay, Fleet
from fieldkit.logbook.unmetered import MICROHOUR

# A unit's hours a day are judged only over at least so many days.
LEAST_DAYS = 30


def _noon(day: str) -> float:
    return date.fromisoformat(day).toordinal() + 0.5


def _pace(unit: AroundDay) -> float | None:
    """Its hours a day, if its dated records show them."""
    day = unit.day_before or unit.first_day or unit.last_day
    hours = (unit.hours_before if unit.day_before else unit.first_hours) or 0
    days = _noon(unit.last_day) - _noon(day)
    return (unit.last_hours - hours) / days if days >= LEAST_DAYS else None


def hours_on(fleet: Fleet, day: str, hours_per_day: float | None) -> dict[str, float]:
    """By unit, for those with a record on that day or later. They are -1 for one that was new.

    Before a unit's first dated record, it is taken to have run as it did later, or as others do.
    """
    units, dawn, found = fleet.around(day), _noon(day) - 0.5, {}
    usual = median([*filter(None, map(_pace, units))] or [hours_per_day or 24])
    for unit in units:
        if unit.first_day is None or unit.first_hours is None:
            continue
        pace = _pace(unit) or usual
        if unit.day_before and unit.hours_before is not None:
            days = _noon(unit.first_day) - _noon(unit.day_before)
            pace = (unit.first_hours - unit.hours_before) / days
        hours = unit.first_hours - max(pace * (_noon(unit.first_day) - dawn), MICROHOUR)
        found[unit.unit] = round(hours, 6) if hours > 0 or unit.day_before else -1
    return found
