"""The flags that say how a repair log is read."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import (
    DATE,
    HOURS,
    Command,
    table_options,
)
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.importers.repair_log import ImportOptions


def _pairs(ctx: Any, param: click.Parameter, texts: tuple[str, ...]) -> list[Any]:
    from fieldkit.importers.repair_log import HEADERS, Condition

    pairs: list[Any] = []
    for text in texts:
        left, sign, right = text.rpartition("=") if param.name == "names" else text.partition("=")
        left, right = left.strip(), right.strip()
        if not sign:
            raise click.BadParameter(_("Write it as {form}.", form=param.metavar))
        if param.name == "columns" and (left.lower() not in HEADERS or not right):
            raise click.BadParameter(
                _("Before the = goes one of {names}; after it, a header.", names=", ".join(HEADERS))
            )
        if param.name in ("where", "preventive"):
            pairs.append(Condition(left.rstrip("! "), right, left.endswith("!")))
        else:
            pairs.append((left.lower() if param.name == "columns" else left, right))
    return pairs


def _repeated(flag: str, name: str, form: str, help: str) -> Callable[[Command], Command]:
    return click.option(flag, name, multiple=True, metavar=form, callback=_pairs, help=help)


_OPTIONS = (
    _repeated(
        "--column",
        "columns",
        "KEY=HEADER",
        "The log's header for unit, hours, subsystem, date or days.",
    ),
    _repeated(
        "--map",
        "names",
        "TEXT=SUBSYSTEM",
        "What a text means; * is any text. No subsystem: a reading.",
    ),
    _repeated("--where", "where", "HEADER=TEXT", "Take only such rows; != takes the others."),
    _repeated("--preventive", "preventive", "HEADER=TEXT", "Such rows are renewals, not failures."),
    click.option("--unit", metavar="SERIAL", help="The unit, for a log that names none."),
    click.option("--unit-from-sheet", is_flag=True, help="Each sheet is named after its unit."),
    click.option("--subsystem", metavar="ID", help="What failed, in rows that name nothing."),
    click.option(
        "--hours-per-day",
        type=HOURS,
        help="For a log with dates alone, if the catalog does not say.",
    ),
    click.option("--start", type=DATE, help="The day on which the hours were 0, or the log began."),
    click.option("--end", type=DATE, help="The last day that a log with dates alone covers."),
    click.option(
        "--since-hours", type=HOURS, help="New units are observed from these hours, not 0."
    ),
    click.option(
        "--date-order",
        type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
        help="Where no row settles it.",
    ),
    table_options,
    click.option("--any-order", is_flag=True, help="Accept hours that go backwards in time."),
    click.option("--skip-bad", is_flag=True, help="Store the usable rows, and list the others."),
)


def log_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def settled_options(
    bench: Workbench, catalog: "Catalog", file: Path, flags: dict[str, Any]
) -> "ImportOptions":
    """How to read a log, from the flags that `log_options` added."""
    from fieldkit.importers.repair_log import ImportOptions

    options = ImportOptions(**flags)
    columns = dict(options.columns)
    if options.hours_per_day is None and (options.start or options.end or "days" in columns):
        if catalog.hours_per_day is None or "hours" in columns:
            raise click.UsageError(
                _("--start, --end and a column of days go with --hours-per-day.")
            )
        options = replace(options, hours_per_day=float(catalog.hours_per_day))
    if options.hours_per_day is not None and (
        not 0 < options.hours_per_day <= 24 or "hours" in columns
    ):
        raise click.UsageError(
            _("--hours-per-day is above 0 and at most 24, and is for a log without hours.")
        )
    return options
