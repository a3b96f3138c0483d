"""The unit that each row of a repair log names."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import repeat

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.log_cells import Coded, coded
from fieldkit.importers.log_columns import unit_keys
from fieldkit.importers.log_format import ImportOptions
from fieldkit.serials import (
    SPOILT,
    as_number,
    checked_serial,
    is_placeholder,
    joined_serial,
    serial_key,
)
from fieldkit.tables import Cell, Table, cell_text
from fieldkit.tables.cells import SMALL_DIGITS
from fieldkit.text import shortened

MANY_UNITS = 5000
SHOWN_SPELLINGS = 3
# A line that is not short, plain ASCII with a digit in it, or that a spreadsheet may have spoilt.
_NOT_PLAIN = re.compile(
    r"\n(?:(?!(?=[^0-9\n]*+[0-9])[0-9A-Za-z][!-~]{0,31}+\n|\Z)|"
    rf"(?=[0-9]|[A-Z][a-z])(?:{SPOILT.pattern})\n)"
)


def _spoilt(text: str) -> str:
    return _(
        'A spreadsheet has turned the serial number into "{text}". Format the column as '
        "text, and enter it again. {remedy}",
        text=shortened(text),
        remedy=_("If it is right, add --exact-serials."),
    )


def _checked_piece(text: str) -> str:
    """A cell that names a unit, or a part of its name."""
    words = {"text": shortened(text), "remedy": _("If it is right, add --exact-serials.")}
    if SPOILT.fullmatch(text):
        raise FieldkitError(_spoilt(text))
    if SMALL_DIGITS.search(text):
        raise FieldkitError(_('"{text}" seems to have the mark of a footnote. {remedy}', **words))
    if text.startswith((",", ";")) and "\n" in text:  # it was meant as a ditto mark
        raise FieldkitError(
            _('A lone " has joined several lines into one cell. Write -//- instead.')
        )
    if text and is_placeholder(text):
        raise FieldkitError(_('"{text}" names no unit. {remedy}', **words))
    return serial_key(checked_serial(text))


def _unit_reader(options: ImportOptions) -> Callable[[str], str]:
    only = options.unit and serial_key(checked_serial(options.unit))
    exact = options.exact_serials or options.undo

    def unit(text: str) -> str:
        if only and (not text or is_placeholder(text) or as_number(text) == as_number(only)):
            return only
        serial = serial_key(checked_serial(text)) if exact else _checked_piece(text)
        if only and serial != only:
            raise FieldkitError(
                _(
                    "It is of unit {unit}. To pick one unit's rows, use --where unit=...",
                    unit=serial,
                )
            )
        return serial

    return unit


def serial_cells(table: Table, options: ImportOptions) -> Sequence[Cell]:
    """Each row's unit as it is written. The cells of several columns are joined."""
    starts = [part.first_row for part in table.parts]
    spans = [*zip(table.parts, starts, [*starts[1:], len(table)], strict=True)]
    if options.unit_from_sheet:
        return [part.sheet.name for part, start, end in spans for _row in range(start, end)]
    cells = table.columns.get("unit") or [""] * len(table)
    for part, start, end in spans:
        if len(keys := unit_keys(part)) > 1:
            rows = [*zip(*(table.columns[key][start:end] for key in keys), strict=True)]
            serials, wrong = dict.fromkeys(rows, ""), {}
            for pieces in serials:
                try:
                    serials[pieces] = _joined(pieces, options)
                except FieldkitError as error:
                    wrong[pieces] = str(error)
            for row, pieces in enumerate(rows if wrong else (), start):
                if pieces in wrong:
                    table.problems.setdefault(row, wrong[pieces])
            cells = [*cells[:start], *map(serials.__getitem__, rows), *cells[end:]]
    return cells


def _joined(pieces: Sequence[Cell], options: ImportOptions) -> str:
    texts = [*map(cell_text, pieces)]
    if not any(texts):
        return ""
    if not options.exact_serials and not all(texts):
        remedy = _("If it is right, add --exact-serials.")
        raise FieldkitError(_("A part of its unit's name is empty. {remedy}", remedy=remedy))
    return joined_serial(texts if options.exact_serials else map(_checked_piece, texts))


def _are_many_and_plain(cells: Sequence[Cell]) -> bool:
    """Plain serials need no tidying but their case, and a million are too many to take singly."""
    if len(set(cells[:MANY_UNITS])) <= 0.9 * MANY_UNITS or not all(
        map(isinstance, cells, repeat(str))
    ):
        return False
    lines = "\n".join(map(str, cells))
    return lines.count("\n") < len(cells) and not _NOT_PLAIN.search(f"\n{lines}\n")


def coded_units(table: Table, cells: Sequence[Cell], options: ImportOptions) -> Coded:
    if not options.unit and _are_many_and_plain(cells):
        serials = np.strings.upper(np.array(cells, "S"))
        names, places = np.unique(serials, return_inverse=True)
        return ["", *map(bytes.decode, names)], places + 1
    if not options.unit and all(len(unit_keys(part)) > 1 for part in table.parts):
        return coded(table, cells, checked_serial)  # N joined with A is no placeholder
    return coded(table, cells, _unit_reader(options))


def refuse_cut_serials(table: Table, units: Coded) -> None:
    """A spreadsheet keeps 15 digits. A serial with more shows that its like are not cut."""
    names, places = units
    if max(map(len, names)) <= 15:
        return
    long = {at: name for at, name in enumerate(names) if len(name) > 15 and name.isdecimal()}
    whole = {len(name) for name in long.values() if name.strip("0")[15:]}
    cut = [at for at, name in long.items() if len(name) not in whole and name.lstrip("0")[15:]]
    for row in np.flatnonzero(np.isin(places, cut)).tolist():
        table.problems.setdefault(row, _spoilt(names[places[row]]))


def number_groups(serials: Iterable[str], options: ImportOptions) -> dict[str, list[str]]:
    """The serials that a spreadsheet could have respelt, by what all their spellings share."""
    groups = defaultdict(list)
    if len(options.named("unit")) > 1:
        for serial in serials:
            groups["/".join(map(as_number, serial.split("/")))].append(serial)
    else:
        for serial in filter(re.compile("[0-9='][0-9 ,.\"]*").fullmatch, serials):
            groups[as_number(serial)].append(serial)
    return groups


def respelt(table: Table, units: Coded, spellings: Mapping[str, str]) -> Coded:
    """The units, with some serials replaced by other spellings. The table remarks on that."""
    if not spellings:
        return units
    shown = [f"{old} = {new}" for old, new in [*spellings.items()][:SHOWN_SPELLINGS]]
    table.remarks.append(
        _(
            "Serial numbers taken for another spelling of the same number: {count}, such as "
            "{examples}. To keep them apart, add --exact-serials.",
            count=len(spellings),
            examples=", ".join(shown),
        )
    )
    renamed = [spellings.get(name, name) for name in units[0]]
    places = {name: place for place, name in enumerate(sorted({*renamed}))}
    return [*places], np.array([*map(places.__getitem__, renamed)], np.intp)[units[1]]
