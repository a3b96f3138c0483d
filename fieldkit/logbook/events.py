"""What records say of a unit's life: its readings, failures, renewals and hour meters."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from fieldkit.logbook.kinds import (
    Arrived,
    HourReading,
    ImportedRow,
    Merge,
    MeterReplaced,
    ObservationStart,
    Retirement,
    WorkStart,
)
from fieldkit.logbook.record import believable_time
from fieldkit.logbook.threads import Logged, WorkLog

# The kinds of event. A `CLOCK_START` is a reading from which the calendar counts a unit's hours.
# The last two are of a job whose hours are not known, and stand at the unit's last hours before it.
READING, FAILURE, RENEWAL, CLOCK_START, UNMETERED, UNMETERED_FAILURE = range(6)

UNKNOWN_DAY = "9999-12-31"
"""The day of a change of hour meter under a wrong clock."""

# Operating hours, what happened, to which subsystem, and on which day. Unknown texts are empty.
Event = tuple[float, int, str, str]


class HourMeterChange(NamedTuple):
    hours: float
    """The operating hours at the change. Two records of one change therefore never add up."""
    old: float
    new: float
    date: str
    seen_on: str = ""
    seen_at: float = 0.0
    """The day and the reading of the old meter's last record, in case the date is wrong."""

    def came_before(self, reading: float, day: str) -> bool:
        """Whether a reading that was taken on a day is the new meter's."""
        if int(self.date[:4]) > int(day[:4]) + 1:  # unknown, or perhaps from a clock far ahead
            return "" < self.seen_on < day and not self.seen_at <= reading <= self.old
        nearer_new = abs(reading - self.new) <= abs(reading - self.old)
        return day > self.date or (day == self.date and nearer_new)


def dated_by_clock(logged: Logged) -> bool:
    """Whether a change of hour meter was logged as it was made, with no date typed in."""
    change = logged.start
    assert isinstance(change, MeterReplaced)
    if change.earlier_work is not None:
        return True
    try:  # release 0.1 did not say; the two days may differ by the time zone
        stamped = date.fromisoformat((logged.root.at or "")[:10])
    except ValueError:
        return False
    return abs((date.fromisoformat(change.date) - stamped).days) <= 1


def meter_change(logged: Logged) -> HourMeterChange:
    change = logged.start
    assert isinstance(change, MeterReplaced)
    from_clock = dated_by_clock(logged) or change.date.startswith("1970-")  # a reset clock's year
    day = UNKNOWN_DAY if from_clock and not believable_time(change.date) else change.date
    return HourMeterChange(logged.hours, change.old, change.new, day, *change.last_seen or ())


def operating(reading: float, changes: Sequence[HourMeterChange], day: str | None = None) -> float:
    """Operating hours from a reading of the meter that was fitted on a day, or is fitted now."""
    for change in sorted(changes, reverse=True):
        if day is None or change.came_before(reading, day):
            return max(round(reading - change.new + change.hours, 6), 0.0)
    return reading


def day_of(logged: Logged) -> str:
    """The day that a record is about; empty if it is not known."""
    start = logged.start
    if isinstance(start, MeterReplaced):
        return meter_change(logged).date.replace(UNKNOWN_DAY, "")
    if isinstance(start, ImportedRow | HourReading) and start.date:
        return start.date
    if isinstance(start, WorkStart) and start.wrong_clock:
        return ""
    moment = believable_time(logged.root.at)
    return moment.date().isoformat() if moment else ""


def lacks_hours(logged: Logged) -> bool:
    return isinstance(logged, WorkLog) and not logged.hours_known


def row_event(row: ImportedRow, changes: Sequence[HourMeterChange]) -> Event:
    """What an imported row says before any correction."""
    hours = operating(row.hours, changes, row.date) if changes and row.date else row.hours
    kind = READING if row.subsystem is None else RENEWAL if row.renewed else FAILURE
    return hours, kind, row.subsystem or "", row.date or ""


def _branch_events(logged: Logged, changes: Sequence[HourMeterChange]) -> list[Event]:
    start, hours, day = logged.start, logged.hours, day_of(logged)
    starts_clock = isinstance(start, Arrived) and start.starts_clock
    events = [(hours, CLOCK_START, "", day)] * (starts_clock and "hours" not in logged.corrections)
    if lacks_hours(logged):
        return events
    renewed = logged.renewed if isinstance(logged, WorkLog) else []
    if isinstance(start, ImportedRow):
        hours = operating(hours, changes, day) if day else hours
        if start.renewed and start.subsystem and "failed" not in logged.corrections:
            renewed = [start.subsystem]
    elif isinstance(start, ObservationStart | MeterReplaced):
        day = ""  # the day of such a record need not be the day of its hours
    events += [(hours, FAILURE, name, day) for name in logged.failed]
    events += [(hours, RENEWAL, name, day) for name in renewed]
    return events or [(hours, READING, "", day)]


def thread_events(branches: Iterable[Logged], changes: Sequence[HourMeterChange]) -> list[Event]:
    """What a thread says, once corrected. What two of its branches both say counts once.

    The failures and renewals of a job with no hours are left out: see `unmetered`.
    """
    events = {
        event
        for branch in branches
        if not (branch.void or isinstance(branch.start, Merge | Retirement))
        for event in _branch_events(branch, changes)
    }
    # A part that had failed is not also renewed in vain.
    return sorted(
        (hours, kind, name, day)
        for hours, kind, name, day in events
        if kind != RENEWAL or (hours, FAILURE, name, day) not in events
    )
