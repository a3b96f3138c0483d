import json
import math
import random
from itertools import combinations

import pytest

from fieldkit.reliability.prediction import Group, Prediction
from fieldkit.reliability.scenarios import Choice, Measure, choose
from tests.support import ROOT

EXAMPLES = ROOT / "docs" / "examples"
PREDICT = ("predict", EXAMPLES / "parts.csv", "--factor", "vehicle=1.35", "--factor", "climate=2")


def rate_by_hand(groups, measures):
    total = 0
    for group in groups:
        acting = [m for m in measures if not m.parts or group.part in m.parts]
        new = [m.failure_rate / 1e6 for m in acting if m.failure_rate is not None]
        rate = group.quantity * min(new, default=group.base_rate)
        for name, value in group.factors:
            rate *= min((m.factors[name] for m in acting if name in m.factors), default=value)
        total += rate * math.prod(m.multiplier for m in acting)
    return total


@pytest.mark.parametrize("seed", range(12))
def test_the_choice_is_that_of_brute_force(seed):
    rng = random.Random(seed)
    groups = [
        Group(
            f"p{n}", rng.randint(1, 9), rng.uniform(0, 1e-6), (("a", rng.uniform(1, 3)), ("b", 2))
        )
        for n in range(5)
    ]
    measures = [
        Measure(
            id=f"m{n}",
            cost=rng.randint(0, 30),
            parts=rng.sample([group.part for group in groups], rng.randint(0, 3)),
            excludes=[f"m{n - 1}"] if n and rng.random() < 0.3 else [],
            **rng.choice(
                [
                    {"factors": {rng.choice("ab"): rng.uniform(1, 2.5)}},
                    {"failure_rate": rng.uniform(0, 0.6)},
                    {"multiplier": rng.uniform(0.3, 1.1)},
                ]
            ),
        )
        for n in range(7)
    ]
    sets = [
        (sum(m.cost for m in some), rate_by_hand(groups, some))
        for size in range(8)
        for some in combinations(measures, size)
        if not any(other.id in m.excludes for m in some for other in some)
    ]
    frontier = Choice(Prediction(tuple(groups)), measures).frontier()
    for scenario in frontier:
        assert scenario.rate == pytest.approx(rate_by_hand(groups, scenario.measures), rel=1e-9)
    for budget in (0, 20, 50, 500):
        best = min(rate for cost, rate in sets if cost <= budget)
        assert choose(frontier, None, budget).rate == pytest.approx(best, rel=1e-9)
    for _cost, needed in rng.sample(sets, 5):
        cheapest = min(cost for cost, rate in sets if rate <= needed)
        assert choose(frontier, needed, None).cost == cheapest


def scenarios(run, *flags):
    result = run(*PREDICT, "--measures", EXAMPLES / "measures.toml", *flags, "--json")
    return json.loads(result.stdout)["scenarios"]


def test_a_required_life_and_a_budget(run):
    chosen = scenarios(run, "--life", 30000)["chosen"]
    assert (chosen["measures"], chosen["cost"]) == (
        ["shock-mounts", "derating", "better-chips"],
        225,
    )
    rate = (0.54e-6 * 0.6 + 2e-7 + 1e-7 + 1.6e-7) * 1.05 * 2
    assert chosen["gamma_life_hours"] == pytest.approx(-math.log(0.95) / rate)
    assert scenarios(run, "--budget", 110)["chosen"]["measures"] == ["derating", "better-chips"]
    assert scenarios(run, "--life", 100)["chosen"]["measures"] == []
    assert scenarios(run, "--life", 30000, "--budget", 110)["chosen"] is None


def test_a_life_out_of_reach_is_said_in_words(run):
    result = run(*PREDICT, "--measures", EXAMPLES / "measures.toml", "--life", 1e6)
    assert "No set of measures on offer reaches 1000000 h" in result.stdout


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('parts = ["chip"]\nmultiplier = 0.5', 'line 5: measure "m", parts: there is no "chip"'),
        ("factors = { vehicel = 1 }", 'Did you mean "vehicle"?'),
        ('multiplier = 0.5\nexcludes = ["x"]', 'there is no "x"'),
        ("", "needs factors, failure_rate or multiplier"),
        ("multiplier = -1", "must be at least 0"),
        ("".join(f'[[measure]]\nid = "{n}"\ncost = 1\n' for n in range(20)), "limit of 20"),
    ],
)
def test_mistakes_in_measures_are_named(run, tmp_path, keys, complaint):
    (file := tmp_path / "m.toml").write_text(f'format = 1\n[[measure]]\nid = "m"\ncost = 1\n{keys}')
    assert complaint in run(*PREDICT, "--measures", file, status=1).stderr
