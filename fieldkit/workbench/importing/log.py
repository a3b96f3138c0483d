"""Taking an existing repair log into the logbook: all of it or nothing, and never twice."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.record import Record
from fieldkit.tables import Table, refuse_rows
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.fleet.arrival import checked_hours, open_fleet
from fieldkit.workbench.importing import checks
from fieldkit.workbench.importing.options import ImportOptions
from fieldkit.workbench.importing.records import CHUNK, Chunk, entry_chunks
from fieldkit.workbench.importing.rows import ROW, Log, interpret
from fieldkit.workbench.importing.store import store
from fieldkit.workbench.importing.table import read_log
from fieldkit.workbench.memory import without_collection


@dataclass(frozen=True)
class Imported:
    units: int
    failures: int
    renewals: int
    readings: int
    changed: int
    """The rows that were added, or with `undo` taken back; in a dry run, that would be."""
    table: Table
    """Its `remarks` say how it was read, and its `problems` are the rows that were skipped."""

    @property
    def rows(self) -> int:
        return self.failures + self.renewals + self.readings


def _bound_log(table: Table, log: Log, options: ImportOptions) -> None:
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


@without_collection()
def import_log(
    bench: Workbench,
    catalog: Catalog,
    path: Path,
    options: ImportOptions | None = None,
    progress: Callable[[float], object] = lambda fraction: None,
) -> Imported:
    options = options or ImportOptions()
    table = read_log(path, options, lambda done: progress(0.2 * done))
    log, fleet = interpret(table, catalog, options), open_fleet(bench, catalog.id)
    _bound_log(table, log, options)
    known = checks.known_units(fleet, log)
    remedy = [_("Nothing was stored. Mend those rows, or leave them out with --skip-bad.")]
    if log.unnamed:
        remedy.append(_('To say what a name means, add --map "NAME=SUBSYSTEM".'))
    if options.hours_per_day and fleet and not options.undo:
        checks.refuse_other_basis(fleet, known, options)
    if not (options.any_order or options.undo) and checks.query_backwards(table, log, fleet, known):
        remedy.append(
            _(
                "If a meter was replaced or rolled over, first record that with: fieldkit units "
                "meter. If the hours are right and the dates are not, add --any-order."
            )
        )
    if not options.skip_bad or not len(log.rows):
        refuse_rows(table, table.problems, "\n".join(remedy))
    if not len(log.rows):
        raise FieldkitError(_("{source} has no rows to import.", source=path))
    checks.remark_on_register(table, log, known, options.since_hours or 0.0)
    rows, units = log.rows, np.flatnonzero(np.bincount(log.rows["unit"]))
    starts = [
        Record.fact("unit", {"hours": options.since_hours}, catalog=catalog.id, unit=log.units[at])
        for at in (units if options.since_hours else ())
        if options.undo or at not in known
    ]
    del known

    def chunks() -> Iterator[Chunk]:
        for number, chunk in enumerate(entry_chunks(log, catalog.id, options)):
            progress(0.25 + 0.75 * number * CHUNK / len(rows))
            yield chunk

    if fleet is None and (options.dry_run or options.undo):
        changed = 0 if options.undo else sum(len(chunk.ids) for chunk in chunks())
    else:
        with contextlib.nullcontext() if options.dry_run else bench.logbook.writing():
            changed = store(bench.logbook, catalog, starts, chunks(), options)
    named, renewals = int((rows["subsystem"] > 0).sum()), int(rows["renewed"].sum())
    return Imported(len(units), named - renewals, renewals, len(rows) - named, changed, table)
