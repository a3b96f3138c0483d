"""A job against a technician with the optimal printed tree, and its speed on a large unit."""

import random

import numpy as np

from fieldkit import Job
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.problem import Problem
from tests.benchmarks.measure import report, timed
from tests.diagnosis.crews import Unit, flow_catalog, follow_tree, walk

CATALOGS, JOBS = 5, 500
TREES = ("remembering", "forgetful")


def draw_faults(catalog, count, rng):
    faults = set()
    while len(faults) < count:
        faults.update(rng.choices([*catalog.rates], catalog.rates.values()))
    return faults


def against_the_tree(name, error, faults, target, *, declared=True):
    """`target` is for the ratio to the technician who remembers, and the one who does not."""
    bills, repaired, ratios = [], 0, []
    for seed in range(11, 11 + CATALOGS):
        catalog, rng = flow_catalog(30, seed, error * declared), random.Random(seed)
        plan = optimal(Problem.of(catalog))
        for number in range(JOBS):
            hidden = draw_faults(catalog, faults, rng)
            units = [Unit(catalog, hidden, error, random.Random(number)) for _ in range(3)]
            repaired += walk(units[0], Job(catalog, plan=plan)).step.outcome == "repaired"
            follow_tree(units[1], plan, remember=True)
            follow_tree(units[2], plan)
            bills.append([(unit.minutes, unit.good_pulled) for unit in units])
        minutes = np.mean(bills[-JOBS:], 0)[:, 0]
        ratios.append(minutes[0] / minutes[1:])
    (minutes, pulled), *trees = np.mean(bills, 0)
    for at, (kind, (tree_minutes, tree_pulled)) in enumerate(zip(TREES, trees, strict=True)):
        ratio, by_catalog = minutes / tree_minutes, np.array(ratios)[:, at]
        spread = f"{ratio:.3f} (by catalog {by_catalog.min():.3f} to {by_catalog.max():.3f})"
        report(f"{name}, time over the {kind} tree's", spread, f"at most {target}", ratio <= target)
        figure, met = f"{pulled:.2f} against {tree_pulled:.2f}", pulled <= tree_pulled + 0.15
        report(f"{name}, good modules pulled", figure, "at most 0.15 more", met)
    share = repaired / len(bills)
    report(f"{name}, repaired", f"{share:.2%}", "at least 99%", share >= 0.99)


def next_step(name, error, faults):
    catalog, rng, seconds = flow_catalog(1000, 1, error), random.Random(1), []
    for number in range(40):
        unit = Unit(catalog, draw_faults(catalog, faults, rng), error, random.Random(number))
        job = Job(catalog)
        while job.step.kind != "end":
            answer = unit.answer(job.step)
            # With what the screen shows beside the step.
            seconds.append(timed(lambda: (job.answer(answer), job.suspects, job.minutes_left))[1])  # noqa: B023
    slow = 1000 * np.percentile(seconds, 99)
    report(
        f"next step of 1000 subsystems, {name}", f"p99 {slow:.0f} ms", "under 100 ms", slow < 100
    )


if __name__ == "__main__":
    against_the_tree("5% wrong readings", 0.05, 1, 0.90)
    against_the_tree("10% wrong readings", 0.10, 1, 0.80)
    against_the_tree("5% wrong, undeclared", 0.05, 1, 1, declared=False)
    against_the_tree("10% wrong, undeclared", 0.10, 1, 1, declared=False)
    against_the_tree("two faults", 0, 2, 0.90)
    next_step("truthful", 0, 1)
    next_step("5% wrong readings", 0.05, 1)
    next_step("two faults", 0, 2)
