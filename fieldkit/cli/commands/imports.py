"""The command that brings in history from repair logs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.log_options import log_options, settled_options
from fieldkit.cli.options import (
    FILE,
    catalog_argument,
    json_option,
)
from fieldkit.cli.output import print_json, progress, say
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.importers.repair_log import ImportOptions
    from fieldkit.workbench.log_import import Imported


@click.command()
@catalog_argument
@click.argument("file", type=FILE)
@log_options
@click.option("--dry-run", is_flag=True, help="Say what would be stored, and store nothing.")
@click.option("--undo", is_flag=True, help="Void the rows that this same import stored.")
@json_option
@click.pass_obj
def import_command(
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
    from fieldkit.workbench.log_import import import_log

    options = settled_options(bench, catalog, file, flags)
    with progress(_("Importing")) as report:
        result = import_log(bench, catalog, file, options, report)
    if as_json:
        print_json(_import_json(result, options))
    else:
        _show_import(result, options)


def _import_json(result: "Imported", options: "ImportOptions") -> dict[str, Any]:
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


def _show_import(result: "Imported", options: "ImportOptions") -> None:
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
