"""The terminal and the design report lay out the same description of testability."""

from dataclasses import replace

from fieldkit import load_catalog
from fieldkit.present.testability import what_if_sections
from fieldkit.workbench import design
from fieldkit.workbench.plans import examine
from tests.reports.fleets import Page


def test_check_and_the_design_report_give_an_instrument_the_same_figures(
    run, tmp_path, monkeypatch
):
    monkeypatch.setattr(design, "LIVES_DRAWN", 500)
    printed = run("check", "field-radio", "--seconds", 60).stdout.splitlines()
    run("report", "design", "field-radio", "--seconds", 60, "--output", tmp_path / "d.html")
    (figures,) = (line.split()[1:] for line in printed if line.startswith("dmm "))
    assert len(figures) == 4
    assert ["Multimeter", *figures] in Page(tmp_path / "d.html").rows


def test_only_a_figure_from_an_unproven_plan_is_marked_and_explained(bench):
    catalog = load_catalog("field-radio")
    proven = examine(bench, catalog, 60)
    first, *others = proven.instrument_losses
    unproven = replace(proven, instrument_losses=(replace(first, exact=False), *others))
    for result, marked in ((proven, False), (unproven, True)):
        losses, *_rest, last = what_if_sections(catalog, result)
        extra = losses.listing.only("extra_minutes").texts()
        assert [text.startswith("~") for (text,) in extra] == [marked, False, False]
        assert any("not proven" in line for line in last.below) == marked
