from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.reliability.laws import DN
from fieldkit.reliability.policy import Element, Policy, System
from fieldkit.reliability.policy_search import cheapest, search_policy, sweep
from fieldkit.reliability.simulation import Effort, simulate

ELEMENTS = (
    Element("dear-failure", DN(4000, 0.5), 50, 2),
    Element("dear-service", DN(6000, 0.8), 3, 9),
    Element("sealed", DN(20_000, 1), 10, 1),
)
SYSTEM = System(ELEMENTS, inspection_price=1, years=5)
NAMES, PERIODS, EFFORT = ["dear-failure", "dear-service"], [300, 900, 2700], Effort(3000, None)


@pytest.mark.parametrize("required", [None, 9000])
def test_no_policy_of_a_whole_grid_beats_the_search(required):
    found = search_policy(SYSTEM, NAMES, EFFORT, periods=PERIODS, required_mtbf=required)
    grid = [
        Policy({name: level for name, level in zip(NAMES, levels, strict=True) if level}, period)
        for levels in product([None, 0.3, 0.5, 0.7, 0.9], repeat=2)
        for period in PERIODS
    ]
    *rivals, winner = simulate(SYSTEM, [*grid, found.policy], Effort(1500, None, 5)).outcomes
    least = min(rival.cost_per_hour.value for rival in rivals if rival.reaches(required))
    assert winner.cost_per_hour.value <= least * 1.02
    assert found.met
    assert winner.reaches(required)
    assert list(found.policy.levels) == (NAMES if required else NAMES[:1])


def test_the_winner_s_figures_are_those_of_a_simulation_that_knows_no_search():
    found = search_policy(SYSTEM, NAMES, EFFORT, periods=PERIODS)
    assert found.fresh == simulate(SYSTEM, [found.policy], EFFORT)


def test_dear_inspections_leave_no_maintenance_best():
    dear = System(ELEMENTS, inspection_price=1000, years=5)
    assert search_policy(dear, NAMES, EFFORT, periods=PERIODS).policy == Policy()


def test_an_mtbf_out_of_reach_is_refused_with_the_most_there_is():
    with pytest.raises(FieldkitError, match=r"the most is about [12]\.\d+e\+04 h"):
        search_policy(SYSTEM, NAMES, EFFORT, periods=PERIODS, required_mtbf=50_000)


@given(st.integers(0, 10**6), st.floats(0, 4))
def test_the_choice_keeps_its_limit_and_is_within_one_change_of_brute_force(seed, allowed):
    cost, failures = np.random.default_rng(seed).random((2, 4, 4))
    rows, choice = np.arange(4), cheapest(cost, failures, allowed)
    every = [[*columns] for columns in product(range(4), repeat=4)]
    costs = [cost[rows, c].sum() for c in every if failures[rows, c].sum() <= allowed]
    assert (choice is None) == (not costs)
    if costs:
        assert failures[rows, choice].sum() <= allowed + 1e-12
        gap = np.ptp(cost, axis=1).max() if len(costs) < len(every) else 0
        assert cost[rows, choice].sum() <= min(costs) + gap


def test_a_sweep_shares_its_lives_and_checks_its_best_on_others():
    policy, effort = Policy({"dear-failure": 0.5}, 900), Effort(40, None)
    swept = sweep(SYSTEM, policy, "level", effort, [0.5, 0.500001, 0.95])
    first, twin, _late = swept.simulation.outcomes
    assert first.cost_per_hour.value == pytest.approx(twin.cost_per_hour.value, rel=1e-3)
    assert swept.best in (0.5, 0.500001)
    assert swept.fresh.baseline.failures != swept.simulation.baseline.failures
    assert sweep(SYSTEM, policy, "period", effort, required_mtbf=1e6).best is None
