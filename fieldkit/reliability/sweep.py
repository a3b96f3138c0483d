"""How a policy's MTBF and cost follow its period or its level."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.policy import SHORTEST_PERIOD, Policy, System, check_mtbf, check_period
from fieldkit.reliability.simulation import Effort, Progress, Simulation, simulate

Setting = Literal["period", "level"]

MOST_STEPS = 200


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
    progress: Progress | None = None,
) -> Sweep:
    """Vary the period, or one level for all the maintained elements, and keep the rest."""
    check_mtbf(required_mtbf)
    if setting == "period":
        values = values or likely_periods(system, policy.levels)
        policies = [replace(policy, period=value) for value in values]
    else:
        values = values or likely_levels()
        policies = [replace(policy, levels=dict.fromkeys(policy.levels, v)) for v in values]
    simulation = simulate(system, policies, effort, progress)
    allowed = [outcome for outcome in simulation.outcomes if outcome.reaches(required_mtbf)]
    if not allowed:
        return Sweep(setting, tuple(values), simulation, None, None)
    winner = min(allowed, key=lambda outcome: outcome.cost_per_hour.value or 0).policy
    fresh = simulate(system, [winner], replace(effort, seed=effort.seed + 1))
    return Sweep(setting, tuple(values), simulation, values[policies.index(winner)], fresh)
