"""Finding the columns of a repair log, and making sure that they are what they seem."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.log_format import Condition, ImportOptions, Unsettled
from fieldkit.importers.log_headers import (
    HEADERS,
    METER_UNIT,
    is_measure,
    is_vague,
    names_hours,
    speaks_of_the_meter,
    unknown_words,
)
from fieldkit.importers.names import simple
from fieldkit.tables import Table, cell_text, filled_texts, read_table
from fieldkit.tables.layout import Headings, header_matcher
from fieldkit.tables.table import HEAD_ROWS, TablePart
from fieldkit.text import listed, shortened


def condition_key(condition: Condition) -> str:
    name = condition.header.lower()
    return name if name in HEADERS else f"={condition.header}"


def _is_understood(key: str, header: str) -> bool:
    return not unknown_words(key, header)


def wanted_columns(options: ImportOptions) -> tuple[dict[str, Sequence[str]], list[str]]:
    """The headers that each column may have, and the keys of the columns that must be there."""
    taken = {simple(header) for _key, header in options.columns}
    usual = {key: [n for n in names if n not in taken] or [key] for key, names in HEADERS.items()}
    if options.unit or options.unit_from_sheet:  # these words may mean a unit or a subsystem
        usual["unit"] = [name for name in usual["unit"] if name not in HEADERS["subsystem"]]
    columns: dict[str, Sequence[str]] = {
        key: Headings(names, partial(_is_understood, key))
        for key, names in usual.items()
        if key != "days"
    }
    required = [key for key, _header in options.columns]
    columns |= {key: options.named(key) for key in required}
    columns |= {f"unit {at}": [name] for at, name in enumerate(options.named("unit")[1:], 2)}
    if not (options.unit or options.unit_from_sheet):
        required.append("unit")
    if options.hours_per_day is None:
        required.append("hours")
    else:
        columns.pop("hours")
        required.append("days" if options.named("days") else "date")
    if (options.hours_per_day or options.hours_factor) and METER_UNIT not in required:
        columns.pop(METER_UNIT)
    for condition in (*options.where, *options.preventive):
        key = condition_key(condition)
        columns.setdefault(key, [condition.header, *HEADERS.get(key, ())])
        required.append(key)
    return columns, [*dict.fromkeys(required)]


def unit_keys(part: TablePart) -> list[str]:
    """The keys of the columns that together name the unit on one sheet."""
    keys = {name: key for key, name in [*part.headers.items()][::-1] if key.split()[0] == "unit"}
    return sorted(keys.values(), key=lambda key: (len(key), key))


def _first_cells(part: TablePart) -> list[tuple[str, list[str]]]:
    """Each column's header, and the texts of its first cells."""
    head = dict(islice(part.sheet.rows(), 2 * HEAD_ROWS))
    header = head[part.header_line]
    body = [cells for line, cells in head.items() if line > part.header_line and cells != header]
    return [
        (" ".join(cell_text(name).split()), filled_texts(r[at] for r in body if at < len(r)))
        for at, name in enumerate(header)
    ]


def _are_measures(texts: Sequence[str]) -> bool:
    """A lone capital, such as H for "high", is a code."""
    measures = [text for text in texts[:50] if is_measure(text) and text not in ("H", "Ч")]
    return 2 * len(measures) > len(texts[:50])


def _units_of_meter(table: Table, part: TablePart) -> str | None:
    """The header of the column that says what a sheet's meter counts in, if it has one.

    Its header may tell. Otherwise it follows the meter, or the meter's header names no unit.
    """
    found, meter = part.headers.get(METER_UNIT), part.headers["hours"]
    if found and speaks_of_the_meter(found):
        return found
    used = {name for key, name in part.headers.items() if key in HEADERS and key != METER_UNIT}
    columns = _first_cells(part)
    is_meter = [
        bool(n) and (meter.endswith(n) or meter.startswith(f"{n}, ")) for n, _texts in columns
    ]
    for at, (name, texts) in enumerate(columns):
        follows = at > 0 and is_meter[at - 1]
        precedes = any(is_meter[at + 1 : at + 2]) and not names_hours(meter)
        wordy = (
            (follows or precedes) and name == found and not any(text[0].isdigit() for text in texts)
        )
        beside = follows or not names_hours(meter)
        if name not in used and (wordy or (beside and _are_measures(texts))):
            if name:
                return name
            message = _(
                '{source}: the column beside "{header}" has units, but no header. '
                'Head it "Meter unit".',
                source=table.source,
                header=shortened(meter),
            )
            raise FieldkitError(message)
    return None


def read_columns(path: Path, options: ImportOptions, progress: Callable[[float], object]) -> Table:
    """The log's table, whose headers have been checked."""
    columns, required = wanted_columns(options)
    read = partial(
        read_table,
        path,
        required=required,
        sheets=options.sheets,
        encoding=options.encoding,
        remedy=_(
            "Name a column with --column, as in --column unit=Engine. For a log of one unit, give "
            "--unit. For a log with dates alone, give --start, and --hours-per-day unless the "
            "catalog has hours_per_day."
        ),
        progress=progress,
    )
    table = read(columns)
    if METER_UNIT in columns and METER_UNIT not in required:
        found = [_units_of_meter(table, part) for part in table.parts]
        taken = [part.headers.get(METER_UNIT) for part in table.parts]
        if {*filter(None, found)} - {*taken}:
            table = read(columns | {METER_UNIT: [*filter(None, found)]})
        elif METER_UNIT in table.columns and not any(found):
            _leave_unused(table, METER_UNIT)
    for part in table.parts:  # let go of the file's content, which may be large
        part.sheet = replace(part.sheet, blocks=lambda: iter(()))
        _check_roles(table, part, options)
    check_words(table, options)
    if not options.undo:
        _check_unit_columns(table, options)
    shown = {key: [name] for key, name in table.headers.items() if key in HEADERS}
    if "unit" in shown:
        shown["unit"] = [table.parts[0].headers[key] for key in unit_keys(table.parts[0])]
    pairs = (
        f"{key} = " + " + ".join(f'"{shortened(name, 30)}"' for name in names)
        for key, names in shown.items()
    )
    table.remarks.append(_("Columns: {columns}.", columns=", ".join(pairs)))
    return table


def _leave_unused(table: Table, key: str) -> None:
    table.remarks.append(_("Columns not used: {names}.", names=f'"{table.headers[key]}"'))
    del table.columns[key]
    for part in table.parts:
        part.unread += filter(None, [part.headers.pop(key, "")])
        part.places.pop(key, None)


def _source(table: Table, part: TablePart) -> str:
    return f"{table.source} ({part.sheet.name})" if part.sheet.name else table.source


def _check_roles(table: Table, part: TablePart, options: ImportOptions) -> None:
    if part.headers.get("unit", "") == part.headers.get("subsystem"):
        message = _(
            '{source}: "{header}" could head the units or the subsystems. Name both '
            "columns with --column.",
            source=table.source,
            header=shortened(part.headers["unit"]),
        )
        raise Unsettled("unit", message)
    if "subsystem" not in part.headers and part.unread and options.subsystem is None:
        message = _(
            '{source}: no column is headed "subsystem". Name it with --column '
            "subsystem=..., choosing from: {found}. If every row is of one subsystem, give "
            '--subsystem; if all are readings, give --subsystem "".',
            source=_source(table, part),
            found=listed(part.unread, 300),
        )
        raise Unsettled("subsystem", message)


def header_doubt(
    key: str, header: str, others: Sequence[str], options: ImportOptions, parts: Iterable[str] = ()
) -> str:
    """Why the column under a header may not be the one for `key`; "" if there is no reason.

    `others` are the headers of the unused columns. A subsystem's cells are each checked against
    the catalog, and a date counts only if the hours follow from it, so those need no doubt.
    """
    counts = {"hours": not options.hours_factor, "date": bool(options.hours_per_day), "unit": True}
    if not counts.get(key) or (key == "date" and options.named("days")):
        return ""
    words = {"header": shortened(header), "key": key}
    if unknown := unknown_words(key, header, options.named(key), parts):
        words["words"] = shortened(" ".join(unknown))
        if key == "hours":
            return _('"{header}" does not seem to be an hour meter, because of "{words}".', **words)
        return _('"{header}" may not be the column for {key}, because of "{words}".', **words)
    if key == "hours" and is_vague(header) and not options.named(key):
        fits = header_matcher({key: HEADERS[key]})
        for other in (name for name in others if fits(name) and _is_understood(key, name)):
            return _('Either "{header}" or "{other}" may be the hour meter.', other=other, **words)
    return ""


def naming_remedy(key: str) -> str:
    return _("If it is right, name it by its whole header with --column {key}=...", key=key)


def check_words(table: Table, options: ImportOptions, subsystems: Collection[str] = ()) -> None:
    """Refuse a header that may mean something else. It may name one of the `subsystems`."""
    if options.undo:  # what was once misread must still be taken back
        return
    for part in table.parts:
        for key, header in part.headers.items():
            if doubt := header_doubt(key, header, part.unread, options, subsystems):
                raise Unsettled(key, f"{_source(table, part)}: {doubt}", naming_remedy(key))


def holds_measures(texts: Sequence[str]) -> bool:
    """Whether a column that is headed like the units, such as "Unit", holds h or km instead."""
    return bool(texts) and all(map(is_measure, texts))


def _check_unit_columns(table: Table, options: ImportOptions) -> None:
    named = options.named("unit")
    firsts = filled_texts({*table.columns.get("unit", [])[:HEAD_ROWS]})
    if not named and table.unread and holds_measures(firsts):
        message = _(
            '{source}: "{header}" holds units of measure, and not serial numbers.',
            source=table.source,
            header=shortened(table.headers["unit"]),
        )
        raise Unsettled("unit", message, _("Name their column with --column unit=..."))
    if len(named) < 2:
        return
    fits = header_matcher({name: [name] for name in named})
    found = [{n for key in unit_keys(p) for n in fits(p.headers[key])} for p in table.parts]
    nowhere = [name for name in named if not any(name in own for own in found)]
    table.remarks += [_('No column is headed "{name}".', name=shortened(n)) for n in nowhere]
    for part, own in zip(table.parts, found, strict=True):
        # Headers that never stand together are one column's names on different sheets. One that
        # stands nowhere may have become any of the unused ones.
        together = {name for other in found if own < other for name in other}
        lacking = [name for name in named if name in together - own]
        lacking += nowhere if part.unread else []
        if lacking:
            message = _(
                '{source}: no column is headed "{name}", which is a part of the unit\'s name. '
                "Mend the header, or take away that --column.",
                source=_source(table, part),
                name=shortened(lacking[0]),
            )
            raise Unsettled("unit", message)
