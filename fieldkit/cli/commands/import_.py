"""`fieldkit import`: an existing repair log into the logbook."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from fieldkit.cli.options import HOURS, catalog_argument, json_option, table_options
from fieldkit.cli.output import print_json, progress, say
from fieldkit.cli.unit_options import DATE
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.importers.repair_log import ImportOptions
    from fieldkit.workbench.log_import import Imported


Command = TypeVar("Command", bound=Callable[..., Any])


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


@click.command()
@catalog_argument
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@_repeated(
    "--column",
    "columns",
    "KEY=HEADER",
    "The log's header for unit, hours, subsystem, date or days.",
)
@_repeated(
    "--map", "names", "TEXT=SUBSYSTEM", "What a text means; * is any text. No subsystem: a reading."
)
@_repeated("--where", "where", "HEADER=TEXT", "Take only such rows; != takes the others.")
@_repeated("--preventive", "preventive", "HEADER=TEXT", "Such rows are renewals, not failures.")
@click.option("--unit", metavar="SERIAL", help="The unit, for a log that names none.")
@click.option("--unit-from-sheet", is_flag=True, help="Each sheet is named after its unit.")
@click.option("--subsystem", metavar="ID", help="What failed, in rows that name nothing.")
@click.option("--hours-per-day", type=HOURS, help="For a log with dates alone; needs --start.")
@click.option("--start", type=DATE, help="The day on which the hours were 0, or the log began.")
@click.option("--end", type=DATE, help="The last day that a log with dates alone covers.")
@click.option("--since-hours", type=HOURS, help="New units are observed from these hours, not 0.")
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
    help="Where no row settles it.",
)
@table_options
@click.option("--any-order", is_flag=True, help="Accept hours that go backwards in time.")
@click.option("--skip-bad", is_flag=True, help="Store the usable rows, and list the others.")
@click.option("--dry-run", is_flag=True, help="Say what would be stored, and store nothing.")
@click.option("--undo", is_flag=True, help="Void the rows that this same import stored.")
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    /,
    catalog: "Catalog",
    file: Path,
    as_json: bool,
    **flags: Any,
) -> None:
    """Import a repair log: CSV, TSV, XLSX, XLS or ODS.

    With the headers unit, hours, subsystem and perhaps date, it needs no flags. A row is one
    failure at that hour-meter reading, or with no subsystem a reading alone. Importing it again
    adds nothing twice.
    """
    from fieldkit.importers.repair_log import ImportOptions
    from fieldkit.workbench.log_import import import_log

    options = ImportOptions(**flags)
    if options.hours_per_day is None:
        if options.start or options.end or "days" in dict(options.columns):
            raise click.UsageError(
                _("--start, --end and a column of days go with --hours-per-day.")
            )
    elif not 0 < options.hours_per_day <= 24 or "hours" in dict(options.columns):
        raise click.UsageError(
            _("--hours-per-day is above 0 and at most 24, and is for a log without hours.")
        )
    with progress(_("Importing")) as report:
        result = import_log(bench, catalog, file, options, report)
    if as_json:
        print_json(_as_json(result, options))
    else:
        _show(result, options)


def _as_json(result: "Imported", options: "ImportOptions") -> dict[str, Any]:
    table = result.table
    skipped = [
        {"sheet": table.part(row).sheet.name or None, "line": table.lines[row], "problem": problem}
        for row, problem in sorted(table.problems.items())
    ]
    counts = {
        key: getattr(result, key) for key in ("rows", "units", "failures", "renewals", "readings")
    }
    counts["undone" if options.undo else "added"] = result.changed
    return {**counts, "dry_run": options.dry_run, "skipped": skipped, "remarks": table.remarks}


def _show(result: "Imported", options: "ImportOptions") -> None:
    from fieldkit.tables import row_problems

    table = result.table
    say(_("Read {source}:", source=table.source))
    for remark in table.remarks:
        say(click.wrap_text(remark, 79, "  ", "    "))
    if table.problems:
        say(_("Rows skipped: {count}.", count=len(table.problems)))
        for line in row_problems(table, table.problems, len(table.problems)):
            say(f"  {line}")
    say(
        _(
            "Units: {units}. Failures: {failures}. Renewals: {renewals}. Readings: {readings}.",
            units=result.units,
            failures=result.failures,
            renewals=result.renewals,
            readings=result.readings,
        )
    )
    if options.undo:
        say(_("Rows taken back: {count}.", count=result.changed))
    else:
        known = result.rows - result.changed
        say(_("New rows: {new}. Already in the logbook: {known}.", new=result.changed, known=known))
    if options.dry_run:
        say(_("This was a dry run: nothing was stored."))
