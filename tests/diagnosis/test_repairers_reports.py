"""The ways in which manuals and testers have failed real repairers, each with its answer here."""

import pytest

from fieldkit import Job, load_catalog
from fieldkit.diagnosis.steps import Situation, Step
from fieldkit.present import reasons
from fieldkit.present.instructions import check_instructions
from tests.diagnosis.crews import Unit, walk
from tests.support import chain, make_catalog


def pair(check, **keys):
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 20, **keys} for name in "ab"]
    setup = {"id": "load-fuel", "minutes": 120}
    return make_catalog(subsystem=parts, check=check, setup=[setup], verify_minutes=2)


@pytest.mark.parametrize(("setups", "kind"), [([], "check"), (["load-fuel"], "replace")])
def test_it_swaps_when_setting_up_the_test_takes_longer(setups, kind):
    catalog = pair([{"id": "test-box", "at": "a", "minutes": 3, "setups": setups}], swap=True)
    assert Job(catalog).step.kind == kind


def test_after_a_failed_verification_it_says_so_and_keeps_the_evidence():
    job = Job(chain(8))
    for answer in ("pass", "pass", "fail", "done", "fail"):
        job.answer(answer)
    assert reasons.surprise(job).startswith("The unit still fails. All results are kept. Second")
    assert job.suspects[0][0] == "s7"


def test_unsure_is_an_answer_that_clears_and_accuses_nothing():
    job = Job(chain(8))
    first, suspects = job.step, job.suspects
    assert job.answer("unsure") != first and job.suspects == suspects


def test_limits_are_shown_with_the_state_instrument_and_supply_that_they_hold_for():
    catalog = load_catalog("elecraft-xv144")
    briefing = check_instructions(catalog, catalog.check["tp1"])
    assert briefing.limits == "1.2 V to 1.8 V, on a 13.8 V supply"
    assert dict(briefing.details)["With"] == "Digital multimeter, DC volts"
    assert dict(briefing.details)["State"] == "Switched on, receiving."


def test_contradicting_results_are_reported_and_can_end_in_no_fault_found():
    catalog = chain(4, no_fault=0.1)
    job = Job(catalog, Situation(known={"at-s1": "fail", "at-s3": "pass"}))
    assert "contradict" in reasons.surprise(job) and job.step.kind == "check"
    assert walk(unit := Unit(catalog, set()), job).step.outcome == "no-fault-found"
    assert unit.replaced == []


def test_a_check_that_is_conclusive_only_when_it_fails_does_not_clear_the_part():
    volts = {"id": "volts", "at": "a", "minutes": 1, "false_pass": 0.9}
    catalog = pair([volts, {"id": "ohms", "at": "a", "minutes": 3}])
    assert Job(catalog, Situation(known={"volts": "pass"})).step == Step("check", "ohms")
    assert Job(catalog, Situation(known={"volts": "fail"})).step == Step("replace", "a")


def test_a_setting_is_found_without_opening_the_case_or_having_a_spare():
    unit = Unit(load_catalog("field-radio"), {"squelch"})
    step = walk(unit, Job(unit.catalog, Situation(spares=[]))).step
    assert step.failed == ("squelch",) and "open-case" not in unit.setups


def test_it_plans_round_a_missing_instrument_and_says_what_that_costs():
    check = {"id": "trace", "at": "a", "minutes": 2, "instruments": ["generator"]}
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 20} for name in "ab"]
    catalog = make_catalog(subsystem=parts, check=[check], instrument=[{"id": "generator"}])
    job = Job(catalog, Situation(instruments=[]))
    assert job.step.kind == "replace"
    # 20 + 20 / 2 minutes by trying both, against 2 + 20 with the check.
    assert reasons.missing_instruments(job) == [
        "generator is not at hand. It would save about 8 min."
    ]


def test_why_names_what_each_result_would_point_to():
    assert reasons.why(Job(chain(4))) == (
        "It splits the suspects in 3 min, on the quickest way found to a repair. "
        "If it fails (45%), look to s1, s0; if it passes, to s2, s3. "
        "The chances rest on the wiring alone."
    )
