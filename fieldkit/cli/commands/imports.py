"""The commands that bring in history from repair logs, and that list and undo those imports."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from fieldkit.cli.log_options import log_options, with_settled_options
from fieldkit.cli.options import CATALOG, FILE, catalog_argument, json_option
from fieldkit.cli.output import print_json, print_listing, progress, say, say_wrapped, warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.importers.repair_log import ImportOptions
    from fieldkit.workbench.imports import ImportSummary, Turned
    from fieldkit.workbench.log_changes import OverlapChoices
    from fieldkit.workbench.log_import import Imported


@click.command()
@catalog_argument
@click.argument("file", type=FILE)
@log_options
@click.option(
    "--replace", "replacing", is_flag=True, help="Changed rows take the place of the stored ones."
)
@click.option(
    "--in-place-of", metavar="IMPORT", help="Replace that whole import, and drop what is gone."
)
@click.option(
    "--separate",
    type=click.Choice(["changed", "all"], case_sensitive=False),
    help="These rows are other failures, though they look like stored ones.",
)
@click.option("--dry-run", is_flag=True, help="Say what would be stored, and store nothing.")
@click.option("--undo", is_flag=True, help="Take back the rows that this file brought.")
@json_option
@click.pass_obj
def import_command(
    bench: Workbench,
    /,
    catalog: "Catalog",
    file: Path,
    replacing: bool,
    in_place_of: str | None,
    separate: Literal["changed", "all"] | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Import a repair log: CSV, TSV, XLSX, XLS, ODS or a web export.

    With the headers unit, hours, subsystem and perhaps date, it needs no flags. A row is one
    failure at that hour-meter reading, or with no subsystem a reading alone. Rows that the logbook
    has already count once, and rows that were changed since are shown first.
    """
    from fieldkit.cli.lines import can_ask
    from fieldkit.present import imports as words
    from fieldkit.workbench.log_changes import OverlapChoices
    from fieldkit.workbench.log_import import import_log

    if sum(map(bool, (replacing or in_place_of, separate, flags["undo"]))) > 1:
        raise click.UsageError(
            _("Give only one of --replace, --in-place-of, --separate and --undo.")
        )
    choices = OverlapChoices(replacing, separate, in_place_of)

    def run(options: "ImportOptions") -> "Imported":
        with progress(_("Importing")) as report:
            return import_log(bench, catalog, file, options, report, choices)

    try:
        options, result = with_settled_options(bench, catalog, file, flags, run)
    except FieldkitError as refusal:
        if flags["undo"]:
            raise FieldkitError(f"{refusal}\n{words.nothing_undone_text()}") from None
        raise
    if as_json:
        print_json(words.import_json(result, undo=options.undo, dry_run=options.dry_run))
    else:
        _show_import(result, options)
    if options.undo and result.undone and not (result.undone.taken_back or result.undone.restored):
        warn(words.nothing_undone_text())
    if result.held_back and options.dry_run:
        warn(words.held_back_text(result))
    elif result.held_back:
        if not (can_ask() and (answer := _ask_what_changed_rows_are())):
            raise FieldkitError(words.held_back_text(result))
        choices = answer
        _say_lines(words.outcome_lines(run(options)))


def _ask_what_changed_rows_are() -> "OverlapChoices | None":
    from fieldkit.workbench.log_changes import OverlapChoices

    say()
    say(_("What are the changed rows?"))
    say("  1  " + _("Mended rows. They replace the stored ones."))
    say("  2  " + _("Separate failures. Both count."))
    say("  0  " + _("Store nothing."))
    answers = {"1": OverlapChoices(replace=True), "2": OverlapChoices(separate="changed")}
    choice = click.Choice(["1", "2", "0"])
    return answers.get(click.prompt(_("Number"), "0", type=choice, show_choices=False))


def _say_lines(lines: Iterable[str]) -> None:
    for line in lines:
        (say if line.startswith(" ") else say_wrapped)(line)


def _show_import(result: "Imported", options: "ImportOptions") -> None:
    from fieldkit.present import imports as words
    from fieldkit.tables import row_problems

    table = result.table
    say(_("Read {source}:", source=table.source))
    for remark in table.remarks:
        say_wrapped(remark, "  ", "    ")
    if table.problems:
        say(_("Rows skipped: {count}.", count=len(table.problems)))
        for line in row_problems(table, table.problems, len(table.problems)):
            say(f"  {line}")
    say(words.counts_line(result))
    if options.undo and result.undone:
        _say_lines(words.undo_lines(result, result.undone))
    else:
        _say_lines([*words.difference_lines(result), *words.outcome_lines(result)])
    if options.dry_run:
        say(_("This was a dry run: nothing was stored."))


@click.group(invoke_without_command=True)
@json_option
@click.pass_context
def imports_command(ctx: click.Context, as_json: bool) -> None:
    """List the imports of repair logs, or undo one without its file."""
    if ctx.invoked_subcommand is None:
        ctx.invoke(list_imports, catalog=None, as_json=as_json)


@imports_command.command("list")
@click.argument("catalog", type=CATALOG, required=False)
@json_option
@click.pass_obj
def list_imports(bench: Workbench, catalog: "Catalog | None", as_json: bool) -> None:
    """List the imports of all equipment, or of one type."""
    from fieldkit.present.imports import imports_listing
    from fieldkit.workbench import imports

    found = imports.list_imports(bench, catalog.id if catalog else None)
    if as_json:
        print_json([each._asdict() for each in found])
    elif found:
        print_listing(imports_listing(found))
    else:
        say(_("No repair log has been imported."))
    for name in dict.fromkeys(each.catalog for each in found):
        _warn_of_clashes(bench, name)


def _warn_of_clashes(bench: Workbench, catalog: str) -> None:
    from fieldkit.present.imports import clash_line
    from fieldkit.workbench.import_clashes import import_clashes

    for clash in import_clashes(bench.logbook, catalog):
        warn(clash_line(clash))


@imports_command.command()
@click.argument("name", metavar="IMPORT")
@click.option("--dry-run", is_flag=True, help="Say what would be taken back, and change nothing.")
@json_option
@click.pass_obj
def undo(bench: Workbench, name: str, dry_run: bool, as_json: bool) -> None:
    """Take back an import, named by its id or its file. Rows that others hold stay."""
    from fieldkit.workbench.imports import find_import, undo_import

    found = find_import(bench, name)
    _show_turned(found, undo_import(bench, found, dry_run=dry_run), as_json)
    if dry_run:
        (warn if as_json else say)(_("This was a dry run: nothing was stored."))
    else:
        _warn_of_clashes(bench, found.catalog)


@imports_command.command()
@click.argument("name", metavar="IMPORT")
@json_option
@click.pass_obj
def restore(bench: Workbench, name: str, as_json: bool) -> None:
    """Make an import count again after it was undone."""
    from fieldkit.workbench.imports import find_import, restore_import

    found = find_import(bench, name)
    _show_turned(found, restore_import(bench, found), as_json, restoring=True)
    _warn_of_clashes(bench, found.catalog)


def _show_turned(
    found: "ImportSummary", turned: "Turned", as_json: bool, *, restoring: bool = False
) -> None:
    from fieldkit.present.imports import import_name, turned_lines

    if as_json:
        counts = {"undone": turned.taken_back, "restored": turned.restored, "kept": turned.kept}
        print_json({"id": found.id, **counts})
    else:
        say(f"{import_name(found.id, found.file)}:")
        _say_lines(turned_lines(turned, restoring=restoring))
