"""The register of units: their serial numbers, hours and hour meters.

Work is logged at a unit's *operating hours*. They equal its meter's reading until the meter is
replaced or rolls over, and run on from there.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.logbook.events import UNKNOWN_DAY, HourMeterChange, day_of, operating
from fieldkit.logbook.fleet import Fleet, Unit, recent_equipment
from fieldkit.logbook.kinds import (
    ARRIVAL_KINDS,
    ID_PREFIX,
    HourReading,
    Merge,
    MeterReplaced,
    ObservationStart,
    Retirement,
)
from fieldkit.logbook.record import Record, believable_time
from fieldkit.logbook.threads import Logged
from fieldkit.quantities import MAX_HOURS, hours_text
from fieldkit.serials import checked_serial, other_alphabets
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_ids, catalog_records


def open_fleet(bench: Workbench, catalog_id: str) -> Fleet | None:
    """None where there is no logbook yet; looking never makes one."""
    return Fleet(bench.logbook, catalog_id) if bench.logbook_path.exists() else None


def likeliest_equipment(bench: Workbench) -> str:
    """The id of the catalog last used on the screen; else of the last to be logged; else any."""
    known = catalog_ids(bench)
    logged = recent_equipment(bench.logbook) if bench.logbook_path.exists() else []
    return next((name for name in (bench.settings.equipment, *logged, *known) if name in known), "")


def unit_name(bench: Workbench, catalog_id: str, typed: str) -> str:
    """A serial as earlier work on that unit spelt it, in whatever case or alphabet it is typed."""
    serial = checked_serial(typed)
    if fleet := open_fleet(bench, catalog_id):
        for name in (serial, *other_alphabets(serial)):
            if fleet.unit(name):
                return fleet.spelling_in_work(name)
    return serial


@dataclass(frozen=True)
class Arrival:
    """A unit on the bench, ready for a job or an inspection."""

    catalog: Catalog
    unit: str
    hours: float
    """Operating hours, already converted from the meter: log them as the work's `hours`."""
    technician: str = ""
    meter_changed_at: float | None = 0.0
    """The operating hours at the last change of meter that those hours allow for."""
    records: tuple[Record, ...] = ()
    """Register and meter records, to be stored in the same transaction as the work."""
    date: str | None = None
    """The day of the reading, if it was not taken now."""
    earlier: bool = False
    """The unit has been logged at greater hours."""
    no_hours: bool = False
    """Its hours are not known. `hours` are then its last known ones, or 0."""
    starts_clock: bool = False
    """The calendar counts its hours from today on."""
    wrong_clock: bool = False
    """The calendar could not give its hours, because the laptop's clock is in doubt."""

    @property
    def fields(self) -> dict[str, Any]:
        """What the record of a job, an inspection or a reading says of the arrival."""
        fields = {key: getattr(self, key) for key in ("hours", "technician", "meter_changed_at")}
        flags = ("earlier", "no_hours", "starts_clock", "wrong_clock")
        return fields | {key: True for key in flags if getattr(self, key)}


@dataclass(frozen=True)
class NewMeter:
    """The meter stopped at `old` and went on from `new`: it was replaced, or it rolled over."""

    old: float
    new: float = 0.0
    rolled_over: bool = False


class BackwardsReading(FieldkitError):
    """A reading below the last. Only the technician can say why."""

    def __init__(self, unit: str, reading: float, last: float) -> None:
        super().__init__(
            _(
                "The hour meter of {unit} has already shown {last} h, and {reading} h is less.",
                unit=unit,
                last=hours_text(last),
                reading=hours_text(reading),
            )
        )
        self.reading, self.last = reading, last


def find_unit(bench: Workbench, catalog_id: str, serial: str) -> Unit | None:
    """The unit's start of observation, latest operating hours and meters; None if it is new."""
    fleet = open_fleet(bench, catalog_id)
    return fleet.unit(checked_serial(serial)) if fleet else None


def is_first_meeting(unit: Unit | None) -> bool:
    """Whether the logbook has no hours of a unit yet."""
    return not (unit and unit.hours_known)


def checked_hours(hours: float) -> float:
    if not 0 <= hours <= MAX_HOURS:
        raise FieldkitError(
            _(
                '"{text}" is not an hour-meter reading. Type a number from 0 to {most}.',
                text=hours,
                most=MAX_HOURS,
            )
        )
    return round(float(hours), 6)


def _refuse_backwards(
    fleet: Fleet, unit: Unit, hours: float, reading: float, date: str | None
) -> None:
    """Raise `BackwardsReading` if these hours contradict the unit's other readings."""
    if date is None:
        if hours < unit.latest or reading < unit.reading(unit.latest):
            raise BackwardsReading(unit.serial, reading, unit.reading(unit.latest))
        return
    for _unit, other, _kind, _subsystem, day, _n in fleet.events(unit.serial):
        if day and (day < date if other > hours else other < hours and day > date):
            pair = sorted((reading, round(reading + other - hours, 6)))
            raise BackwardsReading(unit.serial, *pair)


def _dated_now(fleet: Fleet | None, unit: Unit | None) -> dict[str, Any]:
    """The day of a change of meter, unless the clock was reset or is behind the unit's records."""
    today = datetime.date.today()
    day, hours = fleet.last_dated(unit) if fleet and unit else ("", 0.0)
    # A record's day is that of its time in UTC, which may be a day ahead.
    trusted = believable_time(str(today)) and day <= str(today + datetime.timedelta(days=1))
    last_seen = (day, max(unit.reading(hours), 0.0)) if unit and day else None
    return {"date": str(today) if trusted else UNKNOWN_DAY, "last_seen": last_seen}


def _meter_replaced(
    bench: Workbench, catalog_id: str, serial: str, meter: NewMeter, date: str | None
) -> MeterReplaced:
    """A change of meter, made now unless a date is given."""
    fleet = open_fleet(bench, catalog_id)
    unit = fleet.unit(serial) if fleet else None
    hours = checked_hours(unit.operating(meter.old, date) if unit else meter.old)
    if unit:
        if date and (meter.old, meter.new, date) in [change[1:4] for change in unit.changes]:
            raise FieldkitError(_("That change of meter is already in the logbook."))
        if date is None and hours < unit.latest:
            raise FieldkitError(str(BackwardsReading(serial, meter.old, unit.reading(unit.latest))))
    when: dict[str, Any] = {"date": date}
    if date is None:
        earlier = [
            logged.root.id[:ID_PREFIX]
            for logged in unit_records(bench, catalog_id, serial, ARRIVAL_KINDS)
        ]
        when = _dated_now(fleet, unit) | {"earlier_work": earlier}
    old, new = checked_hours(meter.old), checked_hours(meter.new)
    cause = "rolled-over" if meter.rolled_over else "replaced"
    return MeterReplaced(hours=hours, old=old, new=new, cause=cause, **when)


def start_record(catalog_id: str, serial: str, since: float, latest: float) -> Record:
    if checked_hours(since) > latest:
        raise FieldkitError(
            _(
                "Observation cannot start at {since} h, after the reading of {reading} h.",
                since=hours_text(since),
                reading=hours_text(latest),
            )
        )
    return ObservationStart(hours=since).event(catalog_id, serial)


def arrive(
    bench: Workbench,
    catalog: Catalog,
    unit: str,
    hours: float,
    technician: str = "",
    since_hours: float | None = None,
    *,
    earlier: bool = False,
    meter: NewMeter | None = None,
    date: str | None = None,
) -> Arrival:
    """Take in a unit whose meter reads `hours`, or did on a `date`. Nothing is stored yet.

    `since_hours` counts only for a unit's first hours. A reading below the last raises
    `BackwardsReading`, unless it was taken `earlier` or there is a new `meter`.
    """
    serial, reading = unit_name(bench, catalog.id, unit), checked_hours(hours)
    fleet, records = open_fleet(bench, catalog.id), []
    known = fleet.unit(serial) if fleet else None
    total = known.operating(reading, date) if known else reading
    changed_at = known.last_change.hours if known else 0.0
    if meter and known and known.changes and total >= known.latest:
        # The same flags given again for the next job are not a second change of meter.
        meter = None if known.last_change[1:3] == (meter.old, meter.new) else meter
    if meter:
        if reading < meter.new:
            raise FieldkitError(str(BackwardsReading(serial, reading, meter.new)))
        change = _meter_replaced(bench, catalog.id, serial, meter, date)
        records.append(change.event(catalog.id, serial))
        total = operating(reading, [HourMeterChange(change.hours, change.old, change.new, "")])
        changed_at = change.hours
    elif fleet and known and not earlier:
        _refuse_backwards(fleet, known, total, reading, date)
    if since_hours is not None and is_first_meeting(known):
        records.append(start_record(catalog.id, serial, since_hours, total))
    total, technician = checked_hours(total), technician.strip()
    earlier = bool(known and total < known.latest)
    return Arrival(catalog, serial, total, technician, changed_at, tuple(records), date, earlier)


def known_unit(bench: Workbench, catalog_id: str, serial: str) -> Unit:
    if unit := find_unit(bench, catalog_id, unit_name(bench, catalog_id, serial)):
        return unit
    fleet = open_fleet(bench, catalog_id)
    others = [unit.serial for unit in fleet.units(limit=5000)] if fleet else []
    raise FieldkitError(
        _(
            'The logbook has no unit "{unit}" of {catalog}. {hint}',
            unit=shortened(serial),
            catalog=catalog_id,
            hint=suggestion(serial, others) if others else "",
        ).strip()
    )


def log_reading(bench: Workbench, arrival: Arrival) -> Unit:
    """Store an arrival as a reading alone, so that the hours of a sound unit count too."""
    revision, *pictures = catalog_records(arrival.catalog)
    fields: dict[str, Any] = arrival.fields | ({"date": arrival.date} if arrival.date else {})
    reading = HourReading(**fields, revision=revision.id).event(arrival.catalog.id, arrival.unit)
    bench.logbook.add(revision, *pictures, *arrival.records, reading)
    return known_unit(bench, arrival.catalog.id, arrival.unit)


def log_meter(
    bench: Workbench, catalog_id: str, serial: str, meter: NewMeter, date: str | None = None
) -> Unit:
    """Store a change of meter. The unit may be new, since a log to import may be its first news."""
    name = unit_name(bench, catalog_id, serial)
    bench.logbook.add(_meter_replaced(bench, catalog_id, name, meter, date).event(catalog_id, name))
    return known_unit(bench, catalog_id, name)


def unit_records(
    bench: Workbench, catalog_id: str, serial: str, kinds: Sequence[str] = (), most: int = -1
) -> list[Logged]:
    """A unit's records, void ones too, by hours; or as many of the last as `most` allows."""
    fleet = open_fleet(bench, catalog_id)
    found = fleet.records(serial, kinds, most) if fleet else []
    return sorted(found, key=lambda logged: (logged.hours, day_of(logged), logged.id))


def merge_units(bench: Workbench, catalog_id: str, serial: str, into: str) -> str | None:
    """Make one unit's history another's. Gives the record's id, or None if they are one already."""
    merged, kept = (known_unit(bench, catalog_id, name) for name in (serial, into))
    if merged.serial == kept.serial:
        return None
    merge = Merge(hours=merged.latest, into=kept.serial).event(catalog_id, merged.serial)
    # A unit that is observed from new has no record to say so, and the other's start would hold.
    starts = [
        ObservationStart(hours=0).fact(catalog_id, unit.serial)
        for unit in (merged, kept)
        if unit.hours_known and unit.since == 0 and merged.since != kept.since
    ]
    bench.logbook.add(*starts, merge)
    return merge.id


def retire_unit(bench: Workbench, catalog_id: str, serial: str, reason: str = "") -> str | None:
    """Take a unit out of service. Gives the record's id, or None if it is retired already."""
    unit = known_unit(bench, catalog_id, serial)
    if Fleet(bench.logbook, catalog_id).retired().get(unit.serial, -1) >= unit.latest:
        return None
    record = Retirement(hours=unit.latest, reason=reason.strip()).event(catalog_id, unit.serial)
    bench.logbook.add(record)
    return record.id
