from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import Export, catalog_argument, json_option, sheet_options
from fieldkit.cli.output import plot, print_json, print_listing, say
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@catalog_argument
@click.option("--unit", required=True, metavar="SERIAL", help="The unit's serial number.")
@click.option("--plot", "plotted", is_flag=True, help="Also plot each parameter's wear.")
@click.option("--confidence", "given", default="0.9", show_default=True, help="Of the intervals.")
@sheet_options
@json_option
@click.pass_obj
def command(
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
