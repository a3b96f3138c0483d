"""The part of a fleet's history that an estimate is about."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.catalog.upkeep import Life
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.events import FAILURE, READING
from fieldkit.logbook.fleet import Fleet, Unit
from fieldkit.reliability.history import Events, History
from fieldkit.reliability.life_fits import DnFit, Lives, NoFit, WeibullFit, fit_dn, fit_weibull
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.fleet.arrival import open_fleet
from fieldkit.workbench.fleet.register import known_unit


@dataclass(frozen=True)
class Scope:
    """Some units, and a period in operating hours, in days (YYYY-MM-DD), or in both."""

    units: Sequence[str] = ()
    from_hours: float | None = None
    to_hours: float | None = None
    from_date: str | None = None
    to_date: str | None = None

    def __post_init__(self) -> None:
        hours_reversed = self.to_hours is not None and (self.from_hours or 0) > self.to_hours
        if hours_reversed or (self.to_date and (self.from_date or "") > self.to_date):
            raise FieldkitError(_("The period ends before it starts."))


WHOLE = Scope()
_FITS: dict[str, Callable[[Lives], DnFit | WeibullFit]] = {"dn": fit_dn, "weibull": fit_weibull}


class Window(NamedTuple):
    """When one unit was watched."""

    start: float
    end: float
    open_start: bool = False
    """What happened at the very start belongs to the period before."""
    cut_short: bool = False
    first_day: str = ""
    last_day: str = "9"

    def holds(self, hours: float, day: str) -> bool:
        within = self.start < hours <= self.end or (hours == self.start and not self.open_start)
        return within and (not day or self.first_day <= day <= self.last_day)

    def after(self, hours: float) -> "Window":
        if hours < self.start:
            return self
        return self._replace(start=min(hours, self.end), open_start=True)


def _hours_on(fleet: Fleet, unit: Unit, scope: Scope) -> tuple[float, float] | None:
    """A unit's hours as a period opens and closes, read off its dated records."""
    dated = sorted({(event[4], event[1]) for event in fleet.events(unit.serial) if event[4]})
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


def windows(bench: Workbench, catalog: Catalog, scope: Scope) -> dict[str, Window]:
    """By serial, for each unit that was watched within the scope."""
    fleet = open_fleet(bench, catalog.id)
    named = {(unit := known_unit(bench, catalog.id, name)).serial: unit for name in scope.units}
    if fleet is None:
        return {}
    result, days = {}, (scope.from_date or "", scope.to_date or "9")
    for unit in [named[serial] for serial in sorted(named)] or fleet.units():
        start, end = unit.since, unit.latest
        end = end if scope.to_hours is None else min(end, scope.to_hours)
        if scope.from_date or scope.to_date:
            if (span := _hours_on(fleet, unit, scope)) is None:
                continue
            start, end = max(start, span[0]), min(end, span[1])
        if max(start, scope.from_hours or 0) <= end:
            window = Window(start, end, False, end < unit.latest, *days)
            result[unit.serial] = window.after(scope.from_hours) if scope.from_hours else window
    return result


def load_history(bench: Workbench, catalog: Catalog, watched: dict[str, Window]) -> History:
    place = {serial: index for index, serial in enumerate(watched)}
    closed = np.array([window.cut_short for window in watched.values()], bool)
    found: dict[str, list[tuple[int, float, bool]]] = defaultdict(list)
    fleet = open_fleet(bench, catalog.id)
    for rows in map(fleet.events, watched if len(watched) < 100 else [None]) if fleet else ():
        for unit, hours, kind, subsystem, day, count in rows:
            if (window := watched.get(unit)) and window.holds(hours, day):
                if kind != READING:
                    found[subsystem] += [(place[unit], hours, kind == FAILURE)] * count
                elif hours == window.end:
                    closed[place[unit]] = True
    events = {name: Events(*map(np.array, zip(*rows, strict=True))) for name, rows in found.items()}
    starts = np.array([window.start for window in watched.values()], float)
    ends = np.array([window.end for window in watched.values()], float)
    return History(list(watched), starts, ends, closed, events)


def field_life(bench: Workbench, catalog: Catalog, subsystem: str, law: str | None = None) -> Life:
    """A subsystem's life as the field shows it, or `NoFit` with the reason.

    `law` is "dn" or "weibull"; without it, whichever of the two fits the better.
    """
    fitted = field_lives(bench, catalog, law, [subsystem])[subsystem]
    if isinstance(fitted, NoFit):
        raise NoFit(_("{name}: {reason}", name=catalog.subsystem[subsystem].title, reason=fitted))
    return fitted


def field_lives(
    bench: Workbench, catalog: Catalog, law: str | None = None, subsystems: Sequence[str] = ()
) -> dict[str, Life | NoFit]:
    """The same for several subsystems or all, with the refusal in place of a life that has none."""
    history = load_history(bench, catalog, windows(bench, catalog, WHOLE))
    result: dict[str, Life | NoFit] = {}
    for name in subsystems or catalog.subsystem:
        lives, fits = history.lives(name), []
        for fit in [_FITS[law]] if law else _FITS.values():
            try:
                fits.append(fit(lives))
            except NoFit as refusal:
                result[name] = refusal
        if fits:
            result[name] = max(fits, key=lambda fitted: fitted.log_likelihood).life()
    return result
