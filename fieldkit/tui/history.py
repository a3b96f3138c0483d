"""Past jobs: a list that can be searched, and each job in full."""

from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Input, OptionList, Static

from fieldkit.i18n import N_, _
from fieldkit.logbook.history import WorkSummary
from fieldkit.present.job import job_record
from fieldkit.present.spares import comes_back_lines
from fieldkit.present.work import work_entry
from fieldkit.serials import look_alike_key
from fieldkit.tui.check_page import print_key
from fieldkit.tui.correct import correction_page
from fieldkit.tui.inspection import InspectionsPage
from fieldkit.tui.job import record_view
from fieldkit.tui.page import Page
from fieldkit.tui.resume import resume_work
from fieldkit.tui.widgets import Choices, Key, Line, TextField
from fieldkit.workbench.findings import modules
from fieldkit.workbench.work import find_work, work_catalog, work_log

MOST_SHOWN, MOST_FLAGGED = 200, 2


class HistoryPage(Page):
    EXPLANATION = N_(
        "The newest jobs come first. Type to search by unit, symptom, part, technician or note, or "
        "scan a module's serial number. Move with the arrows, and press Enter to see a job in "
        "full. F2 lists the inspections."
    )
    AUTO_FOCUS = "Input"
    DEFAULT_CSS = """
    HistoryPage #search { height: 2; }
    HistoryPage #search Line { width: auto; margin-right: 1; text-style: bold; }
    HistoryPage Input { width: 1fr; }
    """

    def __init__(self) -> None:
        super().__init__()
        self._jobs: list[WorkSummary] = []
        self._rows = Choices()
        self._rows.can_focus = False
        self._search = self._entered = ""

    def heading(self) -> str:
        return _("History")

    def body(self) -> ComposeResult:
        with Horizontal(id="search"):
            yield Line(_("Search"))
            yield TextField(max_length=200)
        yield Line(id="count")
        yield Line(id="modules", classes="warning")
        yield self._rows

    def keys(self) -> list[Key]:
        return [
            Key("enter", _("Open"), self._open),
            Key("f2", _("Inspections"), lambda: self.app.push_screen(InspectionsPage())),
            Key("up", "", self._rows.action_cursor_up),
            Key("down", "", self._rows.action_cursor_down),
        ]

    def reload(self) -> None:
        self._search = words = self.query_one(Input).value
        self._jobs = find_work(self.bench, "job", search=words, most=MOST_SHOWN)
        self._rows.show((work_entry(self.bench, job) for job in self._jobs), numbered=False)
        listed = modules(self.bench, (serial for job in self._jobs for serial in job.modules))
        listed.sort(key=lambda module: module.last.key != look_alike_key(words))
        self.query_one("#modules", Line).show("\n".join(comes_back_lines(listed)[:MOST_FLAGGED]))
        remarks = {
            0: _("No jobs found."),
            MOST_SHOWN: _("These are the newest {count}. Search to find others.", count=MOST_SHOWN),
        }
        self.query_one("#count", Line).show(remarks.get(len(self._jobs), ""))

    def on_input_changed(self) -> None:
        if self.query_one(Input).value != self._search:
            self._rows.highlighted = None
            with self.guarded():
                self.reload()

    def _open(self) -> None:
        """The Enter that ends a module's serial comes from a scanner, and must show the list."""
        self.on_input_changed()
        if self._search != self._entered and modules(self.bench, [self._search]):
            self._entered = self._search
        else:
            self._rows.action_select()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.is_active:
            self.app.push_screen(RecordPage(self._jobs[event.option_index].id))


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
        log = work_log(self.bench, self._job, "job")
        self._open, catalog = log.is_open, work_catalog(self.bench, log)
        self.query_one("#record", Static).update(record_view(job_record(catalog, log)))

    def _resume(self) -> None:
        self.app.push_screen(resume_work(self.bench, self._job))

    def _correct(self) -> None:
        self.app.push_screen(correction_page(self.bench, self._job))
