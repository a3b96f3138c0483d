from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import CATALOG, HOURS, Export, json_option, sheet_options
from fieldkit.cli.output import print_json, print_listing, say
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog

FIELDS = ("catalog", "unit", "kind", "subsystem", "hours", "hours_left")
MOST_SHOWN = 200


@click.command()
@click.argument("catalog", type=CATALOG, required=False)
@click.option("--within", type=HOURS, help="Look this far ahead; else a tenth of the period.")
@sheet_options
@json_option
@click.pass_obj
def command(
    bench: Workbench, catalog: "Catalog | None", within: float | None, export: Export, as_json: bool
) -> None:
    """List the inspections, services and repairs that are due or overdue."""
    from fieldkit.present.inspection import due_listing
    from fieldkit.workbench.wear import due

    items = due(bench, catalog, within)
    rows = [[getattr(item, name) for name in FIELDS] for item in items]
    export.write(Grid("due", FIELDS, rows))
    if as_json:
        print_json([dict(zip(FIELDS, row, strict=True)) for row in rows])
    elif items:
        print_listing(due_listing(items[:MOST_SHOWN]).only("catalog", "unit", "what"))
        if len(items) > MOST_SHOWN:
            say(_("Less urgent, and left out: {count}. Use --csv.", count=len(items) - MOST_SHOWN))
    else:
        say(_("Nothing is due."))
