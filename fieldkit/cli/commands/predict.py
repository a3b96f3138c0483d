"""The command that predicts reliability from a parts list, a catalog or a block diagram."""

import re
from pathlib import Path
from typing import Any

import click

from fieldkit.cli.options import (
    FILE,
    IDS,
    Export,
    Within,
    encoding_option,
    export_options,
    json_option,
    sheet_option,
)
from fieldkit.cli.output import (
    print_json,
    print_sections,
    say,
    warn,
)
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench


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


_PART_KEYS = ("part", "quantity", "rate", "subsystem", "designator", "class")


def _columns(ctx: Any, param: Any, texts: tuple[str, ...]) -> dict[str, str]:
    columns = {key.strip().lower(): name for key, _sign, name in (t.partition("=") for t in texts)}
    if not (set(columns) <= set(_PART_KEYS) and all(columns.values())):
        raise click.BadParameter(
            _("Before the = goes one of {names}; after it, a header.", names=", ".join(_PART_KEYS))
        )
    return columns


def _save_rate_table(ctx: click.Context, param: Any, path: Path | None) -> None:
    if path and not ctx.resilient_parsing:
        from fieldkit.workbench.prediction import save_rate_table

        save_rate_table(path)
        say(_("Wrote {path}.", path=path))
        ctx.exit()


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
    type=click.Choice(["hour", "million-hours", "fit", "year"], case_sensitive=False),
    help="The unit of a list's rates; else its header's, or per hour.",
)
@click.option("--part-rate", type=Within(), help="Per 10^6 h, for a list's parts without a rate.")
@click.option(
    "--environment",
    metavar="NAME",
    help="Give parts without a rate that of their class here, such as GB, GF or GM.  [default: GM]",
)
@click.option(
    "--quality",
    type=IDS,
    default=(),
    metavar="LEVEL",
    help="Of the parts, for rates by class: commercial, military, or a handbook's level.",
)
@click.option(
    "--rate-table",
    type=FILE,
    metavar="FILE",
    help="Rates by class, in place of unchecked transcriptions of MIL-HDBK-217F (1995).",
)
@click.option(
    "--save-rate-table",
    type=FILE,
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_save_rate_table,
    help="Write the bundled rates by class as CSV, to edit, and exit.",
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="KEY=HEADER",
    callback=_columns,
    help="The list's header for part, quantity, rate, subsystem, designator or class.",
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
    from fieldkit.present import blocks as block_words
    from fieldkit.present import prediction as words
    from fieldkit.workbench import prediction
    from fieldkit.workbench.blocks import read_blocks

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
        top = read_blocks(blocks, equipment)
        result["diagram"] = block_words.blocks_result(top, gamma, hours)
        sections += block_words.block_sections(result["diagram"])
    export.write(*words.prediction_grids(result, sections))
    if as_json:
        print_json(result)
    else:
        print_sections(sections)
    for remark in result.get("remarks", ()):
        warn(remark)
