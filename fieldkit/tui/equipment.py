"""The choice of equipment, which many screens start from."""

from collections.abc import Callable
from functools import partial

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tui.dialogs import Menu, Option
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Key
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_ids, find_catalog
from fieldkit.workbench.units import likeliest_equipment


def equipment_menu(bench: Workbench, heading: str, then: Callable[[Catalog], Page | None]) -> Page:
    """Asks for the equipment, at first on the last used, and gives way to the page for it."""

    def choose(name: str) -> Page | None:
        catalog = find_catalog(bench, name)
        remember(bench, equipment=name)
        return then(catalog)

    def option(name: str) -> Option:
        try:
            title = find_catalog(bench, name).title
        except FieldkitError:
            title = name  # choosing it says what is wrong with it
        return Option(title, partial(choose, name), name)

    names, last = [*catalog_ids(bench)], bench.settings.equipment
    highlighted = names.index(last) if last in names else 0
    return Menu(heading, [*map(option, names)], _("Which equipment?"), highlighted)


def remember(bench: Workbench, **changes: str) -> None:
    try:
        bench.remember(**changes)
    except FieldkitError:
        return  # a convenience that cannot be saved must not hold up a repair


class EquipmentPage(Page):
    """A page about one type of equipment: at first the last used, and F5 picks another."""

    _chosen: Catalog | None = None

    @property
    def catalog(self) -> Catalog:
        self._chosen = self._chosen or find_catalog(self.bench, likeliest_equipment(self.bench))
        return self._chosen

    @property
    def equipment(self) -> str:
        """For the heading, which must show even if the catalog cannot be read."""
        return self._chosen.title if self._chosen else ""

    def keys(self) -> list[Key]:
        def choose(catalog: Catalog) -> None:
            self._chosen = catalog

        def ask() -> None:
            self.app.push_screen(equipment_menu(self.bench, _("Equipment"), choose))

        return [Key("f5", _("Equipment"), ask)]
