"""The flags that say which unit is on the bench, shared by the commands that work on one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.lines import ask, can_ask
from fieldkit.cli.options import DATE, HOURS, option_group
from fieldkit.cli.output import say, warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.quantities import hours_text, parse_hours
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.workbench.intake import SuddenRise
    from fieldkit.workbench.units import Arrival


def _unit_meant(serial: str, others: Sequence[str]) -> str:
    """The typed serial, or the similar one that the technician chooses instead."""
    from fieldkit.present.intake import similar_question

    if not can_ask():
        remedy = _("If so, join the two with: fieldkit units merge")
        warn(f"{similar_question(serial, others)} {remedy}")
        return serial
    say(similar_question(serial, others))
    labels = [*others, _("No, {unit} is another unit", unit=serial)]
    choices = {str(number): name for number, name in enumerate([*others, serial], 1)}
    for number, label in zip(choices, labels, strict=True):
        say(f"  {number}  {label}")
    while (answer := ask(_("Answer with the number."))) not in choices:
        pass
    return choices[answer]


def _reading_instead(rise: "SuddenRise") -> float | None:
    """Another reading of the hour meter, if the technician takes back one that is too high."""
    from fieldkit.diagnosis.answers import answer_list, answer_word
    from fieldkit.present.intake import rise_line

    if not can_ask():
        remedy = _("If it is a slip, mend it with: fieldkit correct")
        warn(f"{rise_line(rise)} {remedy}")
        return None
    say(rise_line(rise))
    question = _("Type the right hours, or answer {word}.", word=answer_list(["confirm"]))
    while answer_word(answer := ask(question)) != "confirm":
        try:
            return parse_hours(answer)
        except FieldkitError as error:
            say(str(error))
    return None


@dataclass
class UnitFlags:
    """The flags as they were given, or as the technician put them right when asked."""

    unit: str
    hours: float | None
    since_hours: float | None = None
    technician: str | None = None
    earlier: bool = False
    meter_replaced_at: float | None = None
    new_meter_from: float | None = None
    meter_rolled_over_at: float | None = None
    in_service: str | None = None

    def __post_init__(self) -> None:
        self._serial = ""

    def serial(self, bench: Workbench, catalog: "Catalog") -> str:
        """The unit's serial. A new one that resembles a known one is queried, once."""
        from fieldkit.workbench.intake import similar_units
        from fieldkit.workbench.units import unit_name

        if not self._serial:
            serial = unit_name(bench, catalog.id, self.unit)
            others = similar_units(bench, catalog.id, serial)
            self._serial = _unit_meant(serial, others) if others else serial
        return self._serial

    def work_to_resume(
        self, bench: Workbench, catalog: "Catalog", kind: str, asked: bool
    ) -> str | None:
        """The id of the unit's open job or inspection, if the flags mean it and not a new one."""
        from fieldkit.present.work import open_work_line
        from fieldkit.workbench.intake import visit_reading
        from fieldkit.workbench.work import open_work_at_reading

        serial = self.serial(bench, catalog)
        reading = visit_reading(bench, catalog, kind, serial, self.hours)
        found = open_work_at_reading(bench, kind, catalog.id, serial, reading)
        if found and (asked or reading is None or found[0].resumes_by_itself):
            return found[0].summary.id
        if asked:
            raise FieldkitError(_("{unit} has nothing open to resume.", unit=serial))
        for work in found:
            if work.ends_at_next_start:
                advice = _("A new inspection ends it as it stands.")
            else:
                advice = _("It stays open. To go on with it instead, add --resume.")
            warn(f"{open_work_line(work)} {advice}")
        return None

    def arrive(self, bench: Workbench, catalog: "Catalog", date: str | None = None) -> "Arrival":
        """The unit as the running command takes it in. Only `diagnose` can do without hours."""
        from fieldkit.workbench.intake import sudden_rise

        self._warn_of_late_flags(bench, catalog)
        who = bench.settings.technician if self.technician is None else self.technician
        if self.hours is None:
            return self._arrive_unread(bench, catalog, who, date)
        arrival = self._arrive_at(self.hours, bench, catalog, who, date)
        while (rise := sudden_rise(bench, arrival)) and (
            (hours := _reading_instead(rise)) is not None
        ):
            arrival = self._arrive_at(hours, bench, catalog, who, date)
        return arrival

    def _warn_of_late_flags(self, bench: Workbench, catalog: "Catalog") -> None:
        """Of those that count only for a unit's first hours."""
        from fieldkit.workbench.units import find_unit

        known = find_unit(bench, catalog.id, self.serial(bench, catalog))
        has_hours = known is not None and known.hours_known
        if known and has_hours and self.since_hours not in (None, known.since):
            warn(
                _(
                    "{unit} is already observed from {hours} h, and stays so. "
                    "To change that, run: fieldkit units since",
                    unit=known.serial,
                    hours=hours_text(known.since),
                )
            )
        if self.in_service and not catalog.hours_per_day:
            raise click.UsageError(_("--in-service needs a catalog with hours_per_day."))
        if self.in_service and (has_hours or self.hours is not None):
            warn(_("The unit's hours are known, so --in-service is not used."))

    def _arrive_unread(
        self, bench: Workbench, catalog: "Catalog", who: str, date: str | None
    ) -> "Arrival":
        from fieldkit.present.intake import calendar_line, no_hours_line
        from fieldkit.workbench import intake

        for_job = click.get_current_context().command.name == "diagnose"
        meter = self.meter_replaced_at, self.new_meter_from, self.meter_rolled_over_at
        if self.earlier or meter != (None, None, None):
            raise click.UsageError(_("--earlier and the flags of a meter change go with --hours."))
        unit = self.serial(bench, catalog)
        if catalog.hours_per_day:
            try:
                arrival = intake.arrive_by_calendar(
                    *(bench, catalog, unit, who, self.since_hours),
                    in_service=self.in_service,
                    on=date,
                    for_job=for_job,
                )
            except intake.DoubtfulClock as doubt:
                if not for_job:
                    remedy = _("Set the clock, or give --hours.")
                    raise FieldkitError(f"{doubt} {remedy}") from None
                warn(str(doubt))
            else:
                warn(calendar_line(arrival))
                return arrival
        elif not for_job:
            raise click.UsageError(_("New work needs the unit's hour meter: give --hours."))
        if self.since_hours is not None:
            warn(_("Give --since-hours again with the unit's first hours."))
        warn(no_hours_line())
        wrong_clock = bool(catalog.hours_per_day)
        return intake.arrive_without_hours(bench, catalog, unit, who, wrong_clock=wrong_clock)

    def _arrive_at(
        self, hours: float, bench: Workbench, catalog: "Catalog", who: str, date: str | None
    ) -> "Arrival":
        from fieldkit.workbench import units as fleet

        replaced, rolled = self.meter_replaced_at, self.meter_rolled_over_at
        if (replaced is not None) + (rolled is not None) + self.earlier > 1:
            raise click.UsageError(
                _("Give only one of --earlier, --meter-replaced-at and --meter-rolled-over-at.")
            )
        if self.new_meter_from is not None and replaced is None:
            raise click.UsageError(_("--new-meter-from goes with --meter-replaced-at."))
        meter = None if rolled is None else fleet.NewMeter(rolled, rolled_over=True)
        if replaced is not None:
            meter = fleet.NewMeter(replaced, self.new_meter_from or 0.0)
        given = (self.serial(bench, catalog), hours, who, self.since_hours)
        try:
            return fleet.arrive(
                bench, catalog, *given, earlier=self.earlier, meter=meter, date=date
            )
        except fleet.BackwardsReading as error:
            remedy = _(
                "If it is a slip, correct --hours. If it was read before, add --earlier. If the "
                "meter changed, add --meter-replaced-at or --meter-rolled-over-at. If the older "
                "reading is wrong, mend it with: fieldkit correct"
            )
            raise FieldkitError(f"{error}\n{remedy}") from None


def _hours(flag: str, help: str) -> Callable[[Any], Any]:
    return click.option(flag, type=HOURS, help=help)


resume_option = click.option(
    "--resume", is_flag=True, help="Go on with open work, even another laptop's or at other hours."
)
serial_option = click.option(
    "--unit", required=True, metavar="SERIAL", help="The unit's serial number."
)

_OPTIONS = (
    serial_option,
    _hours("--hours", "What its hour meter reads, if it has one."),
    _hours("--since-hours", "For a unit first seen here: its history is known from these hours."),
    click.option("--technician", metavar="NAME", help="Who does the work; else the last named."),
    click.option("--earlier", is_flag=True, help="The reading was taken before the latest one."),
    _hours("--meter-replaced-at", "The meter was replaced when it showed these hours."),
    _hours("--new-meter-from", "What the new meter showed when fitted, if not 0."),
    _hours("--meter-rolled-over-at", "The meter went back to 0 on reaching these hours."),
    click.option(
        "--in-service", type=DATE, help="For a new unit with no hour meter: its first day of use."
    ),
)


unit_options = option_group("flags", UnitFlags, *_OPTIONS)
