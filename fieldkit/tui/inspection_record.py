"""A round's record on the screen: at its end, and later from the list of past rounds."""

from collections.abc import Callable

from rich.console import Group
from rich.table import Table
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from fieldkit.i18n import N_, _
from fieldkit.present.inspection import finding_table, round_facts
from fieldkit.tui.correct import correction_page
from fieldkit.tui.dialogs import Field, Form
from fieldkit.tui.inspection_trends import TrendsPage
from fieldkit.tui.job import job_page
from fieldkit.tui.page import Page
from fieldkit.tui.printing import print_key
from fieldkit.tui.widgets import Key, labelled, plain
from fieldkit.workbench.inspection import Round, job_from, reopen_round, round_report


class RoundRecordPage(Page):
    EXPLANATION = N_(
        "The inspection is saved. F5 shows the unit's trends, and the hours left. After a failure, "
        "F6 starts a job from what the round found. F7 adds a note. If the last answer was a slip, "
        "F8 takes it back and reopens the round. F9 corrects its hours or voids it. "
        "F3 writes the record out for printing."
    )

    def __init__(self, walk: Round, reopen: Callable[[Round], Page] | None = None) -> None:
        """Without `reopen` it is a past round, whose answers stand."""
        super().__init__()
        self._walk, self._reopen, self._needs_job = walk, reopen, False

    def heading(self) -> str:
        return _("{unit}: inspection", unit=self._walk.unit)

    def body(self) -> ComposeResult:
        yield VerticalScroll(Static(id="record"))

    def reload(self) -> None:
        self._walk = reopen_round(self.bench, self._walk.log.id)
        self._needs_job = self._walk.needs_job
        report = round_report(self.bench, self._walk.log.id)
        headers, rows = finding_table(report)
        table = Table(box=None, pad_edge=False, header_style="bold underline")
        for header in headers:
            table.add_column(plain(header), no_wrap=header is not headers[0])
        for row in rows:
            table.add_row(*map(plain, row))
        outcome = plain(f" {report.summary.status.upper()} ", "bold reverse")
        offer = [plain(_("F6 starts a job from what this round found."), "bold")] * self._needs_job
        view = Group(outcome, *offer, labelled(round_facts(report)), "", table)
        self.query_one("#record", Static).update(view)

    def keys(self) -> list[Key]:
        walk, show = self._walk, self.app.push_screen
        note = _("Add a note"), [Field("text", _("Note"))], walk.note
        return [
            Key("enter", _("Finish"), self.back),
            print_key(self, walk.log.id),
            Key("f5", _("Trends"), lambda: show(TrendsPage(walk.catalog, walk.unit))),
            *[Key("f6", _("Job"), lambda: show(job_page(job_from(walk))))] * self._needs_job,
            Key("f7", _("Note"), lambda: show(Form(*note))),
            *[Key("f8", _("Undo"), self._undo)] * bool(self._reopen and not walk.log.void),
            Key("f9", _("Correct"), lambda: show(correction_page(self.bench, walk.log.id))),
            Key("escape", "", self.back),
        ]

    def _undo(self) -> None:
        assert self._reopen
        self._walk.answer("undo")
        self.app.switch_screen(self._reopen(self._walk))
