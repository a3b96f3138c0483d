"""The flags of a prediction that the design report takes too."""

import re
from pathlib import Path
from typing import Any

import click

from fieldkit.cli.maintenance_options import Number
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _

FILE = click.Path(path_type=Path, readable=False)


class Within(Number):
    """A number that lies strictly between two others, or may equal the lower if it is `closed`."""

    def __init__(self, low: float = 0, high: float = 1e12, *, closed: bool = False) -> None:
        self.low, self.high, self.closed = low, high, closed

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not (self.low < number < self.high or (self.closed and number == self.low)):
            words = {"flag": param.opts[0], "low": self.low, "high": self.high, "value": number}
            raise FieldkitError(
                _("{flag} must lie between {low:g} and {high:g}, not {value:g}.", **words)
            )
        return number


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
