"""Prediction by parts count: groups of like parts in series, at constant rates per hour."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal

from fieldkit.catalog import Catalog, Subsystem
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, localised
from fieldkit.reliability.rates import MILLION

GAMMA = 95.0


@dataclass(frozen=True)
class Lookup:
    """How a part that states no rate got one from a table of rates by class."""

    status: Literal["found", "assumed", "unrecognised", "mechanical"]
    part_class: str
    """Empty if nothing tells. An unrecognised part may have one that the table lacks."""
    environment: str
    quality: str = ""
    source: str = ""
    """Where the table says that the figure comes from."""


@dataclass(frozen=True)
class Group:
    part: str
    quantity: float
    base_rate: float
    factors: tuple[tuple[str, float], ...] = ()
    """Those of the whole, of its subsystem and of its own, each with its name, if it has one."""
    subsystem: str = ""
    spellings: tuple[str, ...] = ()
    """Its name in every language, so that a file of measures fits whichever is spoken."""
    designators: str = ""
    lookup: Lookup | None = None

    @property
    def factor(self) -> float:
        return math.prod(value for _name, value in self.factors)

    @property
    def rate(self) -> float:
        return self.quantity * self.base_rate * self.factor


@dataclass(frozen=True)
class Ranked:
    group: Group
    share: float
    cumulative: float
    halving_gain: float
    """By what fraction the MTBF and the life would grow if its rate were halved."""


def hours_until(exponent: float, rate: float) -> float | None:
    """When `rate` times the hours reaches `exponent`; None if it never does."""
    return exponent / rate if rate and math.isfinite(exponent / rate) else None


def gamma_life(rate: float, gamma: float = GAMMA) -> float | None:
    """The hours that `gamma` per cent of the units outlast."""
    return hours_until(-math.log(gamma / 100), rate)


@dataclass(frozen=True)
class Prediction:
    groups: tuple[Group, ...]

    def __post_init__(self) -> None:
        if not sum(group.rate for group in self.groups) < 1e100:
            raise FieldkitError(_("The rates are too large to add up. Check the factors."))

    @cached_property
    def rate(self) -> float:
        return math.fsum(group.rate for group in self.groups)

    @property
    def mtbf(self) -> float | None:
        return hours_until(1, self.rate)

    def survival(self, hours: float) -> float:
        return math.exp(-self.rate * hours)

    def share(self, rate: float) -> float:
        return rate / self.rate if self.rate else 0.0

    def ranking(self) -> list[Ranked]:
        """The Pareto order: the likeliest cause of failure first."""
        groups = sorted(self.groups, key=lambda group: -group.rate)
        shares = [self.share(group.rate) for group in groups]
        return [
            Ranked(group, share, min(cumulative, 1.0), share / (2 - share))
            for group, share, cumulative in zip(groups, shares, accumulate(shares), strict=True)
        ]

    def by_subsystem(self) -> dict[str, float]:
        rates: dict[str, float] = {}
        for group in self.groups:
            rates[group.subsystem] = rates.get(group.subsystem, 0.0) + group.rate
        return rates if any(rates) else {}


def _subsystem_groups(catalog: Catalog, subsystem: Subsystem) -> Iterable[Group]:
    stated = catalog.long_run_rates[subsystem.id]
    counted = sum(catalog.part_group_rate(subsystem, part) for part in subsystem.parts)
    if not subsystem.parts or (stated and not counted):
        each = stated / MILLION / subsystem.count
        yield Group(subsystem.title, subsystem.count, each, (), subsystem.id, (subsystem.id,))
        return
    # A stated rate overrules the parts, which then only divide it among themselves.
    overruled = [("", stated / counted)] if stated != counted else []
    for part in subsystem.parts:
        levels = (catalog.factors, subsystem.factors, part.factors)
        yield Group(
            localised(part.part),
            subsystem.count * part.quantity,
            (catalog.part_rate if part.failure_rate is None else part.failure_rate) / MILLION,
            (*(factor for level in levels for factor in level.items()), *overruled),
            subsystem.id,
            () if isinstance(part.part, str) else tuple(part.part.values()),
        )


def predict_catalog(catalog: Catalog) -> Prediction:
    """A catalog's prediction. Each subsystem's groups add up to its rate in the long run."""
    return Prediction(tuple(g for s in catalog.subsystems for g in _subsystem_groups(catalog, s)))
