"""Taking a unit in: which equipment, which unit, at what hours, and who works on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.i18n import _
from fieldkit.present.work import open_work_line
from fieldkit.quantities import hours_text, parse_hours
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.equipment import remember
from fieldkit.tui.page import Page
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.units import (
    Arrival,
    BackwardsReading,
    NewMeter,
    arrive,
    find_unit,
    unit_name,
)
from fieldkit.workbench.work import OpenWork, open_work_at_reading


class Resumable(NamedTuple):
    """A kind of work that a unit may have open, and the page that goes on with one by its id."""

    kind: str
    reopen: Callable[[Workbench, str], Page]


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
        self.hours, self.technician = 0.0, self.bench.settings.technician

    def form(self, hours: str = "") -> Page:
        fields = [
            Field("unit", _("Serial number"), self.unit),
            Field("hours", _("Hour meter"), hours),
            Field("technician", _("Technician"), self.technician),
        ]
        return Form(self.heading, fields, self._submit, self.catalog.title)

    def _submit(self, unit: str, hours: str, technician: str) -> Page | None:
        self.unit, self.technician = unit_name(self.bench, self.catalog.id, unit), technician
        remember(self.bench, technician=technician)
        self.hours = parse_hours(hours) if hours else 0.0
        if self.resumable:
            place = self.bench, self.resumable.kind, self.catalog.id, self.unit
            if found := open_work_at_reading(*place, self.hours if hours else None):
                resume = partial(self.resumable.reopen, self.bench, found[0].summary.id)
                if found[0].resumes_by_itself or (found[0].own and not hours):
                    return resume()
                return self._open_work_menu(found[0], resume, hours)
        return self._start(hours)

    def _open_work_menu(self, work: OpenWork, resume: Callable[[], Page], hours: str) -> Page:
        fate = _("The open one is ended") if work.ends_at_next_start else _("The other stays open")
        options = [
            Option(_("Start a new one"), partial(self._start, hours), fate),
            Option(_("Resume the open one"), resume, _("It keeps its own hours and answers")),
            self._retype(),
        ]
        return Menu(self.heading, options, open_work_line(work))

    def _start(self, hours: str) -> Page | None:
        self.hours = parse_hours(hours)
        if self.hours and not find_unit(self.bench, self.catalog.id, self.unit):
            return self._history_menu()
        return self._arrive()

    def _arrive(self, **answers: Any) -> Page | None:
        try:
            arrival = arrive(
                self.bench, self.catalog, self.unit, self.hours, self.technician, **answers
            )
        except BackwardsReading as query:
            return self._backwards_menu(query)
        return self.then(arrival)

    def _retype(self) -> Option:
        again = partial(self.form, hours_text(self.hours))
        return Option(_("I mistyped"), again, _("Type the serial and the hours again"))

    def _history_menu(self) -> Page:
        options = [
            Option(
                _("Yes, from new"),
                partial(self._arrive, since_hours=0.0),
                _("Every failure since 0 h is in the logbook, or it had none"),
            ),
            Option(
                _("No, or not sure"),
                partial(self._arrive, since_hours=self.hours),
                _("Count its hours from {hours} h on", hours=hours_text(self.hours)),
            ),
            self._retype(),
        ]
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
