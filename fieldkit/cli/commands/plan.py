"""`fieldkit plan`: the sequence of checks, and how far it is from the best possible."""

import sys
from collections import deque
from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import catalog_argument, json_option, method_option, seconds_option
from fieldkit.cli.output import print_json, print_sections, progress, say, say_wrapped
from fieldkit.i18n import _
from fieldkit.present.numbers import fixed
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.diagnosis.plan import Plan

_DEEPEST = 10


@click.command()
@catalog_argument
@method_option
@click.option("--compare", is_flag=True, help="Show the four methods side by side.")
@click.option(
    "--equal-states", is_flag=True, help="Weigh every subsystem and the healthy state alike."
)
@seconds_option
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    catalog: "Catalog",
    method: str,
    compare: bool,
    equal_states: bool,
    seconds: float,
    as_json: bool,
) -> None:
    """Print the sequence of checks that restores a unit soonest."""
    from fieldkit.present import plans as words
    from fieldkit.workbench.plans import review_plan

    with progress(_("Searching")) as report:

        def searching(fraction: float, best: float, bound: float) -> None:
            remark = _("best {best} min, bound {bound}", best=fixed(best), bound=fixed(bound))
            report(fraction, remark)

        review = review_plan(
            bench,
            catalog,
            method,
            equal_states=equal_states,
            seconds=seconds,
            compared=compare,
            progress=searching,
        )
    if as_json:
        print_json(words.plan_json(catalog, review))
        return
    print_sections([words.overview_section(catalog, review, equal_states=equal_states)])
    say()
    if not compare:
        _print_tree(catalog, review.plan)
        say()
    print_sections([words.shares_section(review.shares)])


def _print_tree(catalog: "Catalog", plan: "Plan") -> None:
    """A branch that goes too deep continues below, as a numbered part."""
    from fieldkit.catalog.setups import SetupState
    from fieldkit.present import plans as words

    boxes = (sys.stdout.encoding or "").lower().startswith("utf")
    fork, bend, line = ("├─ ", "└─ ", "│  ") if boxes else ("+- ", "`- ", "|  ")
    parts, count = deque([(1, 0, SetupState(catalog))]), 1
    while parts:
        number, root, setups = parts.popleft()
        if number > 1:
            say("\n" + _("Part {number}", number=number))
        stack = [(root, setups, "", "", "")]
        while stack:
            at, setups, result, lead, indent = stack.pop()
            step, after = words.step_line(catalog, plan.nodes[at], setups)
            branches = words.branches(catalog, plan.nodes[at])
            if branches and len(indent) >= _DEEPEST * len(line):
                count += 1
                parts.append((count, at, setups))
                step, branches = _("go to part {number}", number=count), []
            say_wrapped(result + step, lead, indent + (line if branches else "   "))
            for from_last, (word, following) in enumerate(reversed(branches)):
                joint, below = (fork, line) if from_last else (bend, "   ")
                stack.append((following, after, f"{word}: ", indent + joint, indent + below))
