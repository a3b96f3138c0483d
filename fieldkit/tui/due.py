"""What is due or overdue, and the way from each entry to its inspection."""

from textual.app import ComposeResult

from fieldkit.i18n import N_, _
from fieldkit.tui.inspection import round_page
from fieldkit.tui.inspection_history import MOST_SHOWN, RoundsPage
from fieldkit.tui.inspection_trends import TrendsPage
from fieldkit.tui.intake import Intake
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Key, Line, Rows
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.inspection import begin_round
from fieldkit.workbench.wear import Due, due


class DuePage(Page):
    EXPLANATION = N_(
        "Failures and calls for service that an inspection found, then inspections that are "
        "overdue or nearly due. Hours are each unit's last logged ones, so log its hour meter to "
        "keep this list true.\n\n"
        "Enter inspects the unit. F5 shows its trends, F6 its past inspections, and F7 those of "
        "every unit."
    )
    AUTO_FOCUS = "Rows"

    def __init__(self) -> None:
        super().__init__()
        self._items: list[Due] = []

    def heading(self) -> str:
        return _("Due")

    def body(self) -> ComposeResult:
        yield Line(_("Working..."), id="remark", classes="intro")
        yield Rows()

    def keys(self) -> list[Key]:
        chosen = [
            Key("enter", _("Inspect")),
            Key("f5", _("Trends"), self._trends),
            Key("f6", _("Its past"), self._past),
        ]
        every = Key("f7", _("All past"), lambda: self.app.push_screen(RoundsPage()))
        return [*chosen, every] if self._items else [every]

    def reload(self) -> None:
        self.background(lambda: due(self.bench), self._show)

    def _show(self, items: list[Due]) -> None:
        self._items, remark = items[:MOST_SHOWN], "" if items else _("Nothing is due.")
        if len(items) > MOST_SHOWN:
            remark = _("These are the {count} most urgent. See: fieldkit due", count=MOST_SHOWN)
        self.query_one("#remark", Line).show(remark)
        rows = ((item.unit, item.text, item.catalog) for item in self._items)
        self.query_one(Rows).show([_("Unit"), _("What"), _("Equipment")] if items else [], rows)

    @property
    def _chosen(self) -> Due:
        return self._items[self.query_one(Rows).cursor_row]

    def _trends(self) -> None:
        catalog = find_catalog(self.bench, self._chosen.catalog)
        self.app.push_screen(TrendsPage(catalog, self._chosen.unit))

    def _past(self) -> None:
        self.app.push_screen(RoundsPage(self._chosen.catalog, self._chosen.unit))

    def on_data_table_row_selected(self) -> None:
        if not self.is_active:
            return
        with self.guarded():
            bench, catalog = self.bench, find_catalog(self.bench, self._chosen.catalog)
            questions = Intake(
                bench, _("Inspect a unit"), catalog, lambda u: round_page(begin_round(bench, u))
            )
            questions.unit = self._chosen.unit
            form = questions.form()
            form.AUTO_FOCUS = "#hours"  # type: ignore[misc]
            self.app.push_screen(form)
