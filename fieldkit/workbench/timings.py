"""What the history shows besides the rates: the times of the work, and what learning saves."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from statistics import fmean, median

from fieldkit.catalog import Catalog
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.planners.statistics import statistics
from fieldkit.diagnosis.problem import Problem
from fieldkit.logbook.fleet import FinishedJob
from fieldkit.reliability.growth import Growth
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.exposure import lineage_of
from fieldkit.workbench.field_history import WHOLE, Scope, chosen_serials, windows
from fieldkit.workbench.patterns import (
    FailurePattern,
    GroupRate,
    group_rates,
    growth_curves,
    pattern_of,
)
from fieldkit.workbench.plans import plan_for_job
from fieldkit.workbench.rates import Rate, Rates, whole_history
from fieldkit.workbench.units import open_fleet

Samples = Mapping[str, list[float]]
UNLIKE_TIMES = 1.5
"""A position keeps its own time if that is so many times above or below that of its likes."""


@dataclass(frozen=True)
class Timing:
    """Minutes for one check or one replacement."""

    id: str
    catalog_minutes: float
    count: int
    median_minutes: float
    """The better guide, since a step left open over a meal hardly moves it."""
    mean_minutes: float


@dataclass(frozen=True)
class WorkDone:
    jobs: int
    """Those that are finished."""
    no_fault_found: int
    no_fault_share: float | None
    checks: list[Timing]
    repairs: list[Timing]


@dataclass(frozen=True)
class Saving:
    """The mean time to restore under each plan, if units fail at the learned rates."""

    catalog_plan_minutes: float
    learned_plan_minutes: float
    minutes: float


def _timings(stated: Mapping[str, float], samples: Samples) -> list[Timing]:
    return [
        Timing(name, minutes, len(some), median(some), fmean(some))
        for name, minutes in stated.items()
        if (some := samples.get(name))
    ]


def _setups_done(catalog: Catalog, steps: Sequence[tuple[str, str, bool]]) -> list[list[float]]:
    """Per step, the stated minutes of each set-up that it had to do.

    A step is its kind, its id, and whether it was timed.
    """
    state, done = SetupState(catalog), []
    for kind, name, timed in steps:
        if not timed:  # the job was resumed here, or came back here by an undo
            state = state.after_a_break()
        entry = (catalog.check if kind == "check" else catalog.subsystem).get(name)
        needed = entry.setups if entry else ()
        done.append([catalog.setup[setup].minutes for setup in state.to_do(needed)])
        state = state.after_verifying() if kind == "verify" else state.after(needed)
    return done


def _samples(catalog: Catalog, jobs: Sequence[FinishedJob]) -> tuple[Samples, Samples]:
    """The minutes that the checks took, and those that the replacements took."""
    samples: dict[tuple[str, bool], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    setups_done = cache(partial(_setups_done, catalog))  # many jobs take the same steps
    for job in jobs:
        steps = tuple((kind, name, seconds is not None) for kind, name, seconds in job.steps)
        for (kind, name, seconds), setups in zip(job.steps, setups_done(steps), strict=True):
            if seconds is not None:
                samples[kind, bool(setups)][name].append(max(seconds / 60 - sum(setups), 0.0))
    # A step that included a set-up is used only if no other is.
    checks, repairs = (samples[kind, True] | samples[kind, False] for kind in ("check", "replace"))
    return checks, repairs


def _summary(catalog: Catalog, jobs: Sequence[FinishedJob]) -> WorkDone:
    checks, repairs = _samples(catalog, jobs)
    healthy = sum(job.outcome == "no-fault-found" for job in jobs)
    return WorkDone(
        len(jobs),
        healthy,
        healthy / len(jobs) if jobs else None,
        _timings({check.id: check.minutes for check in catalog.checks}, checks),
        _timings({part.id: part.repair_minutes for part in catalog.subsystems}, repairs),
    )


def finished_jobs(bench: Workbench, catalog: Catalog) -> list[FinishedJob]:
    """By unit and hours, with today's ids for the subsystems and checks that were renamed."""
    fleet, lineage = open_fleet(bench, catalog.id), lineage_of(bench, catalog)
    current = lineage.current
    return [
        job._replace(
            replaced=[*map(current, job.replaced)],
            failed=[*map(current, job.failed)],
            steps=[
                (k, current(n) if k == "replace" else lineage.check(n), s) for k, n, s in job.steps
            ],
        )
        for job in (fleet.finished_jobs() if fleet else ())
    ]


def work_done(bench: Workbench, catalog: Catalog, scope: Scope = WHOLE) -> WorkDone:
    jobs = finished_jobs(bench, catalog)
    if scope != WHOLE:
        watched = windows(bench, catalog, scope)
        named = set(chosen_serials(bench, catalog, scope) or ())
        first, last = scope.days or ("", "9")

        def within(job: FinishedJob) -> bool:
            if job.hours_known:
                return job.unit in watched and watched[job.unit].holds(job.hours, job.day)
            is_named = job.unit in named or not (scope.units or scope.group)
            return is_named and not scope.by_hours and first <= job.day <= last

        jobs = [*filter(within, jobs)]
    return _summary(catalog, jobs)


def _pooled_medians(names: Sequence[str], samples: Samples, least: int) -> dict[str, float]:
    """Of like steps, the median of all their times, or their own where that clearly differs."""
    every = {name: samples.get(name, []) for name in names}
    if sum(map(len, every.values())) < least:
        return {}
    own = {name: median(some) for name, some in every.items() if len(some) >= least}
    usual = median(minutes for some in every.values() for minutes in some)
    apart = {n: m for n, m in own.items() if max(m, usual) > UNLIKE_TIMES * min(m, usual)}
    rest = [minutes for name in names if name not in apart for minutes in every[name]]
    return (dict.fromkeys(names, median(rest)) if len(rest) >= least else {}) | apart


def usual_minutes(
    bench: Workbench, catalog: Catalog, least: int
) -> Iterator[tuple[str, str, float, float]]:
    """The kind, id, stated minutes and measured minutes of each step that was timed so often.

    Like steps with the same stated minutes count together.
    """
    checks, repairs = _samples(catalog, finished_jobs(bench, catalog))
    kinds = (
        ("subsystem", {part.id: part.repair_minutes for part in catalog.subsystems}, repairs),
        ("check", {check.id: check.minutes for check in catalog.checks}, checks),
    )
    for kind, stated, samples in kinds:
        groups = defaultdict(list)
        for name, minutes in stated.items():
            groups[catalog.origins.alike(kind, name)[0], minutes].append(name)
        for names in groups.values():
            for name, measured in _pooled_medians(names, samples, least).items():
                yield kind, name, stated[name], measured


def minutes_saved(bench: Workbench, catalog: Catalog, learned: Mapping[str, float]) -> Saving:
    """This plans twice, which for a large catalog takes a few seconds."""
    truth = Problem.of(catalog, learned)
    before, after = (
        statistics(truth, plan_for_job(bench, catalog, rates).nodes).expected_minutes
        for rates in (catalog.rates, learned)
    )
    after = min(before, after)  # a search that was cut short may not have found the better plan
    return Saving(before, after, before - after)


@dataclass(frozen=True)
class RateDetails:
    """What the history shows besides the rates. It takes longer to work out."""

    subsystems: dict[str, FailurePattern]
    whole_unit: FailurePattern
    work: WorkDone
    saving: Saving
    growth: dict[str | None, Growth]
    groups: list[GroupRate]


def rate_details(
    bench: Workbench, catalog: Catalog, scope: Scope, rates: Rates, shown: Sequence[Rate]
) -> RateDetails:
    """The details of the `shown` subsystems, and of the whole unit."""
    history = whole_history(bench, catalog, rates, scope)
    return RateDetails(
        {rate.id: pattern_of(rates, history, rate.id) for rate in shown},
        pattern_of(rates, history, None),
        work_done(bench, catalog, scope),
        minutes_saved(bench, catalog, {rate.id: rate.rate for rate in rates.subsystems}),
        growth_curves(rates, history),
        [] if scope.units or scope.group else group_rates(bench, catalog, rates, history),
    )
