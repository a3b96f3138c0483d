"""The commands that do jobs and inspections, show them, and correct them."""

import sys
from typing import TYPE_CHECKING

import click

from fieldkit.cli.lines import CAPTURE_SECONDS, attach_meter, can_ask, meter_options
from fieldkit.cli.options import (
    CATALOG,
    HOURS,
    IDS,
    Export,
    catalog_argument,
    export_options,
    json_option,
)
from fieldkit.cli.output import print_json, print_listing, say, warn
from fieldkit.cli.unit_options import UnitFlags, resume_option, unit_options
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.workbench.bench import Workbench, without_collection

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.workbench.units import Arrival
    from fieldkit.workbench.work import LoggedWork

JOBS_SHOWN = 10  # at 80 columns, each takes about two lines


def _take_over(work: "LoggedWork", flags: UnitFlags) -> None:
    """Unless a name is given, this laptop's own work stays with whoever had it."""
    from fieldkit.workbench.trust import is_own

    if flags.technician is not None or is_own(work.bench, work.log.last_move):
        work.technician = flags.technician or ""


@click.command()
@catalog_argument
@unit_options
@resume_option
@click.option("--symptoms", type=IDS, default="", help="Symptoms or fault codes that it shows.")
@click.option("--passed", type=IDS, default="", help="Checks already known to pass.")
@click.option("--failed", type=IDS, default="", help="Checks already known to fail.")
@click.option("--instruments", type=IDS, help="The instruments at hand, if not all.")
@click.option("--spares", type=IDS, help="The subsystems with a spare at hand, if not all.")
@click.option("--note", default="", help="A note to log with the job.")
@meter_options
@json_option
@click.pass_obj
def diagnose_command(
    bench: Workbench,
    catalog: "Catalog",
    flags: UnitFlags,
    resume: bool,
    symptoms: tuple[str, ...],
    passed: tuple[str, ...],
    failed: tuple[str, ...],
    instruments: tuple[str, ...] | None,
    spares: tuple[str, ...] | None,
    note: str,
    meter: str | None,
    port: str | None,
    as_json: bool,
) -> None:
    """Repair a unit by lines, or resume its open job.

    An open job is resumed if it is this laptop's and began at these hours or waits for a spare,
    or on request.

    Each step takes one answer: pass, fail, a reading such as "4,98 V", one of the check's named
    outcomes, done, skip, unsure or undo.
    "why" explains the step, "verify" tests the whole unit now, and "escalate" gives the job up.
    "options" lists the other steps, which "check ID" and "replace ID" choose. "found ID" and
    "found other TEXT" log your own repair. "wait" puts the job aside until there is a spare.

    Equipment that reports on itself is named like a meter, and is read at the start.
    """
    from fieldkit.cli.work_lines import ask_symptoms, run_job, tell_report
    from fieldkit.diagnosis.judgement import symptoms_named
    from fieldkit.diagnosis.steps import Situation
    from fieldkit.present.sync import publication_warnings
    from fieldkit.workbench.jobs import resume_job, start_job
    from fieldkit.workbench.self_report import SelfReport

    if both := set(passed) & set(failed):
        raise FieldkitError(_('"{name}" cannot have both passed and failed.', name=min(both)))
    known = dict.fromkeys(passed, "pass") | dict.fromkeys(failed, "fail")
    attach_meter(bench, meter, port)
    if name := flags.work_to_resume(bench, catalog, "job", resume):
        work = resume_job(bench, name)
        _take_over(work, flags)
        warn(_("Resuming job {job}, with the hours and situation it began with.", job=name[:12]))
    else:
        for warning in publication_warnings(bench, catalog.id):
            warn(warning)
        seen, arrival = symptoms_named(catalog, symptoms), flags.arrive(bench, catalog)
        tell_report(report := SelfReport(bench, catalog).read(), known)
        if catalog.symptoms and not seen and can_ask():
            seen = ask_symptoms(catalog)
        seen = [*dict.fromkeys([*seen, *report.symptoms])]
        work = start_job(bench, arrival, Situation(seen, known, instruments, spares), report)
    if note not in work.log.notes:
        work.note(note)
    run_job(work, as_json)


@click.command()
@catalog_argument
@unit_options
@resume_option
@click.option("--note", default="", help="A note to log with the inspection.")
@click.option("--job", "then_job", is_flag=True, help="Go on into a job if something has failed.")
@meter_options
@json_option
@click.pass_obj
def inspect_command(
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
        _take_over(work, flags)
        warn(_("Resuming the inspection begun at {hours} h.", hours=hours_text(work.log.hours)))
    else:
        for warning in publication_warnings(bench, catalog.id):
            warn(warning)
        work = start_inspection(bench, flags.arrive(bench, catalog))
    if note not in work.log.notes:
        work.note(note)
    run_inspection(work, as_json, then_job)


@click.command()
@click.option(
    "--fault", metavar="ID", help="The subsystem or fault to hide, instead of a random one."
)
@click.option("--narrate", is_flag=True, help="Print one whole job, as without a terminal.")
@click.option("--self-report", is_flag=True, help="Use a solar station that reports on itself.")
@click.pass_obj
def demo_command(owner: Workbench, fault: str | None, narrate: bool, self_report: bool) -> None:
    """Find a hidden fault in a simulated radio. Nothing is kept."""
    from fieldkit.workbench.demo import demo_bench
    from fieldkit.workbench.station_demo import station_bench

    with (station_bench if self_report else demo_bench)(owner, fault) as (bench, arrival):
        if narrate or not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
            _narrate(bench, arrival)
        else:
            from fieldkit.tui.app import launch
            from fieldkit.tui.job_start import station_welcome_page, welcome_page

            launch(bench, (station_welcome_page if self_report else welcome_page)(bench, arrival))


def _narrate(bench: Workbench, arrival: "Arrival") -> None:
    from fieldkit.cli.work_lines import say_answer, say_job, say_step, take_own_result, tell_report
    from fieldkit.diagnosis.steps import Situation
    from fieldkit.workbench.demo import answer_truthfully
    from fieldkit.workbench.jobs import start_job
    from fieldkit.workbench.self_report import SelfReport

    unit, report = bench.simulated, SelfReport(bench, arrival.catalog)
    assert unit
    if report.connected:
        say(_("A simulated solar station has one hidden fault. Its charger reports on itself."))
    else:
        say(_("A simulated radio has one hidden fault. A simulated meter is on a serial port."))
    tell_report(report.read(), {})
    work = start_job(bench, arrival, Situation(report.symptoms), report)
    while not work.ended:
        unit.follow(work.job)
        say_step(work.job, pause=False)
        if not (work.unit_can_answer and take_own_result(work)):
            answer_truthfully(work, unit, 4 * CAPTURE_SECONDS)
        say_answer(work)
    say()
    say_job(work.catalog, work.log)
    say("\n" + _("The hidden fault was: {name}", name=unit.title))


@click.command()
@click.argument("job", required=False)
@click.option("--catalog", metavar="ID", help="Only the jobs on this equipment.")
@click.option("--unit", metavar="SERIAL", help="Only the jobs on this unit.")
@click.option("--search", default="", help="Words or a module's serial to find in a job.")
@click.option("--last", type=click.IntRange(1, 10**9), help="Only so many of the newest jobs.")
@click.option("--all", "every", is_flag=True, help="Every job, even on a terminal.")
@json_option
@click.pass_obj
def history_command(
    bench: Workbench,
    job: str | None,
    catalog: str | None,
    unit: str | None,
    search: str,
    last: int | None,
    every: bool,
    as_json: bool,
) -> None:
    """List the logged jobs, or show one in full.

    JOB is the start of a job's id. The newest job comes first, and a terminal shows only the newest
    few. With --json, the oldest comes first.
    """
    from fieldkit.present.job import full_job_json, job_json
    from fieldkit.present.spares import comes_back_lines
    from fieldkit.present.work import work_listing
    from fieldkit.workbench.findings import modules
    from fieldkit.workbench.work import find_work, work_catalog, work_log

    if job is not None:
        log = work_log(bench, job, "job")
        if as_json:
            print_json(full_job_json(log))
        else:
            from fieldkit.cli.work_lines import say_job

            say_job(work_catalog(bench, log), log)
        return
    bench.start_logbook()
    one_screen = not (as_json or last or every) and sys.stdout.isatty()
    with without_collection():
        most = JOBS_SHOWN + 1 if one_screen else last
        found = find_work(bench, "job", catalog=catalog, unit=unit, search=search, most=most)
        jobs = found[:JOBS_SHOWN] if one_screen else found
        if as_json:
            print_json([*map(job_json, reversed(jobs))])
        elif jobs:
            print_listing(work_listing(bench, "job", jobs))
            for line in comes_back_lines(modules(bench, (s for job in jobs for s in job.modules))):
                say(line)
        else:
            say(_("No jobs found."))
    if len(found) > len(jobs):
        say(_("These are the newest {count}. For more, use --last or --all.", count=len(jobs)))


@click.command()
@click.argument("name", metavar="[ID]", required=False)
@click.option("--catalog", type=CATALOG, help="Only this equipment.")
@click.option("--unit", metavar="SERIAL", help="Only this unit.")
@click.option("--open", "only_open", is_flag=True, help="Only those that are open.")
@click.option("--last", type=click.IntRange(1, 10**9), help="Only so many of the newest.")
@export_options
@json_option
@click.pass_obj
def inspections_command(
    bench: Workbench,
    name: str | None,
    catalog: "Catalog | None",
    unit: str | None,
    only_open: bool,
    last: int | None,
    export: Export,
    as_json: bool,
) -> None:
    """List past inspections, or show one in full."""
    from fieldkit.present.inspection import SUMMARY_KEYS, inspection_json
    from fieldkit.present.work import work_listing
    from fieldkit.serials import checked_serial
    from fieldkit.workbench.work import find_work

    if name is not None:
        _show_inspection(bench, name, export, as_json)
        return
    which = {
        "catalog": catalog and catalog.id,
        "unit": None if unit is None else checked_serial(unit),
    }
    found = find_work(
        bench, "inspection", **which, only_open=only_open, by_hours=bool(unit), most=last
    )
    rows = [*map(inspection_json, found)]
    export.write(Grid("inspections", SUMMARY_KEYS, ([*row.values()] for row in rows)))
    if as_json:
        print_json(rows)
    elif found:
        print_listing(work_listing(bench, "inspection", found))
    else:
        say(_("No such inspection is logged."))


def _show_inspection(bench: Workbench, name: str, export: Export, as_json: bool) -> None:
    from fieldkit.cli.work_lines import say_inspection
    from fieldkit.logbook.history import summary_of
    from fieldkit.present.inspection import inspection_json, part_json
    from fieldkit.workbench.inspection import resume_inspection

    inspection = resume_inspection(bench, name)
    log, parts = inspection.log, [*map(part_json, inspection.parts)]
    flat = [data | {"reading": (data["reading"] or {}).get("value")} for data in parts]
    export.write(Grid("inspection", [*flat[0]], ([*data.values()] for data in flat)))
    if as_json:
        print_json(inspection_json(summary_of(log)) | {"findings": parts, "notes": log.notes})
    else:
        say_inspection(inspection)


@click.command()
@click.argument("record")
@click.option(
    "--hours", type=HOURS, help="The right operating hours, or an imported row's reading."
)
@click.option("--failed", type=IDS, help='The subsystems that really failed; "" for none.')
@click.option("--void/--restore", default=None, help="Count it for nothing, or count it again.")
@click.option("--reason", default="", help="Why, for whoever reads the history.")
@json_option
@click.pass_obj
def correct_command(
    bench: Workbench,
    record: str,
    hours: float | None,
    failed: tuple[str, ...] | None,
    void: bool | None,
    reason: str,
    as_json: bool,
) -> None:
    """Correct or void a job, an inspection, another record of a unit, or a case.

    RECORD is its id or the start of it, from `fieldkit history`, `fieldkit units show`,
    `fieldkit cases list --each` or `fieldkit doctor`. The record itself stays in the logbook.
    """
    from fieldkit.present.units import record_json, record_line
    from fieldkit.workbench.corrections import correct, dismiss

    if (hours, failed, void) == (None, None, None):
        raise click.UsageError(_("Give --hours, --failed, --void or --restore."))
    if void and (name := dismiss(bench, record, reason)):
        fields = {"id": name, "void": True}
        line = _("The record stays set aside, and is no longer reported.")
    elif (logged := correct(bench, record, reason, hours=hours, failed=failed, void=void)).unit:
        fields = record_json(logged)
        line = _("Corrected. {statement}", statement=record_line(logged))
    else:
        fields = {"id": logged.id, "kind": logged.kind, "catalog": logged.catalog, "void": void}
        line = _("The case is void, and teaches nothing.") if void else _("The case counts again.")
    if as_json:
        print_json(fields)
    else:
        say(line)
