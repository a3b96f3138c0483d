"""The screens of a job: one step at a time, and then its record."""

from functools import partial

from rich.console import Group
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Input, Static

from fieldkit.diagnosis.steps import JOB
from fieldkit.i18n import N_, _
from fieldkit.logbook.threads import AnsweredStep
from fieldkit.present import reasons
from fieldkit.present.instructions import Instructions, job_instructions
from fieldkit.present.job import JobRecord, job_record, step_line
from fieldkit.tui.check_page import CheckPage, note_form, print_key, setups_apart
from fieldkit.tui.diagram import equipment_tree
from fieldkit.tui.dialogs import Menu, Option
from fieldkit.tui.page import Notice, Page
from fieldkit.tui.widgets import Key, Line, TextField, labelled, plain
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.jobs import LoggedJob, resume_job


def job_page(work: LoggedJob) -> Page:
    """The page for a job's step, or its summary once it has ended."""
    return SummaryPage(work) if work.ended else JobPage(work)


def reopen_job(bench: Workbench, name: str) -> Page:
    return job_page(resume_job(bench, name))


class JobPage(CheckPage[LoggedJob]):
    EXPLANATION = N_(
        "Do what the step says, then answer it. Each answer is saved before the next step shows, "
        "so you can switch off at any time and resume from the home screen.\n\n"
        "Enter accepts the reading that the meter captured, or one that you typed, such as 4,98 or "
        "498 mV. F7 takes it again.\n"
        "F2 and F3 give your own verdict: pass or fail. Where a check has several results, F2 "
        "lists them. After a replacement, F2 says done.\n"
        "F4 skips a check that you cannot make, or a part that you have no spare for.\n"
        "F5 shows the equipment, with cleared and suspect parts. F6 says why this step is next.\n"
        "F8 takes back the last answer.\n"
        "F9 has more: an unsure result, a note, testing the whole unit now, and escalating.\n"
        "The arrows scroll long instructions. Esc pauses the job."
    )

    def __init__(self, work: LoggedJob) -> None:
        super().__init__(work)
        self._opening: list[str] = []

    def heading(self) -> str:
        unit, number = self.work.log.unit, len(self.work.log.answers) + 1
        place = _("{unit}, step {number}", unit=unit, number=number)
        return f"{place} - {self.work.job.catalog.title}"

    def on_mount(self) -> None:
        job = self.work.job
        if not job.answers:
            self._opening = reasons.missing_instruments(job)

    def on_unmount(self) -> None:
        if self.bench.simulated:
            self.bench.simulated.follow(None)

    def reopened(self, bench: Workbench) -> Page:
        return reopen_job(bench, self.work.log.id)

    def closing_page(self) -> Page:
        return job_page(self.work)

    def instructions(self) -> Instructions:
        return job_instructions(self.work.job)

    def remark(self) -> str:
        job = self.work.job
        remarks = [
            reasons.advice(job) or reasons.surprise(job),
            *([] if job.answers else self._opening),
        ]
        if job.check and job.check.reference:
            remarks.append(
                _(
                    'These limits are relative to "{name}", which was answered without a reading. '
                    "Judge pass or fail yourself, or undo and type that reading.",
                    name=job.catalog.check[job.check.reference].title,
                )
            )
        if job.step.kind != "replace":
            remarks.append(self.demo_hint())
        return "\n".join(filter(None, remarks))

    def outlook(self) -> Table:
        job, answers = self.work.job, self.work.log.answers
        grid = Table.grid(padding=(0, 1))
        grid.add_column(justify="right", no_wrap=True, min_width=4)
        grid.add_column(no_wrap=True, overflow="ellipsis", ratio=1)
        grid.expand = True
        if job.step.kind != "verify":
            grid.add_row("", plain(reasons.suspects_heading(job), "bold underline"))
            for name, chance in reasons.leading_suspects(job, 4):
                grid.add_row(plain(chance, "bold"), plain(name))
        grid.add_row(
            "", plain(_("About {minutes:.0f} min to go", minutes=job.minutes_left), "bold")
        )
        if answers:
            answer = step_line(job.catalog, answers[-1]).answer
            grid.add_row("", plain(_("Last answer: {answer}", answer=answer)))
        return grid

    def aside(self) -> Text:
        return equipment_tree(self.work.job)

    def other_keys(self) -> list[Key]:
        return [
            *super().other_keys(),
            Key("f5", _("Map"), self._map),
            Key("f6", _("Why"), self._why),
        ]

    def react_to(self, answered: AnsweredStep) -> None:
        failed_test = answered.step.kind == "verify" and answered.answer.result == "fail"
        if failed_test and (advice := reasons.advice(self.work.job)):
            options = [Option(_("Go on"), lambda: None, _("Try the next step")), self._escalation()]
            self.app.push_screen(Menu(self.heading(), options, advice))

    def _escalation(self) -> Option:
        detail = _("End the job, and list the suspects that remain")
        return Option(_("Escalate"), partial(self.answer, "escalate"), detail)

    def advance(self) -> None:
        if self.bench.simulated:
            self.bench.simulated.follow(self.work.job)
        super().advance()

    def _map(self) -> None:
        legend = _(
            "Each part hangs under one that feeds it. A question mark shows a suspect, with the "
            'chance that it is faulty. "cleared" means that the results so far rule it out, and '
            '"new" that this job has replaced it. The arrows scroll.'
        )
        tree = equipment_tree(self.work.job)
        self.app.push_screen(Notice(_("Cleared and suspect parts"), tree, explanation=legend))

    def _why(self) -> None:
        job = self.work.job
        text = "\n\n".join(filter(None, [reasons.why(job), reasons.surprise(job)]))
        self.app.push_screen(Notice(self.instructions().title, text))

    def more_options(self) -> list[Option]:
        def option(word: str, label: str, detail: str) -> list[Option]:
            allowed = word in JOB.results[self.work.step.kind]
            return [Option(label, partial(self.answer, word), detail)] * allowed

        return [
            *option("unsure", _("Unsure"), _("I made the check, but cannot tell the result")),
            Option(_("Add a note"), partial(note_form, self.work), _("It is kept with the job")),
            *option("verify", _("Test the whole unit now"), _("It seems to work after all")),
            self._escalation(),
        ]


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

    def __init__(self, work: LoggedJob) -> None:
        super().__init__()
        self._work = work
        self._area = VerticalScroll(can_focus=False)

    def heading(self) -> str:
        return _("{unit}: the job has ended", unit=self._work.log.unit)

    def body(self) -> ComposeResult:
        with self._area:
            yield Line(reasons.surprise(self._work.job), classes="warning")
            yield Static(record_view(job_record(self._work.catalog, self._work.log)))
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
        self.app.switch_screen(job_page(self._work))
