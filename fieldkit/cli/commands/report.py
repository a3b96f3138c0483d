"""`fieldkit report`: pages to print, each one HTML file that needs no network."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import (
    FILE,
    Export,
    blocks_option,
    catalog_argument,
    gamma_option,
    method_option,
    seconds_option,
    sheet_options,
)
from fieldkit.cli.output import say
from fieldkit.files import write_atomic
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog

_SUFFIXES = {"html": ".html", "dot": ".dot", "s1000d": ".xml"}

output_option = click.option("--output", type=FILE, metavar="FILE", help="Where to write it.")


def _write(output: Path | None, catalog: "Catalog", ending: str, content: str) -> None:
    path = output or Path(re.sub(r"[^\w-]+", "_", catalog.id)[:60] + ending)
    write_atomic(path, content)
    say(_("Wrote {path}.", path=path))


@click.group()
def command() -> None:
    """Write a fault isolation card, a record of work, or the design report."""


@command.command()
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
    _write(output, catalog, f"-card{_SUFFIXES[form]}", content)


@command.command()
@click.argument("work", metavar="ID")
@output_option
@click.pass_obj
def record(bench: Workbench, work: str, output: Path | None) -> None:
    """The record of a job or an inspection, to hand over with the unit.

    ID is the start of its id. Without --output, it goes into the data folder.
    """
    from fieldkit.reports.record import write_record

    say(_("Wrote {path}.", path=write_record(bench, work, output)))


@command.command()
@catalog_argument
@output_option
@blocks_option
@gamma_option
@click.option("--confidence", default="0.9", show_default=True, help="Of the intervals.")
@click.option("--seconds", default=3.0, show_default=True, help="The longest to search for plans.")
@click.option("--seed", default=1, show_default=True, help="Of the policy's simulation.")
@sheet_options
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
    _write(output, catalog, "-design.html", report.html())
    export.write(*report.grids())
