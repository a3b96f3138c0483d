"""Which lives of a subsystem a history can show, and which it must leave out."""

import contextlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldkit.reliability.history import Events, Flags, History, Indices
from fieldkit.reliability.laws import Law
from fieldkit.reliability.life_fits import Floats, Lives, NoFit, fit_weibull

# To call later lives shorter than first ones takes so many failures of each, so many times the
# failures per hour, and so small a p.
LEAST_TO_COMPARE, LEAST_RATIO, UNLIKE_P = 10, 1.2, 0.001
NEARLY_ALL_AGES = 0.7


class _Spans(NamedTuple):
    """The times between renewals, in order of unit. A first part is as old as its unit."""

    units: Indices
    entries: Floats
    ages: Floats
    failed: Flags
    first: Flags
    last: Flags

    def lives(self, wanted: Flags, count: int = 1) -> Lives:
        """When one of `count` like modules fails, the others have lasted as long."""
        ages, failed = np.tile(self.ages[wanted], count), np.zeros(wanted.sum() * count, bool)
        failed[: wanted.sum()] = self.failed[wanted]
        return Lives.of(ages, failed, np.tile(self.entries[wanted], count))


def _spans(history: History, subsystem: str) -> _Spans:
    events, every = history.events.get(subsystem, Events()), np.arange(len(history.serials))
    units = np.concatenate([events.units, every])
    order = np.argsort(units, kind="stable")
    units, ends = units[order], np.concatenate([events.hours, history.ends])[order]
    failed = np.concatenate([events.failed, np.zeros(len(every), bool)])[order]
    first, last = np.diff(units, prepend=-1) != 0, np.diff(units, append=-1) != 0
    entries = np.where(first, history.starts[units], 0)
    return _Spans(units, entries, ends - np.where(first, 0, np.roll(ends, 1)), failed, first, last)


@dataclass(frozen=True)
class FieldLives:
    lives: Lives
    left_out: int
    """Lives whose ages are not known."""
    taken_as_original: int
    """Lives of the parts that used units had when they were first seen."""
    unlike: bool
    """Lives after a repair are much shorter than first lives, so only first lives are given."""
    present_ages: Floats
    """By unit, the age of the part that is fitted now; NaN if it is not known."""


def _are_originals(spans: _Spans, known: Flags, used: Flags, expected: Law | None) -> bool:
    """Whether the parts in the `used` first lives had probably never been renewed."""
    if not (~spans.first & (spans.ages > 0)).any() and spans.failed.any():
        return True  # no unit runs on after a failure, so the parts are not renewed at all
    law, lives = expected, spans.lives(known | used)
    # A fit can tell only if lives were watched at most of the ages that these parts have passed.
    usual, at_risk = np.median(spans.entries[used]), np.cumsum(lives.left[::-1])[::-1]
    if np.diff(np.minimum(lives.ages, usual), prepend=0) @ (at_risk > 0) > NEARLY_ALL_AGES * usual:
        with contextlib.suppress(NoFit):
            law = fit_weibull(lives).law()
    return law is not None and bool(law.cdf(spans.entries[used]).mean() <= 0.5)


def _later_lives_are_shorter(spans: _Spans, known: Flags) -> bool:
    """So they seem when a subsystem is several like modules, or when a repair does not renew it."""
    first, later = spans.lives(known & spans.first), spans.lives(known & ~spans.first)
    if min(first.failures, later.failures) < LEAST_TO_COMPARE:
        return False
    if later.failures * first.hours < LEAST_RATIO * first.failures * later.hours:
        return False
    try:
        before, after, pooled = map(fit_weibull, (first, later, spans.lives(known)))
    except NoFit:
        return False
    gain = before.log_likelihood + after.log_likelihood - pooled.log_likelihood
    shorter = later.failures > later.expected_failures(before.law())
    # Units that merely differ in their rates have shorter later lives too, but show no wear.
    return bool(np.exp(-gain) < UNLIKE_P and shorter and before.shape_limits[0] > 1)


def field_lives(
    history: History,
    subsystem: str,
    count: int = 1,
    original: bool | None = None,
    expected: Law | None = None,
) -> FieldLives:
    """`original` says whether used units came with their first parts; if None, the data decide.

    No record says which of `count` like modules failed, so their ages are known only until then.
    """
    history = history.of(subsystem)
    spans = _spans(history, subsystem)
    ageless = spans.first & history.ageless[spans.units]
    used = (spans.entries > 0) & ~ageless
    known = ~ageless & ~used & (spans.first | (count == 1))
    watched = spans.ages > spans.entries
    if original is None and (used & watched).any():
        original = _are_originals(spans, known, used & watched, expected)
    used &= bool(original)
    present_ages = np.where(known | used, spans.ages, np.nan)[spans.last]
    known |= used & watched
    if unlike := _later_lives_are_shorter(spans, known):
        known &= spans.first
    return FieldLives(
        lives=spans.lives(known, count),
        left_out=int((~known & watched).sum()),
        taken_as_original=int((used & watched).sum()),
        unlike=unlike,
        present_ages=present_ages,
    )
