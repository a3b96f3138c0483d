import html
import random
import shutil
import subprocess
import tomllib
from xml.etree import ElementTree

import pytest

from fieldkit import load_catalog
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.problem import Problem
from fieldkit.present.procedure import Conclusion, numbered_steps
from fieldkit.reports.card import card_dot, card_html, card_s1000d
from fieldkit.reports.diagrams import tree_drawings
from fieldkit.reports.drawing import WIDTH
from fieldkit.workbench.plans import review_plan, symptom_plans
from tests.diagnosis import manuals
from tests.diagnosis.crews import flow_catalog
from tests.reports.fleets import Page
from tests.reports.printed import TEST, Unit, read_dot, read_html, read_s1000d
from tests.support import ROOT, chain, make_catalog, shared

BUNDLED = sorted(path.stem for path in (ROOT / "catalogs").glob("*.toml"))
NASTY = '<script>"a" &amp; \\N {x}\x1b\uffff</script>'


def nasty_catalog():
    named = {"name": NASTY, "instructions": NASTY, "warning": NASTY}
    subsystems = [{"id": i, "failure_rate": 1, "repair_minutes": 9, **named} for i in (NASTY, "b")]
    checks = [{"id": NASTY, "at": NASTY, "minutes": 1, "instruments": [NASTY], **named}]
    keys = {"subsystem": subsystems, "check": checks, "instrument": [{"id": NASTY}]}
    symptoms = [{"id": NASTY, "causes": ["b"]}]
    return make_catalog(id=NASTY, no_fault=0.1, symptom=symptoms, **keys)


def planned(catalog):
    return catalog, optimal(Problem.of(catalog), 0.2)


def manual(seed):
    """An awkward catalog that also has warnings, settings and symptoms."""
    keys, rng = tomllib.loads(manuals.awkward_catalog(seed).source), random.Random(seed)
    for entry in [*keys["setup"], *keys["subsystem"], *keys["check"]]:
        entry["warning"] = f"Mind {entry['id']}."
    for subsystem in keys["subsystem"]:
        subsystem["setting"] = rng.random() < 0.4
    names = [subsystem["id"] for subsystem in keys["subsystem"]]
    causes = [rng.sample(names, rng.randint(1, len(names))) for _ in range(rng.randint(0, 3))]
    symptoms = [{"id": f"code {n}", "causes": some} for n, some in enumerate(causes)]
    return make_catalog(**keys, symptom=symptoms)


def printed_steps(bench, catalog, method="optimal"):
    plans = review_plan(bench, catalog, method).plan, symptom_plans(bench, catalog, method)
    forms = (card_html, read_html), (card_s1000d, read_s1000d), (card_dot, read_dot)
    return [read(write(catalog, *plans)) for write, read in forms]


def assert_every_unit_is_restored_safely(catalog, steps, starts):
    rng = random.Random(1)
    for _chance, name, fault in manuals.ways_to_break(catalog):
        upset = {name, *(fault.loads + fault.destroys if fault else ())}
        shown = [symptom.title for symptom in catalog.symptoms if upset & set(symptom.causes)]
        for symptom in [None, *shown] * 2:
            unit = Unit(catalog, name, fault, rng)
            ending = unit.follow(steps, starts.get(symptom, starts[None]))
            assert not unit.broken
            assert ending == "Repaired" or (ending, name) == ("No fault found", None)
    for start in [*starts.values()] * 20:
        Unit(catalog, None, None, rng, erratic=True).follow(steps, start)


@pytest.mark.parametrize(("method", "count"), [("optimal", 150), ("complex", 30)])
def test_the_printed_steps_restore_every_unit_and_are_never_unsafe(bench, method, count):
    for catalog in map(manual, range(count)):
        for steps, starts in printed_steps(bench, catalog, method):
            assert_every_unit_is_restored_safely(catalog, steps, starts)


@pytest.mark.parametrize("name", BUNDLED)
@pytest.mark.parametrize(("file", "read"), [("card.html", read_html), ("card.xml", read_s1000d)])
def test_following_a_bundled_card_finds_every_fault(run, tmp_path, name, file, read):
    run("report", "card", name, "--seconds", 0.2, "--output", path := tmp_path / file)
    assert_every_unit_is_restored_safely(load_catalog(name), *read(path.read_text("utf-8")))


def test_a_format_1_warning_comes_again_after_another_setup(bench):
    catalog = load_catalog(shared("cases/procedures/state.toml"))
    for steps, starts in printed_steps(bench, catalog):
        unit = Unit(catalog, "out", None, random.Random(1))
        unit.follow(steps, starts[None])
        assert unit.titles[:3] == ["Check: fuse-ohms", "Check: rail", "Check: out-diode"]
        (diode,) = (step for step in steps.values() if step.title == "Check: out-diode")
        assert diode.warnings == ["Power must be off."]


def test_a_symptom_leads_straight_to_its_part_and_then_to_the_whole_plan(bench):
    symptoms = [{"id": "E1", "causes": ["s2"]}, {"id": "E2", "causes": ["s0", "s1", "s2", "s3"]}]
    catalog = chain(symptom=symptoms)
    for steps, starts in printed_steps(bench, catalog):
        assert starts.keys() == {"E1", "E2", None}
        right, misled = (Unit(catalog, name, None, random.Random(1)) for name in ("s2", "s0"))
        assert right.follow(steps, starts["E1"]) == misled.follow(steps, starts["E1"]) == "Repaired"
        assert right.titles == ["Replace: s2"]
        assert (misled.titles[0], misled.titles[-1]) == ("Replace: s2", "Replace: s0")


def test_a_setting_is_measured_again_with_its_reference_before_the_test(bench):
    volts = {"quantity": "dc-voltage", "min": -1, "max": 1}
    catalog = make_catalog(
        format=2,
        no_fault=0.2,
        subsystem=[{"id": "bias", "failure_rate": 1, "repair_minutes": 9, "setting": True}],
        check=[
            {"id": "rail", "minutes": 1, "measure": volts},
            {"id": "gate", "at": "bias", "minutes": 1, "measure": volts | {"relative_to": "rail"}},
        ],
    )
    for steps, starts in printed_steps(bench, catalog):
        unit, healthy = (Unit(catalog, name, None, random.Random(1)) for name in ("bias", None))
        assert unit.follow(steps, starts[None]) == "Repaired"
        checks = ["Check: rail", "Check: gate"]
        assert unit.titles == [*checks, "Set right: bias", *checks, TEST]
        assert healthy.follow(steps, starts[None]) == "No fault found"
        assert healthy.titles == [*checks, TEST]
        assert steps[starts[None]].onward["FAIL"] == "Does not fit"
        last = [step.onward for step in steps.values() if step.title == TEST]
        assert [onward["FAIL"] for onward in last] == ["Escalate"] * 2
    page = html.unescape(card_html(*planned(catalog)))
    assert 'after taking away the reading of "rail"' in page
    assert "The results do not fit this card." in page


def test_a_unit_that_fails_its_test_after_the_last_part_is_escalated():
    (step,) = numbered_steps(*planned(chain(1, check=[], no_fault=0.5)))
    assert [branch.target for branch in step.branches] == [Conclusion.REPAIRED, Conclusion.ESCALATE]


def test_every_s1000d_export_is_valid(bench):
    xmlschema = pytest.importorskip("xmlschema", reason="needs the XML Schema validator")
    schema = xmlschema.XMLSchema(shared("planning/s1000d-5.0/fault.xsd"), allow="local")
    catalogs = [*map(load_catalog, BUNDLED), *map(manual, range(30)), nasty_catalog()]
    for catalog in catalogs:
        by_symptom = symptom_plans(bench, catalog, seconds=0.2)
        schema.validate(module := card_s1000d(*planned(catalog), by_symptom))
        assert ElementTree.fromstring(module).findtext(".//responsiblePartnerCompany/*")
    assert not schema.is_valid(module.replace('RefId="stp-repaired"', 'RefId="nowhere"'))


def test_s1000d_has_the_company_and_a_fault_code_for_each_symptom(run, tmp_path):
    run("report", "card", "field-radio", "--company", "A & B", "--output", tmp_path / "card.xml")
    module = ElementTree.parse(tmp_path / "card.xml")
    assert module.findtext(".//responsiblePartnerCompany/enterpriseName") == "A & B"
    codes = [fault.get("faultCode") for fault in module.iter("fault")]
    assert codes == ["UNKNOWN", *load_catalog("field-radio").symptom]


def test_the_card_speaks_ukrainian_with_limits_and_warnings(run, tmp_path):
    file = tmp_path / "card.html"
    run("report", "card", "field-radio", "--output", file, env={"LANGUAGE": "uk"})
    page, catalog = Page(file), load_catalog("field-radio")
    page.assert_self_contained()
    assert page.elements[0] == ("html", {"lang": "uk"})
    assert catalog.subsystem["controller"].warning["uk"] in page.text
    assert catalog.check["5v-rail"].measure.limits in page.text
    assert catalog.subsystem["controller"].name["en"] not in page.text


def test_a_shared_step_keeps_a_setup_that_only_one_way_has_done():
    checks = [{"id": i, "at": "s", "minutes": 1, "setups": ["open"] * (i != "a")} for i in "abc"]
    catalog = make_catalog(
        subsystem=[{"id": "s", "failure_rate": 1, "repair_minutes": 1}],
        setup=[{"id": "open", "minutes": 1, "warning": "High voltage"}],
        check=checks,
    )
    nodes = (
        Node("check", "a", 2, 1),
        Node("check", "b", 2, 3),
        Node("check", "c", 3, 3),
        Node("end"),
    )
    steps = numbered_steps(catalog, Plan("optimal", nodes, 0, 0, False))
    assert [step.name for step in steps[:3]] == ["a", "b", "c"]
    assert steps[2].instructions.warnings == ("High voltage",)


def blink_codes():
    codes = [f"code-{n}" for n in range(40)]
    return make_catalog(
        format=2,
        subsystem=[{"id": code, "failure_rate": 1, "repair_minutes": 9} for code in codes],
        fault=[{"id": c, "subsystem": c, "share": 1, "shows": {"lamp": c}} for c in codes],
        check=[{"id": "lamp", "minutes": 1, "outcomes": ["steady", *codes]}],
    )


@pytest.mark.parametrize(
    "make",
    [lambda: flow_catalog(200, 1), lambda: manuals.powered_catalog(30, 1, told=0.3), blink_codes],
)
def test_a_large_tree_has_every_step_and_fits_its_pages(make):
    steps = numbered_steps(*planned(make()))
    charts, captions = tree_drawings(steps), set()
    for chart in charts:
        boxes = [
            (at["x"], at["y"], at["width"]) for tag, at, _text in chart.shapes if tag == "rect"
        ]
        assert len(set(boxes)) == len(boxes)
        assert all(x + width <= WIDTH and y < chart.height < 1200 for x, y, width in boxes)
        captions |= {text for _tag, _at, text in chart.shapes}
    assert {f"{step.number}. {step.action}" for step in steps} <= captions


SHOWN = '<script>"a" &amp; \\N {x}\\x1b'


def test_a_catalogs_text_stays_text(bench, tmp_path):
    catalog, plan = planned(nasty_catalog())
    page = card_html(catalog, plan, symptom_plans(bench, catalog))
    (file := tmp_path / "card.html").write_text(page, "utf-8")
    Page(file).assert_self_contained()
    assert f"WARNING {SHOWN}" in Page(file).text
    module = ElementTree.fromstring(card_s1000d(catalog, plan).encode())
    assert module.findtext(".//warningAndCautionPara").startswith(SHOWN)


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_draws_the_dot_with_its_text_unchanged():
    catalog, plan = planned(nasty_catalog())
    source = card_dot(catalog, plan).encode()
    drawn = subprocess.run(["dot", "-Tsvg"], input=source, capture_output=True, check=True)
    picture = ElementTree.fromstring(drawn.stdout)
    names = [e.findtext("{*}title") for e in picture.iter() if e.get("class") == "node"]
    steps = {f"s{step.number}" for step in numbered_steps(catalog, plan)}
    assert {name for name in names if "_" not in name} == steps
    assert SHOWN in " ".join(" ".join(picture.itertext()).split())
