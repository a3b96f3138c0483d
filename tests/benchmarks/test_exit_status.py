"""A missed target fails the run. The benchmarks here are stand-ins, in a copy of the runner."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

SCRIPT = """\
import sys
from tests.benchmarks.measure import report
report("speed", "2 s", "1 s", {met})
report("memory", "1 MB", "2 MB", True)
sys.exit(0)
"""


@pytest.mark.parametrize(
    ("arguments", "status", "lines"),
    [
        ("tests.benchmarks.bench_met", 0, 1),
        ("tests.benchmarks.bench_missed", 1, 1),
        ("tests.benchmarks met", 0, 1),
        ("tests.benchmarks missed met", 1, 2),
    ],
)
def test_a_miss_exits_with_1_after_all_has_run(tmp_path, arguments, status, lines):
    (folder := tmp_path / "tests" / "benchmarks").mkdir(parents=True)
    for name in ("../__init__.py", "__init__.py", "__main__.py", "measure.py"):
        shutil.copy(ROOT / "tests" / "benchmarks" / name, folder / name)
    (folder / "bench_met.py").write_text(SCRIPT.format(met=True))
    (folder / "bench_missed.py").write_text(SCRIPT.format(met=False))
    command = [sys.executable, "-m", *arguments.split()]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stdout.count("met    memory")) == (status, lines)
    assert ("Missed: speed" in result.stderr) == bool(status)
