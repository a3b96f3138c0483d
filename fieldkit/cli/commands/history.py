import click

from fieldkit.cli.options import json_option
from fieldkit.cli.output import print_json, print_listing, say
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench


@click.command()
@click.argument("job", required=False)
@click.option("--catalog", metavar="ID", help="Only the jobs on this equipment.")
@click.option("--unit", metavar="SERIAL", help="Only the jobs on this unit.")
@click.option("--search", default="", help="Words to find in a job's unit, parts or notes.")
@click.option("--last", type=click.IntRange(1, 10**9), help="Only so many of the newest jobs.")
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    job: str | None,
    catalog: str | None,
    unit: str | None,
    search: str,
    last: int | None,
    as_json: bool,
) -> None:
    """List the logged jobs, or show one in full.

    JOB is the start of a job's id.
    """
    from fieldkit.present.job import full_job_json, job_json
    from fieldkit.present.work import work_listing
    from fieldkit.workbench.work import find_work, work_catalog, work_log

    if job is not None:
        log = work_log(bench, job, "job")
        if as_json:
            print_json(full_job_json(log))
        else:
            from fieldkit.cli.work_lines import say_job

            say_job(work_catalog(bench, log), log)
        return
    jobs = find_work(bench, "job", catalog=catalog, unit=unit, search=search, most=last)[::-1]
    if as_json:
        print_json([*map(job_json, jobs)])
    elif jobs:
        print_listing(work_listing("job", jobs))
    else:
        say(_("No jobs found."))
