"""Maintenance on condition and by age: simulated policies, searches, sweeps and intervals."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _
from fieldkit.present.discrepancies import Caveat
from fieldkit.present.numbers import estimate, given, given_percent, percent, small_percent
from fieldkit.present.tables import NOTHING, Column, Curve, Grid, Listing, Section
from fieldkit.reliability.interval import CRITERIA, STRATEGIES, Comparison, Saving
from fieldkit.reliability.policy import Policy, System
from fieldkit.reliability.policy_search import Search, Sweep
from fieldkit.reliability.simulation import Estimate, Outcome, Simulation
from fieldkit.text import listed, shortened
from fieldkit.workbench.rates import Rates

_DIGITS = 4


def field_fit_lines(field: Rates) -> list[str]:
    """Which life laws the field has changed."""
    lines = [
        _("{name}: fitted from the field: {law}", name=name, law=each.law.title)
        for name, each in field.laws.items()
        if each.law and each.is_fitted
    ]
    if others := ", ".join(name for name, each in field.laws.items() if not each.is_fitted):
        text = _("No field fit for {names}; the catalog's law or the learned rate stands.")
        lines.append(text.format(names=shortened(others, 200)))
    return lines


def caveats(catalog: Catalog, system: System, maintained: Collection[str]) -> list[Caveat]:
    """What the catalog lacks, and what the simulation assumed in its place."""
    elements = {element.id: element for element in system.elements}.values()
    chosen = [element for element in elements if element.id in maintained]
    remarks = {
        "wear-unmeasured": (
            [e.id for e in chosen if not catalog.subsystem[e.id].parameter],
            N_("No defining parameter shows the wear of {names}; the result assumes one."),
        ),
        "failure-unpriced": (
            [e.id for e in elements if e.law and not e.failure_price],
            N_("The catalog has no price for a failure of {names}, so it counts as free."),
        ),
        "service-unpriced": (
            [e.id for e in chosen if not e.service_price],
            N_("The catalog has no price for a service of {names}, so it counts as free."),
        ),
        "two-rates": (
            [] if catalog.learned_through else catalog.rates_unlike_laws,
            N_(
                "The life law and the failure rate disagree for {names}. This result goes by the "
                "law, and a prediction by the rate. Keep only one of them in the catalog."
            ),
        ),
    }
    return [
        Caveat(kind, _(text, names=listed(names, 60)))
        for kind, (names, text) in remarks.items()
        if names
    ]


def estimate_text(result: Estimate) -> str:
    value, low, high = (estimate(x, _DIGITS) for x in (result.value, result.low, result.high))
    if result.value is None:
        return _("over {low}", low=estimate(result.low or 0, _DIGITS))
    if result.low is None or result.high is None or result.low == result.high:
        return value
    return _("{value} ({low} to {high})", value=value, low=low, high=high)


def _outcomes_listing(
    header: str, policies: Iterable[tuple[str, Outcome]], simulation: Simulation
) -> Listing:
    """A row for each named policy, and a last one for no maintenance."""
    columns = [
        Column("name", header),
        Column("mtbf", _("MTBF, h"), estimate_text),
        Column("cost", _("Cost per hour"), estimate_text),
    ]
    rows = [
        {"name": name, "mtbf": outcome.mtbf_hours, "cost": outcome.cost_per_hour}
        for name, outcome in (*policies, (_("No maintenance"), simulation.baseline))
    ]
    return Listing("outcomes", columns, rows)


def _policy_lines(policy: Policy) -> list[str]:
    by_level = defaultdict(list)
    for name, level in policy.levels.items():
        by_level[level].append(name)
    return [_("Inspect every {hours} h.", hours=given(policy.period or 0))] + [
        _("Service at wear {level}: {names}", level=given(level), names=", ".join(names))
        for level, names in sorted(by_level.items())
    ]


def runs_lines(simulation: Simulation, precision: float | None = None) -> list[str]:
    """How it was simulated, and whether it fell short of the `precision` that was asked for."""
    lines = [
        _(
            "Runs: {runs}. Years in each: {years}. Seed: {seed}. Intervals: {percent}.",
            runs=simulation.runs,
            years=given(simulation.years),
            seed=simulation.seed,
            percent=given_percent(simulation.confidence),
        )
    ]
    if simulation.with_doubt:
        lines.append(_("The intervals include the doubt about each life law."))
    if precision and (simulation.precision is None or simulation.precision > precision):
        text = _("The runs ended short of a precision of {percent}. Ask for more runs or years.")
        lines.append(text.format(percent=given_percent(precision)))
    return lines


def may_not_pay(simulation: Simulation) -> bool:
    """Whether a policy that seems to save may cost more, for all that is known of the laws."""
    saving = simulation.outcomes[0].saving_per_hour
    return simulation.with_doubt and (saving.low or 0) < 0 < (saving.value or 0)


def simulation_section(
    simulation: Simulation, precision: float | None, heading: str = ""
) -> Section:
    """One policy beside no maintenance."""
    outcome, runs = simulation.outcomes[0], runs_lines(simulation, precision)
    if not outcome.policy.levels:
        return Section(heading, (), _outcomes_listing("", [], simulation), runs)
    listing = _outcomes_listing("", [(_("This policy"), outcome)], simulation)
    saving = _("Saving per hour: {saving}", saving=estimate_text(outcome.saving_per_hour))
    unsure = [_("The field does not show that this policy pays.")] * may_not_pay(simulation)
    return Section(heading, _policy_lines(outcome.policy), listing, [saving, *unsure, *runs])


def search_sections(search: Search, precision: float | None) -> Iterator[Section]:
    if search.policy.levels:
        heading = _("The best policy found, with figures from fresh runs:")
    else:
        heading = _("Maintenance on condition does not pay at any period that was tried.")
    yield simulation_section(search.fresh, precision, heading)
    if not search.met:
        advice = _("The fresh runs fall short of the required MTBF. Require a little more.")
        yield Section(below=[advice])
    if len(search.periods) > 1 and search.policy.period == search.periods[0]:
        advice = _(
            "This is the shortest period tried. Check the price of an inspection, or go "
            "lower with --from."
        )
        yield Section(below=[advice])


def sweep_sections(sweep: Sweep, precision: float | None) -> Iterator[Section]:
    simulation, by_period = sweep.simulation, sweep.setting == "period"
    points = list(zip(sweep.values, simulation.outcomes, strict=True))
    named = [(given(value), outcome) for value, outcome in points]
    listing = _outcomes_listing(_("Period, h") if by_period else _("Level"), named, simulation)
    yield Section(listing=listing, below=runs_lines(simulation, precision))
    costs = [(value, outcome.cost_per_hour.value or 0) for value, outcome in points]
    curve = Curve(costs, [simulation.baseline.cost_per_hour.value or 0], log_x=by_period)
    yield Section(_("Cost per hour; the dashes are no maintenance:"), [curve])
    if sweep.fresh:
        heading = _("The cheapest of these that will do, with figures from fresh runs:")
        yield simulation_section(sweep.fresh, precision, heading)
    else:
        yield Section(_("None of these reaches the required MTBF."))


def _figures(outcome: Outcome) -> dict[str, float | None]:
    figures: dict[str, float | None] = {}
    for name in ("mtbf_hours", "cost_per_hour", "saving_per_hour"):
        result = getattr(outcome, name)
        figures |= {name: result.value, f"{name}_low": result.low, f"{name}_high": result.high}
    return figures | {"failures": outcome.failures, "services": outcome.services}


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    policy = {"levels": dict(outcome.policy.levels), "every_hours": outcome.policy.period}
    return {**_figures(outcome), **policy}


def _settings_json(simulation: Simulation) -> dict[str, Any]:
    names = ("runs", "precision", "years", "seed", "confidence")
    settings = {name: getattr(simulation, name) for name in names}
    return {"no_maintenance": _outcome_json(simulation.baseline), **settings}


def simulation_json(simulation: Simulation) -> dict[str, Any]:
    """For a simulation of one policy."""
    return _outcome_json(simulation.outcomes[0]) | _settings_json(simulation)


def search_json(search: Search) -> dict[str, Any]:
    searched = {"periods": search.periods, "required_mtbf": search.required_mtbf, "met": search.met}
    return simulation_json(search.fresh) | searched


def sweep_json(sweep: Sweep) -> dict[str, Any]:
    tried = zip(sweep.values, sweep.simulation.outcomes, strict=True)
    return {
        "sweep": sweep.setting,
        "points": [{"value": value, **_outcome_json(outcome)} for value, outcome in tried],
        "best": sweep.fresh and {"value": sweep.best, **simulation_json(sweep.fresh)},
        **_settings_json(sweep.simulation),
    }


def outcome_grid(name: str, outcomes: Sequence[Outcome]) -> Grid:
    rows = []
    for outcome in outcomes:
        levels = outcome.policy.levels
        common = next(iter(levels.values())) if len({*levels.values()}) == 1 else None
        maintained = ",".join(f"{name}={level:g}" for name, level in levels.items())
        rows.append([outcome.policy.period, common, *_figures(outcome).values(), maintained])
    return Grid(name, ["every_hours", "level", *_figures(outcomes[0]), "maintain"], rows)


def _interval_rows(comparison: Comparison) -> list[dict[str, Any]]:
    return [
        {"criterion": name, "strategy": key, "age_hours": o.age, "cost_per_hour": o.cost_per_hour}
        for name, optima in comparison.optima.items()
        for key, o in optima.items()
    ]


def interval_grid(comparison: Comparison) -> Grid:
    return Listing("interval", (), _interval_rows(comparison)).grid()


def interval_json(comparison: Comparison, criterion: str) -> dict[str, Any]:
    rows, saving = _interval_rows(comparison), comparison.saving
    best = {name: comparison.best(name) for name in comparison.optima}
    chosen = (r for r in rows if (r["criterion"], r["strategy"]) == (criterion, best[criterion]))
    return {
        "law": comparison.law.title,
        "mean_hours": comparison.law.mean,
        "prices": vars(comparison.prices),
        "strategies": rows,
        "best": best,
        "recommended": next(chosen, None),
        "saving": saving and asdict(saving),
    }


def _strategies_listing(comparison: Comparison, criterion: str) -> Listing:
    rows = []
    for strategy, (title, _failure, planned) in STRATEGIES.items():
        age, cost = "", _("no price")
        if optimum := comparison.optima[criterion].get(strategy):
            no_age = _("never pays") if planned else NOTHING
            age = estimate(optimum.age, _DIGITS) if optimum.age else no_age
            cost = estimate(optimum.cost_per_hour or 0, _DIGITS)
        mark = _("best") if strategy == comparison.best(criterion) else ""
        rows.append({"name": _(title), "age": age, "cost": cost, "mark": mark})
    columns = [
        Column("name", _("Strategy")),
        Column("age", _("Age, h"), str),
        Column("cost", _("Cost per hour"), str),
        Column("mark", ""),
    ]
    return Listing(criterion, columns, rows)


def _saving_line(saving: Saving) -> str:
    return _(
        "With the doubt about the law, the best work by age saves from {low} to {high} in the long "
        "run ({percent} limits). The chance that it pays at all is {chance}.",
        low=percent(saving.low, 0),
        high=percent(saving.high, 0),
        percent=given_percent(saving.confidence),
        chance=_("over 99%") if saving.chance > 0.99 else percent(saving.chance, 0),
    )


def _recommendation(comparison: Comparison, criterion: str) -> str:
    if comparison.withheld:
        return _("No strategy is recommended, because this history cannot show the life law.")
    if (best := comparison.best(criterion)) is None:
        return _("An infinite criterion cannot choose. Use --criterion long-run.")
    optima, title = comparison.optima[criterion], _(STRATEGIES[best][0])
    if age := optima[best].age:
        waiting = min(o.cost_per_hour or 0 for o in optima.values() if o.age is None)
        return _(
            "Recommended: {strategy}. The age is {age} h, which costs {percent} less than "
            "waiting for failures.",
            strategy=title,
            age=estimate(age, _DIGITS),
            percent=small_percent(1 - (optima[best].cost_per_hour or 0) / waiting),
        )
    priced = any(STRATEGIES[name][2] for name in optima)
    if comparison.too_doubtful or (priced and comparison.from_field and comparison.law.is_constant):
        text = _("Recommended: {strategy}. The field does not yet show that preventive work pays.")
        return text.format(strategy=title)
    if priced:
        return _("Recommended: {strategy}. Preventive work does not pay.", strategy=title)
    return _("Recommended: {strategy}. Preventive work has no price to compare.", strategy=title)


def interval_sections(
    comparison: Comparison, criterion: str, cautions: Sequence[str] = ()
) -> Iterator[Section]:
    """The strategies by each criterion, and the recommendation by the chosen `criterion`."""
    yield Section(_("Life: {law}", law=comparison.law.title))
    for name in comparison.optima:
        if all(optimum.cost_per_hour is None for optimum in comparison.optima[name].values()):
            reason = _("It is infinite for this life, since very early failures are too likely.")
            yield Section(_(CRITERIA[name]), [reason])
        else:
            yield Section(_(CRITERIA[name]), listing=_strategies_listing(comparison, name))
    doubt = [_saving_line(comparison.saving)] if comparison.saving else []
    yield Section(below=[_recommendation(comparison, criterion), *doubt, *cautions])
