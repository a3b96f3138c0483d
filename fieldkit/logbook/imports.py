"""The imports of repair logs: which rows each one holds, and which rows should therefore count.

A row counts by its own record and corrections, which is all that release 0.1 reads. The record of
an import only tells which corrections to write when it is undone.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Literal

import numpy as np

from fieldkit.logbook.history import standing_records
from fieldkit.logbook.kinds import ID_PREFIX, LogImport, RowList, parse
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook
from fieldkit.logbook.stored_rows import Keys, StoredRows, among, stored_rows

KEYS_PER_RECORD = 20_000
NO_KEYS: Keys = np.zeros(0, np.uint64)

Role = Literal["added", "shared", "starts"]


def joined(lists: Iterable[Keys]) -> Keys:
    """Sorted, and each key once."""
    keys = np.sort(np.concatenate([NO_KEYS, *lists]))
    return np.delete(keys, np.flatnonzero(keys[1:] == keys[:-1]))


def mark_of(keys: Keys) -> str:
    """A name for a set of rows that no import brought. It changes when the set does."""
    return sha256(keys.astype(">u8").tobytes()).hexdigest()[:ID_PREFIX]


@dataclass(frozen=True)
class Run:
    """One time that a log was imported, on any laptop."""

    record: Record
    content: LogImport
    undone: bool

    @property
    def order(self) -> tuple[int, str]:
        return self.content.number, self.record.id


@dataclass(frozen=True)
class KnownImport:
    """All the times that the same rows were imported."""

    id: str
    runs: Sequence[Run]

    @property
    def standing(self) -> list[Run]:
        return [run for run in self.runs if not run.undone]

    @property
    def current(self) -> Sequence[Run]:
        """The runs that say what it holds, or held before it was undone."""
        return self.standing or self.runs

    def has_seen(self, name: str) -> bool:
        return any(name[:ID_PREFIX] in run.content.seen for run in self.current)


class Imports:
    """Those of one type of equipment, in the same order on every laptop."""

    def __init__(self, logbook: Logbook, catalog: str) -> None:
        self.logbook, self.catalog = logbook, catalog
        found = standing_records(logbook, "kind = ? AND catalog = ?", [LogImport.KIND, catalog])
        runs = (Run(r.root, r.start, r.void) for r in found if isinstance(r.start, LogImport))
        self.runs = sorted(runs, key=lambda run: run.order)
        by_log = defaultdict(list)
        for run in self.runs:
            by_log[run.content.log].append(run)
        self.by_id = {name: KnownImport(name, runs) for name, runs in by_log.items()}
        self.standing = [known for known in self.by_id.values() if known.standing]
        self._lists: dict[str, Keys | None] = {}

    def _list(self, name: str) -> Keys | None:
        if name not in self._lists:
            self._lists[name] = None
            if (record := self.logbook.get(name)) and isinstance(rows := parse(record), RowList):
                self._lists[name] = np.frombuffer(bytes.fromhex(rows.keys), ">u8").astype(np.uint64)
        return self._lists[name]

    def _lists_named(self, names: Iterable[str]) -> list[Keys]:
        return [keys for keys in map(self._list, names) if keys is not None]

    def keys(self, runs: Iterable[Run], *roles: Role) -> Keys:
        names = {name for run in runs for role in roles for name in getattr(run.content, role)}
        return joined(self._lists_named(names))

    def _replacements(self, run: Run) -> Keys:
        """Two columns: the old rows, and the new."""
        lists = (keys for keys in self._lists_named(run.content.replaced) if len(keys) % 2 == 0)
        return np.concatenate([NO_KEYS, *lists]).reshape(-1, 2)

    def ever_replaced(self) -> Keys:
        return joined(self._replacements(run)[:, 0] for run in self.runs)

    def is_whole(self, known: KnownImport) -> bool:
        """Whether all its lists of rows have arrived."""
        contents = [run.content for run in known.runs]
        names = [name for c in contents for name in (*c.added, *c.shared, *c.replaced, *c.starts)]
        return len(self._lists_named(names)) == len(names)

    def held(self, known: KnownImport) -> Keys:
        return self.keys(known.current, "added", "shared")

    def brought(self) -> Keys:
        """The rows that some import brought. Any other was imported by release 0.1."""
        return self.keys(self.runs, "added")

    def rows(self, serials: Iterable[str] = ("",), subsystems: Iterable[str] = ("",)) -> StoredRows:
        stored = stored_rows(self.logbook, self.catalog, serials, subsystems)
        stored.files = [stored.places(self.keys([run], "added")) for run in self.runs]
        stored.files.append(np.flatnonzero(~among(stored.rows["key"], self.brought())))
        return stored

    def verdicts(self) -> tuple[Keys, Keys]:
        """The rows that should count, and those that are replaced. The latest import decides.

        An old row stays replaced for as long as any import holds the new one. A row that was
        dropped, and so is paired with itself, stays out for as long as that import stands.
        """
        alive = self.keys((run for run in self.runs if not run.undone), "added", "shared")
        lists, holds = [NO_KEYS], [False]
        for run in reversed(self.runs):
            if not run.undone:
                lists.append(self.keys([run], "added", "shared"))
                holds.append(True)
            if len(pairs := self._replacements(run)):
                old, new = pairs.T
                lists.append(old[np.where(old == new, not run.undone, among(new, alive))])
                holds.append(False)
                alive = joined([alive, lists[-1]])
        keys, first = np.unique(np.concatenate(lists), return_index=True)
        held = np.repeat(holds, [*map(len, lists)])[first]
        return keys[held], keys[~held]

    @property
    def next_number(self) -> int:
        return min(self.runs[-1].content.number + 1, 2**53) if self.runs else 1

    def record(self, content: LogImport, **lists: Keys) -> None:
        """Store an import, with the records of its lists of rows."""
        data = content.as_data()
        for role, keys in lists.items():
            for at in range(0, len(keys), KEYS_PER_RECORD):
                digits = keys[at : at + KEYS_PER_RECORD].astype(">u8").tobytes().hex()
                self.logbook.add(part := RowList(keys=digits).fact(self.catalog))
                data.setdefault(role, []).append(part.id)
        self.logbook.add(Record.event(LogImport.KIND, data, catalog=self.catalog))


def catalogs_with_imports(logbook: Logbook) -> list[str]:
    sql = """SELECT DISTINCT catalog FROM records WHERE kind IN ('entry', 'import')
        AND catalog NOTNULL ORDER BY catalog"""
    return [name for (name,) in logbook.query(sql)]
