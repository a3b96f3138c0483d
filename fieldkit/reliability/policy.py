"""Equipment as maintenance planning sees it, and a policy for maintaining it on condition."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.reliability.laws import Law
from fieldkit.text import shortened

HOURS_PER_YEAR = 8760
MOST_YEARS = 1000
SHORTEST_PERIOD, LONGEST_PERIOD = 0.01, 1e9


@dataclass(frozen=True)
class Element:
    id: str
    law: Law | None
    """None if it never fails."""
    failure_price: float = 0
    service_price: float = 0
    """The mean, with the chance of a new part counted in."""
    possible_laws: tuple[Law, ...] = ()
    """Where the law is in doubt, equally likely ones. Each such element has equally many."""


@dataclass(frozen=True)
class Policy:
    """Service levels and an inspection period. With no levels, nothing is inspected."""

    levels: Mapping[str, float] = field(default_factory=dict)
    """The maintained elements, each with the wear at which an inspection renews it."""
    period: float | None = None
    """Operating hours between inspections."""

    def __post_init__(self) -> None:
        for level in self.levels.values():
            if not 0 < level < 1:
                raise FieldkitError(
                    _(
                        "A service level must be above 0 and below 1, not {level:g}: at a wear of "
                        "1 the element has already failed.",
                        level=level,
                    )
                )
        if self.levels or self.period is not None:
            check_period(self.period or 0)


def check_period(hours: float) -> None:
    if not SHORTEST_PERIOD <= hours <= LONGEST_PERIOD:
        raise FieldkitError(
            _(
                "An inspection period must be from {low:g} to {high:.0f} hours, not {hours:g}.",
                low=SHORTEST_PERIOD,
                high=LONGEST_PERIOD,
                hours=hours,
            )
        )


@dataclass(frozen=True)
class System:
    """Elements in series, each renewed singly and at once, watched for some years."""

    elements: tuple[Element, ...]
    inspection_price: float = 0
    years: float = 20

    def __post_init__(self) -> None:
        if not 1e-4 <= self.years <= MOST_YEARS:
            raise FieldkitError(
                _(
                    "The horizon must be from 0.0001 to {most} years, not {years:g}.",
                    most=MOST_YEARS,
                    years=self.years,
                )
            )
        check_price(self.inspection_price)

    @property
    def hours(self) -> float:
        return self.years * HOURS_PER_YEAR

    def inspections(self, period: float | None) -> int:
        return math.floor(self.hours / period) if period else 0

    def require(self, names: Collection[str]) -> None:
        """Raise an error if a name is not that of an element."""
        known = dict.fromkeys(element.id for element in self.elements)
        for name in names:
            if name not in known:
                words = {"name": shortened(name), "hint": suggestion(name, known)}
                raise FieldkitError(_('There is no subsystem "{name}". {hint}', **words))


def check_price(price: float) -> None:
    if not 0 <= price <= 1e13:
        raise FieldkitError(_("A price must be from 0 to 1e13, not {price:g}.", price=price))


def check_mtbf(required: float | None) -> None:
    if required is not None and not 0 < required <= 1e12:
        raise FieldkitError(_("A required MTBF must be above 0 and at most 1e12 hours."))
