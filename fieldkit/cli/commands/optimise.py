"""`fieldkit optimise`: the maintenance policy that costs the least."""

from typing import TYPE_CHECKING, Literal

import click

from fieldkit.cli.options import (
    Export,
    MaintenanceFlags,
    catalog_argument,
    json_option,
    maintenance_options,
    number_option,
    sheet_options,
)
from fieldkit.cli.output import print_result, progress, warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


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
@maintenance_options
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
    flags: MaintenanceFlags,
    export: Export,
    as_json: bool,
) -> None:
    """Find the maintenance policy of least cost, or sweep one setting.

    The search chooses which of the --maintain subsystems to keep on condition, their levels, and
    the period unless --every fixes it.
    """
    from fieldkit.present import maintenance as words
    from fieldkit.reliability import policy_search, sweep
    from fieldkit.workbench.maintenance import policy_of, service_levels

    _refuse_fixing_what_varies(flags, setting, ranged=(low, high, steps) != (None, None, None))
    levels = service_levels(catalog, flags.maintain, flags.level)
    effort, system = flags.effort(20_000, 0.01), flags.system(bench, catalog)
    if not any(element.failure_price for element in system.elements):
        raise FieldkitError(_("Costs cannot be compared: give the catalog's subsystems prices."))
    if steps is None:
        steps = {"period": 12, "level": 9, None: policy_search.SEARCH_PERIODS}[setting]
    if setting == "level":
        values = sweep.likely_levels(steps, low, high)
    elif flags.every is None:
        values = sweep.likely_periods(system, levels, steps, low, high)
    else:
        values = [flags.every]
    if setting:
        every = values[0] if setting == "period" else flags.every
        policy = policy_of(catalog, flags.maintain, flags.level, every)
        with progress(_("Simulating")) as report:
            swept = sweep.sweep(
                system, policy, setting, effort, values, required_mtbf=mtbf, progress=report
            )
        sheet, simulation = "sweep", swept.simulation
        result, sections = words.sweep_json(swept), words.sweep_sections(swept, effort.precision)
    else:
        with progress(_("Searching")) as report:
            found = policy_search.search_policy(
                system, levels, effort, periods=values, required_mtbf=mtbf, progress=report
            )
        sheet, simulation = "best", found.fresh
        result, sections = words.search_json(found), words.search_sections(found, effort.precision)
    export.write(words.outcome_grid(sheet, [*simulation.outcomes, simulation.baseline]))
    print_result(as_json, result, sections)
    for caveat in words.caveats(catalog, system, levels):
        warn(caveat)


def _refuse_fixing_what_varies(flags: MaintenanceFlags, setting: str | None, ranged: bool) -> None:
    """`ranged` is whether --from, --to or --steps was given."""
    if setting != "period" and (flags.level is not None or "=" in "".join(flags.maintain)):
        raise FieldkitError(_("The levels are what is varied here. Give none, or --sweep period."))
    if flags.every is not None and (setting == "period" or (ranged and not setting)):
        raise FieldkitError(_("The period is what is varied here. Leave out --every."))
