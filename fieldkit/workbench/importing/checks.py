"""Holding a log against itself and the logbook, before any of it is stored."""

import json
from datetime import date

import numpy as np
from numpy.typing import NDArray

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.fleet import Fleet, Unit
from fieldkit.tables import Table
from fieldkit.workbench.fleet.arrival import hours_text
from fieldkit.workbench.importing.options import ImportOptions
from fieldkit.workbench.importing.rows import Log

# Past this many backward steps, and this share of all steps, it is the dates that mean little.
MANY_STEPS, MANY_SHARE = 20, 0.25


def known_units(fleet: Fleet | None, log: Log) -> dict[int, Unit]:
    """Those of a log's units that the logbook has, by their place in the log."""
    if fleet is None:
        return {}
    if len(log.units) < 1000:
        return {at: unit for at, name in enumerate(log.units) if (unit := fleet.unit(name))}
    places = {name: at for at, name in enumerate(log.units)} if fleet.size() else {}
    return {places[unit.serial]: unit for unit in fleet.units() if unit.serial in places}


def _operating(log: Log, known: dict[int, Unit]) -> NDArray[np.float64]:
    rows, hours = log.rows, log.rows["hours"].copy()
    changed = [at for at, unit in known.items() if unit.changes]
    for at in np.flatnonzero(np.isin(rows["unit"], changed) & (rows["day"] > 0)).tolist():
        day = date.fromordinal(rows["day"][at]).isoformat()
        hours[at] = known[rows["unit"][at]].operating(float(hours[at]), day)
    return hours


def query_backwards(table: Table, log: Log, fleet: Fleet | None, known: dict[int, Unit]) -> bool:
    """Set aside each dated row whose hours are below an earlier day's. Says if there was one."""
    dated = log.rows["day"] > 0
    if not dated.any():
        return False
    points = log.rows[dated]
    points["hours"] = _operating(log, known)[dated]
    # The logbook's own last word on a unit joins in, as a row that is not in the file.
    last = [(at, unit, fleet.last_date(unit)) for at, unit in known.items() if fleet]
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


def remark_on_register(table: Table, log: Log, known: dict[int, Unit], since: float) -> None:
    rows, starts = log.rows, np.full(len(log.units), since)
    starts[[*known]] = [unit.since for unit in known.values()]
    failures = (rows["subsystem"] > 0) & ~rows["renewed"]
    if early := int((failures & (_operating(log, known) < starts[rows["unit"]])).sum()):
        table.remarks.append(
            _(
                "Failures before their unit's start of observation, which do not count: {count}. "
                "To move a start, run: fieldkit units since",
                count=early,
            )
        )
    changed = [at for at, unit in known.items() if unit.changes]
    if undated := int((np.isin(rows["unit"], changed) & (rows["day"] == 0)).sum()):
        table.remarks.append(
            _(
                "Rows without a date, of units whose meter was changed: {count}. "
                "Their hours are taken as total operating hours.",
                count=undated,
            )
        )


def refuse_other_basis(fleet: Fleet, known: dict[int, Unit], options: ImportOptions) -> None:
    """Hours worked out from dates on two footings would count each failure twice."""
    sql = """SELECT unit, json_extract(body, '$.data.start') AS start,
            json_extract(body, '$.data.hours_per_day') AS daily FROM records r
        WHERE kind = 'entry' AND catalog = ? AND unit IN (SELECT value FROM json_each(?))
            AND json_valid(body) AND typeof(daily) = 'real' AND (start IS NOT ? OR daily != ?)
            AND NOT EXISTS (SELECT 1 FROM records WHERE root = r.id) LIMIT 1"""
    serials = json.dumps([unit.serial for unit in known.values()])
    parameters = [fleet.catalog, serials, options.start, options.hours_per_day]
    for unit, start, daily in fleet.logbook.query(sql, parameters):
        flags = f"--hours-per-day {daily:g}" + (f" --start {start}" if start else "")
        raise FieldkitError(
            _(
                "{unit} was imported before with {flags}. Use the same, or first take that "
                "import back by repeating it with --undo.",
                unit=unit,
                flags=flags,
            )
        )
