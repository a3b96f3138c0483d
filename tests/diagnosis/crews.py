"""Simulated units, and two technicians who repair them: one with a job, one with a printed tree."""

import random
from dataclasses import dataclass, field

from fieldkit import Job
from tests.support import make_catalog


def flow_catalog(size, seed, error=0.0, **keys):
    """A branching signal flow with a check at every subsystem."""
    rng = random.Random(seed)
    subsystems, checks = [], []
    for index in range(size):
        nearby = range(max(0, index - 5), index)
        inputs = rng.sample(nearby, min(len(nearby), rng.choice([1, 1, 2])))
        subsystems.append(
            {
                "id": f"s{index}",
                "failure_rate": round(10 * rng.lognormvariate(0, 0.9), 2),
                "repair_minutes": rng.randint(3, 30),
                "inputs": [f"s{source}" for source in inputs],
            }
        )
        errors = {"false_pass": error, "false_fail": error}
        checks.append(
            {"id": f"c{index}", "at": f"s{index}", "minutes": rng.randint(2, 30), **errors}
        )
    return make_catalog(**{"verify_minutes": 5, "subsystem": subsystems, "check": checks, **keys})


@dataclass
class Unit:
    """A unit with hidden faults, which keeps the bill for the work done on it."""

    catalog: object
    faults: set
    error: float = 0.0
    rng: random.Random = field(default_factory=lambda: random.Random(0))
    minutes: float = 0.0
    good_pulled: int = 0
    setups: set = field(default_factory=set)
    replaced: list = field(default_factory=list)

    def check(self, name):
        check = self.catalog.check[name]
        self.minutes += check.minutes
        self.minutes += sum(self.catalog.setup[s].minutes for s in set(check.setups) - self.setups)
        self.setups |= set(check.setups)
        fails = bool(self.catalog.detected_by(check) & self.catalog.links.mask(self.faults))
        return "fail" if fails != (self.rng.random() < self.error) else "pass"

    def replace(self, name):
        self.minutes += self.catalog.subsystem[name].repair_minutes
        self.good_pulled += name not in self.faults
        self.faults = self.faults - {name}
        self.replaced.append(name)
        return "done"

    def verify(self, _name=None):
        self.minutes += self.catalog.verify_minutes
        return "fail" if self.faults else "pass"

    def answer(self, step):
        return getattr(self, step.kind)(step.id)


def walk(unit, job=None):
    """Answer a job's steps from the unit until it ends."""
    job = job or Job(unit.catalog)
    while job.step.kind != "end":
        assert len(job.answers) < 400, "the job does not end"
        job.answer(unit.answer(job.step))
    return job


def follow_tree(unit, plan, remember=False):
    """Start the tree again after each failed repair. Where it names a part that is already new,
    take the likeliest of those that the failed checks accuse. A technician who remembers does not
    make a check again once it has passed."""
    passed = set()
    catalog = unit.catalog
    while unit.faults:
        node, failed = plan.nodes[0], []
        while node.kind == "check":
            if node.id not in passed and unit.check(node.id) == "fail":
                failed.append(catalog.detected_by(catalog.check[node.id]))
                node = plan.nodes[node.on_fail]
            else:
                passed |= {node.id} if remember else set()
                node = plan.nodes[node.on_pass]

        def likelihood(name, failed=failed):
            bit = catalog.links.mask([name])
            return sum(bool(mask & bit) for mask in failed), catalog.rates[name]

        original = [name for name in catalog.subsystem if name not in unit.replaced]
        unit.replace(node.id if node.id in original else max(original, key=likelihood))
        unit.verify()
