"""Taking a unit in: which equipment, which unit, at what hours, and who works on it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.present import intake as words
from fieldkit.present.work import open_work_line
from fieldkit.quantities import hours_text, parse_hours
from fieldkit.serials import checked_serial
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.equipment import remember
from fieldkit.tui.page import Page
from fieldkit.workbench import intake
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.units import (
    Arrival,
    BackwardsReading,
    NewMeter,
    arrive,
    find_unit,
    is_first_meeting,
    unit_name,
)
from fieldkit.workbench.work import OpenWork, open_work_at_reading


class Resumable(NamedTuple):
    """A kind of work that a unit may have open, and the page that goes on with one by its id."""

    kind: str
    reopen: Callable[[Workbench, str], Page]


def _typed_reading(text: str) -> float | None:
    return parse_hours(text) if text else None


class CheckedForm(Form):
    """A form that takes the focus to the first field whose check refuses its text."""

    def __init__(
        self,
        heading: str,
        fields: Sequence[Field],
        checks: Mapping[str, Callable[[str], object]],
        submit: Callable[..., object],
        intro: str,
    ) -> None:
        def checked(**values: str) -> object:
            for name, text in values.items():
                try:
                    checks.get(name, str)(text)
                except FieldkitError:
                    self.set_focus(self.query_one(f"#{name}"))
                    raise
            return submit(**values)

        super().__init__(heading, fields, checked, intro)


@dataclass
class UnitQuestions:
    """The questions that follow the choice of equipment."""

    bench: Workbench
    heading: str
    catalog: Catalog
    then: Callable[[Arrival], Page | None]
    resumable: Resumable | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        self.technician = self.bench.settings.technician
        self._for_job = self.resumable is not None and self.resumable.kind == "job"
        self._reading: float | None = None

    def form(self, hours: str = "") -> Page:
        label = _("Hour meter (empty if it has none)") if self._for_job else _("Hour meter")
        fields = [
            Field("unit", _("Serial number"), self.unit),
            *[Field("hours", label, hours)] * (bool(hours) or not self.catalog.hours_per_day),
            Field("technician", _("Technician"), self.technician),
        ]
        checks = {"unit": checked_serial, "hours": _typed_reading}
        return CheckedForm(self.heading, fields, checks, self._submit, self.catalog.title)

    def _submit(self, unit: str, technician: str, hours: str = "") -> Page | None:
        self.unit, self.technician = unit_name(self.bench, self.catalog.id, unit), technician
        remember(self.bench, technician=technician)
        self._reading = _typed_reading(hours)
        if others := intake.similar_units(self.bench, self.catalog.id, self.unit):
            return self._similar_menu(others)
        return self._take(self.unit)

    def _retype(self) -> Option:
        again = partial(self.form, "" if self._reading is None else hours_text(self._reading))
        return Option(_("I mistyped"), again, _("Type the serial and the hours again"))

    def _similar_menu(self, others: Sequence[str]) -> Page:
        known = _("The unit that the logbook knows")
        options = [
            *(Option(other, partial(self._take, other), known) for other in others),
            Option(_("No, {unit} is another unit", unit=self.unit), partial(self._take, self.unit)),
            self._retype(),
        ]
        return Menu(self.heading, options, words.similar_question(self.unit, others))

    def _take(self, unit: str) -> Page | None:
        """Go on with this unit's open work, or start anew."""
        self.unit = unit
        if self.resumable:
            kind = self.resumable.kind
            reading = intake.visit_reading(self.bench, self.catalog, kind, unit, self._reading)
            if found := open_work_at_reading(self.bench, kind, self.catalog.id, unit, reading):
                resume = partial(self.resumable.reopen, self.bench, found[0].summary.id)
                if found[0].resumes_by_itself or (found[0].own and reading is None):
                    return resume()
                return self._open_work_menu(found[0], resume)
        return self._start()

    def _open_work_menu(self, work: OpenWork, resume: Callable[[], Page]) -> Page:
        fate = _("The open one is ended") if work.ends_at_next_start else _("The other stays open")
        options = [
            Option(_("Start a new one"), self._start, fate),
            Option(_("Resume the open one"), resume, _("It keeps its own hours and answers")),
            self._retype(),
        ]
        return Menu(self.heading, options, open_work_line(work))

    @property
    def _is_first_meeting(self) -> bool:
        return is_first_meeting(find_unit(self.bench, self.catalog.id, self.unit))

    def _start(self) -> Page | None:
        if self._reading is not None:
            if self._reading and self._is_first_meeting:
                return self._history_menu(self._reading, self._arrive)
            return self._arrive()
        if self.catalog.hours_per_day:
            return self._start_by_calendar()
        if self._for_job:
            return self._without_hours()
        return self._hours_form(_("This work needs the unit's hours."))

    def _without_hours(self, *, wrong_clock: bool = False) -> Page | None:
        given = self.bench, self.catalog, self.unit, self.technician
        return self.then(intake.arrive_without_hours(*given, wrong_clock=wrong_clock))

    def _hours_form(self, intro: str) -> Page:
        def start(hours: str) -> Page | None:
            self._reading = parse_hours(hours)
            return self._start()

        label = _("Operating hours") if self.catalog.hours_per_day else _("Hour meter")
        return Form(self.heading, [Field("hours", label)], start, intro)

    def _by_calendar(self, since_hours: float | None = None, day: str | None = None) -> Arrival:
        given = self.bench, self.catalog, self.unit, self.technician, since_hours
        return intake.arrive_by_calendar(*given, in_service=day, for_job=self._for_job)

    def _start_by_calendar(self) -> Page | None:
        try:
            arrival = self._by_calendar()
        except intake.DoubtfulClock as doubt:
            outcome = _("So the calendar cannot give the hours.")
            return self._clock_question(f"{doubt} {outcome}")
        return self._in_service_form() if self._is_first_meeting else self.then(arrival)

    def _clock_question(self, doubt: str) -> Page:
        if not self._for_job:
            return self._hours_form(doubt)
        without = partial(self._without_hours, wrong_clock=True)
        options = [
            Option(_("Go on without hours"), without, words.no_hours_line()),
            Option(_("Type the hours"), partial(self._hours_form, doubt)),
        ]
        return Menu(self.heading, options, doubt)

    def _in_service_form(self) -> Page:
        def start(typed: str) -> Page | None:
            from fieldkit.tables.dates import parse_date

            day = parse_date(typed) if typed else None
            if not (arrival := self._by_calendar(day=day)).hours:
                return self.then(arrival)
            return self._history_menu(arrival.hours, lambda h: self.then(self._by_calendar(h, day)))

        field = Field("typed", _("In service since, like 2024-01-31 (empty if not known)"))
        intro = _("{unit} has no hours yet. They will follow from the calendar.", unit=self.unit)
        return Form(self.heading, [field], start, intro)

    def _arrive(self, since_hours: float | None = None, **answers: Any) -> Page | None:
        assert self._reading is not None
        given = self.unit, self._reading, self.technician, since_hours
        try:
            arrival = arrive(self.bench, self.catalog, *given, **answers)
        except BackwardsReading as query:
            return self._backwards_menu(query)
        if rise := intake.sudden_rise(self.bench, arrival):
            right = Option(
                _("This reading is right as it is"),
                partial(self.then, arrival),
                _("The earlier reading, or its date, was wrong"),
            )
            return Menu(self.heading, [self._retype(), right], words.rise_line(rise))
        return self.then(arrival)

    def _history_menu(self, hours: float, observe_from: Callable[[float], Page | None]) -> Page:
        options = [
            Option(
                _("Yes, from new"),
                partial(observe_from, 0.0),
                _("Every failure since 0 h is in the logbook, or it had none"),
            ),
            Option(
                _("No, or not sure"),
                partial(observe_from, hours),
                _("Count its hours from {hours} h on", hours=hours_text(hours)),
            ),
            self._retype(),
        ]
        if find_unit(self.bench, self.catalog.id, self.unit):
            question = _(
                "These are the first hours of {unit}. Is its history known?", unit=self.unit
            )
        else:
            question = _("{unit} is new to this logbook. Is its history known?", unit=self.unit)
        return Menu(self.heading, options, question)

    def _backwards_menu(self, query: BackwardsReading) -> Page:
        def replaced(old: str, new: str) -> Page | None:
            return self._arrive(meter=NewMeter(parse_hours(old), parse_hours(new)))

        def rolled(old: str) -> Page | None:
            return self._arrive(meter=NewMeter(parse_hours(old), rolled_over=True))

        meters = [
            Field("old", _("Last reading of the old meter"), hours_text(query.last)),
            Field("new", _("First reading of the new meter"), "0"),
        ]
        wrap = [Field("old", _("It went back to 0 at"), str(10 ** len(str(int(query.last)))))]
        options = [
            self._retype(),
            Option(
                _("The meter was replaced"),
                lambda: Form(self.heading, meters, replaced, self.unit),
                _("The unit's hours run on from the old meter's"),
            ),
            Option(
                _("The meter rolled over"),
                lambda: Form(self.heading, wrap, rolled, self.unit),
                _("It ran out of digits and began again"),
            ),
            Option(
                _("This reading is right as it is"),
                partial(self._arrive, earlier=True),
                _("It was taken earlier, or the other needs a correction"),
            ),
        ]
        return Menu(self.heading, options, str(query))
