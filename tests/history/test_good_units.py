"""`fieldkit limits`: the walk of a known good unit, and what follows from it."""

import json
import sys

import pytest

from fieldkit import load_catalog
from fieldkit.catalog import read_catalog
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.walk import typed_quantity

HEAD = """\
format = 2
id = "rig"
subsystem = [{ id = "psu", failure_rate = 10, repair_minutes = 5 }]
setup = [
    { id = "off", minutes = 1, group = "power" },
    { id = "on", minutes = 1, group = "power", warning = "Live." },
    { id = "fan", minutes = 0, restore = "Plug the fan in." },
]
"""
VOLTS = 'measure = { quantity = "dc-voltage" }'


def check(name, *lines):
    return "\n".join(["", "[[check]]", f'id = "{name}"', 'at = "psu"', "minutes = 1", *lines, ""])


RAILS = check("p5", VOLTS + "  # the logic") + check("p9", VOLTS)
GUARDED = (
    check("hot", 'setups = ["on", "fan"]', VOLTS)
    + check("in", 'setups = ["on"]', 'requires = ["short"]', VOLTS)
    + check("coil", 'setups = ["off"]', 'measure = { quantity = "resistance" }')
    + check("drop", 'setups = ["on"]', 'measure = { quantity = "dc-voltage", relative_to = "in" }')
    + check("short", 'setups = ["off"]', 'measure = { quantity = "resistance", min = 500 }')
    + check("lamp", 'setups = ["on"]', 'outcomes = ["green", "red"]')
)


@pytest.fixture
def draft(one):
    def write(checks):
        one.path.write_text(HEAD + checks, "utf-8")
        return one

    return write


def walk(laptop, unit, answers, *flags, status=0):
    """Every line that is printed."""
    lines = "".join(f"{each}\n" for each in answers)
    words = "limits", laptop.path, "--unit", unit, *flags, "--json"
    return [*map(json.loads, laptop.run(*words, input=lines, status=status).stdout.splitlines())]


def found(laptop, *flags):
    return {each["check"]: each for each in laptop.json("limits", laptop.path, *flags)["checks"]}


def cases(laptop):
    return [
        dict(c.readings) for c in known_cases(laptop.bench, read_catalog(laptop.path, draft=True))
    ]


def test_a_walk_changes_set_ups_as_little_as_it_can_and_says_what_to_put_back(draft):
    laptop = draft(GUARDED)
    *steps, end, _limits = walk(laptop, "A", ["900", "8", "12,1 V", "11.8", "green", "3"])
    assert [(step["id"], step.get("setups")) for step in steps] == [
        *[("short", ["off"]), ("coil", None), ("in", ["on"])],
        *[("drop", None), ("lamp", None), ("hot", ["fan"])],
    ]
    assert steps[2]["warnings"] == ["Live."]
    assert (end["outcome"], end["restore"]) == ("complete", ["fan"])
    assert found(laptop)["drop"]["proposed"]["nominal"] == -0.3


def test_a_failed_prerequisite_leaves_its_checks_out_until_it_is_loosened(draft):
    laptop = draft(GUARDED)
    *steps, end, _limits = walk(laptop, "A", ["300", "8", "green", "3"])
    assert [step["id"] for step in steps] == ["short", "coil", "lamp", "hot"]
    assert end["left_out"] == {name: {"check": "short", "of": "pass"} for name in ("in", "drop")}
    laptop.run("limits", laptop.path, "--in-place")
    assert read_catalog(laptop.path, draft=True).check["short"].measure.min == 500
    laptop.run("limits", laptop.path, "--in-place", "--loosen", "short")
    *steps, end, _limits = walk(laptop, "A", ["300", "12", "11.7"], "--in-place")
    assert [step["id"] for step in steps] == ["short", "in", "drop"]
    assert load_catalog(laptop.path).check["short"].measure.min < 300
    assert [len(case) for case in cases(laptop)] == [6]


def test_every_step_is_a_place_to_resume_and_set_ups_are_shown_again(draft):
    laptop, seen = draft(GUARDED), []
    for answer in ["900", "80", "undo", "8", "12", "skip", "green"]:
        seen.append(walk(laptop, "a", [answer], status=1)[0])
    assert [step["id"] for step in seen] == ["short", "coil", "in", "coil", "in", "drop", "lamp"]
    assert all(step["setups"] for step in seen)
    assert cases(laptop) == []
    assert walk(laptop, "A", ["3"])[1]["outcome"] == "incomplete"
    assert cases(laptop) == [{"short": 900, "coil": 8, "in": 12, "lamp": "green", "hot": 3}]


def test_the_catalog_may_change_while_a_walk_is_open(draft):
    walk(draft(RAILS + check("p12", VOLTS)), "A", ["5"], status=1)
    assert (
        walk(draft(check("p5", VOLTS) + check("p12", VOLTS)), "A", [], status=1)[0]["id"] == "p12"
    )
    laptop = draft(check("p5", 'measure = { quantity = "ac-voltage" }'))
    end, limits = walk(laptop, "A", [])
    assert (end["kind"], limits["checks"][0]["units"]) == ("end", 0)


def test_units_add_up_and_the_file_changes_only_on_request(draft, tmp_path):
    laptop = draft(RAILS)
    laptop.path.write_bytes(before := laptop.path.read_bytes().replace(b"\n", b"\r\n"))
    widths = []
    for number in range(3):
        first = walk(laptop, f"U{number}", [5 + number / 100, 9])[-1]["checks"][0]
        widths.append((first["proposed"]["max"] - first["proposed"]["min"], first["units"]))
    assert widths == sorted(widths, reverse=True) and [n for _w, n in widths] == [1, 2, 3]
    laptop.run("limits", laptop.path, "--output", output := tmp_path / "new.toml")
    assert laptop.path.read_bytes() == before
    assert "--force" in laptop.run("limits", laptop.path, "--output", output, status=1).stderr
    laptop.run("limits", laptop.path, "--in-place")
    assert laptop.path.read_bytes() == output.read_bytes().replace(b"\n", b"\r\n")
    assert "nominal = 5 }  # the logic" in output.read_text()


def test_a_walked_unit_is_one_healthy_case_on_every_laptop_and_no_unit_of_the_fleet(laptops):
    a, b = laptops("a b")
    a.repair("R", 100, "fuse")
    before = a.json("rates", a.path), a.json("units", "list", a.path), a.json("history")
    walk(a, "G", [10, 10.1, 9.9])
    assert walk(a, "G", [])[0] == {"kind": "end", "outcome": "complete"}
    walk(a, "G", [10.2], "--again", "--only", "at-psu")
    a.swap(b)
    for laptop in a, b:
        listed = laptop.json("cases", "list", laptop.path)
        healthy = [case["readings"] for case in listed if case["subsystem"] is None]
        assert healthy == [{"at-fuse": 10, "at-psu": 10.2, "at-amp": 9.9}]
        assert found(laptop, "--imported")["at-psu"]["units"] == 1
        assert laptop.doctor() == []
    assert before == (a.json("rates", a.path), a.json("units", "list", a.path), a.json("history"))
    b.run("cases", "export", b.path, table := b.bench.home / "all.csv")
    assert found(b, "--table", table)["at-psu"]["units"] == 1
    b.run("limits", b.path, "--forget", "g"), b.swap(a)
    assert (found(a)["at-psu"]["units"], len(cases(a))) == (0, 1)


def test_voiding_its_case_takes_a_unit_out_of_the_limits(one):
    walk(one, "G", [10, 10, 10])
    one.run("correct", one.json("cases", "list", one.path)[0]["id"], "--void")
    assert found(one)["at-psu"]["units"] == 0
    assert walk(one, "G", [9.9, 9.9, 9.9])[-1]["units"] == ["G"]


def test_a_unit_that_is_not_healthy_is_named_and_left_out(draft):
    laptop = draft(RAILS + check("lamp", 'outcomes = ["green", "red"]'))
    walk(laptop, "A", [5, 9, "green"]), walk(laptop, "B", [5.1, 9, "green"])
    two = found(laptop)
    assert walk(laptop, "C", [5, 9, "red"])[-2]["outcome"] == "faulty"
    assert len(cases(laptop)) == 2
    told = laptop.run("limits", laptop.path, "--unit", "D", input="2.1\n9\ngreen\n").stdout
    assert "2.1 V, DC volts. That is unlike the other units." in told
    assert "C is left out, because it was judged to fail: lamp." in told
    assert "D is left out, because it is unlike the other units: p5 2.1 V." in told
    assert len(cases(laptop)) == 2
    assert found(laptop)["p5"]["proposed"] == two["p5"]["proposed"]
    assert found(laptop, "--trust", "d")["p5"]["proposed"]["min"] < 2.1


def test_a_slip_of_the_prefix_is_questioned_by_the_earlier_units(draft):
    laptop = draft(check("amps", 'measure = { quantity = "dc-current" }'))
    walk(laptop, "A", ["43 mA"])
    result = laptop.run("limits", laptop.path, "--unit", "B", input="44\n44 mA\n")
    assert "Did you mean 44 mA?" in result.stderr


def test_a_check_with_no_measure_takes_the_typed_unit_or_stays_judged(draft):
    laptop = draft(check("out") + check("glow") + check("coil"))
    steps = walk(laptop, "A", ["5", "5 V", "4,98 В=", "pass", "1,200 ohm", "1.2 kohm"])
    assert [step.get("id") for step in steps[:6]] == ["out", "out", "out", "glow", "coil", "coil"]
    assert walk(laptop, "B", [5.02, "pass", "1k3"], "--in-place")[0]["quantity"] == "dc-voltage"
    measures = [each.measure for each in load_catalog(laptop.path).checks]
    assert [m and (m.quantity, m.nominal) for m in measures] == [
        *[("dc-voltage", 5), None, ("resistance", 1250)]
    ]
    assert {"out": 4.98, "glow": "pass", "coil": 1200} in cases(laptop)


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        *[("300 mV AC", "ac-voltage"), ("0,3 В~", "ac-voltage"), ("20mA dc", "dc-current")],
        *[("4,7 кОм", "resistance"), ("OL", "resistance"), ("0.6 V diode", "diode")],
        *[("2 Vpp", "peak-to-peak"), ("47 uF", "capacitance"), ("1 kHz", "frequency")],
        *[("40 °C", "temperature"), ("5 W", "power"), ("50%", "percent"), ("2 ms", "period")],
    ],
)
def test_a_typed_unit_names_its_quantity(text, quantity):
    assert typed_quantity(text)[0] == quantity


def test_the_healthy_rows_of_a_table_give_limits_and_count_once(one, tmp_path):
    (table := tmp_path / "bench.csv").write_text("subsystem,at-psu\n,10\n,10\n,10.2\npsu,0\n")
    direct = found(one, "--table", table)["at-psu"]
    assert (direct["units"], direct["odd"]) == (3, [])
    one.run("cases", "import", one.path, table)
    assert "3 healthy cases" in one.run("limits", one.path).stdout
    assert found(one, "--imported") == found(one, "--imported", "--table", table)
    assert found(one, "--imported")["at-psu"] == direct


def test_missing_leaves_the_designers_own_limits_alone(draft):
    laptop = draft(
        check("p5", VOLTS.replace(" }", ", min = 4.9, max = 5.1 }")) + check("p9", VOLTS)
    )
    told = laptop.run("limits", laptop.path, "--unit", "A", input="5\n9\n").stdout
    assert "wider only because few units were measured: p5" in " ".join(told.split())
    laptop.run("limits", laptop.path, "--missing", "--in-place")
    assert [c.measure.nominal for c in load_catalog(laptop.path).checks] == [None, 9]


def test_limits_that_a_dead_point_would_pass_are_pointed_out(draft):
    hum = 'measure = { quantity = "ac-voltage" }'
    laptop = draft(RAILS + check("tone", hum) + check("hum", hum.replace(" }", ", max = 1 }")))
    checks = walk(laptop, "A", ["5", "20 mV", "0.02", "0.02"])[-1]["checks"]
    assert [each["check"] for each in checks if each["passes_zero"]] == ["p9", "tone"]


def test_an_assembly_from_another_file_stays_in_that_file(draft):
    laptop = draft('\n[[use]]\nid = "ch"\nfile = "part.toml"\neach = 2\n')
    laptop.path.with_name("part.toml").write_text(part := HEAD + check("out"))
    walk(laptop, "A", ["5 V DC", "5.2 V DC"], "--in-place")
    assert [c.measure.nominal for c in load_catalog(laptop.path).checks] == [5.1, 5.1]
    assert "[[assembly]]" not in laptop.path.read_text()
    assert laptop.path.with_name("part.toml").read_text() == part


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--in-place"], 1, "no limits to write"),
        (["--only", "p55"], 1, 'Did you mean "p5"?'),
        (["--forget", ""], 1, "No good unit"),
        (["--trust", "X"], 1, "No good unit"),
        (["--unit", " "], 1, "serial number"),
        (["--again"], 2, "--unit"),
        (["--in-place", "--output", "x"], 2, "not both"),
    ],
)
def test_refusals(draft, flags, status, words):
    laptop = draft(RAILS)
    assert words in laptop.run("limits", laptop.path, *flags, status=status).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_meter_gives_the_quantity_and_the_reading(draft, monkeypatch):
    for name in "FUNCTION_SECONDS", "UNLIMITED_SECONDS":  # however busy the machine is
        monkeypatch.setattr(f"fieldkit.cli.walk_lines.{name}", 120)
    laptop = draft(check("out"))
    with SimulatedMeter("fs9721") as meter:
        meter.show(470.0, "resistance")
        end, limits = walk(laptop, "A", [""], "--meter", "fs9721", "--port", meter.port)[1:]
    assert (end["last"]["quantity"], end["last"]["reading"]["value"]) == ("resistance", 470)
    assert limits["checks"][0]["proposed"]["nominal"] == 470


def test_a_unit_with_no_result_is_not_counted_as_a_good_one(draft):
    laptop = draft(RAILS)
    walk(laptop, "OPEN", [], status=1)
    walk(laptop, "SKIPPED", ["skip", "stop"])
    assert walk(laptop, "A", ["5", "9"])[-1]["units"] == ["A"]
