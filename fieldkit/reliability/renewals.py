"""The simulation's core: one element's failures and services, in many runs at once.

Elements never affect each other, so there is no event calendar. Wear is age over the drawn life,
so a life's end is known when it is drawn, and each step takes every run from one renewal to the
next, however many inspections lie between.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.laws import Array, Law

# A service level and an inspection period; None is no maintenance.
Rule = tuple[float, float] | None

# Rules times runs in one batch. It bounds the memory, and keeps the arrays in the cache.
LANES = 32_768
MOST_RENEWALS_IN_RUN = 1_000_000
MOST_RENEWALS = 10**10


def stream(seed: int, *branch: int) -> np.random.Generator:
    """Random numbers that are independent of those of every other branch of the seed."""
    if seed < 0:
        raise FieldkitError(_("A seed must be a whole number, 0 or more."))
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=branch)))


def count_renewals(
    law: Law, rules: Sequence[Rule], hours: float, runs: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Failures and services, by rule and run. Within a run, every rule meets the same lives."""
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
            life = pace * law.draw(random, len(columns))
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


def renewals_in_run(law: Law, rule: Rule, hours: float) -> float:
    """Roughly how many steps a run takes."""
    if rule is None:
        return 1 + hours / law.mean
    level, period = rule
    return 1 + hours / min(law.mean, max(level * law.mean, period))


def affordable_runs(work: Iterable[tuple[Law, Rule]], hours: float, runs: int = 1) -> int:
    """How many runs of this work end within minutes; refuses if that is fewer than `runs`."""
    steps = [renewals_in_run(law, rule, hours) for law, rule in work] or [1]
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
