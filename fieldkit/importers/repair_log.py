"""Reading a repair log: its columns, and the unit, hours and subsystems of each row."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.log_cells import coded, follow_dittos
from fieldkit.importers.log_columns import check_words, condition_key, read_columns, unit_keys
from fieldkit.importers.log_format import Condition, ImportOptions, Unsettled, matcher
from fieldkit.importers.log_headers import date_order_in
from fieldkit.importers.log_hours import refuse_work_times, row_hours
from fieldkit.importers.log_subsystems import SubsystemReader
from fieldkit.importers.log_units import coded_units, refuse_cut_serials, serial_cells
from fieldkit.serials import serial_key
from fieldkit.tables import Table, cell_text, dates, is_error
from fieldkit.tables.table import TablePart, too_many_cells
from fieldkit.text import shortened

__all__ = ["ROW", "ImportOptions", "Log", "interpret", "read_log", "row_days"]


def _meeting(table: Table, conditions: Sequence[Condition]) -> list[bool]:
    """For each row, whether it meets all the conditions."""
    met = [True] * len(table)
    for condition in conditions:
        cells, fits = table.columns[condition_key(condition)], matcher(condition.pattern)
        verdicts = {cell: fits(cell) != condition.negated for cell in set(cells)}
        met = [so_far and verdicts[cell] for so_far, cell in zip(met, cells, strict=True)]
    return met


def _keep(table: Table, wanted: list[bool]) -> None:
    kept = {row: new for new, row in enumerate(compress(range(len(table)), wanted))}
    table.problems = {kept[row]: text for row, text in table.problems.items() if row in kept}
    for part in table.parts:
        part.first_row = sum(wanted[: part.first_row])
    table.columns = {key: [*compress(cells, wanted)] for key, cells in table.columns.items()}
    table.lines[:] = type(table.lines)("I", compress(table.lines, wanted))


def _merged_repeats(table: Table, part: TablePart, rows: range, time: str) -> Iterator[int]:
    """The rows that have the unit and the time of an earlier row under the same merged cell.

    That cell is the subsystem, or the time if the row names no subsystem.
    """
    keys, seen, unit = unit_keys(part), set(), list[str]()
    for row in rows:
        line = table.lines[row]
        tops = part.sheet.inherited.get(line, {})
        texts = {key: cell_text(table.columns[key][row]) for key in part.places}
        if any(texts[key] for key in keys) or part.places[time] not in tops:
            unit = [serial_key(texts[key]) for key in keys]
        if row not in table.problems:
            cell = "subsystem" if texts.get("subsystem") else time
            repair = (cell, tops.get(part.places[cell], line), texts[time], *unit)
            if repair in seen:
                yield row
            seen.add(repair)


def _join_merged_repairs(table: Table) -> None:
    time = next(key for key in ("hours", "days", "date") if key in table.columns)
    ends, repeats = [*(part.first_row for part in table.parts[1:]), len(table)], set[int]()
    for part, end in zip(table.parts, ends, strict=True):
        if max(part.sheet.inherited, default=0) > part.header_line:
            repeats.update(_merged_repeats(table, part, range(part.first_row, end), time))
    if repeats:
        remark = _("Rows that only continue a merged repair: {count}.", count=len(repeats))
        table.remarks.append(remark)
        _keep(table, [row not in repeats for row in range(len(table))])


def read_log(path: Path, options: ImportOptions, progress: Callable[[float], object]) -> Table:
    """The log's table, without the rows that `options.where` leaves out."""
    table = read_columns(path, options, progress)
    follow_dittos(table)
    if options.where:
        wanted = _meeting(table, options.where)
        tested = [table.columns[condition_key(condition)] for condition in options.where]
        # A row of the wrong shape, or with an error to test, may or may not meet a condition.
        for row, problem in table.problems.items():
            wanted[row] |= problem == too_many_cells() or any(is_error(c[row]) for c in tested)
        table.remarks.append(_("Rows left out by --where: {count}.", count=wanted.count(False)))
        _keep(table, wanted)
    _join_merged_repairs(table)
    return table


# `row` is the place in the table; `day` is an ordinal, or 0; `unit` and `subsystem` index names.
ROW = np.dtype(
    [(name, "i4") for name in ("unit", "subsystem", "day", "sheet", "row")]
    + [("hours", "f8"), ("renewed", "?")]
)
_AND = "\0"


@dataclass
class Log:
    units: list[str]
    subsystems: list[str]
    """Both are sorted, and start with "" for none."""
    rows: NDArray[np.void]
    """A row of the table that names several subsystems comes once for each."""
    unnamed: bool
    """Some row names no subsystem of the catalog."""


def row_days(table: Table, options: ImportOptions) -> list[datetime | None]:
    order = options.date_order or date_order_in(table.headers.get("date", ""))
    remedy = _("Say which with --date-order dmy or mdy.")
    try:
        needed = options.hours_per_day is not None and "days" not in table.columns
        days = dates(table, "date", order, remedy=remedy, needed=needed)
    except FieldkitError as error:
        raise Unsettled("date_order", error, remedy) from None
    table.problems = days.problems | table.problems
    table.remarks += filter(None, [days.remark])
    return days.values


def _one_for_each_part(table: Table, log: Log) -> Log:
    """Split the rows whose subsystem is several ids with `_AND` between them."""
    if not any(_AND in name for name in log.subsystems):
        return log
    lists = [name.split(_AND) for name in log.subsystems]
    names = sorted({name for parts in lists for name in parts})
    sizes = np.array([*map(len, lists)])
    counts = sizes[log.rows["subsystem"]]
    if len(several := log.rows[counts > 1]):
        table.remarks.append(
            _(
                "Rows that name several subsystems, each of which counts: {count}. The first is "
                "{place}: {names}. To count only the first --map that fits, add --first-match.",
                count=len(several),
                place=table.place(int(several["row"][0])),
                names=", ".join(lists[several["subsystem"][0]]),
            )
        )
    rows = np.repeat(log.rows, counts)
    nth = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    places = np.array([names.index(name) for parts in lists for name in parts])
    rows["subsystem"] = places[(np.cumsum(sizes) - sizes)[rows["subsystem"]] + nth]
    return Log(log.units, names, rows, log.unnamed)


def interpret(table: Table, catalog: Catalog, options: ImportOptions) -> Log:
    """The usable rows. The others are added to the table's problems."""
    rows, reader = np.zeros(len(table), ROW), SubsystemReader(catalog, options)
    check_words(table, options, reader.spellings)
    rows["row"] = np.arange(len(table))
    for number, part in enumerate(table.parts):
        rows["sheet"][part.first_row :] = number
    days = row_days(table, options)
    rows["day"] = [day.toordinal() if day else 0 for day in days]
    table.columns.pop("date", None)
    rows["hours"] = row_hours(table, options, days)
    cells, before = table.columns.get("subsystem") or [""] * len(table), len(table.problems)
    subsystems, rows["subsystem"] = coded(table, cells, lambda text: _AND.join(reader.read(text)))
    if reader.caught:
        remark = _(
            "Texts that fit only the rule for *: {count}, such as {examples}.",
            count=len(reader.caught),
            examples=", ".join(f'"{shortened(text, 30)}"' for text in [*reader.caught][:3]),
        )
        table.remarks.append(remark)
    if options.preventive:
        rows["renewed"] = np.array(_meeting(table, options.preventive), bool) & (
            rows["subsystem"] > 0
        )
    unnamed = len(table.problems) > before
    del days, cells
    serials = serial_cells(table, options)
    table.columns.clear()  # the cells are most of the memory
    units, rows["unit"] = coded_units(table, serials, options)
    if not (options.exact_serials or options.undo):
        refuse_cut_serials(table, (units, rows["unit"]))
    rows = np.delete(rows, [*table.problems])
    refuse_work_times(table, rows, catalog, options)
    return _one_for_each_part(table, Log(units, subsystems, rows, unnamed))
