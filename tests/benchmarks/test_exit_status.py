"""A missed target fails the run. The benchmarks that run here are stand-ins for the real ones."""

import importlib
import inspect
import shutil
import subprocess
import sys

import pytest

from tests.benchmarks import measure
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


@pytest.mark.parametrize("name", sorted(p.stem for p in ROOT.glob("tests/benchmarks/bench_*.py")))
def test_every_benchmark_loads_and_reports_through_the_exit_status(name):
    benchmark = importlib.import_module(f"tests.benchmarks.{name}")
    source = inspect.getsource(benchmark)
    assert benchmark.report is measure.report and " report(" in source
    assert 'if __name__ == "__main__":' in source
