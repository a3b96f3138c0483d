"""The planning problem: a catalog reduced to weights, minutes and what each fault shows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple, Self, TypeVar

import numpy as np

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.faults import Expected, Failure, expected, failures, wired_failing
from fieldkit.catalog.links import members
from fieldkit.diagnosis.bits import as_flags, as_mask

T = TypeVar("T")


@dataclass(frozen=True)
class Probe:
    """A check, as the planner sees it."""

    id: str
    minutes: float
    detects: int
    """Bit i is set if fault i fails it."""
    setups: int = 0
    """Bit j is set if it needs set-up j."""
    shows: tuple[tuple[str, int], ...] = ()
    """Each way of failing, with the faults known to fail that way. Any other fault that fails it
    is as likely to fail one way as another. Empty if the way tells no faults apart."""
    requires: tuple[str, ...] = ()
    """The checks that must have passed."""
    reference: str | None = None
    """The check that must have been read since the last replacement."""


class Damage(NamedTuple):
    """Destroyed parts that are still to be replaced, once their destroyer has been."""

    parts: int
    """Bit i stands for subsystem i."""
    fails: tuple[str, ...]
    """The checks that they fail."""


@dataclass(frozen=True)
class Problem:
    subsystems: tuple[str, ...]
    weights: tuple[float, ...]
    """The chance of each fault; with `healthy` they add up to 1."""
    healthy: float
    replace_minutes: tuple[float, ...]
    """Per subsystem, the repair and the verification after it."""
    swappable: int
    """Bit i is set if subsystem i may be replaced on suspicion."""
    checks: tuple[Probe, ...]
    setup_minutes: tuple[float, ...] = ()
    fault_owners: tuple[int, ...] = ()
    """Per fault, its subsystem. Empty if each subsystem has one fault, in the same order."""
    destroys: tuple[tuple[int, int], ...] = ()
    """Each fault that destroys other subsystems, with their bits."""
    damages: tuple[Damage, ...] = ()
    """One for every subset of each of those sets."""
    replace_setups: tuple[tuple[int, int], ...] = ()
    """Each subsystem whose replacement needs set-ups, with their bits."""
    setup_groups: tuple[int, ...] = ()
    """The set-ups of each group, as bits."""
    restore_minutes: tuple[tuple[int, float], ...] = ()
    """Each set-up that is undone before a verification, with the minutes for that."""
    setups_done: int = 0
    """Of the set-ups that can end, those that hold at the start."""

    @cached_property
    def owners(self) -> Sequence[int]:
        """Per fault, its subsystem."""
        return self.fault_owners or range(len(self.weights))

    @property
    def plain(self) -> bool:
        """Pass and fail, one fault a subsystem, and set-ups that last: all that format 1 has."""
        extras = self.fault_owners, self.destroys, self.replace_setups, self.setup_groups
        checks = any(check.shows or check.requires or check.reference for check in self.checks)
        return not (any(extras) or self.restore_minutes or checks)

    @classmethod
    def of(
        cls,
        catalog: Catalog,
        rates: Mapping[str, float] | None = None,
        *,
        equal_states: bool = False,
    ) -> Self:
        """The problem at the given failure rates, or else at the catalog's own.

        Its faults are `failures(catalog)`, in that order.
        """
        faults, parts = failures(catalog), catalog.subsystems
        healthy = 1 / (len(parts) + 1) if equal_states else catalog.no_fault
        shares = _rate_shares(catalog, rates or catalog.rates, equal=equal_states)
        owners = tuple(catalog.links.position[fault.subsystem] for fault in faults)
        setup_bit = {name: 1 << index for index, name in enumerate(catalog.setup)}

        def setups(names: Iterable[str]) -> int:
            return sum(setup_bit[name] for name in names)

        return cls(
            subsystems=tuple(catalog.subsystem),
            weights=tuple(
                (1 - healthy) * shares[owner] * fault.share
                for owner, fault in zip(owners, faults, strict=True)
            ),
            healthy=healthy,
            replace_minutes=tuple(part.repair_minutes + catalog.verify_minutes for part in parts),
            swappable=catalog.links.mask(part.id for part in parts if part.swap),
            checks=tuple(
                _probe(check, shown, setups(check.setups))
                for check, shown in zip(catalog.checks, expected(catalog, faults), strict=True)
            ),
            setup_minutes=tuple(setup.minutes for setup in catalog.setups),
            fault_owners=owners if len(owners) > len(parts) else (),
            destroys=tuple(
                (index, catalog.links.mask(fault.destroys))
                for index, fault in enumerate(faults)
                if fault.destroys
            ),
            damages=_damages(catalog, faults),
            replace_setups=tuple(
                (index, setups(part.setups)) for index, part in enumerate(parts) if part.setups
            ),
            setup_groups=tuple(map(setups, _setup_groups(catalog))),
            restore_minutes=tuple(
                (index, s.restore_minutes) for index, s in enumerate(catalog.setups) if s.restore
            ),
        )

    def damages_of(self, destroyed: int) -> list[Damage]:
        """What can be left to replace of a set of destroyed subsystems."""
        return [damage for damage in self.damages if not damage.parts & ~destroyed]

    def among(self, faults: int, *, healthy: bool) -> Self:
        """The problem once only these faults are left, and perhaps a healthy unit."""
        kept = list(members(faults))
        place = {fault: index for index, fault in enumerate(kept)}
        destroys = [(place[fault], parts) for fault, parts in self.destroys if fault in place]
        destroyed = (part for _fault, parts in destroys for part in members(parts))
        parts = sorted({*(self.owners[fault] for fault in kept), *destroyed})
        part_place = {part: index for index, part in enumerate(parts)}
        owners = tuple(part_place[self.owners[fault]] for fault in kept)

        def narrowed(subsystems: int) -> int:
            return sum((subsystems >> part & 1) << index for index, part in enumerate(parts))

        weights, healthy_chance = self._chances_among(kept, healthy)
        damages = {damage for _fault, mask in destroys for damage in self.damages_of(mask)}
        return replace(
            self,
            subsystems=tuple(self.subsystems[part] for part in parts),
            weights=weights,
            healthy=healthy_chance,
            replace_minutes=tuple(self.replace_minutes[part] for part in parts),
            swappable=narrowed(self.swappable),
            checks=tuple(self._checks_among(kept)),
            fault_owners=() if owners == tuple(range(len(parts))) else owners,
            destroys=tuple((fault, narrowed(mask)) for fault, mask in destroys),
            damages=tuple(
                Damage(narrowed(damage.parts), damage.fails)
                for damage in self.damages
                if damage in damages
            ),
            replace_setups=tuple(
                (part_place[part], setups)
                for part, setups in self.replace_setups
                if part in part_place
            ),
        )

    def _chances_among(self, kept: list[int], healthy: bool) -> tuple[tuple[float, ...], float]:
        """The chances of these faults and of a healthy unit, scaled to add up to 1."""
        weights = [self.weights[fault] for fault in kept]
        weights = weights if any(weights) else [1e-9] * len(kept)
        total = float(np.sum(weights)) + self.healthy * healthy
        return tuple(weight / total for weight in weights), self.healthy * healthy / total

    def _checks_among(self, kept: list[int]) -> Iterator[Probe]:
        """The checks, with a bit for each of these faults only."""
        fails = as_flags([check.detects for check in self.checks], len(self.weights))[:, kept]
        for check, row in zip(self.checks, fails, strict=True):
            ways = as_flags([way for _name, way in check.shows], len(self.weights))[:, kept]
            showing = dict(zip(dict(check.shows), map(as_mask, ways), strict=True))
            shown = Expected(as_mask(row), showing)
            yield replace(check, detects=shown.failing, shows=_telling(shown))

    def without(self, checks: Iterable[str]) -> Self:
        """The problem without these checks, and without those that would wait for them."""
        lost = set(checks)
        while waiting := {c.id for c in self.checks if lost & {c.reference, *c.requires}} - lost:
            lost |= waiting
        return replace(self, checks=tuple(check for check in self.checks if check.id not in lost))


def _rate_shares(catalog: Catalog, rates: Mapping[str, float], *, equal: bool) -> list[float]:
    """Each subsystem's share of the failures. The shares are equal if all the rates are zero."""
    flows = [rates[name] for name in catalog.subsystem]
    if equal or not any(flows):
        flows = [1.0] * len(flows)
    total = sum(flows)
    return [flow / total for flow in flows]


def _setup_groups(catalog: Catalog) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for setup in catalog.setups:
        if setup.group:
            groups.setdefault(setup.group, []).append(setup.id)
    return list(groups.values())


def _telling(shown: Expected) -> tuple[tuple[str, int], ...]:
    """A check's ways of failing, if they can tell any faults apart."""
    ways = shown.showing.values()
    useless = len(ways) < 2 or not any(ways) or shown.failing in ways
    return () if useless else tuple(shown.showing.items())


def _probe(check: Check, shown: Expected, setups: int) -> Probe:
    waits = check.requires, check.reference
    return Probe(check.id, check.minutes, shown.failing, setups, _telling(shown), *waits)


def damage_sets(parts: Sequence[T]) -> Iterator[tuple[T, ...]]:
    """What can be left of these broken parts as they are replaced, the smallest sets first."""
    for size in range(1, len(parts) + 1):
        yield from combinations(parts, size)


def _damages(catalog: Catalog, faults: Sequence[Failure]) -> tuple[Damage, ...]:
    sets = list(dict.fromkeys(s for fault in faults for s in damage_sets(sorted(fault.destroys))))
    failing = list(zip(catalog.check, wired_failing(catalog, sets), strict=True)) if sets else []
    return tuple(
        Damage(catalog.links.mask(some), tuple(name for name, mask in failing if mask >> bit & 1))
        for bit, some in enumerate(sets)
    )
