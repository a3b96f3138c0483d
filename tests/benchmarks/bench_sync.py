"""Sync at fleet size, all on loopback.

`--records 20000 --laptops 5 --trials 5` gives a quick look. A day is then over 1% of the history.
"""

import argparse
import contextlib
import multiprocessing
import sqlite3
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path
from unittest import mock

from fieldkit.hub.service import Hub
from fieldkit.logbook.connection import STEPS
from fieldkit.logbook.history import set_aside
from fieldkit.logbook.hub_store import HubStore
from fieldkit.logbook.signatures import SYNC_CACHE_KILOBYTES
from fieldkit.workbench import stick_sync, sync
from fieldkit.workbench.publishing import seal
from tests.benchmarks.measure import report, timed
from tests.hub.serving import NO_POSTGRES, has_postgres, hub_process, postgres_cluster
from tests.logged import job_start, repaired
from tests.sync.crews import Crew, Crews
from tests.sync.stick_trial import StickTrial

RECORDS_PER_JOB, RECORDS_PER_LAPTOP = 10, 200
CREWS, JOBS_A_DAY = 10, 5
COLUMNS = "seq INTEGER PRIMARY KEY, id BLOB{}, kind, catalog, unit, root, body"
BASELINES = {
    "the logbook's table": STEPS[0],
    "a table with unique ids": f"CREATE TABLE records ({COLUMNS.format(' UNIQUE')})",
    "a table with no index": f"CREATE TABLE records ({COLUMNS.format('')})",
}


def jobs(count):
    """Records in threads, of the size and shape of real jobs."""
    answer = {
        "final": False,
        "result": "pass",
        "seconds": 41.5,
        "next": {"kind": "check", "id": "5v"},
    }
    for number in range(count // RECORDS_PER_JOB):
        last = job_start(f"u{number % 997}", number, answer["next"])
        yield last.row
        for _step in range(RECORDS_PER_JOB - 2):
            yield (last := last.child("answer", answer)).row
        yield last.child("answer", answer | {"final": True, "next": repaired("psu")}).row


def apart(work, *arguments):
    """Run in a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def take_bundle(home, path):
    """The records, the seconds and CPU seconds to store them, the seconds to index them, and MB."""
    crew, start = Crew(home), time.process_time()
    with mock.patch.object(stick_sync, "take_stock") as indexing:
        result, seconds = timed(lambda: crew.read(path, trusting=True))
    cpu = time.process_time() - start
    _none, index_seconds = timed(lambda: sync.take_stock(*indexing.call_args.args))
    assert not set_aside(crew.bench.logbook)
    # ru_maxrss would include the parent's peak, which survives exec.
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return result.received.records, seconds, cpu, index_seconds, int(peak) / 1000


def bare_insert(path, rows, schema):
    """The baseline: ready-made rows into one table, with the logbook's cache, at one go."""
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executescript(schema)
        db.execute(f"PRAGMA cache_size = -{SYNC_CACHE_KILOBYTES}")
        start = time.perf_counter(), time.process_time()
        with db:
            db.executemany("INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)
        return time.perf_counter() - start[0], time.process_time() - start[1]


def bundles(crews, count):
    small, large, rows = crews["small"], crews["large"], list(jobs(count // 10))
    small.bench.logbook.add_rows(rows)
    path, folder = small.export(), crews.folder
    runs = [apart(take_bundle, folder / f"in{n}", path) for n in range(5)]
    taken, seconds, cpu, indexing, _peak = sorted(runs)[2]
    for name, schema in BASELINES.items():
        bare, bare_cpu = sorted(bare_insert(folder / f"{name}{n}", rows, schema) for n in range(5))[
            2
        ]
        figure = f"{seconds / bare:.1f}x ({seconds:.2f} s; {cpu / bare_cpu:.1f}x in CPU time)"
        met = seconds <= 10 * bare and taken == len(rows)
        report(f"storing {taken:,} records, over an insert into {name}", figure, "10x", met)
        whole = (seconds + indexing) / bare
        report("  and indexing them", f"{whole:.1f}x ({indexing:.2f} s more)", "10x", whole <= 10)

    large.bench.logbook.add_rows(jobs(count))
    first, later = timed(lambda: large.undelivered), timed(lambda: large.undelivered)
    path, export = timed(large.export)
    signed = timed(lambda: large.undelivered)
    print(f"       export of {count:,} records: {export:.1f} s, {path.stat().st_size / 1e6:.0f} MB")
    print(
        f"       counting them as undelivered: {first[1]:.2f} s at first, then {later[1]:.3f} s, "
        f"and {signed[1]:.3f} s once signed"
    )
    taken, longer, longer_cpu, indexing, peak = apart(take_bundle, folder / "in-large", path)
    figure = f"{longer / seconds:.1f}x ({longer:.1f} s; {longer_cpu / cpu:.1f}x in CPU time)"
    met = longer <= 13 * seconds and taken == count
    print(f"       indexing them: {indexing:.0f} s")
    report(f"storing {taken:,} records against a tenth", figure, "about 10x, up to 13x", met)
    report("its peak memory", f"{peak:.0f} MB", "under 500 MB", peak < 500)


def daily_bundles(crews, count):
    """A fleet holds `count` records. Each crew's stick goes to the designer and back once a day."""
    designer, fleet = crews["designer-daily"], [crews[f"daily-{n}"] for n in range(CREWS)]
    designer.bench.logbook.add_rows(jobs(count))
    # The crews begin as copies of one logbook, which spares each the same long import.
    with mock.patch.object(stick_sync, "take_stock"):
        designer.give(image := crews["image"])
    image.enrol(designer, designer=True)
    for crew in fleet:
        crew.become(image).laptop.renew()

    def day():
        """The largest of the crews' bundles and the designer's, in bytes."""
        sizes = []
        for crew in fleet:
            crew.bench.logbook.add_rows(jobs(JOBS_A_DAY * RECORDS_PER_JOB))
            sizes.append((path := crew.export()).stat().st_size)
            assert not designer.read(path, trusting=True).refusals
        path = designer.export()
        results = [crew.read(path) for crew in fleet]
        assert not any(result.refusals or result.ahead for result in results)
        return max(sizes), path.stat().st_size

    with mock.patch.object(stick_sync, "take_stock"):  # indexing is measured above
        for name in ("plain", "sealed"):
            if name == "sealed":
                seal(designer.bench)
            sizes = [day() for _day in range(3)][-1]
            path, seconds = timed(lambda: designer.export(everything=True))
            whole = path.stat().st_size
            print(f"       the whole, {name}: {whole / 1e6:.1f} MB, written in {seconds:.1f} s")
            for whose, size in zip(("a crew's", "the designer's"), sizes, strict=True):
                figure = f"{size / whole:.2%} ({size / 1000:.0f} kB)"
                title = f"{whose} {name} bundle of a day, at {count // RECORDS_PER_JOB:,} jobs"
                report(title, figure, "under 1%", size < whole / 100)
    assert all(crew.work == designer.work for crew in fleet[:2])


def stick_trials(folder, count):
    small = lacking = 0
    with mock.patch.object(stick_sync, "FEW_RECORDS", 0):
        for seed in range(count):
            with contextlib.closing(Crews(folder / f"trial{seed}")) as crews:
                (trial := StickTrial(crews, seed)).run(80)
            small, lacking = small + trial.small, lacking + trial.lacking
    figure = f"all converged; {small} small bundles, and {lacking} gaps that were reported"
    report(f"{count} random fleets with sticks alone", figure, "no loss", small and lacking)


def idle_sync(crew, database):
    Hub(HubStore(database)).enrol(crew.key, "crew")
    moved, send, begin = [], HTTPConnection.send, HTTPResponse.begin

    def sending(link, data):
        moved.append(len(data))
        send(link, data)

    def beginning(response):
        begin(response)
        head = f"HTTP/1.1 200 OK\r\n{response.headers}".replace("\n", "\r\n")
        moved.append(len(head) + response.length)

    with hub_process(database) as (_process, url):
        sent = crew.sync(url).sent
        with (
            mock.patch.object(HTTPConnection, "send", sending),
            mock.patch.object(HTTPResponse, "begin", beginning),
        ):
            _report, seconds = timed(lambda: crew.sync(url))
    figure = f"{sum(moved)} bytes of HTTP in {seconds:.2f} s"
    met = 0 < sum(moved) < 10_000  # with no bytes, the patches have missed the traffic
    report(f"sync with nothing new at {sent:,} records", figure, "under 10 kB", met)


def crowd(crews, count, name, database, processes):
    designer, fleet = crews[f"designer-{name}"], [crews[f"{name}-{n}"] for n in range(count)]
    Hub(HubStore(database)).enrol(designer.key, "designer")
    designer.enrol(*fleet)
    work, together = set(), threading.Barrier(count)
    for crew in fleet:
        crew.enrol(designer, designer=True)
        work |= crew.log(RECORDS_PER_LAPTOP)

    def exchange(number):
        together.wait(60)
        with contextlib.closing(fleet[number].bench.logbook):
            return fleet[number].sync(urls[number % processes]).refusals

    # Without retries, so that no error can hide.
    with contextlib.ExitStack() as stack, mock.patch("fieldkit.sync.client.PAUSES", ()):
        urls = [stack.enter_context(hub_process(database))[1] for _ in range(processes)]
        designer.sync(urls[0])
        pool, start, errors = stack.enter_context(ThreadPoolExecutor(count)), time.monotonic(), []
        for _round in range(2):
            tries = [pool.submit(exchange, number) for number in range(count)]
            errors += filter(None, (done.exception() or done.result() for done in tries))
        seconds = time.monotonic() - start
    lost = sum(len(work ^ crew.work) for crew in fleet)
    for error in sorted({*map(str, errors)})[:3]:
        print(f"       {error}")
    figure = f"{len(errors)} errors, {lost} records lost, {seconds:.0f} s for two rounds"
    report(
        f"{count} laptops at once on {name}", figure, "no error or loss", not errors and not lost
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--laptops", type=int, default=50)
    parser.add_argument("--trials", type=int, default=40)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, contextlib.closing(Crews(Path(name))) as crews:
        bundles(crews, options.records)
        daily_bundles(crews, options.records // 5)
        stick_trials(crews.folder, options.trials)
        idle_sync(crews["large"], crews.folder / "idle.sqlite")
        crowd(crews, options.laptops, "SQLite", crews.folder / "hub.sqlite", processes=1)
        if not has_postgres():
            print(f"       PostgreSQL skipped: {NO_POSTGRES}")
            return
        with postgres_cluster(durable=True) as fresh:
            crowd(crews, options.laptops, "PostgreSQL", fresh(), processes=2)


if __name__ == "__main__":
    main()
