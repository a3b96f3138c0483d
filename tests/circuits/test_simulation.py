"""`cases simulate` on circuits whose readings follow from Ohm's law."""

import csv
import json
import math
import shutil
import tomllib
from collections import Counter

import pytest

from fieldkit import load_cases, load_catalog
from fieldkit.catalog.writer import catalog_text
from tests.circuits.rig import DIVIDER, needs_ngspice

pytestmark = needs_ngspice


def check(name, node, quantity="dc-voltage", low=None, high=None, **more):
    limits = {} if low is None else {"min": low, "max": high}
    return {
        "id": name,
        "minutes": 1,
        "node": node,
        "measure": {"quantity": quantity} | limits,
    } | more


MID = check("mid", "mid", low=8, high=10)
SUBSYSTEMS = [
    {"id": name, "failure_rate": 10, "repair_minutes": 5} for name in ("top", "bottom", "tone")
]


@pytest.fixture
def simulate(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def simulated(checks, *flags, subsystems=SUBSYSTEMS, netlist=DIVIDER, status=0):
        document = {"format": 2, "id": "unit", "subsystem": subsystems, "check": checks}
        (tmp_path / "unit.toml").write_text(catalog_text(document), "utf-8")
        (tmp_path / "unit.cir").write_text(netlist, "utf-8")
        few = ["--units=1", "--healthy=3", "--json", "--output=cases.csv"]
        result = run("cases", "simulate", "unit.toml", "unit.cir", *few, *flags, status=status)
        if status:
            assert not (tmp_path / "cases.csv").exists()
            return result.stderr
        with (tmp_path / "cases.csv").open(encoding="utf-8-sig") as file:
            return json.loads(result.stdout), list(csv.DictReader(file))

    return simulated


EXACT = "--tolerance=R=0", "--tolerance=C=0"


def test_each_kind_of_check_reads_what_the_circuit_gives(simulate):
    checks = [
        MID,
        check("drop", ["in", "mid"], low=2.7, high=3.3),
        check("back", "V(mid, in)", low=-3.3, high=-2.7),
        check("inside", "bottom.tap", low=5.5, high=6.5),
        check("port", "Xtop.b", low=8, high=10),
        check("drain", "Vbat", "dc-current", 0.0027, 0.0033),
        check("charge", "i(vbat)", "dc-current", -0.0033, -0.0027),
        check("tone", "tone", "ac-voltage", 0.6, 0.8),
        check("treble", "tone", "ac-voltage", 0.2, 0.4, hertz=3000),
        check("drive", "sig", "ac-current", 0.0006, 0.0008),
    ]
    _report, rows = simulate(checks, *EXACT)
    readings = {(r["subsystem"], r["fault"]): [float(r[c["id"]]) for c in checks] for r in rows}
    signal = [1 / math.sqrt(2), 1 / math.sqrt(10), 0.001 / math.sqrt(2)]
    assert readings["", ""] == pytest.approx([9, 3, -3, 6, 9, 0.003, -0.003, *signal], rel=1e-3)
    assert readings["top", "R1 open"] == pytest.approx([0, 12, -12, 0, 0, 0, 0, *signal], abs=1e-3)
    assert readings["tone", "C1 open"][7:] == pytest.approx([1, 1, 0], abs=1e-3)
    assert 5.99 < readings["bottom", "R2 short"][0] < 6.1


def test_a_fault_that_no_check_sees_is_reported_and_the_node_that_sees_it_is_named(simulate):
    report, rows = simulate([MID], "--healthy=12", *EXACT)
    unseen = {(each["subsystem"], each["fault"]) for each in report["unseen"]}
    assert unseen == {("tone", f"{p} {way}") for p in ("R1", "C1") for way in ("open", "short")} | {
        ("bottom", "R1 short")  # 8 V, which is on the limit
    }
    assert not unseen & {(row["subsystem"], row["fault"]) for row in rows}
    # Low is R1 of the top open (9), or R2 shorted (0.5). High is the top's short (1), or 9 opens.
    assert (report["seen"], report["located"]) == pytest.approx((19.5 / 30, 18 / 30))
    best = report["helpful"][0]
    assert (best["node"], best["quantity"]) == ("tone", "ac-voltage")
    assert best["located"] == pytest.approx(28 / 30)


def test_faults_weigh_as_their_parts_rates(simulate):
    parts = [{"part": "R1", "failure_rate": 1}, {"part": "r2", "failure_rate": 4}]
    bottom = {"id": "bottom", "repair_minutes": 5, "parts": parts}
    _report, rows = simulate([MID], "--units=2", subsystems=[bottom])
    weights = Counter()
    for row in rows:
        weights[row["fault"]] += float(row["weight"] or 0)
    found = [weights[fault] for fault in ("R1 open", "R2 open", "R2 short")]
    assert found == pytest.approx([0.9, 3.6, 0.4])


def test_a_subsystem_may_be_a_list_of_parts(simulate):
    flat = "flat\nV1 in 0 12\nR1 in a 500\nR2 a mid 500\nR3 mid b 1k\nR10 b c 1k\nR11 c 0 1k\n"
    lists = {"upper": "R1-R2, R7", "lower": "R3 R10*"}
    subsystems = [{"id": n, "repair_minutes": 5, "parts": [{"part": p}]} for n, p in lists.items()]
    report, rows = simulate([MID], subsystems=subsystems, netlist=flat)
    opens = {row["fault"][:-5]: row["subsystem"] for row in rows if "open" in row["fault"]}
    assert opens == {"R1": "upper", "R2": "upper", "R3": "lower", "R10": "lower"}
    assert report["warnings"] == [
        'The netlist lacks these parts of "upper": R7.',
        "In no subsystem, and so never faulty: R11.",
    ]


def test_a_list_adds_parts_to_an_instance_and_takes_them_from_another(simulate):
    netlist = DIVIDER.replace("Xtop in", "R5 in in2 100\nXtop in2")
    top = SUBSYSTEMS[0] | {"parts": [{"part": "R1, R5, bottom.R2*"}]}
    rows = simulate([MID], *EXACT, subsystems=[top, SUBSYSTEMS[1]], netlist=netlist)[1]
    opens = {(row["subsystem"], row["fault"][:-5]) for row in rows if "open" in row["fault"]}
    assert opens == {("top", "R1"), ("top", "R5"), ("top", "Xbottom.R2"), ("bottom", "R1")}


def test_parts_vary_within_their_tolerance_and_a_seed_repeats_them(simulate):
    def healthy(*flags):
        rows = simulate([MID], "--healthy=12", *flags, subsystems=SUBSYSTEMS[:1])[1]
        return [float(row["mid"]) for row in rows if not row["subsystem"]]

    usual, precise = healthy(), healthy("--tolerance", "r=0,1%")
    assert usual == healthy() != healthy("--seed=1")
    assert 12 * 2850 / 3900 < min(usual) < 8.95 < 9.05 < max(usual) < 12 * 3150 / 4100
    assert precise == pytest.approx([9] * 12, abs=0.005)


def test_limits_are_proposed_for_a_draft_and_the_table_then_imports(simulate, run):
    draft = [check("mid", "mid"), check("tone", "tone", "ac-voltage")]
    assert "needs min, max" in simulate(draft, status=1)
    _report, rows = simulate(draft, "--healthy=10", "--limits=unit.toml")
    catalog = load_catalog("unit.toml")
    assert (
        7.5 < catalog.check["mid"].measure.min < 8.8 < 9.2 < catalog.check["mid"].measure.max < 10.5
    )
    assert len(load_cases(catalog, "cases.csv")) == len(rows)
    assert f"New cases: {len(rows)}." in run("cases", "import", "unit.toml", "cases.csv").output
    rates = json.loads(run("rates", "unit.toml", "--json").stdout)["subsystems"]
    assert [each["failures"] for each in rates] == [0, 0, 0]


def test_limits_that_fail_healthy_units_are_pointed_out(simulate):
    report, _rows = simulate(
        [check("mid", "in", low=8, high=10), check("ok", "mid", low=8, high=10)]
    )
    assert report["warnings"] == [
        '"mid" fails 100% of the healthy units: they read about 12 V, and 8 V to 10 V passes. '
        "Check its node, or take new limits with --limits."
    ]
    assert ("tone", "R1 open") in {(each["subsystem"], each["fault"]) for each in report["unseen"]}


def test_a_unit_that_does_not_converge_is_reported_and_the_rest_are_kept(
    simulate, tmp_path, monkeypatch
):
    (folder := tmp_path / "bin").mkdir()
    spoilt = "$(grep -l '^r1 fk_[0-9]* tap' *.cir)"
    failing = f"for f in {spoilt}; do sed -i '2i v9 in 0 1' $f; done"
    failing += f'\nexec {shutil.which("ngspice")} "$@"'
    (folder / "ngspice").write_text(f"#!/bin/sh\n{failing}\n")
    (folder / "ngspice").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=":")
    report, rows = simulate([MID])
    assert [(f["subsystem"], f["fault"], f["units"]) for f in report["not_converged"]] == [
        ("bottom", "R1 open", 1)
    ]
    faults = {(row["subsystem"], row["fault"]) for row in rows}
    assert faults & {("bottom", "R1 open"), ("bottom", "R2 open")} == {("bottom", "R2 open")}


@pytest.mark.parametrize(
    ("checks", "flags", "said"),
    [
        (
            [check("a", "midd", low=1, high=2)],
            [],
            'check "a": there is no node "midd". Did you mean',
        ),
        ([check("a", "R1", "dc-current", 1, 2)], [], 'there is no voltage source "R1"'),
        ([check("a", "mid", "resistance", 1, 2)], [], "No check of the catalog can be simulated"),
        ([MID], ["--output=absent/cases.csv"], "There is no folder absent"),
        ([MID], ["--output=unit.cir"], "must end in .csv or .xlsx"),
        ([MID], ["--limits=unit.cir"], "unit.cir exists"),
    ],
)
def test_a_mistake_is_refused_and_nothing_is_written(simulate, checks, flags, said):
    assert said in simulate(checks, *flags, status=1)


def test_without_ngspice_the_message_says_how_to_get_it(simulate, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "apt install ngspice" in simulate([MID], status=1)


def test_an_import_finds_the_arrows_and_keeps_what_was_filled_in(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (netlist := tmp_path / "unit.cir").write_text(DIVIDER)
    run("catalog", "import", netlist)
    text = (file := tmp_path / "unit.toml").read_text("utf-8")
    document = tomllib.loads(text)
    assert {s["id"]: s.get("inputs") for s in document["subsystem"]} == {
        "top": None,
        "bottom": ["top"],
        "tone": None,
    }
    nominals = {each["id"]: each["measure"]["nominal"] for each in document["check"]}
    expected = {"supply-current": 0.003, "dc-mid": 9, "ac-tone": 0.707}
    assert nominals == pytest.approx(expected, rel=0.03)
    text = text.replace("repair_minutes = 10", "repair_minutes = 7", 1)
    file.write_text(text.replace("failure_rate = 0.7", "failure_rate = 5", 1), "utf-8")
    changed = DIVIDER.replace("Vbat in 0 12", "Vbat in 0 24")
    netlist.write_text(changed.replace("R1 a b 1k", "R1 a b 2k\nR2 a b 2k", 1))
    run("catalog", "import", netlist)
    catalog = load_catalog(file)
    assert catalog.subsystem["top"].repair_minutes == 7
    assert catalog.rates["top"] == pytest.approx(5 + 0.7)
    assert catalog.check["dc-mid"].measure.nominal == pytest.approx(18, rel=0.02)
