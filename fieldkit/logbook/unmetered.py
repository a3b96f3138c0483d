"""Jobs that were logged with no hours, and where they stand among a unit's readings.

Once a later reading covers such a job, the hours around it are exposure. Its failures then count as
ordinary ones, at estimated hours. Until then they are `UNMETERED_FAILURE`s, and add no hours.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from fieldkit.logbook import unit_sums
from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.events import (
    CLOCK_START,
    FAILURE,
    RENEWAL,
    UNMETERED,
    UNMETERED_FAILURE,
    Event,
    day_of,
    lacks_hours,
)
from fieldkit.logbook.store import Logbook
from fieldkit.logbook.threads import Logged, WorkLog

MICROHOUR = 1e-6

# Operating hours, and the day on which the unit had them; empty if it is not known.
Point = tuple[float, str]


class UnmeteredJob(NamedTuple):
    day: str
    at: str
    last_known: float
    """The unit's hours, as far as the laptop that began the job knew them."""
    failed: Sequence[str]
    renewed: Sequence[str]
    """Those that had not failed."""

    def follows(self, hours: float, day: str) -> bool:
        """Whether the job came after a reading. Its laptop may not have held that reading."""
        if day and self.day and day != self.day and hours != self.last_known:
            return day < self.day
        return hours <= self.last_known

    def events(self, hours: float, day: str, failure: int, renewal: int) -> list[Event]:
        kinds = (failure, self.failed), (renewal, self.renewed)
        return [(hours, kind, name, day) for kind, names in kinds for name in names]


def unmetered_job(branches: Iterable[Logged]) -> UnmeteredJob | None:
    """What those branches of a thread say that have no hours; None if there are none."""
    logs = [b for b in branches if isinstance(b, WorkLog) and lacks_hours(b) and not b.void]
    if not logs:
        return None
    failed = {name for log in logs for name in log.failed}
    renewed = {name for log in logs for name in log.renewed} - failed
    first = logs[0]
    return UnmeteredJob(
        day_of(first), first.root.at or "", first.hours, sorted(failed), sorted(renewed)
    )


class Placed(NamedTuple):
    hours: float
    """Where the job stands among the unit's records."""
    events: list[Event]


def _between(jobs: Sequence[UnmeteredJob], low: Point, high: Point) -> list[Placed]:
    """Jobs in order, spread between two readings: by their days if those fit, or else evenly."""
    days = [low[1], *(job.day for job in jobs), high[1]]
    dated = all(days) and days == sorted(days)
    first, *numbers, last = (date.fromisoformat(day).toordinal() if dated else 0 for day in days)
    placed = []
    for rank, (job, number) in enumerate(zip(jobs, numbers, strict=True), 1):
        share = (number - first + rank / (len(jobs) + 1)) / (last - first + 1)
        hours = round(low[0] + share * (high[0] - low[0]), 6)
        placed.append(Placed(hours, job.events(hours, job.day if dated else "", FAILURE, RENEWAL)))
    return placed


def place(jobs: Sequence[UnmeteredJob], metered: Sequence[Event], since: float) -> list[Placed]:
    """Where each of a unit's jobs stands among its `metered` events, and what it adds to them."""
    points = sorted({(hours, day) for hours, _kind, _name, day in metered})
    clock_starts = {hours: day for hours, kind, _name, day in metered if kind == CLOCK_START}
    placed: dict[int, Placed] = {}
    gaps: dict[tuple[Point, Point], list[int]] = defaultdict(list)
    for at, job in sorted(enumerate(jobs), key=lambda pair: pair[1]):
        low = next((point for point in reversed(points) if job.follows(*point)), (0.0, ""))
        high = next((point for point in points if point[0] > low[0]), None)
        before_clock = low[0] in clock_starts and job.day <= clock_starts[low[0]]
        if high and low[0] >= since and not before_clock:
            gaps[low, high].append(at)
        else:
            events = job.events(low[0], job.day, UNMETERED_FAILURE, UNMETERED)
            placed[at] = Placed(low[0] + MICROHOUR, events or [(low[0], UNMETERED, "", job.day)])
    for (low, high), some in gaps.items():
        placed |= zip(some, _between([jobs[at] for at in some], low, high), strict=True)
    return [placed[at] for at in range(len(jobs))]


_THREADS = "index_threads INDEXED BY index_unmetered WHERE catalog = ?1 AND unmetered NOTNULL"


def units_among(logbook: Logbook, catalog: str, units: Iterable[str]) -> list[str]:
    """Those of some units that have a job with no hours."""
    if not any(logbook.query(f"SELECT 1 FROM {_THREADS} LIMIT 1", [catalog])):
        return []
    sql = f"SELECT DISTINCT unit FROM {_THREADS} AND unit IN (SELECT value FROM json_each(?2))"
    return [unit for (unit,) in logbook.query(sql, [catalog, json.dumps([*units])])]


def recount(logbook: Logbook, catalog: str, unit: str) -> None:
    """Take back what a unit's jobs with no hours had added to the index, and place them afresh."""
    sql = f"SELECT root, unmetered, placed FROM {_THREADS} AND unit = ?2 ORDER BY root"
    roots, jobs, stored = zip(*logbook.query(sql, [catalog, unit]), strict=True)
    before = [(*row[:5], -row[5]) for text in stored for row in derived_json(text)]
    unit_sums.count(logbook, catalog, before)
    sql = """SELECT hours, kind, subsystem, date FROM index_events WHERE catalog = ? AND unit = ?
        ORDER BY hours, kind, subsystem, date"""
    metered = list(logbook.query(sql, [catalog, unit]))
    since = unit_sums.registers(logbook, catalog, [unit]).get(unit, unit_sums.UNREGISTERED).since
    placed = place([UnmeteredJob(*derived_json(job)) for job in jobs], metered, since)
    counts = [[(unit, *event, 1) for event in each.events] for each in placed]
    logbook.db.conn.executemany(
        "UPDATE index_threads SET hours = ?, placed = ? WHERE root = ?",
        zip((each.hours for each in placed), map(json.dumps, counts), roots, strict=True),
    )
    logbook.db.conn.executemany(
        """UPDATE index_job_failures SET hours = ?2, kind = ?3, date = ?5
        WHERE root = ?1 AND subsystem = ?4 AND NOT metered""",
        (
            (root, *event)
            for root, each in zip(roots, placed, strict=True)
            for event in each.events
            if event[1] in (FAILURE, UNMETERED_FAILURE)
        ),
    )
    unit_sums.count(logbook, catalog, [row for some in counts for row in some])
