import click

from fieldkit.cli.options import json_option
from fieldkit.cli.output import print_json, print_table, say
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
    from fieldkit.workbench import history

    if job is not None:
        log = history.job_log(bench, job)
        if as_json:
            print_json(history.in_full(log))
        else:
            from fieldkit.cli.job_lines import say_record

            say_record(bench, log)
        return
    jobs = history.find_jobs(bench, catalog=catalog, unit=unit, search=search, last=last)
    if as_json:
        print_json(jobs)
    elif jobs:
        from fieldkit.present.job import summary_headers, summary_row

        rows = ([summary["job"][:8], *summary_row(summary)] for summary in jobs)
        print_table([_("Job"), *summary_headers()], rows, "llllll")
    else:
        say(_("No jobs found."))
