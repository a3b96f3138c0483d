"""The one model of diagnosis: a fault gives each check a distribution over its readings.

The wiring supplies the first rows and their chances. Cases refine them, and add a row for each
pattern of readings that a fault has given. Failure rates say how likely each subsystem is; cases
only say how its failures look.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.diagnosis import learning
from fieldkit.diagnosis.bits import Flags, Floats, Indices
from fieldkit.diagnosis.casebook import Casebook
from fieldkit.diagnosis.cases import Case
from fieldkit.diagnosis.learning import SLIP, Pattern
from fieldkit.diagnosis.problem import Problem
from fieldkit.diagnosis.sharing import borrowed_cases
from fieldkit.diagnosis.wiring import LOOSE_KINDS, Role, RowKind, wiring_of

UNKNOWN_FAULT = 6e-4  # the share of faults that the catalog does not describe
# The least share of a subsystem, so that one rated at zero is still tried before the job gives up.
RAREST_FAULT = UNKNOWN_FAULT / 20
UNLIKELY = 1e-6  # stands in for a chance of a healthy unit that the catalog puts at zero
LOOSE_SHARES = (0.5, 0.27, 0.08, 0.15)  # of the faults that do not follow the catalog, by kind
DESTROYING, BAD_SPARE = 0.003, 0.002

CATALOG_WORTH = 1.0  # how many cases the catalog's account of one subsystem is worth
_SYMPTOM_WORTH = 4
# A pattern that few units have shown may be a mistake, or be shown by other parts too. By the
# number of its cases, this much of it goes to the parts that the catalog would name: while the
# catalog is trusted, and once many cases have contradicted it.
_SHARED_WITH_CATALOG = {1: (0.85, 0.3), 2: (0.35, 0.12)}
_MOST_RIVALS = 3
# A pattern that was seen only once suggests that others are yet to be seen. This much of its case
# is kept for them, and much less of a pattern with more cases.
_UNSEEN = 0.7
_MIMICRY = 0.15  # of the faults that are yet to be seen


class _Learned(NamedTuple):
    """A row that comes from cases."""

    pattern: int
    like: int
    """The catalog's row that it follows where its cases are silent."""
    chance: float
    backed: bool
    """False for a row that allows for its cases having named the wrong part."""


class Costs:
    """The minutes and set-ups that each check and replacement takes, as arrays."""

    def __init__(self, catalog: Catalog) -> None:
        def needs(lists: list[tuple[str, ...]]) -> Flags:
            flags = [[name in names for name in catalog.setup] for names in lists]
            return np.array(flags, bool).reshape(len(lists), len(catalog.setups))

        setups = catalog.setups
        self.check_minutes = np.array([check.minutes for check in catalog.checks], float)
        self.usual_minutes = float(np.median(self.check_minutes)) if catalog.checks else 0.0
        self.replace_minutes = np.array(
            [part.repair_minutes + catalog.verify_minutes for part in catalog.subsystems], float
        )
        self.swappable = np.array([part.swap for part in catalog.subsystems], bool)
        self.setup_minutes = np.array([s.minutes + s.restore_minutes for s in setups], float)
        """For doing it, and for undoing it later."""
        self.transient = np.array([not setup.lasting for setup in setups], bool)
        self.check_needs = needs([check.setups for check in catalog.checks])
        self.replace_needs = needs([part.setups for part in catalog.subsystems])
        groups = [tuple(s.id for s in setups if s.group and s.group == o.group) for o in setups]
        self.check_ends = self.check_needs @ needs(groups) & ~self.check_needs
        """Per check, the set-ups that its own put an end to."""


class Model:
    def __init__(self, catalog: Catalog, problem: Problem, cases: tuple[Case, ...]) -> None:
        self.catalog, self.problem = catalog, problem
        self.wiring = wiring = wiring_of(catalog)
        self.scales, self.size = wiring.scales, len(catalog.subsystems)
        self.work = Costs(catalog)
        self.waiting = [at for at, c in enumerate(catalog.checks) if c.requires or c.reference]
        """The checks that have prerequisites."""
        self.book = book = Casebook(wiring, cases, borrowed_cases(catalog, cases))
        self.false_pass, self.false_fail = learning.error_rates(book)
        self.fallible = np.maximum(self.false_pass, self.false_fail) > 2 * SLIP
        """Per check, whether it is declared or known to mislead."""
        self.further_fault = learning.further_fault(book)
        self.failure_shares = self._failure_shares()
        """Per failure of the catalog, its chance if the unit is faulty."""
        self._loose_share = learning.loose_share(book, self.false_pass, self.false_fail)
        self._failing = learning.failing_chances(book)
        self._news = learning.news(book)
        self._patterns = list(learning.patterns(book, self._news))

        written, backed, pattern_chances = self._written_rows()
        learned = list(self._learned_rows(pattern_chances))
        self.like = np.array([*range(len(written)), *(row.like for row in learned)])
        """Per row, the catalog's row that it follows."""
        faulty = np.append(written, [row.chance for row in learned])
        self.prior: Floats = (1 - problem.healthy) * faulty
        self.prior[wiring.healthy] = max(problem.healthy, UNLIKELY)
        self.backed: Floats = np.append(backed, [row.backed for row in learned])
        """Per row, the part of its chance that rests on cases."""
        self._add_parts(learned)
        self._add_distributions(learned)
        self.taught = bool(learned) or int(book.failed_by_the_healthy.sum()) > 1
        """Whether cases have taught it more than a plan for the catalog can know."""
        self.mimicry = _MIMICRY * float(faulty @ (1 - self.backed)) * self.taught
        """The chance that a fault which no case has shown reads just like another."""
        self.knows_symptoms = any(case.symptoms for case in book.cases)
        self.decisions: dict[object, object] = {}
        """What jobs have worked out from it, for other jobs that come to the same point."""

    # The chances of the rows

    def _failure_shares(self) -> Floats:
        shares = np.array(self.problem.weights) / (1 - self.problem.healthy)
        least = RAREST_FAULT * np.array([max(f.share, 0.01) for f in self.wiring.failures])
        floored: Floats = np.maximum(shares, least)
        return floored

    def _catalog_chances(self) -> Floats:
        """Per row of the wiring, its chance if the unit is faulty and cases say no more."""
        wiring, loose = self.wiring, self._loose_share
        by_kind = np.zeros(len(RowKind))
        by_kind[RowKind.AS_WRITTEN] = 1 - loose
        by_kind[RowKind.DESTROYS], by_kind[RowKind.BAD_SPARE] = DESTROYING, BAD_SPARE
        by_kind[LOOSE_KINDS] = loose * np.array(LOOSE_SHARES)
        forms = np.flatnonzero(wiring.origin >= 0)
        origin, weights = wiring.origin[forms], (by_kind[wiring.kind] * wiring.share)[forms]
        chances = np.where(wiring.kind == RowKind.OUTSIDE, UNKNOWN_FAULT * wiring.share, 0)
        chances[forms] = (
            self.failure_shares[origin] * weights / np.bincount(origin, weights)[origin]
        )
        by_part = np.bincount(self.problem.owners, self.failure_shares)
        for row in np.flatnonzero(wiring.kind == RowKind.ALL_FEEDS):
            further = self.further_fault * np.arange(2, len(wiring.parts[row]) + 1)
            chances[row] = by_part[list(wiring.parts[row])].prod() * further.prod()
        return chances

    def _written_rows(self) -> tuple[Floats, Floats, Floats]:
        """Share the chance between the catalog's rows and the patterns of the cases.

        Returns each row's chance, the part of it that rests on cases, and each pattern's chance.
        """
        wiring, book = self.wiring, self.book
        owners, faulty = np.array(self.problem.owners), book.part >= 0
        by_part = np.bincount(owners, self.failure_shares)
        worth = CATALOG_WORTH + np.bincount(book.part[faulty], book.weights[faulty], self.size)
        position = self.catalog.links.position
        # A fault that was never found counts beside the part that it looked like.
        beside = [position.get((case.cleared or ("",))[0], -1) for case in book.cases]
        part = np.where(faulty, book.part, np.array(beside, int))
        case_chances = book.weights * np.append(by_part / worth, 0)[part]

        self._catalog_alone = chances = self._catalog_chances()
        kept = np.where(wiring.origin >= 0, (CATALOG_WORTH / worth)[owners[wiring.origin]], 1)
        pattern_chances = np.zeros(len(self._patterns))
        for number, pattern in enumerate(self._patterns):
            taken = (1 - _UNSEEN / pattern.support**2) * case_chances[pattern.members]
            pattern_chances[number] = taken.sum()
            case_chances[pattern.members] -= taken
        rows = book.row[faulty]
        rows = np.where(self._news[faulty], np.array(wiring.loose)[rows], rows)
        added = np.bincount(rows, case_chances[faulty], len(chances))
        chances = chances * kept + added
        # What is kept for patterns that no case has shown yet does not rest on cases.
        backed = np.bincount(rows, (case_chances * ~self._news)[faulty], len(chances))
        return chances, backed / np.maximum(chances, 1e-300), pattern_chances

    def _learned_rows(self, pattern_chances: Floats) -> Iterator[_Learned]:
        wiring, book = self.wiring, self.book
        odd = np.unique(book.case[book.unexpected])
        trust = min(1.0, 3 / max(int((~book.borrowed[odd]).sum()), 1))
        for number, pattern in enumerate(self._patterns):
            case, chance = book.cases[pattern.members[0]], pattern_chances[number]
            most, least = _SHARED_WITH_CATALOG.get(pattern.support, (0, 0))
            shared = least + (most - least) * trust
            if shared or not case.solved:
                reading = self._catalog_reading(pattern)
                others = reading * [f.subsystem != case.subsystem for f in wiring.failures]
                shared *= others.sum()
                yield from self._spread(number, others, chance * shared, backed=False)
            chance *= 1 - shared
            if case.solved:
                yield _Learned(number, wiring.loose[pattern.row], chance, True)
            else:
                # All that is known is what it was not, so the next best answers share it.
                reading *= [failure.subsystem not in case.cleared for failure in wiring.failures]
                yield from self._spread(number, reading, chance / 2, backed=True)
                yield _Learned(number, wiring.outside + 1, chance / 2, True)

    def _spread(
        self, pattern: int, among: Floats, chance: float, *, backed: bool
    ) -> Iterator[_Learned]:
        """Share a pattern's chance among the likeliest few of some failures."""
        rivals = np.argsort(-among, kind="stable")[:_MOST_RIVALS]
        rivals = rivals[among[rivals] > 0.1 * among.max()]
        for row in rivals if chance > 1e-7 else ():
            share = among[row] / among[rivals].sum()
            yield _Learned(pattern, self.wiring.loose[row], chance * share, backed)

    def _catalog_reading(self, pattern: Pattern) -> Floats:
        """Per failure, its chance by the catalog alone, given a pattern's verdicts."""
        wiring = self.wiring
        rows = np.flatnonzero(wiring.origin >= 0)
        roles = np.minimum(wiring.roles[rows[:, None], pattern.checks], len(Role))
        first_guess = learning.FIRST_GUESS.clip(SLIP, 1 - SLIP)[roles]
        failed = self.scales.outcome[pattern.checks, pattern.codes] != 0
        scores = np.log(np.where(failed, first_guess, 1 - first_guess)).sum(axis=1)
        chances = self._catalog_alone[rows] * np.exp(scores - scores.max())
        return np.bincount(wiring.origin[rows], chances / chances.sum()).astype(float)

    # What the rows are and show

    def _add_parts(self, learned: list[_Learned]) -> None:
        wiring, position = self.wiring, self.catalog.links.position
        parts, mends = list(wiring.parts), list(wiring.mends)
        for row in learned:
            parts.append(wiring.parts[row.like])
            mends.append(wiring.mends[row.like])
            case = self.book.cases[self._patterns[row.pattern].members[0]]
            also = [position[name] for name in case.also_failed[:1] if name in position]
            if row.backed and also and len(parts[-1]) == 1:
                mends[-1] = {parts[-1][0]: wiring.ordinary[also[0]]}
                parts[-1] = (*parts[-1], *also)
        self.nothing = self.size + 1
        """Pads lists of parts. `size` itself stands for a part outside the catalog."""
        self.parts = _padded(parts, self.nothing)
        """Per row, the subsystems that are faulty in it."""
        self.mended_by = _padded(mends, self.nothing)
        """Per row, the subsystems whose replacement changes it."""
        self._becomes = _padded([each.values() for each in mends], 0)

    def after_replacing(self, part: int, rows: Indices) -> Indices:
        """What each of these rows becomes."""
        changed = self.mended_by[rows] == part
        return np.where(changed.any(axis=1), (self._becomes[rows] * changed).sum(axis=1), rows)

    def _add_distributions(self, learned: list[_Learned]) -> None:
        """Each check gets a list of distributions, and each row its place in every list."""
        wiring, book = self.wiring, self.book
        self._places = wiring.roles[self.like].astype(np.uint16 if learned else np.uint8)
        pattern_of = np.full(len(book.cases), -1)
        for number, pattern in enumerate(self._patterns):
            pattern_of[pattern.members] = number
        rows_of = defaultdict(list)
        for at, row in enumerate(learned, len(wiring.roles)):
            rows_of[row.pattern].append(at)
        by_check = np.argsort(book.check.astype(np.uint16), kind="stable")
        ends = np.cumsum(np.bincount(book.check, minlength=len(self.catalog.checks)))
        lists = []
        for check, readings in enumerate(np.split(by_check, ends)[:-1]):
            errors = self.false_pass[check], self.false_fail[check]
            listed = learning.role_distributions(
                book, check, readings, self._failing[check], errors
            )
            if len(readings := readings[self._news[book.case[readings]]]):
                listed = self._with_cases(check, listed, readings, pattern_of, rows_of)
            lists.append(listed)
        self._starts = np.cumsum([0, *map(len, lists)], dtype=np.int32)
        self.distributions = np.vstack([*lists, np.zeros((0, self.scales.width))])
        failing = np.repeat(self.scales.failing, np.array([*map(len, lists)], int), axis=0)
        self.failing: Floats = (self.distributions * failing).sum(axis=1)
        """Per distribution, the chance that the check is seen to fail."""

    def _with_cases(
        self,
        check: int,
        listed: Floats,
        readings: Indices,
        pattern_of: Indices,
        rows_of: Mapping[int, list[int]],
    ) -> Floats:
        """Add a check's distributions for each failure, and each pattern, that it was read on."""
        book, places = self.book, self._places[:, check]
        scatter = self.scales.scatter(check, listed.sum(axis=0))
        cases, learned = book.case[readings], places[len(self.wiring.roles) :]

        def updated(group: Indices, first_guesses: Floats, worth: Floats | float) -> Floats:
            size = len(first_guesses) * len(scatter)
            counts = np.bincount(group * len(scatter) + book.code[readings], minlength=size)
            seen = counts.reshape(-1, len(scatter)) @ scatter + worth * first_guesses
            chances: Floats = seen / seen.sum(axis=1, keepdims=True)
            return chances

        rows, group = np.unique(book.row[cases], return_inverse=True)
        loose = np.array([*self.wiring.loose, *[self.wiring.outside + 1] * len(places)])[rows]
        pooled = updated(group, listed[places[loose]], learning.FAILURE_WORTH)
        # A catalog's row stands for the faults that are yet to be seen, so it learns nothing here.
        for place, row in enumerate(loose.tolist(), len(listed)):
            learned[self.like[len(self.wiring.roles) :] == row] = place
        numbers, first, group = np.unique(pattern_of[cases], return_index=True, return_inverse=True)
        of_failure = np.searchsorted(rows, book.row[cases[first]])
        support = np.array([self._patterns[number].support for number in numbers.tolist()])
        own = updated(group, pooled[of_failure], learning.PATTERN_WORTH / support[:, None] ** 2)
        for place, number in enumerate(numbers.tolist(), len(listed) + len(rows)):
            for row in rows_of.get(number, ()):
                places[row] = place
        return np.vstack([listed, pooled, own])

    def entries(self, rows: Indices, checks: Indices) -> Indices:
        """Per row and check, its position in `distributions` and `failing`."""
        entries: Indices = self._places[rows].take(checks, axis=1) + self._starts[checks]
        return entries

    def listed(self, check: int) -> tuple[Floats, Indices]:
        """A check's distributions, and each row's place among them."""
        start, end = self._starts[check : check + 2]
        return self.distributions[start:end], self._places[:, check].astype(np.intp)

    def symptom_chances(self, symptom: str) -> Floats:
        """Per row, how well it accounts for a symptom."""
        listed = np.where(self.wiring.causes(symptom), 1 - SLIP, SLIP)[self.like]
        told = [
            (case, part)
            for case, part in zip(self.book.cases, self.book.part, strict=True)
            if case.symptoms
        ]
        units = Counter(part for _case, part in told)
        showing = Counter(part for case, part in told if symptom in case.symptoms)
        trials, seen = (
            np.array([count[part] for part in range(self.nothing + 1)])[self.parts[:, 0]]
            for count in (units, showing)
        )
        chances: Floats = (seen + _SYMPTOM_WORTH * listed) / (trials + _SYMPTOM_WORTH)
        return chances


def _padded(lists: Iterable[Iterable[int]], filler: int) -> Indices:
    rows = [list(row) for row in lists]
    width = max(1, *map(len, rows))
    return np.array([row + [filler] * (width - len(row)) for row in rows])


def model_of(
    catalog: Catalog, rates: Mapping[str, float] | None = None, cases: Iterable[Case] = ()
) -> Model:
    """Jobs that are given equal rates and cases share one model."""
    return _shared(catalog, tuple(rates.items()) if rates else (), tuple(cases))


@lru_cache(maxsize=16)
def _problem(catalog: Catalog, rates: tuple[tuple[str, float], ...]) -> Problem:
    return Problem.of(catalog, catalog.rates | dict(rates))


@lru_cache(maxsize=8)
def _shared(
    catalog: Catalog, rates: tuple[tuple[str, float], ...], cases: tuple[Case, ...]
) -> Model:
    return Model(catalog, _problem(catalog, rates), cases)
