"""The commands that judge a design: its testability and plan, and the reports."""

import re
import sys
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.commands.predict import blocks_option, gamma_option
from fieldkit.cli.options import (
    CATALOG,
    FILE,
    Export,
    catalog_argument,
    export_options,
    json_option,
    method_option,
    seconds_option,
)
from fieldkit.cli.output import (
    print_json,
    print_result,
    print_sections,
    progress,
    say,
    say_wrapped,
    warn,
)
from fieldkit.files import write_atomic
from fieldkit.i18n import _
from fieldkit.present.numbers import fixed
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.catalog.unused import OnlyAssemblies
    from fieldkit.diagnosis.plan import Plan


def _say_library(library: "OnlyAssemblies", as_json: bool) -> None:
    if as_json:
        print_json({"assemblies": [{"id": k, "outside": v} for k, v in library.outside.items()]})
        return
    say_wrapped(_("{source} has only assemblies, and no mistake.", source=library.source))
    for name, outside in library.outside.items():
        line = _(
            "{name} needs these from its use or its catalog: {ids}.",
            name=name,
            ids=", ".join(outside),
        )
        say_wrapped(line if outside else name, "- ", "  ")


@click.command()
@click.argument("name", metavar="CATALOG", shell_complete=CATALOG.shell_complete)
@seconds_option
@click.option(
    "--point-minutes",
    type=float,
    help="How long a check at a new test point would take.  [default: the median check]",
)
@json_option
@click.pass_obj
def check_command(
    bench: Workbench, name: str, seconds: float, point_minutes: float | None, as_json: bool
) -> None:
    """Validate a catalog, and report how well its checks find its faults."""
    from fieldkit.catalog.unused import OnlyAssemblies
    from fieldkit.present.testability import check_sections, testability_json
    from fieldkit.workbench.catalogs import find_catalog
    from fieldkit.workbench.pictures import picture_warnings
    from fieldkit.workbench.plans import examine

    try:
        catalog = find_catalog(bench, name)
    except OnlyAssemblies as library:
        _say_library(library, as_json)
        return
    for warning in picture_warnings(catalog):
        warn(warning)
    with progress(_("Searching")) as report:
        result = examine(bench, catalog, seconds, point_minutes, report)
    print_result(as_json, testability_json(catalog, result), check_sections(catalog, result))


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
def plan_command(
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


_SUFFIXES = {"html": ".html", "dot": ".dot", "s1000d": ".xml"}

output_option = click.option("--output", type=FILE, metavar="FILE", help="Where to write it.")


def _write_report(output: Path | None, catalog: "Catalog", ending: str, content: str) -> None:
    path = output or Path(re.sub(r"[^\w-]+", "_", catalog.id)[:60] + ending)
    write_atomic(path, content)
    say(_("Wrote {path}.", path=path))


@click.group()
def report_command() -> None:
    """Write a fault isolation card, a record of work, or the design report."""


@report_command.command()
@catalog_argument
@output_option
@click.option(
    "--format",
    "form",
    type=click.Choice(list(_SUFFIXES), case_sensitive=False),
    help="Else it follows the output's ending: .dot, .xml, or HTML for any other.",
)
@method_option
@seconds_option
@click.option("--company", default="", help="The responsible company, for S1000D.")
@click.pass_obj
def card(
    bench: Workbench,
    catalog: "Catalog",
    output: Path | None,
    form: str | None,
    method: str,
    seconds: float,
    company: str,
) -> None:
    """The plan on paper, for when the laptop is dead; or as DOT or S1000D."""
    from fieldkit.reports.card import card_dot, card_html, card_s1000d
    from fieldkit.workbench.plans import review_plan, symptom_plans

    ending = output.suffix.lower() if output else ""
    form = form or next((name for name in _SUFFIXES if _SUFFIXES[name] == ending), "html")
    by_symptom = symptom_plans(bench, catalog, method, seconds)
    plan = review_plan(bench, catalog, method, seconds=seconds).plan
    if form == "s1000d":
        content = card_s1000d(catalog, plan, by_symptom, company)
    else:
        content = (card_dot if form == "dot" else card_html)(catalog, plan, by_symptom)
    _write_report(output, catalog, f"-card{_SUFFIXES[form]}", content)


@report_command.command()
@click.argument("work", metavar="ID")
@output_option
@click.pass_obj
def record(bench: Workbench, work: str, output: Path | None) -> None:
    """The record of a job or an inspection, to hand over with the unit.

    ID is the start of its id. Without --output, it goes into the data folder.
    """
    from fieldkit.reports.record import write_record

    say(_("Wrote {path}.", path=write_record(bench, work, output)))


@report_command.command()
@catalog_argument
@output_option
@blocks_option
@gamma_option
@click.option("--confidence", default="0.9", show_default=True, help="Of the intervals.")
@click.option("--seconds", default=3.0, show_default=True, help="The longest to search for plans.")
@click.option("--seed", default=1, show_default=True, help="Of the policy's simulation.")
@export_options
@click.pass_obj
def design(
    bench: Workbench,
    catalog: "Catalog",
    output: Path | None,
    blocks: Path | None,
    gamma: float,
    confidence: str,
    seconds: float,
    seed: int,
    export: Export,
) -> None:
    """The prediction, how the field compares with it, and what to redesign first."""
    from fieldkit.reports.design import DesignReport
    from fieldkit.workbench.blocks import read_blocks
    from fieldkit.workbench.design import review
    from fieldkit.workbench.prediction import Equipment
    from fieldkit.workbench.rates import checked_confidence

    top = read_blocks(blocks, Equipment.of(catalog)) if blocks else None
    reviewed = review(bench, catalog, checked_confidence(confidence), seconds, seed)
    report = DesignReport(reviewed, gamma, top)
    _write_report(output, catalog, "-design.html", report.html())
    export.write(*report.grids())
