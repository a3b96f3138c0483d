"""`fieldkit simulate`: the MTBF and the cost of one maintenance policy."""

from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import (
    Export,
    MaintenanceFlags,
    catalog_argument,
    json_option,
    maintenance_options,
    sheet_options,
)
from fieldkit.cli.output import print_result, progress, warn
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@catalog_argument
@maintenance_options
@sheet_options
@json_option
@click.pass_obj
def command(
    bench: Workbench, catalog: "Catalog", flags: MaintenanceFlags, export: Export, as_json: bool
) -> None:
    """Simulate a maintenance policy's MTBF and cost per hour.

    Without --maintain, --level or --every there is no maintenance. "--maintain all" is the
    catalog's own policy.
    """
    from fieldkit.present import maintenance as words
    from fieldkit.reliability.policy import Policy
    from fieldkit.reliability.simulation import simulate
    from fieldkit.workbench.maintenance import policy_of

    given = flags.maintain, flags.level, flags.every
    policy = Policy() if given == ((), None, None) else policy_of(catalog, *given)
    effort, system = flags.effort(100_000, 0.005), flags.system(bench, catalog)
    with progress(_("Simulating")) as report:
        result = simulate(system, [policy], effort, report)
    outcomes = [*result.outcomes, result.baseline] if policy.levels else result.outcomes
    export.write(words.outcome_grid("simulation", outcomes))
    section = words.simulation_section(result, effort.precision)
    print_result(as_json, words.simulation_json(result), [section])
    for caveat in words.caveats(catalog, system, policy.levels):
        warn(caveat)
