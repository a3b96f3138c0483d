"""Serials that a spreadsheet has respelt, such as 123 for 000123, are one unit."""

from itertools import chain

import numpy as np

from fieldkit.i18n import _
from fieldkit.importers.log_units import number_groups, respelt
from fieldkit.importers.repair_log import ImportOptions, Log
from fieldkit.logbook.fleet import Fleet
from fieldkit.tables import Table


def match_known_units(fleet: Fleet | None, table: Table, log: Log, options: ImportOptions) -> None:
    """Give each such serial the logbook's spelling, or else the fullest one in the log.

    A spelling that the logbook has stays as it is, so units that it keeps apart stay apart.
    """
    if options.exact_serials or not (groups := number_groups(log.units, options)):
        return
    serials = chain((unit.serial for unit in fleet.units()), fleet.merged) if fleet else ()
    known, spellings, unclear = number_groups(serials, options), {}, {}
    for number, group in groups.items():
        logged = known.get(number, [])
        for serial in (serial for serial in group if serial not in logged):
            if fleet and len({*map(fleet.key, logged)}) > 1:
                unclear[serial] = logged
            elif (best := max(logged or group, key=_fullness)) != serial:
                spellings[serial] = best
    if unclear:
        doubtful = np.array([name in unclear for name in log.units])[log.rows["unit"]]
        for row, unit in log.rows[doubtful][["row", "unit"]].tolist():
            table.problems[row] = _(
                "{unit} could be any of these units: {names}. Write it in full, or join them "
                "with: fieldkit units merge",
                unit=log.units[unit],
                names=", ".join(unclear[log.units[unit]]),
            )
        log.rows = log.rows[~doubtful]
    log.units, log.rows["unit"] = respelt(table, (log.units, log.rows["unit"]), spellings)


def _fullness(serial: str) -> tuple[bool, int]:
    return serial.isdecimal(), len(serial)
