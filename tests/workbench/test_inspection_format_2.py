"""Inspections on equipment with power states, prerequisites and relative limits."""

import contextlib
import json
import random

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.logbook.record import Record
from fieldkit.present.inspection import inspection_facts, inspection_instructions, value_text
from fieldkit.tui.inspection import inspection_page
from fieldkit.workbench.catalogs import install_catalog
from fieldkit.workbench.inspection import resume_inspection
from fieldkit.workbench.wear import wear_trends
from tests.inspected import inspect
from tests.support import make_catalog
from tests.tui.driving import opened


def starter_rig():
    """An inspection goes `pump`, `cable`, `fan`."""
    volts = {"quantity": "dc-voltage", "nominal": 10, "tolerance": 1}
    drop = {"quantity": "dc-voltage", "nominal": 0, "min": -0.5, "relative_to": "battery-v"}
    setups = [
        {"id": "on", "group": "power"},
        {"id": "off", "group": "power", "warning": "Pull the plug."},
        {"id": "unplug", "restore": "Plug the fan back in."},
    ]
    subsystems = [
        {"id": "pump", "failure_rate": 1e4, "parameter": "pump-v", "setups": ["off"]},
        {"id": "cable", "failure_rate": 100, "parameter": "cable-v"},
        {"id": "fan", "failure_rate": 1, "parameter": "fan-v"},
    ]
    checks = [
        {"id": "lamp", "at": "pump", "outcomes": ["dark", "lit"], "setups": ["off", "unplug"]},
        {"id": "battery-v", "measure": {"quantity": "dc-voltage", "min": 11}, "setups": ["on"]},
        {"id": "pump-v", "at": "pump", "measure": volts, "setups": ["on"], "requires": ["lamp"]},
        {"id": "cable-v", "at": "cable", "measure": drop, "setups": ["on"]},
        {"id": "fan-v", "at": "fan", "measure": volts, "setups": ["on"], "requires": ["lamp"]},
    ]
    return make_catalog(
        format=2,
        setup=[setup | {"minutes": 1} for setup in setups],
        subsystem=[subsystem | {"repair_minutes": 5} for subsystem in subsystems],
        check=[check | {"minutes": 1} for check in checks],
    )


RIG = starter_rig()


def walked(bench, *answers, hours=100):
    return inspect(bench, hours, *answers, catalog=RIG)


def replace_a_part(bench):
    entry = {"hours": 100, "subsystem": "pump"}
    bench.logbook.add(Record.event("entry", entry, catalog="rig", unit="A1"))


def test_an_inspection_by_lines(run, bench):
    install_catalog(bench, RIG)
    answers = "DARK\n10.6\ndone\n12.4\n12.3\npass\n10\n"
    result = run("inspect", "rig", "--unit", "A1", "--hours", 1, "--json", input=answers)
    *steps, end = map(json.loads, result.stdout.splitlines())
    assert [(step["id"], step.get("setups")) for step in steps] == [
        ("lamp", ["off", "unplug"]),
        ("pump-v", ["on"]),
        ("pump", ["off"]),
        ("battery-v", ["on"]),
        ("cable-v", None),
        ("lamp", ["off"]),
        ("fan-v", ["on"]),
    ]
    assert steps[2]["warnings"] == ["Pull the plug."]
    assert steps[4]["limits"] == "at least 11.9 V"
    assert (end["outcome"], end["restore"]) == ("serviced", ["unplug"])
    assert "Put back: Plug the fan back in." in run("inspections", end["inspection"]).stdout


@pytest.mark.parametrize(("answer", "outcome"), [("lit", "failed"), ("skip", "incomplete")])
def test_a_parameter_is_left_out_unless_its_prerequisite_passed(bench, answer, outcome):
    walk = walked(bench, answer, 12, 12)
    assert walk.step.as_data() == {"kind": "end", "outcome": outcome, "restore": ["unplug"]}
    facts = inspection_facts(resume_inspection(bench, walk.log.id))
    assert [text for label, text in facts if label == "Left out"] == [
        f'{name}, because "lamp" has not passed.' for name in ("pump", "fan")
    ]
    assert walk.needs_job == (outcome == "failed")
    assert not wear_trends(bench, RIG, "A1", only="pump")[0].points


def test_a_relative_parameter_needs_a_number_to_compare_with(bench):
    walk = walked(bench, "dark", 10, "pass")
    assert walk.step.id == "fan-v"
    assert [f.left_out.model_dump() for f in walk.just_left_out] == [
        {"check": "battery-v", "of": "reading"}
    ]


def test_verdict_wear_and_trend_rest_on_the_difference(bench):
    walked(bench, "dark", 10, 12.0, 11.9, 10, hours=100)
    walked(bench, "dark", 10, 13.0, 12.8, 10, hours=200)
    (trend,) = wear_trends(bench, RIG, "A1", only="cable")
    assert trend.points == [(100, -0.1, pytest.approx(0.2)), (200, -0.2, pytest.approx(0.4))]
    assert trend.to_limit.hours == pytest.approx(300)
    finding = walked(bench, "dark", 10, 12.4, 9.9, hours=300).last_part
    assert (finding.condition, value_text(finding)) == ("failed", "9.9 V (-2.5 V)")


def test_a_reference_is_taken_again_after_a_replacement(bench):
    walk = walked(bench, "dark", 10, 9)
    assert resume_inspection(bench, walk.log.id).step.id == "cable-v"
    replace_a_part(bench)
    walk = walked(bench)
    assert (walk.step.id, walk.needs_job) == ("battery-v", False)
    walk = walked(bench, 12.5, 12.4)
    assert (walk.last_part.difference, walk.step.id) == (-0.1, "lamp")
    asked = [step.id for step, *_rest in resume_inspection(bench, walk.log.id).log.answers]
    assert asked == ["lamp", "pump-v", "battery-v", "battery-v", "cable-v"]


@pytest.mark.parametrize("seed", range(25))
def test_no_step_is_shown_in_an_unsafe_state(bench, seed):
    """The technician does what each step says, or some of it if the step goes unanswered."""
    rng, walk, power, unplugged = random.Random(seed), walked(bench), None, False
    answers = ["dark", "dark", "lit", "10", "10.7", "12", "12", "done", "skip", "undo", "pause"]
    while (step := walk.step).kind != "end":
        needed = (RIG.check if step.kind == "check" else RIG.subsystem)[step.id].setups
        to_do, answer = walk.setups_to_do, rng.choice(answers)
        assert {*needed} <= {*to_do, power, "unplug" * unplugged}
        assert "off" not in to_do or "Pull the plug." in inspection_instructions(walk).warnings
        if step.id in ("pump-v", "fan-v"):
            lamp = [each.answer.result for each in walk.log.answers if each.step.id == "lamp"]
            assert lamp[-1] == "pass"
        for name in to_do:
            if answer not in ("skip", "undo", "pause") or rng.random() < 0.5:
                power, unplugged = (power, True) if name == "unplug" else (name, unplugged)
        if answer == "pause":
            walk, power = resume_inspection(bench, walk.log.id), rng.choice(["on", "off"])
        with contextlib.suppress(FieldkitError):
            walk.answer(answer)
    assert not unplugged or step.restore == ("unplug",)


def test_records_of_format_1_have_only_the_released_keys(bench):
    walk = inspect(bench, 50, 9.3, "done", "undo", "done", "fail")
    replace_a_part(bench)
    released = {"result", "condition", "wear", "reading", "subsystem", "fresh", "next", "final"}
    for each in inspect(bench, 100, 9.3, "done", 10).log.answers + walk.log.answers:
        record = bench.logbook.get(each.id)
        assert record.data.keys() <= released
        assert record.data["next"].keys() <= {"kind", "id", "subsystem", "outcome", "failed"}


async def test_on_the_screens(bench):
    async with opened(bench, inspection_page(walked(bench))) as tui:
        await tui.see("Pull the plug.")
        await tui.press("enter", "f2")
        await tui.see("lit")
        await tui.press("2")
        await tui.see('Left out: pump, because "lamp" has not passed.')
        await tui.press("f6")
        await tui.see("Put back: Plug the fan back in.")
        await tui.press("enter")
        await tui.see("Pause")
        await tui.press("escape")
        await tui.see("Check: battery-v")
        await tui.enter("12")
        await tui.enter("12")
        await tui.see("FAILURE FOUND")
        assert tui.shows("Plug the fan back in.")
