"""`catalog revise` and the design report, on what cases and jobs say against a catalog."""

import json
import random
import tomllib

import openpyxl
import pytest

from fieldkit import load_catalog
from fieldkit.catalog import parse_catalog, read_catalog
from fieldkit.diagnosis.cases import Case
from fieldkit.diagnosis.contradictions import contradictions
from fieldkit.logbook.cases import table_records
from fieldkit.workbench import design as design_policy
from fieldkit.workbench.amendments import amended
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.design import Ending, waste
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.revision import revise
from fieldkit.workbench.timings import work_done
from fieldkit.workbench.units import Arrival
from tests.diagnosis.crews import Unit, walk
from tests.diagnosis.manuals import awkward_catalog
from tests.diagnosis.tables import table
from tests.diagnosis.test_contradictions import units
from tests.logged import job_start
from tests.reports.fleets import Page
from tests.support import chain, make_catalog

RIG = """\
format = 2   # the format
id = "rig"

[[symptom]]
id = "hum"
causes = [
    "supply",   # ripple
]

[[subsystem]]
id = "supply"
failure_rate = 10
repair_minutes = 10

[[subsystem]]
id = "amp"
failure_rate = 10
repair_minutes = 10
inputs = ["supply"]

# The rail.
[[check]]
id = "rail"
at = "supply"   # on the stud
minutes = 1
{measure}

# The lamp.
[[check]]
id = "lamp"
detects = [
    "supply",   # it feeds the lamp
    "amp",   # so the manual says
]
minutes = 1
{more}
"""
INLINE = 'measure = { quantity = "dc-voltage", nominal = 5, tolerance = "5%" }   # volts'
DOTTED = 'measure.quantity = "dc-voltage"\nmeasure.tolerance = 0.25   # volts\nmeasure.nominal = 5'
APART = '[check.measure]\nquantity = "dc-voltage"\ntolerance = 0.25   # volts\nnominal = 5'
HIGH = units(None, "rail", 5.1, 5.2, 5.3, 5.35, 5.4)


def rig(measure=INLINE, more=""):
    return parse_catalog(RIG.format(measure=measure, more=more))


def comments(catalog):
    return sorted(line[line.index("#") :] for line in catalog.source.split("\n") if "#" in line)


def revised(bench, catalog, cases):
    """The revision from these cases alone, which keeps every comment and leaves nothing to do."""
    bench.logbook.add(*table_records(catalog.id, cases, [None] * len(cases)))
    result = revise(bench, catalog)
    keys = amended(catalog, known_cases(bench, catalog)).keys
    assert tomllib.loads(result.catalog.source) == keys | {"revision": "2"}
    assert comments(result.catalog) == comments(catalog)
    assert revise(bench, result.catalog).changes == []
    return result


class LoadingUnit(Unit):
    """A radio whose power amplifier drags the supply down."""

    def check(self, name):
        verdict = super().check(name)
        dragged = name in ("battery-volts", "fused-supply") and "power-amplifier" in self.faults
        return "fail" if dragged else verdict


def test_a_missing_link_from_logged_jobs(bench, run, tmp_path, monkeypatch):
    monkeypatch.setattr(design_policy, "LIVES_DRAWN", 5000)
    radio = load_catalog("field-radio")
    radios = [LoadingUnit(radio, {"power-amplifier"}) for _number in range(5)]
    for number, unit in enumerate(radios):
        job = start_job(bench, Arrival(radio, f"R{number}", 900))
        while (step := job.job.step).kind != "end":
            job.answer(unit.answer(step))
    first = radios[0]
    page, book = tmp_path / "d.html", tmp_path / "d.xlsx"
    run("report", "design", "field-radio", "--output", page, "--xlsx", book, "--seconds", 0.1)
    (link, *_others) = (row for row in Page(page).rows if row[:1] == ["Missing link"])
    assert "Power amplifier" in link[1]
    swapped = {row[1] for row in openpyxl.load_workbook(book)["vain swaps"].values}
    assert set(first.replaced) - {"power-amplifier"} < swapped

    words = ("catalog", "revise", "field-radio", "--least", 99, "--json")
    said = json.loads(run(*words, "--output", new := tmp_path / "new.toml").stdout)
    assert said["findings"]
    better = read_catalog(new)
    assert not contradictions(better, known_cases(bench, better))
    walk(unit := LoadingUnit(better, {"power-amplifier"}))
    assert first.good_pulled
    assert unit.replaced == ["power-amplifier"]


@pytest.mark.parametrize("measure", [INLINE, DOTTED, APART])
def test_every_kind_of_finding_is_written(bench, measure):
    cases = HIGH + units("amp", "rail", *[1.0] * 6, symptoms=("hum",))
    cases += units("amp", "lamp", *["pass"] * 6)
    cases += units(None, "lamp", *["pass"] * 30, *["fail"] * 10)
    new = revised(bench, rig(measure), cases).catalog
    rail, lamp = new.checks
    assert (rail.measure.min, rail.measure.nominal, rail.measure.tolerance) == (4.75, 5, None)
    assert 5.4 <= rail.measure.max < 5.5
    assert (rail.at, rail.detects, lamp.detects) == (None, ("supply", "amp"), ("supply",))
    assert 0.15 < lamp.false_fail <= 0.25
    assert new.symptom["hum"].causes == ("supply", "amp")


def test_a_check_that_others_require_never_passes_more_easily(bench):
    catalog = rig(more='requires = ["rail"]')
    cases = HIGH + units("supply", "rail", *["pass"] * 6) + units("amp", "lamp", *["pass"] * 6)
    result = revised(bench, catalog, cases)
    assert (result.catalog.check["rail"], result.catalog.faults) == (catalog.check["rail"], ())
    assert [finding.doubt for finding in result.left] == ["required"] * 2


def test_it_says_when_faulty_units_would_pass_and_when_the_format_changes(bench, run, tmp_path):
    cases = units(None, "at-s1", 5.2, 5.3, 5.35, 5.4) + units("s1", "at-s1", 0.0, 0.1, 5.3)
    cases += units("s3", "at-s0", *[1.0] * 12, *[5.0] * 12)
    bench.logbook.add(*table_records("rig", cases, [None] * len(cases)))
    (old := tmp_path / "old.toml").write_text(chain().source, "utf-8")
    said = run("catalog", "revise", old, "--output", new := tmp_path / "new.toml").output
    assert "Faulty units that would then pass: 1 of 3." in " ".join(said.split())
    assert "older fieldkit cannot read it" in " ".join(said.split())
    (fault,) = read_catalog(new).faults
    assert (fault.subsystem, fault.share, fault.shows) == ("s3", 0.48, {"at-s0": "low"})


@pytest.mark.parametrize("inline", [False, True])
def test_a_declared_fault_is_split_and_its_labelled_cases_follow(bench, inline):
    keys = 'id = "short"', 'subsystem = "amp"', "share = 0.8", 'destroys = ["supply"]'
    entry = "\n# Seen in 2024.\n[[fault]]\n" + "\n".join(keys)
    text = f"fault = [{{ {', '.join(keys)} }}]\n" + rig().source if inline else rig().source + entry
    cases = units("amp", "rail", *[5.0] * 15, *[0.0] * 15, fault="short")
    cases += units("amp", "lamp", *["pass"] * 9, fault="short")
    short, split = revised(bench, parse_catalog(text), cases).catalog.faults[:2]
    assert short.share + split.share == pytest.approx(0.8)
    assert (short.shows, split.shows) == ({"lamp": "pass"}, {"lamp": "pass", "rail": "pass"})
    assert split.destroys == ("supply",)


@pytest.mark.parametrize("seed", range(25))
def test_any_catalog_can_be_revised_by_the_cases_of_another(bench, seed):
    catalog, rng = awkward_catalog(seed, 5), random.Random(seed)
    keys = tomllib.loads(catalog.source)
    for check in keys["check"]:
        check.pop("at", None)
        check["detects"] = rng.sample([*catalog.subsystem], 2)
    keys["fault"] = [fault | {"loads": []} for fault in keys["fault"]]
    cases = table(make_catalog(**keys), 200, seed, read=0.8, numbers=True, labelled=seed % 2)
    if any(not finding.doubt for finding in contradictions(catalog, cases)):
        assert all(finding.doubt for finding in revised(bench, catalog, cases).left)
    else:
        assert amended(catalog, cases).keys == tomllib.loads(catalog.source)


def test_one_odd_case_changes_nothing(bench):
    odd = Case(None, (("rail", 5.3), ("lamp", "fail")))
    bench.logbook.add(*table_records("rig", [odd, *units("amp", "rail", 5.0, 5.1)], [None] * 3))
    assert revise(bench, rig()).changes == []


def record_job(bench, unit, hours, steps, outcome="repaired", failed=()):
    """Steps are (kind, id, minutes or None)."""
    shown = [{"kind": kind, "id": name} for kind, name, _minutes in steps]
    shown.append({"kind": "end", "outcome": outcome, "failed": [*failed]})
    line = [job_start(unit, hours, shown[0])]
    for (kind, _name, minutes), following in zip(steps, shown[1:], strict=True):
        answer = {"result": "done" if kind == "replace" else "pass", "next": following}
        line.append(line[-1].child("answer", answer | {"seconds": minutes and minutes * 60}))
    bench.logbook.add(*line)


def test_vain_swaps_and_repeat_visits(bench):
    both = [("replace", "s0", 1), ("replace", "s1", 1)]
    record_job(bench, "A", 100, both, failed=["s1"])
    record_job(bench, "a", 130, both[:1], failed=["s0"])
    record_job(bench, "A", 900, [], "no-fault-found")
    record_job(bench, "A", 905, both, "escalated")
    record_job(bench, "A", 905.5, both, failed=["s1"])
    record_job(bench, "B", 906, both[1:], failed=["s1"])
    found = waste(bench, chain(verify_minutes=2), 40)
    s0, s1 = found.vain_swaps
    assert (s0.id, s0.count, s0.replaced, s0.minutes, s1.count) == ("s0", 3, 4, 36, 1)
    assert s0.endings == [(Ending("repaired", ("s1",)), 2), (Ending("escalated", ()), 1)]
    assert [(r.first, r.then, r.median_hours) for r in found.repeats] == [
        (("no-fault-found", ()), ("escalated", ()), 5),
        (("repaired", ("s1",)), ("repaired", ("s0",)), 30),
    ]
    assert len(waste(bench, chain(), 5000).repeats) == 1  # an MTBF of 200 h makes "soon" 10 h


def test_times_leave_out_each_set_up_that_was_done(bench):
    catalog = make_catalog(
        format=2,
        setup=[{"id": n, "minutes": m, "group": "power"} for n, m in (("on", 3), ("off", 5))],
        subsystem=[{"id": "a", "failure_rate": 1, "repair_minutes": 1, "setups": ["off"]}],
        check=[{"id": name, "minutes": 1, "setups": ["on"]} for name in "cdef"],
    )
    steps = [("check", "c", 3 + 2), ("check", "d", 2), ("replace", "a", 5 + 7)]
    steps += [("check", "e", 3 + 2), ("verify", None, 1), ("check", "f", 3 + 2)]
    record_job(bench, "A", 1, steps)
    work = work_done(bench, catalog)
    assert [timing.median_minutes for timing in work.checks + work.repairs] == [2, 2, 2, 2, 7]


@pytest.mark.parametrize("seed", range(12))
def test_the_design_report_of_any_format_2_catalog(bench, run, tmp_path, seed):
    catalog = awkward_catalog(seed)
    (path := tmp_path / "rig.toml").write_text(catalog.source, "utf-8")
    cases = table(catalog, 60 * (seed % 3), seed, undeclared=0.3 * (seed % 3 == 2), numbers=True)
    bench.logbook.add(*table_records("rig", cases, [None] * len(cases)))
    flags = ("--output", tmp_path / "d.html", "--xlsx", tmp_path / "d.xlsx", "--seconds", 0.1)
    run("report", "design", path, *flags)
    text = Page(tmp_path / "d.html").text
    assert not {"nan", "inf", "None"} & {*text.split()}
    assert ["There is no case yet", "Nothing contradicts", "Cases studied"][seed % 3] in text
