"""The van's stock of spares."""

from textual.app import ComposeResult

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _
from fieldkit.present.spares import order_line, part_words, stock_listing
from fieldkit.tui.dialogs import Field, Form
from fieldkit.tui.equipment import EquipmentPage
from fieldkit.tui.widgets import Key, Line, Rows
from fieldkit.workbench.spares import orders, set_stock, stock


class SparesPage(EquipmentPage):
    EXPLANATION = N_(
        "The spares that travel with this laptop. Each replacement counts them down. A part with "
        "a dash is not counted, and jobs take it to be at hand.\n\n"
        "Enter types the count of a part. F2 adds one, and F4 says that there is none."
    )
    AUTO_FOCUS = "Rows"

    def __init__(self, catalog: Catalog | None = None) -> None:
        super().__init__()
        self._chosen = catalog
        self._counts: dict[str, int | None] = {}

    def heading(self) -> str:
        return f"{_('Spares')} - {self.equipment}".removesuffix(" - ")

    def body(self) -> ComposeResult:
        yield Rows()
        yield Line(id="orders", classes="warning")

    def keys(self) -> list[Key]:
        counting = [
            Key("enter", _("Type the count")),
            Key("f2", _("One more"), lambda: self._set("+1")),
            Key("f4", _("None left"), lambda: self._set("0")),
        ]
        return [*counting * bool(self._counts), *super().keys()]

    def reload(self) -> None:
        self._counts = stock(self.bench, self.catalog)
        self.query_one(Rows).show_listing(stock_listing(self.catalog, self._counts), fit=True)
        self.query_one("#orders", Line).show(order_line(orders(self.bench, self.catalog.id)))

    @property
    def _part(self) -> str:
        return [*self._counts][self.query_one(Rows).cursor_row]

    def _set(self, count: str) -> None:
        set_stock(self.bench, self.catalog, [(self._part, count)])
        self.reload()

    def on_data_table_row_selected(self) -> None:
        if self.is_active and self._counts:
            count = self._counts[self._part]
            label = _("How many are in the van? Leave it empty if you do not count them.")
            field = Field("count", label, "" if count is None else str(count))
            form = Form(self.heading(), [field], self._set, part_words(self.catalog, self._part))
            self.app.push_screen(form)
