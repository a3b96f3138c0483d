"""Starting a job: the unit, then whatever the crew already knows or lacks."""

from collections.abc import Mapping
from dataclasses import dataclass

from textual.app import ComposeResult
from textual.widgets import OptionList

from fieldkit.catalog import Catalog
from fieldkit.catalog.fields import Named
from fieldkit.diagnosis.steps import Situation
from fieldkit.i18n import N_, _, localised
from fieldkit.present.sync import publication_warnings
from fieldkit.tui.dialogs import Menu, Option
from fieldkit.tui.equipment import equipment_menu
from fieldkit.tui.intake import Resumable, UnitQuestions
from fieldkit.tui.job import job_page, reopen_job
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Choices, Key, Line
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.jobs import start_job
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
        return UnitQuestions(bench, heading, catalog, SituationPage, resumable).form()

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
        changed = [f"{self.entries[n].title}: {_(_STATES[s])}" for n, s in self.changed.items()]
        return "; ".join(changed) or (_("All at hand") if "present" in self.states else _("None"))


class TopicPage(Page):
    EXPLANATION = N_("Press an entry's digit, or Enter on it, to change it. Esc goes back.")

    def __init__(self, topic: Topic) -> None:
        super().__init__()
        self._topic = topic

    def heading(self) -> str:
        return self._topic.label

    def body(self) -> ComposeResult:
        yield Choices()

    def keys(self) -> list[Key]:
        return [Key("enter", _("Change"))]

    def reload(self) -> None:
        states = self._topic.state.items()
        titles = self._topic.entries
        self.query_one(Choices).show((titles[n].title, _(_STATES[s])) for n, s in states)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._topic.step([*self._topic.entries][event.option_index])
        self.reload()


class SituationPage(Page):
    EXPLANATION = N_(
        "Press Enter to start. If you already know a symptom or a check's result, or lack an "
        "instrument or a spare, say so first: the job will be shorter."
    )

    def __init__(self, arrival: Arrival) -> None:
        super().__init__()
        self._arrival, self._starting, catalog = arrival, False, arrival.catalog
        parts = {name: part for name, part in catalog.subsystem.items() if not part.setting}
        self._all = (
            Topic(_("Symptoms"), catalog.symptom, ("unseen", "seen")),
            Topic(_("Results already known"), catalog.check, ("unknown", "pass", "fail")),
            Topic(_("Instruments"), catalog.instrument, ("present", "missing")),
            Topic(_("Spares"), parts, ("present", "missing")),
        )
        self._topics = [topic for topic in self._all if topic.entries]

    def heading(self) -> str:
        return f"{self._arrival.unit} - {self._arrival.catalog.title}"

    def body(self) -> ComposeResult:
        yield Line(id="warnings", classes="warning")
        yield Choices()

    def keys(self) -> list[Key]:
        return [Key("enter", _("Choose"))]

    def reload(self) -> None:
        warnings = publication_warnings(self.bench, self._arrival.catalog.id)
        self.query_one("#warnings", Line).show("\n".join(warnings))
        start = _("Start"), localised(self._arrival.catalog.hardware)
        self.query_one(Choices).show([start, *((t.label, t.summary) for t in self._topics)])
        self.query_one(Choices).highlighted = 0

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self._starting:
            return
        if event.option_index:
            self.app.push_screen(TopicPage(self._topics[event.option_index - 1]))
            return
        symptoms, known, *stock = self._all
        at_hand = ([*(t.entries.keys() - t.changed)] if t.changed else None for t in stock)
        situation = Situation([*symptoms.changed], known.changed, *at_hand)
        with self.guarded():
            work = start_job(self.bench, self._arrival, situation)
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
