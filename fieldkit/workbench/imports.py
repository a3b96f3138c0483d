"""Listing the imports of repair logs, undoing them and restoring them, without their files."""

from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.history import SHORTEST_ID
from fieldkit.logbook.imported_rows import turning
from fieldkit.logbook.imports import (
    Imports,
    KnownImport,
    catalogs_with_imports,
    joined,
)
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.kinds import LogImport
from fieldkit.logbook.store import Logbook
from fieldkit.logbook.stored_rows import COUNTS, UNDONE, Keys, among, id_starts, row_statuses
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench, without_collection

_AT_A_TIME = 4096


class ImportSummary(NamedTuple):
    id: str
    catalog: str
    file: str | None
    """None for the rows that release 0.1 imported, which it kept no record of."""
    at: str | None
    technician: str
    undone: bool
    rows: int
    added: int
    """Those of its rows that it brought. The logbook had the others already."""
    counting: int


class Turned(NamedTuple):
    """What undoing an import did, or restoring it."""

    taken_back: int = 0
    restored: int = 0
    kept: int = 0
    """Its rows that still count, since another import holds them too."""


def unrecorded_id(catalog: str) -> str:
    """What the rows that release 0.1 imported are called, taken together."""
    return sha256(f"rows of {catalog}".encode()).hexdigest()


def turn(logbook: Logbook, keys: Keys, *, void: bool) -> None:
    for first in range(0, len(keys), _AT_A_TIME):
        logbook.add(*turning(logbook, id_starts(keys[first : first + _AT_A_TIME]), void=void))


class RowStates:
    """Which rows count now, and which should by the imports that stand."""

    def __init__(self, imports: Imports) -> None:
        self.imports = imports
        keys, statuses = row_statuses(imports.logbook, imports.catalog)
        self.counting, self.undone = keys[statuses == COUNTS], keys[statuses == UNDONE]
        self.unrecorded = keys[~among(keys, imports.brought())]

    def unrecorded_held(self) -> Keys:
        """Those of release 0.1's rows that its own --undo has not taken back."""
        keys, replaced = self.unrecorded, self.imports.ever_replaced()
        return keys[~among(keys, self.undone) | among(keys, replaced)]

    def _summary(self, known: KnownImport) -> ImportSummary:
        held, run = self.imports.held(known), known.current[0]
        return ImportSummary(
            known.id,
            self.imports.catalog,
            run.content.file or None,
            run.record.at,
            run.content.technician,
            not known.standing,
            len(held),
            len(self.imports.keys(known.current, "added")),
            int(among(held, self.counting).sum()),
        )

    def summaries(self) -> Iterator[ImportSummary]:
        catalog = self.imports.catalog
        name = unrecorded_id(catalog)
        given_back = (
            run for run in self.imports.runs if run.content.log == name and not run.undone
        )
        keys = self.unrecorded_held()
        if rows := len(keys) and len(
            keys := joined([keys, self.imports.keys(given_back, "added")])
        ):
            counting = int(among(keys, self.counting).sum())
            yield ImportSummary(name, catalog, None, None, "", False, rows, rows, counting)
        known = self.imports.by_id.values()
        yield from (self._summary(each) for each in known if not (rows and each.id == name))


def list_imports(bench: Workbench, catalog: str | None = None) -> list[ImportSummary]:
    """By equipment, and then the oldest first."""
    if not bench.logbook_path.exists():
        return []
    names = [catalog] if catalog else catalogs_with_imports(bench.logbook)
    return [each for name in names for each in RowStates(Imports(bench.logbook, name)).summaries()]


def find_import(bench: Workbench, typed: str, catalog: str | None = None) -> ImportSummary:
    """The import whose id starts as typed, or else the one whose file has that name."""
    known, prefix = list_imports(bench, catalog), typed.strip().lower()
    found = [each for each in known if len(prefix) >= SHORTEST_ID and each.id.startswith(prefix)]
    found = found or [each for each in known if (each.file or "").lower() == prefix != ""]
    if len(found) == 1:
        return found[0]
    if found:
        raise FieldkitError(
            _('Several imports fit "{name}". For their ids, run: fieldkit imports', name=typed)
        )
    raise FieldkitError(
        _('There is no import "{name}". For the ids, run: fieldkit imports', name=shortened(typed))
    )


def settle(logbook: Logbook, catalog: str, name: str, *, undone: bool) -> Turned:
    """Undo or restore an import, and bring its rows into line with the imports that then stand."""
    imports = Imports(logbook, catalog)
    if not imports.is_whole(known := imports.by_id[name]):
        raise FieldkitError(_("Only a part of that import has reached this laptop. Sync first."))
    if undone or not known.standing:
        runs = (bytes.fromhex(run.record.id) for run in known.runs)
        logbook.add(*turning(logbook, runs, void=undone))
    states = RowStates(imports := Imports(logbook, catalog))
    (held, replaced), own = imports.verdicts(), imports.held(imports.by_id[name])
    held = joined([held, states.unrecorded[~among(states.unrecorded, replaced)]])
    touched, starts = joined([own, imports.ever_replaced()]), imports.keys(known.runs, "starts")
    void = touched[among(touched, states.counting) & ~among(touched, held)]
    back = imports.ever_replaced() if undone else touched
    back = back[among(back, states.undone) & among(back, held)]
    used = among(starts, imports.keys((run for run in imports.runs if not run.undone), "starts"))
    turn(logbook, joined([void, starts[~used]]), void=True)
    turn(logbook, joined([back, starts[used]]), void=False)
    logbook.refresh(INDEX)
    kept = among(own, states.counting) & among(own, held)
    return Turned(len(void), len(back), int(kept.sum()) if undone else 0)


@without_collection()
def undo_import(bench: Workbench, found: ImportSummary, *, dry_run: bool = False) -> Turned:
    logbook = bench.logbook
    with logbook.trying() if dry_run else logbook.writing():
        if found.id == unrecorded_id(found.catalog):
            imports = Imports(logbook, found.catalog)
            if len(keys := RowStates(imports).unrecorded_held()):
                own = LogImport(log=found.id, number=0, technician=bench.settings.technician)
                imports.record(own, added=keys)
        return settle(logbook, found.catalog, found.id, undone=True)


@without_collection()
def restore_import(bench: Workbench, found: ImportSummary) -> Turned:
    with bench.logbook.writing():
        if found.id not in Imports(bench.logbook, found.catalog).by_id:
            return Turned()  # the rows of release 0.1, which were never undone
        return settle(bench.logbook, found.catalog, found.id, undone=False)
