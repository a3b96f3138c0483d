"""Reading a repair log: its columns, and the unit, hours and subsystem of each row."""

import fnmatch
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.importers.names import in_every_language
from fieldkit.quantities import MAX_HOURS
from fieldkit.serials import checked_serial, serial_key
from fieldkit.tables import Cell, Table, cell_text, dates, folded, numbers, read_table
from fieldkit.text import shortened

# The surest header comes first. Letter case, spaces and punctuation do not count.
_HEADERS = {
    "unit": "unit|unit id|unit no|unit number|unit serial|serial|serial number|serial no|s/n|"
    "серійний номер|серійний №|заводський номер|заводський №|зав. №|зав. номер|серійний|"
    "номер виробу|№ виробу|виріб|одиниця|одиниця техніки|бортовий номер|asset|asset id|asset no|"
    "апарат|пристрій|агрегат|блок|вузол",
    "hours": "hours|hour meter|operating hours|meter hours|running hours|run hours|engine hours|"
    "hour meter reading|meter reading|hrs|напрацювання|наробіток|мотогодини|години|годин|"
    "години роботи|години напрацювання|напрацювання годин|лічильник годин|лічильник мотогодин|"
    "показ лічильника|показання лічильника|лічильник|наработка",
    "subsystem": "subsystem|subsystem id|failed subsystem|підсистема|failed module|module|"
    "failed component|component|failed part|модуль|компонент|вузол|блок",
    "date": "date|дата|failure date|date of failure|repair date|дата відмови|дата ремонту|"
    "timestamp",
    "days": "",
}
HEADERS = {key: [*filter(None, names.split("|"))] for key, names in _HEADERS.items()}


class Condition(NamedTuple):
    """A test of one column. In a pattern, * stands for any text, and | separates choices."""

    header: str
    pattern: str
    negated: bool = False


@dataclass(frozen=True)
class ImportOptions:
    columns: Sequence[tuple[str, str]] = ()
    """A key of `HEADERS`, and the header that this log has for it."""
    names: Sequence[tuple[str, str]] = ()
    """A pattern for the log's text, and the subsystem that it means; "" for a reading alone."""
    where: Sequence[Condition] = ()
    preventive: Sequence[Condition] = ()
    unit: str | None = None
    unit_from_sheet: bool = False
    subsystem: str | None = None
    hours_per_day: float | None = None
    start: str | None = None
    end: str | None = None
    since_hours: float | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheets: Sequence[str] = ()
    encoding: str | None = None
    any_order: bool = False
    skip_bad: bool = False
    dry_run: bool = False
    undo: bool = False


_NOT_HOURS = re.compile(
    r"[(\[,].*(?:\b(?:min\w*|days?|km|miles|thousands?|k ?h|labou?r|"
    r"хв\w*|дн[іия]\w*|діб|км|тис\w*)\b|000)",
    re.IGNORECASE,
)


def _simple(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _matcher(pattern: str) -> Callable[[Cell], bool]:
    choices = (re.sub(r"[\[?]", r"[\g<0>]", _simple(choice)) for choice in pattern.split("|"))
    fits = re.compile("|".join(map(fnmatch.translate, choices))).match
    return lambda cell: bool(fits(_simple(cell_text(cell))))


def _key(condition: Condition) -> str:
    name = condition.header.lower()
    return name if name in HEADERS else f"={condition.header}"


def _meeting(table: Table, conditions: Sequence[Condition]) -> list[bool]:
    """For each row, whether it meets all the conditions."""
    met = [True] * len(table)
    for condition in conditions:
        cells, fits = table.columns[_key(condition)], _matcher(condition.pattern)
        verdicts = {cell: fits(cell) != condition.negated for cell in set(cells)}
        met = [so_far and verdicts[cell] for so_far, cell in zip(met, cells, strict=True)]
    return met


def _keep(table: Table, wanted: list[bool]) -> None:
    kept = {row: new for new, row in enumerate(compress(range(len(table)), wanted))}
    table.problems = {kept[row]: text for row, text in table.problems.items()}
    for part in table.parts:
        part.first_row = sum(wanted[: part.first_row])
    table.columns = {key: [*compress(cells, wanted)] for key, cells in table.columns.items()}
    table.lines[:] = type(table.lines)("I", compress(table.lines, wanted))


def _wanted_columns(options: ImportOptions) -> tuple[dict[str, list[str]], list[str]]:
    """The headers that each column may have, and the keys of the columns that must be there."""
    mapped = {key: [h for k, h in options.columns if k == key] for key, _header in options.columns}
    taken = {_simple(header) for _key, header in options.columns}
    columns = {
        key: [name for name in names if name not in taken] or [key]
        for key, names in HEADERS.items()
    }
    columns.pop("days")
    if options.unit or options.unit_from_sheet:  # these words may mean a unit or a subsystem
        columns["unit"] = [name for name in columns["unit"] if name not in HEADERS["subsystem"]]
    columns |= mapped
    required = [*mapped]
    if not (options.unit or options.unit_from_sheet):
        required.append("unit")
    if options.hours_per_day is None:
        required.append("hours")
    else:
        columns.pop("hours")
        required.append("days" if "days" in mapped else "date")
    for condition in (*options.where, *options.preventive):
        columns.setdefault(_key(condition), [condition.header, *HEADERS.get(_key(condition), ())])
        required.append(_key(condition))
    return columns, [*dict.fromkeys(required)]


def read_log(path: Path, options: ImportOptions, progress: Callable[[float], object]) -> Table:
    """The log's table, without the rows that `options.where` leaves out."""
    remedy = _(
        "Name a column with --column, as in --column unit=Engine. For a log of one unit, give "
        "--unit. For a log with dates alone, give --start, and --hours-per-day unless the catalog "
        "has hours_per_day."
    )
    table = read_table(
        path,
        *_wanted_columns(options),
        sheets=options.sheets,
        encoding=options.encoding,
        remedy=remedy,
        progress=progress,
    )
    for part in table.parts:  # let go of the file's content, which may be large
        part.sheet = replace(part.sheet, blocks=lambda: iter(()))
    _check_headers(table, options)
    if options.where:
        # A row of the wrong shape cannot be trusted to meet a condition, or to miss it.
        wanted = [
            met or row in table.problems for row, met in enumerate(_meeting(table, options.where))
        ]
        table.remarks.append(_("Rows left out by --where: {count}.", count=wanted.count(False)))
        _keep(table, wanted)
    return table


def _check_headers(table: Table, options: ImportOptions) -> None:
    hours_named = "hours" in dict(options.columns)
    for part in table.parts:
        if part.headers.get("unit", "") == part.headers.get("subsystem"):
            raise FieldkitError(
                _(
                    '{source}: "{header}" could head the units or the subsystems. Name both '
                    "columns with --column.",
                    source=table.source,
                    header=shortened(part.headers["unit"]),
                )
            )
        if "subsystem" not in part.headers and part.unread and options.subsystem is None:
            source = f"{table.source} ({part.sheet.name})" if part.sheet.name else table.source
            raise FieldkitError(
                _(
                    '{source}: no column is headed "subsystem". Name it with --column '
                    "subsystem=..., choosing from: {found}. If every row is of one subsystem, give "
                    '--subsystem; if all are readings, give --subsystem "".',
                    source=source,
                    found=shortened(", ".join(part.unread), 300),
                )
            )
        if not hours_named and _NOT_HOURS.search(part.headers.get("hours", "")):
            raise FieldkitError(
                _(
                    '{source}: "{header}" does not seem to be an hour meter. If it is, name it '
                    "with --column hours=...",
                    source=table.source,
                    header=shortened(part.headers["hours"]),
                )
            )
    pairs = (
        f'{key} = "{shortened(name, 30)}"' for key, name in table.headers.items() if key in HEADERS
    )
    table.remarks.append(_("Columns: {columns}.", columns=", ".join(pairs)))


HINTED_NAMES = 50
MANY_UNITS = 5000

Coded = tuple[list[str], NDArray[np.intp]]


def _coded(table: Table, cells: Sequence[Cell], meaning: Callable[[str], str]) -> Coded:
    """The sorted meanings of a column's cells, and each row's place among them."""
    meant: dict[Cell, str | int] = dict.fromkeys(cells, "")
    wrong = {}
    for cell in meant:
        try:
            name = meaning(cell_text(cell))
            meant[cell] = cell if isinstance(cell, str) and name == cell else name
        except FieldkitError as error:
            wrong[cell] = str(error)
    for row, cell in enumerate(cells if wrong else ()):
        if cell in wrong:
            table.problems.setdefault(row, wrong[cell])
    names = [""]
    for cell in sorted(meant, key=meant.__getitem__):
        if meant[cell] != names[-1]:
            names.append(str(meant[cell]))
        meant[cell] = len(names) - 1
    return names, np.fromiter(map(meant.__getitem__, cells), np.intp, len(cells))


def _coded_units(table: Table, cells: Sequence[Cell], options: ImportOptions) -> Coded:
    varied = len(set(cells[:MANY_UNITS])) > 0.9 * MANY_UNITS
    # Plain serials need no tidying but their case, and a million are too many to take singly.
    plain = re.compile("[0-9A-Za-z][!-~]{0,31}").fullmatch
    if (
        varied
        and not options.unit
        and {*map(type, cells)} == {str}
        and all(map(plain, map(str, cells)))
    ):
        serials = np.strings.upper(np.array(cells, "S"))
        names, places = np.unique(serials, return_inverse=True)
        return ["", *map(bytes.decode, names)], places + 1
    return _coded(table, cells, _unit_reader(options))


def _unit_reader(options: ImportOptions) -> Callable[[str], str]:
    only = options.unit and serial_key(checked_serial(options.unit))

    def unit(text: str) -> str:
        if text.startswith("#") and (text.endswith(("!", "?")) or text == "#N/A"):
            raise FieldkitError(_('"{text}" is a spreadsheet error.', text=shortened(text)))
        serial = only if only and not text else serial_key(checked_serial(text))
        if only and serial != only:
            raise FieldkitError(
                _(
                    "It is of unit {unit}. To pick one unit's rows, use --where unit=...",
                    unit=serial,
                )
            )
        return serial

    return unit


def _subsystem_reader(catalog: Catalog, options: ImportOptions) -> Callable[[str], str]:
    """A function that gives the id for a cell's text, or "" for a reading alone.

    An id that only a `was` lists stays as it is, so that the row is the same record as it was
    before the catalog changed.
    """
    known = {*catalog.subsystem, *catalog.heirs}
    by_id, by_earlier_id, by_name = defaultdict(set), defaultdict(set), defaultdict(set)
    for subsystem in catalog.subsystems:
        by_id[folded(subsystem.id)].add(subsystem.id)
        for earlier in subsystem.was:
            by_earlier_id[folded(earlier)].add(earlier)
        for title in filter(None, (*in_every_language(subsystem.name), subsystem.part_number)):
            by_name[folded(title)].add(subsystem.id)
    asked = set()

    def in_catalog(text: str) -> str:
        if text in known:
            return text
        if not text.strip("-–—"):
            return ""
        word = folded(text)
        fitting = by_id.get(word) or by_earlier_id.get(word) or by_name.get(word, set())
        if len(fitting) == 1:
            return next(iter(fitting))
        asked.add(text)  # a hint is slow, and only the first few are ever shown
        hint = suggestion(text, fitting or catalog.subsystem) if len(asked) <= HINTED_NAMES else ""
        raise FieldkitError(
            _('There is no subsystem "{name}". {hint}', name=shortened(text), hint=hint)
        )

    rules = [("*" in text, _matcher(text), in_catalog(name)) for text, name in options.names]
    default = in_catalog(options.subsystem or "")

    def subsystem_of(text: str) -> str:
        """A rule for this very text comes before the catalog's names, and a pattern after them."""
        for wild, fits, name in rules:
            if not wild and fits(text):
                return name
        try:
            return in_catalog(text) if text else default
        except FieldkitError:
            for _wild, fits, name in rules:
                if fits(text):
                    return name
            raise

    return subsystem_of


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
    subsystems, rows["subsystem"] = _coded(table, cells, _subsystem_reader(catalog, options))
    if options.preventive:
        rows["renewed"] = np.array(_meeting(table, options.preventive), bool) & (
            rows["subsystem"] > 0
        )
    unnamed = len(table.problems) > before
    del days, cells
    serials: Sequence[Cell] = table.columns.get("unit", blank)
    table.columns.clear()  # the cells are most of the memory
    if options.unit_from_sheet:
        serials = [table.parts[number].sheet.name for number in rows["sheet"].tolist()]
    units, rows["unit"] = _coded_units(table, serials, options)
    return Log(units, subsystems, np.delete(rows, [*table.problems]), unnamed)
