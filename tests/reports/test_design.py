import re
from itertools import combinations, pairwise

import openpyxl
import pytest

from fieldkit import load_catalog
from fieldkit.reports.design import DesignReport
from fieldkit.reports.diagrams import SUBSYSTEM_BOX, feeders, wiring_drawing
from fieldkit.workbench import design
from fieldkit.workbench.design import review
from tests.diagnosis.crews import flow_catalog
from tests.reports.fleets import CHROMIUM, Page, chromium, fleet
from tests.support import ROOT, chain, make_catalog


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    monkeypatch.setattr(design, "LIVES_DRAWN", 5000)


def written(bench, catalog, folder):
    report = DesignReport(review(bench, catalog, seconds=0.2), 95)
    (file := folder / "design.html").write_text(report.html(), "utf-8")
    Page(file).assert_self_contained()
    return file


def test_the_field_finds_the_bad_subsystem(bench, run, tmp_path):
    catalog = load_catalog("field-radio")
    fleet(bench, catalog, 20, {"synthesiser": 300, "battery": 400}, inspected=2)
    flags = ("--output", tmp_path / "d.html", "--xlsx", tmp_path / "d.xlsx", "--seconds", 0.3)
    run("report", "design", "field-radio", *flags, "--blocks", ROOT / "docs/examples/blocks.toml")
    book, page = openpyxl.load_workbook(tmp_path / "d.xlsx"), Page(tmp_path / "d.html")
    page.assert_self_contained()

    def table(name):
        headers, *rows = book[name].values
        return {row[1]: dict(zip(headers, row, strict=True)) for row in rows}

    first, field = table("redesign")["synthesiser"], table("rates")["synthesiser"]
    # The battery fails more often, but is changed in minutes.
    assert (first["rank"], first["measured"]) == (1, True)
    assert first["rate"] == pytest.approx((1 + field["field_failures"]) / (1 / 35 + 0.168))
    assert first["minutes"] > 1.2 * (22 + 5)
    assert first["downtime_hours"] == pytest.approx(first["rate"] * first["minutes"] / 60)
    assert field["field_low"] < 300 < field["field_high"]
    assert table("wear")["battery"]["hours_to_limit"] == pytest.approx(7000, rel=0.25)
    assert page.rows[1][:2] == ["1", "Synthesiser"]
    assert "fails more often than predicted" in page.rows[1][-1]
    charts = {at["aria-label"] for tag, at in page.elements if tag == "svg"}
    assert {"Block diagram", "Pareto chart", "Reliability block diagram", "MTBF, h"} <= charts
    assert "Battery: wear, %" in charts


@pytest.mark.parametrize("rate", [0, 1e-300, 5, 1e12])
def test_an_empty_logbook_and_extreme_rates(bench, tmp_path, rate):
    name = "<script>x</script>"
    subsystem = {"id": name, "failure_rate": rate, "repair_minutes": 0, "inputs": [name]}
    subsystem["life"] = {"law": "exponential", "mean_hours": 1e6 / max(rate, 1)}
    text = Page(written(bench, make_catalog(subsystem=[subsystem]), tmp_path)).text
    assert "There is no history here" in text
    assert not re.search(r"\b(?:nan|inf|None)\b", text)
    assert not bench.logbook_path.exists()


def test_200_subsystems_are_all_in_the_block_diagram(bench, tmp_path):
    catalog = flow_catalog(200, 1)
    text = Page(written(bench, catalog, tmp_path)).text
    numbers = ", ".join(str(int(name[1:]) + 1) for name in catalog.subsystems[-1].inputs)
    assert f"200 s199 ← {numbers}" in text
    assert "the first 30 of 200" in text


@pytest.mark.parametrize("seed", range(10))
def test_tracing_the_drawn_wires_gives_the_catalogs_inputs(seed):
    """Wires join where one ends on another, and merely cross anywhere else."""
    catalog = load_catalog("elecraft-xv144") if seed == 0 else flow_catalog(8 + seed, seed)
    shapes = wiring_drawing(catalog).shapes
    wires = [
        [tuple(map(float, point.split(","))) for point in at["points"].split()]
        for tag, at, _text in shapes
        if tag == "polyline" and at["class"] != "head"
    ]
    nets = [{ends} for wire in wires for ends in pairwise(wire)]

    def on(point, ends):
        return all(min(a, b) <= at <= max(a, b) for at, a, b in zip(point, *ends, strict=True))

    for one, other in combinations([next(iter(net)) for net in nets], 2):
        if any(on(point, other) for point in one) or any(on(point, one) for point in other):
            joined = [net for net in nets if net & {one, other}]
            nets = [net for net in nets if net not in joined] + [set().union(*joined)]
    # Each box is followed by its text, which is enough to tell whose it is.
    boxes = {}
    for (tag, at, _text), (_tag, _at, line) in pairwise(shapes):
        if tag == "rect":
            fitting = (s.id for s in catalog.subsystems if f"{s.title} ".startswith(f"{line} "))
            boxes[next(name for name in fitting if name not in boxes)] = at["x"], at["y"]

    def touching(net, drop):
        edges = {
            n: ((x, y + drop), (x + SUBSYSTEM_BOX[0], y + drop)) for n, (x, y) in boxes.items()
        }
        return {n for n, edge in edges.items() if any(on(p, edge) for ends in net for p in ends)}

    drawn = {
        (a, b) for net in nets for a in touching(net, SUBSYSTEM_BOX[1]) for b in touching(net, 0)
    }
    assert drawn == {(a, b) for b, sources in feeders(catalog).items() for a in sources}


def test_redundant_feeds_alone_end_in_rings():
    feeds = {"selector": {"any_inputs": ["mains", "battery"], "inputs": ["clock"]}}
    subsystems = [
        {"id": name, "failure_rate": 1, "repair_minutes": 1, **feeds.get(name, {})}
        for name in ("mains", "battery", "clock", "selector")
    ]
    catalog = make_catalog(format=2, subsystem=subsystems)
    assert feeders(catalog)["selector"].keys() == {"mains", "battery", "clock"}
    shapes = wiring_drawing(catalog).shapes
    box = [at for tag, at, _text in shapes if tag == "rect"][-1]
    *rings, _legend = [at for _tag, at, _text in shapes if at["class"] == "ring"]
    assert len({at["cx"] for at in rings}) == 2
    assert all(
        0 < at["cx"] - box["x"] < SUBSYSTEM_BOX[0] and at["cy"] + at["r"] == box["y"]
        for at in rings
    )
    assert "redundant" in shapes[-1][2]
    assert not [at for _tag, at, _text in wiring_drawing(chain()).shapes if at["class"] == "ring"]


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_a_browser_prints_it_on_a4(bench, tmp_path):
    page, pdf = written(bench, load_catalog("field-radio"), tmp_path), tmp_path / "design.pdf"
    chromium(page, tmp_path / "profile", f"--print-to-pdf={pdf}", "--no-pdf-header-footer")
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf.read_bytes())
    assert 3 <= len(sizes) <= 8
    assert all([*map(float, size)] == pytest.approx([595, 842], abs=1.5) for size in sizes)
