"""The flags of a prediction that the design report takes too."""

import re
from pathlib import Path
from typing import Any

import click

from fieldkit.cli.options import Within
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _

FILE = click.Path(path_type=Path, readable=False)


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
