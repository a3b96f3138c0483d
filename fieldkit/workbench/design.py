"""The field's verdict on a design: everything that the design report shows."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from fieldkit.catalog import Catalog, Measure, Subsystem
from fieldkit.diagnosis.contradictions import Contradiction, contradictions
from fieldkit.diagnosis.testability import Testability
from fieldkit.errors import FieldkitError
from fieldkit.logbook.fleet import FinishedJob
from fieldkit.logbook.index_rows import ParameterResult
from fieldkit.reliability.growth import Growth
from fieldkit.reliability.policy import Policy, System
from fieldkit.reliability.policy_search import Sweep, likely_periods, sweep
from fieldkit.reliability.simulation import Effort
from fieldkit.reliability.trend import MIN_FAILURES
from fieldkit.reliability.wear import USUAL_LEVEL, fit_drift, value_at, wear
from fieldkit.reliability.wear_curves import Curvature, fleet_curve
from fieldkit.workbench import maintenance, plans
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.exposure import lineage_of
from fieldkit.workbench.findings import Cause, causes
from fieldkit.workbench.past import soon_hours
from fieldkit.workbench.patterns import (
    FailurePattern,
    GroupRate,
    group_rates,
    growth_curves,
    pattern_of,
)
from fieldkit.workbench.rates import Rate, Rates, estimate_rates, whole_history
from fieldkit.workbench.revision import LEAST_TIMED
from fieldkit.workbench.timings import WorkDone, finished_jobs, work_done
from fieldkit.workbench.units import open_fleet
from fieldkit.workbench.wear import renamed, renewals


class Ending(NamedTuple):
    """How a job ended, and which subsystems it found faulty."""

    outcome: str
    failed: tuple[str, ...]


@dataclass(frozen=True)
class VainSwaps:
    id: str
    count: int
    replaced: int
    """All its replacements, in vain or not."""
    minutes: float
    """The catalog's minutes for the vain replacements and the tests after them."""
    endings: list[tuple[Ending, int]]
    """How those jobs ended, the commonest first."""


@dataclass(frozen=True)
class Repeats:
    first: Ending
    then: Ending
    count: int
    median_hours: float
    units: list[str]


@dataclass(frozen=True)
class Waste:
    vain_swaps: list[VainSwaps]
    repeats: list[Repeats]
    soon_hours: float
    handed_back: int
    """How many jobs with hours returned their unit to service, so that it could come back."""


def _ending(job: FinishedJob) -> Ending:
    return Ending(job.outcome, tuple(sorted(job.failed)))


def _vain_swaps(catalog: Catalog, jobs: Sequence[FinishedJob]) -> list[VainSwaps]:
    replaced = Counter(name for job in jobs for name in job.replaced)
    endings = defaultdict[str, Counter[Ending]](Counter)
    for job in jobs:
        for name in job.replaced:
            if name not in job.failed and name in catalog.subsystem:
                endings[name][_ending(job)] += 1
    found = []
    for name, ends in endings.items():
        minutes = ends.total() * (catalog.subsystem[name].repair_minutes + catalog.verify_minutes)
        found.append(VainSwaps(name, ends.total(), replaced[name], minutes, ends.most_common()))
    return sorted(found, key=lambda swaps: (-swaps.minutes, swaps.id))


def _repeats(jobs: Sequence[FinishedJob], soon: float) -> list[Repeats]:
    """A job that follows an escalated one goes on with its work, so it is no repeat."""
    groups = defaultdict(list)
    for first, then in pairwise(jobs):
        hours = round(then.hours - first.hours, 6)
        known = first.hours_known and then.hours_known
        if known and first.unit == then.unit and first.outcome != "escalated" and hours <= soon:
            groups[_ending(first), _ending(then)].append((first.unit, hours))
    found = [
        Repeats(*ends, len(some), median(hours for _unit, hours in some), sorted(dict(some)))
        for ends, some in groups.items()
    ]
    return sorted(found, key=lambda repeats: (-repeats.count, repeats.median_hours))


def waste(bench: Workbench, catalog: Catalog, rate: float) -> Waste:
    """Vain replacements and repeat visits. `rate` is the whole unit's, per 10^6 hours."""
    jobs = finished_jobs(bench, catalog)
    soon = soon_hours(rate)
    handed_back = sum(job.hours_known and job.outcome != "escalated" for job in jobs)
    return Waste(_vain_swaps(catalog, jobs), _repeats(jobs, soon), soon, handed_back)


# The results at one subsystem of one unit between two renewals, each with the subsystem's age.
LifeReadings = list[tuple[float, ParameterResult]]


@dataclass(frozen=True)
class FleetWear:
    subsystem: Subsystem
    measure: Measure
    level: float
    points: list[tuple[float, float]]
    """Hours since it was new or renewed, and its wear then, up to 1."""
    services: int
    drift: float | None
    """How much the measured value changes per hour."""
    hours_to_limit: float | None
    """How long a new one takes to reach its limit, along a curve if the wear bends."""
    curvature: Curvature | None


def _summary(subsystem: Subsystem, measure: Measure, lives: list[LifeReadings]) -> FleetWear:
    results = [pair for life in lives for pair in life]
    worn = (
        (age, wear(measure, result.value)) for age, result in results if result.value is not None
    )
    # A failed reading may be a sudden fault, and would swamp the drift.
    paths = [
        [
            (age, result.value)
            for age, result in life
            if result.value is not None and result.condition != "failed"
        ]
        for life in lives
    ]
    fit = fit_drift(paths)
    limit = value_at(measure, 1, rising=fit.rate > 0) if fit and fit.rate else None
    curvature, hours = fleet_curve(paths, 0 if limit is None else limit - (measure.nominal or 0))
    return FleetWear(
        subsystem,
        measure,
        subsystem.service_level or USUAL_LEVEL,
        sorted((age, 1 if share is None else min(share, 1)) for age, share in worn),
        sum(result.serviced for _age, result in results),
        fit.rate if fit else None,
        hours,
        curvature,
    )


def fleet_wear(bench: Workbench, catalog: Catalog) -> Iterator[FleetWear]:
    """The wear of each subsystem whose defining parameter has been read."""
    if (fleet := open_fleet(bench, catalog.id)) is None:
        return
    lineage = lineage_of(bench, catalog)
    lives: dict[tuple[str, str], list[LifeReadings]] = defaultdict(list)
    for unit in list(fleet.units()):
        own: dict[tuple[str, str, int], LifeReadings] = defaultdict(list)
        results = renamed(fleet.parameter_results(unit.serial), lineage)
        renewed = renewals(fleet, unit.serial, lineage) if results else {}
        for result in results:
            number = result.life(renewed[result.subsystem])
            born = renewed[result.subsystem][number - 1] if number else 0
            own[result.subsystem, result.check, number].append((result.hours - born, result))
        for (subsystem_id, check, _number), life in own.items():
            lives[subsystem_id, check].append(life)
    for subsystem in catalog.subsystems:
        parameter = subsystem.parameter or ""
        if (subsystem.id, parameter) in lives and (measure := catalog.check[parameter].measure):
            summary = _summary(subsystem, measure, lives[subsystem.id, parameter])
            if summary.points:
                yield summary


LIVES_DRAWN = 150_000
"""About this many lives are simulated for each point of a curve. It sets the number of runs."""


@dataclass(frozen=True)
class PolicyCurves:
    sweeps: tuple[Sweep, ...] = ()
    """Over the period at the catalog's levels, and then over the level at the best period."""
    maintained: tuple[str, ...] = ()
    fitted: tuple[str, ...] = ()
    """The subsystems whose life law is the field's."""
    system: System | None = None
    refusal: FieldkitError | None = None
    """Why there are no sweeps, if there was something to maintain."""


def policy_curves(catalog: Catalog, rates: Rates, seed: int) -> PolicyCurves:
    if rates.basis.failed_only or not maintenance.maintainable(catalog):
        return PolicyCurves()
    try:
        system = maintenance.system_of(catalog, rates if rates.hours else None)
        levels, confidence = maintenance.service_levels(catalog), rates.confidence
        per_run = sum(1 + system.hours / e.law.mean for e in system.elements if e.law)
        runs = min(max(round(LIVES_DRAWN / max(per_run, 1)), 10), 2000)
        effort, periods = Effort(runs, None, seed, confidence), likely_periods(system, levels, 10)
        policy = Policy(levels, periods[0])
        by_period = sweep(system, policy, "period", effort, periods)
        by_level = sweep(system, replace(policy, period=by_period.best), "level", effort)
    except FieldkitError as refusal:  # the rest of the report stands without the curves
        return PolicyCurves(refusal=refusal)
    fitted = tuple(name for name, law in rates.laws.items() if law.is_fitted)
    return PolicyCurves((by_period, by_level), tuple(levels), fitted, system)


@dataclass(frozen=True)
class Downtime:
    """What one subsystem's failures cost in time and in money."""

    id: str
    rate: float
    """Learned, per 10^6 hours."""
    planned_minutes: float
    """To find it, replace it and verify the unit, by the best plan."""
    timed_jobs: int
    median_minutes: float | None
    price: float
    """Of one failure: opening the unit, the part and its replacement."""

    @property
    def cost(self) -> float:
        """Per 10^6 operating hours."""
        return self.rate * self.price

    @property
    def measured(self) -> bool:
        return self.timed_jobs >= LEAST_TIMED

    @property
    def minutes(self) -> float:
        return (self.median_minutes or 0) if self.measured else self.planned_minutes

    @property
    def hours(self) -> float:
        """Per 10^6 operating hours."""
        return self.rate * self.minutes / 60


@dataclass(frozen=True)
class Design:
    catalog: Catalog
    rates: Rates
    testability: Testability
    plan: plans.PlanReview
    work: WorkDone
    downtimes: list[Downtime]
    """What to redesign first comes first."""
    whole: FailurePattern
    trends: dict[str, FailurePattern]
    """Only for the subsystems that have failed often enough to show a trend."""
    wear: list[FleetWear]
    """What reaches its limit soonest comes first."""
    policy: PolicyCurves
    growth: dict[str | None, Growth]
    groups: list[GroupRate]
    cases: int
    contradictions: list[Contradiction]
    waste: Waste
    causes: list[Cause]
    """Those that technicians found outside the catalog."""

    @property
    def ranked_rates(self) -> list[Rate]:
        """Those that contradict the catalog come first, and then those that fail the most."""
        return sorted(self.rates.subsystems, key=lambda rate: (not rate.verdict, -rate.rate))

    @cached_property
    def downtime_hours(self) -> float:
        return sum(downtime.hours for downtime in self.downtimes)


def _restore_minutes(bench: Workbench, catalog: Catalog) -> dict[str, list[float]]:
    """By the subsystem whose replacement ended it, the length of each fully timed repair."""
    minutes = defaultdict(list)
    for job in finished_jobs(bench, catalog):
        seconds = [seconds for _kind, _name, seconds in job.steps if seconds is not None]
        if job.outcome == "repaired" and job.replaced and len(seconds) == len(job.steps):
            minutes[job.replaced[-1]].append(sum(seconds) / 60)
    return minutes


def review(
    bench: Workbench, catalog: Catalog, confidence: float = 0.9, seconds: float = 3, seed: int = 1
) -> Design:
    """Work out all that the design report shows. `seconds` limits the search for plans."""
    rates = estimate_rates(bench, catalog, confidence=confidence)
    testability = plans.examine(bench, catalog, seconds)
    plan = plans.review_plan(bench, catalog, seconds=seconds / 3)
    timed = _restore_minutes(bench, catalog)
    downtimes = []
    for rate in rates.subsystems:
        jobs, planned = timed[rate.id], plan.statistics.minutes[rate.id]
        prices = catalog.subsystem[rate.id].prices
        price, usual = prices.opening + prices.part + prices.replacement, median(jobs or [0])
        downtimes.append(
            Downtime(rate.id, rate.rate, planned, len(jobs), usual if jobs else None, price)
        )
    history, cases = whole_history(bench, catalog, rates), known_cases(bench, catalog)
    return Design(
        catalog=catalog,
        rates=rates,
        testability=testability,
        plan=plan,
        work=work_done(bench, catalog),
        downtimes=sorted(downtimes, key=lambda downtime: -downtime.hours),
        whole=pattern_of(rates, history, None),
        trends={
            rate.id: pattern_of(rates, history, rate.id)
            for rate in rates.subsystems
            if rate.field.failures >= MIN_FAILURES and rates.basis.ages_known
        },
        wear=sorted(fleet_wear(bench, catalog), key=lambda each: each.hours_to_limit or math.inf),
        policy=policy_curves(catalog, rates, seed),
        growth=growth_curves(rates, history),
        groups=group_rates(bench, catalog, rates, history),
        cases=len(cases),
        contradictions=contradictions(catalog, cases),
        causes=causes(bench, catalog.id),
        waste=waste(bench, catalog, sum(rate.rate for rate in rates.subsystems)),
    )
