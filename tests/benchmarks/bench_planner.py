"""The planner at its default 10 s, on generated catalogs and on the reference ones if present."""

import csv
import json
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from fieldkit.catalog import read_catalog
from fieldkit.diagnosis.planners import job_plan, optimal
from fieldkit.diagnosis.problem import Problem
from tests.benchmarks.measure import peak_megabytes, report, timed
from tests.diagnosis import manuals
from tests.diagnosis.planners import kinds, test_format_2
from tests.diagnosis.planners.oracles import brute_force, heuristic, score
from tests.support import SHARED, make_catalog

PLANNING = SHARED / "planning"
SEEDS = range(2, 10)
PROVEN = ["field-12", "field-16", "field-20", "flow-30", "flow-60", "matrix-20", "matrix-30"]


def reference(name):
    figures = json.loads((PLANNING / "catalogs" / "reference.json").read_text())[name]
    return Problem.of(read_catalog(PLANNING / "catalogs" / f"{name}.toml")), figures


def generated(name, seed):
    kind, size = name.split("-")
    return Problem.of(getattr(kinds, kind)(int(size), seed))


def graph(name, seed):
    """A real structure with synthetic rates and times, in shuffled order."""
    with (PLANNING / "graphs" / f"{name}.csv").open() as file:
        wiring = {row["subsystem"]: row["inputs"].split() for row in csv.DictReader(file)}
    return kinds.wired(wiring, seed)


def planned(problem):
    plan, seconds = timed(lambda: optimal(problem))
    assert math.isclose(score(problem, plan.nodes), plan.expected_minutes)
    return plan, seconds


def proofs():
    for name in [*PROVEN, "chain-500"]:
        if PLANNING.exists():
            problem, figures = reference(name)
            plan, seconds = planned(problem)
            met = plan.optimal and abs(plan.expected_minutes - figures["optimum"]) < 1e-5
            figure = f"{plan.expected_minutes:.4f} min in {seconds:.2f} s"
            report(name, figure, f"{figures['optimum']:.4f}, proven", met)
        runs = [planned(generated(name, seed)) for seed in SEEDS]
        count = sum(plan.optimal for plan, _seconds in runs)
        figure = f"{count} proven, the slowest in {max(seconds for _plan, seconds in runs):.2f} s"
        report(f"{name}, {len(runs)} seeds", figure, "all proven", count == len(runs))


def with_power_states(name, seed):
    """A reference catalog whose checks need the power on or off, and whose repairs need it off."""
    keys = tomllib.loads((PLANNING / "catalogs" / f"{name}.toml").read_text())
    rng, states = random.Random(seed), ["off", "on"]
    power = [{"id": state, "minutes": rng.randint(1, 5), "group": "power"} for state in states]
    for check in keys["check"]:
        check["setups"] = [*check.get("setups", []), rng.choice(states)]
    for subsystem in keys["subsystem"]:
        subsystem["setups"] = ["off"]
    return make_catalog(**keys | {"format": 2, "setup": [*keys.get("setup", []), *power]})


def power_state_proofs():
    families = {
        f"{kind}, {told:.0%} of directions known": [
            manuals.powered_catalog(30, seed, wired=kind == "flow", told=told) for seed in SEEDS
        ]
        for kind in ("flow", "matrix")
        for told in (0, 0.1, 0.3)
    }
    for name in ("flow-30", "matrix-30") if PLANNING.exists() else ():
        families[f"reference {name}"] = [with_power_states(name, seed) for seed in SEEDS]
    for label, catalogs in families.items():
        runs = [timed(lambda c=catalog: optimal(Problem.of(c))) for catalog in catalogs]
        for catalog, (plan, _seconds) in zip(catalogs, runs, strict=True):
            assert math.isclose(test_format_2.score(catalog, plan.nodes), plan.expected_minutes)
        count, gap = sum(plan.optimal for plan, _s in runs), max(plan.gap for plan, _s in runs)
        figure = f"{count} proven, the slowest in {max(seconds for _plan, seconds in runs):.2f} s"
        figure += f", at most {gap:.1%} from the bound" * (count < len(runs))
        name = f"30 faults with two power states, {label}, {len(runs)} seeds"
        report(name, figure, "all proven within 10 s", count == len(runs))


def against_recursion(label, problem, patience):
    """The recursion can fill the memory, so it gets `patience` times the planner's time."""

    def interrupt(*_signal):
        raise TimeoutError

    plan, seconds = planned(problem)
    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, patience * seconds)
    try:
        optimum, plain = timed(lambda: brute_force(problem))
        signal.setitimer(signal.ITIMER_REAL, 0)
        assert math.isclose(optimum, plan.expected_minutes)
        figure, ratio = f"{plain / seconds:.0f} times faster", plain / seconds
    except TimeoutError:
        figure, ratio = f"over {patience} times faster", patience
    report(f"{label} against plain recursion", figure, "10 times", plan.optimal and ratio >= 10)


def against_rollout(label, problem, rollout):
    plan, _seconds = planned(problem)
    figure = f"{plan.expected_minutes:.3f} min, {plan.gap:.1%} from its bound"
    report(label, figure, f"at most {rollout:.3f}", plan.expected_minutes <= rollout + 1e-6)


def sorting():
    for items, least in ((3, 16), (4, 112), (5, 832), (6, 6896), (7, 62416)):
        plan, seconds = planned(kinds.sorting(items))
        total = round(plan.expected_minutes * math.factorial(items))
        figure = f"{total} in {seconds:.1f} s, {'proven' if plan.optimal else 'not proven'}"
        if items < 7:
            report(f"sorting {items}", figure, least, total == least)
        else:
            print(f"       sorting {items}: {figure} (the published optimum: {least})")


def whole_command(label, catalog):
    with tempfile.TemporaryDirectory() as home:
        path = Path(home, "large.toml")
        path.write_text(catalog.source)
        command = [sys.executable, "-m", "fieldkit", "plan", path, "--json"]
        environment = os.environ | {"FIELDKIT_HOME": home}
        output, seconds = timed(lambda: subprocess.check_output(command, env=environment))
    plan, megabytes = json.loads(output), peak_megabytes(children=True)
    minutes, greedy = plan["expected_minutes"], heuristic(Problem.of(catalog))
    figure = f"{minutes:.2f} min, bound {plan['lower_bound_minutes']:.2f}"
    report(label, figure, f"below greedy's {greedy:.2f}", minutes < greedy - 1e-6)
    figure = f"{seconds:.1f} s, {megabytes:.0f} MB"
    report(f"{label}, whole command", figure, "30 s, 1000 MB", seconds < 30 and megabytes < 1000)


def main():
    sys.setrecursionlimit(10_000)  # for the plain solvers
    # First, because a child's peak memory starts from that of its parent.
    if PLANNING.exists():
        whole_command("c7552", graph("c7552", 1))
    else:
        whole_command("flow-3500", kinds.flow(3500, 1, reach=30))
    proofs()
    power_state_proofs()
    for name in ("flow-60", "matrix-30"):
        if PLANNING.exists():
            against_recursion(name, reference(name)[0], 1000)
        for seed in SEEDS[:3]:
            against_recursion(f"{name}, seed {seed},", generated(name, seed), 20)
    for name in ("adapt-straight", "74181", "c432", "c880", "c1908") if PLANNING.exists() else ():
        problem, figures = reference(name)
        against_rollout(name, problem, figures["rollout"])
        problem = Problem.of(graph(name, 2))
        against_rollout(f"{name}, other rates and order", problem, heuristic(problem, 8))
    problem = generated("flow-400", 1)
    against_rollout("flow-400", problem, heuristic(problem, 8))
    sorting()
    for name in ("flow-1000", "field-1000", "matrix-1000", "chain-1000", "star-1000"):
        problem = generated(name, 1)
        _plan, seconds = timed(lambda problem=problem: job_plan(problem))
        report(f"a job's first plan, {name}", f"{seconds:.2f} s", "2 s", seconds <= 2)


if __name__ == "__main__":
    main()
