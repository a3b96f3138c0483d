"""The technician's own judgement: other steps, findings, missing spares and doubtful readings."""

import random

import pytest

from fieldkit import FieldkitError, Job, Situation, load_catalog
from fieldkit.diagnosis.judgement import alternatives, cause_key
from fieldkit.diagnosis.steps import Repair
from tests.diagnosis import manuals
from tests.diagnosis.manuals import Bench
from tests.support import chain, make_catalog


def after(*answers, catalog=None, **situation):
    job = Job(catalog or chain(4), Situation(**situation))
    for answer in answers:
        job.answer(answer)
    return job


def place(job):
    return job.step.kind, job.step.id


@pytest.mark.parametrize("before", [[], ["pass"], ["fail", "fail"], ["pass", "pass", "done"]])
@pytest.mark.parametrize("part", ["s0", "s3"])
def test_a_found_part_is_verified_and_blamed_whatever_the_readings_said(before, part):
    job = after(*before, f"found {part}")
    assert place(job) == ("verify", None)
    assert job.answer("pass").outcome == "repaired" and part in job.step.failed
    assert part in (job.case.subsystem, *job.case.also_failed)


def test_a_found_part_that_does_not_help_is_not_blamed():
    job = after("pass", "found s0", "fail")
    while job.step.kind != "end":
        mended = "s3" in [answer.renewed for answer in job.answers]
        job.answer(
            {"replace": "done", "verify": "pass" if mended else "fail"}.get(job.step.kind)
            or ("fail" if job.step.id == "at-s3" else "pass")
        )
    assert job.step.failed == ("s3",)


def test_another_cause_ends_the_job_with_its_words_and_blames_no_part():
    job = after("fail", "fail", "done", "fail", "found other  Broken <wire>   at J3", "pass")
    end = {"kind": "end", "outcome": "repaired", "cause": "Broken <wire> at J3"}
    assert job.step.as_data() == end and job.case is None


def test_a_cause_found_before_the_test_takes_the_credit_from_the_new_part():
    job = after("fail", "fail", "done", "found other loose plug", "pass")
    assert (job.step.failed, job.step.cause) == ((), "loose plug")


@pytest.mark.parametrize(
    ("answers", "failed"),
    [
        (["fail", "fail", "done", "found s2"], ("s2",)),
        (["fail", "found other wire", "replace s3", "done"], ()),
    ],
)
def test_a_finding_takes_the_credit_from_a_part_that_was_fitted_beside_it(answers, failed):
    assert after(*answers, "pass").step.failed == failed


def test_readings_from_before_a_repair_by_hand_stop_accusing_the_parts():
    job = after("fail", "fail", "found other broken wire", "fail")
    while job.step.kind == "check":
        job.answer("fail" if job.step.id == "at-s3" else "pass")
    assert place(job) == ("replace", "s3")
    job.answer("done"), job.answer("pass")
    assert (job.step.failed, job.step.cause) == (("s3",), None)


def test_of_two_parts_fitted_before_one_test_the_accused_one_is_blamed():
    job = after("fail", "fail", "done", "replace s3", "done", "pass")
    assert job.step.failed == ("s0",)


@pytest.mark.parametrize(
    ("typed", "repair"),
    [
        ("found HANDSET", Repair("handset")),
        ("found fr-5020", Repair("handset")),
        ("found FR 5020", Repair("handset")),
        ("found Запобіжник i вхідний фільтр", Repair("fuse")),  # a Latin i
        ("Знайдено трубка зі шнуром", Repair("handset")),
        ("found 5 V regulator removed a 1 fitted b", Repair("regulator-5v", None, "a 1", "b")),
        ("знайдено інше обрив, removed", Repair(cause="обрив, removed")),
    ],
)
def test_a_finding_is_read_as_people_type_it(typed, repair):
    assert Job(load_catalog("field-radio")).understand(typed).repair == repair


@pytest.mark.parametrize(
    ("typed", "remedy"),
    [
        ("found", "Name the part"),
        ("found other", "Say what you found"),
        ("found other " + "x" * 501, "up to 500"),
        ("found s9", "no subsystem"),
        ("check nothing", "no check"),
        ("done A-1", "done removed A-17 fitted A-52"),
        ("done removed", "done removed A-17 fitted A-52"),
    ],
)
def test_a_refused_order_changes_nothing(typed, remedy):
    job = after("fail", "fail")
    with pytest.raises(FieldkitError, match=remedy):
        job.answer(typed)
    assert place(job) == ("replace", "s0") and len(job.answers) == 2


def test_an_outcome_keeps_its_name_where_that_is_also_an_order():
    lamp = {"id": "lamp", "at": "a", "minutes": 1, "outcomes": ["off", "found", "check engine"]}
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 60} for name in "ab"]
    job = Job(make_catalog(format=2, subsystem=parts, check=[lamp]))
    assert [job.understand(text).outcome for text in ("found", "check engine")] == [
        *lamp["outcomes"][1:]
    ]


def test_each_alternative_has_its_cost_and_its_chance():
    checks = [{"id": f"at-s{at}", "at": f"s{at}", "minutes": 3} for at in range(4)]
    checks[2]["setups"] = ["open"]
    catalog = chain(4, check=checks, setup=[{"id": "open", "minutes": 2}], verify_minutes=4)
    job = after(catalog=catalog, known={"at-s1": "pass"})
    found = {each.step.id: (each.minutes, each.chance) for each in alternatives(job.state)}
    expected = {"at-s2": (5, 0.5), "at-s3": (3, 1), "at-s0": (3, 0), "s3": (14, 0.5), "s0": (14, 0)}
    assert next(iter(found)) == "at-s2" and len(found) == 8
    for name, figures in expected.items():
        assert found[name] == pytest.approx(figures, abs=0.05)


def test_a_chosen_step_comes_next_and_undo_takes_the_choice_back():
    job = after("skip", "check at-s1")
    assert place(job) == ("check", "at-s1")
    assert job.answer("replace s3").id == "s3" and job.answer("undo").id == "at-s1"
    job.answer("fail")
    assert place(job) != ("check", "at-s1") and job.suspects[0][0] in ("s0", "s1")


def test_a_chosen_check_waits_for_its_prerequisite():
    checks = [
        {"id": "short", "at": "a", "minutes": 9},
        {"id": "live", "at": "b", "minutes": 9, "requires": ["short"]},
    ]
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 1, "swap": True} for name in "ab"]
    catalog = make_catalog(format=2, subsystem=parts, check=checks)
    assert after("check live", catalog=catalog).step.id == "short"
    assert after("check live", "pass", catalog=catalog).step.id == "live"
    job = after("check live", "fail", catalog=catalog)
    assert "live" not in [job.step.id, *(each.step.id for each in alternatives(job.state))]
    with pytest.raises(FieldkitError, match="must wait for a good result of: short"):
        job.answer("check live")


def test_no_choice_or_finding_leads_to_an_unsafe_step_or_a_false_repair():
    for seed in range(60):
        rng, catalog = random.Random(seed), manuals.awkward_catalog(seed, 4)
        job, unit = Job(catalog), Bench(catalog, rng.choice([*catalog.subsystem]))
        for count in range(200):
            if job.step.kind == "end":
                break
            draw = rng.random() if count < 12 else 1
            if draw < 0.4 and rng.random() < 0.5:
                unit.prepare(job.step)  # the step may have been set up before it was put off
            if draw < 0.3:
                step = rng.choice(alternatives(job.state)).step
                job.answer(f"{step.kind} {step.id}")
            elif draw < 0.4:
                unit.done = frozenset(s for s in unit.done if not catalog.setup[s].group)
                unit.read = {}
                job.answer("found other dirt")
            else:
                job.answer(unit.answer(job.step))
        assert job.step.kind == "end", seed
        assert job.step.outcome == "escalated" or not unit.broken, seed


@pytest.mark.parametrize(
    ("answers", "outcome", "first_suspect"),
    [
        (["fail", "fail", "verify", "pass"], "intermittent", ("s0",)),
        (["pass", "fail", "intermittent", "pass"], "intermittent", ("s2",)),
        (["fail", "fail", "done", "fail", "verify", "pass"], "intermittent", None),
        (["fail", "verify", "pass"], "no-fault-found", ()),
        (["verify", "pass"], "no-fault-found", ()),
    ],
)
def test_a_unit_that_failed_and_then_works_is_intermittent(answers, outcome, first_suspect):
    job = after(*answers)
    assert (job.step.outcome, job.step.failed, job.case) == (outcome, (), None)
    assert first_suspect in (None, job.step.suspects[:1])


def test_false_alarms_that_a_check_is_known_for_make_no_intermittent_fault():
    checks = [{"id": f"at-s{at}", "at": f"s{at}", "minutes": 1, "false_fail": 0.1} for at in (0, 1)]
    job = after(
        "verify", "pass", catalog=chain(2, check=checks), known={"at-s0": "fail", "at-s1": "fail"}
    )
    assert job.step.outcome == "no-fault-found"


def test_a_part_that_is_out_of_stock_is_asked_for_where_a_skipped_one_escalates():
    assert after("fail", "fail", spares=["s1"]).step.outcome == "escalated"
    job = after("fail", "fail", out_of_stock=["s0"])
    while job.step.kind == "check":
        job.answer("fail")
    assert place(job) == ("replace", "s0") and job.answer("wait").id == "s0"


def rail(**measure):
    checks = [{"id": "c", "at": "s0", "minutes": 1, "measure": measure}]
    return Job(chain(2, check=checks))


@pytest.mark.parametrize(
    ("quantity", "limit", "typed"),
    [("dc-voltage", 0.5, "-12"), ("dc-current", 0.02, "-180 mA"), ("resistance", 6, "-35k")],
)
@pytest.mark.parametrize("confirmation", ["confirm", None])
def test_a_reversed_reading_never_passes_unquestioned(quantity, limit, typed, confirmation):
    job = rail(quantity=quantity, max=limit)
    assert job.interpret(typed) == "question" and not job.step.question
    assert job.answer(typed).question and place(job) == ("check", "c") and not job.answers
    assert not job.answer(confirmation or typed).question
    assert job.answers[0].result == "pass" and not job.answers[0].step.question


@pytest.mark.parametrize("typed", ["950", "-1.3", "1300 V"])
def test_a_program_gets_every_other_reading_judged_as_it_is_given(typed):
    job = rail(quantity="dc-voltage", min=0.8, max=2)
    assert not job.answer(typed).question and job.answers[0].result == "fail"
    with pytest.raises(FieldkitError):
        job.answer("confirm")


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("Broken wire, J3.", "J3 wire BROKEN", True),
        ("роз'єм", "Розʼєм", True),
        ("1,5 A fuse-holder", "1.5 a fuse holder", True),
        ("broken wire J3", "broken wire J4", False),
        ("+5 V wire", "-5 V wire", False),
        ("1.5 A holder", "5.1 A holder", False),
        ("Q1 open, Q2 shorted", "Q1 shorted, Q2 open", False),
    ],
)
def test_wordings_of_one_cause_share_a_key(one, other, same):
    assert (cause_key(one) == cause_key(other)) is same
