"""The flags and the output that the commands for planning maintenance share."""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import IDS, number_option
from fieldkit.cli.output import print_table, say, say_wrapped, warn
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.quantities import figure
from fieldkit.reliability.policy import Policy
from fieldkit.reliability.simulation import Estimate, Outcome, Simulation
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.reliability.policy import System
    from fieldkit.reliability.simulation import Effort

MOST_RUNS_FOR_PRECISION = 1_000_000


@dataclass(frozen=True)
class MaintenanceFlags:
    """The flags as they were given."""

    maintain: tuple[str, ...]
    level: float | None
    every: float | None
    years: float
    inspection_price: float | None
    cv: float | None
    field: bool
    runs: int | None
    precision: float | None
    seed: int
    confidence: str

    def effort(self, runs: int, precision: float) -> "Effort":
        """`runs` and `precision` hold if neither flag is given."""
        from fieldkit.reliability.simulation import Effort
        from fieldkit.workbench.rates import checked_confidence

        confidence = checked_confidence(self.confidence)
        if self.runs is None and self.precision is None:
            return Effort(runs, precision, self.seed, confidence)
        runs = MOST_RUNS_FOR_PRECISION if self.runs is None else self.runs
        return Effort(runs, self.precision, self.seed, confidence)

    def system(self, bench: Workbench, catalog: "Catalog") -> "System":
        from fieldkit.workbench.maintenance import lives_used, system_of

        lives = lives_used(catalog, bench if self.field else None)
        for name, life in lives.items():
            if life.source == "field" and life.law:
                warn(_("{name}: fitted from the field: {law}", name=name, law=life.law.title))
        if self.field and (left := [name for name, life in lives.items() if life.reason]):
            names = shortened(", ".join(left), 200)
            warn(
                _(
                    "No field fit for {names}; the catalog's law or the learned rate stands.",
                    names=names,
                )
            )
        price = self.inspection_price
        return system_of(catalog, lives, self.years, inspection_price=price, cv=self.cv)


_OPTIONS = (
    click.option(
        "--maintain",
        type=IDS,
        default="",
        help='The subsystems kept on condition, each as ID or ID=LEVEL; or "all".',
    ),
    number_option("--level", help="The wear that calls for service; else the catalog's."),
    number_option("--every", metavar="HOURS", help="The inspection period; else the catalog's."),
    number_option("--years", default=20, show_default=True, help="Years of 8760 h in each run."),
    number_option("--inspection-price", help="The price of an inspection; else the catalog's."),
    number_option("--cv", help="A coefficient of variation for every DN life."),
    click.option("--field", is_flag=True, help="Fit the life laws from the logbook."),
    click.option("--runs", type=int, help="Make this many runs; with --precision, at most."),
    number_option("--precision", help="Run until the intervals are this narrow: 0.01 is ±1%."),
    click.option("--seed", default=1, show_default=True, help="The same seed repeats a result."),
    click.option("--confidence", default="0.95", show_default=True, help="Of the intervals."),
)


def study_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags, and hands them to the command as one argument, `study: Study`."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **flags: Any) -> None:
        study = MaintenanceFlags(
            **{field.name: flags.pop(field.name) for field in fields(MaintenanceFlags)}
        )
        command(*arguments, study=study, **flags)

    for option in reversed(_OPTIONS):
        gathered = option(gathered)
    return gathered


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
