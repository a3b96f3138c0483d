"""Plans for a catalog: for a job, for a reader, and as a measure of its testability."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from fieldkit.catalog import Catalog
from fieldkit.catalog.faults import failures
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners import JOB_SECONDS, SECONDS, Progress, job_plan, optimal
from fieldkit.diagnosis.planners.published import Compared, compare, published
from fieldkit.diagnosis.planners.statistics import Statistics, statistics
from fieldkit.diagnosis.problem import Problem
from fieldkit.diagnosis.shares import Share, shares
from fieldkit.diagnosis.testability import Testability, assess
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.plan_cache import PlanCache, Searched
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.rates import learned_rates

MOST_SECONDS = 3600
MOST_POINT_MINUTES = 10_000
# Hundreds of fault codes must not push the plans for jobs out of the cache.
_MOST_CACHED_SYMPTOMS = 16

RateById = Mapping[str, float] | None


@dataclass(frozen=True)
class PlanReview:
    plan: Plan
    statistics: Statistics
    shares: tuple[Share, ...]
    comparison: dict[str, Compared]
    """Empty unless asked for."""
    learned: bool
    """Whether field history has moved the rates from the catalog's."""


def _require_within(flag: str, value: float, most: int) -> None:
    if not 0 <= value <= most:
        message = _("{flag} must be a number from 0 to {most}, not {value:g}.")
        raise FieldkitError(message.format(flag=flag, most=most, value=value))


def _cached(
    bench: Workbench, problem: Problem, seconds: float, search: Callable[[], Searched]
) -> Plan:
    """The cached plan if it is proven or had as long a search; else the better of old and new."""
    cache = PlanCache(bench.home / "plans", problem)
    old = cache.load()
    if old and (old.plan.optimal or old.seconds >= seconds):
        return old.plan
    new = search()
    if old := cache.load():  # read again, as another search may have ended meanwhile
        plans = (old.plan, new.plan)
        best = min(plans, key=lambda plan: (not plan.optimal, plan.expected_minutes))
        bound = min(max(plan.lower_bound_minutes for plan in plans), best.expected_minutes)
        new = Searched(replace(best, lower_bound_minutes=bound), max(old.seconds, new.seconds))
    cache.store(new)
    return new.plan


def best_plan(
    bench: Workbench,
    problem: Problem,
    seconds: float = SECONDS,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> Plan:
    _require_within("--seconds", seconds, MOST_SECONDS)

    def search() -> Searched:
        start = time.monotonic()
        plan = optimal(problem, seconds, progress, stop)
        return Searched(
            plan, min(time.monotonic() - start, seconds) if stop and stop() else seconds
        )

    return _cached(bench, problem, seconds, search)


def plan_for_job(bench: Workbench, catalog: Catalog, rates: RateById) -> Plan:
    """The best plan on disk, or else one that is quick to find."""
    problem = Problem.of(catalog, rates)
    return _cached(bench, problem, JOB_SECONDS, lambda: Searched(job_plan(problem), JOB_SECONDS))


def improve_plan(
    bench: Workbench, catalog: Catalog, rates: RateById, stop: Callable[[], bool] | None = None
) -> Plan:
    """Search for a better plan for later jobs. It opens no logbook, so any thread may call it."""
    return best_plan(bench, Problem.of(catalog, rates), stop=stop)


def review_plan(
    bench: Workbench,
    catalog: Catalog,
    method: str = "optimal",
    *,
    equal_states: bool = False,
    seconds: float = SECONDS,
    compared: bool = False,
    progress: Progress | None = None,
) -> PlanReview:
    """One method's plan at the learned rates, with its figures."""
    _require_within("--seconds", seconds, MOST_SECONDS)
    rates = learned_rates(bench, catalog)
    problem, table = Problem.of(catalog, rates, equal_states=equal_states), shares(catalog, rates)
    if method != "optimal" and not compared:
        seconds = min(seconds, JOB_SECONDS)  # only the bound is wanted of the search
    best = best_plan(bench, problem, seconds, progress)
    plan = best if method == "optimal" else published(problem, method, table, best)
    comparison = compare(problem, table, best) if compared else {}
    learned = not all(math.isclose(rates[name], rate) for name, rate in catalog.rates.items())
    return PlanReview(plan, statistics(problem, plan.nodes), table, comparison, learned)


def symptom_plans(
    bench: Workbench, catalog: Catalog, method: str = "optimal", seconds: float = SECONDS
) -> dict[str, Plan]:
    """Per symptom, a plan for the faults that it points to. The searches share the `seconds`.

    A symptom that points to no fault, or to every one, has no plan of its own.
    """
    _require_within("--seconds", seconds, MOST_SECONDS)
    if not catalog.symptoms:
        return {}
    rates = learned_rates(bench, catalog)
    whole, table = Problem.of(catalog, rates), shares(catalog, rates)
    upsets = [catalog.links.mask(failure.upset) for failure in failures(catalog)]
    suspects = {}
    for symptom in catalog.symptoms:
        causes = catalog.links.mask(symptom.causes)
        faults = sum(1 << index for index, upset in enumerate(upsets) if upset & causes)
        if 0 < faults.bit_count() < len(upsets):
            suspects[symptom.id] = faults
    plans = {}
    distinct = sorted(dict.fromkeys(suspects.values()), key=int.bit_count, reverse=True)
    for rank, faults in enumerate(distinct):
        problem = whole.among(faults, healthy=False)
        if method != "optimal":
            rows = [table[catalog.links.position[name]] for name in problem.subsystems]
            plans[faults] = published(problem, method, rows, optimal(problem, 0))
        elif rank < _MOST_CACHED_SYMPTOMS:
            plans[faults] = best_plan(bench, problem, seconds / len(distinct))
        else:
            plans[faults] = optimal(problem, seconds / len(distinct))
    return {name: plans[faults] for name, faults in suspects.items()}


def examine(
    bench: Workbench,
    catalog: Catalog,
    seconds: float = SECONDS,
    point_minutes: float | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Testability:
    """Testability at the learned rates. The plan itself may take a third of the time."""
    _require_within("--seconds", seconds, MOST_SECONDS)
    _require_within("--point-minutes", point_minutes or 0, MOST_POINT_MINUTES)
    rates, start = learned_rates(bench, catalog), time.monotonic()
    problem = Problem.of(catalog, rates)
    best = best_plan(bench, problem, seconds / 3, lambda part, *_minutes: progress(part / 3))
    left = max(seconds - (time.monotonic() - start), seconds / 3)
    return assess(
        catalog, rates, best, left, point_minutes, lambda part: progress((1 + 2 * part) / 3)
    )
