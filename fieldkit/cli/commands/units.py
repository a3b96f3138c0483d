"""`fieldkit units`: the register of units, their readings and their meters."""

from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import HOURS, Export, catalog_argument, json_option, sheet_options
from fieldkit.cli.output import print_json, print_listing, say, warn
from fieldkit.cli.unit_options import DATE, UnitFlags, serial_option, unit_options
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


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
    from fieldkit.present.units import units_listing
    from fieldkit.workbench.units import open_fleet

    fleet = open_fleet(bench, catalog.id)
    listing = units_listing(fleet.units(), fleet.retired()) if fleet else units_listing((), ())
    export.write(listing.grid())
    if as_json:
        print_json(listing.rows)
    elif not listing.rows:
        say(_("The logbook has no unit of {catalog} yet.", catalog=catalog.id))
    elif not export:
        print_listing(listing)
    _warn_of_discrepancies(bench, catalog)


def _warn_of_discrepancies(bench: Workbench, catalog: "Catalog") -> None:
    from fieldkit.present.discrepancies import caveats
    from fieldkit.workbench.discrepancies import discrepancies
    from fieldkit.workbench.units import open_fleet

    if fleet := open_fleet(bench, catalog.id):
        for caveat in caveats(discrepancies(fleet, catalog)):
            warn(caveat.text)


@command.command()
@catalog_argument
@serial_option
@json_option
@click.pass_obj
def show(bench: Workbench, catalog: "Catalog", unit: str, as_json: bool) -> None:
    """Show a unit's records, with the ids that `fieldkit correct` takes."""
    from fieldkit.present import units as words
    from fieldkit.workbench.units import find_unit, known_unit, unit_name, unit_records

    serial = unit_name(bench, catalog.id, unit)
    records = unit_records(bench, catalog.id, serial)
    known = (find_unit if records else known_unit)(bench, catalog.id, serial)
    if as_json:
        print_json([*map(words.record_json, records)])
    else:
        print_listing(words.records_listing(records))
        if known:
            say(words.unit_line(known))
    _warn_of_discrepancies(bench, catalog)


@command.command()
@catalog_argument
@unit_options
@click.option("--date", type=DATE, help="The day of the reading, if it is not today's.")
@click.pass_obj
def reading(bench: Workbench, catalog: "Catalog", flags: UnitFlags, date: str | None) -> None:
    """Log a unit's hour meter. A unit not seen before joins the register."""
    from fieldkit.present.units import unit_line
    from fieldkit.workbench.units import log_reading

    say(unit_line(log_reading(bench, flags.arrive(bench, catalog, date))))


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


def _say_how_to_undo(record: str) -> None:
    say(_("To take this back, run: fieldkit correct {id} --void", id=record[:12]))


@command.command()
@catalog_argument
@serial_option
@click.option("--into", required=True, metavar="SERIAL", help="The serial number that stays.")
@click.pass_obj
def merge(bench: Workbench, catalog: "Catalog", unit: str, into: str) -> None:
    """Join the history of one unit to another's, where two serials are one unit."""
    from fieldkit.present.units import unit_line
    from fieldkit.workbench.units import known_unit, merge_units

    record = merge_units(bench, catalog.id, unit, into)
    say(_("They are now one unit.") if record else _("They are one unit already."))
    say(unit_line(known_unit(bench, catalog.id, into)))
    if record:
        _say_how_to_undo(record)


@command.command()
@catalog_argument
@serial_option
@click.option("--reason", default="", help="Why it leaves service.")
@click.pass_obj
def retire(bench: Workbench, catalog: "Catalog", unit: str, reason: str) -> None:
    """Take a scrapped or lost unit off the list of what is due. Its history still counts."""
    from fieldkit.workbench.units import retire_unit

    record = retire_unit(bench, catalog.id, unit, reason)
    say(_("{unit} is retired. Its history still counts in the rates.", unit=unit))
    if record:
        _say_how_to_undo(record)
