"""Arguments and flags that several commands share, so that they are named and read alike."""

from typing import TYPE_CHECKING, Any

import click
from click.shell_completion import CompletionItem

from fieldkit.errors import FieldkitError
from fieldkit.quantities import parse_hours
from fieldkit.text import harmless
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


class CatalogName(click.ParamType["Catalog"]):
    name = "catalog"

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> "Catalog":
        from fieldkit.workbench.catalogs import find_catalog

        return find_catalog((ctx and ctx.obj) or Workbench(), value)

    def shell_complete(self, ctx: Any, param: Any, incomplete: str) -> list[CompletionItem]:
        from fieldkit.workbench.catalogs import catalog_files

        names = [name for name in catalog_files(Workbench()) if name.startswith(incomplete)]
        return [*map(CompletionItem, sorted(names))] or [CompletionItem(incomplete, type="file")]


class Hours(click.ParamType[float]):
    name = "hours"

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> float:
        try:
            return parse_hours(str(value))
        except FieldkitError as error:
            self.fail(harmless(str(error)), param, ctx)


class Ids(click.ParamType[tuple[str, ...]]):
    name = "id,id"

    def convert(self, value: Any, param: Any, ctx: click.Context | None) -> tuple[str, ...]:
        words = value.split(",") if isinstance(value, str) else value
        return tuple(word.strip() for word in words if word.strip())


CATALOG, HOURS, IDS = CatalogName(), Hours(), Ids()

catalog_argument = click.argument("catalog", type=CATALOG)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON alone.")
