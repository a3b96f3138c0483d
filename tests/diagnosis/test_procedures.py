"""Procedures from real service manuals, each with the result that a mechanic expects."""

import json
import tomllib
from pathlib import Path

import pytest

from fieldkit import FieldkitError, Job, Situation, load_catalog
from fieldkit.present import reasons
from fieldkit.present.instructions import job_instructions
from tests.diagnosis.crews import Unit, walk
from tests.diagnosis.manuals import Bench
from tests.support import make_catalog

PROCEDURES = Path(__file__).parent / "procedures"


def procedure(name, *, fault=(), **changes):
    """A catalog of format 1; or, with changes to its entries by id, its form in format 2."""
    keys = tomllib.loads((PROCEDURES / f"{name}.toml").read_text())
    for kind in ("setup", "subsystem", "check"):
        for entry in keys.get(kind, ()):
            entry |= changes.get(entry["id"].replace("-", "_"), {})
    if fault or changes:
        keys |= {"format": 2, "fault": list(fault)}
    return make_catalog(**keys)


def steps(job):
    return [answer.step.id or answer.step.kind for answer in job.answers]


def test_the_power_goes_off_again_for_a_diode_test():
    power = {"group": "power"}
    job = Job(procedure("state", off=power, on=power, out_diode={"minutes": 9}))
    assert (job.step.setups, job.answer("0.02").setups) == (("off",), ("on",))
    assert (job.answer("14").id, job.step.setups) == ("out-diode", ("off",))
    assert job_instructions(job).warnings == ("Power must be off.",)


def test_format_1_warns_again_if_another_setup_came_between():
    job = Job(procedure("state"))
    job.answer("0.02")
    assert (job.answer("14").id, job.step.setups) == ("out-diode", ())
    assert job_instructions(job).warnings == ("Power must be off.",)
    assert ("As before", "Power off") in job_instructions(job).details


def test_the_unit_is_powered_only_after_the_check_for_a_short_has_passed():
    catalog = procedure("danger", powered_rail={"requires": ["short-check"]})
    assert Job(catalog).step.id == "short-check"
    for answer in ("2", "skip", "unsure"):
        job = Job(catalog)
        while job.step.kind != "end":
            assert job.step.id != "powered-rail"
            job.answer({"check": answer, "replace": "done", "verify": "fail"}[job.step.kind])


def test_the_fan_is_plugged_back_before_the_verification(run, tmp_path):
    unplug = {"restore": "Plug the fan back in.", "restore_minutes": 1}
    (path := tmp_path / "c.toml").write_text(procedure("isolate", unplug=unplug).source)
    flags = ["--unit", "U", "--hours", "1", "--json"]
    output = run("diagnose", path, *flags, input="2\n2\ndone\npass\n").stdout
    shown = [json.loads(line) for line in output.splitlines()]
    assert [step.get("setups") for step in shown] == [None, ["unplug"], None, None, None]
    assert [step.get("restore") for step in shown] == [None, None, None, ["unplug"], None]


BLOWS_THE_FUSE = {"id": "short", "subsystem": "fets", "share": 1, "destroys": ["fuse"]}


@pytest.mark.parametrize(
    ("declared", "replaced"), [(True, ["fets", "fuse"]), (False, ["fuse", "fets", "fuse"])]
)
def test_a_shorted_fet_is_replaced_and_then_a_fuse(declared, replaced):
    truth = procedure("fuse", fault=[BLOWS_THE_FUSE])
    unit = Bench(truth, "fets", truth.faults[0])
    job = walk(unit, Job(truth if declared else procedure("fuse")))
    assert (unit.replaced, set(job.step.failed)) == (replaced, {"fets", "fuse"})


@pytest.mark.parametrize("declared", [True, False])
def test_a_supply_that_is_dragged_down_is_not_replaced(declared):
    short = {"id": "short", "subsystem": "load", "share": 0.5, "loads": ["psu"]}
    job = Job(procedure("short", fault=[short] * declared))
    while job.step.kind == "check":
        job.answer({"rail": "0.4", "load-ohms": "0.3"}[job.step.id])
    assert job.step.id == "load" and "load-ohms" in steps(job)


@pytest.mark.parametrize(
    ("reading", "part"),
    [("0.3", "short"), ("120", "terminator"), ("OL", "terminator"), ("LOW", "short")],
)
def test_low_is_a_short_and_high_is_a_terminator(reading, part):
    shows = {"short": "low", "terminator": "high"}
    faults = [{"id": s, "subsystem": s, "share": 1, "shows": {"bus-ohms": shows[s]}} for s in shows]
    assert Job(procedure("can", fault=faults)).answer(reading).id == part


def blinking_genset():
    keys = tomllib.loads((PROCEDURES / "genset.toml").read_text())
    codes = {part["id"]: f"code {n}" for n, part in enumerate(keys["subsystem"], 1)}
    faults = [{"id": s, "subsystem": s, "share": 1, "shows": {"lamp": codes[s]}} for s in codes]
    lamp = {"id": "lamp", "minutes": 1, "outcomes": ["steady", *codes.values()]}
    lamp["outcome_names"] = {"code 3": {"en": "Three blinks", "uk": "Три спалахи"}}
    return make_catalog(**keys | {"format": 2, "fault": faults, "check": [lamp]}), codes


def test_a_blink_code_takes_one_question():
    catalog, codes = blinking_genset()
    for part, code in codes.items():
        assert Job(catalog).answer(code.upper()).id == part
    assert Job(catalog).answer("three  blinks").id == "avr"
    with pytest.raises(FieldkitError, match="steady, code 1, code 2"):
        Job(catalog).answer("nine")


DROP = {"quantity": "dc-voltage", "min": -0.5, "max": 0.1, "relative_to": "batt"}


def test_a_voltage_drop_is_judged_against_the_battery():
    job = Job(procedure("relative", at_starter={"measure": DROP}))
    job.answer("12.4")
    assert job_instructions(job).limits == "11.9 V to 12.5 V" and job.interpret("11.9") == "pass"
    assert job.answer("9.9").id == "cable"


def test_relative_limits_without_a_reading_are_left_to_the_technician():
    job = Job(procedure("relative", at_starter={"measure": DROP}))
    job.answer("pass")
    assert 'the reading of "batt"' in job_instructions(job).limits
    with pytest.raises(FieldkitError, match="Judge pass or fail yourself"):
        job.answer("9.9")
    assert job.answer("fail").id == "cable"


def test_a_reference_that_was_only_known_to_pass_is_read_first():
    catalog = procedure("relative", at_starter={"measure": DROP})
    assert Job(catalog, Situation(known={"batt": "pass"})).step.id == "batt"


@pytest.mark.parametrize("dead", [["brick1"], ["brick2"], ["brick1", "brick2"]])
def test_a_dead_redundant_supply_is_replaced_and_nothing_else(dead):
    unit = Bench(
        procedure("drone", selector={"inputs": [], "any_inputs": ["brick1", "brick2"]}), None
    )
    unit.broken = frozenset(dead)
    assert walk(unit).step.outcome == "repaired" and sorted(unit.replaced) == dead


def test_a_number_can_name_its_unit_and_its_tolerance():
    measure = {"quantity": "number", "unit": "inH2O", "nominal": 11, "tolerance": 1}
    job = Job(procedure("gas", fuel_pressure={"measure": measure}))
    assert job_instructions(job).limits == "10 inH2O to 12 inH2O"
    assert job.answer("11 inH2O").id == "carb"


def test_a_unit_goes_back_as_healthy_only_after_a_test_of_the_whole_unit():
    job = Job(load_catalog("field-radio"))
    while job.step.kind == "check":
        job.answer("pass")
    assert job.step.kind == "verify" and job.answer("fail").kind != "end"


@pytest.mark.parametrize(
    ("again", "following"), [("pass", {"verify"}), ("fail", {"check", "replace"})]
)
def test_a_setting_is_measured_again_before_the_verification(again, following):
    unit = Unit(load_catalog("field-radio"), {"squelch"})
    job = Job(unit.catalog, Situation(known={"squelch-level": "fail", "display": "pass"}))
    while job.step.id != "squelch":
        job.answer(unit.answer(job.step))
    assert job.answer("done").id == "squelch-level" and "setting" in reasons.why(job)
    assert job.answer(again).kind in following


def test_a_broken_cable_gets_advice_and_blames_no_part():
    job, advised = Job(load_catalog("elecraft-xv144")), []
    while (count := sum(answer.result == "done" for answer in job.answers)) < 6:
        advised.append(
            (count, bool(reasons.advice(job))) if job.step.kind != "verify" else (0, False)
        )
        failing = job.step.kind == "verify" or job.step.id in (
            "power-display",
            "receiver",
            "output",
        )
        job.answer("done" if job.step.kind == "replace" else "fail" if failing else "pass")
    assert all(shown == (count >= 3) for count, shown in advised)
    while job.step.kind != "verify":
        job.answer("verify")
    job.answer("fail")
    assert "wiring and the connectors" in reasons.advice(job)
    assert max(map(steps(job).count, job.catalog.check)) <= 3
    job.answer("verify")
    assert (job.answer("pass").failed, job.case) == ((), None)


def test_a_listed_chain_of_damage_is_logged_whole_though_only_the_fuse_can_be_checked():
    parts = [
        {"id": "fuse", "failure_rate": 1, "repair_minutes": 1},
        {"id": "fets", "failure_rate": 20, "repair_minutes": 5},
    ]
    check = {"id": "fuse-ohms", "minutes": 1, "detects": ["fuse"]}
    catalog = make_catalog(format=2, subsystem=parts, fault=[BLOWS_THE_FUSE], check=[check])
    job = walk(Bench(catalog, "fets", catalog.faults[0]))
    assert (job.case.subsystem, job.case.also_failed, job.case.cleared) == ("fets", ("fuse",), ())


def test_without_the_spare_for_the_accused_part_no_other_is_pulled():
    job = Job(procedure("danger"), Situation(spares=["reg"]))
    while job.step.kind == "check":
        job.answer("0")
    assert (job.step.outcome, job.step.suspects[0]) == ("escalated", "fets")
