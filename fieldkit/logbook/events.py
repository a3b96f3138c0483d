"""What records say of a unit's life: its readings, failures and renewals.

Beside jobs and inspections, whose `hours` are operating hours, these kinds start a thread:

- `unit`: `hours`, the operating hours from which the unit is observed
- `meter`: a changed hour meter: `hours`, `old` and `new` readings, `date` and `cause`
- `reading`: `hours`, and any `date`
- `entry`: a row of an imported log: the meter's `hours`, any `date` and `subsystem`, `renewed` if
  the work was preventive, and `nth` on the second and later of identical rows

A `correction` continues any of them, with `changes` or `void`. A record that is not laid out so
says nothing, in every logbook alike.
"""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fieldkit.logbook.inspections import RoundLog
from fieldkit.logbook.jobs import JobLog
from fieldkit.logbook.record import Record
from fieldkit.quantities import MAX_HOURS

KINDS = ("job", "inspection", "reading", "entry", "unit", "meter")
READING, FAILURE, RENEWAL = range(3)
MALFORMED = (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError)


# Operating hours, what happened, to which subsystem, and on which day. Unknown texts are empty.
Event = tuple[float, int, str, str]


class HourMeterChange(NamedTuple):
    hours: float
    """The operating hours at the change. Two records of one change therefore never add up."""
    old: float
    new: float
    date: str


def operating(reading: float, changes: Sequence[HourMeterChange], date: str | None = None) -> float:
    """Operating hours from a reading of the meter that was fitted on a date, or is fitted now."""
    for change in sorted(changes, reverse=True):
        nearer_new = abs(reading - change.new) <= abs(reading - change.old)
        if date is None or date > change.date or (date == change.date and nearer_new):
            return max(round(reading - change.new + change.hours, 6), 0.0)
    return reading


def hours_in(value: Any) -> float:
    if value.__class__ not in (float, int) or not 0 <= value <= MAX_HOURS:
        raise ValueError(value)
    return float(value)


def _name(value: Any) -> str:
    str.encode(value)  # refuses what is not text, and text that SQLite cannot hold
    return str(value)


def _day(value: Any) -> str:
    try:
        return datetime.date.fromisoformat(value[:10]).isoformat()
    except (TypeError, ValueError, KeyError):
        return ""


def corrected(line: Sequence[Record]) -> dict[str, Any]:
    """A root's data after the corrections on its thread, with `void` added."""
    data = {**line[0].data, "void": False}
    for record in line[1:]:
        if record.kind == "correction":
            data |= record.data.get("changes", {})
            data["void"] = record.data.get("void", data["void"])
    return data


def meter_change(data: Mapping[str, Any]) -> HourMeterChange:
    hours, old, new = (hours_in(data[key]) for key in ("hours", "old", "new"))
    return HourMeterChange(hours, old, new, _day(data.get("date")))


def entry_event(data: Mapping[str, Any], changes: Sequence[HourMeterChange]) -> Event:
    hours = hours_in(data["hours"])
    date = _day(data["date"]) if "date" in data else ""
    if changes and date:
        hours = operating(hours, changes, date)
    if subsystem := data.get("subsystem"):
        return hours, RENEWAL if data.get("renewed") else FAILURE, _name(subsystem), date
    return hours, READING, "", date


def thread_events(line: Sequence[Record], changes: Sequence[HourMeterChange]) -> list[Event]:
    """What a thread says, once corrected. Raises one of `MALFORMED` if it makes no sense."""
    root, data = line[0], corrected(line)
    if data["void"]:
        return []
    hours, date = hours_in(data["hours"]), _day(data.get("date", root.at))
    failed, renewed = [], []
    if root.kind == "entry":
        event = entry_event(data, changes)
        if "failed" not in data:
            return [event]
        hours, date, failed = event[0], event[3], list(data["failed"])
    elif root.kind == "job":
        log = JobLog.fold(line)
        failed = log.failed
        renewed = [name for name in log.replaced if name not in failed]
    elif root.kind == "inspection":
        renewed = RoundLog.fold(line).serviced
    elif root.kind in ("unit", "meter"):
        date = ""  # the day of such a record need not be the day of its hours
    events = [(hours, FAILURE, _name(name), date) for name in dict.fromkeys(failed)]
    events += [(hours, RENEWAL, _name(name), date) for name in dict.fromkeys(renewed)]
    return events or [(hours, READING, "", date)]


class Work(NamedTuple):
    """A finished job, as far as its times and its outcome go."""

    outcome: str
    steps: Sequence[tuple[str, str, float | None]]
    """The kind, id and seconds of each step that was carried out, in order."""


def thread_work(line: Sequence[Record]) -> Work | None:
    if line[0].kind != "job" or (log := JobLog.fold(line)).void or log.outcome is None:
        return None
    steps = []
    for step, answer in log.entries:
        if answer.data["result"] in ("pass", "fail", "unsure", "done"):
            seconds = answer.data.get("seconds")
            measured = None if seconds is None else hours_in(seconds)
            steps.append((_name(step["kind"]), _name(step.get("id") or ""), measured))
    return Work(_name(log.outcome), steps)
