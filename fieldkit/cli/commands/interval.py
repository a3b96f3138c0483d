"""`fieldkit interval`: the best age at which to service or replace one subsystem."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import CATALOG, Export, json_option, number_option, sheet_options
from fieldkit.cli.output import print_result
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@click.argument("catalog", type=CATALOG, required=False)
@click.argument("subsystem", required=False)
@click.option("--field", is_flag=True, help="Fit the life law from the logbook.")
@click.option(
    "--law",
    type=click.Choice(["dn", "weibull", "exponential", "parallel"], case_sensitive=False),
    help='The life law. "parallel" is (1 - exp(-alpha t))^n.',
)
@number_option("--mean", metavar="HOURS", help="The mean life.")
@number_option("--cv", help="For dn: the coefficient of variation.")
@number_option("--shape", help="For weibull: the shape. For parallel: n.")
@number_option("--alpha", help="For parallel, instead of the mean: alpha, per hour.")
@number_option("--opening", help="The price of opening, fault finding and closing: C0.")
@number_option("--replace", help="The price of replacing it after a failure.")
@number_option("--restore", help="The price of restoring it after a failure.")
@number_option("--planned-replace", help="The price of replacing it at an age.")
@number_option("--planned-restore", help="The price of restoring it at an age.")
@click.option(
    "--criterion",
    type=click.Choice(["long-run", "cycle"]),
    default="long-run",
    show_default=True,
    help="What the recommendation goes by.",
)
@sheet_options
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    /,
    catalog: "Catalog | None",
    subsystem: str | None,
    field: bool,
    criterion: str,
    export: Export,
    as_json: bool,
    **flags: Any,
) -> None:
    """Compare five strategies of service by age for one subsystem.

    The life and the prices come from the catalog, and flags override them. Without a catalog, give
    them all by flags.
    """
    from fieldkit.present import maintenance as words
    from fieldkit.reliability.interval import WorkPrices, compare_strategies
    from fieldkit.workbench.maintenance import LawFlags, chosen_law, subsystem_named, work_prices

    if (catalog or field) and subsystem is None:
        raise click.UsageError(_("Name a catalog and one of its subsystems."))
    given = LawFlags(**{name: flags.pop(name) for name in LawFlags._fields})
    law = chosen_law(given, catalog, subsystem or "", bench if field else None)
    prices = work_prices(subsystem_named(catalog, subsystem or "")) if catalog else WorkPrices()
    prices = replace(prices, **{name: price for name, price in flags.items() if price is not None})
    comparison = compare_strategies(law, prices)
    export.write(words.interval_grid(comparison))
    sections = words.interval_sections(comparison, criterion)
    print_result(as_json, words.interval_json(comparison, criterion), sections)
