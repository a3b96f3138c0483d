"""A list of cases as arrays, set beside what the catalog expected of each.

The cases are put in an order of their own, so nothing depends on the order in which they came.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import repeat
from typing import Any

import numpy as np

from fieldkit.catalog.measure import exact_sum
from fieldkit.diagnosis.bits import Flags, Floats, Indices
from fieldkit.diagnosis.cases import Case, Reading
from fieldkit.diagnosis.scales import excludes
from fieldkit.diagnosis.sharing import Borrowed
from fieldkit.diagnosis.wiring import Wiring

NOT_MEASURED = -1
_SETTLED = 5
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Casebook:
    def __init__(
        self, wiring: Wiring, cases: Sequence[Case], borrowed: Sequence[Borrowed] = ()
    ) -> None:
        """Cases of a subsystem that the catalog lacks are left out, and so are unknown checks."""
        self.wiring, self.scales = wiring, wiring.scales
        known = wiring.catalog.subsystem
        cases = [case for case in cases if case.subsystem is None or case.subsystem in known]
        own = len(cases)
        cases += (each.case for each in borrowed)
        case, check, code = self._coded(cases)
        fingerprints = np.zeros(len(cases), np.uint64)
        mixed = (check * 128 + code + 1).astype(np.uint64) * _MIX
        np.add.at(fingerprints, case, (mixed ^ mixed >> np.uint64(29)) * _MIX)
        sizes = np.bincount(case, minlength=len(cases))
        keys = [
            (-size, mark, c.subsystem or "", c.weight or -1, c.fault, c[4:])
            for c, size, mark in zip(cases, sizes.tolist(), fingerprints.tolist(), strict=True)
        ]
        order = sorted(range(len(cases)), key=keys.__getitem__)
        self.cases = [cases[at] for at in order]
        """Those with the most readings come first."""
        moves = (sizes.cumsum() - sizes)[order] - (sizes[order].cumsum() - sizes[order])
        by_case = np.arange(len(case)) + moves.repeat(sizes[order])
        self.case = np.arange(len(cases)).repeat(sizes[order])
        self.check, self.code = check[by_case], code[by_case]
        """Per reading: its case, its check and its code."""
        self.borrowed: Flags = np.array(order, int) >= own
        """Per case, whether it is a copy of one of a like subsystem."""
        units = [*map(id, cases[:own]), *(id(each.original) for each in borrowed)]
        self._unit = [units[at] for at in order]
        told = np.ones((len(cases), len(wiring.catalog.checks)), bool)
        mask = cache(lambda moved: np.array([name in moved for name in wiring.catalog.check]))
        for at, each in enumerate(borrowed, own):
            told[at] = mask(each.moved)
        self.fresh: Flags = told[case, check][by_case]
        """Per reading, whether it is news of its check, and not a copy's repeat of its original."""
        self.outcome = self.scales.outcome[self.check, self.code]
        self.numeric = self.scales.measured[self.check] & (self.code < self.scales.width)
        self.latest = np.full((len(cases), len(wiring.catalog.checks)), NOT_MEASURED, np.int8)
        """Per case and check, the code of its last reading."""
        self.latest[self.case, self.check] = self.code
        position = wiring.catalog.links.position
        self.part = np.array([position.get(c.subsystem or "", -1) for c in self.cases], int)
        self.row = self._rows()
        """Per case, the catalog's failure that fits it best, or the healthy or outside row."""

    def _coded(self, cases: Sequence[Case]) -> tuple[Indices, Indices, Indices]:
        catalog = self.wiring.catalog
        readings: list[Sequence[tuple[str, Reading]]] = [case.readings for case in cases]
        if references := {check.id: check.reference for check in catalog.checks if check.reference}:
            readings = [_as_differences(some, references) for some in readings]
        case = np.repeat(np.arange(len(cases)), np.array([len(some) for some in readings], int))
        flat: list[Any] = []
        for some in readings:  # the quickest way to flatten many short lists
            for pair in some:
                flat += pair
        names, values = flat[::2], flat[1::2]
        check = np.fromiter(map(catalog.check_position.get, names, repeat(-1)), np.intp, len(case))
        code = np.full(len(case), NOT_MEASURED)
        numeric = np.append(self.scales.measured, False)[check]
        if str in set(map(type, values)):
            word_code = cache(self.scales.word_code)
            for at, value in enumerate(values):
                if isinstance(value, str):
                    found = word_code(int(check[at]), value) if check[at] >= 0 else None
                    code[at] = NOT_MEASURED if found is None else found
                    values[at], numeric[at] = 0, False
        numbers = np.fromiter(values, float, len(case))[numeric]
        code[numeric] = self.scales.cells(check[numeric], numbers)
        kept = code != NOT_MEASURED
        return case[kept], check[kept], code[kept]

    def _rows(self) -> Indices:
        wiring = self.wiring
        solved = np.array([case.solved for case in self.cases], bool)
        rows = np.where(solved, wiring.healthy, wiring.outside)
        fewest = np.full(len(rows), math.inf)
        labels = np.array([case.fault for case in self.cases], object)
        owners = self.part[self.case]
        for row in sorted(range(wiring.healthy), key=lambda row: -wiring.failures[row].share):
            part, fault = wiring.parts[row][0], wiring.failures[row].fault
            if not (its := self.part == part).any():
                continue
            misses: Floats = np.zeros(len(rows))
            if wiring.failures[row].share < 1:
                mine = np.flatnonzero(owners == part)
                against = excludes(wiring.expects[row, self.check[mine]], self.outcome[mine])
                misses = np.bincount(self.case[mine], against, len(rows))
                # A unit that was mended without a new fuse did not have the fault that blows it.
                if destroyed := set(wiring.failures[row].destroys):
                    spared = [
                        bool(c.from_job and destroyed - set(c.also_failed)) for c in self.cases
                    ]
                    misses = misses + 1e6 * np.array(spared)
                misses[labels == fault] = -1
            better = its & (misses < fewest)
            rows[better], fewest[better] = row, misses[better]
        return rows

    @cached_property
    def weights(self) -> Floats:
        """The weight of each case. Each subsystem's stated weights are scaled to a mean of 1."""
        stated = np.array([case.weight is not None for case in self.cases], bool)
        weights = np.array([1.0 if c.weight is None else c.weight + 1e-12 for c in self.cases])
        part = self.part[stated] + 1
        weights[stated] *= np.bincount(part)[part] / np.bincount(part, weights[stated])[part]
        return weights

    @cached_property
    def simple(self) -> Flags:
        """Per case, whether the catalog's row accounts for all that was wrong with the unit."""
        parts, position = self.wiring.parts, self.wiring.catalog.links.position
        return np.array(
            [
                case.solved
                and not (
                    case.also_failed and {*map(position.get, case.also_failed)} - {*parts[row]}
                )
                for case, row in zip(self.cases, self.row.tolist(), strict=True)
            ],
            bool,
        )

    @cached_property
    def expected(self) -> Indices:
        """Per reading, the outcome that the catalog expected."""
        expected: Indices = self.wiring.expects[self.row[self.case], self.check]
        return expected

    @cached_property
    def unexpected(self) -> Flags:
        """Per reading, whether it goes against the catalog."""
        return excludes(self.expected, self.outcome) & self.simple[self.case]

    @cached_property
    def first_of_visit(self) -> Indices:
        """Per reading, the position of the first that its case has of its check."""
        first = np.zeros(self.latest.shape, np.int32)
        first[self.case[::-1], self.check[::-1]] = np.arange(len(self.case))[::-1]
        return np.asarray(first[self.case, self.check])

    @cached_property
    def is_first(self) -> Flags:
        """Per reading, whether it is the first that its case has of its check."""
        first: Flags = self.first_of_visit == np.arange(len(self.case))
        return first

    @cached_property
    def wavered(self) -> Flags:
        """Per reading, whether the repeats of its check on that unit disagree."""
        differs = excludes(self.outcome, self.outcome[self.first_of_visit])
        return np.bincount(self.first_of_visit, differs)[self.first_of_visit] > 0

    @cached_property
    def consistent(self) -> Flags:
        """Per reading, whether it goes against the catalog, as other cases of its fault do.

        That holds if most cases of the fault do so, or a far larger share than of other faults.
        The catalog is then wrong about that fault and check. Otherwise the check has misled.
        """
        pair = self.row[self.case] * self.latest.shape[1] + self.check
        tallied = self.unexpected & self.is_first, self.simple[self.case] & self.is_first
        odd = np.flatnonzero(self.unexpected)
        against, units = (np.bincount(pair, each)[pair[odd]] for each in tallied)
        verdict = 2 * self.check + (self.expected != 0)
        in_all, all_units = (np.bincount(verdict, each)[verdict[odd]] for each in tallied)
        elsewhere = (in_all - against + 2) / (all_units - units + 4)
        consistent: Flags = np.zeros(len(self.case), bool)
        consistent[odd] = (against >= 2) & (against > 0.6 * units)
        consistent[odd] |= (against >= 3) & (against > (0.05 + 3 * elsewhere) * units)
        return consistent

    @cached_property
    def failed_by_the_healthy(self) -> Flags:
        """Per reading, whether a healthy unit failed the check, and not by a slip."""
        sound = self.row[self.case] == self.wiring.healthy
        failed: Flags = sound & (self.outcome != 0) & (self.numeric | self.consistent)
        return failed

    @cached_property
    def times_read(self) -> Indices:
        """Per subsystem and check, the number of its cases that have a reading of it."""
        shape = len(self.wiring.ordinary) + 1, self.latest.shape[1]
        places = ((self.part[self.case] + 1) * shape[1] + self.check)[self.is_first]
        return np.bincount(places, minlength=shape[0] * shape[1]).reshape(shape)[1:]

    @cached_property
    def unsettled(self) -> Flags:
        """Per subsystem and check, whether more cases should read the check.

        That is so if it failed unexpectedly in a job that pulled a good part, and too few cases
        have read it to tell whether it always does.
        """
        misled = np.array([bool(case.cleared) for case in self.cases], bool)[self.case]
        some = misled & self.unexpected & (self.outcome != 0) & (self.part[self.case] >= 0)
        unsettled: Flags = np.zeros(self.times_read.shape, bool)
        unsettled[self.part[self.case[some]], self.check[some]] = True
        return unsettled & (self.times_read < _SETTLED)

    def like(self, results: Sequence[tuple[int, int]]) -> list[Case]:
        """The cases that agree with these checks and codes, and share at least half of them."""
        checks, codes = np.array(results, int).reshape(-1, 2).T
        seen = self.latest[:, checks]
        shared = seen != NOT_MEASURED
        telling = self.scales.outcome[checks, codes] != 0
        enough = 2 * shared.sum(axis=1) >= max(len(checks), 1)
        enough &= shared[:, telling].any(axis=1) | ~telling.any()
        agree = self.agree(checks, codes, seen, slack=2).all(axis=1)
        found = np.flatnonzero(enough & agree)
        own, copies = found[~self.borrowed[found]], found[self.borrowed[found]]
        # A unit counts once, however many of its copies agree.
        others = {self._unit[at]: at for at in copies}
        for at in own:
            others.pop(self._unit[at], None)
        return [self.cases[at] for at in (*own, *others.values())]

    def has_borrowed(self, some: Sequence[Case]) -> bool:
        """Whether any of these cases of the book is a copy."""
        return not {id(self.cases[at]) for at in np.flatnonzero(self.borrowed)}.isdisjoint(
            map(id, some)
        )

    def agree(self, checks: Indices, codes: Indices, others: Indices, slack: int) -> Flags:
        """Per row of `others` and check, whether its reading is missing, or like the given one."""
        scales = self.scales
        one, other = scales.outcome[checks, codes], scales.outcome[checks, others]
        numbers = scales.measured[checks] & (codes < scales.width) & (others < scales.width)
        apart = abs(others - codes)
        near = np.where(one == other, apart <= slack + (one == 0), apart <= 1)
        agree: Flags = (others == NOT_MEASURED) | np.where(numbers, near, ~excludes(one, other))
        return agree


def difference(value: float, reference: Reading | None) -> float | None:
    """A relative check's reading less that of its reference, if both are numbers."""
    if value == math.inf:
        return value
    usable = isinstance(reference, float | int) and math.isfinite(reference)
    return exact_sum(value, -float(reference or 0)) if usable else None


def _as_differences(
    readings: Sequence[tuple[str, Reading]], references: dict[str, str]
) -> list[tuple[str, Reading]]:
    """The readings, with each number of a relative check changed to its difference.

    A table has its readings in any order, so a reference may come after the check that uses it.
    """
    latest, found = dict(reversed(readings)), []
    for name, reading in readings:
        latest[name] = reading
        if name not in references or isinstance(reading, str):
            found.append((name, reading))
        elif (value := difference(reading, latest.get(references[name]))) is not None:
            found.append((name, value))
    return found
