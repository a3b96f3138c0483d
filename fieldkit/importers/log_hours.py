"""The operating hours of each row of a repair log: from its meter, or from its date."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.log_cells import coded
from fieldkit.importers.log_columns import naming_remedy
from fieldkit.importers.log_format import ImportOptions, Unsettled
from fieldkit.importers.log_headers import METER_UNIT, is_vague, meter_header
from fieldkit.quantities import MAX_HOURS, hours_text
from fieldkit.tables import Table, numbers
from fieldkit.text import shortened

# When "Hours" are taken for the time that the work took. See `refuse_work_times`.
FEWEST_FAILURES, TIMES_EXPECTED, SHIFT_HOURS, STEPS_SHARE = 5, 50, 12, 0.2


def _factor_of_unit(text: str) -> str:
    said = meter_header(text)
    if said.unknown:
        raise FieldkitError(_('Its meter counts "{text}", and not hours.', text=shortened(text)))
    return repr(float(said.factor)) if text else ""


def _factors(table: Table, options: ImportOptions) -> NDArray[np.float64] | float:
    """The hours in one of each row's numbers, as its header and its column of units say."""
    if options.hours_factor:
        return options.hours_factor
    factors = np.ones(len(table))
    for part in table.parts:
        header = part.headers["hours"]
        factors[part.first_row :] = factor = meter_header(header).factor
        remark = _(
            'Each 1 under "{header}" is {factor:.4g} h.', header=shortened(header), factor=factor
        )
        if factor != 1 and remark not in table.remarks:
            table.remarks.append(remark)
    if METER_UNIT not in table.columns:
        return factors
    names, places = coded(table, table.columns[METER_UNIT], _factor_of_unit)
    own = np.array([float(name or 1) for name in names])[places]
    doubtful = (own != 1) & (factors != 1) & (own != factors)
    cells = {*table.columns[METER_UNIT]} - {""}
    if any(meter_header(str(cell)) != (1, []) for cell in cells):
        doubtful |= places == 0  # where the units vary, an empty one could be any of them
    for row in np.flatnonzero(doubtful).tolist():
        table.problems.setdefault(row, _("It is not clear what its meter counts."))
    return np.where(own == 1, factors, own)


def _from_numbers(table: Table, options: ImportOptions) -> NDArray[np.float64]:
    key = "hours" if options.hours_per_day is None else "days"
    remedy = _("Say which with --decimal point or --decimal comma.")
    try:
        parsed = numbers(table, key, options.decimal, hours=key == "hours", remedy=remedy)
    except FieldkitError as error:
        raise Unsettled("decimal", error, remedy) from None
    table.problems = parsed.problems | table.problems
    table.remarks += filter(None, [parsed.remark])
    with np.errstate(over="ignore"):
        factors = options.hours_per_day or _factors(table, options)
        return np.asarray(np.array(parsed.values, float) * factors)


def row_hours(
    table: Table, options: ImportOptions, days: Sequence[datetime | None]
) -> NDArray[np.float64]:
    if options.hours_per_day is None or "days" in table.columns:
        hours = _from_numbers(table, options)
        empty, beyond = (
            _("It has no hours."),
            _("Its hours are not from 0 to {most}.", most=MAX_HOURS),
        )
    else:
        if options.start is None:
            message = _(
                "--hours-per-day needs --start: the day on which the units' hours were 0, or "
                "their log began. The first date in {source} is {date}.",
                source=table.source,
                date=min((day.date() for day in days if day), default="-"),
            )
            raise Unsettled("start", message)
        start = datetime.fromisoformat(options.start)
        seconds = np.array([day and (day - start).total_seconds() for day in days], float)
        hours = seconds / 86400 * options.hours_per_day
        empty, beyond = _("It has no date."), _("Its date is before --start.")
    for row in np.flatnonzero(~((hours >= 0) & (hours <= MAX_HOURS))).tolist():
        table.problems.setdefault(row, empty if np.isnan(hours[row]) else beyond)
    return np.asarray(np.round(np.clip(hours, 0, MAX_HOURS), 6) + 0.0)


def refuse_work_times(
    table: Table, rows: NDArray[np.void], catalog: Catalog, options: ImportOptions
) -> None:
    """Refuse a column that is headed just "Hours" and does not behave like a meter.

    It must give far more failures than the catalog expects. It must also go up and down from date
    to date, or else hold hours that would fit in a shift, and that show no growth.
    """
    header = table.headers.get("hours", "")
    vouched = options.named("hours") or options.hours_factor or options.any_order or options.undo
    failures = int(((rows["subsystem"] > 0) & ~rows["renewed"]).sum())
    if vouched or not header or not is_vague(header) or failures < FEWEST_FAILURES:
        return
    latest = np.zeros(rows["unit"].max() + 1)
    np.maximum.at(latest, rows["unit"], rows["hours"])
    if failures <= TIMES_EXPECTED * latest.sum() * sum(catalog.rates.values()) / 1e6:
        return
    dated = 2 * np.count_nonzero(rows["day"]) > len(rows)
    order = (rows["hours"], rows["day"], rows["unit"]) if dated else (rows["unit"],)
    unit, day, hours = (rows[key][np.lexsort(order)] for key in ("unit", "day", "hours"))
    steps = np.diff(hours)[(np.diff(unit) == 0) & ((np.diff(day) > 0) | (not dated))]
    erratic = min((steps < 0).sum(), (steps > 0).sum()) >= max(
        1 + (not dated), STEPS_SHARE * len(steps)
    )
    short = np.median(hours) <= SHIFT_HOURS
    repeating = short and 3 <= len(np.unique(hours)) <= len(hours) * 2 / 3
    # Under fieldkit's own headers, the hours of units that are seen once are taken on trust.
    own = all(table.headers.get(key) == key for key in ("unit", "hours"))
    lone = short and not own and 2 * len(np.unique(unit)) > len(unit)
    if repeating or lone or (erratic and (short or (dated and len(steps) >= 4 * FEWEST_FAILURES))):
        message = _(
            '{source}: "{header}" looks like the time that the work took, and not like an hour '
            "meter: it gives {failures} failures in {hours} h.",
            source=table.source,
            header=shortened(header),
            failures=failures,
            hours=hours_text(latest.sum()),
        )
        raise Unsettled("hours", message, naming_remedy("hours"))
