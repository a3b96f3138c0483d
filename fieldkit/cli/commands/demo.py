import sys
from typing import TYPE_CHECKING

import click

from fieldkit.cli.lines import CAPTURE_SECONDS
from fieldkit.cli.output import say
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.workbench.jobs import LoggedJob


@click.command()
@click.option(
    "--fault", metavar="ID", help="The subsystem or fault to hide, instead of a random one."
)
@click.option("--narrate", is_flag=True, help="Print one whole job, as without a terminal.")
@click.pass_obj
def command(owner: Workbench, fault: str | None, narrate: bool) -> None:
    """Find a hidden fault in a simulated radio. Nothing is kept."""
    from fieldkit.workbench.demo import demo_bench
    from fieldkit.workbench.jobs import start_job

    with demo_bench(owner, fault) as (bench, arrival):
        if narrate or not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
            _narrate(start_job(bench, arrival))
        else:
            from fieldkit.tui.demo import welcome_page
            from fieldkit.tui.launch import launch

            launch(bench, welcome_page(bench, arrival))


def _narrate(work: "LoggedJob") -> None:
    from fieldkit.cli.work_lines import say_answer, say_job, say_step
    from fieldkit.quantities import format_value

    bench, unit = work.bench, work.bench.simulated
    assert unit
    say(_("A simulated radio has one hidden fault. A simulated meter is on a serial port."))
    while not work.ended:
        unit.follow(work.job)
        say_step(work.job, pause=False)
        if (check := work.check) and bench.meters.serves(check):
            work.accept(bench.meters.capture(check, 4 * CAPTURE_SECONDS))
        elif check and check.measure:
            work.answer(format_value(unit.value(check), check.measure.unit))
        elif work.step.kind == "replace":
            work.answer("done")
        else:
            work.answer("pass" if unit.passes(check) else "fail")
        say_answer(work)
    say()
    say_job(work.catalog, work.log)
    say("\n" + _("The hidden fault was: {name}", name=unit.title))
