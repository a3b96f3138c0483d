"""A plan in words, tables and JSON: its steps, its figures, and the methods side by side."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from fieldkit.catalog import Catalog, Check, Subsystem
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.diagnosis.planners.published import Compared
from fieldkit.diagnosis.planners.statistics import Statistics
from fieldkit.diagnosis.shares import Share
from fieldkit.i18n import _
from fieldkit.present.instructions import (
    goes_by_outcome,
    joined_results,
    next_by_outcome,
    outcome_words,
)
from fieldkit.present.numbers import figure, fixed, minutes, narrow, percent
from fieldkit.present.tables import Column, Listing, Section
from fieldkit.workbench.plans import PlanReview


def _titles(catalog: Catalog, setups: Iterable[str]) -> str:
    return ", ".join(catalog.setup[name].title for name in setups)


def step_line(catalog: Catalog, node: Node, setups: SetupState) -> tuple[str, SetupState]:
    """A step in words, with the set-ups that are due, and the state that it leaves the unit in."""
    if node.id is None:
        if names := _titles(catalog, setups.to_restore):
            return _("No fault found (to undo: {setups})", setups=names), setups
        return _("No fault found"), setups
    subject: Check | Subsystem
    if node.kind == "check":
        subject = catalog.check[node.id]
        template, time = _("Check {name} ({time})"), subject.minutes
    else:
        subject = catalog.subsystem[node.id]
        template = _("Correct {name} ({time})") if subject.setting else _("Replace {name} ({time})")
        time = subject.repair_minutes + catalog.verify_minutes
    times = [_("{time} min", time=figure(time))]
    if due := setups.to_do(subject.setups):
        extra, names = sum(catalog.setup[s].minutes for s in due), _titles(catalog, due)
        times.append(_("after {extra} min for: {setups}", extra=figure(extra), setups=names))
    setups = setups.after(subject.setups)
    if node.kind == "replace":
        if due := setups.to_restore:
            extra, names = sum(catalog.setup[s].restore_minutes for s in due), _titles(catalog, due)
            times.append(_("and {extra} min to undo: {setups}", extra=figure(extra), setups=names))
        setups = setups.after_verifying()
    return template.format(name=subject.title, time=", ".join(times)), setups


def branches(catalog: Catalog, node: Node) -> list[tuple[str, int]]:
    """Each next step with the results that lead to it, the failing results first."""
    results = [(_("not fixed"), node.on_fail)]
    if node.kind == "check":
        check = catalog.check[str(node.id)]
        results = [(_("fail"), node.on_fail), (_("pass"), node.on_pass)]
        if goes_by_outcome(check, node):
            healthy, *failing = next_by_outcome(check, node).items()
            results = [(outcome_words(check, name), at) for name, at in (*failing, healthy)]
    return joined_results(results)


def _step_json(catalog: Catalog, at: int, node: Node) -> dict[str, Any]:
    if node.kind == "check":
        if goes_by_outcome(check := catalog.check[str(node.id)], node):
            onward = next_by_outcome(check, node).items()
            outcomes = {outcome: to for outcome, to in onward if to is not None}
            return {"id": at, "check": node.id, "outcomes": outcomes}
        return {"id": at, "check": node.id, "fail": node.on_fail, "pass": node.on_pass}
    if node.kind == "replace":
        return {"id": at, "replace": node.id, "not_fixed": node.on_fail}
    return {"id": at, "end": "no-fault-found"}


def _figures_json(plan: Plan, statistics: Statistics) -> dict[str, Any]:
    return {
        "method": plan.method,
        "expected_minutes": plan.expected_minutes,
        "lower_bound_minutes": plan.lower_bound_minutes,
        "optimal": plan.optimal,
        "expected_checks": statistics.expected_checks,
        "expected_replacements": statistics.expected_replacements,
        "longest_minutes": statistics.longest_minutes,
    }


def plan_json(catalog: Catalog, review: PlanReview) -> dict[str, Any]:
    document = _figures_json(review.plan, review.statistics) | {
        "catalog": catalog.id,
        "steps": [_step_json(catalog, at, node) for at, node in enumerate(review.plan.nodes)],
        "shares": [asdict(share) for share in review.shares],
    }
    if review.comparison:
        document["comparison"] = [
            _figures_json(row.plan, row.statistics)
            | {"gain": row.gain, "optimal_gain": row.optimal_gain}
            for row in review.comparison.values()
        ]
    return document


def _quality(plan: Plan) -> str:
    if plan.optimal:
        best = fixed(plan.expected_minutes)
        return _("Proven: no plan is quicker than {minutes} min.", minutes=best)
    return _(
        "No plan can beat {bound} min, so at most {gap} could still be saved.",
        bound=fixed(plan.lower_bound_minutes),
        gap=percent(plan.gap),
    )


def summary_lines(review: PlanReview) -> list[str]:
    """The plan's figures, and how far it can be from the best."""
    figures = _(
        "Method {method}: {minutes} min and {checks} checks on average, {longest} min at worst.",
        method=review.plan.method,
        minutes=fixed(review.plan.expected_minutes),
        checks=fixed(review.statistics.expected_checks),
        longest=minutes(review.statistics.longest_minutes),
    )
    return [figures, _quality(review.plan)]


def _comparison_listing(methods: Sequence[Compared]) -> Listing:
    """A column for each method, and a row for each figure."""
    figures = {
        _("Mean time to restore, min"): [fixed(m.plan.expected_minutes) for m in methods],
        _("Mean number of checks"): [fixed(m.statistics.expected_checks) for m in methods],
        _("Longest job, min"): [minutes(m.statistics.longest_minutes) for m in methods],
        _("Gain over halving"): [percent(m.gain) for m in methods],
        _("Gain of optimal over it"): [percent(m.optimal_gain) for m in methods],
    }
    names = [method.plan.method for method in methods]
    columns = [Column("figure", _("Method")), *(Column(name, name, str) for name in names)]
    rows = [dict(zip(names, cells, strict=True), figure=label) for label, cells in figures.items()]
    return Listing("comparison", columns, rows)


def overview_section(catalog: Catalog, review: PlanReview, *, equal_states: bool) -> Section:
    """The plan's figures, or those of every method if they were compared."""
    lines = [catalog.title] if review.comparison else [catalog.title, *summary_lines(review)]
    if equal_states:
        lines.append(_("Every subsystem and the healthy state weigh alike."))
    elif review.learned:
        lines.append(_("The failure rates include what the logbook has learned."))
    if not review.comparison:
        return Section(above=lines)
    listing = _comparison_listing(list(review.comparison.values()))
    return Section("", lines, listing, [_quality(review.comparison["optimal"].plan)])


def shares_section(shares: Sequence[Share]) -> Section:
    share = partial(fixed, decimals=3)
    columns = [
        Column("subsystem", _("Subsystem")),
        Column("rate_share", "p", share),
        Column("time_share", "t", share),
        Column("cost_share", "s", share),
        Column("repair_share", "f", share),
        Column("reliability", "P", fixed),
        Column("weight", "u", narrow),
        Column("preference", "U", partial(fixed, decimals=4)),
        Column("rank", _("Rank"), str),
        Column("precedence", _("Index"), str),
    ]
    legend = _(
        "Shares: p of failures, t of check time, s of instrument cost, f of repair time. "
        "P is the instruments' reliability, u = pP/(tsf), and U is its share. "
        "The precedence index is 1 + the number of subsystems that feed it."
    )
    return Section(listing=Listing("shares", columns, [*map(asdict, shares)]), below=[legend])
