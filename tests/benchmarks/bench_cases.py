"""What 10,000 cases add to the start of a logged job, and the speed of its steps."""

import os
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from fieldkit import Job, load_cases, load_catalog
from tests.benchmarks.measure import report, timed
from tests.physical import reference

CASES = 10_000
CATALOG, BENCH, UNITS = reference.CIRCUITS["servo"]


def write_table(path):
    """The bench cases, each many times with fresh scatter, and a few with a wrong label."""
    rng, bench = random.Random(1), reference.read_cases(BENCH)
    lines = [",".join(["subsystem", *bench[0].readings])]
    for name, readings, _weight in rng.choices(bench, k=CASES):
        label = name if rng.random() > 0.02 else rng.choice(bench).subsystem
        lines.append(
            ",".join([label, *(f"{v * rng.gauss(1, 0.03):.5g}" for v in readings.values())])
        )
    path.write_text("\n".join(lines))


def fieldkit(home, *arguments):
    command = [sys.executable, "-m", "fieldkit", *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, env=os.environ | {"FIELDKIT_HOME": str(home)}, **pipes)


def first_step_seconds(home, unit):
    with fieldkit(home, "diagnose", CATALOG, "--unit", unit, "--hours", 0, "--json") as process:
        line, seconds = timed(process.stdout.readline)
        assert b'"kind": "check"' in line, process.communicate()[1]
        process.communicate()
    return seconds


def main(folder):
    write_table(table := folder / "cases.csv")
    said, errors = fieldkit(folder / "taught", "cases", "import", CATALOG, table).communicate()
    assert str(CASES).encode() in said, errors
    pairs = [[first_step_seconds(folder / h, n) for h in ("bare", "taught")] for n in range(8)]
    bare, taught = (statistics.median(column) for column in zip(*pairs[1:], strict=True))
    figure = f"{taught - bare:.2f} s, on top of {bare:.2f} s"
    report(f"a job's start with {CASES} cases", figure, "at most 0.5 s more", taught - bare <= 0.5)

    catalog = load_catalog(CATALOG)
    cases, seconds = load_cases(catalog, table), []
    for _name, readings, _weight in reference.read_cases(UNITS)[::2]:
        job = Job(catalog, cases=cases)
        job.state.model.decisions.clear()  # a real job has no others to share with
        while job.step.kind == "check":
            answer = repr(readings[job.step.id])
            seconds.append(timed(lambda: (job.answer(answer), job.suspects, job.minutes_left))[1])  # noqa: B023
    slow = 1000 * np.percentile(seconds, 99)
    report(f"next step with {CASES} cases", f"p99 {slow:.0f} ms", "under 100 ms", slow < 100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
