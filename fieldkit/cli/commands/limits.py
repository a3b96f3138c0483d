"""Limits from units that are known to be good."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.lines import attach_meter, meter_options
from fieldkit.cli.options import FILE, IDS, json_option, option_group, table_options
from fieldkit.cli.output import print_json, print_sections, say, say_wrapped, warn
from fieldkit.errors import FieldkitError
from fieldkit.files import protected
from fieldkit.i18n import _, ngettext
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.workbench.good_units import Evidence
    from fieldkit.workbench.walk import Walk


@dataclass(frozen=True)
class Target:
    output: Path | None
    in_place: bool
    force: bool

    def path(self, name: str) -> Path | None:
        """The file to write for the catalog argument `name`, if one was asked for."""
        from fieldkit.workbench.good_units import catalog_file

        if self.output and self.in_place:
            raise click.UsageError(_("Give --output or --in-place, not both."))
        if not self.in_place:
            return self.output and protected(self.output, self.force)
        if file := catalog_file(name):
            return file
        raise FieldkitError(_("--in-place needs the path of a catalog. For an id, give --output."))


target_options = option_group(
    "target",
    Target,
    click.option("--output", type=FILE, metavar="FILE", help="Write the catalog with the limits."),
    click.option("--in-place", is_flag=True, help="Write the limits into the catalog's own file."),
    click.option("--force", is_flag=True, help="Write over a file that exists."),
)


@click.command()
@click.argument("name", metavar="CATALOG")
@click.option("--unit", metavar="SERIAL", help="Measure this healthy unit, or go on with it.")
@click.option("--again", is_flag=True, help="Also take the readings that the unit already has.")
@meter_options
@click.option("--only", type=IDS, default="", help="Only these checks.")
@click.option("--missing", is_flag=True, help="Only the checks that have no limits yet.")
@click.option("--table", "tables", type=FILE, multiple=True, help="Use its healthy rows too.")
@table_options
@click.option("--imported", is_flag=True, help="Use the healthy imported and bundled cases too.")
@click.option("--forget", metavar="SERIAL", multiple=True, help="This unit was not healthy.")
@click.option(
    "--trust", metavar="SERIAL", multiple=True, help='Use it though it is odd; "*" for all units.'
)
@click.option("--loosen", type=IDS, default="", help="These may widen, though others require them.")
@target_options
@json_option
@click.pass_obj
def limits_command(
    bench: Workbench,
    name: str,
    unit: str | None,
    again: bool,
    meter: str | None,
    port: str | None,
    only: tuple[str, ...],
    missing: bool,
    tables: tuple[Path, ...],
    decimal: str | None,
    sheets: tuple[str, ...],
    encoding: str | None,
    imported: bool,
    forget: tuple[str, ...],
    trust: tuple[str, ...],
    loosen: tuple[str, ...],
    target: Target,
    as_json: bool,
) -> None:
    """Measure known good units, and propose nominal values and limits.

    With --unit it leads you through every check. Each reading is saved at once, and the units add
    up. The catalog changes only with --output or --in-place.
    """
    from fieldkit.cli.work_lines import say_facts
    from fieldkit.present import limits as words
    from fieldkit.workbench import good_units
    from fieldkit.workbench.pictures import copy_pictures

    if again and unit is None:
        raise click.UsageError(_("Give --unit with --again."))
    catalog, path, walk = good_units.find_draft(bench, name), target.path(name), None
    good_units.chosen_checks(catalog, loosen)
    checks = good_units.chosen_checks(catalog, only, missing=missing)
    for serial in forget:
        good_units.forget_unit(bench, catalog, serial)
        warn(_("The readings of {unit} no longer count.", unit=serial))
    if unit is not None:
        attach_meter(bench, meter, port)
        walk = _walk(bench, catalog, unit, checks, again, as_json)
        # A walk takes a while, and the designer may have edited the file beside it.
        catalog, path = good_units.find_draft(bench, name), target.path(name)
        checks = good_units.chosen_checks(catalog, only, missing=missing)

    evidence = good_units.Evidence.of_walks(bench, catalog)
    if imported:
        evidence.add_imported(bench, catalog)
    for table in tables:
        from fieldkit.importers.cases import read_cases

        file = read_cases(
            evidence.catalog, table, sheets=sheets, encoding=encoding, decimal=decimal
        )
        for warning in file.warnings:
            warn(warning)
        evidence.add_table(table.name, file)
    proposals = evidence.proposals(trust, loosen)
    shown = [each for each in proposals if each.check.id in set(checks)]
    any_change = any(map(good_units.changes, shown))
    if not as_json:
        if evidence.names or evidence.faulty:
            print_sections([words.limits_section(evidence, proposals, shown)])
        _say_what_next(bench, catalog, evidence, any_change and not path)
    lines: list[str] = []
    if path:
        if not any(each.measure for each in shown):
            raise FieldkitError(
                _("There are no limits to write, so {path} was not written.", path=path)
            )
        changed = good_units.write_proposals(catalog, shown, path, in_place=target.in_place)
        for warning in () if target.in_place else copy_pictures(catalog, path.parent):
            warn(warning)
        lines += words.written_lines(path, shown, changed)
    if as_json:
        print_json(words.limits_json(evidence, proposals, shown) | {"file": path and str(path)})
        return
    for line in lines:
        say_wrapped(line)
    # Last, where the table cannot push it off the screen.
    if walk and (facts := words.restore_facts(walk)):
        say()
        say_facts(facts)


def _walk(
    bench: Workbench, catalog: "Catalog", unit: str, checks: list[str], again: bool, as_json: bool
) -> "Walk | None":
    from fieldkit.cli.walk_lines import run_walk
    from fieldkit.serials import checked_serial
    from fieldkit.workbench.walk import resume_walk, start_walk

    serial = checked_serial(unit)
    if not checks:
        raise FieldkitError(_("{name} has no such check to make.", name=catalog.id))
    if walk := resume_walk(bench, catalog, serial):
        warn(_("Going on with {unit}, from where it stopped.", unit=serial))
    elif (walk := start_walk(bench, catalog, serial, checks, again=again)) is None:
        warn(_("{unit} has all its readings. To take them anew, add --again.", unit=serial))
        if as_json:
            print_json({"kind": "end", "outcome": "complete"})
        return None
    run_walk(walk, as_json)
    return walk


def _say_what_next(
    bench: Workbench, catalog: "Catalog", evidence: "Evidence", unwritten: bool
) -> None:
    if not evidence.names:
        say_wrapped(_("There is no good unit yet. Measure one with --unit, or give --table."))
    if unused := len(evidence.imported_rows(bench, catalog)):
        line = ngettext(
            "To use {count} healthy case from tables too, add --imported.",
            "To use {count} healthy cases from tables too, add --imported.",
            unused,
        )
        say_wrapped(line)
    if unwritten:
        say_wrapped(_("Nothing was written. To write these limits, add --output or --in-place."))
