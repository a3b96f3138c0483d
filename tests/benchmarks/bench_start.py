"""From launch to the first screen on a real terminal, against a minimal Textual app."""

import os
import pty
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fieldkit.logbook.record import Record
from fieldkit.workbench.bench import Workbench
from tests.benchmarks.measure import report

RUNS, RECORDS = 9, 1_000_000
MINIMAL = """
from textual.app import App
from textual.widgets import Static
class Minimal(App):
    def compose(self):
        yield Static("Start a job")
Minimal().run()
"""


def first_screen(arguments, home):
    """The seconds until the words of the first screen reach the terminal."""
    near, far = pty.openpty()
    env = {**os.environ, "FIELDKIT_HOME": str(home), "LANGUAGE": "en", "TERM": "xterm-256color"}
    start, shown = time.perf_counter(), b""
    with subprocess.Popen(
        [sys.executable, *arguments], stdin=far, stdout=far, stderr=far, env=env
    ) as process:
        os.close(far)
        while b"Start a job" not in shown:
            shown += os.read(near, 65536)
        seconds = time.perf_counter() - start
        process.kill()
    os.close(near)
    return seconds


def compare(name, home):
    commands = ["-m", "fieldkit"], ["-c", MINIMAL]
    runs = [[first_screen(command, home) for command in commands] for _run in range(RUNS)]
    ours, minimal = map(statistics.median, zip(*runs, strict=True))
    figure = f"{ours / minimal:.2f} times ({ours:.2f} s against {minimal:.2f} s)"
    report(f"first screen, {name}", figure, "at most 2 times", ours <= 2 * minimal)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        compare("no logbook", folder)
        bench = Workbench(Path(folder))
        bench.logbook.add_rows(
            Record.fact("reading", {"hours": n}, catalog="field-radio", unit=f"U{n % 1000}").row
            for n in range(RECORDS)
        )
        bench.close()
        compare(f"{RECORDS:,} records", folder)
