"""The units and subsystems that a log's cells name, however they spell them."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.logbook.events import serial_key
from fieldkit.tables import Cell, Table, cell_text, folded
from fieldkit.text import shortened
from fieldkit.workbench.fleet.serials import checked_serial
from fieldkit.workbench.importing.options import ImportOptions
from fieldkit.workbench.importing.table import matcher

HINTED_NAMES = 50
MANY_UNITS = 5000

Coded = tuple[list[str], NDArray[np.intp]]


def coded(table: Table, cells: Sequence[Cell], meaning: Callable[[str], str]) -> Coded:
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


def coded_units(table: Table, cells: Sequence[Cell], options: ImportOptions) -> Coded:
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
    return coded(table, cells, _unit_reader(options))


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


def subsystem_reader(catalog: Catalog, options: ImportOptions) -> Callable[[str], str]:
    by_id, by_name, asked = defaultdict(set), defaultdict(set), set()
    for subsystem in catalog.subsystems:
        by_id[folded(subsystem.id)].add(subsystem.id)
        titles = [subsystem.name] if isinstance(subsystem.name, str) else subsystem.name.values()
        for title in filter(None, (*titles, subsystem.part_number)):
            by_name[folded(title)].add(subsystem.id)

    def in_catalog(text: str) -> str:
        if text in catalog.subsystem or not text.strip("-–—"):
            return text if text in catalog.subsystem else ""
        fitting = by_id.get(folded(text)) or by_name.get(folded(text), set())
        if len(fitting) == 1:
            return next(iter(fitting))
        asked.add(text)  # a hint is slow, and only the first few are ever shown
        hint = suggestion(text, fitting or catalog.subsystem) if len(asked) <= HINTED_NAMES else ""
        raise FieldkitError(
            _('There is no subsystem "{name}". {hint}', name=shortened(text), hint=hint)
        )

    rules = [("*" in text, matcher(text), in_catalog(name)) for text, name in options.names]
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
