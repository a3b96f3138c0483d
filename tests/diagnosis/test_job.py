import itertools
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit import Job, load_catalog
from fieldkit.diagnosis import learning, model
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.problem import Problem
from fieldkit.diagnosis.steps import JOB, Answer, Situation, Step
from fieldkit.errors import FieldkitError
from tests.diagnosis.crews import Unit, flow_catalog, follow_tree, walk
from tests.support import chain, make_catalog, shared


def tangled_catalog(seed, error=0.0):
    """A small catalog with loops, set-ups, swaps, missing probes and zero rates and times."""
    rng = random.Random(seed)
    names = [f"s{index}" for index in range(rng.randint(1, 7))]
    subsystems = [
        {
            "id": name,
            "failure_rate": rng.choice([0, 1, 5, 20]),
            "repair_minutes": rng.randint(0, 30),
            "inputs": [other for other in names if rng.random() < 0.2],
            "swap": rng.random() < 0.3,
        }
        for name in names
    ]
    checks = [
        {
            "id": f"at-{name}",
            "at": name,
            "minutes": rng.randint(0, 20),
            "setups": ["cover"] * (rng.random() < 0.4),
            "false_pass": error,
            "false_fail": error,
        }
        for name in names
        if rng.random() < 0.8
    ]
    extras = {"setup": [{"id": "cover", "minutes": 9}], "no_fault": rng.choice([0, 0.1])}
    return make_catalog(subsystem=subsystems, check=checks, verify_minutes=2, **extras)


@pytest.mark.parametrize("name", ["field-radio", "eleven-subsystems", "elecraft-xv144"])
def test_a_walk_finds_every_fault_of_a_bundled_catalog(name):
    catalog = load_catalog(name)
    for fault in catalog.subsystem:
        step = walk(Unit(catalog, {fault})).step
        assert (step.outcome, step.failed) == ("repaired", (fault,))


def test_a_healthy_radio_is_sent_back_untouched():
    unit = Unit(load_catalog("field-radio"), set())
    assert (walk(unit).step.outcome, unit.replaced) == ("no-fault-found", [])


@pytest.mark.parametrize(("name", "optimum"), [("field-12", 62.970916), ("matrix-20", 55.32125)])
def test_the_walks_of_a_reference_catalog_average_its_optimum(name, optimum):
    catalog = load_catalog(shared(f"planning/catalogs/{name}.toml"))
    plan, total = optimal(Problem.of(catalog), 60), 0
    for fault, rate in catalog.rates.items():
        walk(unit := Unit(catalog, {fault}), Job(catalog, plan=plan))
        total += rate * unit.minutes
    assert total / sum(catalog.rates.values()) == pytest.approx(optimum)


@given(st.integers(0, 10**6))
def test_with_truthful_checks_it_follows_the_plan_exactly(seed):
    catalog = tangled_catalog(seed)
    plan = optimal(Problem.of(catalog))
    for fault in catalog.subsystem:
        node = plan.nodes[0]
        for step, result in walk(Unit(catalog, {fault})).answers:
            if step.kind != "verify":
                assert (step.kind, step.id) == (node.kind, node.id)
            if result == "fail" or (step.kind, result) == ("check", "pass"):
                node = plan.nodes[node.on_fail if result == "fail" else node.on_pass]
        assert (node.kind, node.id) == ("replace", fault)


def test_the_time_to_go_is_the_mean_over_the_faults_that_remain():
    catalog = flow_catalog(10, 1)
    job = Job(catalog)
    first = job.step.id
    job.answer("pass")
    remaining = {f: Unit(catalog, {f}) for f in catalog.rates}
    remaining = {f: u for f, u in remaining.items() if Unit(catalog, {f}).check(first) == "pass"}
    for unit in remaining.values():
        walk(unit)
    mean = np.average(
        [u.minutes for u in remaining.values()], weights=[*map(catalog.rates.get, remaining)]
    )
    assert job.minutes_left == pytest.approx(mean - catalog.check[first].minutes)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.1]))
def test_any_answers_end_the_job_and_fit_a_part_again_only_for_cause(seed, error):
    rng, job = random.Random(seed), Job(tangled_catalog(seed, error))
    while job.step.kind != "end":
        assert len(job.answers) < 150 and job.minutes_left >= 0
        job.answer(rng.choice([r for r in JOB.results[job.step.kind] if r not in RARE_ANSWERS]))
    replaced = [step.id for step, result in job.answers if result == "done"]
    assert set(job.step.failed) <= set(replaced) and max(Counter(replaced).values(), default=0) <= 3
    fitted, checked = set(), set()
    for step, result in job.answers:
        if result == "done":
            seeing = {c.id for c in job.catalog.checks if sees(job.catalog, c, step.id)}
            assert step.id not in fitted or not seeing or seeing & checked
            fitted.add(step.id)
        checked |= {step.id} if step.kind == "check" else set()
    assert (job.step.outcome == "repaired") == (job.answers[-1:] == VERIFIED and bool(replaced))


def sees(catalog, check, subsystem):
    return catalog.detected_by(check) & catalog.links.mask([subsystem])


RARE_ANSWERS = ("verify", "escalate", "intermittent", "no-spare", "choose", "found")
VERIFIED = (Answer(Step("verify"), "pass"),)


@pytest.mark.parametrize("verdict", ["pass", "fail"])
def test_a_unit_that_nothing_mends_is_escalated_with_suspects_before_the_spares_run_out(verdict):
    job = Job(flow_catalog(30, 1))
    while job.step.kind != "end":
        job.answer({"check": verdict, "replace": "done", "verify": "fail"}[job.step.kind])
    assert job.step.outcome == "escalated" and job.step.suspects
    assert sum(result == "done" for _step, result in job.answers) <= 10


def test_two_faults_are_both_mended():
    catalog = flow_catalog(8, 2)
    for faults in itertools.combinations(catalog.subsystem, 2):
        step = walk(unit := Unit(catalog, set(faults))).step
        assert step.outcome == "repaired" and not unit.faults
        assert step.failed and set(step.failed) <= set(faults)


def test_three_faults_are_all_mended():
    unit = Unit(flow_catalog(30, 1), {"s3", "s14", "s27"})
    assert walk(unit).step.outcome == "repaired" and not unit.faults


def test_one_wrong_reading_is_survived_though_the_catalog_declares_no_error():
    catalog = chain(8)
    for fault, wrong in itertools.product(catalog.subsystem, range(3)):
        job, unit = Job(catalog), Unit(catalog, {fault})
        for number in range(wrong + 1):
            truth = unit.answer(job.step)
            job.answer({"pass": "fail", "fail": "pass"}[truth] if number == wrong else truth)
        assert walk(unit, job).step.outcome == "repaired" and fault in job.step.failed


def test_the_belief_is_that_of_bayes_rule_over_every_set_of_faults(monkeypatch):
    monkeypatch.setattr(learning, "LOOSE_IF_JUDGED", 0)
    monkeypatch.setattr(model, "DESTROYING", 0)
    catalog = flow_catalog(6, 3, error=0.1)
    results = [("c4", "fail"), ("c1", "pass"), ("c2", "fail"), ("c4", "pass")]
    job = Job(catalog)
    job.restore([Answer(Step("check", name), result) for name, result in results])
    total, exact = sum(catalog.rates.values()), dict.fromkeys(catalog.rates, 0.0)
    whole = 0.0
    for size in range(1, 4):
        for faults in itertools.permutations(catalog.rates, size):
            weight = learning.FURTHER_FAULT ** (size - 1)
            weight *= np.prod([catalog.rates[fault] / total for fault in faults])
            for name, result in results:
                weight *= 0.9 if Unit(catalog, set(faults)).check(name) == result else 0.1
            whole += weight
            exact.update({fault: exact[fault] + weight for fault in faults})
    expected = [weight / whole for weight in exact.values()]
    assert job.state.belief.faulty == pytest.approx(expected, abs=0.005)


def test_with_misleading_checks_it_beats_the_printed_tree():
    catalog, rng = flow_catalog(15, 4, error=0.1), random.Random(1)
    plan, ours, theirs = optimal(Problem.of(catalog)), 0, 0
    for seed, fault in enumerate(rng.choices([*catalog.rates], catalog.rates.values(), k=80)):
        unit, twin = (Unit(catalog, {fault}, 0.1, random.Random(seed)) for _ in "12")
        assert walk(unit).step.outcome == "repaired"
        follow_tree(twin, plan)
        ours, theirs = ours + unit.minutes, theirs + twin.minutes
    assert ours < 0.9 * theirs


@pytest.mark.parametrize(("repair_minutes", "kind"), [(600, "check"), (5, "replace")])
def test_it_repeats_a_check_only_when_that_costs_less_than_a_wrong_replacement(
    repair_minutes, kind
):
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": repair_minutes} for name in "ab"]
    check = {"id": "c", "at": "a", "minutes": 1, "false_pass": 0.02, "false_fail": 0.02}
    assert Job(make_catalog(subsystem=parts, check=[check])).answer("fail").kind == kind


def test_symptoms_and_known_results_shorten_the_job():
    catalog = chain(8, symptom=[{"id": "hum", "causes": ["s1", "s5", "s6"]}])
    job = Job(catalog, Situation(symptoms=["hum"], known={"at-s2": "pass"}))
    assert [name for name, _chance in job.suspects[:2]] == ["s5", "s6"]
    assert job.step == Step("check", "at-s5")


def test_a_skipped_check_is_not_asked_for_again():
    catalog = chain(6)
    for fault in catalog.subsystem:
        job = Job(catalog)
        skipped = job.step
        job.answer("skip")
        walk(Unit(catalog, {fault}), job)
        assert job.step.failed == (fault,) and skipped not in [a.step for a in job.answers[1:]]


def test_without_the_spare_it_isolates_the_fault_and_escalates():
    unit = Unit(chain(6), {"s4"})
    step = walk(unit, Job(unit.catalog, Situation(spares=["s0"]))).step
    assert (step.outcome, step.suspects[0], unit.replaced) == ("escalated", "s4", [])


def test_undo_returns_to_the_same_step_and_belief():
    job = Job(chain(6))
    step, suspects = job.step, job.suspects
    job.answer("4,98 V")
    assert job.answers[-1].result == "pass"
    assert (job.answer("UNDO"), job.suspects) == (step, suspects)


@pytest.mark.parametrize(("text", "result"), [("Норма", "pass"), (" НЕ  НОРМА", "fail")])
def test_the_verdicts_can_be_typed_as_the_ukrainian_screens_show_them(text, result):
    assert Job(chain()).interpret(text) == result


@pytest.mark.parametrize("text", ["undo", "done", "", "5 A", "nan", "OL"])
def test_a_refused_answer_changes_nothing(text):
    job = Job(chain())
    step = job.step
    with pytest.raises(FieldkitError):
        job.answer(text)
    assert (job.step, job.answers) == (step, ())


def test_an_unknown_name_in_the_situation_gets_the_nearest():
    with pytest.raises(FieldkitError, match='Did you mean "at-s1"'):
        Job(chain(), Situation(known={"at_s1": "pass"}))


def test_a_second_fault_in_a_part_rated_at_zero_is_still_repaired():
    rates = {"common": 10, "never": 0}
    parts = [{"id": name, "failure_rate": rates[name], "repair_minutes": 5} for name in rates]
    catalog = make_catalog(subsystem=parts, check=[{"id": "c", "at": "common", "minutes": 1}])
    step = walk(Unit(catalog, {"common", "never"})).step
    assert (step.outcome, step.failed) == ("repaired", ("common", "never"))
