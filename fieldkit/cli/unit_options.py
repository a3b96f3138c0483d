"""The flags that say which unit is on the bench, shared by the commands that work on one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import HOURS, option_group
from fieldkit.cli.output import warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.quantities import hours_text
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.workbench.units import Arrival


@dataclass(frozen=True)
class UnitFlags:
    """The flags as they were given."""

    unit: str
    hours: float | None
    since_hours: float | None = None
    technician: str | None = None
    earlier: bool = False
    meter_replaced_at: float | None = None
    new_meter_from: float | None = None
    meter_rolled_over_at: float | None = None

    def serial(self, bench: Workbench, catalog: "Catalog") -> str:
        from fieldkit.workbench.units import unit_name

        return unit_name(bench, catalog.id, self.unit)

    def work_to_resume(
        self, bench: Workbench, catalog: "Catalog", kind: str, asked: bool
    ) -> str | None:
        """The id of the unit's open job or inspection, if the flags mean it and not a new one."""
        from fieldkit.present.work import open_work_line
        from fieldkit.workbench.work import open_work_at_reading

        serial = self.serial(bench, catalog)
        found = open_work_at_reading(bench, kind, catalog.id, serial, self.hours)
        if found and (asked or self.hours is None or found[0].resumes_by_itself):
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
        from fieldkit.workbench import units as fleet

        if self.hours is None:
            raise click.UsageError(_("New work needs the unit's hour meter: give --hours."))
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
        known = fleet.find_unit(bench, catalog.id, self.serial(bench, catalog))
        if known and self.since_hours not in (None, known.since):
            warn(
                _(
                    "{unit} is already observed from {hours} h, and stays so. "
                    "To change that, run: fieldkit units since",
                    unit=known.serial,
                    hours=hours_text(known.since),
                )
            )
        who = bench.settings.technician if self.technician is None else self.technician
        given = (self.unit, self.hours, who, self.since_hours)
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
    _hours("--hours", "What its hour meter reads."),
    _hours("--since-hours", "For a unit first seen here: its history is known from these hours."),
    click.option("--technician", metavar="NAME", help="Who does the work; else the last named."),
    click.option("--earlier", is_flag=True, help="The reading was taken before the latest one."),
    _hours("--meter-replaced-at", "The meter was replaced when it showed these hours."),
    _hours("--new-meter-from", "What the new meter showed when fitted, if not 0."),
    _hours("--meter-rolled-over-at", "The meter went back to 0 on reaching these hours."),
)


unit_options = option_group("flags", UnitFlags, *_OPTIONS)
