"""What goes wrong when laptops import or undo logs before they have synced."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from fieldkit.importers.overlap import Source, compare
from fieldkit.importers.pairing import together
from fieldkit.logbook.imports import Imports, KnownImport
from fieldkit.logbook.store import Logbook
from fieldkit.logbook.stored_rows import (
    COUNTS,
    Keys,
    Places,
    StoredRows,
    among,
    row_count,
    stored_rows,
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


def _doubles(stored: StoredRows, own: Places, others: Sequence[Places]) -> tuple[Places, Places]:
    """The failures and renewals of one import that others hold as well, under other records."""
    rows, theirs = stored.rows, np.zeros(len(stored.rows), bool)
    theirs[np.concatenate(others)] = True
    own = own[rows["status"][own] == COUNTS]
    found = compare(rows[own], stored, [*map(Source, others)], theirs & (rows["status"] == COUNTS))
    pairs = together(found.same, found.changed)
    one, other = rows[own[pairs.new]], rows[pairs.old]
    # Identical rows under the serials of one merged unit count once already.
    columns = ["unit", "hours", "subsystem", "day", "renewed", "nth"]
    twice = (one[columns] != other[columns]) & (one["subsystem"] > 0) & (other["subsystem"] > 0)
    return own[pairs.new[twice]], pairs.old[twice]


def _doubled(states: RowStates, most: int | None) -> Iterator[ImportClash]:
    imports, unrecorded = (
        states.imports,
        states.unrecorded[among(states.unrecorded, states.counting)],
    )
    loose = NamedImport(unrecorded_id(imports.catalog), None)
    everyone = [*imports.by_id.values()]
    live = [k for k in everyone if among(imports.keys(k.runs, "added"), states.counting).any()]
    live += [known for known in imports.standing if known not in live]
    live.sort(key=everyone.index)
    stored: StoredRows | None = None

    def holder(keys: Keys, fallback: NamedImport) -> NamedImport:
        holders = (k for k in imports.standing if among(keys, imports.held(k)).any())
        return fallback if fallback == loose else next(map(_named, holders), fallback)

    for at, known in [*enumerate(live)][-most if most else 0 :]:
        unseen = [k for k in live[:at] if not (known.has_seen(k) or k.has_seen(known))]
        others = {_named(other): imports.held(other) for other in unseen}
        if len(unrecorded) and not any(run.content.separate for run in known.current):
            others[loose] = unrecorded
        if not others:
            continue
        stored = stored or stored_rows(imports.logbook, imports.catalog)
        places = [*map(stored.places, others.values())]
        one, other = (
            stored.rows["key"][some]
            for some in _doubles(stored, stored.places(imports.held(known)), places)
        )
        new = among(one, imports.keys(known.runs, "added"))
        one, other = one[new], other[new]
        for name, keys in others.items():
            if (theirs := among(other, keys)).any():
                pair = holder(one[theirs], _named(known)), holder(other[theirs], name)
                yield ImportClash("doubled", int(theirs.sum()), *pair)
                one, other = one[~theirs], other[~theirs]


def import_clashes(logbook: Logbook, catalog: str, *, quick: bool = False) -> list[ImportClash]:
    if quick and row_count(logbook, catalog, QUICK_ROWS + 1) > QUICK_ROWS:
        return []
    if not (imports := Imports(logbook, catalog)).runs:
        return []
    states = RowStates(imports)
    return [*_doubled(states, QUICK_IMPORTS if quick else None), *_out_of_step(states)]
