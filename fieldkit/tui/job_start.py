"""Starting a job: the unit, its past, its symptoms, and whatever else the crew knows or lacks."""

import copy
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

from rich.console import Group
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import OptionList, Static

from fieldkit.catalog import Catalog
from fieldkit.catalog.fields import Named
from fieldkit.diagnosis.steps import Situation
from fieldkit.i18n import N_, _, localised
from fieldkit.present import past
from fieldkit.present.self_report import report_facts
from fieldkit.present.sync import publication_warnings
from fieldkit.present.tables import Facts
from fieldkit.serials import has_words, loose_key
from fieldkit.text import shortened
from fieldkit.tui.dialogs import Menu, Option, SearchField
from fieldkit.tui.equipment import equipment_menu
from fieldkit.tui.intake import Resumable, UnitQuestions
from fieldkit.tui.job import job_page, reopen_job
from fieldkit.tui.page import Notice, Page
from fieldkit.tui.past import PastPage
from fieldkit.tui.self_report import Errand
from fieldkit.tui.spares import SparesPage
from fieldkit.tui.widgets import Choices, Key, Line, TextField, labelled, plain
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.findings import causes
from fieldkit.workbench.jobs import past_on_arrival, start_job
from fieldkit.workbench.self_report import SelfReport
from fieldkit.workbench.units import Arrival

_STATES = {
    "unseen": N_("not seen"),
    "seen": N_("SEEN"),
    "unknown": N_("not known"),
    "pass": N_("PASS"),
    "fail": N_("FAIL"),
    "present": N_("at hand"),
    "missing": N_("MISSING"),
}


def start_page(bench: Workbench) -> Page:
    heading, resumable = _("Start a job"), Resumable("job", reopen_job)

    def ask(catalog: Catalog) -> Page:
        return UnitQuestions(bench, heading, catalog, SymptomsPage, resumable).form()

    return equipment_menu(bench, heading, ask)


@dataclass
class Topic:
    """Entries that each step through the same states, starting at the first."""

    label: str
    entries: Mapping[str, Named]
    states: tuple[str, ...]

    def __post_init__(self) -> None:
        self.state = dict.fromkeys(self.entries, self.states[0])

    def step(self, name: str) -> None:
        following = self.states.index(self.state[name]) + 1
        self.state[name] = self.states[following % len(self.states)]

    @property
    def changed(self) -> dict[str, str]:
        return {name: state for name, state in self.state.items() if state != self.states[0]}

    @property
    def summary(self) -> str:
        return "; ".join(
            f"{self.entries[n].title}: {_(_STATES[s])}" for n, s in self.changed.items()
        )

    def codes(self, name: str) -> tuple[str, ...]:
        return getattr(self.entries[name], "codes", ())

    def matching(self, search: str) -> list[str]:
        """An entry whose fault code is exactly the search comes first."""

        def is_found(name: str) -> bool:
            return has_words(" ".join([self.entries[name].title, name, *self.codes(name)]), search)

        def is_the_code(name: str) -> bool:
            return bool(search) and loose_key(search) in map(loose_key, self.codes(name))

        return sorted(filter(is_found, self.entries), key=is_the_code, reverse=True)


class TopicPage(Page):
    """Enter marks an entry only while one is picked, so it never takes a digit's mark back."""

    EXPLANATION = N_(
        "Press an entry's digit to change it. Or pick it, by typing some of its letters or with "
        "the arrows, and press Enter. With no entry picked, Enter goes on."
    )
    AUTO_FOCUS = "Input"
    DEFAULT_CSS = """
    TopicPage #search { height: 1; margin: 1 0; }
    TopicPage #search Line { width: auto; margin-right: 1; text-style: bold; }
    TopicPage Input { width: 1fr; }
    TopicPage #marked { max-height: 3; text-style: bold; }
    """

    def __init__(self, topic: Topic) -> None:
        super().__init__()
        self._topic, self._search, self._shown = topic, "", [*topic.entries]
        typed = (
            t for name, entry in topic.entries.items() for t in (entry.title, *topic.codes(name))
        )
        self._by_digit = not any(text[0].isdigit() for text in typed)
        self._field = (SearchField if self._by_digit else TextField)(max_length=100)
        self._list = Choices()
        self._list.can_focus = False

    def heading(self) -> str:
        return self._topic.label

    def prompt(self) -> str:
        return _("Search")

    def body(self) -> ComposeResult:
        with Horizontal(id="search") as row:
            row.display = bool(self._topic.entries)
            yield Line(self.prompt())
            yield self._field
        yield self._list
        yield Line(id="marked")

    def go_on(self) -> Key:
        return Key("enter", _("Done"), self.back)

    def keys(self) -> list[Key]:
        picked = self._field.value or self._list.highlighted is not None
        return [
            Key("enter", _("Mark"), self._mark) if picked else self.go_on(),
            Key("down", "", self._list.action_cursor_down),
            Key("up", "", self._list.action_cursor_up),
        ]

    def marked(self) -> str:
        return self._topic.summary

    def reload(self) -> None:
        topic, self._search = self._topic, self._field.value
        self._shown = topic.matching(self._search)
        entries = (
            (
                f"[{'x' if name in topic.changed else ' '}] {topic.entries[name].title}",
                "    " + ", ".join([_(_STATES[topic.state[name]]), *topic.codes(name)]),
            )
            for name in self._shown
        )
        self._list.show(entries, numbered=self._by_digit and not self._search)
        self._list.highlighted = 0 if self._search and self._shown else None
        self.query_one("#marked", Line).show(
            shortened(self.marked(), 2 * self.app.size.width)
            if self._shown or not self._search
            else _("Nothing matches.")
        )

    def on_input_changed(self) -> None:
        if self._field.value != self._search:
            with self.guarded():
                self.reload()

    def _mark(self) -> None:
        self.on_input_changed()  # a scanner's Enter can arrive before the news of its letters
        if self._list.highlighted is None:
            self._field.value = ""
        else:
            self._change(self._list.highlighted)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        with self.guarded():
            self._change(event.option_index)

    def _change(self, index: int) -> None:
        self._topic.step(self._shown[index])
        self._field.value = ""
        self.reload()


class SymptomsPage(TopicPage):
    EXPLANATION = N_(
        "The unit's past is at the top, and F6 shows all of it.\n\n"
        "Mark each symptom that you see: press its digit, or type some of its letters or its "
        "fault code and press Enter. With no entry picked, Enter starts the job.\n\n"
        "If you already know a check's result (F2), or lack an instrument (F3) or a spare (F4), "
        "say so first: the job will be shorter."
    )
    DEFAULT_CSS = "SymptomsPage #own { max-height: 6; }"

    def __init__(self, arrival: Arrival) -> None:
        self._arrival, self._starting, catalog = arrival, False, arrival.catalog
        super().__init__(Topic(_("Symptoms"), catalog.symptom, ("unseen", "seen")))
        self._known = Topic(_("Results already known"), catalog.check, ("unknown", "pass", "fail"))
        self._instruments = Topic(_("Instruments"), catalog.instrument, ("present", "missing"))
        self._errand, self._awaits_report = Errand(self), False
        self._by_code: set[str] = set()
        """The symptoms that the unit's codes marked."""

    def explanation(self) -> str:
        own = _(
            "A unit that is connected reports on itself, and its fault codes mark their symptoms. "
            "F5 shows all of its report, and F7 reads it again."
        )
        return "\n\n".join([super().explanation(), *[own] * self._can_report])

    @property
    def _can_report(self) -> bool:
        return self._report.connected or any(c.report for c in self._arrival.catalog.checks)

    def on_mount(self) -> None:
        self._read_unit()

    def on_unmount(self) -> None:
        self._errand.call_off()

    def _read_unit(self) -> None:
        self._errand.call_off()
        self._report = SelfReport(self.bench, self._arrival.catalog)
        if self._report.connected:
            # Its own copy, so that a job which starts without waiting has no half of a report.
            self._errand.start(copy.copy(self._report).read, self._reported)
        self._show_report()

    def _reported(self, report: SelfReport) -> None:
        self._report, state, picked = report, self._topic.state, self._list.highlighted
        state |= dict.fromkeys(self._by_code, "unseen")
        self._by_code = {name for name in report.symptoms if state[name] != "seen"}
        state |= dict.fromkeys(self._by_code, "seen")
        self.reload()
        self._list.highlighted = picked
        if self._awaits_report and self.is_active:
            self._start()
        self._awaits_report = False

    def _show_report(self) -> None:
        facts, state = report_facts(self._report, self._known.changed, whole=False), ""
        if self._errand.running:
            facts, state = [], _("Reading...")
        elif self._can_report and not self._report.connected:
            state = _("Not connected. Plug it in, and press F7.")
        heading = plain(_("The unit's own report"), "bold underline") + plain(f"  {state}")
        self.query_one("#own", Static).update(Group(heading, labelled(facts)))
        self.query_one("#own").display = bool(facts or state)

    def _show_whole_report(self) -> None:
        lines = map(": ".join, report_facts(self._report, self._known.changed))
        self.app.push_screen(Notice(_("The unit's own report"), "\n".join(lines)))

    def reload(self) -> None:
        super().reload()
        self._show_report()

    def heading(self) -> str:
        return f"{self._arrival.unit} - {self._arrival.catalog.title}"

    def prompt(self) -> str:
        return _("Which symptoms or fault codes?")

    def body(self) -> ComposeResult:
        catalog, self._past = self._arrival.catalog, past_on_arrival(self.bench, self._arrival)
        self._causes = causes(self.bench, catalog.id)
        self._report = SelfReport(self.bench, catalog)
        hardware = [(_("Hardware"), localised(catalog.hardware))] * bool(catalog.hardware)
        facts = [*past.past_facts(self._past), *past.cause_facts(self._causes), *hardware]
        yield Line("\n".join(publication_warnings(self.bench, catalog.id)), classes="warning")
        yield Static(labelled(self._fitted(facts)))
        yield Static(id="own")
        yield from super().body()

    def _fitted(self, facts: Facts) -> Facts:
        """The facts that leave room for the rest of the page, in two rows each if they fit so."""
        width = self.app.size.width - 4 - max((len(label) for label, _text in facts), default=0)
        rows = self.app.size.height // (8 if self._can_report else 3)
        for most in (2, 1):
            lines = [
                textwrap.wrap(text, width, max_lines=most, placeholder=" ...") for _l, text in facts
            ]
            if sum(map(len, lines)) <= rows:
                break
        fitted = [
            (label, "\n".join(some)) for (label, _text), some in zip(facts, lines, strict=True)
        ]
        return fitted if len(fitted) <= rows else [*fitted[: rows - 1], ("", _("F6 shows more."))]

    def marked(self) -> str:
        topics = (self._topic, self._known, self._instruments)
        return "; ".join(filter(None, (topic.summary for topic in topics)))

    def go_on(self) -> Key:
        return Key("enter", _("Start"), self._start)

    def keys(self) -> list[Key]:
        show = self.app.push_screen
        known = Key("f2", _("Known results"), lambda: show(TopicPage(self._known)))
        tools = Key("f3", _("Instruments"), lambda: show(TopicPage(self._instruments)))
        return [
            *super().keys(),
            *[known] * bool(self._known.entries),
            *[tools] * bool(self._instruments.entries),
            Key("f4", _("Spares"), lambda: show(SparesPage(self._arrival.catalog))),
            *[Key("f5", _("Report"), self._show_whole_report)] * bool(self._report.heard),
            Key("f6", _("Unit's past"), self._show_past),
            *[Key("f7", _("Retake"), self._read_unit)] * self._can_report,
        ]

    def _show_past(self) -> None:
        most = past.MOST_LISTED
        facts = [*past.past_facts(self._past, most), *past.cause_facts(self._causes, most)]
        self.app.push_screen(PastPage(self._arrival.unit, facts))

    def _start(self) -> None:
        if self._starting:
            return
        if self._errand.running and not self._awaits_report:
            self._awaits_report = True
            self.tell(_("The job starts when the unit has been read. Enter starts it now."))
            return
        self._errand.call_off()
        missing = self._instruments.changed
        at_hand = [*(self._instruments.entries.keys() - missing)] if missing else None
        situation = Situation([*self._topic.changed], self._known.changed, at_hand)
        work = start_job(self.bench, self._arrival, situation, self._report)
        self._starting = True
        self.app.switch_screen(job_page(work))


def welcome_page(bench: Workbench, arrival: Arrival) -> Page:
    """The demo's first page."""
    intro = _(
        "The simulated radio {unit} has one hidden fault. A simulated meter is on a serial port, "
        "and its probes go wherever each step says. The logbook is thrown away when you quit.",
        unit=arrival.unit,
    )
    options = [
        Option(
            _("Find the fault"),
            lambda: job_page(start_job(bench, arrival)),
            _("Follow the steps; F1 explains every screen"),
        ),
        Option(_("Look around"), lambda: None, _("The unit is also due for an inspection")),
    ]
    return Menu(_("fieldkit: demo"), options, intro)


def station_welcome_page(bench: Workbench, arrival: Arrival) -> Page:
    """The first page of the demo whose unit reports on itself."""
    intro = _("A simulated solar station has one hidden fault. Its charger reports on itself.")
    find = Option(
        _("Find the fault"),
        lambda: SymptomsPage(arrival),
        _("Follow the steps; F1 explains every screen"),
    )
    return Menu(_("fieldkit: demo"), [find], intro)
