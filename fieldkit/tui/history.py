"""Past jobs: a list that can be searched, and each job in full."""

from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import DataTable, Input, Static

from fieldkit.i18n import N_, _
from fieldkit.present.job import job_record, summary_headers, summary_row
from fieldkit.tui.inspection_history import RoundsPage
from fieldkit.tui.job import reopen_job
from fieldkit.tui.job_summary import record_view
from fieldkit.tui.page import Page
from fieldkit.tui.printing import print_key
from fieldkit.tui.widgets import Key, Line, Rows, TextField
from fieldkit.workbench.history import Summary, find_jobs, job_log

MOST_SHOWN = 200


class HistoryPage(Page):
    EXPLANATION = N_(
        "The newest jobs come first. Type to search by unit, part, technician or note. Move with "
        "the arrows, and press Enter to see a job in full. F2 lists the inspections."
    )
    AUTO_FOCUS = "Input"
    DEFAULT_CSS = """
    HistoryPage #search { height: 2; }
    HistoryPage #search Line { width: auto; margin-right: 1; text-style: bold; }
    HistoryPage Input { width: 1fr; }
    """

    def __init__(self) -> None:
        super().__init__()
        self._jobs: list[Summary] = []
        self._rows = Rows()
        self._rows.can_focus = False

    def heading(self) -> str:
        return _("History")

    def body(self) -> ComposeResult:
        with Horizontal(id="search"):
            yield Line(_("Search"))
            yield TextField(max_length=200)
        yield Line(id="count")
        yield self._rows

    def keys(self) -> list[Key]:
        return [
            Key("enter", _("Open"), self._rows.action_select_cursor),
            Key("f2", _("Inspections"), lambda: self.app.push_screen(RoundsPage())),
            Key("up", "", self._rows.action_cursor_up),
            Key("down", "", self._rows.action_cursor_down),
        ]

    def reload(self) -> None:
        self._jobs = find_jobs(self.bench, search=self.query_one(Input).value, last=MOST_SHOWN)
        self._jobs.reverse()
        self._rows.show(summary_headers(), map(summary_row, self._jobs))
        remarks = {
            0: _("No jobs found."),
            MOST_SHOWN: _("These are the newest {count}. Search to find others.", count=MOST_SHOWN),
        }
        self.query_one("#count", Line).show(remarks.get(len(self._jobs), ""))

    def on_input_changed(self) -> None:
        with self.guarded():
            self.reload()

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        if self._jobs and self.is_active:
            self.app.push_screen(RecordPage(self._jobs[event.cursor_row]["job"]))


class RecordPage(Page):
    EXPLANATION = N_(
        "Every step of the job, with its reading. The arrows scroll. F3 writes it out for "
        "printing. If it is mistaken, F4 corrects or voids it; the original is kept."
    )

    def __init__(self, name: str) -> None:
        super().__init__()
        self._job, self._open = name, False

    def heading(self) -> str:
        return _("Job {job}", job=self._job[:12])

    def body(self) -> ComposeResult:
        yield VerticalScroll(Static(id="record"))

    def keys(self) -> list[Key]:
        resume = [Key("f2", _("Resume"), self._resume)] if self._open else []
        return [*resume, print_key(self, self._job), Key("f4", _("Correct"), self._correct)]

    def reload(self) -> None:
        log = job_log(self.bench, self._job)
        self._open = log.is_open
        self.query_one("#record", Static).update(record_view(job_record(self.bench, log)))

    def _resume(self) -> None:
        self.app.push_screen(reopen_job(self.bench, self._job))

    def _correct(self) -> None:
        from fieldkit.tui.correct import correction_page

        self.app.push_screen(correction_page(self.bench, self._job))
