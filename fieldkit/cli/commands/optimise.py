from typing import TYPE_CHECKING, Literal

import click

from fieldkit.cli.maintenance import MaintenanceFlags, study_options
from fieldkit.cli.options import Export, catalog_argument, json_option, number_option, sheet_options
from fieldkit.cli.output import print_json, print_table, progress, say, say_wrapped, warn
from fieldkit.cli.plot import plot
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.reliability.policy_search import Search
    from fieldkit.reliability.sweep import Sweep


@click.command()
@catalog_argument
@click.option(
    "--sweep",
    "setting",
    type=click.Choice(["period", "level"]),
    help="Vary this alone, instead of searching.",
)
@number_option("--from", "low", help="The least period to try, or in a sweep of it the level.")
@number_option("--to", "high", help="The greatest.")
@click.option("--steps", type=int, help="How many values to try in that range.")
@number_option("--mtbf", metavar="HOURS", help="The least MTBF that will do.")
@study_options
@sheet_options
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    catalog: "Catalog",
    setting: Literal["period", "level"] | None,
    low: float | None,
    high: float | None,
    steps: int | None,
    mtbf: float | None,
    study: MaintenanceFlags,
    export: Export,
    as_json: bool,
) -> None:
    """Find the maintenance policy of least cost, or sweep one setting.

    The search chooses which of the --maintain subsystems to keep on condition, their levels, and
    the period unless --every fixes it.
    """
    from fieldkit.cli import maintenance as output
    from fieldkit.reliability import policy_search, sweep
    from fieldkit.workbench.maintenance import caveats, policy_of, service_levels

    if setting != "period" and (study.level is not None or "=" in "".join(study.maintain)):
        raise FieldkitError(_("The levels are what is varied here. Give none, or --sweep period."))
    ranged = setting == "period" or (not setting and (low, high, steps) != (None,) * 3)
    if ranged and study.every is not None:
        raise FieldkitError(_("The period is what is varied here. Leave out --every."))
    levels = service_levels(catalog, study.maintain, study.level)
    effort, system = study.effort(20_000, 0.01), study.system(bench, catalog)
    if not any(element.failure_price for element in system.elements):
        raise FieldkitError(_("Costs cannot be compared: give the catalog's subsystems prices."))
    if steps is None:
        steps = {"period": 12, "level": 9, None: policy_search.SEARCH_PERIODS}[setting]
    if setting == "level":
        values = sweep.likely_levels(steps, low, high)
    elif study.every is None:
        values = sweep.likely_periods(system, levels, steps, low, high)
    else:
        values = [study.every]
    if setting:
        every = values[0] if setting == "period" else study.every
        policy = policy_of(catalog, study.maintain, study.level, every)
        with progress(_("Simulating")) as report:
            swept = sweep.sweep(
                system, policy, setting, effort, values, required_mtbf=mtbf, progress=report
            )
        outcomes = [*swept.simulation.outcomes, swept.simulation.baseline]
        export.write(output.outcome_grid("sweep", outcomes))
        _show_sweep(swept, effort.precision, as_json)
    else:
        with progress(_("Searching")) as report:
            found = policy_search.search_policy(
                system, levels, effort, periods=values, required_mtbf=mtbf, progress=report
            )
        export.write(output.outcome_grid("best", [*found.fresh.outcomes, found.fresh.baseline]))
        _show_search(found, effort.precision, as_json)
    for caveat in caveats(catalog, system, levels):
        warn(caveat)


def _show_search(found: "Search", wanted: float | None, as_json: bool) -> None:
    from fieldkit.cli import maintenance as output

    if as_json:
        searched = {"periods": found.periods, "required_mtbf": found.required_mtbf}
        print_json({**output.simulation_data(found.fresh), **searched, "met": found.met})
        return
    if found.policy.levels:
        say(_("The best policy found, with figures from fresh runs:"))
    else:
        say(_("Maintenance on condition does not pay at any period that was tried."))
    output.say_simulation(found.fresh, wanted)
    if not found.met:
        say(_("The fresh runs fall short of the required MTBF. Require a little more."))
    if len(found.periods) > 1 and found.policy.period == found.periods[0]:
        say_wrapped(
            _(
                "This is the shortest period tried. Check the price of an inspection, or go "
                "lower with --from."
            )
        )


def _show_sweep(swept: "Sweep", wanted: float | None, as_json: bool) -> None:
    from fieldkit.cli import maintenance as output

    result, by_period = swept.simulation, swept.setting == "period"
    points = list(zip(swept.values, result.outcomes, strict=True))
    if as_json:
        data = [{"value": value, **output.outcome_data(outcome)} for value, outcome in points]
        best = swept.fresh and {"value": swept.best, **output.simulation_data(swept.fresh)}
        sweep = {"sweep": swept.setting, "points": data, "best": best}
        print_json(sweep | output.settings_data(result))
        return
    rows = [*((f"{value:g}", o) for value, o in points), (_("No maintenance"), result.baseline)]
    print_table(
        [_("Period, h") if by_period else _("Level"), _("MTBF, h"), _("Cost per hour")],
        ([name, *map(output.estimate_text, (o.mtbf_hours, o.cost_per_hour))] for name, o in rows),
    )
    output.say_runs(result, wanted)
    say("\n" + _("Cost per hour; the dashes are no maintenance:"))
    costs = [(value, outcome.cost_per_hour.value or 0) for value, outcome in points]
    say(plot(costs, [result.baseline.cost_per_hour.value or 0], log_x=by_period) + "\n")
    if swept.fresh:
        say(_("The cheapest of these that will do, with figures from fresh runs:"))
        output.say_simulation(swept.fresh, wanted)
    else:
        say(_("None of these reaches the required MTBF."))
