"""Arguments and flags that several commands share, so that they are named and read alike."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.shell_completion import CompletionItem

from fieldkit.cli.output import warn
from fieldkit.diagnosis.plan import METHODS
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.quantities import parse_hours
from fieldkit.reports.sheets import write_csv, write_xlsx
from fieldkit.text import harmless, shortened
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.reliability.policy import System
    from fieldkit.reliability.simulation import Effort

Command = Callable[..., None]


class CatalogName(click.ParamType["Catalog"]):
    name = "catalog"

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> "Catalog":
        from fieldkit.workbench.catalogs import find_catalog

        return find_catalog((ctx and ctx.obj) or Workbench(), value)

    def shell_complete(self, ctx: Any, param: Any, incomplete: str) -> list[CompletionItem]:
        from fieldkit.workbench.catalogs import catalog_ids

        names = [name for name in catalog_ids(Workbench()) if name.startswith(incomplete)]
        return [*map(CompletionItem, names)] or [CompletionItem(incomplete, type="file")]


class Hours(click.ParamType[float]):
    name = "hours"

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> float:
        try:
            return parse_hours(str(value))
        except FieldkitError as error:
            self.fail(harmless(str(error)), param, ctx)


class Number(click.ParamType[float]):
    """With a decimal point or comma. Whether it makes sense is for the method to say."""

    name = "number"

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> float:
        try:
            return float(value)
        except ValueError:
            try:
                return parse_hours(value)
            except FieldkitError:
                text = harmless(shortened(value))
                self.fail(_('"{text}" is not a number like 1500 or 0.5.', text=text), param, ctx)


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


class Ids(click.ParamType[tuple[str, ...]]):
    name = "id,id"

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> tuple[str, ...]:
        words = value.split(",") if isinstance(value, str) else value
        return tuple(word.strip() for word in words if word.strip())


def number_option(*names: str, help: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(*names, type=Number(), help=help, **more)


def option_group(
    argument: str, holder: type[Any], *options: Callable[[Any], Any]
) -> Callable[[Command], Command]:
    """A decorator that adds the options, and passes their values on as one `argument`.

    `holder` is the type of that argument: a dataclass with a field for each option.
    """

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(*arguments: Any, **flags: Any) -> None:
            own = holder(**{field.name: flags.pop(field.name) for field in fields(holder)})
            command(*arguments, **{argument: own}, **flags)

        for option in reversed(options):
            gathered = option(gathered)
        return gathered

    return decorate


CATALOG, HOURS, IDS = CatalogName(), Hours(), Ids()

catalog_argument = click.argument("catalog", type=CATALOG)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON alone.")
method_option = click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    default="optimal",
    show_default=True,
    help="The search for the best plan, or one of the three published methods.",
)
seconds_option = click.option(
    "--seconds", default=10.0, show_default=True, help="The longest to search, from 0 to 3600."
)
settings_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="A line setting or part of a Modbus profile, such as baud=4800. May be repeated.",
)


def settings_of(typed: tuple[str, ...]) -> dict[str, str]:
    from fieldkit.workbench.meters.registry import parse_settings

    return {key: value for text in typed for key, value in parse_settings(text).items()}


_MARKS = {"point": ".", "comma": ","}

_decimal = click.option(
    "--decimal",
    type=click.Choice(list(_MARKS), case_sensitive=False),
    callback=lambda _ctx, _param, word: _MARKS.get(word),
    help="The decimal mark, where no row settles it.",
)
_sheet = click.option(
    "--sheet", "sheets", multiple=True, metavar="NAME", help="Read only this sheet."
)
_encoding = click.option("--encoding", metavar="NAME", help="Such as cp1251, if it is misjudged.")


def table_options(command: Command) -> Command:
    """The command gets `decimal`, which is the mark itself, `sheets` and `encoding`."""
    return _decimal(_sheet(_encoding(command)))


@dataclass(frozen=True)
class Export:
    csv: Path | None = None
    xlsx: Path | None = None

    def __bool__(self) -> bool:
        return bool(self.csv or self.xlsx)

    def write(self, first: Grid, *others: Grid) -> None:
        """Write the files that were asked for, if any: CSV takes the first table, XLSX all."""
        first = first._replace(rows=list(first.rows)) if self else first
        if self.csv:
            write_csv(self.csv, first)
            warn(_("Wrote {path}.", path=self.csv))
        if self.xlsx:
            write_xlsx(self.xlsx, first, *others)
            warn(_("Wrote {path}.", path=self.xlsx))


_TO_WRITE = click.Path(dir_okay=False, path_type=Path)

sheet_options = option_group(
    "export",
    Export,
    click.option("--csv", type=_TO_WRITE, help="Also write the table as CSV."),
    click.option("--xlsx", type=_TO_WRITE, help="Also write the tables as a workbook."),
)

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

MOST_RUNS_FOR_PRECISION = 1_000_000


@dataclass(frozen=True)
class MaintenanceFlags:
    """The flags that `simulate` and `optimise` share, as they were given."""

    maintain: tuple[str, ...]
    level: float | None
    every: float | None
    years: float
    inspection_price: float | None
    cv: float | None
    field: bool
    runs: int | None
    precision: float | None
    seed: int
    confidence: str

    def effort(self, runs: int, precision: float) -> "Effort":
        """`runs` and `precision` are the defaults, which hold if neither flag is given."""
        from fieldkit.reliability.simulation import Effort
        from fieldkit.workbench.rates import checked_confidence

        confidence = checked_confidence(self.confidence)
        if self.runs is None and self.precision is None:
            return Effort(runs, precision, self.seed, confidence)
        runs = MOST_RUNS_FOR_PRECISION if self.runs is None else self.runs
        return Effort(runs, self.precision, self.seed, confidence)

    def system(self, bench: Workbench, catalog: "Catalog") -> "System":
        from fieldkit.present.maintenance import field_fit_lines
        from fieldkit.workbench.maintenance import lives_used, system_of

        lives = lives_used(catalog, bench if self.field else None)
        for line in field_fit_lines(lives):
            warn(line)
        price = self.inspection_price
        return system_of(catalog, lives, self.years, inspection_price=price, cv=self.cv)


maintenance_options = option_group(
    "flags",
    MaintenanceFlags,
    click.option(
        "--maintain",
        type=IDS,
        default="",
        help='The subsystems kept on condition, each as ID or ID=LEVEL; or "all".',
    ),
    number_option("--level", help="The wear that calls for service; else the catalog's."),
    number_option("--every", metavar="HOURS", help="The inspection period; else the catalog's."),
    number_option("--years", default=20, show_default=True, help="Years of 8760 h in each run."),
    number_option("--inspection-price", help="The price of an inspection; else the catalog's."),
    number_option("--cv", help="A coefficient of variation for every DN life."),
    click.option("--field", is_flag=True, help="Fit the life laws from the logbook."),
    click.option("--runs", type=int, help="Make this many runs; with --precision, at most."),
    number_option("--precision", help="Run until the intervals are this narrow: 0.01 is ±1%."),
    click.option("--seed", default=1, show_default=True, help="The same seed repeats a result."),
    click.option("--confidence", default="0.95", show_default=True, help="Of the intervals."),
)
