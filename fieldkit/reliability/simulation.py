"""The mean time between failures and the cost per hour of policies, by simulation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.laws import Array
from fieldkit.reliability.policy import Element, Policy, System
from fieldkit.reliability.renewals import LANES, Rule, affordable_runs, count_renewals, stream

MOST_RUNS = 100_000_000
FIRST_BATCH = 500

Progress = Callable[[float], object]


@dataclass(frozen=True)
class Effort:
    runs: int = 100_000
    """With a precision, the most that are made."""
    precision: float | None = 0.005
    """The half-width of the intervals to reach, as a share of their values."""
    seed: int = 1
    confidence: float = 0.95

    def __post_init__(self) -> None:
        if not 1 <= self.runs <= MOST_RUNS:
            raise FieldkitError(_("The number of runs must be from 1 to {most}.", most=MOST_RUNS))
        if self.precision is not None and not 0 < self.precision < 1:
            raise FieldkitError(_("A precision must be above 0 and below 1; 0.01 is 1%."))
        if not 0 < self.confidence < 1:
            raise FieldkitError(_("A confidence must be above 0 and below 1, such as 0.95."))


@dataclass(frozen=True)
class Estimate:
    """A mean and its confidence interval. None is unbounded, or unknown after a single run."""

    value: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Outcome:
    policy: Policy
    mtbf_hours: Estimate
    cost_per_hour: Estimate
    saving_per_hour: Estimate
    """Against no maintenance with the same lives."""
    failures: float
    """In a mean run, as are the services."""
    services: float

    def reaches(self, mtbf: float | None) -> bool:
        return (self.mtbf_hours.value or math.inf) >= (mtbf or 0)


@dataclass(frozen=True)
class Simulation:
    outcomes: tuple[Outcome, ...]
    baseline: Outcome
    """No maintenance."""
    runs: int
    precision: float | None
    """That reached: the widest half-width, as a share of its value. None if it cannot be told."""
    years: float
    seed: int
    confidence: float


def _rule(element: Element, policy: Policy) -> Rule:
    level = policy.levels.get(element.id)
    return (level, policy.period) if level and policy.period else None


class _Tally:
    """Sums over runs, by policy, of failures, services, cost and saving. It never grows."""

    def __init__(self, policies: int, confidence: float) -> None:
        self.runs, self.confidence = 0, confidence
        self.sums, self.squares = np.zeros((2, 4, policies))

    def add(self, failures: Array, services: Array, cost: Array) -> None:
        batch = np.stack([failures, services, cost, cost[0] - cost])
        self.runs += batch.shape[2]
        self.sums += batch.sum(axis=2)
        self.squares += (batch**2).sum(axis=2)

    def means(self) -> tuple[Array, Array]:
        """The means, and the half-widths of their intervals (NaN after one run)."""
        from scipy.special import stdtrit

        mean = self.sums / self.runs
        variance = np.maximum(self.squares / self.runs - mean**2, 0) / max(self.runs - 1, 1)
        return mean, stdtrit(self.runs - 1, (1 + self.confidence) / 2) * np.sqrt(variance)

    def precision(self) -> float | None:
        mean, half = self.means()
        if self.runs < 2 or not mean[0].all():  # with no failure seen, the MTBF has no width
            return None
        return float(np.max(half[::2] / np.maximum(mean[::2], 1e-300)))

    def outcome(self, index: int, policy: Policy, hours: float) -> Outcome:
        mean, half = (table[:, index].tolist() for table in self.means())
        if mean[0]:
            mtbf = _estimate(hours / mean[0], half[0] / mean[0] * hours / mean[0], positive=True)
        else:  # the Poisson bound, which is all that no failures can tell
            mtbf = Estimate(None, hours * self.runs / -math.log((1 - self.confidence) / 2), None)
        cost = _estimate(mean[2] / hours, half[2] / hours, positive=True)
        return Outcome(policy, mtbf, cost, _estimate(mean[3] / hours, half[3] / hours), *mean[:2])


def _estimate(value: float, half: float, *, positive: bool = False) -> Estimate:
    if math.isnan(half):
        return Estimate(value, None, None)
    if positive and value:  # on the log scale, so that rare failures give no negative bound
        factor = math.exp(min(half / value, 100))
        return Estimate(value, value / factor, value * factor)
    return Estimate(value, value - half, value + half)


def simulate(
    system: System, policies: Sequence[Policy], effort: Effort, progress: Progress | None = None
) -> Simulation:
    """Simulate the policies and no maintenance on common random numbers."""
    every = [Policy(), *policies]
    for policy in policies:
        system.require(policy.levels)
    # An element is simulated once for all the policies that treat it alike.
    work = [
        (element, element.law, [*dict.fromkeys(_rule(element, policy) for policy in every)])
        for element in system.elements
        if element.law
    ]
    least = effort.runs if effort.precision is None else min(effort.runs, FIRST_BATCH)
    lanes = ((law, rule) for _element, law, rules in work for rule in rules)
    most = min(effort.runs, affordable_runs(lanes, system.hours, least))
    rounds = np.array([[system.inspections(p.period) if p.levels else 0] for p in every])
    tally, random, goal = _Tally(len(every), effort.confidence), stream(effort.seed), least
    while tally.runs < goal:
        runs = min(goal - tally.runs, max(LANES // max(len(every), 4), 64))
        failures, services, cost = np.zeros((3, len(every), runs))
        cost += rounds * system.inspection_price
        for done, (element, law, rules) in enumerate(work, 1):
            rows = [rules.index(_rule(element, policy)) for policy in every]
            failed, served = count_renewals(law, rules, system.hours, runs, random)
            failures += failed[rows]
            services += served[rows]
            cost += (failed * element.failure_price + served * element.service_price)[rows]
            if progress:
                progress((tally.runs + runs * done / len(work)) / goal)
        tally.add(failures, services, cost)
        if effort.precision is not None and tally.runs == goal and work:
            reached = tally.precision()
            if reached is None or reached > effort.precision:
                shortfall = min((reached or 1) / effort.precision, 4)
                goal = min(most, math.ceil(1.1 * goal * shortfall**2))
    baseline, *outcomes = (tally.outcome(*pair, system.hours) for pair in enumerate(every))
    settings = (system.years, effort.seed, effort.confidence)
    return Simulation(tuple(outcomes), baseline, tally.runs, tally.precision(), *settings)
