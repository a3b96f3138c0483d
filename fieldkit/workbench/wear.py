"""The wear of a unit's parameters: where it is heading, and what is due."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

from fieldkit.catalog import Catalog, Measure, Subsystem
from fieldkit.catalog.lineage import Lineage
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.fleet import Fleet, Unit, logged_equipment
from fieldkit.logbook.index_rows import ParameterResult
from fieldkit.reliability.wear import USUAL_LEVEL, Drift, condition, value_at, wear
from fieldkit.reliability.wear_curves import Curvature, WearFit, soonest
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.exposure import lineage_of
from fieldkit.workbench.intake import hours_today
from fieldkit.workbench.spares import waiting_jobs
from fieldkit.workbench.units import open_fleet, unit_name


class Point(NamedTuple):
    hours: float
    value: float
    wear: float | None


@dataclass(frozen=True)
class Forecast:
    """Hours from the unit's latest hours. None is not in sight, or for the bounds, not known."""

    hours: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Trend:
    subsystem: str
    title: str
    unit: str
    """Of the values."""
    level: float
    points: list[Point]
    renewals: list[float]
    """The hours at which service or replacement began its wear afresh."""
    wear: float | None
    """At the last reading, or 0 after a renewal; None if it is not known."""
    condition: str | None
    drift: Drift | None
    """Of the value, on average over all its lives in this unit."""
    to_service: Forecast
    to_limit: Forecast
    curvature: Curvature | None
    """Unless it is steady, the forecasts follow a curve. None is too few readings to tell."""

    @property
    def percents(self) -> list[tuple[float, float]]:
        """Hours and wear in per cent, for plots. A failed reading stands at the limit."""
        return [(p.hours, 100 if p.wear is None else min(p.wear, 1) * 100) for p in self.points]


def renewals(fleet: Fleet, serial: str, lineage: Lineage | None = None) -> dict[str, list[float]]:
    """By subsystem, the hours of each service, replacement and repaired failure."""
    found = defaultdict(set)
    for _unit, hours, _kind, subsystem, *_rest in fleet.events(serial):
        if subsystem:
            found[lineage.current(subsystem) if lineage else subsystem].add(hours)
    return defaultdict(list, {name: sorted(hours) for name, hours in found.items()})


def renamed(results: Iterable[ParameterResult], lineage: Lineage) -> list[ParameterResult]:
    """The same results under today's ids."""
    return [
        each._replace(subsystem=lineage.current(each.subsystem), check=lineage.check(each.check))
        for each in results
    ]


def _forecast(
    fit: WearFit, measure: Measure, start: Point, worn: float, now: float, confidence: float
) -> Forecast:
    targets = (value_at(measure, worn, rising=rising) for rising in (True, False))
    distances = [target - start.value for target in targets if target is not None]
    # Scatter can carry a slow drift to the nearer limit on the other side.
    columns = zip(*(fit.passage(d, confidence) for d in distances if d), strict=True)
    return Forecast(*(h and max(h - (now - start.hours), 0.0) for h in map(soonest, columns)))


def _trend(
    subsystem: Subsystem,
    measure: Measure,
    results: Sequence[ParameterResult],
    renewed: list[float],
    now: float,
    confidence: float,
) -> Trend:
    level, lives = subsystem.service_level or USUAL_LEVEL, defaultdict(list)
    for result in results:
        if result.value is not None:
            lives[result.life(renewed)].append(
                Point(result.hours, result.value, wear(measure, result.value))
            )
    # A failed reading may be a sudden fault, here or upstream, and would swamp the drift.
    fit = WearFit(
        [
            [(p.hours - born, p.value) for p in lives[life] if condition(p.wear, level) != "failed"]
            for life, born in enumerate([0.0, *renewed])
        ]
    )
    new = [Point(hours, measure.nominal or 0.0, 0.0) for hours in renewed[-1:]]
    start = next(reversed(new + lives[len(renewed)]), None)
    state = start and condition(start.wear, level)
    worn = start.wear if start else None
    if results and results[-1].life(renewed) == len(renewed) and results[-1].value is None:
        state, worn = ("failed", None) if results[-1].condition == "failed" else (state, worn)

    def forecast(target: float) -> Forecast:
        if state == "failed" or (worn or 0) >= target:
            return Forecast(0.0, 0.0, 0.0)
        return _forecast(fit, measure, start, target, now, confidence) if start else Forecast()

    points = [point for _life, life in sorted(lives.items()) for point in life]
    names = (subsystem.id, subsystem.title, measure.unit)
    forecasts = forecast(level), forecast(1)
    return Trend(*names, level, points, renewed, worn, state, fit.drift, *forecasts, fit.curvature)


def wear_trends(
    bench: Workbench,
    catalog: Catalog,
    unit: str,
    confidence: float = 0.9,
    only: str | None = None,
) -> list[Trend]:
    """For each defining parameter, or `only` one subsystem's. Wear is against today's limits."""
    if not 0 < confidence < 1:
        raise FieldkitError(_("A confidence must be above 0 and below 1, such as 0.95."))
    serial, fleet = unit_name(bench, catalog.id, unit), open_fleet(bench, catalog.id)
    if fleet is None or (known := fleet.unit(serial)) is None:
        raise FieldkitError(
            _("The logbook has no {unit} of this equipment. Check the serial.", unit=serial)
        )
    lineage = lineage_of(bench, catalog)
    results, renewed = defaultdict(list), renewals(fleet, serial, lineage)
    for result in renamed(fleet.parameter_results(serial), lineage):
        results[result.subsystem, result.check].append(result)
    return [
        _trend(s, measure, results[s.id, s.parameter], renewed[s.id], known.latest, confidence)
        for s in catalog.subsystems
        if s.parameter and only in (None, s.id) and (measure := catalog.check[s.parameter].measure)
    ]


# An inspection is listed for this last share of its period.
NOTICE = 0.1

_URGENCY = ("waiting", "failed", "service", "overdue", "due")


@dataclass(frozen=True)
class Due:
    catalog: str
    unit: str
    kind: str
    """`failed` or `service`, as an inspection found; an inspection is `overdue` or `due`; or a
    job is `waiting` for a spare."""
    hours: float
    """The operating hours at which it fell, or falls, due."""
    hours_left: float
    """Below zero once it is past."""
    subsystem: str | None = None
    title: str = ""
    """The subsystem's."""
    part_number: str = ""
    job: str = ""
    """The id of the job that is waiting."""
    equipment: str = ""
    """The catalog's title."""


def _calls(
    fleet: Fleet, unit: Unit, results: Iterable[ParameterResult], lineage: Lineage
) -> Iterator[ParameterResult]:
    """The failures and the calls for service that no renewal has answered since."""
    calls = [each for each in results if each.condition in _URGENCY and not each.serviced]
    renewed = renewals(fleet, unit.serial, lineage) if calls else {}
    return (c for c in calls if c.life(renewed[c.subsystem]) == len(renewed[c.subsystem]))


def _due(bench: Workbench, catalog: Catalog, within: float | None) -> Iterator[Due]:
    parameters = {s.id: s.title for s in catalog.subsystems if s.parameter}
    if not parameters:
        return
    fleet, period = Fleet(bench.logbook, catalog.id), catalog.inspection_hours
    inspected, retired, lineage = fleet.last_results(), fleet.retired(), lineage_of(bench, catalog)
    hours_now = hours_today(bench, catalog, fleet)
    for unit in (unit for unit in fleet.units() if unit.serial not in retired):
        results = sorted(renamed(inspected.get(unit.serial, ()), lineage), key=attrgetter("hours"))
        last = {each.subsystem: each for each in results if each.subsystem in parameters}
        for call in _calls(fleet, unit, last.values(), lineage):
            when = call.hours, round(call.hours - unit.latest, 6)
            what = call.subsystem, parameters[call.subsystem]
            yield Due(catalog.id, unit.serial, str(call.condition), *when, *what)
        if period:
            # A parameter that was skipped keeps the inspection due.
            whole = len(last) == len(parameters)
            due_at = period + (min(each.hours for each in last.values()) if whole else unit.since)
            left = round(due_at - hours_now(unit), 6)
            if left <= (NOTICE * period if within is None else within):
                yield Due(catalog.id, unit.serial, "overdue" if left < 0 else "due", due_at, left)


def due(bench: Workbench, catalog: Catalog | None = None, within: float | None = None) -> list[Due]:
    """The most urgent first, for one type of equipment or for all that the logbook has.

    `within` is how many hours ahead to look; else the last tenth of each period.
    """
    if not bench.logbook_path.exists():
        return []
    catalogs = [catalog] if catalog else _logged_catalogs(bench)
    found = [replace(item, equipment=c.title) for c in catalogs for item in _due(bench, c, within)]
    for job, revision in waiting_jobs(bench, catalog.id if catalog else None):
        part = revision.subsystem[str(job.waits_for)]
        what = part.id, part.title, part.part_number, job.id, revision.title
        found.append(Due(job.catalog, job.unit, "waiting", job.hours, 0.0, *what))
    return sorted(found, key=lambda item: (_URGENCY.index(item.kind), item.hours_left))


def _logged_catalogs(bench: Workbench) -> Iterator[Catalog]:
    for name in logged_equipment(bench.logbook):
        try:
            yield find_catalog(bench, name)
        except FieldkitError:
            continue  # one missing or broken catalog must not hide what the others have due
