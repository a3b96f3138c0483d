"""Checking a repair log's hours and dates against each other, and against the logbook."""

from collections.abc import Iterator
from datetime import date

import numpy as np
from numpy.typing import NDArray

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.repair_log import ROW, ImportOptions, Log
from fieldkit.logbook import imported_rows
from fieldkit.logbook.fleet import Fleet, Unit
from fieldkit.quantities import hours_text
from fieldkit.tables import Table, refuse_rows
from fieldkit.workbench.units import checked_hours

# Past this many backward steps, and this share of all steps, it is the dates that mean little.
MANY_STEPS, MANY_SHARE = 20, 0.25

Covered = NDArray[np.float64] | None
"""By unit, the greatest hours among the stored rows that the log repeats or replaces."""


class KnownUnits:
    """What the logbook has of a log's units, by their places in the log."""

    def __init__(self, fleet: Fleet | None, log: Log) -> None:
        self.latest = np.full(len(log.units), -1.0)
        """Below zero if the logbook has no hours of the unit."""
        self.since = np.zeros(len(log.units))
        self.with_changed_meters: dict[int, Unit] = {}
        for at, unit in _logged_units(fleet, log.units) if fleet else ():
            if unit and unit.hours_known:
                self.latest[at], self.since[at] = unit.latest, unit.since
                if unit.changes:
                    self.with_changed_meters[at] = unit

    @property
    def known(self) -> NDArray[np.bool_]:
        return self.latest >= 0


def _logged_units(fleet: Fleet, serials: list[str]) -> Iterator[tuple[int, Unit | None]]:
    if len(serials) < 1000:
        yield from enumerate(map(fleet.unit, serials))
    elif fleet.size():
        places = {serial: at for at, serial in enumerate(serials)}
        yield from ((places[u.serial], u) for u in fleet.units() if u.serial in places)
        yield from ((places[name], fleet.unit(name)) for name in fleet.merged if name in places)


def operating_hours(log: Log, known: KnownUnits) -> NDArray[np.float64]:
    rows, hours, changed = log.rows, log.rows["hours"].copy(), known.with_changed_meters
    for at in np.flatnonzero(np.isin(rows["unit"], [*changed]) & (rows["day"] > 0)).tolist():
        day = date.fromordinal(rows["day"][at]).isoformat()
        hours[at] = changed[rows["unit"][at]].operating(float(hours[at]), day)
    return hours


def query_backwards(
    table: Table, log: Log, fleet: Fleet | None, known: KnownUnits, covered: Covered
) -> bool:
    """Set aside each dated row whose hours are below an earlier day's. Says if there was one."""
    dated = log.rows["day"] > 0
    if not dated.any():
        return False
    points = log.rows[dated]
    points["hours"] = operating_hours(log, known)[dated]
    # The logbook's own last word on a unit joins in, unless the file has that row too.
    beyond = known.known if covered is None else known.latest > covered[: len(log.units)]
    last = []
    for at in np.flatnonzero(beyond).tolist():
        assert fleet
        unit_now = Unit(fleet.key(log.units[at]), 0, float(known.latest[at]))
        last.append((at, unit_now, fleet.last_date(unit_now)))
    logged = [
        (at, 0, date.fromisoformat(day).toordinal(), 0, -1, unit.latest, False)
        for at, unit, day in last
        if day
    ]
    points = np.concatenate([points, np.array(logged, points.dtype)])
    points = points[np.lexsort((points["hours"], points["day"], points["unit"]))]
    unit, hours = points["unit"], points["hours"]
    steps = (np.diff(unit) == 0) & (np.diff(points["day"]) > 0)
    drops = steps & (np.diff(hours) < 0)
    if drops.sum() > max(MANY_STEPS, MANY_SHARE * steps.sum()):
        table.remarks.append(
            _("The dates do not follow the hours at all, so only the hours count.")
        )
        return False
    peak, found = (-1, 0.0, 0), False
    for at in np.flatnonzero(np.isin(unit, unit[1:][drops])).tolist():
        row = int(points["row"][at])
        if unit[at] != peak[0] or hours[at] >= peak[1]:
            peak = (unit[at], hours[at], points["day"][at])
        elif row >= 0:
            found = True
            table.problems[row] = _(
                "{unit} goes back to {hours} h from {peak} h on {date}.",
                unit=log.units[unit[at]],
                hours=hours_text(hours[at]),
                peak=hours_text(peak[1]),
                date=date.fromordinal(peak[2]),
            )
    log.rows = log.rows[~np.isin(log.rows["row"], [*table.problems])]
    return found


def remark_on_register(table: Table, log: Log, known: KnownUnits, since: float) -> None:
    rows, starts = log.rows, np.where(known.known, known.since, since)
    failures = (rows["subsystem"] > 0) & ~rows["renewed"]
    if early := int((failures & (operating_hours(log, known) < starts[rows["unit"]])).sum()):
        table.remarks.append(
            _(
                "Failures before their unit's start of observation, which do not count: {count}. "
                "To move a start, run: fieldkit units since",
                count=early,
            )
        )
    changed = [*known.with_changed_meters]
    if undated := int((np.isin(rows["unit"], changed) & (rows["day"] == 0)).sum()):
        table.remarks.append(
            _(
                "Rows without a date, of units whose meter was changed: {count}. "
                "Their hours are taken as total operating hours.",
                count=undated,
            )
        )


def refuse_other_basis(fleet: Fleet, log: Log, known: KnownUnits, options: ImportOptions) -> None:
    """Hours worked out from dates on two footings would count each failure twice."""
    serials = [log.units[at] for at in np.flatnonzero(known.known).tolist()]
    basis = options.hours_per_day or 0, options.start
    if other := imported_rows.row_on_other_basis(fleet.logbook, fleet.catalog, serials, *basis):
        unit, row = other
        flags = f"--hours-per-day {row.hours_per_day:g}" + f" --start {row.start}" * bool(row.start)
        raise FieldkitError(
            _(
                "{unit} was imported before with {flags}. Use the same, or replace that import "
                "with --in-place-of. For its id, run: fieldkit imports",
                unit=unit,
                flags=flags,
            )
        )


def bound_log(table: Table, log: Log, options: ImportOptions) -> None:
    """For a log with dates alone, add each unit's reading as the log opens, and as it closes."""
    if not (options.start and options.hours_per_day):
        return
    first = date.fromisoformat(options.start).toordinal()
    readings = [(first, 0.0)]
    if options.end:
        last = date.fromisoformat(options.end).toordinal()
        for row in log.rows["row"][log.rows["day"] > last].tolist():
            table.problems[row] = _("Its date is after --end.")
        log.rows = log.rows[log.rows["day"] <= last]
        readings.append(
            (last, checked_hours(round(max(last + 1 - first, 0) * options.hours_per_day, 6)))
        )
    units = np.unique(log.rows["unit"])
    for day, hours in readings:
        added = np.zeros(len(units), ROW)
        added["unit"], added["day"], added["hours"], added["row"] = units, day, hours, -1
        log.rows = np.concatenate([log.rows, added])


def refuse_bad_rows(
    table: Table,
    log: Log,
    fleet: Fleet | None,
    known: KnownUnits,
    covered: Covered,
    options: ImportOptions,
) -> None:
    remedy = [_("Nothing was stored. Mend those rows, or leave them out with --skip-bad.")]
    if log.unnamed:
        remedy.append(_('To say what a name means, add --map "NAME=SUBSYSTEM".'))
    if not (options.any_order or options.undo) and query_backwards(
        table, log, fleet, known, covered
    ):
        remedy.append(
            _(
                "If a meter was replaced or rolled over, first record that with: fieldkit units "
                "meter. If the hours are right and the dates are not, add --any-order."
            )
        )
    if not options.skip_bad or not len(log.rows):
        refuse_rows(table, table.problems, "\n".join(remedy))
