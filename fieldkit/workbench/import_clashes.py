"""What goes wrong when laptops import or undo logs before they have synced."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from fieldkit.importers.overlap import Source, compare
from fieldkit.importers.pairing import together
from fieldkit.logbook.imports import Imports, KnownImport, mark_of
from fieldkit.logbook.store import Logbook
from fieldkit.logbook.stored_rows import (
    COUNTS,
    Keys,
    StoredRows,
    among,
    row_count,
)
from fieldkit.workbench.imports import RowStates, unrecorded_id

QUICK_ROWS, QUICK_IMPORTS = 30_000, 20
"""A quick search passes over a history of more rows, and compares only so many imports."""


class NamedImport(NamedTuple):
    id: str
    file: str | None


class ImportClash(NamedTuple):
    kind: Literal["doubled", "missing", "left"]
    """Rows count twice; or an import stands without some rows; or an undone one has left some."""
    rows: int
    one: NamedImport
    other: NamedImport | None = None


def _named(known: KnownImport) -> NamedImport:
    return NamedImport(known.id, known.current[0].content.file or None)


def _out_of_step(states: RowStates) -> Iterator[ImportClash]:
    imports = states.imports
    held = imports.verdicts()[0]
    missing = held[among(held, states.undone)]
    left = states.counting[
        ~among(states.counting, held) & ~among(states.counting, states.unrecorded)
    ]
    for known in reversed(imports.by_id.values()) if len(missing) + len(left) else ():
        own = imports.held(known)
        if known.standing and (found := among(missing, own)).any():
            missing = missing[~found]
            yield ImportClash("missing", int(found.sum()), _named(known))
        if not known.standing and (found := among(left, own)).any():
            left = left[~found]
            yield ImportClash("left", int(found.sum()), _named(known))


def _doubles(stored: StoredRows, keys: Keys, other_keys: Iterable[Keys]) -> tuple[Keys, Keys]:
    """The failures and renewals of one import that others hold as well, under other records."""
    rows, theirs = stored.rows, np.zeros(len(stored.rows), bool)
    own, others = stored.places(keys), [*map(stored.places, other_keys)]
    theirs[np.concatenate(others)] = True
    own = own[rows["status"][own] == COUNTS]
    found = compare(rows[own], stored, [*map(Source, others)], theirs & (rows["status"] == COUNTS))
    pairs = together(found.same, found.changed)
    one, other = rows[own[pairs.new]], rows[pairs.old]
    # Identical rows under the serials of one merged unit count once already.
    columns = ["unit", "hours", "subsystem", "day", "renewed", "nth"]
    twice = (one[columns] != other[columns]) & (one["subsystem"] > 0) & (other["subsystem"] > 0)
    return one["key"][twice], other["key"][twice]


def _unchecked(states: RowStates) -> Iterator[tuple[KnownImport, dict[NamedImport, Keys]]]:
    """Each import, newest first, with the earlier ones that nobody has compared it with."""
    imports, mark = states.imports, mark_of(states.unrecorded)
    release = unrecorded_id(imports.catalog)
    live = [
        known
        for known in imports.by_id.values()
        if known.standing or among(imports.keys(known.runs, "added"), states.counting).any()
    ]
    while live:
        known = live.pop()
        unseen = (k for k in live if not (known.has_seen(k.id) or k.has_seen(known.id)))
        others = {_named(other): imports.held(other) for other in unseen}
        separate = any(run.content.separate for run in known.current)
        if len(states.unrecorded) and not (separate or known.has_seen(mark) or known.id == release):
            others[NamedImport(release, None)] = states.unrecorded
        if others:
            yield known, others


def _holder(imports: Imports, bringer: NamedImport, keys: Keys) -> NamedImport:
    """The import to undo for some rows: the one that brought them, unless it is undone already."""
    if bringer.id not in imports.by_id or imports.by_id[bringer.id].standing:
        return bringer
    holders = (known for known in imports.standing if among(keys, imports.held(known)).any())
    return next(map(_named, holders), bringer)


def _doubled(states: RowStates, most: int | None) -> Iterator[ImportClash]:
    imports, rows = states.imports, cache(states.imports.rows)
    for known, others in islice(_unchecked(states), most):
        one, other = _doubles(rows(), imports.held(known), others.values())
        brought = among(one, imports.keys(known.runs, "added"))
        one, other = one[brought], other[brought]
        for name, keys in others.items():
            if (theirs := among(other, keys)).any():
                first = _holder(imports, _named(known), one[theirs])
                second = _holder(imports, name, other[theirs])
                yield ImportClash("doubled", int(theirs.sum()), first, second)
                one, other = one[~theirs], other[~theirs]


def import_clashes(logbook: Logbook, catalog: str, *, quick: bool = False) -> list[ImportClash]:
    if quick and row_count(logbook, catalog, QUICK_ROWS + 1) > QUICK_ROWS:
        return []
    if not (imports := Imports(logbook, catalog)).runs:
        return []
    states = RowStates(imports)
    return [*_doubled(states, QUICK_IMPORTS if quick else None), *_out_of_step(states)]
