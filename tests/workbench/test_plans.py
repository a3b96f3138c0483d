import random
from dataclasses import replace

import pytest

from fieldkit import plan_cache
from fieldkit.diagnosis.planners import job_plan, optimal
from fieldkit.diagnosis.problem import Problem
from fieldkit.workbench import plans
from fieldkit.workbench.plans import best_plan, improve_plan, plan_for_job, symptom_plans
from tests.diagnosis.planners import kinds
from tests.support import chain


@pytest.fixture
def searches(monkeypatch):
    """The problems searched so far."""
    made = []

    def counted(problem, seconds=1000, *arguments):
        made.append(problem)
        return optimal(problem, seconds, *arguments)

    monkeypatch.setattr(plans, "optimal", counted)
    monkeypatch.setattr(plans, "job_plan", counted)
    return made


def test_a_job_takes_the_cached_plan_of_its_own_rates_only(bench, searches):
    catalog = chain(6)
    plan = best_plan(bench, Problem.of(catalog), 1000)
    assert plan_for_job(bench, catalog, catalog.rates) == plan
    assert len(searches) == 1
    learned = plan_for_job(bench, catalog, catalog.rates | {"s0": 900.0})
    assert learned.nodes[0].id == "at-s0" != plan.nodes[0].id


def test_an_unproven_plan_is_searched_again_only_for_longer(bench, searches):
    problem = Problem.of(kinds.flow(25, 1))
    first = best_plan(bench, problem, 0)
    assert not first.optimal
    assert (best_plan(bench, problem, 0), len(searches)) == (first, 1)
    proven = best_plan(bench, problem, 1000)
    assert proven.optimal
    assert (best_plan(bench, problem, 2000), len(searches)) == (proven, 2)


def test_a_stopped_search_neither_counts_as_whole_nor_spoils_a_better_plan(bench, searches):
    catalog = kinds.flow(40, 3)
    better = improve_plan(bench, catalog, None, kinds.stop_after(150))
    assert better.expected_minutes < optimal(Problem.of(catalog), 0).expected_minutes
    assert improve_plan(bench, catalog, None, lambda: True) == better
    assert len(searches) == 2


def test_any_damage_to_the_cache_only_means_planning_again(bench):
    catalog, rng = chain(6), random.Random(1)
    plan = plan_for_job(bench, catalog, None)
    (path,) = (bench.home / "plans").iterdir()
    sound = path.read_bytes()
    plan_for_job(bench, chain(5), None)
    (foreign,) = set(path.parent.iterdir()) - {path}
    damaged = [b"", b"\n", foreign.read_bytes(), sound.replace(b"at-s2", b"at-s1")]
    for at in rng.sample(range(len(sound)), 15):
        damaged += [sound[:at], sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :]]
    for content in damaged:
        path.write_bytes(content)
        assert plan_for_job(bench, catalog, None) == plan
        assert path.read_bytes() == sound


def test_a_cache_that_cannot_be_written_is_no_error(bench):
    (bench.folder() / "plans").write_text("a file in the folder's place")
    assert plan_for_job(bench, chain(), None) == job_plan(Problem.of(chain()))


def test_the_cache_is_bounded_and_keeps_the_newest(bench, monkeypatch, searches):
    monkeypatch.setattr(plan_cache, "MOST_PLANS", 3)
    for count in (2, 3, 4, 5, 6, 6):
        plan_for_job(bench, chain(count), None)
    assert (len(list((bench.home / "plans").iterdir())), len(searches)) == (3, 5)


def test_symptom_plans_are_cached_but_leave_room_for_a_jobs_plan(bench, searches):
    few = chain(6, symptom=[{"id": "hum", "causes": ["s1", "s2", "s4"]}])
    assert symptom_plans(bench, few) == symptom_plans(bench, few)
    assert len(searches) == 1
    many = chain(70, symptom=[{"id": f"e{n}", "causes": [f"s{n}"]} for n in range(70)])
    plan_for_job(bench, many, None)
    assert len(symptom_plans(bench, many)) == 70
    searches.clear()
    plan_for_job(bench, many, None)
    assert not searches


def test_a_problem_of_the_largest_size_has_a_place_in_the_cache(tmp_path):
    problem = replace(Problem.of(chain()), swappable=1 << 19_999)
    assert plan_cache.PlanCache(tmp_path, problem).load() is None
