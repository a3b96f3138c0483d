"""The commands that the designer's pages show are run, in order, beside the example files."""

import re
import shlex
import shutil

import pytest

from fieldkit.workbench import design
from tests.support import ROOT


@pytest.mark.parametrize("page", ["designers-guide.md", "prediction.md", "blocks.md"])
def test_every_command_runs_and_prints_what_is_shown(run, tmp_path, monkeypatch, page):
    monkeypatch.setattr(design, "LIVES_DRAWN", 5000)
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "examples", tmp_path / "examples"))
    blocks = re.findall(
        r"```console\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL
    )
    sessions = "".join(blocks).replace("\\\n", "").split("$ fieldkit ")[1:]
    assert len(sessions) > 2
    for session in sessions:
        command, *shown = session.splitlines()
        printed = " ".join(run(*shlex.split(command)).output.split())
        for line in shown:
            assert line == "..." or " ".join(line.split()) in printed
