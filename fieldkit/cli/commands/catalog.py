"""`fieldkit catalog`: catalogs without typing TOML."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.circuits.circuit import NetlistOptions
from fieldkit.cli.netlist_options import netlist_options, unit_seconds_option
from fieldkit.cli.options import FILE, catalog_argument, encoding_option, json_option
from fieldkit.cli.output import print_json, print_table, progress, say, say_wrapped, warn
from fieldkit.errors import FieldkitError
from fieldkit.files import make_folder, protected, write_atomic
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.importers.outline import Imported


output_option = click.option("--output", type=FILE, metavar="FILE", help="Else ID.toml, here.")
force_option = click.option("--force", is_flag=True, help="Write over a file that exists.")


def _copy_pictures(catalog: "Catalog", folder: Path) -> None:
    from fieldkit.workbench.pictures import copy_pictures

    for warning in copy_pictures(catalog, folder):
        warn(warning)


def _file_for(name: str) -> Path:
    stem = "".join(letter if letter.isalnum() or letter in "-_" else "_" for letter in name)
    return Path(f"{stem}.toml")


def _save(catalog: "Catalog", output: Path | None, force: bool) -> Path:
    write_atomic(path := protected(output or _file_for(catalog.id), force), catalog.source)
    _copy_pictures(catalog, path.parent)
    return path


@click.group(invoke_without_command=True)
@click.pass_context
def catalog_command(ctx: click.Context) -> None:
    """List, install, start, convert and revise catalogs."""
    if ctx.invoked_subcommand is None:
        ctx.invoke(list_)


@catalog_command.command("list")
@json_option
@click.pass_obj
def list_(bench: Workbench, as_json: bool) -> None:
    """The catalogs that can be named by their id."""
    from fieldkit.workbench.catalogs import catalog_ids, find_catalog

    rows: list[dict[str, str | int]] = []
    for name in catalog_ids(bench):
        try:
            found = find_catalog(bench, name)
        except FieldkitError as error:  # one damaged catalog must not hide the others
            warn(str(error))
            continue
        counts = {"subsystems": len(found.subsystems), "checks": len(found.checks)}
        rows.append({"id": name, "name": found.title, "revision": found.revision, **counts})
    if as_json:
        print_json(rows)
    else:
        headers = [_("Id"), _("Name"), _("Revision"), _("Subsystems"), _("Checks")]
        print_table(headers, ([*map(str, row.values())] for row in rows), "lll")


@catalog_command.command()
@catalog_argument
@click.pass_obj
def install(bench: Workbench, catalog: "Catalog") -> None:
    """Copy a catalog into the data folder, in place of any with its id."""
    from fieldkit.workbench.catalogs import install_catalog
    from fieldkit.workbench.pictures import picture_warnings

    for warning in picture_warnings(catalog):
        warn(warning)
    say(_("Installed {name} as {path}.", name=catalog.id, path=install_catalog(bench, catalog)))


@catalog_command.command()
@click.argument("name", metavar="ID")
@output_option
@force_option
def new(name: str, output: Path | None, force: bool) -> None:
    """Start a small catalog whose comments explain it."""
    from fieldkit.catalog.starter import starter_catalog

    say(_("Wrote {path}.", path=_save(starter_catalog(name), output, force)))


def _report(imported: "Imported", path: Path) -> None:
    for change in imported.changes:
        say_wrapped(change, "", "  ")
    for remark in imported.remarks:
        warn(remark)
    if imported.is_new:
        counts = {
            "subsystems": len(imported.catalog.subsystems),
            "checks": len(imported.catalog.checks),
        }
        say(_("Wrote {path}.", path=path))
        say(_("Subsystems: {subsystems}. Checks: {checks}.", **counts))
    elif imported.changes:
        say(_("Updated {path}.", path=path))
    else:
        say(_("{path} is up to date.", path=path))
    if imported.stand_ins:
        keys = ", ".join(f"{key} ({count})" for key, count in imported.stand_ins.items())
        say_wrapped(_('Fill in the figures that are marked "stand-in": {keys}.', keys=keys))
    checks = imported.catalog.checks
    if imported.is_new and not all(check.measure for check in checks):
        say_wrapped(_("The technician judges each check until you give it a measure."))


@catalog_command.command("import")
@click.argument("files", nargs=-1, required=True, type=FILE)
@output_option
@click.option("--id", "name", help="The catalog's id; else the tables', or the file's name.")
@netlist_options
@unit_seconds_option
@encoding_option
@force_option
def import_(
    files: tuple[Path, ...],
    output: Path | None,
    name: str | None,
    reading: NetlistOptions,
    seconds: float,
    encoding: str | None,
    force: bool,
) -> None:
    """Make a catalog of a netlist, a block diagram, a workbook, CSV files, or a folder of them.

    A netlist is in SPICE, and needs ngspice. A diagram is in Graphviz DOT, or is a Mermaid
    flowchart. Importing either again brings the catalog up to date, and keeps what you filled in.
    """
    from fieldkit.importers.catalog_workbook import read_workbook
    from fieldkit.importers.outline import import_outline
    from fieldkit.importers.outline_sources import read_outline

    stem = name or (output or files[0].absolute()).stem
    with progress(_("Reading")) as report:
        outline = read_outline(files, encoding, reading, seconds, report)
    if outline:
        path = output or _file_for(stem)
        _report(import_outline(outline, path, stem, named=bool(name), force=force), path)
        return
    catalog, remarks = read_workbook(files, stem, renamed=bool(name), encoding=encoding)
    for remark in remarks:
        warn(remark)
    say(_("Wrote {path}.", path=_save(catalog, output, force)))


@catalog_command.command()
@catalog_argument
@click.option("--xlsx", type=FILE, metavar="FILE", help="Write a workbook.")
@click.option("--csv", type=FILE, metavar="FOLDER", help="Write a CSV file for each table.")
@click.option(
    "--matrix", is_flag=True, help="Give what the checks detect as a matrix of 0s and 1s."
)
@force_option
def export(
    catalog: "Catalog", xlsx: Path | None, csv: Path | None, matrix: bool, force: bool
) -> None:
    """Write a catalog as tables, which import reads back."""
    from fieldkit.importers.workbook_layout import SHEETS, catalog_pages
    from fieldkit.present.tables import Grid
    from fieldkit.reports.sheets import write_csv, write_xlsx

    if not (xlsx or csv):
        raise click.UsageError(_("Say where to write it: --xlsx FILE or --csv FOLDER."))
    grids = {page[0]: Grid(*page) for page in catalog_pages(catalog, matrix=matrix)}
    if xlsx:
        write_xlsx(protected(xlsx, force), *grids.values())
        _copy_pictures(catalog, xlsx.parent)
        say(_("Wrote {path}.", path=xlsx))
    if csv:
        paths = {name: protected(csv / f"{name}.csv", force) for name, *_others in SHEETS.values()}
        _copy_pictures(catalog, make_folder(csv))
        for name, path in paths.items():
            if name in grids:
                write_csv(path, grids[name])
                say(_("Wrote {path}.", path=path))
            elif path.exists():
                warn(_("{path} is from another export. Delete it before you import.", path=path))


@catalog_command.command()
@catalog_argument
@output_option
@click.option("--revision", metavar="NAME", help="The new revision; else the next number.")
@click.option(
    "--least",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    help="Change a time only if it was measured so often.",
)
@click.option("--dry-run", is_flag=True, help="Say what would change, and write nothing.")
@force_option
@json_option
@click.pass_obj
def revise(
    bench: Workbench,
    catalog: "Catalog",
    output: Path | None,
    revision: str | None,
    least: int,
    dry_run: bool,
    force: bool,
    as_json: bool,
) -> None:
    """Write what the field has taught into a new revision.

    That is the rates and times, and the links, limits, error rates and causes of symptoms in which
    the cases contradict the catalog.
    """
    from fieldkit.present.caveats import caveats, caveats_json
    from fieldkit.present.contradictions import remarks, wording
    from fieldkit.workbench.revision import note_what_was_learned, revise

    result = revise(bench, catalog, revision, least)
    revised, changes = result.catalog, result.changes
    written = [str(wording(catalog, finding)) for finding in result.written]
    left = [str(wording(revised, finding)) for finding in result.left]
    found = caveats(result.field)
    if not changes and result.field.basis.failed_only:
        raise FieldkitError("\n".join([found[0].text, *left]))
    if not changes:
        nothing = _(
            'The logbook has nothing new for "{name}". Sync or import its history first.',
            name=catalog.id,
        )
        raise FieldkitError("\n".join([nothing, *left]))
    path = None if dry_run else str(_save(revised, output, force))
    if path:
        note_what_was_learned(bench, result)
    notes = remarks(catalog, revised)
    if as_json:
        facts = {"revision": revised.revision, "file": path, "changes": [*map(asdict, changes)]}
        news = {"findings": written, "for_designer": left, "remarks": notes}
        print_json({**facts, "format": revised.format, **news, **caveats_json(found)})
        return
    rows = ([change.id, change.key, *_shown(change.old, change.new)] for change in changes)
    print_table([_("Id"), _("Key"), _("Was"), _("Now")], rows, "ll")
    for title, lines in ((_("What the cases show"), written), (_("Left for you"), left)):
        if lines:
            say(f"\n{title}:")
        for line in lines:
            say_wrapped(line, "- ", "  ")
    for note in (*notes, *(caveat.text for caveat in found)):
        say()
        say_wrapped(note)
    if path:
        say(_("Wrote revision {revision} to {path}.", revision=revised.revision, path=path))


def _shown(old: Any, new: Any) -> list[str]:
    """Of a list that changed, only the entries that go and come."""
    if isinstance(old, list) and isinstance(new, list):
        gone = [f"- {name}" for name in old if name not in new]
        return ["", ", ".join(gone + [f"+ {name}" for name in new if name not in old])]
    return [_value(old), _value(new)]


def _value(value: float | str | list[str] | None) -> str:
    if isinstance(value, int | float):
        return f"{value:.10g}" if float(f"{value:.10g}") == value else f"{value:.6g}"
    return (", ".join(value) if isinstance(value, list) else value) or "-"


@catalog_command.command()
def schema() -> None:
    """Print the JSON Schema of catalogs, for an editor."""
    from fieldkit.catalog.schema import schema_text

    say(schema_text().rstrip())
