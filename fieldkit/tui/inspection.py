"""The inspection screen: one parameter at a time, each with its wear and a verdict."""

from functools import partial

from rich.text import Text

from fieldkit.catalog import Check
from fieldkit.i18n import N_, _
from fieldkit.present.inspection import finding_text, left_out_facts, round_briefing, wear_bar
from fieldkit.present.instructions import Instructions, restore_details
from fieldkit.tui.check_page import CheckPage
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.inspection_record import RoundRecordPage
from fieldkit.tui.inspection_trends import TrendsPage
from fieldkit.tui.intake import intake
from fieldkit.tui.job import job_page
from fieldkit.tui.meter_panel import MeterPanel
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Key, plain
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.inspection import Round, begin_round, job_from, reopen_round, subject
from fieldkit.workbench.observation import Observation


def start_page(bench: Workbench) -> Page:
    return intake(bench, _("Inspect a unit"), lambda unit: round_page(begin_round(bench, unit)))


def reopen_page(bench: Workbench, round_id: str) -> Page:
    return round_page(reopen_round(bench, round_id))


def round_page(walk: Round) -> Page:
    """The page for a round's step, or its record once it has ended."""
    return RoundPage(walk) if walk.log.is_open else RoundRecordPage(walk, round_page)


class RoundPage(CheckPage):
    EXPLANATION = N_(
        "Measure what the step says. The bar then shows the wear: empty is as new, full is the "
        "limit, and the mark is the level that calls for service. Each answer is saved before the "
        "next step shows, so you can switch off at any time and resume from the home screen.\n\n"
        "Enter accepts the reading that the meter captured, or one that you typed. F7 takes it "
        "again.\n"
        "F2 says that a service is done. F4 skips a step, which then stays due.\n"
        "F5 shows this unit's trends. F6, after a failure, starts a job from what you found.\n"
        "F8 takes back the last answer.\n"
        "F9 has more: your own verdict, a note, and ending the round early. Esc pauses it."
    )

    def __init__(self, walk: Round) -> None:
        super().__init__()
        self.walk, self._needs_job = walk, False
        self._job_page: Page | None = None

    def heading(self) -> str:
        order, step = self.walk.log.start.data["order"], self.walk.step
        number = len(order) if step["kind"] == "end" else order.index(subject(step)) + 1
        words = {"unit": self.walk.unit, "number": number, "count": len(order)}
        place = _("{unit}, inspection {number} of {count}", **words)
        return f"{place} - {self.walk.catalog.title}"

    def reopened(self, bench: Workbench) -> Page:
        return reopen_page(bench, self.walk.log.id)

    @property
    def check(self) -> Check | None:
        return self.walk.check

    @property
    def ended(self) -> bool:
        return not self.walk.log.is_open

    def closing_page(self) -> Page:
        return round_page(self.walk)

    def briefing(self) -> Instructions:
        return round_briefing(self.walk)

    def remark(self) -> str:
        facts = left_out_facts(self.walk.catalog, self.walk.just_left_out)
        lines = [f"{label}: {text}" for label, text in facts]
        return "\n".join(filter(None, [*lines, self.demo_hint() if self.check else ""]))

    def outlook(self) -> Text:
        if (last := self.walk.last_finding) is None:
            return Text()
        rows = [
            plain(last.subsystem.title, "bold underline"),
            plain("" if last.serviced else last.value_text),
            plain(wear_bar(0 if last.serviced else last.wear, last.level)),
            plain(f" {last.verdict.upper()} ", "bold reverse"),
        ]
        return Text("\n").join(filter(None, rows))

    def aside(self) -> Text:
        return Text("\n").join(
            Text.assemble(
                plain(finding.subsystem.title, "bold"), plain(f"\n  {finding_text(finding, 10)}")
            )
            for finding in self.walk.findings
        )

    def answer_keys(self) -> list[Key]:
        if self.check is None:
            return [self.answering("f2", _("Done"), "done")]
        return [] if self.check.measure else self.verdict_keys()

    def other_keys(self) -> list[Key]:
        keys = [self.answering("f4", _("Skip"), "skip"), Key("f5", _("Trends"), self._trends)]
        keys += [Key("f6", _("Job"), self._job)] if self._needs_job else []
        keys += [self.answering("f8", _("Undo"), "undo")] if self.walk.log.entries else []
        return [*keys, Key("f9", _("More"), self._more)]

    def reload(self) -> None:
        if self._job_page and self._job_page.is_attached and self.is_active:
            # It lets the meter go as it closes, which must come before this step takes it.
            self.set_timer(0.05, self.on_screen_resume)
            return
        if self._job_page and self.is_active:
            self._job_page = None
            self.walk.resume()
        self._needs_job = self.walk.needs_job  # a job may have mended it meanwhile
        super().reload()

    def answer(self, text: str) -> None:
        self._answered(partial(self.walk.answer, text))

    def accept(self, reading: Observation) -> None:
        self._answered(partial(self.walk.accept, reading))

    def _answered(self, log: partial[None]) -> None:
        entries = len(self.walk.log.entries)
        log()
        self.advance()
        if len(self.walk.log.entries) <= entries or not self.walk.log.is_open:
            return
        (step, record), last = self.walk.log.entries[-1], self.walk.last_finding
        if record.data["result"] == "fail":
            name = (last.subsystem if last else self.walk.catalog.check[step["id"]]).title
            self.tell(_("FAILED: {name}. F6 starts a job now, or go on with the round.", name=name))

    def advance(self) -> None:
        self._needs_job = self.walk.needs_job
        super().advance()

    def _trends(self) -> None:
        self.app.push_screen(TrendsPage(self.walk.catalog, self.walk.unit))

    def _job(self) -> None:
        """A job knows nothing of the round's set-ups, so they are undone first."""
        details = restore_details(self.walk.catalog, self.walk.to_restore)
        if intro := "\n".join(f"{label}: {text}" for label, text in details):
            self.app.push_screen(Menu(self.heading(), [Option(_("Done"), self._leave)], intro))
        else:
            self.app.push_screen(self._leave())

    def _leave(self) -> Page:
        self._job_page = job_page(job_from(self.walk))
        self._begun = False  # the job takes the meter, so the step starts afresh after it
        self.query_one(MeterPanel).follow(None)
        return self._job_page

    def _more(self) -> None:
        note = partial(Form, _("Add a note"), [Field("text", _("Note"))], self.walk.note)
        stop = partial(self._answered, partial(self.walk.stop))
        options = [
            Option(_("Add a note"), note, _("It is kept with the inspection")),
            Option(_("End the round"), stop, _("The rest stays due")),
        ]
        if self.check and self.check.measure:
            unknown = _("Without a reading, the wear stays unknown")
            options.append(Option(_("Pass"), partial(self.answer, "pass"), unknown))
            options.append(Option(_("Fail"), partial(self.answer, "fail"), unknown))
        self.app.push_screen(Menu(self.heading(), options))
