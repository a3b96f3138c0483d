"""The screens of a job: one step at a time, and then its record."""

from functools import partial

from rich.console import Group
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widget import Widget
from textual.widgets import Input, Static

from fieldkit.catalog import Check
from fieldkit.diagnosis.steps import Repair
from fieldkit.i18n import N_, _
from fieldkit.logbook.threads import AnsweredStep
from fieldkit.present import past, reasons
from fieldkit.present.instructions import Instructions, job_instructions
from fieldkit.present.job import JobRecord, job_record, step_line
from fieldkit.present.spares import stock_line, waiting_line
from fieldkit.tui import presses
from fieldkit.tui.check_page import CheckPage, print_key, setups_apart
from fieldkit.tui.diagram import equipment_tree
from fieldkit.tui.dialogs import Menu, Option
from fieldkit.tui.job_menu import JobMenu
from fieldkit.tui.module_fields import ModuleFields
from fieldkit.tui.page import Notice, Page
from fieldkit.tui.readings import verdict_word
from fieldkit.tui.self_report import OwnPanel
from fieldkit.tui.widgets import Key, Line, TextField, labelled, plain
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.jobs import LoggedJob, resume_job
from fieldkit.workbench.spares import set_stock

OUTLOOK_COLUMNS = 30
"""Beside the meter, where there are the fewest."""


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
        "F4 skips a check that you cannot make. At a replacement it says that you have no spare, "
        "and the job waits for one if it needs that part.\n"
        "F5 shows the equipment, with cleared and suspect parts. F6 says why this step is next.\n"
        "F8 takes back the last answer.\n"
        "F9 has more: a fault that you found yourself, another check or part, the unit's past, "
        "a note, and other ways to end the job.\n"
        "F10 opens the step's picture in the laptop's own viewer.\n"
        "The arrows scroll long instructions. Esc pauses the job."
    )

    def __init__(self, work: LoggedJob) -> None:
        super().__init__(work)
        self._opening: list[str] = []
        self._modules = ModuleFields(work.bench)
        self._own = OwnPanel(self, work, self._own_ended)

    @property
    def check(self) -> Check | None:
        """While the unit itself answers, there is nothing for a meter to measure."""
        check = self.work.check
        return check.model_copy(update={"measure": None}) if check and self._own.in_use else check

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
            past.replaced_before(self.work),
            stock_line(0) if self.work.in_stock == 0 else past.causes_hint(self.work),
        ]
        if job.check and job.check.reference:
            remarks.append(
                _(
                    'These limits are relative to "{name}", which was answered without a reading. '
                    "Judge pass or fail yourself, or undo and type that reading.",
                    name=job.catalog.check[job.check.reference].title,
                )
            )
        if reason := self._own.doubt:
            text = _("No verdict from the unit. {reason} Read it again, or answer yourself.")
            remarks.insert(0, text.format(reason=reason))
        if job.step.kind != "replace" and not self._own.in_use:
            remarks.append(self.demo_hint())
        return "\n".join(filter(None, remarks))

    def outlook(self) -> Table:
        """The last line may take a suspect's row, since a verdict must never be cut short."""
        job, answers, last = self.work.job, self.work.log.answers, ""
        if spares := self.work.in_stock:
            last = stock_line(spares)
        elif answers:
            answer = step_line(job.catalog, answers[-1]).answer
            last = _("Last answer: {answer}", answer=answer)
            if len(last) > OUTLOOK_COLUMNS:  # a break within "не норма" would turn it round
                last = _("Last answer: {answer}", answer="\n" + answer)
        suspects = Table.grid(padding=(0, 1), expand=True)
        suspects.add_column(justify="right", no_wrap=True, min_width=4)
        suspects.add_column(no_wrap=True, overflow="ellipsis", ratio=1)
        for name, chance in reasons.leading_suspects(job, 4 - (len(last) > OUTLOOK_COLUMNS)):
            suspects.add_row(plain(chance, "bold"), plain(name))
        grid = Table.grid(expand=True)
        grid.add_column(overflow="fold")
        if job.step.kind != "verify":
            grid.add_row(plain(reasons.suspects_heading(job), "bold underline"))
            grid.add_row(suspects)
        grid.add_row(plain(_("About {minutes:.0f} min to go", minutes=job.minutes_left), "bold"))
        grid.add_row(plain(last))
        return grid

    def aside(self) -> Text:
        return equipment_tree(self.work.job)

    @property
    def _needs_spare(self) -> bool:
        step = self.work.step
        return step.kind == "replace" and not self.work.catalog.subsystem[str(step.id)].setting

    def fields(self) -> ComposeResult:
        yield self._modules
        yield self._own

    def prepare_fields(self) -> Widget | None:
        self._own.display, self._modules.display = self._own.in_use, not self._own.in_use
        if self._own.in_use:
            self._own.begin()
            return self._own
        return self._modules.for_part(self.work.step.id) if self._needs_spare else None

    def keys(self) -> list[Key]:
        keys, own = super().keys(), self._own
        if not (own.connected and self._warned):
            return keys
        keys = [*(key for key in keys if key.key != "f7"), Key("f7", _("Retake"), self._read_own)]
        if own.result:
            keys.append(Key("enter", _("Accept"), self._once(self._accept_own)))
        elif own.in_use and not own.reading:
            keys.append(Key("enter", _("Read"), self._once(self._read_own)))
        return keys

    def _read_own(self) -> None:
        self._own.read()
        self._draw()

    def _own_ended(self) -> None:
        self.app.bell()
        self.shown_at = presses.now()
        if self._own.doubt:
            self._draw()

    def _accept_own(self) -> None:
        assert self._own.result
        self.log_answer(partial(self.work.accept_own, self._own.result))

    def _overrule_own(self, word: str) -> None:
        verdict, reading = verdict_word(word), self._own.summary
        overrule = partial(self.log_answer, partial(self.work.answer, word))
        options = [
            Option(_("Log the unit's own result"), self._accept_own, reading),
            Option(
                _("Log {verdict} without the reading", verdict=verdict),
                overrule,
                _("The reading is not kept"),
            ),
            Option(_("Take it again"), self._read_own, _("Nothing is logged")),
        ]
        text = _("The reading is {reading}, but you answered {verdict}.")
        intro = text.format(reading=reading, verdict=verdict)
        self.app.push_screen(Menu(self.instructions().title, options, intro, highlighted=2))

    def answer(self, text: str) -> None:
        own = self._own.result
        if own and text == own.answer.result:
            self._accept_own()
        elif own and text in ("pass", "fail"):
            self._overrule_own(text)
        elif text == "done":
            self._log_repair(self._modules.serials if self._needs_spare else Repair())
        elif text == "no-spare":
            self._lack_spare()
        else:
            super().answer(text)

    def _lack_spare(self) -> None:
        if self.work.understand("no-spare").result == "wait":
            self.work.answer("wait")
            self.app.switch_screen(waiting_page(self.work))
        else:
            super().answer("no-spare")

    def other_keys(self) -> list[Key]:
        keys = [key for key in super().other_keys() if not (self._needs_spare and key.key == "f4")]
        return [
            *keys,
            *[self.answering("f4", _("No spare"), "no-spare")] * self._needs_spare,
            Key("f5", _("Map"), self._map),
            Key("f6", _("Why"), self._why),
        ]

    def react_to(self, answered: AnsweredStep) -> None:
        failed_test = answered.step.kind == "verify" and answered.answer.result == "fail"
        if failed_test and (advice := reasons.advice(self.work.job)):
            go_on = Option(_("Go on"), lambda: None, _("Try the next step"))
            options = [go_on, JobMenu(self).escalation()]
            self.app.push_screen(Menu(self.heading(), options, advice))

    def advance(self) -> None:
        if self.bench.simulated:
            self.bench.simulated.follow(self.work.job)
        self._own.reset()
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
        facts = "\n".join(map(": ".join, past.odds_facts(self.work)))
        text = "\n\n".join(filter(None, [reasons.why(job), reasons.surprise(job), facts]))
        self.app.push_screen(Notice(self.instructions().title, text))

    def more_options(self) -> list[Option]:
        return JobMenu(self).options(self._mended if self._needs_spare else None)

    def _mended(self) -> None:
        self._log_repair(self._modules.serials._replace(found=self.work.step.id))

    def _log_repair(self, repair: Repair) -> None:
        def save() -> None:
            self.work.repaired(repair)
            self._modules.for_part(None)

        self.log_answer(save)


def waiting_page(work: LoggedJob) -> Page:
    def go_on_without() -> Page:
        work.answer("skip")
        return job_page(work)

    options = [
        Option(_("Put the unit aside"), lambda: None, _("The job is saved")),
        Option(
            _("I have the spare after all"), partial(job_page, work), _("Back to the replacement")
        ),
        Option(_("Do not wait"), go_on_without, _("Try something else, or escalate the job")),
    ]
    if count := work.in_stock:
        none_left = partial(set_stock, work.bench, work.catalog, [(str(work.step.id), "0")])
        options.append(
            Option(_("Put it aside, and set the count to 0"), none_left, stock_line(count))
        )
    intro = waiting_line(work.catalog, work.log.unit, str(work.step.id))
    return Menu(_("{unit}: no spare", unit=work.log.unit), options, intro)


def record_view(record: JobRecord) -> Group:
    steps = []
    for line in record.steps:
        about = "; ".join(filter(None, [line.limits, line.instrument]))
        reading = f": {line.reading} ({about})" if line.reading else ""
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
