"""Which lives of a subsystem a history can show, and which it must leave out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldkit.reliability.history import Events, Flags, History, Indices
from fieldkit.reliability.laws import Law
from fieldkit.reliability.life_fits import Floats, Lives, NoFit, fit_weibull

# To call later lives shorter than first ones takes so many failures of each, and so small a p.
LEAST_TO_COMPARE, UNLIKE_P = 10, 0.001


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
    other_failures: int
    other_hours: float
    """Those of the lives that were left out, in the hours of their units."""
    taken_as_original: int
    """Lives of the parts that used units had when they were first seen."""
    unlike: bool
    """Lives after a repair are much shorter than first lives, so only first lives are given."""
    present_ages: Floats
    """By unit, the age of the part that is fitted now; NaN if it is not known."""


def _are_originals(spans: _Spans, known: Flags, used: Flags, stated: Law | None) -> bool:
    """Whether the parts in the `used` first lives had probably never been renewed."""
    if not (~spans.first & (spans.ages > 0)).any() and spans.failed.any():
        return True  # no unit runs on after a failure, so the parts are not renewed at all
    try:
        law: Law | None = fit_weibull(spans.lives(known | used)).law()
    except NoFit:
        law = stated
    return law is not None and bool(law.cdf(spans.entries[used]).mean() <= 0.5)


def _later_lives_are_shorter(spans: _Spans, known: Flags) -> bool:
    """So they seem when a subsystem is several like modules, or when a repair does not renew it."""
    first, later = spans.lives(known & spans.first), spans.lives(known & ~spans.first)
    if min(first.failures, later.failures) < LEAST_TO_COMPARE:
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
    stated: Law | None = None,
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
        original = _are_originals(spans, known, used & watched, stated)
    used &= bool(original)
    present_ages = np.where(known | used, spans.ages, np.nan)[spans.last]
    known |= used & watched
    if unlike := _later_lives_are_shorter(spans, known):
        known &= spans.first
    others = ~known & watched
    return FieldLives(
        lives=spans.lives(known, count),
        left_out=int(others.sum()),
        other_failures=int((others & spans.failed).sum()),
        other_hours=float((spans.ages - spans.entries)[others].sum()),
        taken_as_original=int((used & watched).sum()),
        unlike=unlike,
        present_ages=present_ages,
    )
