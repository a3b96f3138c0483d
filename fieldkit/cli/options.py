"""Arguments and flags that several commands share, so that they are named and read alike."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click
from click.shell_completion import CompletionItem

from fieldkit.diagnosis.plan import METHODS
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.quantities import parse_hours
from fieldkit.text import harmless, shortened
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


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
