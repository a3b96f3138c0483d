"""The screens of an inspection: one parameter at a time, its record, and the list of past ones."""

from functools import partial

from rich.console import Group
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _
from fieldkit.logbook.history import WorkSummary
from fieldkit.logbook.threads import AnsweredStep
from fieldkit.present import inspection as words
from fieldkit.present.instructions import Instructions, restore_details
from fieldkit.present.job import StepLine
from fieldkit.present.work import outcome_words, work_entry
from fieldkit.tui.check_page import CheckPage, note_form, print_key
from fieldkit.tui.correct import correction_page
from fieldkit.tui.dialogs import Menu, Option
from fieldkit.tui.equipment import equipment_menu
from fieldkit.tui.intake import Resumable, UnitQuestions
from fieldkit.tui.job import job_page
from fieldkit.tui.meter_panel import MeterPanel
from fieldkit.tui.page import Page
from fieldkit.tui.trends import TrendsPage
from fieldkit.tui.widgets import Choices, Key, Line, labelled, plain
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.inspection import Inspection, job_from, resume_inspection, start_inspection
from fieldkit.workbench.units import Arrival
from fieldkit.workbench.work import find_work

MOST_SHOWN = 500


def inspection_form(bench: Workbench, catalog: Catalog, unit: str = "") -> Page:
    def start(arrival: Arrival) -> Page:
        return inspection_page(start_inspection(bench, arrival))

    resumable = Resumable("inspection", reopen_inspection)
    return UnitQuestions(bench, _("Inspect a unit"), catalog, start, resumable, unit).form()


def start_page(bench: Workbench) -> Page:
    return equipment_menu(bench, _("Inspect a unit"), partial(inspection_form, bench))


def reopen_inspection(bench: Workbench, name: str) -> Page:
    return inspection_page(resume_inspection(bench, name))


def inspection_page(work: Inspection) -> Page:
    """The page for an inspection's step, or its record once it has ended."""
    return InspectionPage(work) if work.log.is_open else InspectionRecordPage(work, can_undo=True)


class InspectionPage(CheckPage[Inspection]):
    EXPLANATION = N_(
        "Measure what the step says. The bar then shows the wear: empty is as new, full is the "
        "limit, and the mark is the level that calls for service. Each answer is saved before the "
        "next step shows, so you can switch off at any time and resume from the home screen.\n\n"
        "Enter accepts the reading that the meter captured, or one that you typed. F7 takes it "
        "again.\n"
        "F2 says that a service is done. F4 skips a step, which then stays due.\n"
        "F5 shows this unit's trends. F6, after a failure, starts a job from what you found.\n"
        "F8 takes back the last answer.\n"
        "F9 has more: your own verdict, a note, and ending the inspection early. Esc pauses it."
    )

    def __init__(self, work: Inspection) -> None:
        super().__init__(work)
        self._needs_job = self._in_job = False

    def heading(self) -> str:
        work = self.work
        numbers = {"number": work.position, "count": len(work.order)}
        place = _("{unit}, inspection {number} of {count}", unit=work.log.unit, **numbers)
        return f"{place} - {work.catalog.title}"

    def reopened(self, bench: Workbench) -> Page:
        return reopen_inspection(bench, self.work.log.id)

    def closing_page(self) -> Page:
        return inspection_page(self.work)

    def instructions(self) -> Instructions:
        return words.inspection_instructions(self.work)

    def remark(self) -> str:
        facts = words.left_out_facts(self.work.catalog, self.work.just_left_out)
        lines = [f"{label}: {text}" for label, text in facts]
        return "\n".join(filter(None, [*lines, self.demo_hint() if self.check else ""]))

    def outlook(self) -> Text:
        if (last := self.work.last_part) is None:
            return Text()
        value, bar, verdict = words.state_texts(last)
        title = plain(last.subsystem.title, "bold underline")
        rows = [title, plain(value), plain(bar), plain(f" {verdict} ", "bold reverse")]
        return Text("\n").join(filter(None, rows))

    def aside(self) -> Text:
        return Text("\n").join(
            plain(part.subsystem.title, "bold")
            + plain(f"\n  {words.state_line(part, 10)}", "not bold")
            for part in self.work.parts
        )

    def past_line(self, answered: AnsweredStep) -> StepLine:
        line = super().past_line(answered)
        if answered.step.kind == "service":
            part = self.work.catalog.subsystem[str(answered.step.id)]
            return line._replace(step=_("Service: {name}", name=part.title))
        return line

    def answer_keys(self) -> list[Key]:
        # A verdict without a reading leaves the wear unknown, so it is kept under More.
        return [] if self.check and self.check.measure else super().answer_keys()

    def other_keys(self) -> list[Key]:
        job = [Key("f6", _("Job"), self._job)] * self._needs_job
        return [*super().other_keys(), Key("f5", _("Trends"), self._trends), *job]

    def reload(self) -> None:
        if self._in_job and self.is_active:
            self._in_job = False
            self.work.resume()
        super().reload()

    def react_to(self, answered: AnsweredStep) -> None:
        if answered.answer.result == "fail":
            last = self.work.last_part
            name = (
                last.subsystem if last else self.work.catalog.check[str(answered.step.id)]
            ).title
            self.tell(_("FAILED: {name}. F6 starts a job now, or go on inspecting.", name=name))

    def advance(self) -> None:
        self._needs_job = self.work.needs_job
        super().advance()

    def _trends(self) -> None:
        self.app.push_screen(TrendsPage(self.work.catalog, self.work.log.unit))

    def _job(self) -> None:
        """A job knows nothing of the inspection's set-ups, so they are undone first."""
        details = restore_details(self.work.catalog, self.work.to_restore)
        if intro := "\n".join(f"{label}: {text}" for label, text in details):
            self.app.push_screen(Menu(self.heading(), [Option(_("Done"), self._leave)], intro))
        else:
            self.app.push_screen(self._leave())

    def _leave(self) -> Page:
        page = job_page(job_from(self.work))
        self._in_job, self._begun = True, False  # the step starts afresh after the job
        self.query_one(MeterPanel).follow(None)
        return page

    def more_options(self) -> list[Option]:
        note, stop = partial(note_form, self.work), partial(self.log_answer, self.work.stop)
        options = [
            Option(_("Add a note"), note, _("It is kept with the inspection")),
            Option(_("End the inspection"), stop, _("The rest stays due")),
        ]
        if self.check and self.check.measure:
            unknown = _("Without a reading, the wear stays unknown")
            options.append(Option(_("Pass"), partial(self.answer, "pass"), unknown))
            options.append(Option(_("Fail"), partial(self.answer, "fail"), unknown))
        return options


class InspectionRecordPage(Page):
    EXPLANATION = N_(
        "The inspection is saved. F5 shows the unit's trends, and the hours left. After a failure, "
        "F6 starts a job from what it found. F7 adds a note. If the last answer was a slip, "
        "F8 takes it back and reopens it. F9 corrects its hours or voids it. "
        "F3 writes the record out for printing."
    )

    def __init__(self, work: Inspection, *, can_undo: bool = False) -> None:
        """The answers of a past inspection stand. Only one that has just ended can be undone."""
        super().__init__()
        self._work, self._can_undo, self._needs_job = work, can_undo, False

    def heading(self) -> str:
        return _("{unit}: inspection", unit=self._work.log.unit)

    def body(self) -> ComposeResult:
        yield VerticalScroll(Static(id="record"))

    def reload(self) -> None:
        self._work = work = resume_inspection(self.bench, self._work.log.id)
        self._needs_job, listing = work.needs_job, words.parts_listing(work)
        table = Table(box=None, pad_edge=False, header_style="bold underline")
        for number, header in enumerate(listing.headers):
            table.add_column(plain(header), no_wrap=number > 0)
        for row in listing.texts():
            table.add_row(*map(plain, row))
        outcome = plain(f" {outcome_words(work.log).upper()} ", "bold reverse")
        offer = [plain(_("F6 starts a job from what this inspection found."), "bold")]
        facts = labelled(words.inspection_facts(work))
        self.query_one("#record", Static).update(
            Group(outcome, *offer * self._needs_job, facts, "", table)
        )

    def keys(self) -> list[Key]:
        work, show = self._work, self.app.push_screen
        return [
            Key("enter", _("Finish"), self.back),
            print_key(self, work.log.id),
            Key("f5", _("Trends"), lambda: show(TrendsPage(work.catalog, work.log.unit))),
            *[Key("f6", _("Job"), lambda: show(job_page(job_from(work))))] * self._needs_job,
            Key("f7", _("Add note"), lambda: show(note_form(work))),
            *[Key("f8", _("Undo"), self._undo)] * (self._can_undo and not work.log.void),
            Key("f9", _("Amend"), lambda: show(correction_page(self.bench, work.log.id))),
            Key("escape", "", self.back),
        ]

    def _undo(self) -> None:
        self._work.answer("undo")
        self.app.switch_screen(inspection_page(self._work))


class InspectionsPage(Page):
    EXPLANATION = N_(
        "Inspections, newest first. Enter shows one in full, with the way to its unit's trends, "
        "or resumes it if it is open."
    )
    AUTO_FOCUS = "Choices"

    def __init__(self, catalog_id: str | None = None, unit: str | None = None) -> None:
        super().__init__()
        self._which = {"catalog": catalog_id, "unit": unit, "by_hours": bool(unit)}
        self._found: list[WorkSummary] = []

    def heading(self) -> str:
        return _("Past inspections")

    def body(self) -> ComposeResult:
        yield Line(id="remark", classes="intro")
        yield Choices()

    def keys(self) -> list[Key]:
        return [Key("enter", _("Open"))] if self._found else []

    def reload(self) -> None:
        find = partial(find_work, self.bench, "inspection", **self._which, most=MOST_SHOWN)
        self.background(find, self._show)

    def _show(self, found: list[WorkSummary]) -> None:
        self._found, remark = found, "" if found else _("No inspection is logged yet.")
        if len(found) == MOST_SHOWN:
            remark = _("These are the last {count}. See: fieldkit inspections", count=MOST_SHOWN)
        self.query_one("#remark", Line).show(remark)
        self.query_one(Choices).show(work_entry(self.bench, each) for each in found)

    def on_option_list_option_selected(self, event: Choices.OptionSelected) -> None:
        if self.is_active:
            with self.guarded():
                work = resume_inspection(self.bench, self._found[event.option_index].id)
                self.app.push_screen(
                    InspectionPage(work) if work.log.is_open else InspectionRecordPage(work)
                )
