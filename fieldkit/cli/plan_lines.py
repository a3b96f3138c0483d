"""What `fieldkit plan` prints."""

from dataclasses import asdict
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.cli.output import print_table, say
from fieldkit.cli.plan_tree import tree_lines, wrapped
from fieldkit.diagnosis.comparison import Compared
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.diagnosis.planners.statistics import Statistics
from fieldkit.diagnosis.shares import Share
from fieldkit.i18n import _
from fieldkit.workbench.branches import goes_by_outcome, next_by_outcome
from fieldkit.workbench.plans import Study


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


def study_json(catalog: Catalog, study: Study) -> dict[str, Any]:
    document = _figures_json(study.plan, study.statistics) | {
        "catalog": catalog.id,
        "steps": [_step_json(catalog, at, node) for at, node in enumerate(study.plan.nodes)],
        "shares": [asdict(share) for share in study.shares],
    }
    if study.comparison:
        document["comparison"] = [
            _figures_json(row.plan, row.statistics)
            | {"gain": row.gain, "optimal_gain": row.optimal_gain}
            for row in study.comparison.values()
        ]
    return document


def _quality(plan: Plan) -> str:
    if plan.optimal:
        return _(
            "Proven: no plan is quicker than {minutes:.2f} min.", minutes=plan.expected_minutes
        )
    return _(
        "No plan can beat {bound:.2f} min, so at most {gap:.1%} could still be saved.",
        bound=plan.lower_bound_minutes,
        gap=plan.gap,
    )


def _print_comparison(rows: list[Compared]) -> None:
    figures = {
        _("Mean time to restore, min"): [f"{row.plan.expected_minutes:.2f}" for row in rows],
        _("Mean number of checks"): [f"{row.statistics.expected_checks:.2f}" for row in rows],
        _("Longest job, min"): [f"{row.statistics.longest_minutes:.1f}" for row in rows],
        _("Gain over halving"): [f"{row.gain:z.1%}" for row in rows],
        _("Gain of optimal over it"): [f"{row.optimal_gain:z.1%}" for row in rows],
    }
    headers = [_("Method"), *(row.plan.method for row in rows)]
    print_table(headers, [[name, *cells] for name, cells in figures.items()])


def _print_shares(shares: tuple[Share, ...]) -> None:
    def cells(row: Share) -> list[str]:
        parts = (row.rate_share, row.time_share, row.cost_share, row.repair_share)
        return [
            row.subsystem,
            *(f"{part:.3f}" for part in parts),
            f"{row.reliability:.2f}",
            f"{row.weight:.1f}" if row.weight < 1e5 else f"{row.weight:.1e}",
            f"{row.preference:.4f}",
            str(row.rank),
            str(row.precedence),
        ]

    headers = [_("Subsystem"), "p", "t", "s", "f", "P", "u", "U", _("Rank"), _("Index")]
    print_table(headers, map(cells, shares))
    legend = _(
        "Shares: p of failures, t of check time, s of instrument cost, f of repair time. "
        "P is the instruments' reliability, u = pP/(tsf), and U is its share. "
        "The precedence index is 1 + the number of subsystems that feed it."
    )
    say("\n" + wrapped(legend))


def print_study(catalog: Catalog, study: Study, *, equal_states: bool) -> None:
    plan, statistics = study.plan, study.statistics
    say(wrapped(catalog.title))
    if study.comparison:
        plan = study.comparison["optimal"].plan
    else:
        summary = _(
            "Method {method}: {minutes:.2f} min and {checks:.2f} checks on average, "
            "{longest:.1f} min at worst.",
            method=plan.method,
            minutes=plan.expected_minutes,
            checks=statistics.expected_checks,
            longest=statistics.longest_minutes,
        )
        say(wrapped(summary))
        say(wrapped(_quality(plan)))
    if equal_states:
        say(wrapped(_("Every subsystem and the healthy state weigh alike.")))
    elif study.learned:
        say(wrapped(_("The failure rates include what the logbook has learned.")))
    say()
    if study.comparison:
        _print_comparison(list(study.comparison.values()))
        say("\n" + wrapped(_quality(plan)))
    else:
        say("\n".join(tree_lines(catalog, plan)))
    say()
    _print_shares(study.shares)
