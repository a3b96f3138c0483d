"""Measures that buy reliability, and the sets of them that are worth their cost."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import numpy as np
from pydantic import Field

from fieldkit.catalog.fields import Amount, Factors, Id, Named, TomlTable
from fieldkit.catalog.mistakes import Mistake
from fieldkit.errors import suggestion
from fieldkit.i18n import _
from fieldkit.reliability.prediction import Group, Prediction
from fieldkit.reliability.rates import MILLION

MAX_MEASURES = 20
"""Every set of them is tried."""


class Measure(Named):
    cost: Amount
    subsystems: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    """It acts on the groups that fit both lists; an absent list fits all."""
    factors: Factors = Field(default_factory=dict)
    """New values of named correction factors."""
    failure_rate: Amount | None = None
    """The new base rate of one part, per 10^6 hours."""
    multiplier: Amount = 1
    excludes: tuple[Id, ...] = ()

    def touches(self, group: Group) -> bool:
        return (not self.subsystems or group.subsystem in self.subsystems) and (
            not self.parts or any(name in self.parts for name in (group.part, *group.spellings))
        )


class Measures(TomlTable):
    format: Literal[1]
    measures: tuple[Measure, ...] = Field(alias="measure", min_length=1)


@dataclass(frozen=True)
class Scenario:
    measures: tuple[Measure, ...]
    cost: float
    rate: float


def _targets(prediction: Prediction) -> dict[str, list[str]]:
    """The names that a measure may list, by key."""
    return {
        "subsystems": [name for name in prediction.by_subsystem() if name],
        "parts": [name for group in prediction.groups for name in (group.part, *group.spellings)],
    }


def measure_mistakes(measures: Sequence[Measure], prediction: Prediction) -> Iterator[Mistake]:
    """The mistakes in a file of measures. Without this, a misspelt measure would look useless."""
    ids = [measure.id for measure in measures]
    if len(ids) > MAX_MEASURES:
        message = _("is past the limit of {most}; join those that go together.", most=MAX_MEASURES)
        yield Mistake(("measure", MAX_MEASURES), message)
        return
    targets = _targets(prediction)
    for index, measure in enumerate(measures):
        touched = [group for group in prediction.groups if measure.touches(group)]
        known = {
            **targets,
            "factors": [name for group in touched for name, _value in group.factors if name],
            "excludes": [name for name in ids if name != measure.id],
        }
        unknown = [(k, name) for k in known for name in getattr(measure, k) if name not in known[k]]
        for key, name in unknown:
            hint = suggestion(name, known[key])
            message = _('there is no "{name}" to act on. {hint}', name=name, hint=hint)
            yield Mistake(("measure", index, key), message)
        if measure.id in ids[:index]:
            yield Mistake(("measure", index, "id"), _("is used twice; give each entry its own id."))
        if not (touched or unknown):
            yield Mistake(("measure", index), _("names no part of these subsystems; mend a list."))
        if not measure.model_fields_set & {"factors", "failure_rate", "multiplier"}:
            yield Mistake(("measure", index), _("needs factors, failure_rate or multiplier."))


# A term of a group's rate: its value as it is, and what each measure would set it to.
Term = tuple[float, tuple[tuple[int, float], ...]]


def _terms(group: Group, measures: Sequence[Measure]) -> Iterator[Term]:
    acting = [(index, measure) for index, measure in enumerate(measures) if measure.touches(group)]
    rates = ((i, m.failure_rate / MILLION) for i, m in acting if m.failure_rate is not None)
    yield group.base_rate, tuple(rates)
    for name in dict(group.factors):
        value = math.prod(value for other, value in group.factors if other == name)
        yield value, tuple((i, m.factors[name]) for i, m in acting if name in m.factors)
    yield from ((1.0, ((i, m.multiplier),)) for i, m in acting if m.multiplier != 1)


class Choice:
    """The cost and rate of every set of measures, in arrays with one axis for each measure."""

    def __init__(self, prediction: Prediction, measures: Sequence[Measure]) -> None:
        self.measures, shape = measures, (2,) * len(measures)
        taken = [axis.astype(bool) for axis in np.indices(shape, sparse=True)]
        alike: dict[tuple[Term, ...], float] = defaultdict(float)
        for group in prediction.groups:
            terms = list(_terms(group, measures))
            fixed = math.prod(value for value, settings in terms if not settings)
            alike[tuple(term for term in terms if term[1])] += group.quantity * fixed

        def value(term: Term) -> Any:
            # Where two measures set one value, the lower holds: their gains do not add up.
            lowest = reduce(np.fmin, (np.where(taken[i], new, np.nan) for i, new in term[1]))
            return np.where(np.isnan(lowest), term[0], lowest)

        self.rates, self.costs = np.zeros(shape), np.zeros(shape)
        self.allowed = np.ones(shape, bool)
        with np.errstate(over="ignore", invalid="ignore"):
            for varying, weight in alike.items():
                self.rates += math.prod(map(value, varying), start=weight)
        self.rates = np.nan_to_num(self.rates, nan=1e300, posinf=1e300)
        position = {measure.id: index for index, measure in enumerate(measures)}
        for index, measure in enumerate(measures):
            self.costs += taken[index] * measure.cost
            for other in measure.excludes:
                self.allowed &= ~(taken[index] & taken[position[other]])
        self.costs = self.costs.round(9)  # so that 0.1 + 0.2 fits a budget of 0.3

    def scenario(self, ids: Sequence[str]) -> Scenario:
        at = tuple(int(measure.id in ids) for measure in self.measures)
        chosen = tuple(measure for measure in self.measures if measure.id in ids)
        return Scenario(chosen, float(self.costs[at]), float(self.rates[at]))

    def frontier(self) -> list[Scenario]:
        """In order of cost, each set that is more reliable than every cheaper one."""
        sets = np.flatnonzero(self.allowed)
        sets = sets[np.lexsort((self.rates.flat[sets], self.costs.flat[sets]))]
        best = np.minimum.accumulate(self.rates.flat[sets])
        better = sets[np.concatenate([[True], best[1:] < best[:-1] * (1 - 1e-12)])]
        return [
            self.scenario([m.id for m, on in zip(self.measures, bits, strict=True) if on])
            for bits in zip(*np.unravel_index(better, self.rates.shape), strict=True)
        ]


def choose(
    frontier: Sequence[Scenario], most_rate: float | None, budget: float | None
) -> Scenario | None:
    """The cheapest set that is reliable enough; without such a demand, the best one affordable."""
    affordable = [scenario for scenario in frontier if budget is None or scenario.cost <= budget]
    if most_rate is None:
        return affordable[-1]
    return next((s for s in affordable if s.rate <= most_rate * (1 + 1e-12)), None)
