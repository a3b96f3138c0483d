"""What every benchmark needs: a stopwatch, peak memory, and a line that says met or missed."""

import resource
import time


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
