"""500 kills at random moments of jobs, inspections and imports. A loss stops it with an error."""

import tempfile
from pathlib import Path

from tests.benchmarks.measure import report
from tests.processes import KillTrial

KILLS = 500

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        trial = KillTrial(Path(folder) / "home", seed=500)
        trial.run(KILLS)
    figure = f"none of {trial.acknowledged} answers lost; {trial.mid_write} kills hit a write"
    report(f"{KILLS} kills", figure, "no acknowledged record lost", trial.acknowledged > 0)
