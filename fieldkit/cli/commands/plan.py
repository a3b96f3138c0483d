"""`fieldkit plan`: the sequence of checks, and how far it is from the best possible."""

from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import catalog_argument, json_option, method_option
from fieldkit.cli.output import print_json, progress
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@catalog_argument
@method_option
@click.option("--compare", is_flag=True, help="Show the four methods side by side.")
@click.option(
    "--equal-states", is_flag=True, help="Weigh every subsystem and the healthy state alike."
)
@click.option(
    "--seconds", default=10.0, show_default=True, help="The longest to search, from 0 to 3600."
)
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    catalog: "Catalog",
    method: str,
    compare: bool,
    equal_states: bool,
    seconds: float,
    as_json: bool,
) -> None:
    """Print the sequence of checks that restores a unit soonest."""
    from fieldkit.cli.plan_lines import print_study, study_json
    from fieldkit.workbench.plans import review_plan

    with progress(_("Searching")) as report:

        def searching(fraction: float, best: float, bound: float) -> None:
            report(fraction, _("best {best:.2f} min, bound {bound:.2f}", best=best, bound=bound))

        result = review_plan(
            bench,
            catalog,
            method,
            equal_states=equal_states,
            seconds=seconds,
            compared=compare,
            progress=searching,
        )
    if as_json:
        print_json(study_json(catalog, result))
    else:
        print_study(catalog, result, equal_states=equal_states)
