"""Plans for a catalog."""

from collections.abc import Callable, Mapping

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners import job_plan, optimal
from fieldkit.diagnosis.problem import Problem
from fieldkit.workbench.bench import Workbench


def plan_for_job(bench: Workbench, catalog: Catalog, rates: Mapping[str, float] | None) -> Plan:
    return job_plan(Problem.of(catalog, rates))


def improve_plan(
    bench: Workbench,
    catalog: Catalog,
    rates: Mapping[str, float] | None,
    stop: Callable[[], bool] | None = None,
) -> Plan:
    return optimal(Problem.of(catalog, rates))
