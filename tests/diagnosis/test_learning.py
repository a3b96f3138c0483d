"""What jobs learn from cases."""

import random

import numpy as np
import pytest

from fieldkit import Job, Situation, load_cases, load_catalog
from fieldkit.diagnosis.cases import Case
from fieldkit.diagnosis.model import model_of
from fieldkit.diagnosis.steps import Answer, Step
from fieldkit.present import reasons
from tests.diagnosis.crews import Unit, flow_catalog, walk
from tests.diagnosis.manuals import Bench, awkward_catalog, ways_to_break
from tests.physical import reference, scoring
from tests.support import chain, make_catalog


def case(subsystem, *volts, **more):
    return Case(subsystem, tuple((f"at-s{at}", value) for at, value in enumerate(volts)), **more)


def first_replaced(catalog, cases, *volts, situation=None):
    job = Job(catalog, situation, cases=cases)
    while job.step.kind == "check":
        job.answer(str(volts[catalog.check_position[job.step.id]]))
    return job


DEAD = (0.0, 0.0, 0.0, 0.0)


@pytest.mark.parametrize("readings", [DEAD, ("fail",) * 4])
def test_one_odd_case_does_not_overturn_the_catalog_but_several_do(readings):
    odd = [case("s3", *readings)]
    assert first_replaced(chain(), odd, *readings).step.id == "s0"
    job = first_replaced(chain(), odd * 6, *readings)
    assert job.suspects[0][1] < 0.9 or job.step.id == "s3"
    assert dict(job.suspects)["s3"] > 0.4


def test_the_value_of_a_reading_tells_faults_apart_that_fail_alike():
    cases = [case("s0", *DEAD)] * 4 + [case("s2", 3.1, 3.1, 0.0, 0.0)] * 4
    assert first_replaced(chain(), cases, *DEAD).step.id == "s0"
    assert first_replaced(chain(), cases, 3.0, 3.0, 0, 0).step.id == "s2"


def test_why_counts_the_cases_with_these_readings():
    cases = [case("s2", 3.1, 3.1, 3.1, 3.1)] * 7 + [case("s0", 3.1, 3.1, 3.1, 3.1)]
    job = first_replaced(chain(), [*cases, *[case("s0", *DEAD)] * 9], 3.1, 3.1, 3.1, 3.1)
    assert reasons.why(job).endswith("7 of 8 units with these readings had a bad s2.")
    assert reasons.suspects_heading(job) == "Suspects"


def test_a_chance_that_rests_on_the_wiring_says_so_and_is_never_all_but_certain():
    job = Job(catalog := flow_catalog(6, 1))
    while job.step.kind == "check":
        job.answer(Unit(catalog, {"s0"}).answer(job.step))
    assert job.suspects[0][1] > 0.95 and reasons.leading_suspects(job, 1) == [("s0", ">90%")]
    assert "wiring alone" in reasons.why(job) and "wiring alone" in reasons.suspects_heading(job)


def test_parts_that_were_replaced_in_vain_teach_even_if_the_unit_was_never_mended():
    vain = case(None, 5.0, 0.0, 0.0, 0.0, cleared=("s1",), solved=False)
    chances = [
        dict(first_replaced(chain(), [vain] * count, 5.0, 0, 0, 0).suspects).get("s1", 0)
        for count in (0, 1, 8)
    ]
    assert min(chances[:2]) > 0.5 > chances[2]


class MissingLink(Unit):
    """A fault of the power amplifier also fails the check of the supply."""

    def check(self, name):
        result = super().check(name)
        return "fail" if name == "fused-supply" and self.faults else result


def test_a_missing_link_stops_costing_spares():
    catalog, cases, pulled = load_catalog("field-radio"), [], []
    for _count in range(8):
        unit = MissingLink(catalog, {"power-amplifier"})
        job = walk(unit, Job(catalog, cases=cases))
        assert job.step.failed == ("power-amplifier",)
        cases, pulled = [*cases, job.case], [*pulled, unit.good_pulled]
    assert pulled[0] and not any(pulled[4:])


def test_undeclared_error_rates_are_learned():
    catalog, rng = flow_catalog(8, 1), random.Random(1)

    def unit_case(fault):
        def result(name):
            return Unit(catalog, {fault}, 0.25 * (name == "c3"), rng).check(name)

        return Case(fault, tuple((name, result(name)) for name in catalog.check))

    model = model_of(catalog, cases=[unit_case(f) for f in [*catalog.subsystem] * 40])
    errors = np.maximum(model.false_pass, model.false_fail)
    assert errors[3] == pytest.approx(0.25, abs=0.07) and np.delete(errors, 3).max() < 0.03


def test_the_causes_of_a_symptom_are_learned():
    catalog = chain(symptom=[{"id": "hum", "causes": ["s0"]}, {"id": "hiss", "causes": ["s3"]}])
    hums, heard = Case("s3", (), symptoms=("hum",)), Situation(symptoms=["hum"])
    chances = [
        dict(Job(catalog, heard, cases=[hums] * n).suspects).get("s3", 0) for n in (0, 1, 30)
    ]
    assert chances[0] < 0.1 and chances[1] < 0.25 and chances[2] > 0.4


def test_a_check_that_healthy_units_fail_stops_accusing():
    sound = [case(None, 5.6, 5.0, 5.0, 5.0)] * 10
    assert first_replaced(chain(), sound, 5.6, 5, 0, 0).step.id == "s2"
    job = Job(chain(), cases=sound)
    job.restore([Answer(Step("check", "at-s0"), "fail", "high", 5.6)])
    assert dict(job.suspects)["s0"] < 0.3


def test_cases_of_units_that_obey_their_catalog_leave_the_plan_alone():
    catalog = flow_catalog(10, 2)
    cases = [walk(Unit(catalog, {fault})).case for fault in catalog.subsystem] * 3
    for fault in catalog.subsystem:
        plain, taught = (walk(Unit(catalog, {fault}), Job(catalog, cases=c)) for c in ((), cases))
        assert plain.answers == taught.answers


def test_the_order_of_the_cases_changes_nothing_and_equal_lists_share_one_model():
    catalog = load_catalog("intercom")
    cases = load_cases(catalog)
    model, shuffled = model_of(catalog, cases=cases), random.Random(1).sample(cases, len(cases))
    assert model_of(catalog, cases=[Case(*each) for each in cases]) is model
    other = model_of(catalog, cases=shuffled)
    assert other is not model and (other.prior == model.prior).all()
    assert (other.distributions == model.distributions).all()


def test_jobs_that_have_learned_are_as_safe_and_mend_every_fault():
    for seed in range(200, 225):
        catalog = awkward_catalog(seed)
        ways = [way[1:] for way in ways_to_break(catalog)]
        cases = [walk(Bench(catalog, *way, seed)).case for way in ways] * 2
        for way in ways:
            walk(unit := Bench(catalog, *way, seed + 1), Job(catalog, cases=cases))
            assert not unit.broken, seed


def test_a_fault_that_destroys_a_part_is_learned_as_such():
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 9} for name in ("fuse", "fets")]
    checks = [{"id": "ohms", "at": "fuse", "minutes": 1}]
    blown = Case("fets", (("ohms", "fail"),), also_failed=("fuse",), from_job=True)
    job = Job(make_catalog(subsystem=parts, check=checks), cases=[blown] * 9)
    job.restore([Answer(Step("check", "ohms"), "fail")])
    assert dict(job.suspects)["fuse"] > 0.9 and dict(job.suspects)["fets"] > 0.4


@pytest.mark.parametrize(
    ("circuit", "taught", "every", "most_pulled"),
    [("intercom", False, 16, 1.0), ("intercom", True, 4, 0.05), ("servo", True, 3, 0.05)],
)
def test_on_simulated_circuits_it_beats_the_reference(circuit, taught, every, most_pulled):
    catalog_path, bench_path, units_path = reference.CIRCUITS[circuit]
    catalog, units = load_catalog(catalog_path), reference.read_cases(units_path)[::every]
    ours = scoring.score(catalog, units, load_cases(catalog, bench_path) if taught else ())
    theirs = reference.Reference(catalog, reference.read_cases(bench_path) if taught else ())
    assert ours.minutes < theirs.score(units).minutes and ours.pulled <= most_pulled
    assert ours.repaired >= 0.98 and ours.blamed <= 0.02
    if taught:
        assert ours.promised == pytest.approx(ours.minutes, rel=0.2)
        assert ours.sure_and_right >= 0.85 * ours.sure > 0


def test_a_fault_code_is_read_first_however_many_checks_there_are():
    names = [f"s{index}" for index in range(60)]
    catalog = make_catalog(
        format=2,
        subsystem=[{"id": name, "failure_rate": 1, "repair_minutes": 30} for name in names],
        check=[
            *({"id": f"at-{name}", "at": name, "minutes": 5} for name in names),
            {"id": "code", "minutes": 5, "detects": names, "outcomes": ["none", *names]},
        ],
    )
    job = Job(catalog, cases=[Case(name, (("code", name),)) for name in names] * 4)
    assert job.step.id == "code"
    job.answer("s41")
    assert job.suspects[0][0] == "s41" and job.suspects[0][1] > 0.5


def test_a_link_that_only_some_faults_of_a_part_have_is_learned_as_a_link_and_not_as_an_error():
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 30} for name in "abc"]
    catalog = make_catalog(format=2, subsystem=parts, check=[{"id": "smell", "minutes": 1}])
    cases = [Case(name, (("smell", "pass"),)) for name in "aabbcc" * 6]
    job = Job(catalog, cases=[*cases, *[Case("c", (("smell", "fail"),))] * 8])
    assert (job.step.id, job.answer("fail").id) == ("smell", "c") and job.suspects[0][1] > 0.9


def test_cases_with_other_readings_do_not_back_a_chance():
    job = first_replaced(chain(), [case("s1", 5.0, 9.0, 9.0, 9.0)] * 5, 5.0, 0, 0, 0)
    assert reasons.by_wiring_alone(job)
    assert "No known case has these readings." in reasons.why(job)


def test_a_judged_check_that_every_healthy_unit_fails_convicts_nothing():
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 30} for name in "ab"]
    catalog = make_catalog(subsystem=parts, check=[{"id": "c", "at": "a", "minutes": 1}])
    cases = [Case(name, (("c", "fail"),)) for name in [None] * 10 + ["a"] * 2]
    job = Job(catalog, Situation(known={"c": "fail"}), cases=cases)
    assert dict(job.suspects)["a"] == pytest.approx(0.5, abs=0.1)
