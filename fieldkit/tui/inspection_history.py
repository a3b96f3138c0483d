"""The list of past rounds."""

from textual.app import ComposeResult

from fieldkit.i18n import N_, _
from fieldkit.present.inspection import rounds_table
from fieldkit.tui.inspection import round_page
from fieldkit.tui.inspection_record import RoundRecordPage
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Key, Line, Rows
from fieldkit.workbench.inspection import RoundSummary, list_rounds, reopen_round

MOST_SHOWN = 500


class RoundsPage(Page):
    EXPLANATION = N_(
        "Inspections, newest first. Enter shows one in full, with the way to its unit's trends, "
        "or resumes it if it is open."
    )
    AUTO_FOCUS = "Rows"

    def __init__(self, catalog_id: str | None = None, unit: str | None = None) -> None:
        super().__init__()
        self._which = catalog_id, unit
        self._rounds: list[RoundSummary] = []

    def heading(self) -> str:
        return _("Past inspections")

    def body(self) -> ComposeResult:
        yield Line(id="remark", classes="intro")
        yield Rows()

    def keys(self) -> list[Key]:
        return [Key("enter", _("Open"))] if self._rounds else []

    def reload(self) -> None:
        self.background(lambda: list_rounds(self.bench, *self._which, most=MOST_SHOWN), self._show)

    def _show(self, rounds: list[RoundSummary]) -> None:
        self._rounds, remark = rounds, "" if rounds else _("No inspection is logged yet.")
        if len(rounds) == MOST_SHOWN:
            remark = _("These are the last {count}. See: fieldkit inspections", count=MOST_SHOWN)
        self.query_one("#remark", Line).show(remark)
        self.query_one(Rows).show(*rounds_table(rounds))

    def on_data_table_row_selected(self, event: Rows.RowSelected) -> None:
        if self.is_active:
            with self.guarded():
                walk = reopen_round(self.bench, self._rounds[event.cursor_row].id)
                self.app.push_screen(
                    round_page(walk) if walk.log.is_open else RoundRecordPage(walk)
                )
