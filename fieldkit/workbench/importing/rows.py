"""What each row of a log means: a unit, its hours, and a subsystem or none."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.quantities import MAX_HOURS
from fieldkit.tables import Cell, Table, dates, numbers
from fieldkit.workbench.importing.names import coded, coded_units, subsystem_reader
from fieldkit.workbench.importing.options import ImportOptions
from fieldkit.workbench.importing.table import meeting

# `row` is the place in the table; `day` is an ordinal, or 0; `unit` and `subsystem` index names.
ROW = np.dtype(
    [(name, "i4") for name in ("unit", "subsystem", "day", "sheet", "row")]
    + [("hours", "f8"), ("renewed", "?")]
)


@dataclass
class Log:
    units: list[str]
    subsystems: list[str]
    """Both are sorted, and start with "" for none."""
    rows: NDArray[np.void]
    unnamed: bool
    """Some row names no subsystem of the catalog."""


def _hours(
    table: Table, options: ImportOptions, days: Sequence[datetime | None]
) -> NDArray[np.float64]:
    if options.hours_per_day is None or "days" in table.columns:
        key = "hours" if options.hours_per_day is None else "days"
        remedy = _("Say which with --decimal point or --decimal comma.")
        parsed = numbers(table, key, options.decimal, hours=key == "hours", remedy=remedy)
        table.problems = parsed.problems | table.problems
        table.remarks += filter(None, [parsed.remark])
        with np.errstate(over="ignore"):
            hours = np.array(parsed.values, float) * (options.hours_per_day or 1)
        empty, beyond = (
            _("It has no hours."),
            _("Its hours are not from 0 to {most}.", most=MAX_HOURS),
        )
    else:
        if options.start is None:
            raise FieldkitError(
                _(
                    "--hours-per-day needs --start: the day on which the units' hours were 0, or "
                    "their log began. The first date in {source} is {date}.",
                    source=table.source,
                    date=min((day.date() for day in days if day), default="-"),
                )
            )
        start = datetime.fromisoformat(options.start)
        seconds = np.array([day and (day - start).total_seconds() for day in days], float)
        hours = seconds / 86400 * options.hours_per_day
        empty, beyond = _("It has no date."), _("Its date is before --start.")
    for row in np.flatnonzero(~((hours >= 0) & (hours <= MAX_HOURS))).tolist():
        table.problems.setdefault(row, empty if np.isnan(hours[row]) else beyond)
    return np.asarray(np.round(np.clip(hours, 0, MAX_HOURS), 6) + 0.0)


def interpret(table: Table, catalog: Catalog, options: ImportOptions) -> Log:
    """The usable rows. The others are added to the table's problems."""
    rows, blank = np.zeros(len(table), ROW), [""] * len(table)
    rows["row"] = np.arange(len(table))
    for number, part in enumerate(table.parts):
        rows["sheet"][part.first_row :] = number
    days = dates(
        table, "date", options.date_order, remedy=_("Say which with --date-order dmy or mdy.")
    )
    table.problems = days.problems | table.problems
    table.remarks += filter(None, [days.remark])
    rows["day"] = [day.toordinal() if day else 0 for day in days.values]
    table.columns.pop("date", None)
    rows["hours"] = _hours(table, options, days.values)
    cells, before = table.columns.get("subsystem", blank), len(table.problems)
    subsystems, rows["subsystem"] = coded(table, cells, subsystem_reader(catalog, options))
    if options.preventive:
        rows["renewed"] = np.array(meeting(table, options.preventive), bool) & (
            rows["subsystem"] > 0
        )
    unnamed = len(table.problems) > before
    del days, cells
    serials: Sequence[Cell] = table.columns.get("unit", blank)
    table.columns.clear()  # the cells are most of the memory
    if options.unit_from_sheet:
        serials = [table.parts[number].sheet.name for number in rows["sheet"].tolist()]
    units, rows["unit"] = coded_units(table, serials, options)
    return Log(units, subsystems, np.delete(rows, [*table.problems]), unnamed)
