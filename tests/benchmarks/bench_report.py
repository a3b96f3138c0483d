"""The design report on a large logbook. `--records 10000` gives a quick look."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from fieldkit import load_catalog
from fieldkit.workbench.bench import Workbench
from tests.benchmarks.measure import report, timed
from tests.reports.fleets import fleet

RECORDS_PER_UNIT = 30


def command(home, *words):
    """The seconds that a whole command takes, on the clock and of the processor."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    line, env = (
        [sys.executable, "-m", "fieldkit", *words],
        {**os.environ, "FIELDKIT_HOME": str(home)},
    )
    _result, seconds = timed(lambda: subprocess.run(line, env=env, check=True, capture_output=True))
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    units = parser.parse_args().records // RECORDS_PER_UNIT
    with tempfile.TemporaryDirectory() as name:
        folder, catalog = Path(name), load_catalog("field-radio")
        bench = Workbench(folder / "full")
        fleet(bench, catalog, units, catalog.rates, inspected=units // 100)
        count = bench.logbook.last_seq
        bench.logbook.forget_views()
        bench.close()
        words = ("report", "design", "field-radio", "--output", str(folder / "report.html"))
        _seconds, empty = command(folder / "empty", *words)
        for when in ("with its views to build", "with its views built"):
            seconds, cpu = command(bench.home, *words)
            figure = f"{seconds:.1f} s; CPU {cpu:.1f} s, {cpu / empty:.1f} times an empty logbook's"
            report(f"design report on {count} records, {when}", figure, "under 10 s", seconds < 10)


if __name__ == "__main__":
    main()
