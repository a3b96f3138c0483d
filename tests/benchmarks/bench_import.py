"""Importing a long log, against a bare load of it; then its rates, starting a job, and its
rounded save with a tenth more rows.

`python -m tests.benchmarks.bench_import [--cpu] [ROWS [UNITS...]]`. Every figure is of a whole
command in a process of its own, start-up included; the bare load runs in this process. `--cpu`
counts processor time, for a busy machine.
"""

import contextlib
import csv
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from tests.benchmarks.measure import report
from tests.support import chain

CATALOG = chain(15)
CPU = "--cpu" in sys.argv


def write_log(path, rows, units):
    """As a log grows: day by day, its units in no order."""
    chance, hours = random.Random(1), [0.0] * units
    names = [*CATALOG.subsystem, "", "", ""]
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["unit", "hours", "subsystem", "date"])
        for row in range(rows):
            unit = chance.randrange(units) if units < rows else row * 7919 % units
            hours[unit] += chance.uniform(0.1, min(2000, 4e6 * units / rows))
            day = date(2015, 1, 1) + timedelta(days=3650 * row // rows)
            writer.writerow([f"R-{unit:06}", f"{hours[unit]:.1f}", chance.choice(names), day])


def write_save(log, path):
    """The same log with whole hours and no dates, and a later row for every tenth row."""
    with log.open(newline="") as source, path.open("w", newline="") as file:
        rows, writer = csv.reader(source), csv.writer(file)
        writer.writerow(next(rows))
        for number, (unit, hours, subsystem, _day) in enumerate(rows):
            writer.writerow([unit, round(float(hours)), subsystem, ""])
            if number % 10 == 0:
                writer.writerow([unit, round(float(hours)) + 4_500_000, subsystem, ""])


def entries(home):
    with contextlib.closing(sqlite3.connect(home / "logbook.sqlite")) as db:
        return db.execute("SELECT count(*) FROM records WHERE kind = 'entry'").fetchone()[0]


def bare_load(log, database):
    clock = time.process_time if CPU else time.perf_counter
    start = clock()
    with log.open(newline="") as file, contextlib.closing(sqlite3.connect(database)) as db, db:
        db.execute("CREATE TABLE log (unit TEXT, hours REAL, subsystem TEXT, date TEXT)")
        db.executemany("INSERT INTO log VALUES (?, ?, ?, ?)", csv.reader(file))
    return clock() - start


def command(home, *words, answers=b""):
    """The seconds and peak megabytes of one command."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "fieldkit", *map(str, words)],
        env={**os.environ, "FIELDKIT_HOME": str(home)},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
    )
    with process.stdin:
        process.stdin.write(answers)
    _pid, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, words
    seconds = usage.ru_utime + usage.ru_stime if CPU else time.perf_counter() - start
    return seconds, usage.ru_maxrss / 1000


def measure(folder, rows, units):
    catalog, log = folder / "rig.toml", folder / "log.csv"
    catalog.write_text(CATALOG.source)
    write_log(log, rows // 10, max(units // 10, 1))
    tenth, _memory = command(folder / "small", "import", catalog, log)
    write_log(log, rows, units)
    bare = sorted(bare_load(log, folder / f"{n}.db") for n in range(3))[1]
    seconds, memory = command(folder / "large", "import", catalog, log)
    name, ratio = f"{rows:,} rows of {units:,} units", seconds / bare
    report(name, f"{seconds:.1f} s, {ratio:.1f} x a bare load", "10 x", ratio <= 10)
    report("  memory", f"{memory:.0f} MB", "500 MB", memory < 500)
    report(
        "  against a tenth of the rows", f"{seconds / tenth:.1f} x", "12 x", seconds <= 12 * tenth
    )
    rates, _memory = command(folder / "large", "rates", catalog, "--json")
    report("  rates --json", f"{rates:.2f} s", "2 s", rates < 2)
    job = ["diagnose", catalog, "--unit", "R-000000", "--hours", "9000000", "--json"]
    empty, full = (
        min(command(folder / home, *job, answers=b"skip\n" * 99)[0] for _run in range(3))
        for home in ("empty", "large")
    )
    report(
        "  a job, beside an empty logbook", f"{full - empty:+.2f} s", "+0.3 s", full - empty < 0.3
    )
    write_save(log, save := folder / "save.csv")
    bare = sorted(bare_load(save, folder / f"save{n}.db") for n in range(3))[1]
    seconds, memory = command(folder / "large", "import", catalog, save)
    added, ratio = entries(folder / "large") - rows, seconds / bare
    report("  its rounded save", f"{seconds:.1f} s, {ratio:.1f} x a bare load", "10 x", ratio <= 10)
    report("    memory", f"{memory:.0f} MB", "500 MB", memory < 500)
    report(
        "    rows added",
        f"{added:,}",
        f"{len(range(0, rows, 10)):,}",
        added == len(range(0, rows, 10)),
    )


if __name__ == "__main__":
    size, *fleets = [int(word) for word in sys.argv[1:] if word != "--cpu"] or [1_000_000]
    for fleet in fleets or (5, size // 500, size):
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch), size, fleet)
