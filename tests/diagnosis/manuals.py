"""Seeded catalogs of format 2, and a plain reading of what their keys mean.

The reading shares no code with the product: it works on names, and follows the contract's words.
"""

import random

from tests.support import make_catalog


def awkward_catalog(seed, size=None):
    """A small catalog in which any feature of format 2 may meet any other."""
    rng = random.Random(seed)
    names = [f"s{index}" for index in range(size or rng.randint(1, 5))]

    def some(items, chance):
        return [item for item in items if rng.random() < chance]

    def minutes():
        return rng.choice([0, 1, rng.randint(1, 9), rng.randint(1, 30)])

    setups = [
        {"id": "off", "minutes": minutes(), "group": "power"},
        {"id": "on", "minutes": minutes(), "group": "power"},
        {"id": "cover", "minutes": minutes()},
        {"id": "unplug", "minutes": minutes(), "restore": "Plug in.", "restore_minutes": minutes()},
    ]
    if rng.random() < 0.2:
        setups[1] |= {"restore": "Switch off.", "restore_minutes": minutes()}
    busy = rng.choice([0, 0.3, 0.6])

    def needs():
        return some([rng.choice(["on", "off"])], 1.5 * busy) + some(["cover", "unplug"], busy / 2)

    subsystems = [
        {
            "id": name,
            "failure_rate": rng.choice([0, 1, 5, 20]) if index else 3,
            "repair_minutes": minutes(),
            "inputs": some(names[:index], 0.4) + some(names[index + 1 :], 0.05),
            "any_inputs": rng.sample(names[:index], 2) if index > 1 and rng.random() < 0.2 else [],
            "swap": rng.random() < 0.2,
            "setups": needs(),
        }
        for index, name in enumerate(names)
    ]
    checks = []
    for index in range(rng.randint(0, len(names) + 1)):
        check = {"id": f"c{index}", "minutes": minutes(), "setups": needs()}
        check |= rng.choice([{"at": rng.choice(names)}] * 3 + [{"detects": some(names, 0.4)}, {}])
        check["requires"] = some([c["id"] for c in checks], 0.15)
        measured = [c["id"] for c in checks if "measure" in c]
        if (kind := rng.random()) < 0.5:
            check["measure"] = {"quantity": "dc-voltage", "min": 4, "max": 6}
            if measured and rng.random() < 0.3:
                check["measure"] |= {"min": -1, "max": 1, "relative_to": rng.choice(measured)}
        elif kind < 0.75:
            check["outcomes"] = ["steady", "two", "three", "four"]
        checks.append(check)
    faults = []
    for name in some(names, 0.5):
        others = [other for other in names if other != name]
        for share in rng.choice([[1], [0.5], [0.7, 0.3], [0.2, 0.3]]):
            faults.append(
                {
                    "id": f"f{len(faults)}",
                    "subsystem": name,
                    "share": share,
                    "loads": some(others, 0.15),
                    "destroys": some(others, rng.choice([0, 0, 0.4])),
                    "shows": {
                        c["id"]: rng.choice([*_ways(c), "pass", "fail"]) for c in some(checks, 0.4)
                    },
                }
            )
    keys = {"verify_minutes": rng.choice([0, 2]), "no_fault": rng.choice([0, 0, 0.1])}
    return make_catalog(
        format=2, setup=setups, subsystem=subsystems, fault=faults, check=checks, **keys
    )


def _ways(check):
    return check.get("outcomes", [""])[1:] or ["low", "high"] * ("measure" in check) or ["fail"]


def powered_catalog(size, seed, *, wired=True, told=0.0):
    """`size` faults, and checks that need the power on or off. `told` of them show a direction."""
    rng = random.Random(seed)
    names = [f"s{index}" for index in range(size * 2 // 3)]
    subsystems = [
        {
            "id": name,
            "failure_rate": round(rng.lognormvariate(2.3, 1), 2) + 0.01,
            "repair_minutes": rng.randint(5, 30),
            "inputs": rng.sample(names[:index][-5:], min(index, rng.choice([1, 1, 2]))) * wired,
            "setups": ["off"],
        }
        for index, name in enumerate(names)
    ]
    volts = {"quantity": "dc-voltage", "min": 4, "max": 6}
    checks = []
    for index in range(size):
        live = index < len(names)
        seen = rng.sample(names, rng.randint(1, 3 if wired else len(names) // 2))
        checks.append(
            {"id": f"c{index}", "minutes": rng.randint(2, 20), "setups": ["on" if live else "off"]}
            | ({"at": names[index]} if live and wired else {"detects": seen})
            | {"measure": volts}
        )
    faults = []
    for name in rng.sample(names, size - len(names)):
        shown = [check["id"] for check in checks if rng.random() < told]
        faults.append(
            {
                "id": f"{name}-short",
                "subsystem": name,
                "share": round(rng.uniform(0.2, 0.7), 2),
                "loads": rng.sample([other for other in names if other != name], 1),
                "shows": {check: rng.choice(["low", "high"]) for check in shown},
            }
        )
    setups = [
        {"id": "off", "minutes": rng.randint(1, 5), "group": "power"},
        {"id": "on", "minutes": rng.randint(1, 5), "group": "power"},
    ]
    return make_catalog(
        format=2, verify_minutes=5, setup=setups, subsystem=subsystems, fault=faults, check=checks
    )


def ways_to_break(catalog):
    """Each (chance, subsystem, fault or None), and last a healthy unit if there can be one."""
    total = sum(catalog.rates.values())
    for name, rate in catalog.rates.items():
        chance, left = (1 - catalog.no_fault) * rate / total, 1
        for fault in catalog.faults:
            if fault.subsystem == name:
                left -= fault.share
                yield chance * fault.share, name, fault
        if left > 1e-9:
            yield chance * left, name, None
    if catalog.no_fault:
        yield catalog.no_fault, None, None


def broken_parts(subsystem, fault):
    return frozenset([subsystem] * bool(subsystem) + list(fault.destroys if fault else ()))


def after_replacing(name, broken, fault):
    """The parts that are broken afterwards."""
    destroyed_again = fault and fault.subsystem in broken and name in fault.destroys
    return broken if destroyed_again else broken - {name}


def possible_outcomes(catalog, check, broken, fault):
    """What a check can show while these parts are broken; ["pass"] if it passes."""
    present = fault if fault and fault.subsystem in broken else None
    failing = list(check.outcomes[1:]) or ["fail"]
    if check.measure:
        failing = ["low"] * (check.measure.min is not None)
        failing += ["high"] * (check.measure.max is not None)
    if present and (word := present.shows.get(check.id)):
        return (
            ["pass"]
            if word in ("pass", *check.outcomes[:1])
            else [word]
            if word in failing
            else failing
        )
    upset = set(broken) | set(present.loads if present else ())
    if check.at is None:
        return failing if upset & set(check.detects or ()) else ["pass"]
    for _round in catalog.subsystems:
        for part in catalog.subsystems:
            feeds = {*part.inputs, *part.mode_inputs.get(check.mode, ())}
            if feeds & upset or (part.any_inputs and upset >= set(part.any_inputs)):
                upset.add(part.id)
    return failing if check.at in upset else ["pass"]


def set_up(catalog, done, names):
    """The set-ups that hold after doing these, and the minutes for those that did not."""
    minutes = 0
    for name in names:
        if name not in done:
            group = catalog.setup[name].group
            done = frozenset(s for s in done if not group or catalog.setup[s].group != group)
            done, minutes = done | {name}, minutes + catalog.setup[name].minutes
    return done, minutes


def verified(catalog, done):
    """The set-ups that hold after a test of the whole unit, and its minutes."""
    setups = [catalog.setup[name] for name in done]
    left = frozenset(s.id for s in setups if not s.group and not s.restore)
    return left, catalog.verify_minutes + sum(s.restore_minutes for s in setups)


class Bench:
    """A unit under a technician who does what each step says, and nothing more.

    It knows the true state of the unit, and fails the test on any step that is unsafe in it.
    """

    def __init__(self, catalog, subsystem, fault=None, seed=0):
        self.catalog, self.fault, self.rng = catalog, fault, random.Random(seed)
        self.broken = broken_parts(subsystem, fault)
        self.done, self.latest, self.read, self.ways = frozenset(), {}, {}, {}
        self.minutes, self.replaced = 0, []

    def prepare(self, step):
        """Carry out what a step asks for before its own work."""
        self.done, minutes = set_up(self.catalog, self.done - set(step.restore), step.setups)
        self.minutes += minutes + sum(self.catalog.setup[s].restore_minutes for s in step.restore)
        if step.kind == "verify":
            assert not any(self.catalog.setup[name].restore for name in self.done)
        elif step.kind == "replace":
            assert self.done >= set(self.catalog.subsystem[step.id].setups)
        elif step.kind == "check":
            check = self.catalog.check[step.id]
            assert self.done >= set(check.setups)
            assert all(self.latest.get(name) for name in check.requires)

    def answer(self, step):
        self.prepare(step)
        if step.kind == "verify":
            self.done = verified(self.catalog, self.done)[0]
            self.minutes += self.catalog.verify_minutes
            return "fail" if self.broken else "pass"
        if step.kind == "replace":
            self.broken = after_replacing(step.id, self.broken, self.fault)
            self.minutes += self.catalog.subsystem[step.id].repair_minutes
            self.replaced.append(step.id)
            self.read = {}
            return "done"
        check = self.catalog.check[step.id]
        outcomes = possible_outcomes(self.catalog, check, self.broken, self.fault)
        outcome = self.ways.setdefault((check.id, *outcomes), self.rng.choice(outcomes))
        self.minutes += check.minutes
        self.latest[check.id] = outcome == "pass"
        if check.measure is None:
            return check.results[0] if outcome == "pass" else outcome
        low, high = check.measure.min, check.measure.max
        if outcome == "pass":
            value = high if low is None else low if high is None else (low + high) / 2
        else:
            value = low - abs(low) / 2 - 0.1 if outcome == "low" else high + abs(high) / 2 + 0.1
        self.read[check.id] = value + (self.read[check.reference] if check.reference else 0)
        return repr(self.read[check.id])
