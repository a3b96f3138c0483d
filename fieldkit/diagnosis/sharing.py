"""The cases that like modules lend each other.

A case of a subsystem in one use of an assembly becomes a case of its like in another use, as if
the two modules had changed places. A reading goes along only where the catalog gives no reason to
expect another one there. Cases of the shared subsystems, and of healthy units, are never copied.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from fieldkit.catalog import Catalog, Check
from fieldkit.diagnosis.cases import Case, Reading

ENOUGH = 40
"""A subsystem borrows until it has so many cases, or as many as the best known of its likes."""
MOST_READINGS = 1_000_000
"""In all the borrowed cases together."""


class Borrowed(NamedTuple):
    case: Case
    original: Case
    moved: frozenset[str]
    """The checks whose readings were taken at another check. The rest repeat their original."""


def _same_meaning(one: Check, other: Check) -> bool:
    """Whether an outcome means the same in both checks."""
    quantities = [check.measure and check.measure.quantity for check in (one, other)]
    return (one.outcomes, one.hertz, quantities[0]) == (other.outcomes, other.hertz, quantities[1])


def _same_scale(one: Check, other: Check) -> bool:
    """Whether a number means the same in both. Limits may differ around one nominal value."""
    if not (one.measure and other.measure):
        return True
    if one.measure.nominal is not None or other.measure.nominal is not None:
        return one.measure.nominal == other.measure.nominal
    return (one.measure.min, one.measure.max) == (other.measure.min, other.measure.max)


class _Exchange:
    """Two uses of one assembly change places. The faulty subsystem is in the first."""

    def __init__(self, catalog: Catalog, faulty: str, one: str, other: str) -> None:
        self._catalog, self._uses = catalog, (f"{one}.", f"{other}.")
        self.faulty, self.like = faulty, self._swapped(faulty)
        self._target = cache(self._check_for)

    def _swapped(self, name: str) -> str:
        one, other = self._uses
        if name.startswith(one):
            return other + name.removeprefix(one)
        return one + name.removeprefix(other) if name.startswith(other) else name

    @cached_property
    def _side_by_side(self) -> bool:
        """Whether both modules have the same feeds, so that a fault in either upsets the same."""
        subsystems, (one, other) = self._catalog.subsystem, self._uses

        def feeds(use: str) -> set[str]:
            own = (part for name, part in subsystems.items() if name.startswith(use))
            lists = (
                names for p in own for names in (p.inputs, p.any_inputs, *p.mode_inputs.values())
            )
            return {name for names in lists for name in names if not name.startswith(use)}

        return feeds(one) == {*map(self._swapped, feeds(other))}

    def _carried(self, name: str) -> bool:
        """Whether what was seen of an entry also holds after the exchange."""
        return name.startswith(self._uses[0]) or self._side_by_side

    def _sees(self, check: Check, subsystem: str) -> int:
        return self._catalog.detected_by(check) >> self._catalog.links.position[subsystem] & 1

    def _check_for(self, name: str) -> tuple[str, bool] | None:
        """The check that a reading goes to, and whether it may go there as a number."""
        one, other = (self._catalog.check.get(each) for each in (name, self._swapped(name)))
        if not (one and other and self._carried(name) and _same_meaning(one, other)):
            return None
        if self._sees(one, self.faulty) != self._sees(other, self.like):
            return None
        if one.reference or other.reference:
            is_like = one.reference and self._target(one.reference) == (other.reference, True)
            return (other.id, True) if is_like and _same_scale(one, other) else None
        return other.id, _same_scale(one, other)

    def _readings(self, case: Case) -> Iterator[tuple[str, Reading]]:
        for name, reading in case.readings:
            if target := self._target(name):
                measure = self._catalog.check[name].measure
                if target[1] or isinstance(reading, str) or not measure:
                    yield target[0], reading
                else:
                    yield target[0], measure.outcome(reading)

    def _symptoms(self, case: Case) -> Iterator[str]:
        for name in case.symptoms:
            one, other = (self._catalog.symptom.get(each) for each in (name, self._swapped(name)))
            if one and other and self._carried(name):
                yield from [other.id] * ((self.faulty in one.causes) == (self.like in other.causes))

    def _parts(self, names: Sequence[str]) -> tuple[str, ...]:
        swapped = map(self._swapped, filter(self._carried, names))
        return tuple(name for name in swapped if name in self._catalog.subsystem)

    def label(self, fault: str) -> str:
        """A case's `fault` after the exchange. The id of a fault that only one use has is lost."""
        faults, swapped = self._catalog.fault, self._swapped(fault)
        is_like = swapped in faults and faults[swapped].subsystem == self.like
        return swapped if is_like or fault not in faults else ""

    def __call__(self, case: Case) -> Case | None:
        """None if nothing is left of it, or if it is not known what else would have failed."""
        readings, also_failed = tuple(self._readings(case)), self._parts(case.also_failed)
        if not readings or len(also_failed) < len(case.also_failed):
            return None
        return case._replace(
            subsystem=self.like,
            readings=readings,
            fault=self.label(case.fault),
            also_failed=also_failed,
            cleared=self._parts(case.cleared),
            symptoms=tuple(self._symptoms(case)),
        )

    @cached_property
    def moved(self) -> frozenset[str]:
        return frozenset(name for name in self._catalog.check if name.startswith(self._uses[1]))


def _exchanges(catalog: Catalog, faulty: str, like: str) -> list[_Exchange]:
    """The exchanges that take a subsystem to its like. Those of outer modules come first."""
    modules, pairs = catalog.origins.modules, []
    one, other = (catalog.origins.entries["subsystem", name].use for name in (faulty, like))
    while one and other and one != other and modules[one].assembly == modules[other].assembly:
        pairs.append((one, other))
        one, other = modules[one].within, modules[other].within
    exchanges, outer = [], ("", "")
    for one, other in reversed(pairs):
        now = outer[1] + one.removeprefix(outer[0])  # where the outer exchange has put it
        if now != other:
            exchanges.append(_Exchange(catalog, faulty, now, other))
            if (faulty := exchanges[-1].like) not in catalog.subsystem:
                return []  # a connection has taken its place there
        outer = one, other
    return exchanges


def _label(catalog: Catalog, case: Case) -> str:
    """What was wrong, in the same words for all like subsystems."""
    return case.fault.removeprefix(catalog.origins.entries["subsystem", str(case.subsystem)].use)


def _in_turn(catalog: Catalog, cases: list[Case]) -> list[Case]:
    """The first case of each fault, then the second, and so on, whatever order they came in."""
    turns, seen = [], Counter[str]()
    for case in sorted(cases, key=lambda case: zlib.crc32(repr(case).encode())):
        seen[label := _label(catalog, case)] += 1
        turns.append(((seen[label], -len(case.readings)), case))
    return [case for _turn, case in sorted(turns, key=lambda each: each[0])]


def borrowed_cases(catalog: Catalog, cases: Sequence[Case]) -> list[Borrowed]:
    """The cases that subsystems take from their likes. They do not depend on the given order."""
    origins, own = catalog.origins, defaultdict(list)
    for case in cases if origins.modules else ():
        if case.subsystem and origins.of("subsystem", case.subsystem):
            own[case.subsystem].append(case)
    groups = sorted({origins.alike("subsystem", name) for name in own})
    room = MOST_READINGS // max(sum(map(len, groups)), 1)
    return [each for group in groups for each in _within(catalog, group, own, room)]


def _within(
    catalog: Catalog, group: Sequence[str], own: dict[str, list[Case]], room: int
) -> Iterator[Borrowed]:
    """What like subsystems borrow from each other. Each has `room` for so many readings."""
    enough = max(ENOUGH, *(len(own[name]) for name in group))
    needy = [name for name in group if len(own[name]) < enough]
    offered = _in_turn(catalog, [case for name in group for case in own[name]]) if needy else []
    exchanges = cache(lambda faulty, like: _exchanges(catalog, faulty, like))
    for name in needy:
        # Its own cases of a fault are better than borrowed ones.
        known = {_label(catalog, case) for case in own[name]} - {""}
        wanted, left = enough - len(own[name]), room
        for case in offered:
            if not wanted or left <= 0:
                break
            if case.subsystem == name or _label(catalog, case) in known:
                continue
            left -= max(len(case.readings), len(catalog.checks) // 4)  # its row has every check
            copy: Case | None = case
            for exchange in (steps := exchanges(case.subsystem, name)):
                copy = copy and exchange(copy)
            if copy and steps:
                wanted -= 1
                yield Borrowed(copy, case, steps[-1].moved)
