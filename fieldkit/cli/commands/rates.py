"""`fieldkit rates`: how often each subsystem fails, by the catalog and in the field."""

from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import HOURS, IDS, Export, catalog_argument, json_option, sheet_options
from fieldkit.cli.output import print_json, print_sections, say
from fieldkit.cli.unit_options import DATE
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.present.rates import RateDetails
    from fieldkit.workbench.rates import Rate, Rates, Scope


@click.command()
@catalog_argument
@click.option("--subsystem", type=IDS, default="", help="Only these, in full and with a plot.")
@click.option(
    "--unit", "units", multiple=True, metavar="SERIAL", help="Only this unit; may repeat."
)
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
@sheet_options
@json_option
@click.pass_obj
def command(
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
    from fieldkit.workbench.maintenance import subsystem_named
    from fieldkit.workbench.rates import Scope, checked_confidence, estimate_rates, spares_to_carry

    if (spares_units is None) != (spares_hours is None):
        raise click.UsageError(_("--spares-units and --spares-hours go together."))
    wanted = [subsystem_named(catalog, name).id for name in subsystem] or catalog.subsystem
    scope, confidence = Scope(**period), checked_confidence(confidence)
    rates = estimate_rates(bench, catalog, scope, confidence)
    shown = [rate for rate in rates.subsystems if rate.id in wanted]
    mission = words.Mission(spares_units or 0, spares_hours or 0.0, confidence)
    spares = spares_to_carry(catalog, rates, *mission) if spares_units else {}
    if not as_json:  # these are ready at once, and the details may take seconds
        print_sections(words.rates_sections(catalog, rates, shown, spares, mission))
    details = None
    if full or subsystem or export or not as_json:
        details = _details(bench, catalog, scope, rates, shown)
    result = words.rates_json(catalog, rates, shown, spares, details)
    if export and details:
        export.write(*words.rates_grids(result, details))
    if as_json:
        print_json(result)
    elif details:
        say()
        print_sections(words.detail_sections(catalog, shown, details, in_full=bool(subsystem)))


def _details(
    bench: Workbench, catalog: "Catalog", scope: "Scope", rates: "Rates", shown: list["Rate"]
) -> "RateDetails":
    from fieldkit.present.rates import RateDetails
    from fieldkit.workbench.rates import failure_pattern, fleet_history
    from fieldkit.workbench.timings import minutes_saved, work_done

    history = fleet_history(bench, catalog, scope)
    return RateDetails(
        {rate.id: failure_pattern(history, rate.id, rates.confidence) for rate in shown},
        failure_pattern(history, None, rates.confidence),
        work_done(bench, catalog, scope),
        minutes_saved(bench, catalog, {rate.id: rate.rate for rate in rates.subsystems}),
    )
