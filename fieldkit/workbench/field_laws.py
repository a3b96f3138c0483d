"""Each subsystem's life law as the field bears it out, with the doubt that remains."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldkit.catalog import Catalog, Subsystem
from fieldkit.errors import FieldkitError
from fieldkit.reliability.demand import enough_spares, failures_per_part
from fieldkit.reliability.history import History
from fieldkit.reliability.law_choice import LEAST_FAILURES, LEVEL, Choice, choose_law
from fieldkit.reliability.law_doubt import Posterior, constant_law, even_chances, weibull_shape_like
from fieldkit.reliability.laws import DN, Law, Weibull, law_of
from fieldkit.reliability.life_fits import Lives
from fieldkit.reliability.lives import FieldLives, field_lives
from fieldkit.reliability.rates import Gamma, exact_limits, spares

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
    ages_known: bool
    """False where the hours of the sound units are missing or only stated."""
    rate_known: bool
    """False where they are missing."""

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
        return field_lives(self.history, part.id, part.count, self.original, self.ageing)

    @property
    def _lives(self) -> Lives:
        """Those that may tell of the law."""
        return self.found.lives if self.ages_known and not self.found.unlike else Lives.of([], [])

    def against_catalog(self) -> tuple[int, float] | None:
        """The failures, and those that the catalog's law expects at the units' ages."""
        if self.ageing is None or not self.ages_known:
            return None
        found, lives = self.found, self.found.lives
        others = found.other_hours * self.subsystem.count / self.ageing.mean
        failures = lives.failures + lives.zeros + found.other_failures
        return failures, lives.expected_failures(self.ageing) + others

    def _long_run_rate_is_wrong(self, law: Law) -> bool:
        """By the hours of parts whose ages are not known. Young ones may well fail less often."""
        count, rate = self.subsystem.count, self.rate
        if not self.ages_known:
            return self.rate_known and rate.quantile(self.level) > count / law.mean
        found = self.found
        if found.other_failures <= found.lives.failures and not found.unlike:
            return False
        low, high = exact_limits(found.other_failures, found.other_hours, 1 - self.level)
        return not low <= count / law.mean <= high

    @cached_property
    def choice(self) -> Choice:
        choice = choose_law(self._lives, self.ageing, self.weight, self.level)
        if choice.source == "catalog" and choice.law and self._long_run_rate_is_wrong(choice.law):
            return Choice("rescaled", choice.law.with_mean(self.subsystem.count / self.rate.mean))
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
            # Without ages, the catalog's mean life is as likely as that of the learned rate.
            means = (constant_law(each, chance).mean for chance in even_chances(random))
            keeps = self.choice.source == "catalog"
            return tuple(law if keeps and n % 2 else law.with_mean(m) for n, m in enumerate(means))
        # A fitted law is no prior for itself, and a rejected one is expected no longer.
        expected = Weibull(1).with_mean(1 / each.mean) if self.choice.source == "field" else law
        with_dn = isinstance(law, DN) or isinstance(expected, DN)
        return Posterior(self._lives, expected, self.weight).draws(
            each, random, with_dn, self.among
        )

    def demand(self, units: int, hours: float, confidence: float) -> tuple[float, int]:
        """The expected failures of so many units like the fleet's, and the spares for them."""
        if not (self.history.hours and self.choice.law):
            return self.rate.mean * units * hours, spares(self.rate, units * hours, confidence)
        parts = units * self.subsystem.count
        ages = self.found.present_ages if self.ages_known else np.zeros(0)
        means = [parts * failures_per_part(law, ages, hours) for law in self.possible_laws]
        expected = parts * failures_per_part(self.choice.law, ages, hours)
        return expected, enough_spares(means, confidence)


def field_laws(
    catalog: Catalog,
    history: History,
    rates: Mapping[str, Gamma],
    original: bool | None = None,
    *,
    ages_known: bool = True,
    rate_known: bool = True,
) -> dict[str, FieldLaw]:
    counts = {name: events.failed.sum() for name, events in history.events.items()}
    tested = sum(bool(s.life or counts.get(s.id, 0) >= LEAST_FAILURES) for s in catalog.subsystems)
    level, laws = LEVEL / max(tested, 1), {}
    for part in catalog.subsystems:
        # A revision's `prior_failures` count these same failures.
        weight = (not catalog.learned_through and part.prior_failures) or catalog.prior_failures
        fleet = original, level, len(catalog.subsystems), ages_known, rate_known
        laws[part.id] = FieldLaw(part, history, rates[part.id], weight, *fleet)
    return laws
