"""Seeded catalogs of the kinds that the planner is measured on. All figures are synthetic."""

import itertools
import json
import random
from dataclasses import replace

from fieldkit.catalog import parse_catalog
from fieldkit.diagnosis.problem import Probe, Problem


def catalog_of(**keys):
    """Like `make_catalog`, but quick at thousands of entries."""
    keys = {"format": 1, "id": "rig", **keys}
    tables = {kind: keys.pop(kind) for kind in list(keys) if isinstance(keys[kind], list)}
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    for kind, entries in tables.items():
        for entry in entries:
            lines += [f"[[{kind}]]", *(f"{k} = {json.dumps(v)}" for k, v in entry.items())]
    return parse_catalog("\n".join(lines))


def _subsystems(rng, wiring):
    return [
        {
            "id": name,
            "failure_rate": round(rng.lognormvariate(2.3, 1), 2) + 0.01,
            "repair_minutes": rng.randint(5, 30),
            "inputs": inputs,
        }
        for name, inputs in wiring.items()
    ]


def _probes(rng, names):
    return [{"id": f"at-{name}", "at": name, "minutes": rng.randint(2, 30)} for name in names]


def wired(wiring, seed):
    """A check at every subsystem of a graph, all in shuffled order."""
    rng = random.Random(seed)
    subsystems, checks = _subsystems(rng, wiring), _probes(rng, wiring)
    rng.shuffle(subsystems)
    rng.shuffle(checks)
    return catalog_of(verify_minutes=5, subsystem=subsystems, check=checks)


def _flow_wiring(rng, size, reach=6):
    wiring = {}
    for index in range(size):
        recent = list(wiring)[-reach:]
        wiring[f"s{index}"] = rng.sample(recent, min(len(recent), rng.choice((1, 1, 2))))
    return wiring


def flow(size, seed, reach=6):
    return wired(_flow_wiring(random.Random(-seed), size, reach), seed)


def chain(size, seed):
    return flow(size, seed, reach=1)


def star(size, seed):
    """Nothing feeds anything, so the tree is as deep as the catalog is long."""
    return wired({f"s{index}": [] for index in range(size)}, seed)


def matrix(size, seed):
    rng = random.Random(seed)
    names = [f"s{index}" for index in range(size)]
    checks = []
    for index in range(size):
        density = rng.uniform(0.05, 0.5)
        detects = [name for name in names if rng.random() < density]
        checks.append({"id": f"t{index}", "minutes": rng.randint(2, 30), "detects": detects})
    subsystems = _subsystems(rng, {name: [] for name in names})
    return catalog_of(verify_minutes=5, subsystem=subsystems, check=checks)


def field(size, seed, **keys):
    """Set-ups, swaps, a loop, missing probes and two self-tests."""
    rng = random.Random(seed)
    wiring = _flow_wiring(rng, size)
    last = f"s{rng.randrange(size // 2, size)}"
    wiring[wiring[last][0]].append(last)
    subsystems = _subsystems(rng, wiring)
    for subsystem in rng.sample(subsystems, max(3, size // 6)):
        subsystem |= {"swap": True, "repair_minutes": rng.randint(3, 8)}
    setups = [{"id": f"cover-{index}", "minutes": rng.randint(5, 25)} for index in range(3)]
    checks = _probes(rng, rng.sample(list(wiring), size * 5 // 6))
    for check in checks:
        check["setups"] = [setup["id"] for setup in setups if rng.random() < 0.25]
    for index in range(2):
        detects = rng.sample(list(wiring), size // 3)
        checks.append({"id": f"self-{index}", "detects": detects, "minutes": rng.randint(5, 12)})
    return catalog_of(verify_minutes=4, setup=setups, subsystem=subsystems, check=checks, **keys)


def sorting(items):
    """Every order of the items is a state, and every comparison a check of one minute."""
    orders = list(itertools.permutations(range(items)))
    checks = [
        Probe(f"{a}<{b}", 1.0, sum(1 << i for i, order in enumerate(orders) if order[a] < order[b]))
        for a, b in itertools.combinations(range(items), 2)
    ]
    count = len(orders)
    names = tuple("".join(map(str, order)) for order in orders)
    return Problem(names, (1 / count,) * count, 0.0, (0.0,) * count, 0, tuple(checks))


def tangle(seed):
    """A small problem with everything awkward in it: zeros, ties, groups, swaps and set-ups."""
    rng = random.Random(seed)
    size, setups = rng.randint(1, 9), rng.choice((0, 0, 1, 3))
    healthy, swapping = rng.choice((0, 0, 0.05, 0.6)), rng.choice((0, 0, 0.3, 1))
    flows = [rng.choice((0, 1, 1, rng.random(), 20 * rng.random())) for _ in range(size)]
    flows[0] += not any(flows)
    order, nested = rng.sample(range(size), size), rng.random() < 0.25

    def minutes():
        return float(rng.choice((0, 5, rng.randint(1, 30), rng.randint(1, 30), rng.random())))

    def detects():
        if nested:
            return sum(1 << index for index in order[: rng.randint(0, size)])
        return rng.getrandbits(size) & rng.choice((-1, rng.getrandbits(size)))

    return Problem(
        tuple(f"s{index}" for index in range(size)),
        tuple((1 - healthy) * flow / sum(flows) for flow in flows),
        healthy,
        tuple(minutes() for _ in range(size)),
        sum(1 << index for index in range(size) if rng.random() < swapping),
        tuple(
            Probe(f"t{index}", minutes(), detects(), rng.getrandbits(setups))
            for index in range(rng.randint(0, 10))
        ),
        tuple(minutes() for _ in range(setups)),
    )


def lopsided(seed):
    """A tangle whose figures lie many orders of magnitude apart."""
    rng, problem = random.Random(seed), tangle(seed)

    def scaled(minutes):
        return minutes * rng.choice((1, 1, 1e10, 1e-9, 1e-300))

    flows = [weight * rng.choice((1, 1, 1e-9, 1e-20, 1e-300)) for weight in problem.weights]
    return replace(
        problem,
        weights=tuple((1 - problem.healthy) * (flow / sum(flows)) for flow in flows),
        replace_minutes=tuple(map(scaled, problem.replace_minutes)),
        checks=tuple(replace(check, minutes=scaled(check.minutes)) for check in problem.checks),
    )


def stop_after(ticks):
    """Ends a search at an exact point of its work, whatever the speed of the machine."""
    calls = itertools.count()
    return lambda: next(calls) >= ticks
