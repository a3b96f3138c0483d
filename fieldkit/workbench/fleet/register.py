"""Keeping the register apart from any job: readings, starts of observation and changed meters."""

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.logbook.fleet import Unit
from fieldkit.logbook.record import Record
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_record
from fieldkit.workbench.fleet.arrival import (
    Arrival,
    NewMeter,
    find_unit,
    meter_record,
    open_fleet,
    start_record,
    unit_name,
)
from fieldkit.workbench.fleet.corrections import correct, unit_statements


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


def set_since(
    bench: Workbench, catalog_id: str, serial: str, hours: float, reason: str = ""
) -> Unit:
    """Move the start of a unit's observation."""
    unit = known_unit(bench, catalog_id, serial)
    record = start_record(catalog_id, unit.serial, hours, unit.latest)
    with bench.logbook.writing():
        starts = unit_statements(bench, catalog_id, unit.serial, kinds=["unit"])
        for start in (standing := [start for start in starts if not start.void]):
            correct(bench, start.id, reason, hours=hours)
        if not standing:
            bench.logbook.add(record)
    return known_unit(bench, catalog_id, serial)


def log_meter(
    bench: Workbench, catalog_id: str, serial: str, meter: NewMeter, date: str | None = None
) -> Unit:
    """Store a change of meter. The unit may be new, since a log to import may be its first news."""
    name = unit_name(bench, catalog_id, serial)
    bench.logbook.add(meter_record(bench, catalog_id, name, meter, date))
    return known_unit(bench, catalog_id, name)
