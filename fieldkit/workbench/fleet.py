"""The register of units: who arrives, at what hours, and what becomes of their meters.

Work is logged at a unit's *operating hours*. They equal its meter's reading until the meter is
replaced or rolls over, and run on from there.
"""

import datetime
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.events import MeterChange, operating, serial_key, tidy_serial
from fieldkit.logbook.fleet import Fleet, Unit
from fieldkit.logbook.record import Record
from fieldkit.quantities import MAX_HOURS
from fieldkit.text import harmless, shortened
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog

MAX_SERIAL = 100

# Letters that look the same on a plate, whichever keyboard layout typed them.
_LATIN, _CYRILLIC = "ABCEHIKMOPTX", "АВСЕНІКМОРТХ"
_TWINS = (str.maketrans(_CYRILLIC, _LATIN), str.maketrans(_LATIN, _CYRILLIC))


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


def hours_text(hours: float) -> str:
    return f"{hours:.2f}".rstrip("0").rstrip(".")


def today() -> str:
    return datetime.date.today().isoformat()


def open_fleet(bench: Workbench, catalog_id: str) -> Fleet | None:
    """None where there is no logbook yet; looking never makes one."""
    return Fleet(bench.logbook, catalog_id) if bench.logbook_path.exists() else None


def find_unit(bench: Workbench, catalog_id: str, serial: str) -> Unit | None:
    """The unit's start of observation, latest operating hours and meters; None if it is new."""
    fleet = open_fleet(bench, catalog_id)
    return fleet.unit(checked_serial(serial)) if fleet else None


def operating_hours(bench: Workbench, catalog_id: str, serial: str, reading: float) -> float:
    """Operating hours from a reading of the meter now fitted. Logged hours need no conversion."""
    unit = find_unit(bench, catalog_id, serial)
    return unit.operating(reading) if unit else reading


def latest_hours(bench: Workbench, catalog_id: str, serial: str) -> float | None:
    """The unit's greatest operating hours; None if it is new."""
    unit = find_unit(bench, catalog_id, serial)
    return unit.latest if unit else None


def checked_serial(typed: str) -> str:
    serial = tidy_serial(typed)
    if not serial:
        raise FieldkitError(_("The unit needs a serial number."))
    if len(serial) > MAX_SERIAL or harmless(serial) != serial:
        raise FieldkitError(
            _(
                '"{text}" is not a serial number. Use up to {most} printable characters.',
                text=harmless(shortened(serial)),
                most=MAX_SERIAL,
            )
        )
    return serial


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


def checked_hours(hours: float) -> float:
    if not 0 <= hours <= MAX_HOURS:
        raise FieldkitError(
            _(
                '"{text}" is not an hour-meter reading. Type a number from 0 to {most}.',
                text=hours,
                most=MAX_HOURS,
            )
        )
    return float(hours)


def meter_record(
    catalog_id: str, serial: str, unit: Unit | None, meter: NewMeter, date: str | None = None
) -> Record:
    """A change of meter, made today unless a date is given."""
    hours = unit.operating(meter.old, date) if unit else meter.old
    data = MeterChange(
        *map(checked_hours, (hours, meter.old, meter.new)), date or today()
    )._asdict()
    cause = "rolled-over" if meter.rolled_over else "replaced"
    return Record.event("meter", {**data, "cause": cause}, catalog=catalog_id, unit=serial)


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
) -> Arrival:
    """Take in a unit whose meter reads `hours`. Nothing is stored yet.

    `since_hours` counts only for a unit first seen here. A reading below the last raises
    `BackwardsReading`, unless it was taken `earlier` or there is a new `meter`.
    """
    serial, reading = unit_name(bench, catalog.id, unit), checked_hours(hours)
    known, records = find_unit(bench, catalog.id, serial), []
    changes = list(known.changes) if known else []
    last = changes and max(changes)
    # The same command, run again to resume its job, is not a second change of meter.
    if meter and not (
        known
        and last
        and (last.old, last.new) == (meter.old, meter.new)
        and known.operating(reading) >= known.latest
    ):
        if known and meter.old < known.reading(known.latest):
            raise FieldkitError(
                str(BackwardsReading(serial, meter.old, known.reading(known.latest)))
            )
        if reading < meter.new:
            raise FieldkitError(str(BackwardsReading(serial, reading, meter.new)))
        records.append(meter_record(catalog.id, serial, known, meter))
        changes = [MeterChange(*map(records[0].data.__getitem__, MeterChange._fields))]
    elif known and not earlier and reading < known.reading(known.latest):
        raise BackwardsReading(serial, reading, known.reading(known.latest))
    total = checked_hours(operating(reading, changes))
    if since_hours is not None and not known:
        if checked_hours(since_hours) > total:
            raise FieldkitError(
                _(
                    "Observation cannot start at {since} h, after the reading of {reading} h.",
                    since=hours_text(since_hours),
                    reading=hours_text(total),
                )
            )
        data = {"hours": float(since_hours)}
        records.append(Record.event("unit", data, catalog=catalog.id, unit=serial))
    return Arrival(catalog, serial, total, technician.strip(), tuple(records))
