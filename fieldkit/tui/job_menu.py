"""The menu of a job's step, where the technician uses their own judgement."""

from collections.abc import Callable
from functools import partial

from fieldkit.diagnosis.judgement import alternatives, checked_cause
from fieldkit.diagnosis.steps import JOB, Repair, Step
from fieldkit.i18n import _
from fieldkit.present import past, reasons
from fieldkit.present.spares import part_words
from fieldkit.tui.check_page import CheckPage, note_form
from fieldkit.tui.dialogs import Field, Form, Menu, Option, SearchMenu
from fieldkit.tui.equipment import remember
from fieldkit.tui.page import Notice, Page
from fieldkit.tui.past import PastPage
from fieldkit.tui.widgets import Key
from fieldkit.workbench.jobs import LoggedJob


class JobMenu:
    def __init__(self, page: CheckPage[LoggedJob]) -> None:
        self._page, self.work = page, page.work

    def _order_option(self, word: str, label: str, detail: str) -> list[Option]:
        allowed = word in JOB.results[self.work.step.kind]
        return [Option(label, partial(self._page.answer, word), detail)] * allowed

    def options(self, mended: Callable[[], None] | None) -> list[Option]:
        """`mended` logs that the part which is due was mended, if there is such a part."""
        options = [
            Option(
                _("I found it"), self._found_menu, _("A listed part, or another cause in words")
            ),
            Option(_("Another check or part"), self._choice_menu, _("With its minutes and chance")),
            Option(_("Add a note"), partial(note_form, self.work), _("It is kept with the job")),
            Option(_("This unit's past"), self._past_page, _("Its last repairs, notes and wear")),
            Option(
                _("End the job another way"), self._ending_menu, _("Test now, escalate or drop")
            ),
            Option(_("Another technician"), self._technician_form, self.work.technician),
            *self._order_option(
                "unsure", _("Unsure"), _("I made the check, but cannot tell the result")
            ),
        ]
        if mended:
            options.append(
                Option(_("Mended without a spare"), mended, _("The stock stays as it is"))
            )
        return options

    def _ending_menu(self) -> Page:
        option = self._order_option
        drop = Option(_("Drop the job"), self._drop_notice, _("It was opened by mistake"))
        options = [
            *option("verify", _("Test the whole unit now"), _("It seems to work after all")),
            *option("intermittent", _("The fault comes and goes"), _("Test it; keep the suspects")),
            self.escalation(),
            drop,
        ]
        return Menu(self._page.heading(), options)

    def escalation(self) -> Option:
        detail = _("End the job, and list the suspects that remain")
        return Option(_("Escalate"), partial(self._page.answer, "escalate"), detail)

    def _choosing(self, step: Step) -> Callable[[], None]:
        return partial(self._page.log_answer, partial(self.work.choose, step))

    def _choice_menu(self) -> Page:
        options = [
            Option(title, self._choosing(each.step), detail)
            for each in alternatives(self.work.job.state)
            if (each.step.kind, each.step.id) != (self.work.step.kind, self.work.step.id)
            for title, detail in [reasons.alternative_words(self.work.job, each)]
        ]
        return SearchMenu(_("Another check or part"), options)

    def _found_menu(self) -> Page:
        """A listed part leads to its replacement, so that its set-ups and warnings are shown."""

        def log_cause(text: str) -> None:
            self._page.log_answer(partial(self.work.repaired, Repair(cause=checked_cause(text))))

        heading, job = _("I found it"), self.work.job
        question = Field("text", _("What was wrong? Mend it first: the test of the unit follows."))

        def cause_form(text: str = "") -> Page:
            return Form(heading, [question._replace(value=text)], log_cause)

        causes = [
            Option(cause.text, partial(cause_form, cause.text), past.cause_detail(cause))
            for cause in past.known_causes(self.work)
        ]
        chances = dict(zip(job.catalog.subsystem, job.state.chances, strict=True))
        parts = [
            Option(
                part_words(job.catalog, name),
                self._choosing(Step("replace", name, found=True)),
                _("Chance by the results so far: {chance}", chance=reasons.percent(job, chance)),
            )
            for name, chance in sorted(chances.items(), key=lambda pair: -pair[1])
        ]
        other = Option(_("Another cause"), cause_form, _("Say it in your own words"))
        first, rest = causes[: past.MOST_SHOWN], causes[past.MOST_SHOWN :]
        return SearchMenu(heading, [other, *first, *parts, *rest])

    def _past_page(self) -> Page:
        return PastPage(self.work.log.unit, past.opening_facts(self.work, past.MOST_LISTED))

    def _technician_form(self) -> Page:
        def take_over(name: str) -> None:
            self.work.technician = name
            remember(self.work.bench, technician=name)

        field = Field("name", _("Technician"), self.work.technician)
        return Form(self._page.heading(), [field], take_over, _("The record will name you both."))

    def _drop_notice(self) -> Page:
        def drop() -> None:
            self.work.drop()
            self._page.back()

        text = _("Drop this job? It will stay in the logbook, and count for nothing.")
        return Notice(self._page.heading(), text, Key("f6", _("Drop it"), drop))
