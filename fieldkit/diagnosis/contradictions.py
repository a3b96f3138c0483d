"""Where cases contradict their catalog by more than errors and chance explain.

Only cases with one known fault, or none, are evidence. A contradiction needs at least
`LEAST_UNITS` of them. It must also be unlikely to arise by chance: a correct catalog gets one of
each kind in about the share `_FALSE_ALARMS` of histories.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from fieldkit.catalog import Catalog, Check, Measure
from fieldkit.catalog.faults import Failure
from fieldkit.catalog.fields import LARGEST
from fieldkit.diagnosis.bits import Flags, Indices
from fieldkit.diagnosis.casebook import Casebook, difference
from fieldkit.diagnosis.cases import Case
from fieldkit.diagnosis.learning import error_rates
from fieldkit.diagnosis.scales import excludes
from fieldkit.diagnosis.wiring import wiring_of

_DECLARED_WORTH = 20  # in trials
LEAST_UNITS = 3
"""The least number of units whose cases may change a catalog."""
SPLIT_MARK = "-field-"
"""A fault that is split from another gets that one's id, this mark and a number."""
_FALSE_ALARMS = 0.01
_LEAST_ERROR, _WRONG_SYMPTOM = 0.01, 0.02  # assumed even where the catalog declares none
_LEAST_SHARE, _MOST = 0.15, 0.6
_ENOUGH_HEALTHY = 5


def _log_choose(n: float | np.ndarray, k: float | np.ndarray) -> np.ndarray:
    from scipy.special import gammaln

    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


class HitCount(NamedTuple):
    """Hits among trials. Each `chance_` method returns the chance of at least this many hits.

    scipy.stats has these tests too, but takes longer to load than a report can spare.
    """

    hits: int = 0
    trials: int = 0

    @classmethod
    def of(cls, flags: Flags) -> Self:
        return cls(int(flags.sum()), len(flags))

    @property
    def share(self) -> float:
        return self.hits / max(self.trials, 1)

    def chance_at(self, rate: float) -> float:
        """At a known rate: the binomial tail."""
        from scipy.special import bdtrc

        return float(bdtrc(self.hits - 1, self.trials, rate))

    def chance_beside(self, declared: float, others: "HitCount") -> float:
        """At a rate that is known only from its declaration and from others: beta-binomial."""
        a = _DECLARED_WORTH * declared + others.hits
        b = _DECLARED_WORTH + others.trials - a
        hits = np.arange(self.hits, self.trials + 1)
        misses = self.trials - hits
        ways = _log_choose(hits + a - 1, hits) + _log_choose(misses + b - 1, misses)
        return float(np.exp(ways - _log_choose(self.trials + a + b - 1, self.trials)).sum())

    def chance_among(self, others: "HitCount") -> float:
        """At whatever rate the others have: Fisher's exact test."""
        total = self.hits + others.hits
        hits = np.arange(self.hits, min(total, self.trials) + 1)
        ways = _log_choose(self.trials, hits) + _log_choose(others.trials, total - hits)
        return float(np.exp(ways - _log_choose(self.trials + others.trials, total)).sum())


class Widening(NamedTuple):
    measure: Measure
    caught: int
    """The faulty units that the old limits caught, as the catalog says they should."""
    missed: int
    """Those of them that the new limits let pass."""


def _raised(limit: float, width: float, healthy: list[float], faulty: list[float]) -> float:
    """An upper limit that the healthy values pass, but for any that stand apart from the rest."""
    healthy = sorted(value for value in healthy if abs(value) < LARGEST / 2)
    if sum(value > limit for value in healthy) < LEAST_UNITS:
        return limit
    top, middle = healthy[-LEAST_UNITS], healthy[len(healthy) // 2]
    reach = max(2 * (top - middle), width / 2)
    if middle <= limit and top - limit > max(width, 2 * (limit - middle)):
        return limit  # most pass, and these are no tail of theirs
    for value in healthy[1 - LEAST_UNITS :]:
        top = value if value - top <= reach else top
    # The margin stops halfway to the nearest faulty unit, and to zero, where a dead one reads.
    room = min([reach / 10, *((value - top) / 2 for value in (*faulty, 0) if value > top)])
    if room <= 0:
        return top
    digits = -math.floor(math.log10(room / 2))
    return max(top, round(top + 0.75 * room, digits))


def widening(
    measure: Measure, healthy: Sequence[float], faulty: Sequence[float]
) -> Widening | None:
    """Wider limits that the healthy values pass, or None if no limit can move.

    `faulty` are the values of units that should fail the check.
    """
    low, high, nominal = measure.min, measure.max, measure.nominal
    stated = [value for value in (low, high, nominal) if value is not None] or [0.0]
    width = max(stated) - min(stated) or abs(stated[0]) / 2
    if high is not None:
        high = _raised(high, width, [*healthy], [*faulty])
    if low is not None:
        low = -_raised(-low, width, [-v for v in healthy], [-v for v in faulty])
    if (low, high) == (measure.min, measure.max):
        return None
    wider = measure.model_copy(update={"min": low, "max": high, "tolerance": None})
    caught = [value for value in faulty if measure.judge(value) == "fail"]
    return Widening(wider, len(caught), sum(wider.judge(value) == "pass" for value in caught))


_Doubt = Literal["required", "far", "overlap", "unconfirmed", "useless"]
"""Why a contradiction must be left to the designer."""


@dataclass(frozen=True)
class Contradiction:
    count: int
    """The units that show it; for a check that misleads, the readings."""
    out_of: int
    doubt: _Doubt | None


@dataclass(frozen=True)
class Link(Contradiction):
    """Units with one failure give a check another result than the catalog says."""

    failure: Failure
    check: str
    expected: str
    seen: str
    """Like `expected`: pass, fail, low, high or a named outcome."""
    whole: bool
    """Whether it holds for every unit, but for errors."""
    share: float
    """Of that failure's units, by their weights."""
    along: dict[str, str]
    """What the same units show on the checks of that failure's other links."""
    pooled: bool = False
    """Whether the units of like modules are counted too."""


@dataclass(frozen=True)
class Misleading(Contradiction):
    check: str
    key: Literal["false_pass", "false_fail"]
    declared: float
    learned: float


@dataclass(frozen=True)
class Limits(Contradiction):
    """Healthy units break a check's limits. If `unconfirmed`, units with unrelated faults do."""

    check: str
    lowest: float
    highest: float
    proposed: Widening | None


@dataclass(frozen=True)
class Cause(Contradiction):
    """Units with a faulty subsystem come in with a symptom that does not list it."""

    symptom: str
    subsystem: str


def contradictions(catalog: Catalog, cases: Sequence[Case]) -> list[Contradiction]:
    """Limits, links, checks that mislead and causes, in that order; the commonest links first."""
    if len(cases) < LEAST_UNITS:
        return []
    # A case that is labelled with a fault may belong to any that was split from it.
    split = {re.sub(f"{SPLIT_MARK}[0-9]+$", "", f) for f in catalog.fault if SPLIT_MARK in f}
    cases = [case._replace(fault="") if case.fault in split else case for case in cases]
    audit = _Audit(Casebook(wiring_of(catalog), cases))
    links = sorted(audit.links(), key=lambda link: (not link.whole, -link.count))
    return [*audit.limits(), *links, *audit.misleading(), *audit.causes()]


def _is_most(tally: HitCount) -> bool:
    return tally.hits >= LEAST_UNITS and tally.share > _MOST


def _is_all(tally: HitCount, error: float) -> bool:
    """Whether the misses are one odd unit, or no more than a check's errors."""
    misses = HitCount(tally.trials - tally.hits, tally.trials)
    return tally.share > 0.7 and (misses.hits <= 1 or misses.chance_at(error) > 0.05)


class _Audit:
    """Compares the cases with the catalog. It has one method for each kind of contradiction."""

    def __init__(self, book: Casebook) -> None:
        self.book, self.catalog, self.healthy = book, book.wiring.catalog, book.wiring.healthy
        checks = self.catalog.checks
        self.required = {name for check in checks for name in check.requires}
        self.row = book.row[book.case]
        self.should_fail = book.expected != 0
        self.flipped = self.should_fail != (book.outcome != 0)
        first = np.flatnonzero(book.is_first)
        self.units = first[book.simple[book.case[first]] & ~book.wavered[first]]
        """One reading for each unit and check, unless its repeats disagree."""
        pairs = np.unique(
            self.row[self.units] * len(checks) + book.check[self.units], return_counts=True
        )
        self.link_alarm = _FALSE_ALARMS / max((pairs[1] >= LEAST_UNITS).sum(), 1)
        self.check_alarm = _FALSE_ALARMS / max(2 * len(checks), 1)
        self.linked = np.zeros(len(book.case), bool)
        """Per reading, whether a link that was found accounts for it."""

    @cached_property
    def learned(self) -> np.ndarray:
        """The chance of a wrong verdict, by whether a check should fail, and by check."""
        return np.array(error_rates(self.book)[::-1])

    @cached_property
    def usual_error(self) -> np.ndarray:
        """The same as declared, plus what most checks show beyond their declarations."""
        declared = np.array([(c.false_fail, c.false_pass) for c in self.catalog.checks]).T
        excess = np.median(self.learned - declared, axis=1, keepdims=True).clip(0)
        return np.asarray((declared + excess).clip(_LEAST_ERROR, 0.99))

    def _by_check(self, readings: Indices, odd: Flags) -> Iterator[tuple[int, Check, Indices]]:
        """These readings, for each check that has enough odd ones among them."""
        checks = self.book.check[readings]
        for at in np.flatnonzero(np.bincount(checks[odd[readings]]) >= LEAST_UNITS).tolist():
            yield at, self.catalog.checks[at], readings[checks == at]

    def _doubt(self, check: Check, *, lenient: bool) -> _Doubt | None:
        return "required" if lenient and check.id in self.required else None

    def links(self) -> Iterator[Link]:
        book, found = self.book, dict[int, list[tuple[int, Indices, Flags]]]()
        against = excludes(book.expected, book.outcome)
        for at, _check, units in self._by_check(self.units, against):
            rows = self.row[units]
            for row in np.flatnonzero(np.bincount(rows[against[units]]) >= LEAST_UNITS).tolist():
                own = units[rows == row]
                others = units[
                    (rows != row) & (self.should_fail[units] == self.should_fail[own[0]])
                ]
                if row == self.healthy:
                    continue
                other_way = against[own] & ~self.flipped[own]
                if self._is_link(at, own, self.flipped[own], others):
                    found.setdefault(row, []).append((at, own, self.flipped[own]))
                    self.linked |= (self.row == row) & (book.check == at)
                elif self._is_link(at, own, other_way, others):
                    found.setdefault(row, []).append((at, own, other_way))
        for row, some in sorted(found.items()):
            for at, own, hits in some:
                yield self._link(row, at, own, hits, some)

    def _is_link(self, at: int, own: Indices, hits: Flags, others: Indices) -> bool:
        """Whether the `hits` among one failure's `own` readings are too many to be errors.

        `others` are the readings of other units that the catalog expects to give the same verdict.
        """
        tally, should_fail = HitCount.of(hits), bool(self.should_fail[own[0]])
        error = self.usual_error[int(should_fail), at]
        if tally.hits < LEAST_UNITS or tally.share < max(_LEAST_SHARE, min(2 * error, 0.9)):
            return False
        rows, flipped = self.row[others], self.flipped[others]
        if self.book.numeric[own[hits]].mean() <= 0.5:
            # A verdict may be an error. The other units tell how likely that is.
            flips, units = np.bincount(rows, flipped), np.bincount(rows)
            links_too = (flips >= LEAST_UNITS) & (flips > _MOST * units)
            usual = HitCount.of(flipped[~links_too[rows] | (rows == self.healthy)])
            if not (_is_most(tally) or tally.chance_among(usual) < 0.002):
                return False
            baselines = [usual]
        elif should_fail:
            baselines = [HitCount()]
        else:
            # A number outside the limits is true, but the limits may be too tight for every unit.
            sound = HitCount.of(flipped[rows == self.healthy])
            baselines = [HitCount.of(flipped), *[sound] * (sound.trials >= _ENOUGH_HEALTHY)]
        return any(
            tally.share >= min(2 * usual.share, 0.9)
            and tally.chance_beside(error, usual) < self.link_alarm
            for usual in baselines
        )

    def _word(self, at: int, outcomes: Indices) -> str:
        """The word for these outcomes: pass, fail, or the way of failing that nearly all share."""
        if not outcomes.any():
            return "pass"
        told = np.bincount(outcomes[outcomes > 0], minlength=1)
        agreed = told.max() >= max(0.9 * told.sum(), min(len(outcomes), LEAST_UNITS))
        return self.catalog.checks[at].results[told.argmax()] if agreed else "fail"

    def _link(
        self, row: int, at: int, own: Indices, hits: Flags, all_: list[tuple[int, Indices, Flags]]
    ) -> Link:
        book, checks = self.book, self.catalog.checks

        def holds(at: int, readings: Indices, hits: Flags) -> bool:
            error = self.usual_error[int(book.outcome[readings[hits]].any()), at]
            return hits.sum() >= 2 and _is_all(HitCount.of(hits), error)

        along = {}
        for other, readings, its_hits in all_:
            shared = np.isin(book.case[readings], book.case[own[hits]])
            if other != at and holds(other, readings[shared], its_hits[shared]):
                word = self._word(other, book.outcome[readings[shared & its_hits]])
                if not self._doubt(checks[other], lenient=word == "pass"):
                    along[checks[other].id] = word
        weights, seen = book.weights[book.case[own]], self._word(at, book.outcome[own[hits]])
        return Link(
            *HitCount.of(hits),
            self._doubt(checks[at], lenient=seen == "pass"),
            book.wiring.failures[row],
            checks[at].id,
            self._word(at, book.expected[own[:1]]),
            seen,
            holds(at, own, hits),
            # One more unit of the catalog's kind, so that some share is always left to it.
            float(weights[hits].sum() / (weights.sum() + weights.mean())),
            along,
        )

    def misleading(self) -> Iterator[Misleading]:
        """The checks that err more often than they declare. Call it after `links`.

        As in learning, a number counts as an error only if a repeat gave the other verdict.
        """
        book = self.book
        wrong = self.flipped & (~book.numeric | book.wavered)
        counted = np.flatnonzero(book.simple[book.case] & ~self.linked)
        for at, check, readings in self._by_check(counted, wrong):
            for should_fail, declared in enumerate((check.false_fail, check.false_pass)):
                some = readings[self.should_fail[readings] == should_fail]
                tally = HitCount.of(wrong[some])
                if (
                    len(np.unique(book.case[some[wrong[some]]])) < LEAST_UNITS
                    or tally.share < 1.5 * declared + 0.02
                    or tally.chance_at(max(declared, _LEAST_ERROR)) >= self.check_alarm
                ):
                    continue
                learned = round(float(self.learned[should_fail, at]), 2)
                opposite = check.false_fail if should_fail else check.false_pass
                doubt = self._doubt(check, lenient=not should_fail)
                if tally.share > _MOST or not declared < learned < 1 - opposite:
                    doubt = "useless"
                key: Literal["false_pass", "false_fail"]
                key = "false_pass" if should_fail else "false_fail"
                yield Misleading(*tally, doubt, check.id, key, declared, learned)

    def _values(self, check: Check, readings: Indices) -> list[float]:
        """The numbers that the limits apply to."""
        values = []
        for case in self.book.case[readings].tolist():
            read = {k: v for k, v in self.book.cases[case].readings if not isinstance(v, str)}
            value: float | None = read[check.id]
            if check.reference:
                value = difference(read[check.id], read.get(check.reference))
            values += [] if value is None else [value]
        return values

    def limits(self) -> Iterator[Limits]:
        """The checks whose limits healthy units break. Call it after `links`.

        Units with unrelated faults can put a limit in doubt, but never set a new one. A fault that
        loads its supply also moves readings that the catalog says it does not affect.
        """
        numbers = self.units[self.book.numeric[self.units]]
        for at, check, units in self._by_check(numbers, self.flipped & ~self.should_fail):
            assert check.measure
            sound = units[self.row[units] == self.healthy]
            quiet = units[~self.should_fail[units] & ~self.linked[units]]
            if self._too_often(at, sound):
                values = self._values(check, sound)
                faulty = self._values(check, units[self.should_fail[units]])
                proposed = widening(check.measure, values, faulty)
                doubt = self._doubt(check, lenient=True)
                if proposed is None or 2 * proposed.missed > proposed.caught:
                    doubt = "overlap" if proposed else "far"
            elif (
                len(sound) < _ENOUGH_HEALTHY
                and self._too_often(at, quiet)
                and len(set(self.book.part[self.book.case[quiet[self.flipped[quiet]]]])) > 1
            ):
                sound, values = quiet, self._values(check, quiet)
                proposed, doubt = None, "unconfirmed"
            else:
                continue
            tally = HitCount.of(self.flipped[sound])
            lowest, highest = min(values, default=math.inf), max(values, default=math.inf)
            yield Limits(*tally, doubt, check.id, lowest, highest, proposed)

    def _too_often(self, at: int, units: Indices) -> bool:
        tally, error = HitCount.of(self.flipped[units]), self.usual_error[0, at]
        often = tally.hits >= LEAST_UNITS and tally.share >= 1.5 * error + 0.02
        return often and tally.chance_at(error) < self.check_alarm

    def causes(self) -> Iterator[Cause]:
        book = self.book
        listed = {name: book.wiring.causes(name) for name in self.catalog.symptom}
        asked, unlisted = Counter[str](), Counter[tuple[str, str]]()
        for case, row, simple in zip(book.cases, book.row.tolist(), book.simple, strict=True):
            if simple and case.subsystem and case.symptoms:
                asked[case.subsystem] += 1
                for name in listed.keys() & case.symptoms:
                    unlisted[name, case.subsystem] += not listed[name][row]
        alarm = _FALSE_ALARMS / max(len(listed) * len(asked), 1)
        for (symptom, subsystem), count in sorted(unlisted.items()):
            tally = HitCount(count, asked[subsystem])
            if count >= LEAST_UNITS and tally.chance_beside(_WRONG_SYMPTOM, HitCount()) < alarm:
                yield Cause(*tally, None, symptom, subsystem)
