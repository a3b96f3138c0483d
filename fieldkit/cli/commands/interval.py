from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import CATALOG, Export, json_option, number_option, sheet_options
from fieldkit.cli.output import print_json, print_table, say, say_wrapped
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.quantities import figure
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.reliability.interval import Comparison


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
    from fieldkit.reliability.interval import WorkPrices, compare_strategies
    from fieldkit.workbench.maintenance import LawFlags, chosen_law, subsystem_named, work_prices

    if (catalog or field) and subsystem is None:
        raise click.UsageError(_("Name a catalog and one of its subsystems."))
    given = LawFlags(**{name: flags.pop(name) for name in LawFlags._fields})
    law = chosen_law(given, catalog, subsystem or "", bench if field else None)
    prices = work_prices(subsystem_named(catalog, subsystem or "")) if catalog else WorkPrices()
    prices = replace(prices, **{name: price for name, price in flags.items() if price is not None})
    comparison = compare_strategies(law, prices)
    rows = [
        {
            "criterion": name,
            "strategy": strategy,
            "age_hours": o.age,
            "cost_per_hour": o.cost_per_hour,
        }
        for name, optima in comparison.optima.items()
        for strategy, o in optima.items()
    ]
    export.write(Grid("interval", [*rows[0]], [[*row.values()] for row in rows]))
    if as_json:
        best = {name: comparison.best(name) for name in comparison.optima}
        chosen = [
            r for r in rows if (r["criterion"], r["strategy"]) == (criterion, best[criterion])
        ]
        found = {"strategies": rows, "best": best, "recommended": next(iter(chosen), None)}
        print_json({"law": law.title, "mean_hours": law.mean, "prices": vars(prices), **found})
    else:
        _say_comparison(comparison, criterion)


def _say_comparison(comparison: "Comparison", criterion: str) -> None:
    from fieldkit.reliability.interval import CRITERIA, STRATEGIES

    say(_("Life: {law}", law=comparison.law.title))
    for name, optima in comparison.optima.items():
        say(f"\n{_(CRITERIA[name])}")
        if (best := comparison.best(name)) is None:
            say_wrapped(
                _("It is infinite for this life, since very early failures are too likely.")
            )
            continue
        rows = []
        for strategy, (title, _failure, planned) in STRATEGIES.items():
            cells = ["", _("no price"), ""]
            if optimum := optima.get(strategy):
                age = figure(optimum.age) if optimum.age else _("never pays") if planned else "-"
                cells = [age, figure(optimum.cost_per_hour or 0), _("best") * (strategy == best)]
            rows.append([_(title), *cells])
        print_table([_("Strategy"), _("Age, h"), _("Cost per hour"), ""], rows)
    say()
    say_wrapped(_recommendation(comparison, criterion))


def _recommendation(comparison: "Comparison", criterion: str) -> str:
    from fieldkit.reliability.interval import STRATEGIES

    if (best := comparison.best(criterion)) is None:
        return _("An infinite criterion cannot choose. Use --criterion long-run.")
    optima, title = comparison.optima[criterion], _(STRATEGIES[best][0])
    if age := optima[best].age:
        waiting = min(o.cost_per_hour or 0 for o in optima.values() if o.age is None)
        return _(
            "Recommended: {strategy}. The age is {age} h, which costs {percent:.3g}% less than "
            "waiting for failures.",
            strategy=title,
            age=figure(age),
            percent=100 * (1 - (optima[best].cost_per_hour or 0) / waiting),
        )
    if any(STRATEGIES[name][2] for name in optima):
        return _("Recommended: {strategy}. Preventive work does not pay.", strategy=title)
    return _("Recommended: {strategy}. Preventive work has no price to compare.", strategy=title)
