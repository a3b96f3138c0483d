"""Finding a log's columns, and the rows that the user wants."""

import fnmatch
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables import Cell, Table, cell_text, read_table
from fieldkit.text import shortened
from fieldkit.workbench.importing.options import HEADERS, Condition, ImportOptions

_NOT_HOURS = re.compile(
    r"[(\[,].*(?:\b(?:min\w*|days?|km|miles|thousands?|k ?h|labou?r|"
    r"хв\w*|дн[іия]\w*|діб|км|тис\w*)\b|000)",
    re.IGNORECASE,
)


def _simple(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def matcher(pattern: str) -> Callable[[Cell], bool]:
    choices = (re.sub(r"[\[?]", r"[\g<0>]", _simple(choice)) for choice in pattern.split("|"))
    fits = re.compile("|".join(map(fnmatch.translate, choices))).match
    return lambda cell: bool(fits(_simple(cell_text(cell))))


def _key(condition: Condition) -> str:
    name = condition.header.lower()
    return name if name in HEADERS else f"={condition.header}"


def meeting(table: Table, conditions: Sequence[Condition]) -> list[bool]:
    """For each row, whether it meets all the conditions."""
    met = [True] * len(table)
    for condition in conditions:
        cells, fits = table.columns[_key(condition)], matcher(condition.pattern)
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


def read_log(path: Path, options: ImportOptions, progress: Callable[[float], object]) -> Table:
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
    remedy = _(
        "Name a column with --column, as in --column unit=Engine. For a log of one unit, give "
        "--unit. For a log with dates alone, give --hours-per-day."
    )
    table = read_table(
        path,
        columns,
        [*dict.fromkeys(required)],
        sheets=options.sheets,
        encoding=options.encoding,
        remedy=remedy,
        progress=progress,
    )
    for part in table.parts:  # let go of the file's content, which may be large
        part.sheet = replace(part.sheet, blocks=lambda: iter(()))
    _check_headers(table, options, "hours" in mapped)
    if options.where:
        # A row of the wrong shape cannot be trusted to meet a condition, or to miss it.
        wanted = [
            met or row in table.problems for row, met in enumerate(meeting(table, options.where))
        ]
        table.remarks.append(_("Rows left out by --where: {count}.", count=wanted.count(False)))
        _keep(table, wanted)
    return table


def _check_headers(table: Table, options: ImportOptions, hours_named: bool) -> None:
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
