"""What is due or overdue, and the way from each entry to its inspection."""

from textual.app import ComposeResult

from fieldkit.i18n import N_, _
from fieldkit.present.inspection import due_listing
from fieldkit.present.spares import order_line
from fieldkit.tui.inspection import MOST_SHOWN, InspectionsPage, inspection_form
from fieldkit.tui.page import Page
from fieldkit.tui.resume import resume_work
from fieldkit.tui.trends import TrendsPage
from fieldkit.tui.widgets import Choices, Key, Line
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.spares import orders
from fieldkit.workbench.wear import Due, due


class DuePage(Page):
    EXPLANATION = N_(
        "Jobs that wait for a spare come first, and the spares to order stand below the list. Then "
        "come failures and calls for service that an inspection found, and inspections that are "
        "overdue or nearly due. Hours are each unit's last logged ones, so log its hour meter to "
        "keep this list true.\n\n"
        "Enter resumes the job, or inspects the unit. F5 shows its trends, F6 its past "
        "inspections, and F7 those of every unit."
    )
    AUTO_FOCUS = "Choices"

    def __init__(self) -> None:
        super().__init__()
        self._items: list[Due] = []

    def heading(self) -> str:
        return _("Due")

    def body(self) -> ComposeResult:
        yield Line(_("Working..."), id="remark", classes="intro")
        yield Choices()
        yield Line(id="orders", classes="warning")

    def keys(self) -> list[Key]:
        chosen = [
            Key("enter", _("Open")),
            Key("f5", _("Trends"), self._trends),
            Key("f6", _("Its past"), self._past),
        ]
        every = Key("f7", _("All past"), lambda: self.app.push_screen(InspectionsPage()))
        return [*chosen, every] if self._items else [every]

    def reload(self) -> None:
        self.background(lambda: due(self.bench), self._show)
        to_order = self.query_one("#orders", Line)
        self.background(lambda: order_line(orders(self.bench)), to_order.show)

    def _show(self, items: list[Due]) -> None:
        self._items, remark = items[:MOST_SHOWN], "" if items else _("Nothing is due.")
        if len(items) > MOST_SHOWN:
            remark = _("These are the {count} most urgent. See: fieldkit due", count=MOST_SHOWN)
        self.query_one("#remark", Line).show(remark)
        rows = due_listing(self._items).rows
        self.query_one(Choices).show(
            (f"{row['unit']}: {row['what']}", row["catalog"]) for row in rows
        )

    @property
    def _chosen(self) -> Due:
        return self._items[self.query_one(Choices).highlighted or 0]

    def _trends(self) -> None:
        catalog = find_catalog(self.bench, self._chosen.catalog)
        self.app.push_screen(TrendsPage(catalog, self._chosen.unit))

    def _past(self) -> None:
        self.app.push_screen(InspectionsPage(self._chosen.catalog, self._chosen.unit))

    def on_option_list_option_selected(self) -> None:
        if not self.is_active:
            return
        with self.guarded():
            if self._chosen.job:
                self.app.push_screen(resume_work(self.bench, self._chosen.job))
                return
            catalog = find_catalog(self.bench, self._chosen.catalog)
            form = inspection_form(self.bench, catalog, self._chosen.unit)
            form.AUTO_FOCUS = "#hours"  # type: ignore[misc]
            self.app.push_screen(form)
