"""Storing a table of cases, and taking cases back: a whole table, or one at a time."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.cases import Case
from fieldkit.errors import FieldkitError
from fieldkit.logbook.case_records import table_records
from fieldkit.logbook.cases import CASES, LoggedCase
from fieldkit.logbook.events import KINDS
from fieldkit.logbook.record import Record
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.cases import (
    CatalogFilter,
    bundled_cases,
    bundled_records,
    bundled_tables,
    held_cases,
)
from fieldkit.workbench.catalogs import catalog_record
from fieldkit.workbench.corrections import find_root

if TYPE_CHECKING:
    from fieldkit.importers.cases import CaseFile

SHORTEST_ID = 4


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


def _same(one: Case, other: Case) -> bool:
    """Whether two cases agree, as far as a table keeps order and digits."""

    def tabled(case: Case) -> Case:
        rounded = [(c, v if isinstance(v, str) else float(f"{v:.15g}")) for c, v in case.readings]
        readings = tuple(sorted(rounded, key=lambda reading: reading[0]))
        return case._replace(readings=readings, from_job=False)

    return one == other or tabled(one) == tabled(other)


def _stored_as(record: Record, held: Mapping[str, LoggedCase | None]) -> str | None:
    """The id under which the logbook holds a row: that of its original, or else its own."""
    return next((name for name in (record.data.get("copy_of"), record.id) if name in held), None)


def _turn(bench: Workbench, names: list[str], *, void: bool) -> None:
    data = {"void": void, "undone": void, "reason": ""}
    corrections = [bench.logbook.thread(name)[-1].child("correction", data) for name in names]
    bench.logbook.add(*corrections)


def import_cases(
    bench: Workbench, catalog: Catalog, file: "CaseFile", *, dry_run: bool = False
) -> CaseCounts:
    """Store the cases that are new, and restore those whose import was taken back."""
    records = table_records(catalog.id, file.cases, file.copied_from)
    counts, bundled = CaseCounts(len(records)), bundled_cases(catalog)
    in_catalog = CatalogFilter(catalog)
    with contextlib.nullcontext() if dry_run else bench.logbook.writing():
        held, new, undone = held_cases(bench, catalog), [], []
        for case, record in zip(file.cases, records, strict=True):
            counts.bundled += record.id in bundled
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
                bench.logbook.add(catalog_record(catalog), *new)
            _turn(bench, undone, void=False)
            bench.logbook.refresh(CASES)
    return counts


def undo_import(
    bench: Workbench, catalog: Catalog, file: "CaseFile", *, dry_run: bool = False
) -> CaseCounts:
    """Void the imported cases that a table holds. The cases of jobs are left alone."""
    records = table_records(catalog.id, file.cases, file.copied_from)
    bundled = bundled_cases(catalog)
    counts = CaseCounts(len(records), bundled=sum(record.id in bundled for record in records))
    writes = bench.logbook_path.exists() and not dry_run
    with bench.logbook.writing() if writes else contextlib.nullcontext():
        held = held_cases(bench, catalog)
        found = (held.get(record.id) for record in records)
        standing = [logged.id for logged in found if logged and logged.status == "counts"]
        counts.undone = len(standing)
        if writes:
            _turn(bench, standing, void=True)
            bench.logbook.refresh(CASES)
    return counts


def find_case(bench: Workbench, typed: str) -> Record | None:
    """The one imported or bundled case whose id starts so."""
    with contextlib.suppress(FieldkitError):  # correcting it as another kind says what is wrong
        root = find_root(bench, typed, (*KINDS, "case"))
        return root if root.kind == "case" else None
    prefix = typed.strip().lower()
    records = (
        record for table in bundled_tables().values() for record in bundled_records(table)[1]
    )
    found = [record for record in records if record.id.startswith(prefix)]
    if len(found) != 1 or len(prefix) < SHORTEST_ID:
        return None
    # One that the logbook holds was passed over above, because other records start alike.
    return None if bench.logbook_path.exists() and bench.logbook.get(found[0].id) else found[0]


def void_case(bench: Workbench, case: Record, reason: str = "", *, void: bool = True) -> None:
    """Void a case, or restore it. A bundled one enters the logbook, so that this reaches others."""
    data = {"void": void, "reason": reason.strip(), "technician": bench.settings.technician}
    with bench.logbook.writing():
        bench.logbook.add(case)
        bench.logbook.extend(bench.logbook.thread(case.id)[-1], "correction", data)
