from typing import TYPE_CHECKING

import click

from fieldkit.cli.lines import attach_meter, meter_options
from fieldkit.cli.options import catalog_argument, json_option
from fieldkit.cli.output import warn
from fieldkit.cli.unit_options import Visit, unit_options
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@catalog_argument
@unit_options
@click.option("--note", default="", help="A note to log with the inspection.")
@click.option("--job", "then_job", is_flag=True, help="Go on into a job if something has failed.")
@meter_options
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    catalog: "Catalog",
    visit: Visit,
    note: str,
    then_job: bool,
    meter: str | None,
    port: str | None,
    as_json: bool,
) -> None:
    """Inspect a unit by lines, or resume its open inspection.

    Each step takes one answer: a reading such as "4,98 V", pass, fail, done, skip or undo. "stop"
    ends the round early. After a failure, "job" mends it and then returns to the round.
    """
    from fieldkit.cli.inspection_lines import run_round
    from fieldkit.quantities import hours_text
    from fieldkit.workbench.inspection import begin_round, open_round

    attach_meter(bench, meter, port)
    left = open_round(bench, catalog.id, visit.serial(bench, catalog))
    walk = (
        left if left and visit.hours is None else begin_round(bench, visit.arrive(bench, catalog))
    )
    if left and left.log.id == walk.log.id:
        warn(_("Resuming the inspection begun at {hours} h.", hours=hours_text(left.log.hours)))
    elif left:
        hours = hours_text(left.log.hours)
        warn(_("The inspection left open at {hours} h is now ended as it stood.", hours=hours))
    if note not in walk.log.notes:
        walk.note(note)
    run_round(walk, as_json, then_job)
