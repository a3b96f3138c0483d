"""The commands that the designer's pages show are run, in order, beside the example files."""

import re
import shlex
import shutil

import pytest

from fieldkit import load_cases, load_catalog
from fieldkit.workbench import design
from tests.circuits.rig import needs_ngspice
from tests.physical import reference, scoring
from tests.support import ROOT


@pytest.fixture
def follow(run, tmp_path, monkeypatch):
    """Runs a page's commands, types its lines that begin with >, and looks for the other lines."""
    monkeypatch.setattr(design, "LIVES_DRAWN", 5000)
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "examples", tmp_path / "examples"))

    def follow_page(page):
        text = (ROOT / "docs" / page).read_text("utf-8")
        blocks = re.findall(r"```console\n(.*?)```", text, re.DOTALL)
        sessions = "".join(blocks).replace("\\\n", "").split("$ fieldkit ")[1:]
        assert len(sessions) > 2
        for session in sessions:
            command, *shown = session.splitlines()
            typed = "".join(f"{line[2:]}\n" for line in shown if line.startswith("> "))
            printed = " ".join(run(*shlex.split(command), input=typed).output.split())
            for line in shown:
                assert line.startswith(("...", "> ")) or " ".join(line.split()) in printed

    return follow_page


@pytest.mark.parametrize("page", ["workbooks.md", "revisions.md", "prediction.md", "blocks.md"])
def test_every_command_runs_and_prints_what_is_shown(follow, page):
    follow(page)


@needs_ngspice
def test_the_guide_leads_from_a_netlist_to_cases_that_repair_other_units(follow):
    follow("designers-guide.md")
    path, _bench, units = reference.CIRCUITS["intercom"]
    catalog, one_of_each_fault = load_catalog(path), reference.read_cases(units)[::7]
    score = scoring.score(catalog, one_of_each_fault, load_cases(catalog, "cases.csv"))
    assert len(one_of_each_fault) == 89
    assert score.minutes <= 41
    assert score.right_first >= 0.88
