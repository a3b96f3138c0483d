"""What is said and asked as a unit is taken in."""

from collections.abc import Sequence

from fieldkit.i18n import _
from fieldkit.quantities import hours_text
from fieldkit.workbench.intake import SuddenRise
from fieldkit.workbench.units import Arrival


def similar_question(serial: str, others: Sequence[str]) -> str:
    return _(
        "{unit} is new to this logbook. Did you mean {other}?", unit=serial, other=", ".join(others)
    )


def rise_line(rise: SuddenRise) -> str:
    return _(
        "{unit} showed {last} h on {day}, and has not had the time to reach {reading} h.",
        unit=rise.unit,
        last=hours_text(rise.last),
        day=rise.day,
        reading=hours_text(rise.reading),
    )


def no_hours_line() -> str:
    return _("The job is logged with no hours.")


def calendar_line(arrival: Arrival) -> str:
    """What the calendar made of a unit's hours."""
    words = {"unit": arrival.unit, "hours": hours_text(arrival.hours)}
    if arrival.starts_clock:
        return _("The calendar counts the hours of {unit} from now on, from {hours} h.", **words)
    return _("By the calendar, {unit} has run {hours} h.", **words)
