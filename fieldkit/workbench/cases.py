"""The cases that are known of a type of equipment: the logbook's, and those bundled with it."""

import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache
from os import PathLike
from pathlib import Path

from fieldkit.catalog import Catalog, read_catalog
from fieldkit.catalog.lineage import Lineage
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.diagnosis.cases import Case, Reading
from fieldkit.logbook.cases import LoggedCase, stored_cases, table_records
from fieldkit.logbook.kinds import CaseRow
from fieldkit.logbook.record import Record
from fieldkit.workbench.bench import Workbench, without_collection
from fieldkit.workbench.exposure import lineage_of

_TABLE_SUFFIX = "-cases.csv"


def bundled_tables() -> dict[str, Path]:
    """By catalog id, the tables of cases that come with fieldkit."""
    tables = BUNDLED_FOLDER.glob(f"*{_TABLE_SUFFIX}")
    return {table.name.removesuffix(_TABLE_SUFFIX): table for table in tables}


@lru_cache(maxsize=8)
def bundled_records(table: Path) -> tuple[Catalog, list[Record]]:
    """A bundled table's catalog, and the records that importing the table would store."""
    from fieldkit.importers.cases import read_cases

    catalog = read_catalog(table.with_name(table.name.removesuffix(_TABLE_SUFFIX) + ".toml"))
    file = read_cases(catalog, table)
    return catalog, table_records(catalog.id, file.cases, file.copied_from)


def bundled_cases(catalog: Catalog) -> dict[str, LoggedCase]:
    """By id. A catalog that was edited has none, since they may no longer be true of it."""
    if table := bundled_tables().get(catalog.id):
        original, records = bundled_records(table)
        if original.source == catalog.source:
            cases = {record.id: CaseRow.model_validate(record.data).case for record in records}
            return {name: LoggedCase(name, case, "bundled") for name, case in cases.items()}
    return {}


def held_cases(bench: Workbench, catalog: Catalog) -> dict[str, LoggedCase | None]:
    """What the logbook holds, as `stored_cases` gives it. No logbook is made for the asking."""
    return stored_cases(bench.logbook, catalog.id) if bench.logbook_path.exists() else {}


def _without_copies(held: Mapping[str, LoggedCase | None]) -> Iterator[LoggedCase]:
    """A row of an export stands in for its original, until the original arrives."""
    copied = set()
    for name in sorted(held):
        if (logged := held[name]) and logged.copy_of is None:
            yield logged
        elif logged and logged.copy_of not in held and logged.copy_of not in copied:
            if logged.status == "counts":
                copied.add(logged.copy_of)
            yield logged


def logged_cases(bench: Workbench, catalog: Catalog, *, void: bool = False) -> list[LoggedCase]:
    """Each case as it was recorded, in the order of the ids. `void` adds voided imported ones."""
    held = held_cases(bench, catalog)
    for name, bundled in bundled_cases(catalog).items():
        if (stored := held.get(name)) is None or stored.status == "undone":
            held[name] = bundled
    return [logged for logged in _without_copies(held) if void or logged.status == "counts"]


class CatalogFilter:
    """Takes out of a case what the catalog lacks, for it may come from another revision."""

    def __init__(self, catalog: Catalog, lineage: Lineage) -> None:
        self._catalog, self._current = catalog, lineage.current
        self._has_renames = any(lineage.ancestors.values())
        self._measured = {check.id for check in catalog.checks if check.measure}
        self._words = {
            (c.id, word) for c in catalog.checks for word in (*c.results, "pass", "fail")
        }

    def _fits(self, reading: tuple[str, Reading]) -> bool:
        return reading in self._words if type(reading[1]) is str else reading[0] in self._measured

    def _renamed(self, case: Case) -> Case:
        first = case.subsystem and self._current(case.subsystem)
        others = dict.fromkeys(map(self._current, case.also_failed))
        failed = {first, *others}
        # Of two subsystems that were merged, one may have failed and the other not.
        cleared = (name for name in map(self._current, case.cleared) if name not in failed)
        also_failed = tuple(name for name in others if name != first)
        return case._replace(subsystem=first, also_failed=also_failed, cleared=tuple(cleared))

    def __call__(self, logged: LoggedCase) -> Case | None:
        """None if a subsystem that failed in it is unknown."""
        case = self._renamed(logged.case) if self._has_renames else logged.case
        subsystems, symptoms = self._catalog.subsystem, self._catalog.symptom
        if case.subsystem is not None and case.subsystem not in subsystems:
            return None
        if logged.checks is None or not logged.checks <= self._measured:
            readings = case.readings
            if renamed := self._catalog.renamed_checks:
                readings = tuple((renamed.get(name, name), value) for name, value in readings)
            case = case._replace(readings=tuple(filter(self._fits, readings)))
        if (fault := self._catalog.fault.get(case.fault)) and fault.subsystem != case.subsystem:
            case = case._replace(fault="")
        if not (case.also_failed or case.cleared or case.symptoms):
            return case
        if not all(name in subsystems for name in case.also_failed):
            return None
        return case._replace(
            cleared=tuple(name for name in case.cleared if name in subsystems),
            symptoms=tuple(name for name in case.symptoms if name in symptoms),
        )


@without_collection()
def known_cases(bench: Workbench, catalog: Catalog) -> list[Case]:
    """What a job learns from. Laptops that hold the same records get the same list."""
    in_catalog = CatalogFilter(catalog, lineage_of(bench, catalog))
    return [*filter(None, map(in_catalog, logged_cases(bench, catalog)))]


def load_cases(catalog: Catalog, path: str | PathLike[str] | None = None) -> list[Case]:
    """The cases of a table; with no path, those that a logged job would learn from.

    A column or a row that is left out is named in a `UserWarning`.
    """
    if path is not None:
        from fieldkit.importers.cases import read_cases

        file = read_cases(catalog, Path(path))
        for warning in file.warnings:
            warnings.warn(f"{path}: {warning}", stacklevel=2)
        return file.cases
    bench = Workbench()
    try:
        return known_cases(bench, catalog)
    finally:
        bench.close()
