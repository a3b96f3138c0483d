"""The reference technician: a small, untuned baseline for units from a circuit simulator.

`python -m tests.physical.reference` scores it on both circuits. It shares no code with the
product's diagnosis.

- A reading falls in one of 11 bins of asinh(distance from the limits' middle, in half-widths).
  The middle bin passes.
- Each module is a hypothesis that fails a check with chance 0.8 where the diagram says so, and
  0.08 elsewhere. Together these weigh as much as 8 cases.
- Each case is one more hypothesis. It expects its own bins or their neighbours, and follows the
  diagram for the checks that it lacks.
- The next action has the most information about the module per minute. A replacement is charged
  twice the minutes that it may waste. No check is repeated. Above 97% it replaces.
"""

import csv
import math
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fieldkit.catalog import read_catalog

HERE = Path(__file__).parent
CATALOGS = HERE.parents[1] / "catalogs"
# By circuit: the catalog, the bench cases, and the units to test on.
CIRCUITS = {
    "intercom": (
        CATALOGS / "intercom.toml",
        CATALOGS / "intercom-cases.csv",
        HERE / "intercom-units.csv",
    ),
    "servo": (HERE / "servo.toml", HERE / "servo-cases.csv", HERE / "servo-units.csv"),
}

BINS, PASS = 11, 5
FAILS_IF_DRAWN, FAILS_ELSEWHERE = 0.8, 0.08
DIAGRAM_CASES = 8
OWN_BIN, NEIGHBOUR = 0.8, 0.08
SURE = 0.97


class Case(NamedTuple):
    subsystem: str
    readings: dict[str, float]
    weight: float


class Repair(NamedTuple):
    minutes: float
    pulled: int
    """Good modules that were replaced."""
    replaced: list[str]
    readings: dict[str, float]


class Score(NamedTuple):
    minutes: float
    pulled: float
    right_first: float


def read_cases(path):
    """The faulty units of a table."""
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    checks = rows[0][3:]
    return [
        Case(subsystem, dict(zip(checks, map(float, values), strict=True)), float(weight))
        for subsystem, _fault, weight, *values in rows[1:]
        if subsystem
    ]


def bin_of(measure, value):
    distance = (2 * value - measure.max - measure.min) / (measure.max - measure.min)
    if measure.min <= value <= measure.max:
        return PASS
    steps = min(PASS, max(1, round(math.asinh(abs(distance)))))
    return PASS + steps if distance > 0 else PASS - steps


def entropy(chances):
    """In nats, over the first axis. The chances need not add up to 1."""
    return -(chances * np.log(np.maximum(chances, 1e-300))).sum(axis=0)


class Reference:
    """A case is (subsystem, {check: value}, weight). The weights are scaled to a mean of 1."""

    def __init__(self, catalog, cases=()):
        self.catalog = catalog
        self.modules = list(catalog.subsystem)
        count = len(self.modules)
        masks = [catalog.detected_by(check) for check in catalog.checks]
        drawn = np.array([[mask >> module & 1 for mask in masks] for module in range(count)])
        fails = np.where(drawn, FAILS_IF_DRAWN, FAILS_ELSEWHERE)
        diagram = np.repeat(fails[:, :, None] / (BINS - 1), BINS, axis=2)
        diagram[:, :, PASS] = 1 - fails

        apart = abs(np.arange(BINS)[:, None] - np.arange(BINS))
        elsewhere = (1 - OWN_BIN - 2 * NEIGHBOUR) / (BINS - 3)
        near = np.select([apart == 0, apart == 1], [OWN_BIN, NEIGHBOUR], elsewhere)
        near /= near.sum(axis=1, keepdims=True)

        owners = [*range(count), *(self.modules.index(case[0]) for case in cases)]
        self.owns = np.equal.outer(range(count), owners).astype(float)  # module, hypothesis
        self.expects = diagram[owners]  # hypothesis, check, bin
        for row, (_subsystem, readings, _weight) in enumerate(cases, start=count):
            for check, value in readings.items():
                seen = bin_of(catalog.check[check].measure, value)
                self.expects[row, catalog.check_position[check]] = near[seen]

        rates = np.array([catalog.rates[module] for module in self.modules])
        weights = np.array([case[2] for case in cases])
        weights = weights / weights.mean() if cases else weights
        self.prior = np.concatenate([DIAGRAM_CASES * rates / rates.sum(), weights])
        self.check_minutes = np.array([check.minutes for check in catalog.checks])
        repairs = np.array([subsystem.repair_minutes for subsystem in catalog.subsystems])
        self.swap_minutes = repairs + catalog.verify_minutes

    def repair(self, subsystem, readings):
        """Repair a unit whose faulty module and readings are these."""
        belief, minutes, replaced, taken = self.prior.copy(), 0.0, [], {}
        while subsystem not in replaced:
            belief /= belief.sum()
            check, module = self._next(belief, taken)
            if check is None:
                minutes += self.swap_minutes[module]
                replaced.append(self.modules[module])
                belief *= 1 - self.owns[module]
            else:
                made = self.catalog.checks[check]
                minutes += made.minutes
                taken[made.id] = readings[made.id]
                belief *= self.expects[:, check, bin_of(made.measure, taken[made.id])]
        return Repair(float(minutes), len(replaced) - 1, replaced, taken)

    def _next(self, belief, taken):
        """The position of a check to make, or else None and that of a module to replace."""
        chances = self.owns @ belief
        module = int(chances.argmax())
        chance = chances[module]
        if chance > SURE:
            return None, module
        joint = np.tensordot(self.owns * belief, self.expects, axes=1)  # module, check, bin
        told = entropy(chances) + entropy(joint.sum(axis=0).T) - entropy(joint).sum(axis=1)
        worth = told / self.check_minutes
        worth[[self.catalog.check_position[check] for check in taken]] = -1
        wasted = (1 - chance) * self.swap_minutes[module]
        if worth.max() > entropy(np.array([chance, 1 - chance])) / (2 * wasted):
            return int(worth.argmax()), None
        return None, module

    def score(self, units):
        """Means over units, by their weights."""
        repairs = [self.repair(subsystem, readings) for subsystem, readings, _weight in units]
        figures = [(repair.minutes, repair.pulled, repair.pulled == 0) for repair in repairs]
        return Score(*map(float, np.average(figures, axis=0, weights=[u[2] for u in units])))


def after_jobs(catalog, bench, jobs=100, seed=0):
    """The technician after jobs drawn from `bench`, each of which keeps the readings it took."""
    own = []
    for subsystem, readings, _weight in random.Random(seed).choices(
        bench, [case[2] for case in bench], k=jobs
    ):
        own.append(Case(subsystem, Reference(catalog, own).repair(subsystem, readings).readings, 1))
    return Reference(catalog, own)


def main():
    for name, (catalog_path, bench_path, units_path) in CIRCUITS.items():
        catalog, bench = read_catalog(catalog_path), read_cases(bench_path)
        units = read_cases(units_path)
        settings = {
            "from the diagram alone": [Reference(catalog)],
            "after 100 jobs, mean of 5": [after_jobs(catalog, bench, seed=s) for s in range(5)],
            "with the bench cases": [Reference(catalog, bench)],
        }
        for setting, technicians in settings.items():
            minutes, pulled, first = np.mean([each.score(units) for each in technicians], axis=0)
            print(f"{name}, {setting}: {minutes:.1f} min, {pulled:.2f} pulled, {first:.0%} first")


if __name__ == "__main__":
    main()
