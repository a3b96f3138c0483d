"""The first guess: what a catalog alone suggests that a broken unit shows.

Each *row* is one state that a unit can be in. The first rows are the catalog's failures, taken at
their word. Others allow for what diagrams leave out: a fault that upsets only some of the checks
after it, or loads or destroys what feeds it, a spare that is bad too, and a fault outside the
catalog. A row gives each check a *role*, which stands for a distribution over the check's cells.
"""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.catalog.faults import Failure, expected, failures
from fieldkit.catalog.links import members
from fieldkit.diagnosis.bits import Flags, Indices, as_flags
from fieldkit.diagnosis.problem import damage_sets
from fieldkit.diagnosis.scales import ANY_FAILURE, Scales

# Rows times checks. Past it, only the catalog's own failures are weighed, to keep each step quick.
_MOST_ENTRIES = 2_000_000
_MOST_FEEDS = 4


class Role(IntEnum):
    PASSES = 0
    FAILS = 1
    OWN = 2
    """The check is at the faulty subsystem."""
    AFTER = 3
    """It is downstream."""
    WEAKLY_OWN = 4
    WEAKLY_AFTER = 5
    """The same for a mild fault, or for one that is seen through a feed that it drags down."""
    LOADED = 6
    """It is at that feed."""
    NEARBY = 7
    """It is upstream, or downstream of a fault that stays local."""
    ELSEWHERE = 8
    UNKNOWN = 9
    """Nothing says how the check responds."""


SHOWS = len(Role) - 1
"""The role of a check that is known to give its outcome number k is `SHOWS + k`."""


class RowKind(IntEnum):
    AS_WRITTEN = 0
    LOOSE = 1
    """It upsets most of the checks that the catalog names, and now and then another."""
    MILD = 2
    """It upsets only some of them."""
    LOCAL = 3
    """It shows at its own subsystem, and what comes after makes up for it."""
    LOADS = 4
    DESTROYS = 5
    BAD_SPARE = 6
    ALL_FEEDS = 7
    """Every one of some redundant feeds has failed."""
    LEFT_OVER = 8
    """It arises only from a replacement."""
    HEALTHY = 9
    OUTSIDE = 10


LOOSE_KINDS = [RowKind.LOOSE, RowKind.MILD, RowKind.LOCAL, RowKind.LOADS]


class _Row(NamedTuple):
    kind: RowKind
    failure: Failure
    """What it upsets and shows."""
    origin: int
    """The catalog's failure that it is a form of, if any."""
    share: float
    """Among the rows of its origin and kind."""
    mends: dict[int, int]
    """Per subsystem whose replacement changes it, the row that it becomes."""
    parts: tuple[int, ...]
    """The subsystems that are faulty in it."""


class Wiring:
    def __init__(self, catalog: Catalog) -> None:
        self.catalog, self.scales = catalog, Scales(catalog.checks)
        self.failures = failures(catalog)
        self.healthy = len(self.failures)
        """The row of a healthy unit, which follows those of the failures."""
        self._position = catalog.links.position
        self._owners = np.array([self._position[failure.subsystem] for failure in self.failures])
        self._list_rows()
        rows = self._rows
        self.kind = np.array([row.kind for row in rows])
        self.origin = np.array([row.origin for row in rows])
        self.share = np.array([row.share for row in rows])
        self.mends = [row.mends for row in rows]
        self.parts = [row.parts for row in rows]
        self.expects = self._expects()
        """Per row and check, the outcome's position if the row is taken at its word."""
        self.roles = self._roles()

    def _list_rows(self) -> None:
        nothing = Failure("")
        self._rows = [_Row(RowKind.HEALTHY, nothing, -1, 1, {}, ())] * (self.healthy + 1)
        self._broken: dict[tuple[int, ...], int] = {
            (self._position[failure.subsystem],): row
            for row, failure in enumerate(self.failures)
            if failure.fault is None
        }
        self._broken[()] = self.healthy
        for origin, failure in enumerate(self.failures):
            self._rows[origin] = self._row(RowKind.AS_WRITTEN, failure, origin, 1)
        self.ordinary = [self._left_over((part,)) for part in self._position.values()]
        """Per subsystem, the row of its ordinary failure."""
        for feeds in {tuple(sorted(f)) for f in self.catalog.links.redundant if len(f) > 1}:
            if len(feeds) <= _MOST_FEEDS:
                self._rows.append(
                    self._rows[self._left_over(feeds)]._replace(kind=RowKind.ALL_FEEDS)
                )
        self.outside = len(self._rows)
        """The row of a fault outside the catalog that fails no check. The next may fail any."""
        self._rows += [_Row(RowKind.OUTSIDE, nothing, -1, 0.5, {}, (len(self._position),))] * 2
        self.loose = list(range(self.healthy))
        """Per failure, its loose row."""
        if self.healthy * len(self.catalog.checks) * 8 <= _MOST_ENTRIES:
            for origin, failure in enumerate(self.failures):
                self._add_other_forms(origin, failure)

    def _row(self, kind: RowKind, failure: Failure, origin: int, share: float) -> _Row:
        part = self._position[failure.subsystem]
        destroyed = tuple(sorted(self._position[name] for name in failure.destroys))
        after = self.ordinary[part] if kind == RowKind.BAD_SPARE else self._left_over(destroyed)
        return _Row(kind, failure, origin, share, {part: after}, (part, *destroyed))

    def _left_over(self, parts: tuple[int, ...]) -> int:
        """The row in which just these subsystems have failed, each in its ordinary way."""
        for some in damage_sets(parts):
            if some not in self._broken:
                mends = {p: self._broken[tuple(o for o in some if o != p)] for p in some}
                first, *others = (self.catalog.subsystems[part].id for part in some)
                self._broken[some] = len(self._rows)
                failure = Failure(first, loads=tuple(others))
                self._rows.append(_Row(RowKind.LEFT_OVER, failure, -1, 1, mends, some))
        return self._broken[parts]

    def _add_other_forms(self, origin: int, failure: Failure) -> None:
        """Add the rows in which a failure does not behave quite as the catalog says."""
        self.loose[origin] = len(self._rows)
        self._rows += [self._rows[origin]._replace(kind=kind) for kind in LOOSE_KINDS[:3]]
        part = self.catalog.subsystem[failure.subsystem]
        by_mode = (name for names in part.mode_inputs.values() for name in names)
        feeds = dict.fromkeys([*part.inputs, *part.any_inputs, *by_mode])
        unlisted = [name for name in feeds if name not in failure.upset][:_MOST_FEEDS]
        for name in unlisted:
            loading = failure._replace(loads=(*failure.loads, name))
            self._rows.append(self._row(RowKind.LOADS, loading, origin, 1 / len(unlisted)))
            if not failure.destroys:
                burning = failure._replace(destroys=(name,))
                self._rows.append(self._row(RowKind.DESTROYS, burning, origin, 1 / len(unlisted)))
        if not (failure.destroys or part.setting):
            self._rows.append(self._row(RowKind.BAD_SPARE, failure, origin, 1))

    def _expects(self) -> Indices:
        real = [at for at, row in enumerate(self._rows) if row.failure.subsystem]
        shown = expected(self.catalog, [self._rows[at].failure for at in real])
        expects = np.zeros((len(self._rows), len(shown)), np.int8)
        failing = as_flags([each.failing for each in shown], len(real))
        expects[real] = failing.T * np.int8(ANY_FAILURE)
        for check, each in enumerate(shown):
            for outcome, rows in enumerate(each.showing.values(), 1):
                if rows:
                    expects[[real[bit] for bit in members(rows)], check] = outcome
        return expects

    def _roles(self) -> Indices:
        expects = self.expects
        roles: Indices = (expects != 0).view(np.uint8)
        roles[expects > 0] = SHOWS + expects[expects > 0]
        roles[self.outside + 1] = Role.UNKNOWN
        loose = np.flatnonzero(np.isin(self.kind, LOOSE_KINDS))
        if len(loose):
            guess = self._loose_roles(loose)
            for at, row in enumerate(loose):
                stated = [self.catalog.check_position[c] for c in self._rows[row].failure.shows]
                guess[at, stated] = roles[row, stated]
            roles[loose] = guess
        return roles

    def _loose_roles(self, rows: Indices) -> Indices:
        at, before = self._relations()
        failing = [self._rows[row].failure for row in rows]
        parts = [self._position[failure.subsystem] for failure in failing]
        feeds = [self._position[(f.subsystem, *f.loads)[-1]] for f in failing]
        kind = self.kind[rows, None]
        written = self.expects[self.origin[rows]] != 0
        loaded = (self.expects[rows] != 0) & ~written
        # A measurement that the catalog ties to nothing, such as a supply current, may still move.
        unwired = self.scales.measured & ~self.expects.any(axis=0)
        choices = [
            (
                written & at[parts],
                np.where(np.isin(kind, (RowKind.LOOSE, RowKind.LOCAL)), Role.OWN, Role.WEAKLY_OWN),
            ),
            (written & (kind == RowKind.LOCAL), Role.NEARBY),
            (written, np.where(kind == RowKind.MILD, Role.WEAKLY_AFTER, Role.AFTER)),
            (loaded & at[feeds], Role.LOADED),
            (loaded, Role.WEAKLY_AFTER),
            (unwired, Role.UNKNOWN),
            (before[parts], Role.NEARBY),
        ]
        roles = np.full(written.shape, Role.ELSEWHERE, np.uint8)
        for holds, role in reversed(choices):
            roles = np.where(holds, role, roles)
        return roles

    def _relations(self) -> tuple[Flags, Flags]:
        """Per subsystem and check: whether it is at the subsystem, and whether it is before it."""
        links, size = self.catalog.links, len(self._position)
        inputs = [sum(1 << source for source in set(sources)) for sources in links.inputs()]
        own = []
        for check in self.catalog.checks:
            places = listed = links.mask([check.at] if check.at else check.detects or ())
            for part in members(listed):
                places &= ~inputs[part]  # of a list, those that feed no other
            own.append(places or listed)
        at = as_flags(own, size).T
        return at, as_flags(links.upstream(), size).astype(np.float32) @ at.astype(np.float32) > 0

    def seeing(self, part: int) -> Flags:
        """Per check, whether the catalog expects some failure of a subsystem to fail it."""
        own = np.flatnonzero(self._owners == part)
        return np.asarray(self.expects[[*own, self.ordinary[part]]].any(axis=0))

    def causes(self, symptom: str) -> Flags:
        """Per row, whether the catalog lists the symptom for something that it upsets."""
        causes = set(self.catalog.symptom[symptom].causes)
        return np.array([not causes.isdisjoint(row.failure.upset) for row in self._rows])


@lru_cache(maxsize=16)
def wiring_of(catalog: Catalog) -> Wiring:
    return Wiring(catalog)
