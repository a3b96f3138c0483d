"""Taking a unit in: which equipment, which unit, at what hours, and who works on it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.i18n import _
from fieldkit.quantities import hours_text, parse_hours
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.equipment import equipment_menu, remember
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

Resume = Callable[[Catalog, str], Page | None]


def intake(
    bench: Workbench,
    heading: str,
    then: Callable[[Arrival], Page | None],
    resume: Resume | None = None,
) -> Page:
    """The first page of the questions. `resume` may offer work already open on the unit."""
    return equipment_menu(
        bench, heading, lambda catalog: Intake(bench, heading, catalog, then, resume).form()
    )


class Intake:
    """The questions that follow the choice of equipment."""

    def __init__(
        self,
        bench: Workbench,
        heading: str,
        catalog: Catalog,
        then: Callable[[Arrival], Page | None],
        resume: Resume | None = None,
    ) -> None:
        self.bench, self.heading, self.catalog = bench, heading, catalog
        self.then, self.resume = then, resume
        self.unit, self.hours, self.technician = "", 0.0, bench.settings.technician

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
        if self.resume and (page := self.resume(self.catalog, self.unit)):
            return page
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
