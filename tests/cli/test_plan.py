import json

import pytest
from pytest import approx

from fieldkit.diagnosis.plan import METHODS, Node
from fieldkit.diagnosis.problem import Problem
from tests.diagnosis import manuals
from tests.diagnosis.planners import kinds, test_format_2
from tests.diagnosis.planners.oracles import brute_force, score
from tests.support import chain, make_catalog


@pytest.fixture
def saved(tmp_path):
    def save(catalog):
        path = tmp_path / "rig.toml"
        path.write_text(catalog.source, encoding="utf-8")
        return path

    return save


def node_of(step):
    if "check" in step:
        assert step.keys() == {"id", "check", "fail", "pass"}
        return Node("check", step["check"], step["fail"], step["pass"])
    if "replace" in step:
        assert step.keys() == {"id", "replace", "not_fixed"}
        return Node("replace", step["replace"], step["not_fixed"])
    assert step == {"id": step["id"], "end": "no-fault-found"}
    return Node("end")


@pytest.mark.parametrize("flags", [[], ["--equal-states"]])
@pytest.mark.parametrize("method", METHODS)
def test_json_steps_cost_what_they_claim(run, saved, method, flags):
    catalog = kinds.field(11, 2, no_fault=0.1)
    plan = json.loads(run("plan", saved(catalog), "--method", method, *flags, "--json").stdout)
    problem = Problem.of(catalog, equal_states=bool(flags))
    assert [step["id"] for step in plan["steps"]] == list(range(len(plan["steps"])))
    assert plan["method"] == method
    assert plan["expected_minutes"] == approx(score(problem, list(map(node_of, plan["steps"]))))
    assert plan["lower_bound_minutes"] <= brute_force(problem) + 1e-9
    assert plan["optimal"] == (method == "optimal")


def test_the_tree_names_set_ups_once_and_keeps_text_as_text(run, saved):
    part = {"failure_rate": 1, "repair_minutes": 10}
    catalog = make_catalog(
        no_fault=0.1,
        setup=[{"id": "lid", "minutes": 4}],
        subsystem=[{"id": "a", "name": "[b]{x}\x07", **part}, *({"id": i, **part} for i in "bc")],
        check=[
            {"id": "ab", "detects": ["a", "b"], "minutes": 1, "setups": ["lid"]},
            {"id": "a", "at": "a", "minutes": 2, "setups": ["lid"]},
        ],
    )
    assert run("plan", saved(catalog)).stdout.split("\n\n")[1].splitlines() == [
        "Check ab (1 min, after 4 min for: lid)",
        "├─ fail: Check a (2 min)",
        "│  ├─ fail: Replace [b]{x}\\x07 (10 min)",
        "│  └─ pass: Replace b (10 min)",
        "└─ pass: Replace c (10 min)",
        "   └─ not fixed: No fault found",
    ]


def test_json_steps_of_format_2_cost_what_they_claim(run, saved):
    forms = set()
    for catalog in map(manuals.awkward_catalog, range(60)):
        plan, nodes = json.loads(run("plan", saved(catalog), "--json").stdout), []
        for step in plan["steps"]:
            check = catalog.check.get(step.get("check"))
            if outcomes := step.get("outcomes"):
                assert step.keys() == {"id", "check", "outcomes"}
                assert None not in outcomes.values() and outcomes.keys() <= set(check.results)
                forms.add(check.results[0])
                passed = outcomes.pop(check.results[0], None)
                nodes.append(Node("check", check.id, None, passed, tuple(outcomes.items())))
            else:
                assert not (check and check.outcomes)
                nodes.append(node_of(step))
        assert plan["expected_minutes"] == approx(test_format_2.score(catalog, nodes))
    assert forms == {"pass", "steady"}


def test_the_tree_shows_outcomes_and_the_set_ups_that_are_due_on_each_path(run, saved):
    part = {"failure_rate": 1, "repair_minutes": 10, "setups": ["off"]}
    volts = {"quantity": "dc-voltage", "min": 4, "max": 6}
    catalog = make_catalog(
        format=2,
        no_fault=0.1,
        setup=[
            {"id": "off", "minutes": 1, "group": "power"},
            {"id": "on", "minutes": 2, "group": "power"},
            {"id": "fan", "minutes": 1, "restore": "Plug it in.", "restore_minutes": 3},
        ],
        subsystem=[{"id": name, **part} for name in "abc"],
        fault=[
            {"id": name, "subsystem": name, "share": 1, "shows": {"rail": way}}
            for name, way in zip("abc", ["low", "low", "high"], strict=True)
        ],
        check=[{"id": "rail", "minutes": 1, "setups": ["on", "fan"], "measure": volts}],
    )
    assert run("plan", saved(catalog)).stdout.split("\n\n")[1].splitlines() == [
        "Check rail (1 min, after 3 min for: on, fan)",
        "├─ too low: Replace a (10 min, after 1 min for: off, and 3 min to undo: fan)",
        "│  └─ not fixed: Replace b (10 min, after 1 min for: off)",
        "├─ too high: Replace c (10 min, after 1 min for: off, and 3 min to undo: fan)",
        "└─ within limits: No fault found (to undo: fan)",
    ]


def test_a_deep_tree_goes_on_in_parts_within_80_columns(run, saved):
    text = run("plan", saved(kinds.star(35, 1)), "--seconds", 0).stdout
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("Replace ") == 35
    assert "go to part 4" in text
    assert "\nPart 4\n" in text
    assert "No plan can beat" in text


def test_compare_shows_the_four_methods_and_the_shares(run):
    rows = [
        " ".join(line.split())
        for line in run("plan", "eleven-subsystems", "--compare").stdout.splitlines()
    ]
    assert "Mean time to restore, min 79.86 71.86 72.56 70.76" in rows
    assert "Gain over halving 0.0% 10.0% 9.1% 11.4%" in rows
    assert "s11 0.200 0.135 0.025 0.133 0.88 398.8 0.2417 1 11" in rows
    document = json.loads(run("plan", "eleven-subsystems", "--compare", "--json").stdout)
    assert {row["method"] for row in document["comparison"]} == set(METHODS)


def test_plan_and_check_use_the_learned_rates(run, saved, tmp_path):
    path, log = saved(chain(6)), tmp_path / "log.csv"
    before = json.loads(run("plan", path, "--json").stdout)
    log.write_text("unit,hours,subsystem\n" + "".join(f"u{n},100,s0\n" for n in range(30)))
    run("import", path, log)
    after = json.loads(run("plan", path, "--json").stdout)
    assert before["steps"][0]["check"] != after["steps"][0]["check"] == "at-s0"
    assert "learned" in run("plan", path).stdout
    checked = json.loads(run("check", path, "--json").stdout)
    assert checked["expected_minutes"] == after["expected_minutes"]


@pytest.mark.parametrize("value", ["-1", "nan", "inf", "1e9"])
@pytest.mark.parametrize(
    "words",
    [
        ("plan", "--seconds"),
        ("plan", "--method=halving", "--seconds"),
        ("check", "--seconds"),
        ("check", "--point-minutes"),
    ],
)
def test_absurd_settings_are_refused(run, words, value):
    result = run(*words, value, "eleven-subsystems", status=1)
    assert f"{words[-1]} must be a number from 0 to" in result.stderr


def test_check_reports_every_section(run, saved):
    part = {"failure_rate": 1, "repair_minutes": 30}
    catalog = make_catalog(
        instrument=[{"id": "dmm"}],
        subsystem=[
            {"id": "vco", "inputs": ["pll"], **part},
            {"id": "pll", "inputs": ["vco"], **part},
            {"id": "lamp", **part},
        ],
        check=[
            {"id": "lock", "at": "pll", "minutes": 3, "instruments": ["dmm"]},
            {"id": "blind", "detects": [], "minutes": 3},
        ],
    )
    text = " ".join(run("check", saved(catalog)).stdout.split())
    for expected in (
        "rig: the catalog is valid.",
        "Detection: 66.7%",
        "Isolation: 0.0%",
        "Undetected subsystems lamp",
        "66.7%: vco, pll",
        "vco, pll: checks do not tell all its members apart",
        "plan uses blind",
        "dmm 1 17.00 0.0% 0.0%",
        "vco by itself 8.00 66.7%",
    ):
        assert expected in text


def test_check_refuses_a_mistaken_catalog(run, tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(chain().source.replace('at = "s1"', 'at = "s11"'))
    assert 'Did you mean "s1"' in run("check", path, status=1).stderr


def test_check_warns_of_steps_that_lack_the_power_state_of_their_kind(run, saved):
    part, off = {"failure_rate": 1, "repair_minutes": 10}, {"setups": ["off"]}

    def check(name, quantity):
        return {"id": name, "at": "a", "minutes": 1, "measure": {"quantity": quantity, "max": 1}}

    path = saved(
        make_catalog(
            format=2,
            setup=[{"id": "off", "minutes": 1, "group": "power"}, {"id": "lid", "minutes": 1}],
            subsystem=[{"id": "a", **part, **off}, {"id": "b", **part, "setups": ["lid"]}],
            check=[
                check("ohms", "resistance") | off,
                check("d1", "diode"),
                check("v", "dc-voltage"),
            ],
        )
    )
    warnings = json.loads(run("check", path, "--json").stdout)["safety_warnings"]
    assert [(w["kind"], w["group"], w["ids"]) for w in warnings] == [
        ("replacement", "power", ["b"]),
        ("check", "power", ["d1"]),
    ]
    text = " ".join(run("check", path).stdout.split())
    assert all(warning["text"] in text for warning in warnings)
    assert "Safety" not in run("check", saved(chain())).stdout
