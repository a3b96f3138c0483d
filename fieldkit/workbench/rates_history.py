"""The part of a fleet's history that an estimate is about."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.catalog.upkeep import Life
from fieldkit.i18n import _
from fieldkit.logbook.events import FAILURE
from fieldkit.logbook.fleet import Fleet, Unit
from fieldkit.reliability.history import Events, History
from fieldkit.reliability.life_fits import DnFit, Lives, NoFit, WeibullFit, fit_dn, fit_weibull
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.fleet import open_fleet
from fieldkit.workbench.fleet_register import known_unit


@dataclass(frozen=True)
class Scope:
    """Some units, and a period in operating hours, in days (YYYY-MM-DD), or in both."""

    units: Sequence[str] = ()
    from_hours: float | None = None
    to_hours: float | None = None
    from_date: str | None = None
    to_date: str | None = None

    @property
    def dated(self) -> bool:
        return bool(self.from_date or self.to_date)


WHOLE = Scope()
_FITS: dict[str, Callable[[Lives], DnFit | WeibullFit]] = {"dn": fit_dn, "weibull": fit_weibull}


@dataclass(frozen=True)
class Window:
    """When one unit was watched."""

    start: float
    end: float
    open_start: bool = False
    """What happened at the very start belongs to the period before."""

    def holds(self, hours: float) -> bool:
        return self.start < hours <= self.end or (hours == self.start and not self.open_start)


def _hours_on(fleet: Fleet, unit: Unit, scope: Scope) -> tuple[float, float] | None:
    """A unit's hours as a period opens and closes, read off its dated records."""
    dated = sorted(
        {(event[4], event[1]) for event in fleet.events(unit.serial, readings=True) if event[4]}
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


def windows(bench: Workbench, catalog: Catalog, scope: Scope) -> dict[str, Window]:
    """By serial, for each unit that was watched within the scope."""
    fleet = open_fleet(bench, catalog.id)
    named = {(unit := known_unit(bench, catalog.id, name)).serial: unit for name in scope.units}
    if fleet is None:
        return {}
    result = {}
    for unit in [named[serial] for serial in sorted(named)] or fleet.units():
        start, end = max(unit.since, scope.from_hours or 0), unit.latest
        end = end if scope.to_hours is None else min(end, scope.to_hours)
        open_start = bool(scope.from_hours) and start > unit.since
        if scope.dated:
            if (span := _hours_on(fleet, unit, scope)) is None:
                continue
            open_start = open_start and start >= span[0]
            start, end = max(start, span[0]), min(end, span[1])
        if start <= end:
            result[unit.serial] = Window(start, end, open_start)
    return result


def load_history(bench: Workbench, catalog: Catalog, watched: dict[str, Window]) -> History:
    place = {serial: index for index, serial in enumerate(watched)}
    columns = defaultdict(lambda: (array("q"), array("d"), array("b")))  # type: ignore[var-annotated]
    if fleet := open_fleet(bench, catalog.id):
        few = len(watched) < 100
        for rows in map(fleet.events, watched if few else [None]):
            for unit, hours, kind, subsystem, _day, count in rows:
                if unit in watched and watched[unit].holds(hours):
                    units, times, failed = columns[subsystem]
                    for _copy in range(count):
                        units.append(place[unit])
                        times.append(hours)
                        failed.append(kind == FAILURE)
    return History(
        list(watched),
        np.array([window.start for window in watched.values()], float),
        np.array([window.end for window in watched.values()], float),
        {
            name: Events(np.array(units, np.intp), np.array(times), np.array(failed, bool))
            for name, (units, times, failed) in columns.items()
        },
    )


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
