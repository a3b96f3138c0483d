"""How each defining parameter wears, over the whole fleet."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from fieldkit.catalog import Catalog, Measure, Subsystem
from fieldkit.logbook.inspection_view import ROUNDS, Look, unit_looks
from fieldkit.reliability.wear import USUAL_LEVEL, value_at, wear
from fieldkit.reliability.wiener import fit_drift
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.fleet.arrival import open_fleet
from fieldkit.workbench.inspection.trends import renewals

# The looks at one subsystem of one unit between two renewals, each with the subsystem's age.
Life = list[tuple[float, Look]]


@dataclass(frozen=True)
class FleetWear:
    subsystem: Subsystem
    measure: Measure
    level: float
    points: list[tuple[float, float]]
    """Hours since it was new or renewed, and its wear then, up to 1."""
    services: int
    drift: float | None
    """Of the value, per hour."""
    hours_to_limit: float | None
    """From new, at that drift."""


def _summary(subsystem: Subsystem, measure: Measure, lives: list[Life]) -> FleetWear:
    looks = [pair for life in lives for pair in life]
    worn = ((age, wear(measure, look.value)) for age, look in looks if look.value is not None)
    # A failed reading may be a sudden fault, and would swamp the drift.
    fit = fit_drift(
        [
            (age, look.value)
            for age, look in life
            if look.value is not None and look.condition != "failed"
        ]
        for life in lives
    )
    limit = value_at(measure, 1, rising=fit.rate > 0) if fit and fit.rate else None
    return FleetWear(
        subsystem,
        measure,
        subsystem.service_level or USUAL_LEVEL,
        sorted((age, 1 if share is None else min(share, 1)) for age, share in worn),
        sum(look.serviced for _age, look in looks),
        fit.rate if fit else None,
        (limit - (measure.nominal or 0)) / fit.rate if fit and limit is not None else None,
    )


def fleet_wear(bench: Workbench, catalog: Catalog) -> Iterator[FleetWear]:
    """For each defining parameter that has been read."""
    if (fleet := open_fleet(bench, catalog.id)) is None:
        return
    bench.logbook.refresh(ROUNDS)
    lives: dict[tuple[str, str], list[Life]] = defaultdict(list)
    for unit in list(fleet.units()):
        own: dict[tuple[str, str, int], Life] = defaultdict(list)
        looks = list(unit_looks(bench.logbook, catalog.id, unit.serial))
        renewed = renewals(fleet, unit.serial) if looks else {}
        for look in looks:
            number = look.life(renewed[look.subsystem])
            born = renewed[look.subsystem][number - 1] if number else 0
            own[look.subsystem, look.check, number].append((look.hours - born, look))
        for (subsystem_id, check, _number), life in own.items():
            lives[subsystem_id, check].append(life)
    for subsystem in catalog.subsystems:
        parameter = subsystem.parameter or ""
        if (subsystem.id, parameter) in lives and (measure := catalog.check[parameter].measure):
            summary = _summary(subsystem, measure, lives[subsystem.id, parameter])
            if summary.points:
                yield summary
