"""Storing a table of cases, and taking cases back: a whole table, or one at a time."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.cases import Case
from fieldkit.logbook import imported_rows
from fieldkit.logbook.cases import LoggedCase, table_records
from fieldkit.logbook.history import SHORTEST_ID, ids_starting
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.kinds import CaseRow
from fieldkit.logbook.record import Record
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.cases import (
    CatalogFilter,
    bundled_cases,
    bundled_records,
    bundled_tables,
    held_cases,
)
from fieldkit.workbench.catalogs import catalog_records
from fieldkit.workbench.exposure import lineage_of

if TYPE_CHECKING:
    from fieldkit.importers.cases import CaseFile


@dataclass
class CaseCounts:
    """What became of a table's rows."""

    rows: int
    added: int = 0
    restored: int = 0
    """Taken back by an earlier undo, and counting again."""
    known: int = 0
    void: int = 0
    """Voided one by one, which an import does not overrule."""
    differing: int = 0
    """Rows of an export that no longer say what their original says. The original stands."""
    bundled: int = 0
    """Also in the table that comes with the catalog."""
    undone: int = 0
    rounded: int = 0
    """Those of `known` and `void` that the logbook has with more digits, or with fewer."""


def _same(one: Case, other: Case) -> bool:
    """Whether two cases agree, as far as a table keeps order and digits."""

    def tabled(case: Case) -> Case:
        rounded = [(c, v if isinstance(v, str) else float(f"{v:.15g}")) for c, v in case.readings]
        readings = tuple(sorted(rounded, key=lambda reading: reading[0]))
        return case._replace(readings=readings, from_job=False)

    return one == other or tabled(one) == tabled(other)


def _records(
    bench: Workbench, catalog: Catalog, file: "CaseFile", held: Mapping[str, object]
) -> list[Record]:
    """A table's records. A row that was imported before a rename keeps the record that it got."""
    lineage, records = lineage_of(bench, catalog), []
    for record in table_records(catalog.id, file.cases, file.copied_from):
        others = lineage.other_ids(record.data.get("subsystem", ""))
        twins = (CaseRow(**{**record.data, "subsystem": old}).fact(catalog.id) for old in others)
        records.append(next((each for each in chain([record], twins) if each.id in held), record))
    return records


def _stored_as(record: Record, held: Mapping[str, LoggedCase | None]) -> str | None:
    """The id under which the logbook holds a row: that of its original, or else its own."""
    return next((name for name in (record.data.get("copy_of"), record.id) if name in held), None)


def _turn(bench: Workbench, names: list[str], *, void: bool) -> None:
    bench.logbook.add(*imported_rows.turning(bench.logbook, map(bytes.fromhex, names), void=void))
    bench.logbook.refresh(INDEX)


def _saved_again(
    cases: Sequence[Case], records: Sequence[Record], held: Mapping[str, LoggedCase | None]
) -> dict[int, LoggedCase]:
    """By row, the imported case that it is a rounded copy of, or that is a rounded copy of it.

    A few such rows are chance. They count only if half of the shorter table is repeated.
    """
    from fieldkit.importers.rounded_cases import rounded_pairs

    imported = {
        name: logged
        for name, logged in sorted(held.items())
        if logged and logged.source == "imported" and logged.status != "undone"
    }
    own = {_stored_as(record, held) for record in records}
    others = [logged for name, logged in imported.items() if name not in own]
    rows = [at for at, r in enumerate(records) if r.id not in imported and "copy_of" not in r.data]
    if not (others and rows):
        return {}
    pairs = rounded_pairs([cases[at] for at in rows], [logged.case for logged in others])
    if 2 * (pairs.size + len(imported) - len(others)) < min(len(cases), len(imported)):
        return {}
    return {rows[new]: others[old] for new, old in zip(*pairs, strict=True)}


def import_cases(
    bench: Workbench,
    catalog: Catalog,
    file: "CaseFile",
    *,
    dry_run: bool = False,
    separate: bool = False,
) -> CaseCounts:
    """Store the cases that are new, and restore those whose import was taken back."""
    counts, bundled = CaseCounts(len(file.cases)), bundled_cases(catalog)
    in_catalog = CatalogFilter(catalog, lineage_of(bench, catalog))
    with contextlib.nullcontext() if dry_run else bench.logbook.writing():
        held, new, undone = held_cases(bench, catalog), [], []
        records = _records(bench, catalog, file, held)
        copies = {} if separate else _saved_again(file.cases, records, held)
        counts.rounded, counts.known = (
            len(copies),
            sum(c.status == "counts" for c in copies.values()),
        )
        counts.void = counts.rounded - counts.known
        for row, (case, record) in enumerate(zip(file.cases, records, strict=True)):
            counts.bundled += record.id in bundled
            if row in copies:
                continue
            if (name := _stored_as(record, held)) is None:
                original = bundled.get(record.data.get("copy_of", ""))
                if original is None:
                    new.append(record)
                    continue
            else:
                original = held[name]
            if original is None or original.status == "void":
                counts.void += 1
            elif not ((kept := in_catalog(original)) and _same(case, kept)):
                counts.differing += 1
            elif original.status == "undone":
                undone.append(original.id)
            else:
                counts.known += 1
        counts.added, counts.restored = len(new), len(undone)
        if not dry_run:
            if new:
                bench.logbook.add(*catalog_records(catalog), *new)
            _turn(bench, undone, void=False)
    return counts


def undo_import(
    bench: Workbench, catalog: Catalog, file: "CaseFile", *, dry_run: bool = False
) -> CaseCounts:
    """Void the imported cases that a table holds. The cases of jobs are left alone."""
    counts, bundled = CaseCounts(len(file.cases)), bundled_cases(catalog)
    writes = bench.logbook_path.exists() and not dry_run
    with bench.logbook.writing() if writes else contextlib.nullcontext():
        held = held_cases(bench, catalog)
        records = _records(bench, catalog, file, held)
        counts.bundled = sum(record.id in bundled for record in records)
        found = (held.get(record.id) for record in records)
        standing = [logged.id for logged in found if logged and logged.status == "counts"]
        counts.undone = len(standing)
        if writes:
            _turn(bench, standing, void=True)
    return counts


def unlogged_bundled_case(bench: Workbench, typed: str) -> Record | None:
    """The one bundled case whose id starts as typed, unless a record's id does."""
    prefix = typed.strip().lower()
    if len(prefix) < SHORTEST_ID or (
        bench.logbook_path.exists() and ids_starting(bench.logbook, prefix)
    ):
        return None
    records = (each for table in bundled_tables().values() for each in bundled_records(table)[1])
    found = [record for record in records if record.id.startswith(prefix)]
    return found[0] if len(found) == 1 else None
