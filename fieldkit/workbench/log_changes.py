"""What importing a log would change in the logbook: the rows to add, share, replace and restore."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from hashlib import file_digest, sha256
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog.lineage import Lineage
from fieldkit.importers.overlap import Overlap, Source, compare
from fieldkit.importers.pairing import Mask, Pairs, together
from fieldkit.importers.repair_log import ImportOptions, Log
from fieldkit.logbook.imports import NO_KEYS, Imports, KnownImport, joined, mark_of
from fieldkit.logbook.stored_rows import (
    COUNTS,
    ROW,
    UNDONE,
    VOID,
    Keys,
    Places,
    Rows,
    among,
)
from fieldkit.workbench.imports import unrecorded_id

MOST_EXAMPLES = 1000

_IDENTITY = ("unit", "hours", "subsystem", "day", "renewed")


@dataclass(frozen=True)
class OverlapChoices:
    """What the user has said of rows that the logbook seems to have."""

    replace: bool = False
    """Changed rows take the place of the stored ones."""
    separate: Literal["changed", "all"] | None = None
    in_place_of: str | None = None
    """The id of an import that this log takes the place of."""

    @property
    def replaces(self) -> bool:
        return not self.separate and bool(self.replace or self.in_place_of)


class ShownRow(NamedTuple):
    unit: str
    hours: float
    subsystem: str | None
    date: str | None
    renewed: bool


class RowChange(NamedTuple):
    old: ShownRow
    id: str
    """How the id of the stored row begins."""
    new: ShownRow | None = None
    row: int = -1
    """The place of the new one in the log's table."""


class Listed(NamedTuple):
    total: int = 0
    first: Sequence[RowChange] = ()


@dataclass(frozen=True)
class Differences:
    """How a log stands to the logbook. `Overlap` says what the kinds of row mean."""

    same: int = 0
    inexact: int = 0
    """Those of `same` that a save has altered, or that were corrected here."""
    void: int = 0
    """Those of `same` that were voided one by one, and stay so."""
    changed: Listed = field(default_factory=Listed)
    renamed: Listed = field(default_factory=Listed)
    alike: Listed = field(default_factory=Listed)
    gone: Listed = field(default_factory=Listed)
    repeats: Sequence[tuple[str, str | None]] = ()
    """The id and the file of each import that it repeats."""
    outdated: str | None = None
    """The id of the last of those that holds a row which is gone."""


def distinct_rows(log: Log) -> tuple[Rows, NDArray[np.int32]]:
    """The log's rows by unit and hours, and the number of each among identical ones.

    Identical rows of one sheet stay apart. Those of another sheet are copies, and are left out.
    """
    columns = ("sheet", *_IDENTITY[::-1])
    rows = log.rows[np.lexsort([log.rows[key] for key in columns])]
    places, repeats = np.arange(len(rows), dtype=np.int32), np.zeros(len(rows), bool)
    repeats[1:] = np.logical_and.reduce([np.diff(rows[key]) == 0 for key in _IDENTITY])
    in_sheet = repeats & (np.diff(rows["sheet"], prepend=-1) == 0)
    nth = places - np.maximum.accumulate(np.where(in_sheet, 0, places)) + 1
    if (in_sheet == repeats).all():
        return rows, nth
    _pairs, first = np.unique(np.cumsum(~repeats) + 1j * nth, return_index=True)
    return rows[first], nth[first]


def log_id(catalog: str, log: Log, rows: Rows, options: ImportOptions) -> str:
    """The same for the same rows, on any laptop and however their file is laid out."""
    basis = options.hours_per_day, options.hours_per_day and options.start, options.since_hours
    digest = sha256(repr((catalog, *(value or None for value in basis))).encode())
    for names, column in ((log.units, "unit"), (log.subsystems, "subsystem")):
        used = np.bincount(rows[column], minlength=len(names)) > 0
        digest.update(repr([*map(names.__getitem__, np.flatnonzero(used).tolist())]).encode())
        digest.update(np.cumsum(used)[rows[column]].astype("<i4").data)
    for column, kind in (("hours", "<f8"), ("day", "<i4"), ("renewed", "u1")):
        digest.update(rows[column].astype(kind).data)
    return digest.hexdigest()


def file_hash(path: Path) -> str:
    """Empty for a pipe, which cannot be read again."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file_digest(file, "sha256").hexdigest()
    return ""


def _kin(names: Sequence[str], lineage: Lineage) -> Mask:
    kin, places = np.eye(len(names), dtype=bool), {name: at for at, name in enumerate(names)}
    for at, name in enumerate(names):
        kin[at, [places[other] for other in lineage.other_ids(name) if other in places]] = True
    return kin


@dataclass
class Changes:
    rows: Rows
    """Those of the log's rows that are to be stored."""
    nth: NDArray[np.int32]
    differences: Differences = field(default_factory=Differences)
    shared: Keys = field(default_factory=lambda: NO_KEYS)
    replaced: Keys = field(default_factory=lambda: NO_KEYS)
    successors: Places = field(default_factory=lambda: Pairs().new)
    """For each replaced row, the place among `rows` of the one that replaces it."""
    undone: Keys = field(default_factory=lambda: NO_KEYS)
    """All the rows of the logbook that were taken back, and that the log would restore."""
    unrecorded: Keys = field(default_factory=lambda: NO_KEYS)
    """Those of `shared` that release 0.1 imported, exactly as the log has them."""
    misread: Keys = field(default_factory=lambda: NO_KEYS)
    """The rows that release 0.1 seems to have made of this log, by reading it in another way."""
    copies: Keys = field(default_factory=lambda: NO_KEYS.reshape(0, 2))
    """Two columns: a row of release 0.1 that is gone, and one of the same repair in the log."""
    dropped: Keys = field(default_factory=lambda: NO_KEYS)
    """The rows of release 0.1 that are gone, if the log is to take their place."""
    covered: NDArray[np.float64] | None = None
    """By unit, the greatest stored hours that the log speaks of itself."""
    mark: str = ""
    """That of all the rows of release 0.1 that it was compared with."""


class _Planner:
    def __init__(self, imports: Imports, log: Log, options: ImportOptions) -> None:
        self.imports, self.options = imports, options
        self.stored = imports.rows(log.units, log.subsystems)
        self.rows, nth = distinct_rows(log)
        self.new = new = np.zeros(len(nth), ROW)
        for column in _IDENTITY:
            new[column] = self.rows[column]
        new["serial"], new["unit"] = self.rows["unit"], self.stored.units[self.rows["unit"]]
        new["nth"], new["per_day"] = nth, options.hours_per_day or 0
        self.unrecorded = ~among(self.stored.rows["key"], imports.brought())

    def _shown(self, row: np.void) -> ShownRow:
        day = str(date.fromordinal(row["day"])) if row["day"] else None
        unit, part = self.stored.serials[row["serial"]], self.stored.subsystems[row["subsystem"]]
        return ShownRow(unit, float(row["hours"]), part or None, day, bool(row["renewed"]))

    def _stored_row(self, place: int) -> RowChange:
        row = self.stored.rows[place]
        return RowChange(self._shown(row), f"{row['key']:016x}")

    def _listed(self, pairs: Pairs) -> Listed:
        lines = self.rows["row"]
        first = pairs.where(np.argsort(lines[pairs.new], kind="stable")[:MOST_EXAMPLES])
        changes = [
            self._stored_row(old)._replace(new=self._shown(self.new[new]), row=int(lines[new]))
            for new, old in zip(*first, strict=True)
        ]
        return Listed(pairs.size, changes)

    def _on_other_basis(self, found: Overlap) -> Places:
        """Release 0.1's readings whose hours come from another --start or --hours-per-day."""
        old, per_day = self.stored.rows, self.options.hours_per_day
        left = self.unrecorded & (old["status"] == COUNTS) & (old["per_day"] > 0)
        left &= (old["subsystem"] == 0) & bool(per_day)
        start = date.fromisoformat(self.options.start).toordinal() if self.options.start else 0
        opening = left & (old["hours"] == 0) & (old["day"] != start)
        left[found.same.old] = left[found.changed.old] = False
        restarted = np.isin(old["unit"], old["unit"][opening])
        return np.flatnonzero(left & (restarted | (old["per_day"] != per_day)))

    def _gone(self, found: Overlap) -> Places:
        # Release 0.1's rows are of many logs, so those of other units say nothing.
        old, places = self.stored.rows, np.union1d(found.gone, self._on_other_basis(found))
        units = np.concatenate([self.new["unit"], old["unit"][found.rewritten.old]])
        places = places[~self.unrecorded[places] | np.isin(old["unit"][places], units)]
        return places[np.lexsort((old["hours"][places], old["serial"][places]))]

    def _misread(self, found: Overlap) -> Places:
        """The rows that another reading of this very file explains; none if it was edited too."""
        changed, new, old = found.changed, self.new, self.stored.rows
        unit, hours, part, day = (
            new[key][changed.new] == old[key][changed.old]
            for key in ("unit", "hours", "subsystem", "day")
        )
        # Ditto marks were taken for serials, and days were counted from the wrong year.
        serials = map(self.stored.serials.__getitem__, old["serial"][changed.old].tolist())
        ditto = np.array([not any(map(str.isdigit, serial)) for serial in serials], bool)
        explained = hours & part & (unit | (day & ditto & (found.same.size > 0)))
        if not (explained | np.isin(changed.old, found.rewritten.old)).all():
            return changed.old[:0]
        unnamed = found.renamed.old[old["subsystem"][found.renamed.old] == 0]
        places = np.concatenate([changed.old, unnamed])
        return np.asarray(places[self.unrecorded[places]])

    def _copies(self, found: Overlap, gone: Places) -> Keys:
        if not len(gone := gone[self.unrecorded[gone]]):
            return NO_KEYS.reshape(0, 2)
        old, spoken = self.stored.rows, together(found.same, found.changed).old
        columns = ["serial", "hours", "subsystem", "renewed"]
        spoken = spoken[np.isin(old["hours"][spoken], old["hours"][gone])]
        first = dict(zip(old[spoken][columns].tolist(), spoken.tolist(), strict=True))
        rows = zip(gone.tolist(), old[gone][columns].tolist(), strict=True)
        pairs = np.array([(at, first[row]) for at, row in rows if row in first], int).reshape(-1, 2)
        # The further lines of a repair may have later dates, but another save has shorter ones.
        day, first_day = old["day"][pairs].T
        return np.asarray(
            old["key"][pairs[(day == first_day) | ((day > first_day) & (first_day > 0))]]
        )

    def _exact(self, same: Pairs) -> Mask:
        """Whether each pair is identical, but for the serial of a merged unit or an earlier id."""
        new, old = self.new, self.stored.rows
        equal = [new[key][same.new] == old[key][same.old] for key in ("hours", "day", "renewed")]
        equal.append((new["subsystem"][same.new] > 0) == (old["subsystem"][same.old] > 0))
        return np.asarray(np.all(equal, axis=0))

    def _numbers(self, adding: Mask) -> NDArray[np.int32]:
        """Each row to add keeps its number, unless an identical stored row has that."""
        new, forms = self.new[adding], (self.stored.rows, self.stored.other_forms)
        hours = np.unique(new["hours"])
        old = np.concatenate([old[among(old["hours"], hours)] for old in forms])
        old = old[(old["status"] != UNDONE) & np.isin(old["serial"], new["serial"])]
        columns = ["serial", *_IDENTITY[1:], "per_day", "nth"]
        taken, numbers = set(old[columns].tolist()), new["nth"].copy()
        close = np.isin(new["serial"] + 1j * new["hours"], old["serial"] + 1j * old["hours"])
        for at, (*values, nth) in zip(
            np.flatnonzero(close), new[close][columns].tolist(), strict=True
        ):
            while (*values, nth) in taken:
                nth += 1
            taken.add((*values, nth))
            numbers[at] = nth
        return numbers

    def compare(
        self, name: str, file: str, lineage: Lineage, choices: OverlapChoices
    ) -> tuple[Overlap, dict[tuple[str, str | None], Places]]:
        """Also gives the rows of each import that the log repeats, by its id and file."""
        imports, stored = self.imports, self.stored
        loose = np.flatnonzero(self.unrecorded & (stored.rows["status"] != UNDONE))
        names: list[tuple[str, str | None]] = [(unrecorded_id(imports.catalog), None)]
        named = self.options.undo or choices.in_place_of == names[0][0]
        sources = [Source(loose, named=named, mixed=True)]
        for known in imports.standing:
            same_file = bool(file) and any(run.content.file_hash == file for run in known.standing)
            places = stored.places(imports.held(known))
            sources.append(Source(places, same_file, known.id == choices.in_place_of))
            names.append((known.id, known.standing[0].content.file or None))
        only = None
        if choices.separate == "all":  # but not from itself, if it is imported twice
            own = imports.by_id.get(name, KnownImport(name, ()))
            only = among(stored.rows["key"], imports.keys(own.standing, "added"))
        found = compare(self.new, stored, sources, only, _kin(stored.subsystems, lineage))
        return found, {names[number]: sources[number].places for number in found.repeated}

    def changes(
        self, found: Overlap, repeats: dict[tuple[str, str | None], Places], choices: OverlapChoices
    ) -> Changes:
        old, exact = self.stored.rows, self._exact(found.same)
        # The index counts a row once under two merged serials. Each keeps it, in case they part.
        new, twin = self.new, exact & (old["status"][found.same.old] == COUNTS)
        twin &= new["serial"][found.same.new] != old["serial"][found.same.old]
        for key in ("subsystem", "nth"):
            twin &= new[key][found.same.new] == old[key][found.same.old]
        twin &= ~old["corrected"][found.same.old]
        replacing, holding = Pairs(), found.same.where(~twin)
        if choices.replaces:  # what the user has corrected here outranks the file
            corrected = old["corrected"][found.changed.old]
            renamed = found.renamed.where(~old["corrected"][found.renamed.old])
            replacing = together(found.changed.where(~corrected), renamed, found.finer)
            holding = together(holding, found.changed.where(corrected))
            holding = holding.where(~np.isin(holding.new, found.finer.new))
        elif not choices.separate:
            holding = together(holding, found.changed)
        adding = np.ones(len(self.new), bool)
        adding[holding.new] = False
        gone = self._gone(found)
        holders = (name for (name, _file), rows in repeats.items() if np.isin(gone, rows).any())
        ousts_release = choices.in_place_of == unrecorded_id(self.imports.catalog)
        covered, spoken = np.full(len(self.stored.serials), -1.0), [found.same.old, replacing.old]
        if not choices.separate:
            spoken += [found.changed.old, gone if choices.in_place_of else gone[:0]]
        places = np.concatenate(spoken)
        np.maximum.at(covered, old["unit"][places], old["hours"][places])
        differences = Differences(
            found.same.size,
            int((~exact).sum()),
            int((old["status"][found.same.old] == VOID).sum()),
            self._listed(found.changed),
            self._listed(found.renamed),
            self._listed(found.alike),
            Listed(len(gone), [*map(self._stored_row, gone[:MOST_EXAMPLES])]),
            [*repeats],
            [None, *holders][-1],
        )
        as_released = found.same.old[exact | old["corrected"][found.same.old]]
        return Changes(
            self.rows[adding],
            self._numbers(adding),
            differences,
            joined([old["key"][holding.old]]),
            old["key"][replacing.old],
            (adding.cumsum() - 1)[replacing.new],
            old["key"][old["status"] == UNDONE],
            joined([old["key"][as_released[self.unrecorded[as_released]]]]),
            joined([old["key"][self._misread(found)]]),
            self._copies(found, gone),
            joined([old["key"][gone[self.unrecorded[gone] & ousts_release]]]),
            covered[self.stored.units],
            mark_of(old["key"][self.unrecorded]),
        )


def planned_changes(
    imports: Imports,
    log: Log,
    name: str,
    file: str,
    lineage: Lineage,
    options: ImportOptions,
    choices: OverlapChoices,
) -> Changes:
    """`name` is the log's id, and `file` the hash of its file."""
    planner = _Planner(imports, log, options)
    return planner.changes(*planner.compare(name, file, lineage, choices), choices)
