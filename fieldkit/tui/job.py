"""The job screen: one step at a time, with the suspects and the time to go."""

from functools import partial

from rich.table import Table
from rich.text import Text

from fieldkit.catalog import Check
from fieldkit.diagnosis.steps import RESULTS
from fieldkit.i18n import N_, _
from fieldkit.present import reasons
from fieldkit.present.instructions import Instructions, job_instructions
from fieldkit.present.job import step_line
from fieldkit.tui.check_page import CheckPage
from fieldkit.tui.diagram import equipment_tree
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.job_summary import SummaryPage
from fieldkit.tui.page import Notice, Page
from fieldkit.tui.widgets import Key, plain
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.jobs import LoggedJob, resume_job
from fieldkit.workbench.observation import Observation


def job_page(work: LoggedJob) -> Page:
    """The page for a job's step, or its summary once it has ended."""
    return SummaryPage(work, job_page) if work.job.step.kind == "end" else JobPage(work)


def reopen_job(bench: Workbench, name: str) -> Page:
    return job_page(resume_job(bench, name))


class JobPage(CheckPage):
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
        super().__init__()
        self.work = work
        self._opening: list[str] = []

    def heading(self) -> str:
        unit, number = self.work.log.start.unit, len(self.work.log.entries) + 1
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

    @property
    def check(self) -> Check | None:
        return self.work.check

    @property
    def ended(self) -> bool:
        return self.work.job.step.kind == "end"

    def closing_page(self) -> Page:
        return job_page(self.work)

    def briefing(self) -> Instructions:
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
        job, entries = self.work.job, self.work.log.entries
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
        if entries:
            last = step_line(job.catalog, entries[-1])
            answer = f"{last.reading} {last.result}".strip()
            grid.add_row("", plain(_("Last answer: {answer}", answer=answer)))
        return grid

    def aside(self) -> Text:
        return equipment_tree(self.work.job)

    def answer_keys(self) -> list[Key]:
        if self.work.job.step.kind == "replace":
            return [self.answering("f2", _("Done"), "done")]
        return self.verdict_keys()

    def other_keys(self) -> list[Key]:
        job = self.work.job
        keys = [] if job.step.kind == "verify" else [self.answering("f4", _("Skip"), "skip")]
        keys += [Key("f5", _("Map"), self._map), Key("f6", _("Why"), self._why)]
        keys += [self.answering("f8", _("Undo"), "undo")] if job.answers else []
        return [*keys, Key("f9", _("More"), self._more)]

    def answer(self, text: str) -> None:
        self.work.answer(text)
        self.advance()
        if text == "fail" and self.work.job.answers[-1].step.kind == "verify":
            self._offer_to_escalate()

    def _offer_to_escalate(self) -> None:
        if advice := reasons.advice(self.work.job):
            options = [Option(_("Go on"), lambda: None, _("Try the next step")), self._escalation()]
            self.app.push_screen(Menu(self.heading(), options, advice))

    def _escalation(self) -> Option:
        detail = _("End the job, and list the suspects that remain")
        return Option(_("Escalate"), partial(self.answer, "escalate"), detail)

    def accept(self, reading: Observation) -> None:
        self.work.accept(reading)
        self.advance()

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
        self.app.push_screen(Notice(self.briefing().title, text))

    def _more(self) -> None:
        def option(word: str, label: str, detail: str) -> list[Option]:
            allowed = word in RESULTS[self.work.job.step.kind]
            return [Option(label, partial(self.answer, word), detail)] * allowed

        note = partial(Form, _("Add a note"), [Field("text", _("Note"))], self.work.note)
        options = [
            *option("unsure", _("Unsure"), _("I made the check, but cannot tell the result")),
            Option(_("Add a note"), note, _("It is kept with the job")),
            *option("verify", _("Test the whole unit now"), _("It seems to work after all")),
            self._escalation(),
        ]
        self.app.push_screen(Menu(self.heading(), options))
