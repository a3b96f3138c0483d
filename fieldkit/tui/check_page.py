"""The page of a job or an inspection: it instructs, warns, reads the meter and takes answers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Generic, TypeVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widget import Widget
from textual.widgets import Input, Static

from fieldkit.catalog import Check
from fieldkit.catalog.measure import Measure
from fieldkit.i18n import _
from fieldkit.logbook.threads import AnsweredStep
from fieldkit.present.instructions import Details, Instructions
from fieldkit.present.job import StepLine, step_line
from fieldkit.present.meters import simulated_result
from fieldkit.tui import presses
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.meter_panel import MeterPanel
from fieldkit.tui.page import Page
from fieldkit.tui.picture import StepPicture
from fieldkit.tui.readings import (
    InHand,
    captured_reading,
    question,
    reading_options,
    typed_reading,
    verdict_word,
)
from fieldkit.tui.widgets import TALL, WIDE, Key, Line, TextField, labelled, plain
from fieldkit.workbench.work import LoggedWork

MOST_PINNED_ROWS = 6
MOST_PAST_STEPS = 20

Work = TypeVar("Work", bound=LoggedWork)


def setups_apart(lines: Sequence[tuple[str, str]]) -> tuple[Details, Details]:
    """The labelled lines that say what state to put the unit in, and the others."""
    labels = _("First"), _("As before"), _("Put back")
    setups = tuple(line for line in lines if line[0] in labels)
    return setups, tuple(line for line in lines if line[0] not in labels)


def note_form(work: LoggedWork) -> Page:
    return Form(_("Add a note"), [Field("text", _("Note"))], work.note)


def print_key(page: Page, work: str, first: Callable[[], None] = lambda: None) -> Key:
    """The key that writes a job's or an inspection's record, to hand over with the unit."""

    def write() -> None:
        from fieldkit.reports.record import write_record

        first()
        path = write_record(page.bench, work)
        page.tell(_("Written. To print it, open this in a browser: {path}", path=path))

    return Key("f3", _("Print"), write)


class CheckPage(Page, Generic[Work]):
    """A subclass gives the words and the keys of its kind of work."""

    AUTO_FOCUS = ""
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (WIDE, "-wide")]  # noqa: RUF012 - Textual's type
    VERTICAL_BREAKPOINTS = [(0, "-short"), (TALL, "-tall")]  # noqa: RUF012
    DEFAULT_CSS = """
    CheckPage #work { width: 1fr; }
    CheckPage #title { text-style: bold; color: $primary; }
    CheckPage #setups { dock: top; }
    CheckPage #reading-area { height: 1fr; }
    CheckPage #limits { text-style: bold; }
    CheckPage #panels { height: 7; }
    CheckPage MeterPanel { width: 1fr; margin-right: 1; }
    CheckPage #fields { width: 1fr; margin-right: 1; }
    CheckPage #outlook { width: 1fr; height: 7; max-width: 50; }
    CheckPage #typing { height: 1; }
    CheckPage #typing Line { width: auto; margin-right: 1; }
    CheckPage #typing Input { width: 24; margin-right: 1; }
    CheckPage #picture { height: 1fr; display: none; }
    CheckPage.-pictured #picture { display: block; }
    CheckPage #past { height: 1fr; margin-top: 1; display: none; }
    CheckPage #aside { width: 2fr; max-width: 72; margin-left: 2; display: none; }
    CheckPage.-wide #aside { display: block; }
    CheckPage.-wide #work { width: 3fr; }
    CheckPage.-tall #reading-area { height: auto; min-height: 10; max-height: 60%; }
    CheckPage.-tall #past { display: block; }
    CheckPage.-tall.-pictured #reading-area { height: 1fr; max-height: 100%; }
    CheckPage.-tall.-pictured #past { display: none; }
    CheckPage #warning { border: heavy $warning; padding: 1 2; margin-top: 1; }
    """

    in_work = True
    _begun = _warned = False
    _question: Page | None = None

    def __init__(self, work: Work) -> None:
        super().__init__()
        self.work = work
        self._typed = TextField(id="reading", max_length=40)
        self._picture = StepPicture(self, work.catalog, id="picture")

    @property
    def check(self) -> Check | None:
        return self.work.check

    def closing_page(self) -> Page:
        raise NotImplementedError

    def instructions(self) -> Instructions:
        raise NotImplementedError

    def answer(self, text: str) -> None:
        """Log a word. A reading in hand is logged with it if they agree, and queried if not."""
        reading, judges = self._typed_reading(), text in ("pass", "fail")
        if judges:  # the meter captures by itself, so its reading stands only against a verdict
            reading = reading or self._captured_reading()
        if reading and (reading.verdict or judges):
            self._log_reading(reading, text)
        else:
            self.log_answer(partial(self.work.answer, text))

    @property
    def _measure(self) -> Measure | None:
        return self.check.measure if self.check and self._warned else None

    def _typed_reading(self) -> InHand | None:
        text = self._typed.value.strip()
        return typed_reading(self.work, self._measure, text) if text and self._measure else None

    def _captured_reading(self) -> InHand | None:
        captured = self.query_one(MeterPanel).captured
        if captured and self._measure and self.check and not self.check.reference:
            return captured_reading(self.work, self._measure, captured)
        return None

    def _log_reading(self, reading: InHand, word: str | None = None) -> None:
        if not (asked := question(reading, word)):
            self.log_answer(reading.save)
            return
        assert self._measure
        options = reading_options(self.work, self._measure, reading, self.log_answer)
        if word and word != reading.verdict:
            label = _("Go on without the reading")
            if verdict := verdict_word(word):
                label = _("Log {verdict} without the reading", verdict=verdict)
            save = partial(self.log_answer, partial(self.work.answer, word))
            options.append(Option(label, save, _("The reading is not kept")))
        options.append(Option(_("Take it again"), lambda: None, _("Nothing is logged")))
        self._typed.select_all()  # however the question is left, typing starts afresh
        told = self.instructions()
        intro = "\n".join([asked, _("Passes: {limits}", limits=told.limits)])
        # Enter stands on the last entry, so that one Enter too many logs nothing.
        self._question = Menu(told.title, options, intro, highlighted=len(options) - 1)
        if self.is_active:
            self._ask()

    def _ask(self) -> None:
        """Show the question, if there is one. It waits while a menu is in front."""
        if self._question:
            self.app.push_screen(self._question)
            self._question = None

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.input is self._typed:
            typed = self._typed_reading()
            self.query_one(MeterPanel).show_typed(typed)
            self.query_one("#typed", Line).show(plain(typed.summary if typed else "", "bold"))

    def log_answer(self, save: Callable[[], None]) -> None:
        count = len(self.work.log.answers)
        save()
        self.advance()
        if len(self.work.log.answers) > count and not self.work.ended:
            self.react_to(self.work.log.answers[-1])

    def react_to(self, answered: AnsweredStep) -> None:
        """Called when an answer has been logged, and the next step shows."""

    def answer_keys(self) -> list[Key]:
        """The keys that answer the step. They wait until any warning is acknowledged."""
        if self.work.step.kind in ("replace", "service"):
            return [self.answering("f2", _("Done"), "done")]
        if self.check and self.check.outcomes:
            return [Key("f2", _("Select"), self._once(self._choose_outcome))]
        return [self.answering("f2", _("Pass"), "pass"), self.answering("f3", _("Fail"), "fail")]

    def other_keys(self) -> list[Key]:
        """The keys that work while a warning shows, too."""
        keys = [Key("f9", _("More"), self._show_more)]
        keys += [self.answering("f4", _("Skip"), "skip")] * (self.work.step.kind != "verify")
        return keys + [self.answering("f8", _("Undo"), "undo")] * bool(self.work.log.answers)

    def more_options(self) -> list[Option]:
        raise NotImplementedError

    def _show_more(self) -> None:
        self.app.push_screen(Menu(self.heading(), self.more_options()))

    def remark(self) -> str:
        """Something to know before reading the step."""
        return ""

    def fields(self) -> ComposeResult:
        """Widgets for the place of the meter, up to 38 columns by 7 rows. They are made once."""
        yield from ()

    def prepare_fields(self) -> Widget | None:
        """Set `fields` up for a new step. Returns the one to focus, or None to hide them all."""
        return None

    def outlook(self) -> Text | Table:
        """Up to 7 rows beside the meter."""
        return Text()

    def aside(self) -> Text:
        """What a wide screen has room for."""
        return Text()

    def body(self) -> ComposeResult:
        with Horizontal():
            with Vertical(id="work"):
                yield Line(id="title")
                with VerticalScroll(id="reading-area", can_focus=False):
                    yield Static(id="setups")
                    yield Line(id="warning", classes="warning")
                    yield Line(id="remark", classes="warning")
                    yield Static(id="details")
                    yield self._picture
                yield Line(id="limits")
                with Horizontal(id="panels"):
                    yield MeterPanel(self.bench.meters)
                    with Vertical(id="fields"):
                        yield from self.fields()
                    yield Static(id="outlook")
                with Horizontal(id="typing"):
                    yield Line(_("Or type the reading:"))
                    yield self._typed
                    yield Line(id="typed")
                yield Static(id="past")
            yield VerticalScroll(Line(id="aside-text"), id="aside", can_focus=False)

    def keys(self) -> list[Key]:
        area = self.query("#reading-area")
        keys = [Key("up", "", area.first().scroll_up)] if area else []
        keys += [Key("down", "", area.first().scroll_down)] if area else []
        keys += [*self.other_keys(), *self._picture.keys(), Key("escape", _("Pause"), self.back)]
        if self._begun and not self._warned:
            return [Key("enter", _("I have read it"), self._once(self._acknowledge)), *keys]
        if self.check and self.check.measure:
            keys.append(Key("enter", _("Accept"), self._once(self._take)))
            keys.append(Key("f7", _("Retake"), lambda: self.query_one(MeterPanel).retake()))
        return [*self.answer_keys(), *keys]

    def keeps_places(self) -> bool:
        return True

    def takes_twice(self, key: str, first_on: object) -> bool:
        return False

    def answering(self, key: str, label: str, word: str) -> Key:
        return Key(key, label, self._once(partial(self.answer, word)))

    def _choose_outcome(self) -> None:
        told = self.instructions()
        options = [Option(title, partial(self.answer, name)) for name, title in told.outcomes]
        self.app.push_screen(Menu(told.title, options))

    def _once(self, action: Callable[[], None]) -> Callable[[], None]:
        def act() -> None:
            self.refuse_unseen(must_read=not self._warned or self.work.step.kind == "verify")
            action()

        return act

    def reload(self) -> None:
        # Coming back from the help must not lose a captured reading.
        if not self._begun:
            self.advance()
        self._ask()

    def advance(self) -> None:
        """Show the step that is now due, or give way to the closing page."""
        if not self.work.ended:
            told = self.instructions()
            self._begun = True
            self._warned = not told.warnings and self._can_pin(told)
            self._draw()
        elif self.is_active:
            self.app.switch_screen(self.closing_page())
        else:
            self._begun = False  # a menu is in front; move on when it has closed

    def _can_pin(self, told: Instructions) -> bool:
        """Whether the set-ups fit above what scrolls. If not, they get a page before the step."""
        console, width = self.app.console, self.app.size.width
        width = width * 3 // 5 if width >= WIDE else width  # the aside takes the rest
        setups = labelled(setups_apart(told.details)[0])
        rows = console.render_lines(setups, console.options.update(width=width - 4, height=None))
        return len(rows) <= MOST_PINNED_ROWS

    def _acknowledge(self) -> None:
        self._warned = True
        self._draw()

    def _take(self) -> None:
        if typed := self._typed_reading():
            self._log_reading(typed)
        elif reading := self.query_one(MeterPanel).accept():
            self.log_answer(partial(self.work.accept, reading))

    def _draw(self) -> None:
        told, ready = self.instructions(), self._warned
        measured = self.check if ready and self.check and self.check.measure else None
        warnings = [_("WARNING: {text}", text=text) for text in told.warnings]
        limits = ready and told.limits and _("Passes: {limits}", limits=told.limits)
        self.query_one("#title", Line).show(told.title)
        self.query_one("#warning", Line).show("" if ready else "\n\n".join(warnings))
        self.query_one("#remark", Line).show(self.remark() if ready else "")
        self._draw_details(told)
        self._picture.show(told.picture if ready else None, told.spot)
        self.set_class(bool(ready and told.picture), "-pictured")
        self.query_one("#reading-area").scroll_home(animate=False)
        self.query_one("#limits", Line).show(plain(limits or ""))
        self.query_one("#outlook", Static).update(self.outlook())
        self.query_one("#panels").display = ready
        self._draw_aside()
        self.query_one("#past", Static).update(self._past() if ready else "")
        self.query_one(MeterPanel).follow(measured)
        self.query_one(MeterPanel).display = self.query_one("#typing").display = bool(measured)
        field = self.prepare_fields() if ready and not measured else None
        self.query_one("#fields").display = field is not None
        self._typed.value = ""
        self.set_focus(self._typed if measured else field)
        self.redraw()
        self.shown_at = presses.now()

    def past_line(self, answered: AnsweredStep) -> StepLine:
        return step_line(self.work.catalog, answered)

    def _past(self) -> Table:
        """The answers so far, newest first, for a tall screen."""
        grid = Table.grid(padding=(0, 2))
        grid.add_column(no_wrap=True, overflow="ellipsis", max_width=44)
        grid.add_column(no_wrap=True, overflow="ellipsis")
        answers = [*enumerate(self.work.log.answers, 1)][-MOST_PAST_STEPS:]
        if answers:
            grid.add_row(plain(_("Answers so far"), "bold underline"))
        for number, answered in reversed(answers):
            line = self.past_line(answered)
            grid.add_row(plain(f"{number:>2} {line.step}"), plain(line.answer, "bold"))
        return grid

    def _draw_details(self, told: Instructions) -> None:
        setups, others = setups_apart(told.details)
        pinned, scrolling = (setups, others) if self._warned else ((), ())
        if not self._can_pin(told):
            pinned, scrolling = (), told.details if self._warned else setups
        width = max((len(label) for label, _text in told.details), default=0)
        self.query_one("#setups", Static).update(labelled(pinned, width))
        self.query_one("#setups").display = bool(pinned)
        self.query_one("#details", Static).update(labelled(scrolling, width))

    def _draw_aside(self) -> None:
        wide = self._begun and self.app.size.width >= WIDE
        self.query_one("#aside-text", Line).show(self.aside() if wide else "")

    def on_resize(self) -> None:
        self._draw_aside()

    def demo_hint(self) -> str:
        """In the demo, what the simulated unit does at a step that no meter reads."""
        unit, check = self.bench.simulated, self.check
        return (
            simulated_result(unit, check)
            if unit and not (check and self.bench.meters.serves(check))
            else ""
        )
