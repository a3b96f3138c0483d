"""What the logbook knows of the units of one type of equipment."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.events import FAILURE, HourMeterChange, Work, operating
from fieldkit.logbook.fleet_tables import Register, spellings
from fieldkit.logbook.fleet_view import FLEET
from fieldkit.logbook.store import Logbook
from fieldkit.serials import serial_key

# Whole microhours add up exactly, in any version of SQLite.
_HOURS = "total(round(max(latest - {start}, 0) * 1e6)) / 1e6"


@dataclass(frozen=True, slots=True)
class Unit:
    serial: str
    since: float
    """The operating hours at which its observation began."""
    latest: float
    """Its greatest operating hours."""
    changes: Sequence[HourMeterChange] = ()

    @property
    def observed(self) -> float:
        return max(round(self.latest - self.since, 6), 0.0)

    def operating(self, reading: float, date: str | None = None) -> float:
        return operating(reading, self.changes, date)

    def reading(self, hours: float) -> float:
        """What the meter that is fitted now shows at these operating hours."""
        last = max(self.changes, default=HourMeterChange(0, 0, 0, ""))
        return round(hours - last.hours + last.new, 6)


class Fleet:
    def __init__(self, logbook: Logbook, catalog: str) -> None:
        logbook.refresh(FLEET)
        self.logbook, self.catalog = logbook, catalog

    def _rows(self, sql: str, *parameters: object) -> Iterator[tuple[Any, ...]]:
        return self.logbook.query(sql, [self.catalog, *parameters])

    def _units(self, condition: str, *parameters: object) -> Iterator[Unit]:
        sql = f"SELECT unit, latest, since, meters FROM fleet_units WHERE catalog = ? {condition}"
        for serial, latest, since, meters in self._rows(sql, *parameters):
            changes = Register.stored(since, meters).changes if meters else ()
            yield Unit(serial, since, latest, changes)

    def unit(self, serial: str) -> Unit | None:
        return next(self._units("AND unit = ?", serial_key(serial)), None)

    def units(self, containing: str = "", limit: int = -1) -> Iterator[Unit]:
        """In order of their serials."""
        return self._units(
            "AND instr(unit, ?) ORDER BY unit LIMIT ?", serial_key(containing), limit
        )

    def size(self) -> int:
        return int(next(self._rows("SELECT count(*) FROM fleet_units WHERE catalog = ?"))[0])

    def spellings(self, serial: str) -> list[str]:
        return spellings(self.logbook, self.catalog, serial_key(serial))

    def totals(self, counted_through: Mapping[str, float]) -> tuple[dict[str, int], float]:
        """Failures by subsystem, and observed hours, less some units' history up to given hours."""
        failures = dict(self._rows("SELECT subsystem, n FROM fleet_failures WHERE catalog = ?"))
        sql = f"SELECT {_HOURS.format(start='since')} FROM fleet_units WHERE catalog = ?"
        (hours,) = next(self._rows(sql))
        if counted_through:
            ends = json.dumps({serial_key(unit): end for unit, end in counted_through.items()})
            units = "json_each(?2) CROSS JOIN fleet_units u ON u.catalog = ?1 AND u.unit = key"
            sql = f"SELECT {_HOURS.replace('latest', 'min(latest, value)').format(start='since')}"
            hours = round(hours - next(self._rows(f"{sql} FROM {units}", ends))[0], 6)
            for subsystem, n in self._rows(
                f"SELECT subsystem, sum(n) FROM {units} CROSS JOIN fleet_events e "
                "ON e.catalog = ?1 AND e.unit = u.unit AND hours BETWEEN since AND value "
                f"WHERE kind = {FAILURE} GROUP BY subsystem",
                ends,
            ):
                failures[subsystem] -= n
        return failures, hours

    def opening_failures(self) -> dict[str, int]:
        """By subsystem, the failures that brought a used unit under observation."""
        return dict(
            self._rows(
                "SELECT subsystem, sum(n) FROM fleet_units u INDEXED BY fleet_registered "
                "CROSS JOIN fleet_events e USING (catalog, unit) WHERE u.catalog = ? AND "
                f"meters NOTNULL AND since > 0 AND hours = since AND kind = {FAILURE} GROUP BY 1"
            )
        )

    def events(self, serial: str | None = None) -> Iterator[tuple[Any, ...]]:
        """Unit, hours, kind, subsystem, date and count, in order of unit and hours."""
        sql = "SELECT unit, hours, kind, subsystem, date, n FROM fleet_events WHERE catalog = ?"
        if serial is None:
            return self._rows(f"{sql} ORDER BY unit, hours, kind")
        return self._rows(f"{sql} AND unit = ? ORDER BY hours, kind", serial_key(serial))

    def last_date(self, unit: Unit) -> str:
        """The day of a unit's greatest reading; empty if it is not known."""
        sql = "SELECT max(date) FROM fleet_events WHERE catalog = ? AND unit = ? AND hours = ?"
        return next(self._rows(sql, unit.serial, unit.latest))[0] or ""

    def work(self) -> Iterator[tuple[str, float, str, Work]]:
        """Each finished job, with its unit, operating hours and day."""
        sql = "SELECT unit, counts, work FROM fleet_threads WHERE catalog = ? AND work NOTNULL"
        for unit, counts, work in self._rows(f"{sql} ORDER BY unit, root"):
            _unit, hours, _kind, _subsystem, day, _n = derived_json(counts)[0]
            yield unit, hours, day, Work(*derived_json(work))
