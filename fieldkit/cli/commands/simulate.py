from typing import TYPE_CHECKING

import click

from fieldkit.cli.maintenance import MaintenanceFlags, study_options
from fieldkit.cli.options import Export, catalog_argument, json_option, sheet_options
from fieldkit.cli.output import print_json, progress, warn
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@catalog_argument
@study_options
@sheet_options
@json_option
@click.pass_obj
def command(
    bench: Workbench, catalog: "Catalog", study: MaintenanceFlags, export: Export, as_json: bool
) -> None:
    """Simulate a maintenance policy's MTBF and cost per hour.

    Without --maintain, --level or --every there is no maintenance. "--maintain all" is the
    catalog's own policy.
    """
    from fieldkit.cli import maintenance as output
    from fieldkit.reliability.policy import Policy
    from fieldkit.reliability.simulation import simulate
    from fieldkit.workbench.maintenance import caveats, policy_of

    given = study.maintain, study.level, study.every
    policy = Policy() if given == ((), None, None) else policy_of(catalog, *given)
    effort, system = study.effort(100_000, 0.005), study.system(bench, catalog)
    with progress(_("Simulating")) as report:
        result = simulate(system, [policy], effort, report)
    outcomes = [*result.outcomes, result.baseline] if policy.levels else result.outcomes
    export.write(output.outcome_grid("simulation", outcomes))
    if as_json:
        print_json(output.simulation_data(result))
    else:
        output.say_simulation(result, effort.precision)
    for caveat in caveats(catalog, system, policy.levels):
        warn(caveat)
