"""The mean time between failures and the cost per hour of policies, by simulation.

Elements never affect each other, so there is no event calendar. Wear is age over the drawn life,
so a life's end is known when it is drawn. Each step takes many runs at once from one renewal to the
next, however many inspections lie between.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.laws import Array, Law
from fieldkit.reliability.policy import Element, Policy, System

# A service level and an inspection period; None is no maintenance.
Rule = tuple[float, float] | None
# Rules times runs in one batch. It bounds the memory, and keeps the arrays in the cache.
LANES = 32_768
MOST_RENEWALS_IN_RUN = 1_000_000
MOST_RENEWALS = 10**10
MOST_RUNS = 100_000_000
FIRST_BATCH = 500
# A law that is in doubt gets at most so many runs, and is drawn from a table of so many lives.
RUNS_PER_LAW, TABLE_SIZE = 25, 512
TAIL_SHARE = 0.6
"""The posterior's interval holds on average over all laws. Cutting its tails by this makes it hold
for mild wear-out too, which few failures cannot tell from a constant rate."""
Progress = Callable[[float], object]


def stream(seed: int, *branch: int) -> np.random.Generator:
    """Random numbers that are independent of those of every other branch of the seed."""
    if seed < 0:
        raise FieldkitError(_("A seed must be a whole number, 0 or more."))
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=branch)))


def count_renewals(
    law: Law, rules: Sequence[Rule], hours: float, runs: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Failures and services, by rule and run. Within a run, every rule meets the same lives."""
    return _count(lambda going: law.draw(random, len(going)), rules, hours, runs)


def _count(
    draw: Callable[[NDArray[np.intp]], Array], rules: Sequence[Rule], hours: float, runs: int
) -> tuple[Array, Array]:
    """`draw` gives a life for each of some runs, by their numbers."""
    # Time counts in periods, so that inspections fall on whole numbers. Without maintenance the
    # only inspection is past the horizon.
    level, period = np.array([rule or (1, 2 * hours) for rule in rules]).T[:, :, None]
    pace, end = 1 / period, hours / period
    totals = np.zeros((2, len(rules), runs))
    rows, columns = np.arange(len(rules)), np.arange(runs)
    clock = np.zeros((len(rules), runs))
    counts = np.zeros((2, *clock.shape), dtype=np.int32)
    while clock.size:
        for _step in range(4):
            life = pace * draw(columns)
            service = level * life
            service += clock
            np.floor(service, out=service)
            service += 1
            clock += life
            failed = clock <= service
            np.minimum(clock, service, out=clock)
            going = clock <= end
            counts[0] += failed & going
            counts[1] += going
        row, column = np.flatnonzero(going.any(axis=1)), np.flatnonzero(going.any(axis=0))
        if len(row) * len(column) < 0.8 * clock.size:  # set aside the rules and runs that ended
            totals[:, rows[:, None], columns] += counts
            rows, columns, clock = rows[row], columns[column], clock[row][:, column]
            level, pace, end = level[row], pace[row], end[row]
            counts = np.zeros((2, *clock.shape), dtype=np.int32)
    return totals[0], totals[1] - totals[0]


def _renewals_in_run(law: Law, rule: Rule, hours: float) -> float:
    """Roughly how many steps a run takes."""
    if rule is None:
        return 1 + hours / law.mean
    level, period = rule
    return 1 + hours / min(law.mean, max(level * law.mean, period))


def affordable_runs(work: Iterable[tuple[Law, Rule]], hours: float, runs: int = 1) -> int:
    """How many runs of this work end within minutes; refuses if that is fewer than `runs`."""
    steps = [_renewals_in_run(law, rule, hours) for law, rule in work] or [1]
    if max(steps) > MOST_RENEWALS_IN_RUN or sum(steps) * runs > MOST_RENEWALS:
        raise FieldkitError(
            _(
                "This would simulate about {total:.1e} renewals, up to {one:.1e} of one element "
                "in a run; the limits are {most:.0e} and {most_one:.0e}. Ask for fewer years, "
                "runs or steps.",
                total=sum(steps) * runs,
                one=max(steps),
                most=MOST_RENEWALS,
                most_one=MOST_RENEWALS_IN_RUN,
            )
        )
    return int(MOST_RENEWALS / sum(steps))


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
    with_doubt: bool = False
    """Whether the intervals hold the doubt about the laws, besides the error of the runs."""


def _rule(element: Element, policy: Policy) -> Rule:
    level = policy.levels.get(element.id)
    return (level, policy.period) if level and policy.period else None


class _Sums:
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

    def runs_needed(self, precision: float) -> int:
        """About how many runs in all will reach a precision; those made, if they do."""
        reached = self.precision()
        if reached is not None and reached <= precision:
            return self.runs
        shortfall = min((reached or 1) / precision, 4)
        return math.ceil(1.1 * self.runs * shortfall**2)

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


def _rules_by_element(
    system: System, policies: Sequence[Policy]
) -> list[tuple[Element, Law, list[Rule]]]:
    """The elements that can fail, each with the different rules that the policies give it."""
    return [
        (element, element.law, [*dict.fromkeys(_rule(element, policy) for policy in policies)])
        for element in system.elements
        if element.law
    ]


def _batch(
    system: System,
    policies: Sequence[Policy],
    runs: int,
    count: Callable[[Element, Law, list[Rule]], tuple[Array, Array]],
    progress: Progress,
) -> tuple[Array, Array, Array]:
    """Failures, services and cost, by policy and run."""
    # An element is simulated once for all the policies that treat it alike.
    work = _rules_by_element(system, policies)
    rounds = np.array([[system.inspections(p.period) if p.levels else 0] for p in policies])
    failures, services, cost = np.zeros((3, len(policies), runs))
    cost += rounds * system.inspection_price
    for done, (element, law, rules) in enumerate(work, 1):
        rows = [rules.index(_rule(element, policy)) for policy in policies]
        failed, served = count(element, law, rules)
        failures += failed[rows]
        services += served[rows]
        cost += (failed * element.failure_price + served * element.service_price)[rows]
        progress(done / len(work))
    return failures, services, cost


def _widened(estimate: Estimate, possible: Array, confidence: float) -> Estimate:
    """With limits that also take in the middle of some equally likely values."""
    tail = TAIL_SHARE * (1 - confidence) / 2
    low, high = np.quantile(possible, [tail, 1 - tail], method="nearest").tolist()
    own = [each for each in (estimate.value, estimate.low, estimate.high) if each is not None]
    bounded = estimate.value is not None and math.isfinite(high)
    return Estimate(estimate.value, min(low, *own), max(high, *own) if bounded else None)


def _with_doubt(
    system: System, outcomes: Sequence[Outcome], runs: int, effort: Effort
) -> list[Outcome]:
    """Simulate the policies again with each of the possible laws. The first is no maintenance."""
    draws = max(len(element.possible_laws) for element in system.elements)
    each, random = min(max(runs // draws, 2), RUNS_PER_LAW), stream(effort.seed, 2)
    chances = (np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE
    table_of = cache(lambda laws: np.array([law.quantiles(chances) for law in laws]))

    def count(element: Element, law: Law, rules: list[Rule]) -> tuple[Array, Array]:
        # A life far below the chosen law's is outside the interval, and would take all the time.
        least = law.mean / 30
        laws = [one.with_mean(max(one.mean, least)) for one in element.possible_laws or [law]]
        table = table_of(tuple(laws))

        def draw(going: NDArray[np.intp]) -> Array:
            return np.asarray(
                table[going % len(laws), random.integers(TABLE_SIZE, size=len(going))]
            )

        return _count(draw, rules, system.hours, draws * each)

    batch = _batch(system, [o.policy for o in outcomes], draws * each, count, lambda share: None)
    failures, _services, cost = (
        sums.reshape(len(outcomes), each, draws).mean(axis=1) / system.hours for sums in batch
    )
    with np.errstate(divide="ignore"):
        mtbf = 1 / failures
    widened = partial(_widened, confidence=effort.confidence)
    return [
        replace(
            outcome,
            mtbf_hours=widened(outcome.mtbf_hours, mtbf[row]),
            cost_per_hour=widened(outcome.cost_per_hour, cost[row]),
            saving_per_hour=widened(outcome.saving_per_hour, cost[0] - cost[row]),
        )
        for row, outcome in enumerate(outcomes)
    ]


def simulate(
    system: System, policies: Sequence[Policy], effort: Effort, progress: Progress | None = None
) -> Simulation:
    """Simulate the policies and no maintenance on common random numbers."""
    every = [Policy(), *policies]
    for policy in policies:
        system.require(policy.levels)
    work = _rules_by_element(system, every)
    least = effort.runs if effort.precision is None else min(effort.runs, FIRST_BATCH)
    lanes = ((law, rule) for _element, law, rules in work for rule in rules)
    most = min(effort.runs, affordable_runs(lanes, system.hours, least))
    sums, random, goal = _Sums(len(every), effort.confidence), stream(effort.seed), least

    def count(_element: Element, law: Law, rules: list[Rule]) -> tuple[Array, Array]:
        return count_renewals(law, rules, system.hours, runs, random)

    def report(share: float) -> None:
        if progress:
            progress((sums.runs + runs * share) / goal)

    while sums.runs < goal:
        runs = min(goal - sums.runs, max(LANES // max(len(every), 4), 64))
        sums.add(*_batch(system, every, runs, count, report))
        if effort.precision is not None and sums.runs == goal and work:
            goal = min(most, sums.runs_needed(effort.precision))
    found = [sums.outcome(*pair, system.hours) for pair in enumerate(every)]
    if in_doubt := any(element.possible_laws for element in system.elements):
        found = _with_doubt(system, found, sums.runs, effort)
    settings = (system.years, effort.seed, effort.confidence, in_doubt)
    return Simulation(tuple(found[1:]), found[0], sums.runs, sums.precision(), *settings)
