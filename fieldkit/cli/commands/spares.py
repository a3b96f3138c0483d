"""The commands about parts: the spares in the van, and the modules that jobs have changed."""

from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import Export, catalog_argument, export_options, json_option
from fieldkit.cli.output import print_json, print_listing, say
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@catalog_argument
@click.argument("counts", metavar="[PART=COUNT]...", nargs=-1)
@export_options
@json_option
@click.pass_obj
def spares_command(
    bench: Workbench, catalog: "Catalog", counts: tuple[str, ...], export: Export, as_json: bool
) -> None:
    """Show or set the stock of spares that travels with this laptop.

    PART is a subsystem or its part number. COUNT is a number, a change such as +2, or nothing to
    stop counting that part. Each replacement counts the stock down.
    """
    from fieldkit.present.spares import order_listing, stock_listing
    from fieldkit.workbench.spares import orders, set_stock, stock, subsystem_for

    typed = []
    for given in counts:
        part, equals, count = given.rpartition("=")
        if not equals:
            message = _('"{text}" has no count. Write it like this: fuse=3', text=shortened(given))
            raise FieldkitError(message)
        typed.append((subsystem_for(catalog, part.strip()), count))
    if typed:
        set_stock(bench, catalog, typed)
    listing = stock_listing(catalog, stock(bench, catalog))
    to_order = order_listing(orders(bench, catalog.id))
    export.write(listing.grid())
    if as_json:
        print_json({"spares": listing.rows, "to_order": to_order.rows})
        return
    print_listing(listing)
    if to_order.rows:
        say()
        print_listing(to_order)


@click.command()
@click.argument("serial", required=False)
@json_option
@click.pass_obj
def modules_command(bench: Workbench, serial: str | None, as_json: bool) -> None:
    """Follow modules from unit to unit by their serial numbers."""
    from fieldkit.present.spares import comes_back_lines, module_json, moves_listing
    from fieldkit.workbench.findings import modules

    found = modules(bench, None if serial is None else [serial])
    if as_json:
        print_json([*map(module_json, found)])
    elif found:
        print_listing(moves_listing(found))
        for line in comes_back_lines(found):
            say(line)
    else:
        say(_("No job has logged such a module."))
