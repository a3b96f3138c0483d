"""`fieldkit rates`: how often each subsystem fails, by the catalog and in the field."""

from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import HOURS, IDS, Export, catalog_argument, json_option, sheet_options
from fieldkit.cli.output import print_json
from fieldkit.cli.unit_options import DATE
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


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
    from fieldkit.cli import rates_output as output
    from fieldkit.workbench.rates import (
        Scope,
        checked_confidence,
        estimate_rates,
        failure_pattern,
        fleet_history,
        spares_to_carry,
    )
    from fieldkit.workbench.timings import minutes_saved, work_done

    if (spares_units is None) != (spares_hours is None):
        raise click.UsageError(_("--spares-units and --spares-hours go together."))
    for name in (name for name in subsystem if name not in catalog.subsystem):
        hint = suggestion(name, catalog.subsystem)
        raise FieldkitError(_('There is no subsystem "{name}". {hint}', name=name, hint=hint))
    scope, confidence = Scope(**period), checked_confidence(confidence)
    rates = estimate_rates(bench, catalog, scope, confidence)
    shown = [rate for rate in rates.subsystems if rate.id in subsystem or not subsystem]
    mission = (spares_units or 0, spares_hours or 0.0)
    spares = spares_to_carry(catalog, rates, *mission, confidence) if spares_units else {}
    if not as_json:
        output.show_rates(catalog, rates, shown)
        if spares:
            output.show_spares(shown, spares, *mission, confidence)
    findings = None
    if full or subsystem or export or not as_json:
        history = fleet_history(bench, catalog, scope)
        findings = output.Findings(
            {rate.id: failure_pattern(history, rate.id, confidence) for rate in shown},
            failure_pattern(history, None, confidence),
            work_done(bench, catalog, scope),
            minutes_saved(bench, catalog, {rate.id: rate.rate for rate in rates.subsystems}),
        )
        if export:
            everything = output.as_json(catalog, rates, shown, spares, findings)
            export.write(*output.as_grids(everything, findings))
    if as_json:
        print_json(output.as_json(catalog, rates, shown, spares, findings))
    elif findings:
        output.show_findings(catalog, shown, findings, plots=bool(subsystem))
