"""The register of units: their serial numbers, hours and hour meters.

Work is logged at a unit's *operating hours*. They equal its meter's reading until the meter is
replaced or rolls over, and run on from there.
"""

import datetime
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.logbook.events import HourMeterChange, meter_change, operating
from fieldkit.logbook.fleet import Fleet, Unit
from fieldkit.logbook.record import Record
from fieldkit.quantities import MAX_HOURS, hours_text
from fieldkit.serials import checked_serial, serial_key
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_ids, catalog_record

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


# Letters that look the same on a plate, whichever keyboard layout typed them.
_LATIN, _CYRILLIC = "ABCEHIKMOPTX", "АВСЕНІКМОРТХ"
_TWINS = (str.maketrans(_CYRILLIC, _LATIN), str.maketrans(_LATIN, _CYRILLIC))


def open_fleet(bench: Workbench, catalog_id: str) -> Fleet | None:
    """None where there is no logbook yet; looking never makes one."""
    return Fleet(bench.logbook, catalog_id) if bench.logbook_path.exists() else None


def likeliest_equipment(bench: Workbench) -> str:
    """The id of the catalog last used on the screen; else of the last to be logged; else any."""
    known, logged = catalog_ids(bench), []
    if bench.logbook_path.exists():
        sql = "SELECT catalog FROM records WHERE kind = 'catalog' ORDER BY seq DESC"
        logged = [name for (name,) in bench.logbook.query(sql)]
    return next((name for name in (bench.settings.equipment, *logged, *known) if name in known), "")


def unit_name(bench: Workbench, catalog_id: str, typed: str) -> str:
    """A serial as earlier work on that unit spelt it, in whatever case or alphabet it is typed."""
    serial = checked_serial(typed)
    if fleet := open_fleet(bench, catalog_id):
        for name in (serial, *(serial_key(serial).translate(twins) for twins in _TWINS)):
            if fleet.unit(name):
                sql = (
                    "SELECT 1 FROM records WHERE kind IN ('job', 'inspection') "
                    "AND catalog = ? AND unit = ? LIMIT 1"
                )
                used = [
                    s
                    for s in fleet.spellings(name)
                    if any(bench.logbook.query(sql, [catalog_id, s]))
                ]
                return name if name in used or not used else used[0]
    return serial


@dataclass(frozen=True)
class Arrival:
    """A unit on the bench, ready for a job or an inspection."""

    catalog: "Catalog"
    unit: str
    hours: float
    """Operating hours, already converted from the meter: log them as the work's `hours`."""
    technician: str = ""
    records: tuple[Record, ...] = ()
    """Register and meter records, to be stored in the same transaction as the work."""
    date: str | None = None
    """The day of the reading, if it was not taken now."""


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


def today() -> str:
    return datetime.date.today().isoformat()


def find_unit(bench: Workbench, catalog_id: str, serial: str) -> Unit | None:
    """The unit's start of observation, latest operating hours and meters; None if it is new."""
    fleet = open_fleet(bench, catalog_id)
    return fleet.unit(checked_serial(serial)) if fleet else None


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


def _query(fleet: Fleet, unit: Unit, hours: float, reading: float, date: str | None) -> None:
    """Raise `BackwardsReading` if these hours contradict the unit's other readings."""
    if date is None:
        if hours < unit.latest or reading < unit.reading(unit.latest):
            raise BackwardsReading(unit.serial, reading, unit.reading(unit.latest))
        return
    for _unit, other, _kind, _subsystem, day, _n in fleet.events(unit.serial):
        if day and (day < date if other > hours else other < hours and day > date):
            pair = sorted((reading, round(reading + other - hours, 6)))
            raise BackwardsReading(unit.serial, *pair)


def meter_record(
    bench: Workbench, catalog_id: str, serial: str, meter: NewMeter, date: str | None = None
) -> Record:
    """A change of meter, made now unless a date is given."""
    fleet = open_fleet(bench, catalog_id)
    unit = fleet.unit(serial) if fleet else None
    hours = checked_hours(unit.operating(meter.old, date) if unit else meter.old)
    if fleet and unit:
        if date and (meter.old, meter.new, date) in [change[1:] for change in unit.changes]:
            raise FieldkitError(_("That change of meter is already in the logbook."))
        if date is None and hours < unit.latest:
            raise FieldkitError(str(BackwardsReading(serial, meter.old, unit.reading(unit.latest))))
    change = HourMeterChange(
        hours, checked_hours(meter.old), checked_hours(meter.new), date or today()
    )
    data = {**change._asdict(), "cause": "rolled-over" if meter.rolled_over else "replaced"}
    return Record.event("meter", data, catalog=catalog_id, unit=serial)


def start_record(catalog_id: str, serial: str, since: float, latest: float) -> Record:
    if checked_hours(since) > latest:
        raise FieldkitError(
            _(
                "Observation cannot start at {since} h, after the reading of {reading} h.",
                since=hours_text(since),
                reading=hours_text(latest),
            )
        )
    return Record.event("unit", {"hours": float(since)}, catalog=catalog_id, unit=serial)


def arrive(
    bench: Workbench,
    catalog: "Catalog",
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

    `since_hours` counts only for a unit first seen here. A reading below the last raises
    `BackwardsReading`, unless it was taken `earlier` or there is a new `meter`.
    """
    serial, reading = unit_name(bench, catalog.id, unit), checked_hours(hours)
    fleet, records = open_fleet(bench, catalog.id), []
    known = fleet.unit(serial) if fleet else None
    total = known.operating(reading, date) if known else reading
    if meter and known and known.changes and total >= known.latest:
        # The same flags given again for the next job are not a second change of meter.
        meter = None if max(known.changes)[1:3] == (meter.old, meter.new) else meter
    if meter:
        if reading < meter.new:
            raise FieldkitError(str(BackwardsReading(serial, reading, meter.new)))
        records.append(meter_record(bench, catalog.id, serial, meter, date))
        total = operating(reading, [meter_change(records[0].data)])
    elif fleet and known and not earlier:
        _query(fleet, known, total, reading, date)
    if since_hours is not None and not known:
        records.append(start_record(catalog.id, serial, since_hours, total))
    return Arrival(catalog, serial, checked_hours(total), technician.strip(), tuple(records), date)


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
    data = {"hours": arrival.hours, "technician": arrival.technician}
    data |= {} if arrival.date is None else {"date": arrival.date}
    reading = Record.event("reading", data, catalog=arrival.catalog.id, unit=arrival.unit)
    bench.logbook.add(catalog_record(arrival.catalog), *arrival.records, reading)
    return known_unit(bench, arrival.catalog.id, arrival.unit)


def log_meter(
    bench: Workbench, catalog_id: str, serial: str, meter: NewMeter, date: str | None = None
) -> Unit:
    """Store a change of meter. The unit may be new, since a log to import may be its first news."""
    name = unit_name(bench, catalog_id, serial)
    bench.logbook.add(meter_record(bench, catalog_id, name, meter, date))
    return known_unit(bench, catalog_id, name)
