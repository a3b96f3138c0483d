"""The history of a fleet within a scope: which units were watched, when, and what befell them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.events import CLOCK_START, FAILURE, UNMETERED
from fieldkit.logbook.fleet import Fleet, Tally, Unit
from fieldkit.reliability.history import Dated, Events, History
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.exposure import Exposure, Starts, exposure_of
from fieldkit.workbench.fleet_facts import group_named, members
from fieldkit.workbench.units import known_unit, open_fleet


@dataclass(frozen=True)
class Scope:
    """Some units, and a period in operating hours, in days (YYYY-MM-DD), or in both."""

    units: Sequence[str] = ()
    from_hours: float | None = None
    to_hours: float | None = None
    from_date: str | None = None
    to_date: str | None = None
    group: str | None = None
    """The name of a group of units."""

    def __post_init__(self) -> None:
        hours_reversed = self.to_hours is not None and (self.from_hours or 0) > self.to_hours
        if hours_reversed or (self.to_date and (self.from_date or "") > self.to_date):
            raise FieldkitError(_("The period ends before it starts."))

    @property
    def by_hours(self) -> bool:
        """Whether it is a period in operating hours, in which a job with no hours has no place."""
        return bool(self.from_hours) or self.to_hours is not None

    @property
    def days(self) -> tuple[str, str] | None:
        """The first and the last day, if it is a period in days."""
        if not (self.from_date or self.to_date):
            return None
        return self.from_date or "0", self.to_date or "9"


WHOLE = Scope()
QUICK_EVENTS = 20_000
"""A sample of a larger history has about so many units and failures."""


class Window(NamedTuple):
    """When one unit was watched."""

    start: float
    end: float
    open_start: bool = False
    """What happened at the very start belongs to the period before."""
    cut_short: bool = False
    first_day: str = ""
    last_day: str = "9"
    late: bool = False
    """It starts after the unit's observation did."""

    def holds(self, hours: float, day: str) -> bool:
        within = self.start < hours <= self.end or (hours == self.start and not self.open_start)
        return within and (not day or self.first_day <= day <= self.last_day)

    def after(self, hours: float) -> "Window":
        if hours < self.start:
            return self
        return self._replace(start=min(hours, self.end), open_start=True, late=True)


def _hours_on(fleet: Fleet, unit: Unit, scope: Scope) -> tuple[float, float] | None:
    """A unit's hours as a period opens and closes, read off its dated records."""
    events = fleet.events(unit.serial)
    dated = sorted(
        {(day, hours) for _u, hours, kind, _s, day, _n in events if day and kind < UNMETERED}
    )
    if not dated:
        return None
    days = [date.fromisoformat(day).toordinal() + 0.5 for day, _hours in dated]
    hours = np.maximum.accumulate([hours for _day, hours in dated])

    def at(day: str | None, shift: int, unbounded: float) -> float:
        return (
            float(np.interp(date.fromisoformat(day).toordinal() + shift, days, hours))
            if day
            else unbounded
        )

    if (scope.to_date or "9") < dated[0][0] or (scope.from_date or "") > dated[-1][0]:
        return None
    return at(scope.from_date, 0, 0), at(scope.to_date, 1, unit.latest)


def chosen_serials(bench: Workbench, catalog: Catalog, scope: Scope) -> list[str] | None:
    """The units of a scope, in order; None if it has them all."""
    named = sorted({known_unit(bench, catalog.id, name).serial for name in scope.units})
    if scope.group is None:
        return named or None
    group = group_named(fleet := open_fleet(bench, catalog.id), scope.group)
    assert fleet
    return members(fleet, group.serials, named or fleet.serials())


def windows(bench: Workbench, catalog: Catalog, scope: Scope) -> dict[str, Window]:
    """By serial, for each unit that was watched within the scope."""
    serials, fleet = chosen_serials(bench, catalog, scope), open_fleet(bench, catalog.id)
    return _windows(fleet, serials, scope) if fleet else {}


def _windows(fleet: Fleet, serials: Sequence[str] | None, scope: Scope) -> dict[str, Window]:
    result, days = {}, scope.days or ("", "9")
    for unit in fleet.units() if serials is None else fleet.units_among(serials):
        start, end = unit.since, unit.latest
        end = end if scope.to_hours is None else min(end, scope.to_hours)
        if scope.days:
            if (span := _hours_on(fleet, unit, scope)) is None:
                continue
            start, end = max(start, span[0]), min(end, span[1])
        if max(start, scope.from_hours or 0) <= end:
            window = Window(start, end, False, end < unit.latest, *days, start > unit.since)
            result[unit.serial] = window.after(scope.from_hours) if scope.from_hours else window
    return result


def events_within(fleet: Fleet, watched: Mapping[str, Window]) -> Iterator[tuple[Any, ...]]:
    rows = fleet.events_among([*watched], max((each.end for each in watched.values()), default=0))
    return (row for row in rows if watched[row[0]].holds(row[1], row[4]))


def hours_within(watched: Mapping[str, Window]) -> float:
    return sum(round((span.end - span.start) * 1e6) for span in watched.values()) / 1e6


def tally_within(fleet: Fleet, watched: Mapping[str, Window], starts: Starts | None) -> Tally:
    if starts is not None:
        watched = {
            unit: span.after(starts[unit]) for unit, span in watched.items() if unit in starts
        }
    failures = Counter[str]()
    for _unit, _hours, kind, subsystem, _day, count in events_within(fleet, watched):
        if kind == FAILURE:
            failures[subsystem] += count
    return Tally(failures, hours_within(watched))


def fleet_history(bench: Workbench, catalog: Catalog, scope: Scope = WHOLE) -> History:
    return _history(exposure_of(bench, catalog), chosen_serials(bench, catalog, scope), scope)


def quick_history(
    bench: Workbench, catalog: Catalog, exposure: Exposure | None, scope: Scope
) -> History:
    """Of a long history, only that of units at even steps, or even the start of one unit's."""
    serials = chosen_serials(bench, catalog, scope)
    if exposure is None or not (size := exposure.fleet.size()):
        return _history(exposure, serials, scope)
    fleet, chosen = exposure.fleet, size if serials is None else len(serials)
    events = (size + sum(exposure.whole.failures.values())) * chosen // size
    if (step := 1 + events // QUICK_EVENTS) > 1:
        serials = fleet.serials(step) if serials is None else serials[::step]
    if serials and step > chosen and not (scope.by_hours or scope.days):
        (unit,) = fleet.units_among(serials)
        scope = replace(scope, to_hours=unit.since + unit.observed * chosen / step)
    return replace(_history(exposure, serials, scope), is_sample=step > 1)


def _history(exposure: Exposure | None, serials: list[str] | None, scope: Scope) -> History:
    watched = _windows(exposure.fleet, serials, scope) if exposure else {}
    place = {serial: index for index, serial in enumerate(watched)}
    starts = np.array([window.start for window in watched.values()], float)
    ends = np.array([window.end for window in watched.values()], float)
    read_at = np.array([w.end if w.cut_short else -1 for w in watched.values()], float)
    ageless = np.array([window.late for window in watched.values()], bool)
    if exposure is None:
        return History([], starts, ends, read_at, ageless, ageless, {})
    gone = exposure.fleet.retired()
    retired = np.array([serial in gone for serial in watched], bool)
    found: dict[str, list[tuple[int, float, bool]]] = defaultdict(list)
    dated: list[tuple[int, float, float]] = []
    current, ordinal = cache(exposure.lineage.current), cache(_ordinal)
    for unit, hours, kind, subsystem, day, count in events_within(exposure.fleet, watched):
        at = place[unit]
        if subsystem:  # a failure with no hours ends no life, though its repair begins one
            found[current(subsystem)] += [(at, hours, kind == FAILURE)] * count
        if kind < UNMETERED:
            if not subsystem:
                read_at[at] = max(read_at[at], hours)
            if day:
                dated.append((at, hours, ordinal(day)))
        if kind == CLOCK_START and not hours:  # a used unit, whose hours are counted from 0
            ageless[at] = True
    events = {name: Events(*map(np.array, zip(*rows, strict=True))) for name, rows in found.items()}
    later = {
        name: np.clip([own.get(unit, np.inf) for unit in watched], starts, ends)
        for name, own in exposure.own_starts().items()
    }
    days = Dated(*map(np.array, zip(*dated, strict=True)))
    return History(list(watched), starts, ends, read_at, ageless, retired, events, later, days)


def _ordinal(day: str) -> float:
    return float(date.fromisoformat(day).toordinal())
