"""Run the named benchmarks, or all of them: `python3 deploy/run.py bench [NAME...]`.

Each `bench_NAME.py` prints its figures beside their targets. It gets a process of its own, so that
its peak memory is its own too. The exit status is 1 if any of them fails or misses a target.
"""

import os
import subprocess
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does

known = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"No benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(known)}.")
failed = []
for name in sys.argv[1:] or known:
    print(f"\n== {name} ==", flush=True)
    if subprocess.call([sys.executable, "-m", f"tests.benchmarks.bench_{name}"]):
        failed.append(name)
if failed:
    sys.exit(f"\nFailed, or missed a target: {', '.join(failed)}.")
