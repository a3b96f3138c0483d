"""The line mode: print a step, read one answer. Jobs and inspection rounds both work this way."""

import io
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.output import say, warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Check
    from fieldkit.present.instructions import Instructions
    from fieldkit.workbench.inspection import Round
    from fieldkit.workbench.jobs import LoggedJob
    from fieldkit.workbench.observation import Observation

CAPTURE_SECONDS = 15
LONGEST_LINE = 10_000


def meter_options(command: Callable[..., None]) -> Callable[..., None]:
    """`--meter` and `--port`, for `attach_meter`."""
    port = click.option("--port", help="The port of that meter.")
    meter = click.option("--meter", help="A meter for this run alone, by model or protocol.")
    return meter(port(command))


def attach_meter(bench: Workbench, meter: str | None, port: str | None) -> None:
    if bool(meter) != bool(port):
        raise click.UsageError(_("Give --meter and --port together."))
    if meter and port:
        bench.meters.attach(meter, port)


def read_line() -> str:
    """The next answer. The work is on the disk already, so running out of input loses nothing."""
    if isinstance(sys.stdin, io.TextIOWrapper) and sys.stdin.errors != "replace":
        sys.stdin.reconfigure(errors="replace")
    line = rest = sys.stdin.readline(LONGEST_LINE) if sys.stdin else ""
    if not line:
        raise FieldkitError(_("The input ended. The work is saved: run this again to resume it."))
    while len(rest) == LONGEST_LINE and not rest.endswith("\n"):
        rest = sys.stdin.readline(LONGEST_LINE)
    return line.strip().removeprefix("\ufeff")


def briefing_fields(briefing: "Instructions") -> dict[str, Any]:
    """What JSON adds to a step, for a program that shows it to a person."""
    fields = {"title": briefing.title, "limits": briefing.limits, "warnings": briefing.warnings}
    fields["outcomes"] = tuple(name for name, _title in briefing.outcomes)
    return {key: value for key, value in fields.items() if value}


def say_briefing(briefing: "Instructions", *, pause: bool = True) -> None:
    say(f"\n{briefing.title}")
    for warning in briefing.warnings:
        say("  " + _("WARNING: {text}", text=warning))
    if briefing.warnings and pause and sys.stdin.isatty():
        say("  " + _("Press Enter when you have read the warning."))
        read_line()
    say_facts(briefing.details, "  ")
    if briefing.limits:
        say("  " + _("Passes: {limits}", limits=briefing.limits))


def say_facts(facts: Iterable[tuple[str, str]], indent: str = "") -> None:
    for label, text in facts:
        say(f"{indent}{label}: {text}")


def _meter_reading(bench: Workbench, check: "Check | None", line: str) -> "Observation | None":
    """The meter's reading, if the line asks for it: an empty one, `read`, or `confirm`."""
    from fieldkit.diagnosis.job import answer_word
    from fieldkit.workbench.meters.watch import Unconfirmed

    word = answer_word(line)
    if not (word in ("", "read", "confirm") and check and bench.meters.serves(check)):
        return None
    try:
        reading = bench.meters.capture(check, CAPTURE_SECONDS, confirmed=word == "confirm")
    except Unconfirmed as question:
        raise FieldkitError(
            _("{question} Type confirm if so, or read to try again.", question=question)
        ) from None
    from fieldkit.present.job import reading_words

    value, source = reading_words(reading.as_data())
    warn("  " + _("Read {value}, from {source}.", value=value, source=source))
    return reading


def take_answer(work: "LoggedJob | Round", line: str) -> None:
    """An answer that makes no sense is asked again. One that cannot be saved ends the run."""
    try:
        reading = _meter_reading(work.bench, work.check, line)
        if not reading:
            work.interpret(line)
    except FieldkitError as error:
        warn(str(error))
        return
    if reading:
        work.accept(reading)
    else:
        work.answer(line)
