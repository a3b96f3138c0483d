"""Arguments and flags that several commands share, so that they are named and read alike."""

import functools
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


class ParsedValue(click.ParamType[Any]):
    """A value that `parse` reads. Its refusal is shown as a mistake in that flag."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> Any:
        try:
            return self._parse(str(value))
        except FieldkitError as error:
            self.fail(harmless(str(error)), param, ctx)


def _parse_date(text: str) -> str:
    from fieldkit.tables.dates import parse_date

    return parse_date(text)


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


CATALOG, IDS = CatalogName(), Ids()
HOURS, DATE = ParsedValue("hours", parse_hours), ParsedValue("date", _parse_date)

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
_MARKS = {"point": ".", "comma": ","}

_decimal = click.option(
    "--decimal",
    type=click.Choice(list(_MARKS), case_sensitive=False),
    callback=lambda _ctx, _param, word: _MARKS.get(word),
    help="The decimal mark, where no row settles it.",
)
sheet_option = click.option(
    "--sheet", "sheets", multiple=True, metavar="NAME", help="Read only this sheet."
)
encoding_option = click.option(
    "--encoding", metavar="NAME", help="Such as cp1251, if it is misjudged."
)


def table_options(command: Command) -> Command:
    """The command gets `decimal`, which is the mark itself, `sheets` and `encoding`."""
    return _decimal(sheet_option(encoding_option(command)))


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

export_options = option_group(
    "export",
    Export,
    click.option("--csv", type=_TO_WRITE, help="Also write the table as CSV."),
    click.option("--xlsx", type=_TO_WRITE, help="Also write the tables as a workbook."),
)

FILE = click.Path(path_type=Path, readable=False)
