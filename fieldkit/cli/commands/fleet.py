"""The commands about a fleet: its units, what is due, their wear and rates, and the export."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import (
    CATALOG,
    DATE,
    HOURS,
    IDS,
    Export,
    catalog_argument,
    export_options,
    json_option,
)
from fieldkit.cli.output import (
    plot,
    print_json,
    print_listing,
    print_result,
    print_sections,
    progress,
    say,
    warn,
)
from fieldkit.cli.unit_options import UnitFlags, serial_option, unit_options
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.workbench.wear import Due


@click.group()
def units_command() -> None:
    """Keep the register of units, so that those that never fail count too."""


@units_command.command("list")
@catalog_argument
@export_options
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


@units_command.command()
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


@units_command.command()
@catalog_argument
@unit_options
@click.option("--date", type=DATE, help="The day of the reading, if it is not today's.")
@click.pass_obj
def reading(bench: Workbench, catalog: "Catalog", flags: UnitFlags, date: str | None) -> None:
    """Log a unit's hour meter. A unit not seen before joins the register.

    For a catalog with hours_per_day, the calendar gives the hours.
    """
    from fieldkit.present.units import unit_line
    from fieldkit.workbench.units import log_reading

    say(unit_line(log_reading(bench, flags.arrive(bench, catalog, date))))


@units_command.command()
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


@units_command.command()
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


@units_command.command()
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


@units_command.command()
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


_FIRST_PARTS = {"original": True, "unknown": False, "auto": None}


@units_command.command()
@catalog_argument
@click.option("--size", type=click.IntRange(0), help="How many units there are; 0 takes it back.")
@click.option(
    "--hours", type=HOURS, help="The mean hours of a unit, in the time that the log covers."
)
@click.option(
    "--first-parts",
    type=click.Choice(list(_FIRST_PARTS), case_sensitive=False),
    help="Whether used units still had their original parts when they were first seen.",
)
@json_option
@click.pass_obj
def fleet(
    bench: Workbench,
    catalog: "Catalog",
    size: int | None,
    hours: float | None,
    first_parts: str | None,
    as_json: bool,
) -> None:
    """State the size of the fleet, so that units which never failed count too.

    Without flags, it shows what has been stated, and the groups of units.
    """
    from fieldkit.present import units as words
    from fieldkit.workbench import fleet_facts

    if size is None and hours is not None:
        raise click.UsageError(_("--hours goes together with --size."))
    if size is not None:
        fleet_facts.state_size(bench, catalog.id, size, hours)
    if first_parts:
        fleet_facts.state_first_parts(bench, catalog.id, _FIRST_PARTS[first_parts])
    facts = fleet_facts.fleet_facts(bench, catalog.id)
    print_result(as_json, words.facts_json(facts), words.facts_sections(facts))


@units_command.command()
@catalog_argument
@click.argument("name")
@click.argument("serials", nargs=-1)
@click.option("--add", is_flag=True, help="Keep the units that the group already has.")
@click.option("--remove", is_flag=True, help="End the group. Its units and their history stay.")
@click.pass_obj
def group(
    bench: Workbench,
    catalog: "Catalog",
    name: str,
    serials: tuple[str, ...],
    add: bool,
    remove: bool,
) -> None:
    """Name a group of units, such as a site or a climate.

    In a serial, * stands for any text, as in "HOT*". Units that come later then join by themselves.
    """
    from fieldkit.workbench.fleet_facts import set_group

    if remove == bool(serials) or (add and remove):
        raise click.UsageError(_("Give the serials of the group, or else --remove."))
    count = set_group(bench, catalog.id, name, serials, add=add)
    text = _("The group {name} is removed.") if remove else _("Units in {name}: {count}.")
    say(text.format(name=name, count=count))


FIELDS = ("catalog", "unit", "kind", "subsystem", "hours", "hours_left")
MOST_SHOWN = 200


def _due_json(item: "Due") -> dict[str, Any]:
    waiting = ("part_number", "job") if item.job else ()
    return {name: getattr(item, name) for name in (*FIELDS, *waiting)}


@click.command()
@click.argument("catalog", type=CATALOG, required=False)
@click.option("--within", type=HOURS, help="Look this far ahead; else a tenth of the period.")
@export_options
@json_option
@click.pass_obj
def due_command(
    bench: Workbench, catalog: "Catalog | None", within: float | None, export: Export, as_json: bool
) -> None:
    """List the inspections, services and repairs that are due, and the spares to order."""
    from fieldkit.present.inspection import due_listing
    from fieldkit.present.spares import order_line
    from fieldkit.workbench.spares import orders
    from fieldkit.workbench.wear import due

    items = due(bench, catalog, within)
    rows = [[getattr(item, name) for name in FIELDS] for item in items]
    export.write(Grid("due", FIELDS, rows))
    if as_json:
        print_json([*map(_due_json, items)])
        return
    if items:
        print_listing(due_listing(items[:MOST_SHOWN]).only("catalog", "unit", "what"))
        if len(items) > MOST_SHOWN:
            say(_("Less urgent, and left out: {count}. Use --csv.", count=len(items) - MOST_SHOWN))
    else:
        say(_("Nothing is due."))
    if line := order_line(orders(bench, catalog.id if catalog else None)):
        say(f"\n{line}")


@click.command()
@catalog_argument
@serial_option
@click.option("--plot", "plotted", is_flag=True, help="Also plot each parameter's wear.")
@click.option("--confidence", "given", default="0.9", show_default=True, help="Of the intervals.")
@export_options
@json_option
@click.pass_obj
def wear_command(
    bench: Workbench,
    catalog: "Catalog",
    unit: str,
    plotted: bool,
    given: str,
    export: Export,
    as_json: bool,
) -> None:
    """Show a unit's wear trends, and the hours left to service and to the limit."""
    from fieldkit.present.inspection import drift_text, wear_listing
    from fieldkit.workbench.inspection import nothing_to_inspect
    from fieldkit.workbench.rates import checked_confidence
    from fieldkit.workbench.wear import wear_trends

    confidence = checked_confidence(given)
    if not (trends := wear_trends(bench, catalog, unit, confidence)):
        raise nothing_to_inspect(catalog)
    readings = ([trend.subsystem, *p, trend.unit] for trend in trends for p in trend.points)
    export.write(Grid("wear", ["subsystem", "hours", "value", "wear", "unit"], readings))
    if as_json:
        print_json([asdict(t) | {"points": [p._asdict() for p in t.points]} for t in trends])
        return
    print_listing(wear_listing(trends))
    say(_("The brackets hold the {percent:g}% interval.", percent=100 * confidence))
    say(_("A dash means too few readings, or no drift towards a limit."))
    for trend in trends:
        if plotted and trend.points:
            say("\n" + _("{name}: wear in per cent, by operating hours", name=trend.title))
            say(plot(trend.percents, [0, trend.level * 100, 100]))
            say(drift_text(trend))


@click.command()
@catalog_argument
@click.option("--subsystem", type=IDS, default="", help="Only these, in full and with a plot.")
@click.option(
    "--unit", "units", multiple=True, metavar="SERIAL", help="Only this unit; may repeat."
)
@click.option("--group", metavar="NAME", help="Only this group of units, borrowing from the fleet.")
@click.option("--from-hours", type=HOURS, help="Only the history after these operating hours.")
@click.option("--to-hours", type=HOURS, help="Only the history up to these operating hours.")
@click.option("--from-date", type=DATE, help="Only the history from this day on.")
@click.option("--to-date", type=DATE, help="Only the history up to this day.")
@click.option(
    "--confidence", type=float, default=0.9, show_default=True, help="Of limits and spares."
)
@click.option(
    "--spares-units", type=click.IntRange(1, 10**7), help="Count spares for this many units."
)
@click.option("--spares-hours", type=HOURS, help="The hours that each of those units will run.")
@click.option("--full", is_flag=True, help="With --json: trends, life laws and times as well.")
@export_options
@json_option
@click.pass_obj
def rates_command(
    bench: Workbench,
    /,
    catalog: "Catalog",
    subsystem: tuple[str, ...],
    confidence: float,
    spares_units: int | None,
    spares_hours: float | None,
    full: bool,
    export: Export,
    as_json: bool,
    **period: Any,
) -> None:
    """Show failure rates: the catalog's, the field's, and the learned ones that plans use.

    With them come trends, life laws, units that stand out, and the measured times of the work.
    """
    from fieldkit.present import rates as words
    from fieldkit.workbench.field_history import Scope
    from fieldkit.workbench.maintenance import subsystem_named
    from fieldkit.workbench.rates import checked_confidence, estimate_rates, spares_to_carry
    from fieldkit.workbench.timings import rate_details

    if (spares_units is None) != (spares_hours is None):
        raise click.UsageError(_("--spares-units and --spares-hours go together."))
    wanted = [subsystem_named(catalog, name).id for name in subsystem] or catalog.subsystem
    scope, confidence = Scope(**period), checked_confidence(confidence)
    rates = estimate_rates(bench, catalog, scope, confidence)
    shown = [rate for rate in rates.subsystems if rate.id in wanted]
    mission = words.Mission(spares_units or 0, spares_hours or 0.0, confidence)
    spares = spares_to_carry(rates, *mission) if spares_units else {}
    if not as_json:  # these are ready at once, and the details may take seconds
        print_sections(words.rates_sections(catalog, rates, shown, spares, mission))
    details = None
    if full or subsystem or export or not as_json:
        details = rate_details(bench, catalog, scope, rates, shown)
    result = words.rates_json(catalog, rates, shown, spares, details)
    if export and details:
        export.write(*words.rates_grids(result, details))
    if as_json:
        print_json(result)
    elif details:
        say()
        print_sections(
            words.detail_sections(catalog, rates, shown, details, in_full=bool(subsystem))
        )


@click.command()
@click.argument("path", type=click.Path(path_type=Path, readable=False))
@click.option("--catalog", metavar="CATALOG", help="Only this equipment.")
@json_option
@click.pass_obj
def export_command(bench: Workbench, path: Path, catalog: str | None, as_json: bool) -> None:
    """Export all jobs, readings, failures and units, as a workbook or as CSV files.

    PATH is a file that ends in .xlsx, or else a folder, which gets four CSV files.
    """
    from fieldkit.logbook.fleet import logged_equipment
    from fieldkit.reports.export import export_history
    from fieldkit.workbench.catalogs import find_catalog

    if catalog is not None and catalog not in logged_equipment(bench.logbook):
        catalog = find_catalog(bench, catalog).id
    with progress(_("Exporting")) as draw:
        sizes = export_history(bench, path, catalog, draw)
    if as_json:
        print_json({"path": str(path), **sizes})
    else:
        say(_("Wrote {path}.", path=path))
        say(_("Jobs: {jobs}. Readings: {readings}. Failures: {failures}. Units: {units}.", **sizes))
