"""Simulated policies as text, JSON and tables."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from fieldkit.cli.output import print_table, say, say_wrapped
from fieldkit.i18n import _
from fieldkit.quantities import figure
from fieldkit.reliability.policy import Policy
from fieldkit.reliability.simulation import Estimate, Outcome, Simulation
from fieldkit.reports.sheets import Grid

_ESTIMATES = ("mtbf_hours", "cost_per_hour", "saving_per_hour")


def estimate_text(estimate: Estimate) -> str:
    if estimate.value is None:
        return _("over {low}", low=figure(estimate.low or 0))
    if estimate.low is None or estimate.high is None or estimate.low == estimate.high:
        return figure(estimate.value)
    ends = {"low": figure(estimate.low), "high": figure(estimate.high)}
    return _("{value} ({low} to {high})", value=figure(estimate.value), **ends)


def _figures(outcome: Outcome) -> dict[str, float | None]:
    figures: dict[str, float | None] = {}
    for name in _ESTIMATES:
        estimate = getattr(outcome, name)
        figures |= {
            name: estimate.value,
            f"{name}_low": estimate.low,
            f"{name}_high": estimate.high,
        }
    return figures | {"failures": outcome.failures, "services": outcome.services}


def outcome_data(outcome: Outcome) -> dict[str, Any]:
    policy = {"levels": dict(outcome.policy.levels), "every_hours": outcome.policy.period}
    return {**_figures(outcome), **policy}


def settings_data(simulation: Simulation) -> dict[str, Any]:
    settings = ("runs", "precision", "years", "seed", "confidence")
    data = {name: getattr(simulation, name) for name in settings}
    return {"no_maintenance": outcome_data(simulation.baseline), **data}


def simulation_data(simulation: Simulation) -> dict[str, Any]:
    """For one policy."""
    return outcome_data(simulation.outcomes[0]) | settings_data(simulation)


def outcome_grid(name: str, outcomes: Sequence[Outcome]) -> Grid:
    rows = []
    for outcome in outcomes:
        levels = outcome.policy.levels
        common = next(iter(levels.values())) if len({*levels.values()}) == 1 else None
        maintained = ",".join(f"{name}={level:g}" for name, level in levels.items())
        rows.append([outcome.policy.period, common, *_figures(outcome).values(), maintained])
    return Grid(name, ["every_hours", "level", *_figures(outcomes[0]), "maintain"], rows)


def say_policy(policy: Policy) -> None:
    by_level = defaultdict(list)
    for name, level in policy.levels.items():
        by_level[level].append(name)
    if policy.levels:
        say(_("Inspect every {hours:g} h.", hours=policy.period))
    for level, names in sorted(by_level.items()):
        say_wrapped(_("Service at wear {level:g}: {names}", level=level, names=", ".join(names)))


def say_runs(simulation: Simulation, wanted: float | None) -> None:
    say_wrapped(
        _(
            "Runs: {runs}. Years in each: {years:g}. Seed: {seed}. Intervals: {percent:g}%.",
            runs=simulation.runs,
            years=simulation.years,
            seed=simulation.seed,
            percent=100 * simulation.confidence,
        )
    )
    if wanted and (simulation.precision is None or simulation.precision > wanted):
        say_wrapped(
            _(
                "The runs ended short of a precision of {percent:g}%. Ask for more runs or years.",
                percent=100 * wanted,
            )
        )


def say_simulation(simulation: Simulation, wanted: float | None) -> None:
    """One policy beside no maintenance. `wanted` is the precision that was asked for."""
    outcome, rows = simulation.outcomes[0], [(_("No maintenance"), simulation.baseline)]
    say_policy(outcome.policy)
    if outcome.policy.levels:
        rows.insert(0, (_("This policy"), outcome))
        say()
    print_table(
        ["", _("MTBF, h"), _("Cost per hour")],
        ([name, estimate_text(o.mtbf_hours), estimate_text(o.cost_per_hour)] for name, o in rows),
    )
    say()
    if outcome.policy.levels:
        say(_("Saving per hour: {saving}", saving=estimate_text(outcome.saving_per_hour)))
    say_runs(simulation, wanted)
