"""What every benchmark needs: a stopwatch, peak memory, and a line that says met or missed.

A process that has reported a missed target runs to its end, and then exits with status 1.
"""

import atexit
import os
import resource
import sys
import time

_missed = []


def timed(work):
    """The result of `work()` and the seconds that it took."""
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def peak_megabytes(*, children=False):
    who = resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF
    return resource.getrusage(who).ru_maxrss / 1000


def report(name, figure, target, met):
    print(f"{'met   ' if met else 'MISSED'} {name}: {figure} (target: {target})", flush=True)
    if not met:
        _missed.append(name.strip())


@atexit.register
def _fail_if_missed():
    if _missed:
        sys.stdout.flush()
        print(f"Missed: {'; '.join(_missed)}", file=sys.stderr, flush=True)
        os._exit(1)  # Python ignores `sys.exit` in an exit handler
