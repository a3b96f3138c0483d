from typing import TYPE_CHECKING

import click

from fieldkit.cli.lines import attach_meter, meter_options
from fieldkit.cli.options import catalog_argument, json_option
from fieldkit.cli.output import warn
from fieldkit.cli.unit_options import UnitFlags, resume_option, unit_options
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@catalog_argument
@unit_options
@resume_option
@click.option("--note", default="", help="A note to log with the inspection.")
@click.option("--job", "then_job", is_flag=True, help="Go on into a job if something has failed.")
@meter_options
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    catalog: "Catalog",
    flags: UnitFlags,
    resume: bool,
    note: str,
    then_job: bool,
    meter: str | None,
    port: str | None,
    as_json: bool,
) -> None:
    """Inspect a unit by lines, or resume its open inspection.

    Each step takes one answer: a reading such as "4,98 V", pass, fail, done, skip or undo. "stop"
    ends it early. After a failure, "job" mends that and then returns to the inspection.
    """
    from fieldkit.cli.work_lines import run_inspection
    from fieldkit.present.sync import publication_warnings
    from fieldkit.quantities import hours_text
    from fieldkit.workbench.inspection import resume_inspection, start_inspection

    attach_meter(bench, meter, port)
    if name := flags.work_to_resume(bench, catalog, "inspection", resume):
        work = resume_inspection(bench, name)
        warn(_("Resuming the inspection begun at {hours} h.", hours=hours_text(work.log.hours)))
    else:
        for warning in publication_warnings(bench, catalog.id):
            warn(warning)
        work = start_inspection(bench, flags.arrive(bench, catalog))
    if note not in work.log.notes:
        work.note(note)
    run_inspection(work, as_json, then_job)
