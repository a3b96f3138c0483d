from typing import TYPE_CHECKING

import click

from fieldkit.cli.lines import attach_meter, meter_options
from fieldkit.cli.options import IDS, catalog_argument, json_option
from fieldkit.cli.output import warn
from fieldkit.cli.unit_options import UnitFlags, resume_option, unit_options
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog

Ids = tuple[str, ...]


@click.command()
@catalog_argument
@unit_options
@resume_option
@click.option("--symptoms", type=IDS, default="", help="Symptoms that the unit shows.")
@click.option("--passed", type=IDS, default="", help="Checks already known to pass.")
@click.option("--failed", type=IDS, default="", help="Checks already known to fail.")
@click.option("--instruments", type=IDS, help="The instruments at hand, if not all.")
@click.option("--spares", type=IDS, help="The subsystems with a spare at hand, if not all.")
@click.option("--note", default="", help="A note to log with the job.")
@meter_options
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    catalog: "Catalog",
    flags: UnitFlags,
    resume: bool,
    symptoms: Ids,
    passed: Ids,
    failed: Ids,
    instruments: Ids | None,
    spares: Ids | None,
    note: str,
    meter: str | None,
    port: str | None,
    as_json: bool,
) -> None:
    """Repair a unit by lines, or resume its open job.

    An open job is resumed if it is this laptop's and began at these hours, or on request.

    Each step takes one answer: pass, fail, a reading such as "4,98 V", one of the check's named
    outcomes, done, skip, unsure or undo.
    "why" explains the step, "verify" tests the whole unit now, and "escalate" gives the job up.
    """
    from fieldkit.cli.work_lines import run_job
    from fieldkit.diagnosis.steps import Situation
    from fieldkit.present.sync import publication_warnings
    from fieldkit.workbench.jobs import resume_job, start_job

    if both := set(passed) & set(failed):
        raise FieldkitError(_('"{name}" cannot have both passed and failed.', name=min(both)))
    known = dict.fromkeys(passed, "pass") | dict.fromkeys(failed, "fail")
    attach_meter(bench, meter, port)
    if name := flags.work_to_resume(bench, catalog, "job", resume):
        work = resume_job(bench, name)
        warn(_("Resuming job {job}, with the hours and situation it began with.", job=name[:12]))
    else:
        for warning in publication_warnings(bench, catalog.id):
            warn(warning)
        situation = Situation(symptoms, known, instruments, spares)
        work = start_job(bench, flags.arrive(bench, catalog), situation)
    if note not in work.log.notes:
        work.note(note)
    run_job(work, as_json)
