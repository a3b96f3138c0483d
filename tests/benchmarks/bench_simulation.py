"""Simulation against an event calendar, its memory and scaling, the search, and what is due."""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from fieldkit import load_catalog
from fieldkit.logbook.record import Record
from fieldkit.reliability.laws import DN
from fieldkit.reliability.policy import Element, Policy, System
from fieldkit.reliability.policy_search import search_policy
from fieldkit.reliability.simulation import Effort, simulate
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.inspection import start_inspection
from fieldkit.workbench.maintenance import maintainable, system_of
from fieldkit.workbench.units import Arrival
from fieldkit.workbench.wear import due
from tests.benchmarks.measure import report, timed
from tests.logged import thread
from tests.reliability.event_calendar import ten_elements_mtbf

CATALOG = load_catalog("ten-elements")
TEN = system_of(CATALOG)


def policy(count):
    return Policy({f"e{number + 1}": 0.5 for number in range(count)}, 1000)


def least_cpu(work):
    seconds = []
    for _repeat in range(3):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def unlike(count):
    """Elements that all differ, so that none can share its runs."""
    return System(tuple(Element(f"e{n + 1}", DN(10_000 + n, 1), 2, 1) for n in range(count)))


def speed(maintained):
    plain = least_cpu(lambda: ten_elements_mtbf(500, maintained, 1000)) / 500
    ours = least_cpu(lambda: simulate(TEN, [policy(maintained)], Effort(20_000, None))) / 20_000
    figure = f"{plain / ours:.0f}x ({ours * 1e6:.1f} against {plain * 1e6:.0f} µs a run)"
    report(f"against heapq, {maintained} of 10 maintained", figure, "30x", plain / ours >= 30)


def memory():
    peaks = []
    for runs in (10_000, 300_000):
        tracemalloc.start()
        simulate(TEN, [policy(3)], Effort(runs, None))
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    figure = f"{peaks[1] / peaks[0]:.2f}x ({peaks[1]:.1f} MB)"
    report("memory at 30 times the runs", figure, "no growth", peaks[1] < 1.2 * peaks[0])


def scaling():
    def per_element(count):
        system, effort = unlike(count), Effort(1000, None)
        return least_cpu(lambda: simulate(system, [policy(count)], effort)) / count

    ratio = per_element(1000) / per_element(10)
    report("time per element, 1000 against 10", f"{ratio:.2f}x", "about 1x", ratio < 1.5)


def search(name, system):
    effort = Effort(20_000, 0.01)
    _found, seconds = timed(lambda: search_policy(system, maintainable(CATALOG), effort))
    report(f"full policy search, {name}", f"{seconds:.1f} s", "under 10 s", seconds < 10)


def what_is_due(records):
    """Nine records in ten are imported rows of 5000 units; the rest are their inspections."""

    def rows(template):
        for n in range(records * 9 // 10):
            data = {"hours": float(n // 5000 * 10), "subsystem": f"e{n % 10 + 1}"}
            yield Record.fact("entry", data, catalog=CATALOG.id, unit=f"U{n % 5000}").row
        for n in range(records // 10 // len(template)):
            data = {**template[0].data, "hours": 500.0 + n // 5000 * 1000}
            last = Record.event("inspection", data, catalog=CATALOG.id, unit=f"U{n % 5000}")
            yield last.row
            for answer in template[1:]:
                yield (last := last.child(answer.kind, answer.data)).row

    with tempfile.TemporaryDirectory() as folder:
        bench = Workbench(Path(folder))
        walk = start_inspection(bench, Arrival(CATALOG, "U0", 0.0))
        while walk.log.is_open:
            walk.answer("10.1")
        bench.logbook.add_rows(rows(thread(bench, walk.log.id)))
        _items, first = timed(lambda: due(bench))
        start_inspection(bench, Arrival(CATALOG, "U1", 9000.0)).answer("10.2")
        items, seconds = timed(lambda: due(bench))
        bench.close()
    figure = f"{seconds:.2f} s for {len(items)} items; {first:.0f} s to build the tables, once"
    report(f"what is due among {records} records", figure, "under 1 s", seconds < 1)


if __name__ == "__main__":
    simulate(TEN, [], Effort(2, None))  # loads scipy
    speed(0)
    speed(3)
    speed(10)
    memory()
    scaling()
    search("ten-elements", TEN)
    search("ten unlike elements", unlike(10))
    what_is_due(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
