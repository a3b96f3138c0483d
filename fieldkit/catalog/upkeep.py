"""What a catalog says of a subsystem's parts, life and prices."""

from typing import Literal

from fieldkit.catalog.fields import Amount, Chance, Positive, Table, Text

Factors = dict[str, Positive]


class Part(Table):
    """A group of like parts."""

    part: Text
    """The group's name."""
    quantity: Amount = 1
    failure_rate: Amount | None = None
    """Of one part, per 10^6 hours. If absent, the catalog's `part_rate`."""
    factors: Factors = {}  # noqa: RUF012 - pydantic copies defaults
    """Correction factors for this group alone, by name."""


class Life(Table):
    """The distribution of a subsystem's life."""

    law: Literal["dn", "weibull", "exponential", "parallel"]
    """`parallel` is G(t) = (1 - exp(-alpha t))^n, the life of the last of n like paths."""
    mean_hours: Positive
    cv: Positive | None = None
    """For `dn`: the coefficient of variation."""
    shape: Positive | None = None
    """For `weibull`: the shape. For `parallel`: n."""


class Prices(Table):
    """What work on a subsystem costs, in any one currency."""

    part: Amount = 0
    """A new part."""
    replacement: Amount = 0
    """The work of fitting it."""
    planned_replacement: Amount | None = None
    """The work of fitting it at a planned time, if that differs."""
    service: Amount = 0
    """Preventive work that renews it without a new part."""
    replace_chance: Chance = 0
    """The chance that a service needs a new part too."""
    restoration: Amount | None = None
    """Repairing it after a failure, instead of replacing it."""
    opening: Amount = 0
    """Opening the unit, finding the fault and closing it."""
