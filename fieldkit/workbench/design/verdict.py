"""The field's verdict on a design: everything that the design report shows."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from statistics import median

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.contradictions import Finding, contradictions
from fieldkit.diagnosis.testability import Testability
from fieldkit.reliability.trend import MIN_FAILURES
from fieldkit.workbench import plans
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.design.policy import PolicyCurves, policy_curves
from fieldkit.workbench.design.revision import LEAST_TIMED
from fieldkit.workbench.design.waste import Waste, waste
from fieldkit.workbench.design.wear import FleetWear, fleet_wear
from fieldkit.workbench.fleet.arrival import open_fleet
from fieldkit.workbench.rates import study as rates_study
from fieldkit.workbench.rates.estimates import Rate, Rates, estimate_rates
from fieldkit.workbench.rates.work import WorkDone, work_done


@dataclass(frozen=True)
class Downtime:
    """What one subsystem's failures cost in time."""

    id: str
    rate: float
    """Learned, per 10^6 hours."""
    planned_minutes: float
    """To find it, replace it and verify the unit, by the best plan."""
    timed_jobs: int
    median_minutes: float | None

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
    plan: plans.Study
    work: WorkDone
    downtimes: list[Downtime]
    """What to redesign first comes first."""
    whole: rates_study.Study
    trends: dict[str, rates_study.Study]
    """Of the subsystems that have failed often enough."""
    wear: list[FleetWear]
    """What reaches its limit soonest comes first."""
    policy: PolicyCurves
    cases: int
    contradictions: list[Finding]
    waste: Waste

    @property
    def telling_rates(self) -> list[Rate]:
        """Those that contradict the catalog come first, and then those that fail the most."""
        return sorted(self.rates.subsystems, key=lambda rate: (not rate.verdict, -rate.rate))

    @cached_property
    def downtime_hours(self) -> float:
        return sum(downtime.hours for downtime in self.downtimes)


def _restore_minutes(bench: Workbench, catalog: Catalog) -> dict[str, list[float]]:
    """By the subsystem whose replacement ended it, the length of each fully timed repair."""
    fleet, minutes = open_fleet(bench, catalog.id), defaultdict(list)
    for *_where, job in fleet.work() if fleet else ():
        seconds = [seconds for _kind, _name, seconds in job.steps if seconds is not None]
        replaced = [name for kind, name, _seconds in job.steps if kind == "replace"]
        if job.outcome == "repaired" and replaced and len(seconds) == len(job.steps):
            minutes[replaced[-1]].append(sum(seconds) / 60)
    return minutes


def review(
    bench: Workbench, catalog: Catalog, confidence: float = 0.9, seconds: float = 3, seed: int = 1
) -> Design:
    """`seconds` is for the search for plans."""
    rates = estimate_rates(bench, catalog, confidence=confidence)
    testability = plans.examine(bench, catalog, seconds)
    plan, timed = plans.study(bench, catalog, seconds=seconds / 3), _restore_minutes(bench, catalog)
    downtimes = []
    for rate in rates.subsystems:
        jobs, planned = timed[rate.id], plan.statistics.minutes[rate.id]
        downtimes.append(
            Downtime(rate.id, rate.rate, planned, len(jobs), median(jobs) if jobs else None)
        )
    history, cases = rates_study.fleet_history(bench, catalog), known_cases(bench, catalog)
    return Design(
        catalog=catalog,
        rates=rates,
        testability=testability,
        plan=plan,
        work=work_done(bench, catalog),
        downtimes=sorted(downtimes, key=lambda downtime: -downtime.hours),
        whole=rates_study.study(history, None, confidence),
        trends={
            rate.id: rates_study.study(history, rate.id, confidence)
            for rate in rates.subsystems
            if rate.field.failures >= MIN_FAILURES
        },
        wear=sorted(fleet_wear(bench, catalog), key=lambda each: each.hours_to_limit or math.inf),
        policy=policy_curves(bench, catalog, seed, confidence),
        cases=len(cases),
        contradictions=contradictions(catalog, cases),
        waste=waste(bench, catalog, sum(rate.rate for rate in rates.subsystems)),
    )
