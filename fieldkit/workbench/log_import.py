"""Taking a repair log into the logbook: all of it or nothing, and never twice."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.repair_log import ImportOptions, Log, interpret, read_log
from fieldkit.logbook.connection import storable
from fieldkit.logbook.events import FAILURE, READING, RENEWAL
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.imported_rows import RowChunk, RowWriter
from fieldkit.logbook.imports import NO_KEYS, Imports, joined
from fieldkit.logbook.index import INDEX, add_imported_rows
from fieldkit.logbook.kinds import ID_PREFIX, ImportRevision, LogImport, ObservationStart
from fieldkit.logbook.record import Record
from fieldkit.logbook.stored_rows import Keys, among, keys_of, row_count
from fieldkit.quantities import MAX_HOURS
from fieldkit.tables import Table
from fieldkit.tables.cells import error_places
from fieldkit.workbench.bench import Workbench, without_collection
from fieldkit.workbench.catalogs import catalog_record, catalog_records
from fieldkit.workbench.exposure import lineage_of
from fieldkit.workbench.imports import (
    Turned,
    find_import,
    settle,
    turn,
    undo_import,
    unrecorded_id,
)
from fieldkit.workbench.log_changes import (
    Changes,
    Differences,
    OverlapChoices,
    distinct_rows,
    file_hash,
    log_id,
    planned_changes,
)
from fieldkit.workbench.log_checks import (
    KnownUnits,
    bound_log,
    operating_hours,
    refuse_bad_rows,
    refuse_other_basis,
    remark_on_register,
)
from fieldkit.workbench.log_serials import match_known_units
from fieldkit.workbench.units import open_fleet

CHUNK = 4096
UNITS_PER_RECORD = 1000
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def row_chunks(
    log: Log, nth: NDArray[np.int32], catalog_id: str, options: ImportOptions
) -> Iterator[RowChunk]:
    rows = log.rows
    days = {
        day: str(date.fromordinal(day)) if day else "" for day in np.unique(rows["day"]).tolist()
    }
    writer = RowWriter(
        catalog_id, days.values(), log.subsystems, options.hours_per_day, options.start
    )
    for first in range(0, len(rows), CHUNK):
        some = rows[first : first + CHUNK]
        kinds = np.select([some["renewed"], some["subsystem"] > 0], [RENEWAL, FAILURE], READING)
        serials = [*map(log.units.__getitem__, some["unit"].tolist())]
        names = map(log.subsystems.__getitem__, some["subsystem"].tolist())
        dates = map(days.__getitem__, some["day"].tolist())
        counts = [*zip(serials, some["hours"].tolist(), kinds.tolist(), names, dates, repeat(1))]
        yield writer.chunk(counts, nth[first : first + CHUNK].tolist())


def _empty_the_errors(table: Table) -> None:
    """Read error cells and formulas without values as release 0.1 did, to undo what it stored."""
    for cells in table.columns.values():
        for row in error_places(cells):
            table.problems.pop(row, None)
            cells[row] = ""


def _first_new_hours(log: Log, known: KnownUnits) -> NDArray[np.float64]:
    """By unit, the least of its rows' hours beyond those in the logbook; infinity if none is."""
    hours, units = operating_hours(log, known), log.rows["unit"]
    ahead, first = hours > known.latest[units], np.full(len(log.units), np.inf)
    np.minimum.at(first, units[ahead], hours[ahead].clip(max=MAX_HOURS))
    return first


def _revision_records(catalog: Catalog, log: Log, first: NDArray[np.float64]) -> Iterator[Record]:
    """The records that say from which hours of each unit this revision was in use."""
    revision, places = catalog_record(catalog).id, np.flatnonzero(np.isfinite(first))
    for at in range(0, len(places), UNITS_PER_RECORD):
        some = places[at : at + UNITS_PER_RECORD]
        serials = map(log.units.__getitem__, some.tolist())
        by_unit = dict(zip(serials, first[some].tolist(), strict=True))
        # Nothing here needs checking again, and a log may have a million units.
        yield ImportRevision.model_construct(revision=revision, first_hours=by_unit).fact(
            catalog.id
        )


def _ahead(chunks: Iterator[RowChunk]) -> Iterator[RowChunk]:
    """Make the next chunk while SQLite, which needs no Python meanwhile, stores this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = pool.submit(next, chunks, None)
            yield chunk


@dataclass(frozen=True)
class Imported:
    id: str
    units: int
    failures: int
    renewals: int
    readings: int
    table: Table
    """Its `remarks` say how it was read, and its `problems` are the rows that were skipped."""
    differences: Differences
    added: int = 0
    replaced: int = 0
    undone: Turned | None = None
    """What became of the import that was undone, or that this one took the place of."""
    held_back: bool = False
    """It has changed rows, and nothing is stored until the user says what they are."""

    @property
    def rows(self) -> int:
        return self.failures + self.renewals + self.readings


class _LogImport:
    """One log on its way into the logbook, or out of it."""

    def __init__(
        self,
        bench: Workbench,
        catalog: Catalog,
        path: Path,
        options: ImportOptions,
        choices: OverlapChoices,
        progress: Callable[[float], object],
    ) -> None:
        self.bench, self.catalog, self.path, self.progress = bench, catalog, path, progress
        self.options, self.choices, self.ousted = options, choices, None
        if choices.in_place_of is not None:
            self.ousted = find_import(bench, choices.in_place_of, catalog.id)
            self.choices = replace(choices, in_place_of=self.ousted.id)
        self.table = table = read_log(path, options, lambda done: progress(0.2 * done))
        if options.undo and not options.skip_bad:
            _empty_the_errors(table)
        log, fleet = interpret(table, catalog, options), open_fleet(bench, catalog.id)
        match_known_units(fleet, table, log, options)
        bound_log(table, log, options)
        self.log, self.file_hash = log, file_hash(path)
        self.file = storable(path.name)
        self.changes = Changes(*distinct_rows(log))
        self.id = log_id(catalog.id, log, self.changes.rows, options)
        self.check(fleet)

    def _compare(self, fleet: Fleet | None) -> None:
        if fleet and row_count(fleet.logbook, self.catalog.id, 1):
            self.changes = Changes(self.log.rows[:0], self.changes.nth[:0].copy())  # for memory
            imports, lineage = (
                Imports(fleet.logbook, self.catalog.id),
                lineage_of(self.bench, self.catalog),
            )
            self.changes = planned_changes(
                imports, self.log, self.id, self.file_hash, lineage, self.options, self.choices
            )
            found = self.changes.differences
            if not (
                self.id in imports.by_id
                or len(self.changes.rows)
                or found.inexact
                or found.changed.total
            ):
                # It may be an earlier import, read under the ids of a later revision.
                twins = (
                    k.id
                    for k in imports.standing
                    if np.array_equal(imports.held(k), self.changes.shared)
                )
                self.id = next(twins, self.id)

    def check(self, fleet: Fleet | None) -> None:
        """Work out what it would change, and refuse it if it has bad rows."""
        table, log, options = self.table, self.log, self.options
        self.checked_at = fleet.logbook.last_seq if fleet else 0
        self._compare(fleet)
        known, rows = KnownUnits(fleet, log), len(log.rows)
        if options.hours_per_day and fleet and not (options.undo or self.ousted):
            refuse_other_basis(fleet, log, known, options)
        refuse_bad_rows(table, log, fleet, known, self.changes.covered, options)
        if not len(log.rows):
            raise FieldkitError(_("{source} has no rows to import.", source=self.path))
        if len(log.rows) < rows:
            self.changes = Changes(*distinct_rows(log))
            self._compare(fleet)
        remark_on_register(table, log, known, options.since_hours or 0.0)
        table.remarks[:] = dict.fromkeys(table.remarks)
        self.first_hours = _first_new_hours(replace(log, rows=self.changes.rows), known)
        self.known = known.known

    def result(self, **outcome: Any) -> Imported:
        rows = self.log.rows
        named, renewals = int((rows["subsystem"] > 0).sum()), int(rows["renewed"].sum())
        units = np.count_nonzero(np.bincount(rows["unit"]))
        counts = int(units), named - renewals, renewals, len(rows) - named
        return Imported(self.id, *counts, self.table, self.changes.differences, **outcome)

    def _content(self, imports: Imports, number: int) -> LogImport:
        seen = [*(known.id for known in imports.standing), self.changes.mark]
        return LogImport(
            log=self.id,
            number=number,
            file=self.file,
            file_hash=self.file_hash,
            technician=self.bench.settings.technician,
            seen=tuple(name[:ID_PREFIX] for name in seen if name),
            separate=bool(self.choices.separate),
        )

    def _starts(self) -> tuple[list[Record], Keys]:
        """The starts of observation of its new units, and the keys of those of all its units."""
        if not (since := self.options.since_hours):
            return [], NO_KEYS
        units = np.unique(self.log.rows["unit"]).tolist()
        starts = [
            ObservationStart(hours=since).fact(self.catalog.id, self.log.units[at]) for at in units
        ]
        new = [
            start
            for at, start in zip(units, starts, strict=True)
            if self.ousted or not self.known[at]
        ]
        return new, joined([keys_of(bytes.fromhex(start.id) for start in starts)])

    def _add_rows(self) -> Keys:
        logbook, changes, added = self.bench.logbook, self.changes, [NO_KEYS]
        new = replace(self.log, rows=changes.rows)
        for chunk in _ahead(row_chunks(new, changes.nth, self.catalog.id, self.options)):
            self.progress(0.25 + 0.75 * (len(added) - 1) * CHUNK / len(new.rows))
            added.append(chunk.keys)
            add_imported_rows(logbook, self.catalog.id, chunk.rows, chunk.counts)
        for record in _revision_records(self.catalog, self.log, self.first_hours):
            logbook.add(record)  # one at a time, since together they may be large
            logbook.refresh(INDEX)
        return np.concatenate(added)

    def _leave_to_release(self, imports: Imports) -> Keys:
        """The rows of release 0.1 to drop. Those of other logs stay, so it is never undone whole.

        The rows that this log took over from it become the release's again. Undoing this import
        then leaves them all as they were.
        """
        dropped, own = self.changes.dropped, imports.by_id.get(self.id)
        runs = own.standing if own else []
        others = (run for run in imports.runs if not run.undone and run.content.log != self.id)
        dropped = dropped[~among(dropped, imports.keys(others, "added", "shared"))]
        taken_over = imports.keys((r for r in runs if r.content.taken_over), "added")
        if len(dropped) and len(taken_over):
            name, seen = unrecorded_id(self.catalog.id), self._content(imports, 0).seen
            imports.record(LogImport(log=name, number=0, seen=seen), added=taken_over)
        return dropped

    def store(self) -> Imported:
        logbook, changes = self.bench.logbook, self.changes
        imports, (new_starts, starts) = Imports(logbook, self.catalog.id), self._starts()
        logbook.add(*catalog_records(self.catalog), *new_starts)
        turn(logbook, keys_of(bytes.fromhex(start.id) for start in new_starts), void=False)
        added, shared = self._add_rows(), changes.shared
        ousts_release = bool(self.ousted and self.ousted.id == unrecorded_id(self.catalog.id))
        dropped = self._leave_to_release(imports) if ousts_release else NO_KEYS
        pairs = np.column_stack([changes.replaced, added[changes.successors]]).ravel()
        replaced = np.concatenate([pairs, dropped.repeat(2)])
        back = joined([added, shared])
        back = back[among(back, changes.undone)]
        turn(logbook, back, void=False)
        turn(logbook, joined([changes.replaced, dropped]), void=True)
        added = joined([added, back])
        count = len(added)
        content = self._content(imports, imports.next_number)
        if not (count or ousts_release) and len(changes.unrecorded) == len(shared):
            added = shared  # release 0.1 imported this very log
            content = content.model_copy(update={"taken_over": True})
        shared = shared[~among(shared, added)]
        if self.ousted and not self.options.since_hours and self.ousted.id in imports.by_id:
            starts = imports.keys(imports.by_id[self.ousted.id].standing, "starts")
        own = imports.by_id.get(self.id)
        repeated = own and own.standing and among(shared, imports.held(own)).all()
        if len(added) or len(replaced) or self.choices.separate or not repeated:
            lists = {"added": added, "shared": shared, "replaced": replaced}
            imports.record(content, **lists, starts=starts)
        undone = None
        if ousts_release:
            undone = Turned(len(dropped), kept=len(changes.dropped) - len(dropped))
        elif self.ousted and self.ousted.id != self.id:
            undone = undo_import(self.bench, self.ousted)
        if self.ousted and self.options.hours_per_day:
            fleet = Fleet(logbook, self.catalog.id)
            refuse_other_basis(fleet, self.log, KnownUnits(fleet, self.log), self.options)
        logbook.refresh(INDEX)
        return self.result(added=count, replaced=len(changes.replaced), undone=undone)

    def _own_imports(self, imports: Imports) -> list[str]:
        """The imports of this file, though it may have grown since, or be read under new ids."""
        if self.id in imports.by_id:
            return [self.id]
        return [
            known.id
            for known in imports.standing
            if any(
                run.content.file == self.file or run.content.file_hash == self.file_hash != ""
                for run in known.standing
            )
            and among(imports.held(known), self.changes.shared).all()
        ]

    def _released(self, imports: Imports, names: list[str]) -> Keys:
        """The rows that release 0.1 made of this file, and that none of its imports has yet."""
        changes, runs = self.changes, [r for name in names for r in imports.by_id[name].standing]
        keys = joined([changes.unrecorded, changes.misread])
        if runs or (names and len(keys) < len(self.log.rows)):
            keys = NO_KEYS
        if self.path.suffix.lower() not in _WORKBOOKS:
            return keys
        # It read a repair once for each of the lines that its cells were merged over.
        copy, original = changes.copies.T
        return joined([keys, copy[among(original, joined([keys, imports.keys(runs, "added")]))]])

    def undo(self) -> Imported:
        logbook, changes = self.bench.logbook, self.changes
        imports, done = Imports(logbook, self.catalog.id), [Turned()]
        edited = changes.differences.changed.total > len(changes.misread)
        if not edited or self.id in imports.by_id:
            names = self._own_imports(imports)
            if len(released := self._released(imports, names)):
                content, starts = self._content(imports, 0), self._starts()[1]
                imports.record(content, added=released, starts=starts)
                names = [*dict.fromkeys([*names, self.id])]
            done += [settle(logbook, self.catalog.id, name, undone=True) for name in names]
        taken_back, restored, _kept = map(sum, zip(*done, strict=True))
        kept = (
            done[-1].kept if len(done) > 1 else changes.differences.same - changes.differences.void
        )
        return self.result(undone=Turned(taken_back, restored, kept))


@without_collection()
def import_log(
    bench: Workbench,
    catalog: Catalog,
    path: Path,
    options: ImportOptions | None = None,
    progress: Callable[[float], object] = lambda fraction: None,
    choices: OverlapChoices | None = None,
) -> Imported:
    """Store a log's new rows; or with `options.undo`, take back those that it brought."""
    options, choices = options or ImportOptions(), choices or OverlapChoices()
    work = _LogImport(bench, catalog, path, options, choices, progress)
    if not bench.logbook_path.exists() and options.undo:
        return work.result(undone=Turned())
    if not bench.logbook_path.exists() and options.dry_run:
        return work.result(added=len(work.changes.rows))
    with bench.logbook.trying() if options.dry_run else bench.logbook.writing():
        if bench.logbook.last_seq != work.checked_at:  # another copy of fieldkit has written
            work.check(Fleet(bench.logbook, catalog.id))
        if options.undo:
            return work.undo()
        if work.changes.differences.changed.total and not (choices.replaces or choices.separate):
            return work.result(added=len(work.changes.rows), held_back=True)
        return work.store()
