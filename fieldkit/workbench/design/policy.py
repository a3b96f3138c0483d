"""The curves of a maintenance policy, at an effort that a report can wait for."""

from dataclasses import dataclass, replace

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.policy import Policy
from fieldkit.reliability.simulation import Effort
from fieldkit.reliability.sweep import Sweep, likely_periods, sweep
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.maintenance import system as maintenance

LIVES_DRAWN = 150_000
"""About so many for each point of a curve, which sets the number of runs."""


@dataclass(frozen=True)
class PolicyCurves:
    sweeps: tuple[Sweep, ...] = ()
    """Over the period at the catalog's levels, and then over the level at the best period."""
    maintained: tuple[str, ...] = ()
    fitted: tuple[str, ...] = ()
    """The subsystems whose life law is the field's."""
    remarks: tuple[str, ...] = ()


def policy_curves(bench: Workbench, catalog: Catalog, seed: int, confidence: float) -> PolicyCurves:
    if not maintenance.maintainable(catalog):
        reason = _("No subsystem has a defining parameter or a life law, so there is no policy.")
        return PolicyCurves(remarks=(reason,))
    try:
        lives = maintenance.lives_used(catalog, bench)
        system, levels = maintenance.system_of(catalog, lives), maintenance.service_levels(catalog)
        per_run = sum(1 + system.hours / e.law.mean for e in system.elements if e.law)
        runs = min(max(round(LIVES_DRAWN / max(per_run, 1)), 10), 2000)
        effort, periods = Effort(runs, None, seed, confidence), likely_periods(system, levels, 10)
        policy = Policy(levels, periods[0])
        by_period = sweep(system, policy, "period", effort, periods)
        by_level = sweep(system, replace(policy, period=by_period.best), "level", effort)
    except FieldkitError as refusal:  # the rest of the report stands without the curves
        return PolicyCurves(remarks=(str(refusal),))
    fitted = tuple(name for name, life in lives.items() if life.source == "field")
    caveats = tuple(maintenance.caveats(catalog, system, levels))
    return PolicyCurves((by_period, by_level), tuple(levels), fitted, caveats)
