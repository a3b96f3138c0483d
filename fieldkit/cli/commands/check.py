"""`fieldkit check`: is a catalog valid, and how well do its checks find its faults?"""

from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import catalog_argument, json_option, seconds_option
from fieldkit.cli.output import print_result, progress
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@catalog_argument
@seconds_option
@click.option(
    "--point-minutes",
    type=float,
    help="How long a check at a new test point would take.  [default: the median check]",
)
@json_option
@click.pass_obj
def command(
    bench: Workbench, catalog: "Catalog", seconds: float, point_minutes: float | None, as_json: bool
) -> None:
    """Validate a catalog, and report how well its checks find its faults."""
    from fieldkit.present.testability import check_sections, testability_json
    from fieldkit.workbench.plans import examine

    with progress(_("Searching")) as report:
        result = examine(bench, catalog, seconds, point_minutes, report)
    print_result(as_json, testability_json(catalog, result), check_sections(catalog, result))
