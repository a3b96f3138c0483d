"""`fieldkit predict`: reliability from a parts list or a catalog."""

from pathlib import Path
from typing import Any

import click

from fieldkit.cli.options import (
    FILE,
    Export,
    Within,
    blocks_option,
    factor_option,
    gamma_option,
    json_option,
    sheet_options,
)
from fieldkit.cli.output import print_json, print_sections, warn
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

_KEYS = ("part", "quantity", "rate", "subsystem")


def _columns(ctx: Any, param: Any, texts: tuple[str, ...]) -> dict[str, str]:
    columns = {key.strip().lower(): name for key, _sign, name in (t.partition("=") for t in texts)}
    if not (set(columns) <= set(_KEYS) and all(columns.values())):
        raise click.BadParameter(
            _("Before the = goes one of {names}; after it, a header.", names=", ".join(_KEYS))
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
@click.option("--sheet", "sheets", multiple=True, metavar="NAME", help="Read only this sheet.")
@click.option("--encoding", metavar="NAME", help="Such as cp1251, if it is misjudged.")
@json_option
@sheet_options
@click.pass_obj
def command(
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
