"""Taking in a unit with no hour meter, and doubts about a typed serial or reading."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook import record
from fieldkit.logbook.fleet import Fleet, Unit, last_day_with_hours
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.units import (
    Arrival,
    checked_hours,
    find_unit,
    is_first_meeting,
    open_fleet,
    start_record,
    unit_name,
)

# Records are dated in UTC, and people type local days.
ZONE_SLACK = timedelta(days=1)
# A clock is too far ahead if it is so long after the last work, or after fieldkit was written.
LONGEST_SILENCE, LONGEST_USE = timedelta(days=3 * 366), timedelta(days=20 * 366)
MOST_SUGGESTED = 5


class DoubtfulClock(FieldkitError):
    """The laptop's date cannot be used to count hours."""


def _today() -> date:
    """As the next record will have it."""
    return date.fromisoformat(record.now()[:10])


def _trusted_today(bench: Workbench, last_seen: str = "") -> date:
    """Today, unless the clock is in doubt. `last_seen` is the day of the unit's last hours."""
    today, first = _today(), date(record.FIRST_YEAR, 1, 1)
    if today < first:
        raise DoubtfulClock(_("The laptop's clock was reset: it says {today}.", today=today))
    if last_seen and date.fromisoformat(last_seen) - today > ZONE_SLACK:
        text = _(
            "The laptop's clock says {today}, but this unit has a record from {day}.",
            today=today,
            day=last_seen,
        )
        raise DoubtfulClock(text)
    worked = last_day_with_hours(bench.logbook) if bench.logbook_path.exists() else ""
    last = date.fromisoformat(max(last_seen, worked, str(first)))
    if today - last > (LONGEST_SILENCE if last > first else LONGEST_USE):
        text = _("The laptop's clock says {today}, which is too far ahead.", today=today)
        raise DoubtfulClock(text)
    return today


def arrive_without_hours(
    bench: Workbench,
    catalog: Catalog,
    unit: str,
    technician: str = "",
    *,
    wrong_clock: bool = False,
) -> Arrival:
    """Take in a unit for a job that adds no hours."""
    serial = unit_name(bench, catalog.id, unit)
    known = find_unit(bench, catalog.id, serial)
    hours, changed_at = (known.latest, known.last_change.hours) if known else (0.0, 0.0)
    given = serial, hours, technician.strip(), changed_at
    return Arrival(catalog, *given, no_hours=True, wrong_clock=wrong_clock)


def _last_hours(bench: Workbench, catalog_id: str, serial: str) -> tuple[str, float]:
    """The day of a unit's greatest dated hours, and those hours; empty if it has none."""
    fleet = open_fleet(bench, catalog_id)
    known = fleet.unit(serial) if fleet else None
    return fleet.greatest_dated(known) if fleet and known else ("", 0.0)


def arrive_by_calendar(
    bench: Workbench,
    catalog: Catalog,
    unit: str,
    technician: str = "",
    since_hours: float | None = None,
    *,
    in_service: str | None = None,
    on: str | None = None,
    for_job: bool = False,
) -> Arrival:
    """Take in a unit at the hours that the catalog's `hours_per_day` give it today, or `on` a day.

    `in_service` and `since_hours` count only for a unit's first hours. With no day to count from,
    its clock starts now, and a job has no hours. A wrong clock raises `DoubtfulClock`.
    """
    assert catalog.hours_per_day
    arrival = replace(arrive_without_hours(bench, catalog, unit, technician), date=on)
    first_meeting = is_first_meeting(find_unit(bench, catalog.id, arrival.unit))
    last_seen, hours = _last_hours(bench, catalog.id, arrival.unit)
    today = date.fromisoformat(on) if on else _trusted_today(bench, last_seen)
    counted_from = in_service if first_meeting else last_seen
    if counted_from:
        elapsed = today - date.fromisoformat(counted_from)
        if elapsed < -ZONE_SLACK:
            text = _(
                "The hours of {unit} cannot be counted from {start}, which is after {day}.",
                unit=arrival.unit,
                start=counted_from,
                day=today,
            )
            raise FieldkitError(text)
        hours += max(elapsed.days, 0) * catalog.hours_per_day
    elif first_meeting:
        hours = since_hours or 0.0
    hours = checked_hours(max(hours, arrival.hours))
    starts = []
    if first_meeting and since_hours is not None:
        starts.append(start_record(catalog.id, arrival.unit, since_hours, hours))
    # At 0 hours a failure would come with no exposure at all.
    no_hours = for_job and not (counted_from and hours)
    starts_clock = not counted_from or (first_meeting and not hours)
    return replace(
        arrival, hours=hours, records=tuple(starts), no_hours=no_hours, starts_clock=starts_clock
    )


def hours_today(bench: Workbench, catalog: Catalog, fleet: Fleet) -> Callable[[Unit], float]:
    """Gives a unit's hours by the calendar, or else its last logged ones."""
    try:
        today = _trusted_today(bench) if catalog.hours_per_day else None
    except DoubtfulClock:
        today = None

    def hours_of(unit: Unit) -> float:
        day, hours = fleet.greatest_dated(unit) if today else ("", 0.0)
        days = (today - date.fromisoformat(day)).days if today and day else 0
        return max(hours + days * (catalog.hours_per_day or 0), unit.latest)

    return hours_of


def visit_reading(
    bench: Workbench, catalog: Catalog, kind: str, serial: str, typed: float | None
) -> float | None:
    """The reading by which open work is told from new work; None if any open work is meant.

    An inspection goes by the calendar, since today's readings at old hours would bend the trends.
    """
    if typed is not None or kind != "inspection" or not catalog.hours_per_day:
        return typed
    try:
        hours = arrive_by_calendar(bench, catalog, serial).hours
    except DoubtfulClock:
        return None
    known = find_unit(bench, catalog.id, serial)
    return known.reading(hours) if known else hours


def similar_units(bench: Workbench, catalog_id: str, serial: str) -> list[str]:
    """For a serial that is new, the known units that may be meant."""
    fleet = open_fleet(bench, catalog_id)
    if fleet is None or fleet.unit(serial):
        return []
    return [*map(fleet.spelling_in_work, fleet.confusable_with(serial)[:MOST_SUGGESTED])]


class SuddenRise(NamedTuple):
    """A unit seems to have run for more hours than have passed."""

    unit: str
    last: float
    """What its meter showed on the `day`."""
    day: str
    reading: float


def sudden_rise(bench: Workbench, arrival: Arrival) -> SuddenRise | None:
    """None if the calendar allows the arrival's hours, or cannot tell."""
    known = find_unit(bench, arrival.catalog.id, arrival.unit)
    last_seen, _hours = _last_hours(bench, arrival.catalog.id, arrival.unit)
    if not (known and last_seen) or arrival.meter_changed_at != known.last_change.hours:
        return None
    try:
        day = date.fromisoformat(arrival.date) if arrival.date else _trusted_today(bench, last_seen)
    except DoubtfulClock:
        return None
    # Both the first day and the last may be whole ones.
    allowed = max(day - date.fromisoformat(last_seen), timedelta()) + timedelta(days=1) + ZONE_SLACK
    if arrival.hours - known.latest <= allowed / timedelta(hours=1):
        return None
    readings = known.reading(known.latest), known.reading(arrival.hours)
    return SuddenRise(arrival.unit, readings[0], last_seen, readings[1])
