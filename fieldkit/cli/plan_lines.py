"""What `fieldkit plan` prints."""

import sys
import textwrap
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.catalog.setups import SetupState
from fieldkit.cli.output import print_table, say
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.diagnosis.planners.published import Compared
from fieldkit.diagnosis.planners.statistics import Statistics
from fieldkit.diagnosis.shares import Share
from fieldkit.i18n import _
from fieldkit.present.instructions import goes_by_outcome, next_by_outcome, outcome_words
from fieldkit.text import harmless
from fieldkit.workbench.plans import PlanReview

_DEEPEST = 10


def wrapped(text: str, first: str = "", rest: str | None = None) -> str:
    """Text within 80 columns, after one indent on its first line and another on the rest."""
    rest = first if rest is None else rest
    return textwrap.fill(
        harmless(text), 79, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _titles(catalog: Catalog, setups: Iterable[str]) -> str:
    return ", ".join(catalog.setup[name].title for name in setups)


def _step(catalog: Catalog, node: Node, setups: SetupState) -> tuple[str, SetupState]:
    """A step in words, with the set-ups that are due, and the state that it leaves the unit in."""
    if node.id is None:
        if names := _titles(catalog, setups.to_restore):
            return _("No fault found (to undo: {setups})", setups=names), setups
        return _("No fault found"), setups
    if node.kind == "check":
        check = catalog.check[node.id]
        template, name = _("Check {name} ({time})"), check.title
        minutes, needed = check.minutes, check.setups
    else:
        part = catalog.subsystem[node.id]
        template = _("Correct {name} ({time})") if part.setting else _("Replace {name} ({time})")
        name, minutes, needed = (
            part.title,
            part.repair_minutes + catalog.verify_minutes,
            part.setups,
        )
    times = [_("{time:g} min", time=minutes)]
    if due := setups.to_do(needed):
        extra, names = sum(catalog.setup[s].minutes for s in due), _titles(catalog, due)
        times.append(_("after {extra:g} min for: {setups}", extra=extra, setups=names))
    setups = setups.after(needed)
    if node.kind == "replace":
        if due := setups.to_restore:
            extra, names = sum(catalog.setup[s].restore_minutes for s in due), _titles(catalog, due)
            times.append(_("and {extra:g} min to undo: {setups}", extra=extra, setups=names))
        setups = setups.after_verifying()
    return template.format(name=name, time=", ".join(times)), setups


def _branches(catalog: Catalog, node: Node) -> list[tuple[str, int]]:
    """The results that lead somewhere, the failing ones first. Those that lead alike are joined."""
    results = [(_("not fixed"), node.on_fail)]
    if node.kind == "check":
        check = catalog.check[str(node.id)]
        results = [(_("fail"), node.on_fail), (_("pass"), node.on_pass)]
        if goes_by_outcome(check, node):
            healthy, *failing = next_by_outcome(check, node).items()
            results = [(outcome_words(check, name), at) for name, at in (*failing, healthy)]
    words: dict[int, list[str]] = {}
    for word, at in results:
        if at is not None:
            words.setdefault(at, []).append(word)
    return [(" / ".join(some), at) for at, some in words.items()]


def tree_lines(catalog: Catalog, plan: Plan) -> Iterator[str]:
    """A branch that goes too deep continues below, as a numbered part."""
    boxes = (sys.stdout.encoding or "").lower().startswith("utf")
    fork, bend, line = ("├─ ", "└─ ", "│  ") if boxes else ("+- ", "`- ", "|  ")
    parts, count = deque([(1, 0, SetupState(catalog))]), 1
    while parts:
        number, root, setups = parts.popleft()
        if number > 1:
            yield from ("", _("Part {number}", number=number))
        stack = [(root, setups, "", "", "")]
        while stack:
            at, setups, result, lead, indent = stack.pop()
            step, after = _step(catalog, plan.nodes[at], setups)
            branches = _branches(catalog, plan.nodes[at])
            if branches and len(indent) >= _DEEPEST * len(line):
                count += 1
                parts.append((count, at, setups))
                step, branches = _("go to part {number}", number=count), []
            yield wrapped(result + step, lead, indent + (line if branches else "   "))
            for from_last, (word, following) in enumerate(reversed(branches)):
                joint, below = (fork, line) if from_last else (bend, "   ")
                stack.append((following, after, f"{word}: ", indent + joint, indent + below))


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


def study_json(catalog: Catalog, study: PlanReview) -> dict[str, Any]:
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


def print_study(catalog: Catalog, study: PlanReview, *, equal_states: bool) -> None:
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
