"""Each subsystem's life law as the field bears it out, with the doubt that remains."""

import math
import zlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from fieldkit.catalog import Catalog, Subsystem
from fieldkit.errors import FieldkitError
from fieldkit.reliability.demand import enough_spares, failures_per_part
from fieldkit.reliability.history import Events, History
from fieldkit.reliability.law_choice import LEAST_FAILURES, LEVEL, Choice, choose_law
from fieldkit.reliability.law_doubt import (
    DRAWS,
    Posterior,
    constant_law,
    even_chances,
    weibull_shape_like,
)
from fieldkit.reliability.laws import DN, Law, Weibull, law_of
from fieldkit.reliability.life_fits import Lives
from fieldkit.reliability.lives import FieldLives, field_lives
from fieldkit.reliability.pools import of_one_kind, pools
from fieldkit.reliability.rates import MILLION, Gamma, exact_limits, spares
from fieldkit.workbench.basis import Basis

Verdict = Literal["higher", "lower"] | None

# Below this many failures per hour, a subsystem is taken never to fail.
NEVER = 1e-26


def stated_law(subsystem: Subsystem) -> Law | None:
    try:
        return law_of(subsystem.life) if subsystem.life else None
    except FieldkitError as error:
        raise FieldkitError(f"{subsystem.id}: {error}") from None


def constant_rate_law(subsystem: Subsystem, rate: float) -> Law | None:
    """Of one module, from the whole subsystem's rate per hour. None if it never fails."""
    return Weibull(1).with_mean(subsystem.count / rate) if rate > NEVER else None


@dataclass(frozen=True)
class FieldLaw:
    """Each figure is worked out when it is first needed."""

    subsystem: Subsystem
    history: History
    rate: Gamma
    """The learned rate of the whole subsystem."""
    weight: float
    """How many failures the catalog's mean life is worth, apart from this history."""
    original: bool | None
    """Whether used units came with their first parts; None if nobody has said."""
    level: float
    """Of the tests that choose the law."""
    among: int
    """How many subsystems the catalog has."""
    basis: Basis
    catalog_rate: float
    """Per hour."""
    likes: "_Likes | None" = field(default=None, compare=False, repr=False)

    @cached_property
    def ageing(self) -> Law | None:
        """The catalog's law, unless that is a constant rate."""
        try:
            law = stated_law(self.subsystem)
        except FieldkitError:  # too extreme to work with; the commands that need it say so
            return None
        return None if law is None or law.is_constant else law

    @cached_property
    def found(self) -> FieldLives:
        part = self.subsystem
        expected = self.ageing or constant_rate_law(part, self.catalog_rate)
        return field_lives(self.history, part.id, part.count, self.original, expected)

    @property
    def own_lives(self) -> Lives:
        """Those of this position that may tell of the law."""
        return (
            self.found.lives
            if self.basis.ages_known and not self.found.unlike
            else Lives.of([], [])
        )

    @property
    def pooled_with(self) -> list[str]:
        """The like subsystems, itself among them, whose lives together tell of its law."""
        names = self.likes.pooled if self.likes else []
        return names if len(names) > 1 and self.subsystem.id in names else []

    @property
    def _lives(self) -> Lives:
        return self.likes.lives if self.likes and self.pooled_with else self.own_lives

    @cached_property
    def failures(self) -> int:
        return len(self.history.of(self.subsystem.id).failures(self.subsystem.id).hours)

    @cached_property
    def _whatever_the_ages(self) -> tuple[Verdict, float]:
        """How the failures contradict the catalog's law even so, and the mean life that they show.

        A part that wears out fails at most once in a mean life, and at least once less than that
        in all, unless it is renewed before.
        """
        law, history, stated = self.ageing, self.history.of(self.subsystem.id), self.basis.stated
        hours = history.ends - history.starts
        if stated and not self.basis.ages_known and len(hours):
            # The history may be a sample, and has no record of most of the sound units.
            units = stated.units * history.hours / (self.basis.logged_hours or math.inf)
            hours, parts = np.array([stated.hours]), units * self.subsystem.count
        else:
            hours, parts = hours[hours > 0], self.subsystem.count
        if law is None or self.basis.failed_only or not (total := parts * hours.sum()):
            return None, 0
        events = history.events.get(self.subsystem.id, Events())
        least = parts * np.maximum(hours / law.mean - 1, 0).sum() - (~events.failed).sum()
        low, high = exact_limits(self.failures, 1, 1 - self.level)
        if law.order > 1 and low > total / law.mean:
            return "higher", total / self.failures
        if high < least:
            return "lower", total / (self.failures + parts * len(hours) / 2)
        return None, 0

    @property
    def expected_failures(self) -> float | None:
        """By the catalog's law at the parts' ages, if those are all known."""
        if self.ageing is None or not self.basis.ages_known or self.found.left_out:
            return None
        return self.found.lives.expected_failures(self.ageing)

    def verdict(self, confidence: float) -> Verdict:
        """Whether it fails more or less often than the catalog's law says."""
        lives = self.found.lives
        if self.ageing and self.basis.ages_known:
            low, high = exact_limits(lives.failures + lives.zeros, 1, confidence)
            if not low <= (expected := lives.expected_failures(self.ageing)) <= high:
                return "higher" if expected < low else "lower"
        return self._whatever_the_ages[0] if self.expected_failures is None else None

    @cached_property
    def choice(self) -> Choice:
        choice = choose_law(self._lives, self.ageing, self.weight, self.level)
        if choice.source == "catalog" and choice.law and self.expected_failures is None:
            verdict, mean = self._whatever_the_ages
            return Choice("rescaled", choice.law.with_mean(mean)) if verdict else choice
        return choice

    @property
    def law(self) -> Law | None:
        """Of one module. None if it never fails."""
        return self.choice.law or constant_rate_law(self.subsystem, self.rate.mean)

    @property
    def is_fitted(self) -> bool:
        """Whether its law is neither the catalog's nor a constant rate."""
        return self.choice.source in ("field", "rescaled")

    @property
    def shows_wear_out(self) -> bool:
        """Whether its lives alone reject a constant rate, in favour of one that rises."""
        law = choose_law(self._lives, None, self.weight, self.level).law
        return law is not None and weibull_shape_like(law) > 1

    @cached_property
    def possible_laws(self) -> tuple[Law, ...]:
        if (law := self.law) is None:
            return ()
        random = np.random.default_rng(zlib.crc32(self.subsystem.id.encode()))
        each = Gamma(self.rate.shape, self.rate.hours * self.subsystem.count)
        if not self._lives.hours:
            # Without ages, the chosen mean life is as likely as that of the learned rate.
            means = (constant_law(each, chance).mean for chance in even_chances(random))
            keeps = self.choice.law is not None
            return tuple(law if keeps and n % 2 else law.with_mean(m) for n, m in enumerate(means))
        # A fitted law is no prior for itself, and a rejected one is expected no longer.
        expected = Weibull(1).with_mean(1 / each.mean) if self.choice.source == "field" else law
        with_dn = isinstance(law, DN) or isinstance(expected, DN)
        return Posterior(self._lives, expected, self.weight).draws(
            each, random, with_dn, self.among
        )

    @property
    def is_stocked_by_law(self) -> bool:
        return bool(self.history.hours and self.choice.law)

    def demand(self, units: int, hours: float, confidence: float) -> tuple[float, int]:
        """The expected failures of so many units like the fleet's, and the spares for them."""
        if not (self.is_stocked_by_law and self.choice.law):
            return self.rate.mean * units * hours, spares(self.rate, units * hours, confidence)
        expected = self._failures(self.choice.law, units, hours)
        return expected, enough_spares(self.possible_demands(units, hours), confidence)

    def _failures(self, law: Law, units: int, hours: float) -> float:
        ages = self.found.present_ages if self.basis.ages_known else np.zeros(0)
        return units * self.subsystem.count * failures_per_part(law, ages, hours)

    def possible_demands(self, units: int, hours: float) -> list[float]:
        """The equally likely means of that demand, from the least to the greatest."""
        if self.is_stocked_by_law:
            return sorted(self._failures(law, units, hours) for law in self.possible_laws)
        return [self.rate.quantile((at + 0.5) / DRAWS) * units * hours for at in range(DRAWS)]


class _Likes:
    """The laws of like subsystems for which the catalog states the same life."""

    def __init__(self) -> None:
        self.laws: dict[str, FieldLaw] = {}

    @cached_property
    def pooled(self) -> list[str]:
        """Lives of different rates would together look like early failures, so they stay apart."""
        lives = {name: law.own_lives for name, law in self.laws.items()}
        failures = {name: some.failures for name, some in lives.items()}
        return of_one_kind(failures, {name: some.hours for name, some in lives.items()})

    @cached_property
    def lives(self) -> Lives:
        return Lives.together([self.laws[name].own_lives for name in self.pooled])


def field_laws(
    catalog: Catalog,
    history: History,
    rates: Mapping[str, Gamma],
    original: bool | None,
    basis: Basis,
) -> dict[str, FieldLaw]:
    counts = {name: events.failed.sum() for name, events in history.events.items()}
    groups: dict[object, list[Subsystem]] = defaultdict(list)
    for pool in pools(catalog):
        for part in map(catalog.subsystem.__getitem__, pool):
            groups[pool[0], part.life].append(part)
    tested = sum(
        bool(parts[0].life or sum(counts.get(part.id, 0) for part in parts) >= LEAST_FAILURES)
        for parts in groups.values()
    )
    level, laws = LEVEL / max(tested, 1), {}
    for parts in groups.values():
        likes = _Likes() if len(parts) > 1 else None
        for part in parts:
            # A revision's `prior_failures` count these same failures.
            weight = (not catalog.learned_through and part.prior_failures) or catalog.prior_failures
            fleet = original, level, len(groups), basis, catalog.rates[part.id] / MILLION
            laws[part.id] = FieldLaw(part, history, rates[part.id], weight, *fleet, likes)
        if likes:
            likes.laws = {part.id: laws[part.id] for part in parts}
    return {name: laws[name] for name in catalog.subsystem}
