"""What the index knows of the units of one type of equipment."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fieldkit.logbook import unit_sums
from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.events import (
    FAILURE,
    UNMETERED,
    UNMETERED_FAILURE,
    HourMeterChange,
    operating,
)
from fieldkit.logbook.history import contents, standing_records
from fieldkit.logbook.index import INDEX, parameter_results
from fieldkit.logbook.index_rows import ParameterResult
from fieldkit.logbook.kinds import UNIT_TYPES, ImportRevision, Retirement
from fieldkit.logbook.record import believable_time
from fieldkit.logbook.store import Logbook
from fieldkit.logbook.threads import Logged
from fieldkit.serials import are_confusable, look_alike_key, serial_key, skeleton

MOST_SERIALS_VISITED = 20_000
_LAST_CHARACTER = chr(0x10FFFF)
_LISTED = "SELECT value FROM json_each(?)"
_EVENTS = "SELECT unit, hours, kind, subsystem, date, n FROM index_events WHERE catalog = ?"


def _hours(end: str, start: str) -> str:
    """SQL for a sum of spans. Whole microhours add up exactly, in any version of SQLite."""
    return f"total(round(max({end} - {start}, 0) * 1e6)) / 1e6"


@dataclass(frozen=True, slots=True)
class Unit:
    serial: str
    since: float
    """The operating hours at which its observation began."""
    latest: float
    """Its greatest operating hours."""
    changes: Sequence[HourMeterChange] = ()
    hours_known: bool = True
    """False for a unit that is known only from jobs with no hours."""

    @property
    def observed(self) -> float:
        return max(round(self.latest - self.since, 6), 0.0)

    @property
    def last_change(self) -> HourMeterChange:
        return max(self.changes, default=HourMeterChange(0, 0, 0, ""))

    def operating(self, reading: float, date: str | None = None) -> float:
        return operating(reading, self.changes, date)

    def reading(self, hours: float) -> float:
        """What the meter that is fitted now shows at these operating hours."""
        return round(hours - self.last_change.hours + self.last_change.new, 6)


class Tally(NamedTuple):
    failures: dict[str, int]
    """By the id that they were logged under."""
    hours: float


class UnmeteredFailures(NamedTuple):
    """Like failures in jobs whose hours are not known, and that no later reading covers."""

    subsystem: str
    revision: str
    day: str
    number: int


class AroundDay(NamedTuple):
    """A unit's dated records, as days and hours. Each is None where it has no such record."""

    unit: str
    day_before: str | None
    hours_before: float | None
    first_day: str | None
    first_hours: float | None
    """The first on the day or after it."""
    last_day: str
    last_hours: float


class FinishedJob(NamedTuple):
    unit: str
    hours: float
    day: str
    outcome: str
    replaced: Sequence[str]
    """In order. A subsystem that was replaced twice comes twice."""
    failed: Sequence[str]
    steps: Sequence[tuple[str, str, float | None]]
    """The kind, id and seconds of each step that was carried out, in order."""
    hours_known: bool


class RevisionOutline(NamedTuple):
    names: Sequence[str]
    """Of the equipment, in each language."""
    was: dict[str, Sequence[str]]
    """Each subsystem's earlier ids, by its own."""

    @property
    def ids(self) -> set[str]:
        return {*self.was, *(old for was in self.was.values() for old in was)}


class Fleet:
    def __init__(self, logbook: Logbook, catalog: str) -> None:
        logbook.refresh(INDEX)
        self.logbook, self.catalog = logbook, catalog
        self.merged = unit_sums.merged_keys(logbook, catalog)

    def _rows(self, sql: str, *parameters: object) -> Iterator[tuple[Any, ...]]:
        return self.logbook.query(sql, [self.catalog, *parameters])

    def key(self, serial: str) -> str:
        """What the index calls the unit with this serial, after any merge."""
        return self.merged.get(key := serial_key(serial), key)

    def _units(self, condition: str, *parameters: object) -> Iterator[Unit]:
        sql = f"""SELECT unit, latest, since, meters, CASE WHEN latest > 0 THEN 1 ELSE EXISTS (
            SELECT 1 FROM index_events e WHERE (e.catalog, e.unit) = (u.catalog, u.unit)
            AND kind < {UNMETERED}) END FROM index_units u {condition}"""
        for serial, latest, since, meters, hours_known in self._rows(sql, *parameters):
            changes = unit_sums.Register.stored(since, meters).changes if meters else ()
            yield Unit(serial, since, latest, changes, bool(hours_known))

    def unit(self, serial: str) -> Unit | None:
        return next(self._units("WHERE catalog = ? AND unit = ?", self.key(serial)), None)

    def units(self, containing: str = "", limit: int = -1) -> Iterator[Unit]:
        """In order of their serials."""
        condition = "WHERE catalog = ? AND instr(unit, ?) ORDER BY unit LIMIT ?"
        return self._units(condition, serial_key(containing), limit)

    def units_with_changed_meters(self) -> list[Unit]:
        condition = "INDEXED BY index_registered WHERE catalog = ? AND meters NOTNULL"
        return [*self._units(f"{condition} AND meters != '[]'")]

    def units_among(self, keys: Sequence[str]) -> Iterator[Unit]:
        condition = f"WHERE catalog = ? AND unit IN ({_LISTED}) ORDER BY unit"
        return self._units(condition, json.dumps(keys))

    def serials(self, step: int = 1) -> list[str]:
        """In order. With a `step`, only the first of each so many."""
        sql = """WITH RECURSIVE found (name) AS (
            SELECT min(unit) FROM index_units WHERE catalog = ?1 UNION ALL
            SELECT (SELECT unit FROM index_units WHERE catalog = ?1 AND unit > name
                ORDER BY unit LIMIT 1 OFFSET ?2) FROM found WHERE name NOTNULL)
            SELECT name FROM found WHERE name NOTNULL"""
        return [serial for (serial,) in self._rows(sql, step - 1)]

    def size(self) -> int:
        return int(next(self._rows("SELECT count(*) FROM index_units WHERE catalog = ?"))[0])

    def retired(self) -> dict[str, float]:
        """The operating hours at which each retired unit was retired."""
        sql = """SELECT unit, max(hours) FROM index_threads INDEXED BY index_threads_by_kind
            WHERE catalog = ? AND kind = ? AND NOT void GROUP BY unit"""
        return dict(self._rows(sql, Retirement.KIND))

    def look_alikes(self) -> list[list[str]]:
        """Groups of units whose serials differ only in look-alike Latin and Cyrillic letters."""
        sql = """SELECT unit FROM index_units
            WHERE catalog = ? AND length(unit) < length(CAST(unit AS BLOB))"""
        groups = defaultdict(list)
        for (unit,) in self._rows(sql):
            groups[look_alike_key(unit)].append(unit)
        sql = (
            "SELECT unit FROM json_each(?2) CROSS JOIN index_units ON catalog = ?1 AND unit = value"
        )
        for (latin,) in self._rows(sql, json.dumps([key for key in groups if key.isascii()])):
            groups[latin].append(latin)
        return sorted(sorted(units) for units in groups.values() if len(units) > 1)

    def confusable_with(self, serial: str) -> list[str]:
        """The units whose serials a person could have meant by this one.

        The walk through the sorted serials leaps over each beginning that rules a serial out.
        """
        found = {unit for key, unit in self.merged.items() if are_confusable(key, serial)}
        sql = "SELECT min(unit) FROM index_units WHERE catalog = ? AND unit > ?"
        wanted, after = skeleton(serial), ""
        for _visit in range(MOST_SERIALS_VISITED):
            if (unit := next(self._rows(sql, after))[0]) is None:
                break
            beginnings = (unit[:length] for length in range(1, len(unit) + 1))
            wrong = next((b for b in beginnings if not wanted.startswith(skeleton(b))), None)
            after = max(wrong + _LAST_CHARACTER, unit) if wrong else unit
            if not wrong and are_confusable(unit, serial):
                found.add(unit)
        return sorted(found)

    def spelling_in_work(self, serial: str) -> str:
        """A known unit's serial as its jobs and inspections spell it; else as it is given."""
        if serial_key(serial) in self.merged:
            serial = self.key(serial)
        sql = """SELECT 1 FROM records WHERE kind IN ('job', 'inspection') AND catalog = ?
            AND unit = ? LIMIT 1"""
        names = unit_sums.spellings(self.logbook, self.catalog, key := serial_key(serial))
        used = [name for name in names if serial_key(name) == key and any(self._rows(sql, name))]
        return serial if serial in used or not used else used[0]

    def records(self, serial: str, kinds: Sequence[str] = (), most: int = -1) -> list[Logged]:
        """A unit's records, void ones too. With `most`, only so many at the greatest hours."""
        kinds = kinds or [kind.KIND for kind in UNIT_TYPES]
        names = unit_sums.spellings(self.logbook, self.catalog, self.key(serial))
        where = """kind IN (SELECT value FROM json_each(?)) AND catalog = ?
            AND unit IN (SELECT value FROM json_each(?)) AND +root ISNULL
            ORDER BY iif(json_valid(body), json_extract(body, '$.data.hours'), 0) DESC, id
            LIMIT ?"""
        values = [json.dumps(kinds), self.catalog, json.dumps(names), most]
        return standing_records(self.logbook, where, values)

    def by_key(self, hours: Mapping[str, float]) -> dict[str, float]:
        """Hours by serial, as hours by unit. Of merged units, the greater hours hold."""
        return {self.key(unit): hours[unit] for unit in sorted(hours, key=hours.__getitem__)}

    def tally(self) -> Tally:
        """All failures and observed hours."""
        failures = dict(self._rows("SELECT subsystem, n FROM index_failures WHERE catalog = ?"))
        sql = f"SELECT {_hours('latest', 'since')} FROM index_units WHERE catalog = ?"
        return Tally(failures, next(self._rows(sql))[0])

    def tally_within(self, spans: Mapping[str, tuple[float, float]]) -> Tally:
        """The failures and observed hours of some units, each after some hours and up to others."""
        units = "json_each(?2) CROSS JOIN index_units u ON u.catalog = ?1 AND u.unit = key"
        after, until = "json_extract(value, '$[0]')", "json_extract(value, '$[1]')"
        failures = self._rows(
            f"SELECT subsystem, sum(n) FROM {units} CROSS JOIN index_events e ON e.catalog = ?1 "
            f"AND e.unit = u.unit AND hours BETWEEN since AND {until} "
            f"WHERE kind = {FAILURE} AND hours > {after} GROUP BY subsystem",
            given := json.dumps(spans),
        )
        hours = _hours(f"min(latest, {until})", f"max(since, {after})")
        return Tally(dict(failures), next(self._rows(f"SELECT {hours} FROM {units}", given))[0])

    def opening_failures(self) -> dict[str, int]:
        """By subsystem, the failures that brought a used unit under observation."""
        sql = f"""SELECT subsystem, sum(n) FROM index_units u INDEXED BY index_registered
            CROSS JOIN index_events e USING (catalog, unit) WHERE u.catalog = ? AND meters NOTNULL
            AND since > 0 AND hours = since AND kind = {FAILURE} GROUP BY subsystem"""
        return dict(self._rows(sql))

    def around(self, day: str) -> list[AroundDay]:
        """For each unit that has a dated record."""
        sql = f"""SELECT unit, max(iif(date < ?2, date, NULL)), max(iif(date < ?2, hours, NULL)),
            min(iif(date >= ?2, date, NULL)), min(iif(date >= ?2, hours, NULL)), max(date),
            max(hours) FROM index_events WHERE catalog = ?1 AND date != '' AND kind < {UNMETERED}
            GROUP BY unit"""
        return [*map(AroundDay._make, self._rows(sql, day))]

    def unmetered_failures(
        self, units: Collection[str] = (), days: tuple[str, str] | None = None
    ) -> list[UnmeteredFailures]:
        """Of the whole fleet, or of some units; at any time, or from one day up to another."""
        sql = f"""SELECT json_extract(value, '$[3]'), revision, json_extract(value, '$[4]'),
            count(*) FROM index_threads INDEXED BY index_unmetered CROSS JOIN json_each(placed)
            WHERE catalog = ?1 AND unmetered NOTNULL
            AND json_extract(value, '$[2]') = {UNMETERED_FAILURE}
            AND (?2 = '[]' OR unit IN (SELECT value FROM json_each(?2)))
            AND json_extract(value, '$[4]') BETWEEN ?3 AND ?4 GROUP BY 1, 2, 3"""
        first, last = (max(days[0], "0"), days[1]) if days else ("", _LAST_CHARACTER)
        return [*map(UnmeteredFailures._make, self._rows(sql, json.dumps([*units]), first, last))]

    def job_hours(self, serial: str) -> set[float]:
        """The hours at which a unit's jobs stand among its events, estimated ones too."""
        sql = """SELECT hours FROM index_threads INDEXED BY index_threads_by_unit
            WHERE catalog = ? AND unit = ? AND kind = 'job' AND NOT void"""
        return {hours for (hours,) in self._rows(sql, self.key(serial))}

    def events(self, serial: str | None = None) -> Iterator[tuple[Any, ...]]:
        """Unit, hours, kind, subsystem, date and count, in order of unit and hours."""
        if serial is None:
            return self._rows(f"{_EVENTS} ORDER BY unit, hours, kind")
        return self._rows(f"{_EVENTS} AND unit = ? ORDER BY hours, kind", self.key(serial))

    def last_failures(self, serial: str, until: float, most: int) -> list[tuple[float, str, str]]:
        """The hours, subsystem and date of a unit's last failures up to some hours, in order."""
        sql = f"""SELECT hours, subsystem, date FROM index_events WHERE catalog = ? AND unit = ?
            AND hours <= ? AND kind = {FAILURE} ORDER BY hours DESC LIMIT ?"""
        return sorted(self._rows(sql, self.key(serial), until, most))

    def events_among(self, keys: Sequence[str], until: float) -> Iterator[tuple[Any, ...]]:
        sql = f"{_EVENTS} AND unit IN ({_LISTED}) AND hours <= ? ORDER BY unit, hours, kind"
        return self._rows(sql, json.dumps(keys), until)

    def last_date(self, unit: Unit) -> str:
        """The day of a unit's greatest reading; empty if it is not known."""
        sql = f"""SELECT max(date) FROM index_events WHERE catalog = ? AND unit = ? AND hours = ?
            AND kind < {UNMETERED}"""
        return next(self._rows(sql, unit.serial, unit.latest))[0] or ""

    def last_dated(self, unit: Unit) -> tuple[str, float]:
        """The last day on which a unit has a record, and its hours then; empty if there is none."""
        return self._first_dated(unit, "date DESC, hours DESC")

    def greatest_dated(self, unit: Unit) -> tuple[str, float]:
        """The day of a unit's greatest hours that have one, and those hours; empty if none has."""
        return self._first_dated(unit, "hours DESC, date DESC")

    def _first_dated(self, unit: Unit, order: str) -> tuple[str, float]:
        sql = f"""SELECT date, hours FROM index_events WHERE catalog = ? AND unit = ?
            AND date != '' AND kind < {UNMETERED} ORDER BY {order} LIMIT 1"""
        day, hours = next(self._rows(sql, unit.serial), ("", 0.0))
        return day, hours

    def revisions(self) -> dict[str, RevisionOutline]:
        """The revisions of this catalog that the logbook holds, by their records' ids."""
        sql = "SELECT lower(hex(root)), equipment, id, was FROM index_parts WHERE catalog = ?"
        found: dict[str, RevisionOutline] = {}
        for revision, names, part, was in self._rows(sql):
            if revision not in found:
                found[revision] = RevisionOutline(derived_json(names), {})
            found[revision].was[part] = derived_json(was)
        return found

    def hours_before(self, revisions: Collection[str]) -> dict[str, float]:
        """For each unit that was logged with one of these revisions, its last hours before that.

        They are -1 for a unit of which nothing was logged before.
        """
        sql = """SELECT unit, min(hours) FROM index_threads WHERE catalog = ? AND NOT void
            AND revision IN (SELECT value FROM json_each(?)) GROUP BY unit"""
        first = dict(self._rows(sql, json.dumps([*revisions])))
        for imported in contents(self.logbook, ImportRevision, self.catalog):
            for serial, hours in imported.first_hours.items():
                if imported.revision in revisions:
                    first[self.key(serial)] = min(hours, first.get(self.key(serial), hours))
        sql = """SELECT key, coalesce((SELECT max(hours) FROM index_events
            WHERE catalog = ?1 AND unit = key AND hours < value), -1) FROM json_each(?2)"""
        return dict(self._rows(sql, json.dumps(first)))

    def finished_jobs(self) -> list[FinishedJob]:
        """By unit, then by operating hours, then by the clock. A job counts by one branch alone."""
        sql = """SELECT unit, hours, at, outcome, summary, steps FROM index_work
            WHERE kind = 'job' AND catalog = ? AND outcome NOTNULL AND NOT void
            AND id = lower(hex(root)) ORDER BY unit, hours, at, id"""
        jobs = []
        for unit, hours, at, outcome, summary, steps in self._rows(sql):
            fields = derived_json(summary)
            replaced, failed = fields["renewed"], fields["failed"]
            day = at[:10] if believable_time(at) else ""
            done = replaced, failed, derived_json(steps)
            jobs.append(FinishedJob(unit, hours, day, outcome, *done, fields["hours_known"]))
        return jobs

    def parameter_results(self, serial: str) -> list[ParameterResult]:
        """All that a unit's inspections found, oldest first."""
        return parameter_results(self.logbook, self.catalog, self.key(serial))

    def last_results(self) -> dict[str, list[ParameterResult]]:
        """By unit, the last result of each parameter."""
        sql = "SELECT unit, results FROM index_last_results WHERE catalog = ?"
        return {
            unit: [ParameterResult(*result) for result in derived_json(results)]
            for unit, results in self._rows(sql)
        }


def logged_equipment(logbook: Logbook) -> list[str]:
    """The ids of the catalogs that have units."""
    logbook.refresh(INDEX)
    # Steps from one id to the next, since a fleet may have a million units.
    sql = """WITH RECURSIVE found (name) AS (SELECT min(catalog) FROM index_units UNION ALL
        SELECT (SELECT min(catalog) FROM index_units WHERE catalog > name) FROM found
        WHERE name NOTNULL) SELECT name FROM found WHERE name NOTNULL"""
    return [name for (name,) in logbook.query(sql)]


def last_day_with_hours(logbook: Logbook) -> str:
    """The day of the latest job that has hours, on any equipment; empty if there is none."""
    logbook.refresh(INDEX)
    sql = """SELECT at FROM index_work WHERE kind = 'job' AND NOT void
        AND json_extract(summary, '$.hours_known') ORDER BY at DESC LIMIT 1"""
    moment = believable_time(next(logbook.query(sql), [None])[0])
    return moment.date().isoformat() if moment else ""


def recent_equipment(logbook: Logbook) -> list[str]:
    """The ids of the catalogs that the logbook holds, the last to arrive first."""
    sql = "SELECT catalog FROM records WHERE kind = 'catalog' ORDER BY seq DESC"
    return [name for (name,) in logbook.query(sql)]
