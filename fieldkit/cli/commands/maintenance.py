"""The commands that plan maintenance: on condition by simulation, and by age."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import click

from fieldkit.cli.options import (
    CATALOG,
    IDS,
    Export,
    catalog_argument,
    export_options,
    json_option,
    number_option,
    option_group,
)
from fieldkit.cli.output import print_result, progress, warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.present.tables import Section
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.present.discrepancies import Caveat
    from fieldkit.reliability.policy import System
    from fieldkit.reliability.simulation import Effort
    from fieldkit.workbench.rates import Rates


MOST_RUNS_FOR_PRECISION = 1_000_000


@dataclass(frozen=True)
class MaintenanceFlags:
    """The flags that `simulate` and `optimise` share, as they were given."""

    maintain: tuple[str, ...]
    level: float | None
    every: float | None
    years: float
    inspection_price: float | None
    cv: float | None
    field: bool
    group: str | None
    runs: int | None
    precision: float | None
    seed: int
    confidence: str

    def effort(self, runs: int, precision: float) -> "Effort":
        """`runs` and `precision` are the defaults, which hold if neither flag is given."""
        from fieldkit.reliability.simulation import Effort
        from fieldkit.workbench.rates import checked_confidence

        confidence = checked_confidence(self.confidence)
        if self.runs is None and self.precision is None:
            return Effort(runs, precision, self.seed, confidence)
        runs = MOST_RUNS_FOR_PRECISION if self.runs is None else self.runs
        return Effort(runs, self.precision, self.seed, confidence)

    def field_rates(self, bench: Workbench, catalog: "Catalog") -> "Rates | None":
        from fieldkit.present.maintenance import field_fit_lines

        field = _field_rates(bench, catalog, self.field, self.group)
        for line in field_fit_lines(field) if field else ():
            warn(line)
        return field

    def system(self, catalog: "Catalog", field: "Rates | None") -> "System":
        from fieldkit.workbench.maintenance import system_of

        price = self.inspection_price
        return system_of(catalog, field, self.years, inspection_price=price, cv=self.cv)


def _field_rates(
    bench: Workbench, catalog: "Catalog | None", field: bool, group: str | None
) -> "Rates | None":
    from fieldkit.workbench.field_history import Scope
    from fieldkit.workbench.rates import estimate_rates

    wanted = field or group is not None
    return estimate_rates(bench, catalog, Scope(group=group)) if catalog and wanted else None


def _print_with_caveats(
    as_json: bool,
    result: dict[str, Any],
    sections: Iterable[Section],
    field: "Rates | None",
    of_catalog: "Sequence[Caveat]",
) -> None:
    """The field's caveats stand above the figures, and the catalog's follow as warnings."""
    from fieldkit.present.caveats import caveats, caveats_json

    of_field = caveats(field) if field else []
    above = [Section(above=[caveat.text for caveat in of_field])] if of_field else []
    print_result(as_json, result | caveats_json([*of_field, *of_catalog]), [*above, *sections])
    for caveat in of_catalog:
        warn(caveat.text)


group_option = click.option("--group", metavar="NAME", help="Like --field, for one group of units.")
maintenance_options = option_group(
    "flags",
    MaintenanceFlags,
    click.option(
        "--maintain",
        type=IDS,
        default="",
        help='The subsystems kept on condition, each as ID or ID=LEVEL; or "all".',
    ),
    number_option("--level", help="The wear that calls for service; else the catalog's."),
    number_option("--every", metavar="HOURS", help="The inspection period; else the catalog's."),
    number_option("--years", default=20, show_default=True, help="Years of 8760 h in each run."),
    number_option("--inspection-price", help="The price of an inspection; else the catalog's."),
    number_option("--cv", help="A coefficient of variation for every DN life."),
    click.option("--field", is_flag=True, help="Use the life laws that the logbook bears out."),
    group_option,
    click.option("--runs", type=int, help="Make this many runs; with --precision, at most."),
    number_option("--precision", help="Run until the intervals are this narrow: 0.01 is ±1%."),
    click.option("--seed", default=1, show_default=True, help="The same seed repeats a result."),
    click.option("--confidence", default="0.95", show_default=True, help="Of the intervals."),
)


@click.command()
@catalog_argument
@maintenance_options
@export_options
@json_option
@click.pass_obj
def simulate_command(
    bench: Workbench, catalog: "Catalog", flags: MaintenanceFlags, export: Export, as_json: bool
) -> None:
    """Simulate a maintenance policy's MTBF and cost per hour.

    Without --maintain, --level or --every there is no maintenance. "--maintain all" is the
    catalog's own policy.
    """
    from fieldkit.present import maintenance as words
    from fieldkit.reliability.policy import Policy
    from fieldkit.reliability.simulation import simulate
    from fieldkit.workbench.maintenance import policy_of

    given = flags.maintain, flags.level, flags.every
    policy = Policy() if given == ((), None, None) else policy_of(catalog, *given)
    effort, field = flags.effort(100_000, 0.005), flags.field_rates(bench, catalog)
    system = flags.system(catalog, field)
    with progress(_("Simulating")) as report:
        result = simulate(system, [policy], effort, report)
    outcomes = [*result.outcomes, result.baseline] if policy.levels else result.outcomes
    export.write(words.outcome_grid("simulation", outcomes))
    section = words.simulation_section(result, effort.precision)
    lacks = words.caveats(catalog, system, policy.levels)
    _print_with_caveats(as_json, words.simulation_json(result), [section], field, lacks)


@click.command()
@catalog_argument
@click.option(
    "--sweep",
    "setting",
    type=click.Choice(["period", "level"]),
    help="Vary this alone, instead of searching.",
)
@number_option("--from", "low", help="The least period to try, or in a sweep of it the level.")
@number_option("--to", "high", help="The greatest.")
@click.option("--steps", type=int, help="How many values to try in that range.")
@number_option("--mtbf", metavar="HOURS", help="The least MTBF that will do.")
@maintenance_options
@export_options
@json_option
@click.pass_obj
def optimise_command(
    bench: Workbench,
    catalog: "Catalog",
    setting: Literal["period", "level"] | None,
    low: float | None,
    high: float | None,
    steps: int | None,
    mtbf: float | None,
    flags: MaintenanceFlags,
    export: Export,
    as_json: bool,
) -> None:
    """Find the maintenance policy of least cost, or sweep one setting.

    The search chooses which of the --maintain subsystems to keep on condition, their levels, and
    the period unless --every fixes it. A sweep of the level leaves alone each subsystem that is
    given as ID=LEVEL.
    """
    from fieldkit.present import maintenance as words
    from fieldkit.present.caveats import cautions
    from fieldkit.reliability.policy_search import search_policy, sweep
    from fieldkit.workbench.maintenance import (
        policy_of,
        require_prices,
        service_levels,
        values_to_try,
    )

    _refuse_fixing_what_varies(flags, setting, ranged=(low, high, steps) != (None, None, None))
    levels = service_levels(catalog, flags.maintain, flags.level)
    effort, field = flags.effort(20_000, 0.01), flags.field_rates(bench, catalog)
    if field and field.basis.failed_only:
        raise FieldkitError(cautions(field)[0])
    system = flags.system(catalog, field)
    require_prices(system)
    values = values_to_try(system, levels, setting, flags.every, steps, low, high)
    if setting:
        every = values[0] if setting == "period" else flags.every
        policy = policy_of(catalog, flags.maintain, flags.level, every)
        fixed = [name for name in levels if name not in flags.maintain and _has_levels(flags)]
        with progress(_("Simulating")) as report:
            swept = sweep(
                system,
                policy,
                setting,
                effort,
                values,
                required_mtbf=mtbf,
                fixed=fixed,
                progress=report,
            )
        sheet, simulation = "sweep", swept.simulation
        result, sections = words.sweep_json(swept), words.sweep_sections(swept, effort.precision)
    else:
        with progress(_("Searching")) as report:
            found = search_policy(
                system, levels, effort, periods=values, required_mtbf=mtbf, progress=report
            )
        sheet, simulation = "best", found.fresh
        result, sections = words.search_json(found), words.search_sections(found, effort.precision)
    export.write(words.outcome_grid(sheet, [*simulation.outcomes, simulation.baseline]))
    _print_with_caveats(as_json, result, sections, field, words.caveats(catalog, system, levels))


def _has_levels(flags: MaintenanceFlags) -> bool:
    return "=" in "".join(flags.maintain)


def _refuse_fixing_what_varies(flags: MaintenanceFlags, setting: str | None, ranged: bool) -> None:
    """`ranged` is whether --from, --to or --steps was given."""
    some_vary = setting == "level" and any("=" not in name for name in flags.maintain)
    if setting != "period" and (flags.level is not None or (_has_levels(flags) and not some_vary)):
        raise FieldkitError(_("The levels are what is varied here. Give none, or --sweep period."))
    if flags.every is not None and (setting == "period" or (ranged and not setting)):
        raise FieldkitError(_("The period is what is varied here. Leave out --every."))


@click.command()
@click.argument("catalog", type=CATALOG, required=False)
@click.argument("subsystem", required=False)
@click.option("--field", is_flag=True, help="Use the life law that the logbook bears out.")
@group_option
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
@export_options
@json_option
@click.pass_obj
def interval_command(
    bench: Workbench,
    /,
    catalog: "Catalog | None",
    subsystem: str | None,
    field: bool,
    group: str | None,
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
    from fieldkit.present.caveats import caveats, caveats_json
    from fieldkit.workbench.maintenance import LawFlags, best_interval, chosen_prices

    if (catalog or field or group) and subsystem is None:
        raise click.UsageError(_("Name a catalog and one of its subsystems."))
    given = LawFlags(**{name: flags.pop(name) for name in LawFlags._fields})
    prices = chosen_prices(flags, catalog, name := subsystem or "")
    rates = _field_rates(bench, catalog, field, group)
    comparison = best_interval(given, prices, catalog, name, rates)
    found = caveats(rates, [name]) if rates else []
    export.write(words.interval_grid(comparison))
    sections = words.interval_sections(comparison, criterion, [caveat.text for caveat in found])
    print_result(
        as_json, words.interval_json(comparison, criterion) | caveats_json(found), sections
    )
