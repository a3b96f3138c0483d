"""What commands that work by lines share: their meter flags, and reading one answer."""

import io
import sys
import time
from collections.abc import Callable

import click

from fieldkit.cli.output import say
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

CAPTURE_SECONDS, BOUNCE_SECONDS = 15, 0.75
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


def read_answer() -> str:
    """The next line. A person's bare Enter does not count if it is held, doubled or typed ahead.

    It would acknowledge a warning unread, or take a reading at the last test point.
    """
    asked_at, warned = time.monotonic(), False
    while not (line := read_line()) and can_ask():
        waited, asked_at = time.monotonic() - asked_at, time.monotonic()
        if waited >= BOUNCE_SECONDS:
            break
        if not warned:
            say(_("That key came too soon, and did not count. Read this first, then press it."))
            warned = True
    return line


def read_line() -> str:
    """The work is on the disk already, so running out of input loses nothing."""
    if isinstance(sys.stdin, io.TextIOWrapper) and sys.stdin.errors != "replace":
        sys.stdin.reconfigure(errors="replace")
    line = rest = sys.stdin.readline(LONGEST_LINE) if sys.stdin else ""
    if not line:
        raise FieldkitError(_("The input ended. The work is saved: run this again to resume it."))
    while len(rest) == LONGEST_LINE and not rest.endswith("\n"):
        rest = sys.stdin.readline(LONGEST_LINE)
    return line.strip().removeprefix("\ufeff")


def can_ask() -> bool:
    """Whether a person is typing. A program must never be asked for a line that it did not plan."""
    as_json = click.get_current_context().params.get("as_json")
    return not as_json and all(each and each.isatty() for each in (sys.stdin, sys.stdout))


def ask(question: str) -> str:
    """The answer to a question that comes before any work is stored."""
    say(question)
    try:
        return read_line()
    except FieldkitError:
        raise FieldkitError(_("The input ended. Nothing was stored.")) from None
