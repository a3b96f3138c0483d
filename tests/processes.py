"""fieldkit as a real process, and killing it in the middle of its work."""

import contextlib
import json
import os
import random
import subprocess
import sys
import threading
import time

from fieldkit.logbook.copies import verify_logbook
from fieldkit.logbook.store import Logbook

COMMAND = [sys.executable, "-m", "fieldkit"]


@contextlib.contextmanager
def started(home, *arguments, **options):
    """A running command, which is killed with SIGKILL when the block ends."""
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "FIELDKIT_HOME": str(home)},
        text=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()
            with contextlib.suppress(BrokenPipeError):
                process.stdin.close()


def exchange(process, answer=None):
    """Send an answer, if any, and read the next step; None once the process has gone."""
    with contextlib.suppress(BrokenPipeError):
        if answer is not None:
            print(answer, file=process.stdin, flush=True)
    line = process.stdout.readline()
    return json.loads(line) if line.endswith("\n") else None


def _place(step):
    """A step without its set-ups and their warnings, which a resume shows again."""
    return {key: value for key, value in step.items() if key not in ("setups", "warnings")}


def _records(home, where):
    with contextlib.closing(Logbook(home / "logbook.sqlite")) as logbook:
        return list(logbook.records(where))


class KillTrial:
    """Kills work at random moments, and checks the logbook against what was acknowledged."""

    def __init__(self, home, seed):
        self.home, self.rng = home, random.Random(seed)
        self.acknowledged = self.mid_write = self._logs = 0
        self.kept, self._units = set(), {"diagnose": 0, "inspect": 0}
        self._waiting = {}

    def _after_kill(self):
        self.mid_write += (self.home / "logbook.sqlite-journal").exists()
        verify_logbook(self.home / "logbook.sqlite")
        now = {record.id for record in _records(self.home, "1")}
        assert now >= self.kept, "a record was lost"
        self.kept = now

    def _reply(self, step):
        if step["kind"] in ("replace", "service"):
            return "done"
        return self.rng.choice(["pass", "fail"] if step["kind"] == "verify" else ["skip", "fail"])

    def walk(self, command):
        """Go on with a job or an inspection, and kill it while it is being answered."""
        unit = f"{command}-{self._units[command]}"
        where = f"unit = '{unit}' AND root IS NOT NULL"
        with started(
            self.home, command, "field-radio", "--unit", unit, "--hours", 9, "--json"
        ) as p:
            step = exchange(p)
            assert step, p.stderr.read()
            before = len(_records(self.home, where))
            if waiting := self._waiting.pop(command, None):
                assert _place(step) == _place(waiting), "it did not resume at its step"
                assert {*step.get("setups", ())} >= {*waiting.get("setups", ())}
            # The first answer is timed, so that the kill falls among the next few on any disk.
            start = time.monotonic()
            step, seen = exchange(p, self._reply(step)), 1
            assert step, p.stderr.read()
            timer = threading.Timer(self.rng.uniform(0, 2 * (time.monotonic() - start)), p.kill)
            timer.start()
            while step["kind"] != "end" and (following := exchange(p, self._reply(step))):
                step, seen = following, seen + 1
            timer.join()
        self._after_kill()
        stored = len(_records(self.home, where)) - before
        # One more answer may have reached the disk without its acknowledgement.
        assert stored in (seen, seen + 1), "an acknowledged answer was lost"
        self.acknowledged += seen
        if stored == seen and step["kind"] != "end":
            self._waiting[command] = step
        elif step["kind"] == "end" or any(r.data.get("final") for r in _records(self.home, where)):
            self._units[command] += 1

    def import_log(self, rows=300):
        """Kill an import as it writes: all of its rows are stored, or none."""
        self._logs += 1
        unit, path = f"log-{self._logs}", self.home.parent / "log.csv"
        lines = (f"{unit},{hours},battery\n" for hours in range(1, rows + 1))
        path.write_text("unit,hours,subsystem\n" + "".join(lines))
        with started(self.home, "import", "field-radio", path) as process:
            journal, size = self.home / "logbook.sqlite-journal", 0
            while process.poll() is None and not size:
                time.sleep(0.0005)
                with contextlib.suppress(OSError):
                    size = journal.stat().st_size
            time.sleep(self.rng.uniform(0, 0.02))
            finished = process.poll() == 0
        self._after_kill()
        stored = len(_records(self.home, f"upper(unit) = upper('{unit}')"))
        assert stored == rows if finished else stored in (0, rows), "an import was half stored"

    def run(self, kills):
        for number in range(kills):
            if number % 5 == 4:
                self.import_log()
            else:
                self.walk("inspect" if number % 5 == 2 else "diagnose")
