"""Finding the policy of least cost: by a search of all settings, or by a sweep of one.

For one period, cost and failures are sums over the elements. So the search simulates each element
alone at every level and period, and then chooses the policy from that table by arithmetic.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.laws import Array, Law
from fieldkit.reliability.policy import SHORTEST_PERIOD, Policy, System, check_mtbf, check_period
from fieldkit.reliability.simulation import (
    LANES,
    Effort,
    Progress,
    Rule,
    Simulation,
    affordable_runs,
    count_renewals,
    simulate,
    stream,
)

LEVELS = tuple(step / 20 for step in range(1, 20))
SEARCH_RUNS, SEARCH_PERIODS = 500, 28
ATTEMPTS = 3
MOST_STEPS = 200

Setting = Literal["period", "level"]
_Picks = NDArray[np.intp]


@dataclass(frozen=True)
class Search:
    policy: Policy
    fresh: Simulation
    """The winner, on random numbers that had no part in choosing it."""
    periods: tuple[float, ...]
    """Those that were tried."""
    required_mtbf: float | None

    @property
    def met(self) -> bool:
        """Whether the fresh runs reach the required MTBF."""
        return self.fresh.outcomes[0].reaches(self.required_mtbf)


def cheapest(cost: Array, failures: Array, allowed: float) -> _Picks | None:
    """A column for each row, with little total cost and at most `allowed` failures in all.

    Exact where the limit does not bind. Otherwise a price on failures rises until it is kept, and
    single changes then spend what room is left.
    """
    rows = np.arange(len(cost))
    choice: _Picks = cost.argmin(axis=1)
    if failures[rows, choice].sum() <= allowed:
        return choice
    choice[:] = failures.argmin(axis=1)
    if failures[rows, choice].sum() > allowed:
        return None
    low, high = -60.0, 60.0  # the logarithm of that price
    for _halving in range(40):
        middle = (low + high) / 2
        trial = (cost + math.exp(middle) * failures).argmin(axis=1)
        if failures[rows, trial].sum() <= allowed:
            choice[:], high = trial, middle
        else:
            low = middle
    while True:
        room = allowed - failures[rows, choice].sum()
        fits = failures - failures[rows, choice][:, None] <= room
        saving = np.where(fits, cost[rows, choice][:, None] - cost, 0)
        better, gain = saving.argmax(axis=1), saving.max(axis=1)
        if not gain.any():
            return choice
        # The best change always fits; those after it are made for as long as they do too.
        order = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain)]
        added = np.cumsum((failures[rows, better] - failures[rows, choice])[order])
        made = order[np.logical_and.accumulate(added <= room)]
        choice[made] = better[made]


def _mean_counts(
    system: System, names: Collection[str], rules: list[Rule], seed: int, progress: Progress
) -> Array:
    """Failures and services by element and rule. Like elements pool their runs."""
    kinds = [(element.law, element.id in names) for element in system.elements]
    tried: dict[tuple[Law, bool], list[Rule]] = {
        (law, free): rules if free else [None] for law, free in kinds if law
    }
    work = ((law, rule) for (law, _free), own in tried.items() for rule in own)
    affordable_runs(work, system.hours, SEARCH_RUNS)
    random, copies = stream(seed, 1), Counter(kinds)
    means: dict[tuple[Law | None, bool], Array] = {}
    for done, (kind, own) in enumerate(tried.items()):
        runs = SEARCH_RUNS * min(copies[kind], 10)
        batch, sums = max(2 * LANES // len(own), 16), np.zeros((2, len(own)))
        for start in range(0, runs, batch):
            counts = count_renewals(kind[0], own, system.hours, min(batch, runs - start), random)
            sums += np.sum(counts, axis=2)
            progress((done + start / runs) / len(tried))
        means[kind] = sums / runs
    table = np.zeros((2, len(kinds), len(rules)))
    for row, (law, free) in enumerate(kinds):
        table[:, row] = means.get((law, free), 0)
    return table


def _best(
    system: System, periods: Sequence[float], cost: Array, failures: Array, allowed: float
) -> tuple[Policy, float] | None:
    """The table's cheapest policy with few enough failures, and those failures."""
    rows, found = np.arange(len(cost)), []
    if failures[:, 0].sum() <= allowed:
        found.append((cost[:, 0].sum(), Policy(), failures[:, 0].sum()))
    for index, period in enumerate(periods):
        columns = np.r_[0, 1 + index * len(LEVELS) + np.arange(len(LEVELS))]
        choice = cheapest(cost[:, columns], failures[:, columns], allowed)
        if choice is not None and choice.any():
            chosen = zip(system.elements, choice, strict=True)
            levels = {element.id: LEVELS[column - 1] for element, column in chosen if column}
            cells, rounds = (rows, columns[choice]), system.inspections(period)
            total = cost[cells].sum() + rounds * system.inspection_price
            found.append((total, Policy(levels, period), failures[cells].sum()))
    return min(found, key=lambda entry: entry[0])[1:] if found else None


def search_policy(
    system: System,
    candidates: Collection[str],
    effort: Effort,
    *,
    periods: Sequence[float] = (),
    required_mtbf: float | None = None,
    progress: Progress = lambda fraction: None,
) -> Search:
    """Choose which of the candidates to maintain, their levels, and the period."""
    system.require(candidates)
    check_mtbf(required_mtbf)
    periods = sorted(set(periods)) or likely_periods(system, candidates, SEARCH_PERIODS)
    for period in periods:
        check_period(period)
    rules: list[Rule] = [None, *((level, period) for period in periods for level in LEVELS)]
    failures, services = _mean_counts(
        system, candidates, rules, effort.seed, lambda fraction: progress(0.9 * fraction)
    )
    prices = np.array([(e.failure_price, e.service_price) for e in system.elements])
    cost = failures * prices[:, :1] + services * prices[:, 1:]
    allowed, margin, search = system.hours / required_mtbf if required_mtbf else math.inf, 0.0, None
    if required_mtbf:
        # Three standard errors short, or the winner would be whichever was lucky in these runs.
        margin = min(3 * math.sqrt(allowed / SEARCH_RUNS), allowed)
    for attempt in range(ATTEMPTS):
        if (best := _best(system, periods, cost, failures, allowed - margin)) is None:
            break
        anew = replace(effort, seed=effort.seed + attempt)
        fresh = simulate(system, best[:1], anew, lambda fraction: progress(0.9 + 0.1 * fraction))
        if (search := Search(best[0], fresh, tuple(periods), required_mtbf)).met:
            break
        margin += fresh.outcomes[0].failures - best[1]  # by which the table was too hopeful
    if search is None:
        raise FieldkitError(
            _(
                "No policy is sure to reach an MTBF of {required:.6g} h; the most is about "
                "{most:.4g} h. Require less, or allow more subsystems or shorter periods.",
                required=required_mtbf,
                most=system.hours / failures.min(axis=1).sum(),
            )
        )
    return search


@dataclass(frozen=True)
class Sweep:
    setting: Setting
    values: tuple[float, ...]
    simulation: Simulation
    """Its outcomes go with the values, and share their random numbers."""
    best: float | None
    """The value of least cost; None if none reaches the required MTBF."""
    fresh: Simulation | None
    """That value again, on random numbers that had no part in choosing it."""


def _check_steps(count: int, low: float, high: float) -> None:
    if not 2 <= count <= MOST_STEPS:
        raise FieldkitError(_("The number of steps must be from 2 to {most}.", most=MOST_STEPS))
    if low > high:
        raise FieldkitError(
            _("The range runs backwards, from {low:g} to {high:g}.", low=low, high=high)
        )


def likely_periods(
    system: System,
    names: Collection[str],
    count: int = 12,
    low: float | None = None,
    high: float | None = None,
) -> list[float]:
    """Round periods in equal ratios; unless told, from 2% of the shortest life to two long ones."""
    means = [e.law.mean for e in system.elements if e.law and e.id in names] or [system.hours]
    ends = min(*means, system.hours) / 50, min(2 * max(means), system.hours / 2)
    first, last = (max(float(f"{end:.2g}"), SHORTEST_PERIOD) for end in ends)
    if low is None:
        low = first if high is None else min(first, high)
    high = max(last, low) if high is None else high
    check_period(low)
    check_period(high)
    _check_steps(count, low, high)
    digits = 2 if (high / low) ** (1 / count) > 1.1 else 4
    inner = (float(f"{period:.{digits}g}") for period in np.geomspace(low, high, count)[1:-1])
    return sorted({low, high, *(period for period in inner if low < period < high)})


def likely_levels(
    count: int = 9, low: float | None = None, high: float | None = None
) -> list[float]:
    low, high = 0.1 if low is None else low, 0.9 if high is None else high
    Policy({"low": low, "high": high}, 1)  # refuses what is no level
    _check_steps(count, low, high)
    return sorted({round(level, 6) for level in np.linspace(low, high, count).tolist()})


def sweep(
    system: System,
    policy: Policy,
    setting: Setting,
    effort: Effort,
    values: Sequence[float] = (),
    *,
    required_mtbf: float | None = None,
    fixed: Collection[str] = (),
    progress: Progress | None = None,
) -> Sweep:
    """Vary the period, or one level for the maintained elements that are not `fixed`."""
    check_mtbf(required_mtbf)
    if setting == "period":
        values = values or likely_periods(system, policy.levels)
        policies = [replace(policy, period=value) for value in values]
    else:
        values = values or likely_levels()
        kept = {name: policy.levels[name] for name in fixed}
        policies = [replace(policy, levels=dict.fromkeys(policy.levels, v) | kept) for v in values]
    simulation = simulate(system, policies, effort, progress)
    allowed = [outcome for outcome in simulation.outcomes if outcome.reaches(required_mtbf)]
    if not allowed:
        return Sweep(setting, tuple(values), simulation, None, None)
    winner = min(allowed, key=lambda outcome: outcome.cost_per_hour.value or 0).policy
    fresh = simulate(system, [winner], replace(effort, seed=effort.seed + 1))
    return Sweep(setting, tuple(values), simulation, values[policies.index(winner)], fresh)
