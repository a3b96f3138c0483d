import itertools
import json
import math
from dataclasses import replace

import pytest
from pytest import approx

from fieldkit.catalog import read_catalog
from fieldkit.catalog.links import members
from fieldkit.diagnosis.planners import job_plan, optimal, search, search_state
from fieldkit.diagnosis.planners.bound import Bound, quick_bound
from fieldkit.diagnosis.planners.space import Space
from fieldkit.diagnosis.problem import Problem
from tests.diagnosis.planners import kinds
from tests.diagnosis.planners.kinds import stop_after
from tests.diagnosis.planners.oracles import brute_force, heuristic, score
from tests.support import make_catalog, shared


def assert_optimum(problem, optimum):
    plan = optimal(problem, math.inf)
    assert plan.optimal
    assert plan.lower_bound_minutes == plan.expected_minutes == approx(optimum, rel=1e-8, abs=0)
    assert score(problem, plan.nodes) == approx(optimum, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("kind", "seeds"), [(kinds.tangle, range(400)), (kinds.lopsided, range(750, 900))]
)
def test_small_awkward_problems_match_brute_force(kind, seeds):
    for problem in map(kind, seeds):
        assert_optimum(problem, brute_force(problem))


@pytest.mark.parametrize("seed", range(4))
def test_catalogs_of_each_kind_match_brute_force(seed):
    field = kinds.field(14, seed, no_fault=0.1 * (seed % 2))
    for catalog in (field, kinds.matrix(13, seed), kinds.flow(20, seed), kinds.chain(30, seed)):
        problem = Problem.of(catalog, equal_states=seed == 3)
        assert_optimum(problem, brute_force(problem))


def test_the_bound_holds_for_all_the_suspects_and_for_any_part_of_them():
    tight = 0
    for problem in map(kinds.tangle, range(1000, 1400)):
        space = Space(problem)
        if min(space.splits(space.everyone, space.quickest), default=math.inf) >= space.checks:
            continue
        bound = Bound(space, space.everyone, space.quickest, lambda: None)
        assert quick_bound(space) + space.repair <= brute_force(problem) + 1e-9
        for part in (space.everyone, space.everyone & 0x2B5, space.everyone >> 1):
            repair = sum(
                problem.weights[i] * problem.replace_minutes[i]
                for i in members(part)
                if i < len(problem.weights)
            )
            slack = brute_force(problem, part) - repair - bound([part])[0]
            assert slack > -1e-9
            tight += slack < 1e-6 < bound([part])[0]
    assert tight > 100


@pytest.mark.parametrize("in_regions", [False, True])
def test_a_search_cut_short_anywhere_gives_a_sound_plan_and_bound(monkeypatch, in_regions):
    if in_regions:
        monkeypatch.setattr(search, "_LARGEST_REGION", 9)
        monkeypatch.setattr(search, "_PROVABLE", 4)
    for catalog in (kinds.field(16, 1, no_fault=0.1), kinds.flow(22, 2), kinds.chain(20, 3)):
        problem = Problem.of(catalog)
        optimum, first = brute_force(problem), optimal(problem, 0)
        for ticks in (1, 3, 8, 20, 35, 50, 80, 130, 400):
            plan = optimal(problem, math.inf, stop=stop_after(ticks))
            assert score(problem, plan.nodes) == approx(plan.expected_minutes)
            assert plan.lower_bound_minutes - 1e-9 <= optimum <= plan.expected_minutes + 1e-9
            assert plan.expected_minutes <= first.expected_minutes + 1e-9
            assert not plan.optimal or plan.expected_minutes == approx(optimum)
        assert plan.lower_bound_minutes > first.lower_bound_minutes


def test_a_proven_tree_is_the_same_whatever_the_budget_even_among_ties():
    for problem in (kinds.sorting(4), Problem.of(kinds.field(16, 5), equal_states=True)):
        whole = optimal(problem, math.inf)
        plans = (optimal(problem, 1000, stop=stop_after(t)) for t in itertools.count(0, 23))
        assert next(plan for plan in plans if plan.optimal) == whole


def test_a_job_plan_is_made_once():
    assert job_plan(kinds.tangle(7)) is job_plan(kinds.tangle(7))


def test_a_search_ends_when_its_memory_is_spent(monkeypatch):
    monkeypatch.setattr(search_state, "_MOST_BYTES", 100_000)
    assert not optimal(Problem.of(kinds.flow(60, 3)), math.inf).optimal


def test_progress_reports_the_plan_and_the_bound_so_far(monkeypatch):
    monkeypatch.setattr(search_state, "_SECONDS_BETWEEN_REPORTS", 0)
    reports = []
    plan = optimal(Problem.of(kinds.flow(25, 1)), 1000, lambda *report: reports.append(report))
    assert reports[0][1] > reports[-1][1]
    for fraction, best, bound in reports:
        assert 0 <= fraction <= 1
        assert bound - 1e-9 <= plan.expected_minutes <= best + 1e-9


@pytest.mark.parametrize(("items", "total"), [(3, 16), (4, 112), (5, 832), (6, 6896)])
def test_sorting_takes_the_published_least_number_of_comparisons(items, total):
    assert_optimum(kinds.sorting(items), total / math.factorial(items))


def test_a_tree_deeper_than_pythons_recursion_limit():
    problem = Problem.of(kinds.star(1100, 1))
    plan = optimal(problem, math.inf, stop=stop_after(5))
    assert len(plan.nodes) == 2 * 1100 - 1
    assert score(problem, plan.nodes) == approx(plan.expected_minutes)


def test_a_plan_too_large_to_prove_soon_beats_plain_rollout():
    problem = Problem.of(kinds.flow(130, 4))
    plan = optimal(problem, math.inf, stop=stop_after(6000))
    assert not plan.optimal
    assert plan.expected_minutes < heuristic(problem, width=8)
    assert plan.gap < 0.1


def test_a_likely_cheap_part_is_swapped_before_a_slow_check_only_if_it_may_be():
    subsystems = [
        {"id": "fuse", "failure_rate": 9, "repair_minutes": 1, "swap": True},
        {"id": "board", "failure_rate": 1, "repair_minutes": 20, "inputs": ["fuse"]},
    ]
    checks = [{"id": "rail", "at": "fuse", "minutes": 10}]
    problem = Problem.of(make_catalog(subsystem=subsystems, check=checks))
    assert_optimum(problem, 1 + 0.1 * 20)
    assert_optimum(replace(problem, swappable=0), 10 + 0.9 * 1 + 0.1 * 20)


def test_a_check_sees_only_the_links_of_its_mode():
    def planned(mode):
        part = {"failure_rate": 1, "repair_minutes": 10}
        catalog = make_catalog(
            mode=[{"id": "rx"}, {"id": "tx"}],
            subsystem=[
                {"id": "pa", **part},
                {"id": "relay", "mode_inputs": {"tx": ["pa"]}, **part},
            ],
            check=[{"id": "antenna", "at": "relay", "mode": mode, "minutes": 2}],
        )
        return optimal(Problem.of(catalog), math.inf).expected_minutes

    assert (planned("rx"), planned("tx")) == (12, 15)


@pytest.mark.parametrize(
    "name",
    [
        "field-12",
        "field-16",
        "field-20",
        "flow-30",
        "flow-60",
        "matrix-20",
        "matrix-30",
        "chain-500",
    ],
)
def test_reference_optima(name):
    reference = json.loads(shared("planning/catalogs/reference.json").read_text())[name]
    problem = Problem.of(read_catalog(shared(f"planning/catalogs/{name}.toml")))
    assert_optimum(problem, reference["optimum"])
    if "greedy" in reference:
        assert optimal(problem, 0).expected_minutes == approx(reference["greedy"])
