"""`fieldkit units`: the register of units, their readings and their meters."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import HOURS, Export, catalog_argument, json_option, sheet_options
from fieldkit.cli.output import print_json, print_table, say
from fieldkit.cli.unit_options import DATE, Visit, serial_option, unit_options
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.logbook.fleet import Unit

_KEYS = ("unit", "since_hours", "hours", "observed_hours", "meter")


def _values(unit: "Unit") -> tuple[Any, ...]:
    return unit.serial, unit.since, unit.latest, unit.observed, unit.reading(unit.latest)


@click.group()
def command() -> None:
    """Keep the register of units, so that those that never fail count too."""


@command.command("list")
@catalog_argument
@sheet_options
@json_option
@click.pass_obj
def list_units(bench: Workbench, catalog: "Catalog", export: Export, as_json: bool) -> None:
    """List the units, with the hours for which each has been observed."""
    from fieldkit.present.units import unit_headers, unit_row
    from fieldkit.workbench.units import open_fleet

    fleet = open_fleet(bench, catalog.id)
    units = list(fleet.units()) if fleet else []
    export.write(Grid("units", _KEYS, map(_values, units)))
    if as_json:
        print_json([dict(zip(_KEYS, _values(unit), strict=True)) for unit in units])
    elif not units:
        say(_("The logbook has no unit of {catalog} yet.", catalog=catalog.id))
    elif not export:
        print_table(unit_headers(), map(unit_row, units))


@command.command()
@catalog_argument
@serial_option
@json_option
@click.pass_obj
def show(bench: Workbench, catalog: "Catalog", unit: str, as_json: bool) -> None:
    """Show a unit's records, with the ids that `fieldkit correct` takes."""
    from fieldkit.present import units as words
    from fieldkit.workbench.corrections import SHORT_ID, unit_statements
    from fieldkit.workbench.units import find_unit, known_unit, unit_name

    serial = unit_name(bench, catalog.id, unit)
    records = unit_statements(bench, catalog.id, serial)
    known = (
        find_unit(bench, catalog.id, serial) if records else known_unit(bench, catalog.id, serial)
    )
    if as_json:
        print_json([asdict(record) for record in records])
        return
    rows = ([record.id[:SHORT_ID], *words.statement_row(record)] for record in records)
    print_table([_("Id"), *words.statement_headers()], rows, "lllrl")
    if known:
        say(words.unit_line(known))


@command.command()
@catalog_argument
@unit_options
@click.option("--date", type=DATE, help="The day of the reading, if it is not today's.")
@click.pass_obj
def reading(bench: Workbench, catalog: "Catalog", visit: Visit, date: str | None) -> None:
    """Log a unit's hour meter. A unit not seen before joins the register."""
    from fieldkit.present.units import unit_line
    from fieldkit.workbench.units import log_reading

    say(unit_line(log_reading(bench, visit.arrive(bench, catalog, date))))


@command.command()
@catalog_argument
@serial_option
@click.option("--hours", type=HOURS, required=True, help="Its history is known from these hours.")
@click.option("--reason", default="", help="Why the start moves.")
@click.pass_obj
def since(bench: Workbench, catalog: "Catalog", unit: str, hours: float, reason: str) -> None:
    """Move the start of a unit's observation."""
    from fieldkit.present.units import unit_line
    from fieldkit.workbench.corrections import set_since

    say(unit_line(set_since(bench, catalog.id, unit, hours, reason)))


@command.command()
@catalog_argument
@serial_option
@click.option(
    "--old", type=HOURS, required=True, help="Where the old meter stopped or rolled over."
)
@click.option("--new", type=HOURS, default="0", help="Where the new meter began, if not at 0.")
@click.option("--rolled-over", is_flag=True, help="It is the same meter, which ran out of digits.")
@click.option("--date", type=DATE, help="The day of the change, if it is not today.")
@click.pass_obj
def meter(
    bench: Workbench, /, catalog: "Catalog", unit: str, date: str | None, **change: Any
) -> None:
    """Log that a unit's hour meter was replaced or rolled over."""
    from fieldkit.present.units import unit_line
    from fieldkit.workbench.units import NewMeter, log_meter

    say(unit_line(log_meter(bench, catalog.id, unit, NewMeter(**change), date)))
