"""Catalog format 2: its rules, its schema, and what it says of faults, set-ups and readings."""

import copy
import datetime
import math
import random
import re
import tomllib

import jsonschema
import pytest

from fieldkit.catalog import parse_catalog
from fieldkit.catalog.faults import expected, failures, wired_failing
from fieldkit.catalog.schema import catalog_schema
from fieldkit.catalog.setups import SetupState
from fieldkit.errors import FieldkitError
from tests.support import ROOT, make_catalog
from tests.toml_text import toml_text

SAMPLE = """
format = 2
id = "rig"
setup = [
    { id = "off", minutes = 1, group = "power" },
    { id = "on", minutes = 1, group = "power" },
    { id = "unplug", minutes = 1, restore = "Plug it in.", restore_minutes = 1 },
    { id = "open", minutes = 1 },
    { id = "dummy", minutes = 1, group = "load", restore = "Fit the aerial." },
    { id = "aerial", minutes = 1, group = "load" },
]
subsystem = [
    { id = "a", failure_rate = 1, repair_minutes = 1 },
    { id = "b", repair_minutes = 1, life = { law = "dn", mean_hours = 9, cv = 1 } },
    { id = "c", failure_rate = 1, repair_minutes = 1, any_inputs = ["a", "b"], setups = ["off"] },
]
[[fault]]
id = "short"
subsystem = "c"
share = 0.6
loads = ["a"]
destroys = ["b"]
shows = { ohms = "low", lamp = "two" }
[[fault]]
id = "leak"
subsystem = "c"
share = 0.3
[[check]]
id = "lamp"
minutes = 1
outcomes = ["steady", "two"]
outcome_names = { two = "Two blinks" }
[[check]]
id = "ohms"
at = "c"
minutes = 1
measure = { quantity = "resistance", min = 10, open = true }
[[check]]
id = "gas"
detects = ["a"]
minutes = 1
requires = ["ohms"]
measure = { quantity = "number", unit = "inH2O", nominal = 11, tolerance = "10%" }
[[check]]
id = "drop"
at = "b"
minutes = 1
measure = { quantity = "number", unit = "inH2O", min = -0.5, max = 0.1, relative_to = "gas" }
"""
RIG, DOCUMENT = parse_catalog(SAMPLE), tomllib.loads(SAMPLE)
SCHEMA = jsonschema.Draft202012Validator(catalog_schema())


def changed(path, value, document=DOCUMENT):
    """With the value at a path such as `check.0.minutes` replaced, or for None removed."""
    table = document = copy.deepcopy(document)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        table = table[step]
    if value is None:
        del table[last]
    else:
        table[last] = value
    return document


def refusal(document):
    """Empty for a valid catalog."""
    try:
        parse_catalog(toml_text(document))
    except FieldkitError as error:
        return str(error)
    return ""


NOT_A_TOLERANCE = 'tolerance: must be a number from 0 up, or a percentage such as "5%".'
# Mistakes that lie within one table, which the schema must find too.
LOCAL = [
    ("setup.2.restore", None, "restore: is required with restore_minutes"),
    ("setup.2.restore", "", "restore: is required with restore_minutes"),
    ("subsystem.2.any_inputs", ["a", "a"], 'any_inputs: lists "a" twice'),
    ("subsystem.2.was", ["old", "old"], 'was: lists "old" twice'),
    ("subsystem.2.was", "old", "was: must be a list in square brackets"),
    ("subsystem.2.was", [""], "was[1]: must not be empty"),
    ("fault.0.share", None, 'fault "short", share: is required'),
    ("fault.0.share", 1.5, "share: must be at most 1"),
    ("check.1.detects", ["a"], "needs exactly one of the keys at and detects"),
    ("check.0.outcomes", ["two"], "must list from 2 to 64 outcomes"),
    ("check.0.outcomes", ["two", *map(str, range(64))], "must list from 2 to 64 outcomes"),
    ("check.0.outcomes", ["two", "two"], 'lists "two" twice'),
    ("check.0.outcomes", ["two", "skip"], '"skip" means something else as an answer'),
    ("check.0.outcomes", ["two", "pass"], '"pass" means something else as an answer'),
    ("check.0.outcomes", ["fail", "two"], '"fail" means something else as an answer'),
    ("check.1.outcomes", ["x", "y"], "suits only a check that has no measure"),
    ("check.1.outcome_names", {"x": "X"}, 'outcome_names: the check has no outcome "x"'),
    ("check.1.measure.unit", "k", 'unit: suits only the quantity "number"'),
    ("check.2.measure.min", 1, "needs nominal, and takes the place of min and max"),
    ("check.2.measure.nominal", None, "needs nominal, and takes the place of min and max"),
    ("check.2.measure.nominal", 0, "cannot be a percentage of a nominal 0"),
    *(("check.2.measure.tolerance", v, NOT_A_TOLERANCE) for v in (-1, "5", "-5%", True, 1e13, [])),
]
JOINT = [
    ("subsystem.2.any_inputs", ["a", "z"], 'any_inputs: there is no subsystem "z"'),
    ("subsystem.2.was", ["old", "c"], 'subsystem "c", was: lists the entry\'s own id'),
    ("subsystem.2.setups", ["of"], 'there is no setup "of". Did you mean "off"?'),
    ("subsystem.2.setups", ["off", "on"], '"off" and "on" exclude each other'),
    ("check.0.setups", ["on", "open", "off"], '"on" and "off" exclude each other'),
    ("fault.1.id", "short", "id: is used twice"),
    ("fault.1.subsystem", "z", 'subsystem: there is no subsystem "z"'),
    ("fault.1.share", 0.5, 'the shares of "c" add up to more than 1'),
    ("fault.0.loads", ["z"], 'loads: there is no subsystem "z"'),
    ("fault.0.destroys", ["z"], 'destroys: there is no subsystem "z"'),
    ("fault.0.loads", ["c"], "loads: lists the fault's own subsystem"),
    ("fault.0.destroys", ["c"], "destroys: lists the fault's own subsystem"),
    ("fault.0.shows", {"z": "low"}, 'shows: there is no check "z"'),
    ("fault.0.shows.ohms", "high", 'shows.ohms: the check has no outcome "high"'),
    ("fault.0.shows.lamp", "low", 'shows.lamp: the check has no outcome "low"'),
    ("check.0.outcomes", ["two", " Two"], 'lists "two" twice'),
    ("check.0.outcome_names", {"tow": "2"}, 'no outcome "tow". Did you mean "two"?'),
    ("check.2.requires", ["z"], 'requires: there is no check "z"'),
    ("check.2.requires", ["gas"], "these checks wait for each other: gas -> gas."),
    ("check.1.requires", ["drop"], "wait for each other: ohms -> drop -> gas -> ohms."),
    ("check.2.measure.tolerance", "5%\n", NOT_A_TOLERANCE),
    ("check.3.measure.relative_to", "z", 'relative_to: there is no check "z"'),
    ("check.3.measure.relative_to", "lamp", "must name a check that is measured in the same unit"),
    ("check.3.measure.unit", "kPa", "must name a check that is measured in the same unit"),
]


@pytest.mark.parametrize(("path", "value", "message"), LOCAL + JOINT)
def test_a_mistake_is_named_once(path, value, message):
    text = refusal(changed(path, value))
    assert message in text
    assert "has 1 mistake:" in text


@pytest.mark.parametrize(("path", "value", "_message"), LOCAL)
def test_the_schema_finds_a_mistake_within_one_table(path, value, _message):
    assert not SCHEMA.is_valid(changed(path, value))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("fault.1.share", 0.4),
        ("fault.0.shows", {"gas": "high", "drop": "fail", "lamp": "pass"}),
        ("check.0.outcomes", ["pass", "two", "fail"]),
        ("check.2.measure.tolerance", "± 2.5 %"),
        ("check.2.measure.tolerance", 0),
        ("check.3.measure.unit", "inH2O "),
        ("check.0.id", "None"),
        ("subsystem.0.parameter", "gas"),
    ],
)
def test_what_is_allowed(path, value):
    document = changed(path, value, changed("fault.0.shows", {}))
    assert not refusal(document)
    SCHEMA.validate(document)


def test_was_can_state_a_split_a_merge_and_a_piece_split_off():
    document = changed("subsystem.0.was", ["old"])
    document = changed("subsystem.1.was", ["old", "older"], document)
    document = changed("subsystem.2.was", ["a"], document)
    SCHEMA.validate(document)
    heirs = parse_catalog(toml_text(document)).heirs
    assert heirs == {"old": ("a", "b"), "older": ("b",), "a": ("c",)}
    assert 'subsystem "a", was: needs format 2' in refusal(changed("format", 1, document))
    assert 'there is no subsystem "old"' in refusal(changed("check.1.at", "old", document))


def test_format_1_refuses_each_key_of_format_2():
    text = refusal(changed("format", 1))
    assert set(re.findall(r"(\w+): needs format 2. Write format = 2", text)) == {
        *("fault", "group", "restore", "restore_minutes", "any_inputs", "setups"),
        *("outcomes", "outcome_names", "requires", "unit", "tolerance", "relative_to"),
    }
    assert 'check "lamp": needs exactly one of the keys at and detects' in text
    assert len([*SCHEMA.iter_errors(changed("format", 1))]) == len(text.splitlines()) - 1


def test_limits_of_size():
    def rig(destroyed, depth):
        names = [f"s{number}" for number in range(destroyed + 1)]
        checks = [
            {"id": f"c{n}", "minutes": 1, "requires": [f"c{n - 1}"][:n]} for n in range(depth)
        ]
        return {
            "format": 2,
            "id": "rig",
            "subsystem": [{"id": name, "failure_rate": 1, "repair_minutes": 1} for name in names],
            "fault": [{"id": "f", "subsystem": "s0", "share": 1, "destroys": names[1:]}],
            "check": checks,
        }

    assert not refusal(rig(8, 50)) and SCHEMA.is_valid(rig(8, 50))
    assert "destroys: may list at most 8" in refusal(rig(9, 1)) and not SCHEMA.is_valid(rig(9, 1))
    assert '"c50": waits for a chain of more than 50 checks' in refusal(rig(1, 60))


def paths(node, above=()):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield ".".join(map(str, (*above, key)))
        if isinstance(value, dict | list):
            yield from paths(value, (*above, key))


ODD = [None, True, 0, -1, 0.5, 2**63 - 1, 1e308, "", "a", "5%", [], [1], [["a"]], [{}], ["a", "a"]]
ODD += [{}, {"a": 1}, {"": "a"}, {"lamp": ["two"]}, {"two": {"en": 1}}]
NOT_JSON = [math.nan, -math.inf, datetime.date(2026, 1, 1)]
BEYOND_A_SCHEMA = re.compile(
    "there is no (?!quantity)|has no outcome|is used twice|add up to|same unit|is above max"
    r"|own subsystem|between min and max|measure\.m(in|ax): must be at (least|most)"
)


@pytest.mark.parametrize("seed", range(4))
def test_any_odd_value_gets_a_clear_refusal_with_which_the_schema_agrees(seed):
    rng = random.Random(seed)
    for path in paths(DOCUMENT):
        document = changed(path, value := rng.choice(ODD + NOT_JSON))
        text = refusal(document)
        assert "has 0 mistakes" not in text and "Input should" not in text, (path, value)
        if value in ODD and SCHEMA.is_valid(document):
            assert all(map(BEYOND_A_SCHEMA.search, text.splitlines()[1:])), (path, value)
        elif value in ODD:
            assert text, (path, value)


def random_rig(rng):
    names = [f"s{number}" for number in range(rng.randint(2, 7))]

    def some(most, among=names):
        return rng.sample(among, min(rng.randint(0, most), len(among)))

    subsystems = [
        {"id": name, "failure_rate": 1, "repair_minutes": 1, "inputs": some(1)}
        | {"any_inputs": some(3), "mode_inputs": {"tx": some(1)}}
        for name in names
    ]
    kinds = [
        ({}, ["pass", "fail"]),
        ({"outcomes": ["ok", "two", "three"]}, ["pass", "fail", "ok", "two", "three"]),
        ({"measure": {"quantity": "number", "min": 1}}, ["pass", "fail", "low"]),
        ({"measure": {"quantity": "number", "min": 1, "max": 2}}, ["pass", "fail", "low", "high"]),
    ]
    checks, words = [], {}
    for number in range(8):
        at = rng.choice(names)
        wiring = rng.choice([{"at": at}, {"at": at, "mode": "tx"}, {"detects": some(2)}, {}])
        keys, words[f"c{number}"] = rng.choice(kinds)
        checks.append({"id": f"c{number}", "minutes": 1, **wiring, **keys})
    faults = [
        {"id": f"f{name}", "subsystem": name, "share": rng.choice([0.3, 1])}
        | {key: some(2, [n for n in names if n != name]) for key in ("loads", "destroys")}
        | {"shows": {check: rng.choice(words[check]) for check in some(3, [*words])}}
        for name in some(4)
    ]
    rig = {"subsystem": subsystems, "check": checks, "fault": faults, "mode": [{"id": "tx"}]}
    return rig, words


def fails_by_wiring(rig, check, faulty):
    dead = set(faulty)
    for _round in rig["subsystem"]:
        for s in rig["subsystem"]:
            needed = s["inputs"] + s["mode_inputs"].get(check.get("mode"), [])
            if dead & {*needed} or (s["any_inputs"] and dead >= {*s["any_inputs"]}):
                dead.add(s["id"])
    return check["at"] in dead if "at" in check else bool({*faulty} & {*check.get("detects", ())})


@pytest.mark.parametrize("seed", range(40))
def test_what_faults_show_agrees_with_a_plain_evaluator(seed):
    rig, words = random_rig(rng := random.Random(seed))
    catalog = make_catalog(format=2, **rig)
    names, declared = [*catalog.subsystem], {fault["id"]: fault for fault in rig["fault"]}
    sets = [[name] for name in names] + [rng.sample(names, 2) for _pair in range(10)]
    for check, mask in zip(rig["check"], wired_failing(catalog, sets), strict=True):
        truth = sum(fails_by_wiring(rig, check, faulty) << bit for bit, faulty in enumerate(sets))
        assert mask == truth
        assert catalog.detected_by(catalog.check[check["id"]]) == truth % 2 ** len(names)
    ways = failures(catalog)
    for name in names:
        assert sum(way.share for way in ways if way.subsystem == name) == pytest.approx(1)
    for check, found in zip(rig["check"], expected(catalog, ways), strict=True):
        bad = [word for word in words[check["id"]] if word not in ("pass", "fail", "ok")] or [
            "fail"
        ]
        for bit, way in enumerate(ways):
            fault = declared.get(way.fault, {"loads": [], "destroys": [], "shows": {}})
            word = fault["shows"].get(check["id"])
            upset = [way.subsystem, *fault["loads"], *fault["destroys"]]
            fails = word not in ("pass", "ok") if word else fails_by_wiring(rig, check, upset)
            assert found.failing >> bit & 1 == fails
            known = [each for each in bad if word == each or (word, len(bad)) == ("fail", 1)]
            assert [each for each in bad if found.showing[each] >> bit & 1] == known


def test_a_grouped_set_up_is_done_again_at_each_change():
    state = SetupState(RIG).after(["open", "off"])
    assert state.to_do(["open", "off", "unplug"]) == ("unplug",)
    assert state.to_recall(["open"]) == ()
    assert state.after(["on"]).to_do(["open", "off"]) == ("off",)
    assert state.after(["on"]).to_recall(["open", "off"]) == ("open",)
    assert state.after_offering(["on"]).to_do(["off", "on"]) == ("off", "on")
    assert state.after_a_break().to_do(["open", "off"]) == ("off",)


def test_what_is_restored():
    state = SetupState(RIG).after(["unplug", "dummy"])
    assert state.to_restore == ("dummy", "unplug")
    assert state.after(["aerial"]).to_restore == ("unplug",)
    assert state.after_offering(["aerial"]).to_restore == ("dummy", "unplug")
    assert state.after_verifying() == SetupState(RIG)
    assert SetupState(RIG).after_a_break(["unplug", "open"]).to_restore == ("unplug",)
    merged = state.after(["off"]).either(SetupState(RIG).after(["off"]))
    assert (merged.done, {*merged.to_restore}) == ({"off"}, {"dummy", "unplug"})


@pytest.mark.parametrize("seed", range(20))
def test_what_counts_as_done_really_holds_and_nothing_is_left_undone(seed):
    rng, state, held = random.Random(seed), SetupState(RIG), set()
    choices = [["on", "off"], ["dummy", "aerial"], ["unplug"], ["open"]]
    for _step in range(40):
        groups = rng.sample(choices, rng.randint(0, 3))
        needed, event = [*map(rng.choice, groups)], rng.choice(["do", "do", "skip", "stop", "test"])
        for name, group in zip(needed, groups, strict=True):
            if event != "test" and name in state.to_do(needed):
                held = held - {*group} | {name} if event == "do" or rng.random() < 0.5 else held
        if event == "test":
            held -= {*state.to_restore, "on", "off"}
            assert not held & {"unplug", "dummy"}
            state = state.after_verifying()
        else:
            after = {"do": state.after, "skip": state.after_offering, "stop": state.after_a_break}
            state = after[event](needed)
        assert state.done <= held


def measure(**keys):
    document = changed("check.1.measure", {"quantity": "dc-voltage", **keys})
    return make_catalog(**changed("fault", None, document)).check["ohms"].measure


def test_a_number_is_read_and_shown_in_its_unit():
    gas = RIG.check["gas"].measure
    assert [*map(gas.read, ["11 inH2O", "11INH2O", "11", "10,5 in H2O"])] == [11, 11, 11, 10.5]
    assert gas.limits == "9.9 inH2O to 12.1 inH2O"
    with pytest.raises(FieldkitError, match=r"Type it like 4\.98 inH2O"):
        gas.read("11 kPa")


@pytest.mark.parametrize(
    ("nominal", "tolerance", "low", "high"),
    [(3.3, "5%", 3.135, 3.465), (-12, "10%", -13.2, -10.8), (0.1, 0.2, -0.1, 0.3)],
)
def test_a_tolerance_gives_the_limits_that_a_person_would_write(nominal, tolerance, low, high):
    limits = measure(nominal=nominal, tolerance=tolerance)
    values = [math.nextafter(low, -99), low, high, math.nextafter(high, 99)]
    assert [*map(limits.outcome, values)] == ["low", "pass", "pass", "high"]


def test_relative_limits_move_with_their_reference():
    moved = RIG.check["drop"].measure.against(12.4)
    assert (moved.min, moved.max, moved.relative_to, moved.unit) == (11.9, 12.5, None, "inH2O")
    assert [*map(moved.outcome, [9.9, 11.9, 12.5, 12.6])] == ["low", "pass", "pass", "high"]
    assert measure(nominal=0, tolerance=0.2).against(0.1).max == 0.3


def test_the_documented_example_is_valid():
    text = (ROOT / "docs" / "catalogs.md").read_text("utf-8")
    (example,) = re.findall(r"```toml\n(format = 2\n.*?)```", text, re.S)
    SCHEMA.validate(tomllib.loads(example))
    assert parse_catalog(example).check["bus-volts"].measure.limits == "10.8 V to 13.2 V"
