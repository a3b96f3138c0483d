"""A job's record on the screen: at its end, and later from the history."""

from collections.abc import Callable

from rich.console import Group
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Input, Static

from fieldkit.i18n import N_, _
from fieldkit.present.job import JobRecord, job_record
from fieldkit.present.reasons import surprise
from fieldkit.tui.check_page import setups_apart
from fieldkit.tui.page import Page
from fieldkit.tui.printing import print_key
from fieldkit.tui.widgets import Key, Line, TextField, labelled, plain
from fieldkit.workbench.jobs import LoggedJob


def record_view(record: JobRecord) -> Group:
    steps = []
    for line in record.steps:
        reading = f": {line.reading} ({line.limits}; {line.instrument})" if line.reading else ""
        steps.append((line.result, line.step + reading))
    to_put_back, facts = setups_apart(record.facts)
    return Group(
        plain(f" {record.outcome.upper()} ", "bold reverse"),
        labelled([*to_put_back, *facts]),
        "",
        labelled(steps),
    )


class SummaryPage(Page):
    EXPLANATION = N_(
        "The job is saved. Type a note if you have one, and press Enter. If the last answer was "
        "a slip, F8 takes it back and reopens the job. F3 writes the record out for printing. "
        "The arrows scroll."
    )
    AUTO_FOCUS = "Input"
    DEFAULT_CSS = """
    SummaryPage #note { height: 1; margin-top: 1; }
    SummaryPage #note Line { width: auto; margin-right: 1; text-style: bold; }
    SummaryPage Input { width: 1fr; }
    """

    def __init__(self, work: LoggedJob, reopen: Callable[[LoggedJob], Page]) -> None:
        super().__init__()
        self._work, self._reopen = work, reopen
        self._area = VerticalScroll(can_focus=False)

    def heading(self) -> str:
        return _("{unit}: the job has ended", unit=self._work.log.start.unit)

    def body(self) -> ComposeResult:
        with self._area:
            yield Line(surprise(self._work.job), classes="warning")
            yield Static(record_view(job_record(self.bench, self._work.log)))
        with Horizontal(id="note"):
            yield Line(_("Note"))
            yield TextField()

    def keys(self) -> list[Key]:
        undo = [Key("f8", _("Undo"), self._undo)] if self._work.job.answers else []
        return [
            Key("enter", _("Finish"), self._finish),
            print_key(self, self._work.log.id, first=self._save_note),
            *undo,
            Key("escape", "", self._finish),
            Key("up", "", self._area.scroll_up),
            Key("down", "", self._area.scroll_down),
        ]

    def _save_note(self) -> None:
        self._work.note(self.query_one(Input).value)
        self.query_one(Input).value = ""

    def _finish(self) -> None:
        self._save_note()
        self.back()

    def _undo(self) -> None:
        self._save_note()
        self._work.answer("undo")
        self.app.switch_screen(self._reopen(self._work))
