"""The commands that judge a design: its testability, plan and reliability, and the reports."""

import re
import sys
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import (
    FILE,
    Export,
    Within,
    catalog_argument,
    encoding_option,
    export_options,
    json_option,
    method_option,
    seconds_option,
    sheet_option,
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
from fieldkit.errors import FieldkitError
from fieldkit.files import write_atomic
from fieldkit.i18n import _
from fieldkit.present.numbers import fixed
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.diagnosis.plan import Plan


@click.command()
@catalog_argument
@seconds_option
@click.option(
    "--point-minutes",
    type=float,
    help="How long a check at a new test point would take.  [default: the median check]",
)
@json_option
@click.pass_obj
def check_command(
    bench: Workbench, catalog: "Catalog", seconds: float, point_minutes: float | None, as_json: bool
) -> None:
    """Validate a catalog, and report how well its checks find its faults."""
    from fieldkit.present.testability import check_sections, testability_json
    from fieldkit.workbench.pictures import picture_warnings
    from fieldkit.workbench.plans import examine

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


def _factors(
    ctx: click.Context, param: Any, texts: tuple[str, ...]
) -> list[tuple[float, str, str]]:
    factors = []
    for text in texts:
        subsystem, _colon, rest = text.rpartition(":")
        name, _sign, value = rest.rpartition("=")
        # No factor runs to thousands, so here 1,350 leaves no doubt.
        value = re.sub(r"^\s*(\d+),(\d+)\s*$", r"\1.\2", value)
        factors.append((Within().convert(value, param, ctx), name.strip(), subsystem.strip()))
    return factors


def _gamma(ctx: click.Context, param: Any, gamma: float) -> float:
    if gamma <= 1:
        raise FieldkitError(_("--gamma is in per cent: write 95, not 0.95."))
    return gamma


factor_option = click.option(
    "--factor",
    "factors",
    multiple=True,
    metavar="[SUBSYSTEM:][NAME=]X",
    callback=_factors,
    help="A correction factor, for the whole or a subsystem. A named one replaces its namesake.",
)
gamma_option = click.option(
    "--gamma",
    type=Within(0, 100),
    default=95,
    show_default=True,
    callback=_gamma,
    help="The per cent of units that must outlast the life.",
)
blocks_option = click.option("--blocks", type=FILE, metavar="FILE", help="A block diagram in TOML.")


_PART_KEYS = ("part", "quantity", "rate", "subsystem")


def _columns(ctx: Any, param: Any, texts: tuple[str, ...]) -> dict[str, str]:
    columns = {key.strip().lower(): name for key, _sign, name in (t.partition("=") for t in texts)}
    if not (set(columns) <= set(_PART_KEYS) and all(columns.values())):
        raise click.BadParameter(
            _("Before the = goes one of {names}; after it, a header.", names=", ".join(_PART_KEYS))
        )
    return columns


@click.command()
@click.argument("file")
@factor_option
@gamma_option
@click.option("--hours", type=Within(closed=True), multiple=True, help="Give P(t) at this time.")
@click.option("--measures", type=FILE, metavar="FILE", help="Measures to weigh, in TOML.")
@click.option("--life", type=Within(), help="Find the cheapest measures that give this life, in h.")
@click.option("--budget", type=Within(closed=True), help="Find the best measures within this cost.")
@blocks_option
@click.option(
    "--rate-unit",
    type=click.Choice(["hour", "million-hours", "fit"], case_sensitive=False),
    help="The unit of a list's rates; else its header's, or per hour.",
)
@click.option("--part-rate", type=Within(), help="Per 10^6 h, for a list's parts without a rate.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="KEY=HEADER",
    callback=_columns,
    help="The list's header for part, quantity, rate or subsystem.",
)
@sheet_option
@encoding_option
@json_option
@export_options
@click.pass_obj
def predict_command(
    bench: Workbench,
    /,
    file: str,
    factors: list[tuple[float, str, str]],
    gamma: float,
    hours: tuple[float, ...],
    measures: Path | None,
    life: float | None,
    budget: float | None,
    blocks: Path | None,
    as_json: bool,
    export: Export,
    **options: Any,
) -> None:
    """Predict the failure rate, MTBF and life.

    FILE is a parts list (CSV or a workbook), a catalog, or a block diagram that needs neither.
    """
    from fieldkit.importers.parts_list import PartsOptions
    from fieldkit.present import prediction as words
    from fieldkit.workbench import prediction

    if not measures and (life or budget is not None):
        raise click.UsageError(_("--life and --budget choose among --measures. Name that file."))
    equipment, result, sections = None, {}, []
    if prediction.holds_entries(file, "block"):
        if factors or measures or blocks:
            raise click.UsageError(
                _("Name a parts list or a catalog, and the diagram in --blocks.")
            )
        blocks = Path(file)
    else:
        equipment = prediction.load_equipment(bench, file, PartsOptions(**options))
        equipment = prediction.with_factors(equipment, factors)
        result = words.prediction_result(equipment, gamma, hours)
        sections = words.prediction_sections(result, equipment)
    if equipment and measures:
        offered = prediction.read_measures(measures, equipment.prediction)
        result["scenarios"] = words.scenarios_result(
            equipment.prediction, offered, gamma, life, budget
        )
        sections += words.scenario_sections(result["scenarios"], {m.id: m.title for m in offered})
    if blocks:
        top = prediction.read_blocks(blocks, equipment)
        result["diagram"] = words.blocks_result(top, gamma, hours)
        sections += words.block_sections(result["diagram"])
    export.write(*(listing.grid() for _heading, _facts, listing, _remark in sections))
    if as_json:
        print_json(result)
    else:
        print_sections(sections)
    for remark in result.get("remarks", ()):
        warn(remark)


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
    from fieldkit.workbench.design import review
    from fieldkit.workbench.prediction import Equipment, read_blocks
    from fieldkit.workbench.rates import checked_confidence

    top = read_blocks(blocks, Equipment.of(catalog)) if blocks else None
    reviewed = review(bench, catalog, checked_confidence(confidence), seconds, seed)
    report = DesignReport(reviewed, gamma, top)
    _write_report(output, catalog, "-design.html", report.html())
    export.write(*report.grids())
