import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from fieldkit import load_catalog
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.problem import Problem
from fieldkit.reports.card import card_dot, card_html, card_s1000d
from fieldkit.reports.drawing import WIDTH
from fieldkit.reports.procedure import numbered_steps
from fieldkit.reports.tree_drawing import tree_drawings
from tests.diagnosis.crews import flow_catalog
from tests.reports.fleets import Page
from tests.support import make_catalog

NASTY = '<script>"a" &amp; \\N {x}\x1b\uffff</script>'


def nasty_catalog():
    named = {"name": NASTY, "instructions": NASTY, "warning": NASTY}
    subsystems = [{"id": i, "failure_rate": 1, "repair_minutes": 9, **named} for i in (NASTY, "b")]
    checks = [{"id": NASTY, "at": NASTY, "minutes": 1, "instruments": [NASTY], **named}]
    keys = {"subsystem": subsystems, "check": checks, "instrument": [{"id": NASTY}]}
    return make_catalog(id=NASTY, no_fault=0.1, **keys)


def planned(catalog):
    return catalog, optimal(Problem.of(catalog), 0.2)


def fails(catalog, title, fault):
    check = next(check for check in catalog.checks if title == f"Check: {check.title}")
    return bool(fault and catalog.detected_by(check) & catalog.links.mask([fault]))


def test_following_the_printed_card_finds_every_fault(run, tmp_path):
    run("report", "card", "field-radio", "--output", file := tmp_path / "card.html")
    catalog, sections = load_catalog("field-radio"), file.read_text("utf-8").split("<section")
    for fault in [*catalog.subsystem, None]:
        section, end = sections[1], catalog.subsystem[fault].title if fault else "No fault found"
        while (
            not (title := re.search("<h3>(.*)</h3>", section)[1]).endswith(end) or "Check" in title
        ):
            word = "PASS" if "Check" in title and not fails(catalog, title, fault) else "FAIL"
            section = sections[int(re.search(rf"<p>{word} .*?Go to (\d+)", section)[1])]
        assert ("<p>PASS <b>Repaired" if fault else "<b>End") in section
    Page(file).assert_self_contained()


def test_the_card_speaks_ukrainian_with_limits_and_warnings(run, tmp_path):
    file = tmp_path / "card.html"
    run("report", "card", "field-radio", "--output", file, env={"LANGUAGE": "uk"})
    page, catalog = Page(file), load_catalog("field-radio")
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
    assert steps[2].briefing.warnings == ("High voltage",)


def test_the_tree_of_200_subsystems_has_every_step_and_fits_its_pages():
    steps = numbered_steps(*planned(flow_catalog(200, 1)))
    charts, captions = tree_drawings(steps), set()
    for chart in charts:
        boxes = [
            (at["x"], at["y"], at["width"]) for tag, at, _text in chart.shapes if tag == "rect"
        ]
        assert len(set(boxes)) == len(boxes)
        assert all(x + width <= WIDTH and y < chart.height < 1200 for x, y, width in boxes)
        captions |= {text for _tag, _at, text in chart.shapes}
    assert {f"{step.number}. {step.action}" for step in steps} <= captions


def test_following_the_s1000d_procedure_finds_every_fault(run, tmp_path):
    run("report", "card", "field-radio", "--output", file := tmp_path / "radio.xml")
    catalog, module = load_catalog("field-radio"), ElementTree.parse(file)
    procedure = module.find("content/faultIsolation/faultIsolationProcedure/isolationProcedure")
    assert [e.tag for e in procedure] == [
        "preliminaryRqmts",
        "isolationMainProcedure",
        "closeRqmts",
    ]
    steps = {step.get("id"): step for step in procedure[1]}
    assert len(steps) == len(procedure[1])
    assert {e.get("nextActionRefId") for e in procedure.iter()} - {None} <= steps.keys()
    order = r"(title )?(warning )*(action )*(isolationStepQuestion isolationStepAnswer )?"
    assert all(re.fullmatch(order, "".join(f"{e.tag} " for e in s)) for s in steps.values())
    for fault in catalog.subsystems:
        step = procedure[1][0]
        while step.tag == "isolationStep":
            title = step.findtext("title")
            checking = title.startswith("Check")
            good = not fails(catalog, title, fault.id) if checking else title.endswith(fault.title)
            step = steps[step.find(f".//{'yes' if good else 'no'}Answer").get("nextActionRefId")]
        assert step.findtext("action") == "The unit is repaired."


SHOWN = '<script>"a" &amp; \\N {x}\\x1b'


def test_a_catalogs_text_stays_text(tmp_path):
    catalog, plan = planned(nasty_catalog())
    (file := tmp_path / "card.html").write_text(card_html(catalog, plan), "utf-8")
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
    assert sum(element.get("class") == "node" for element in picture.iter()) == len(plan.nodes)
    assert SHOWN in " ".join(" ".join(picture.itertext()).split())
