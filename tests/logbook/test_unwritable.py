"""A disk that is full or read-only. The tests may run as root, whom no file mode stops."""

import contextlib
import json
import os
import random
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import pytest

from fieldkit.logbook import connection, stand_in
from fieldkit.logbook.connection import Unwritable
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.journal import as_last_committed, journal_of
from fieldkit.logbook.store import Logbook
from tests.histories import Desk, entry, repair
from tests.support import chain


@contextlib.contextmanager
def full_disk():
    """No file can be written."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextlib.contextmanager
def read_only_disk():
    """SQLite opens a file for reading alone, as it does when it may not write."""
    open_sqlite = connection.open_sqlite

    def for_reading(where, **options):
        address = where if isinstance(where, str) else f"{where.as_uri()}?mode=ro"
        return open_sqlite(address, **options)

    with pytest.MonkeyPatch.context() as patch:
        for module in (connection, stand_in):
            patch.setattr(module, "open_sqlite", for_reading)
        yield


disks = pytest.mark.parametrize("disk", [full_disk, read_only_disk])


def interrupt(path, *statements):
    """Leave the file and its journal as a power cut would, in the middle of these statements."""
    twin = path.with_name("twin")
    shutil.copy(path, twin)
    with contextlib.closing(sqlite3.connect(twin, isolation_level=None)) as db:
        db.execute("PRAGMA cache_size = 1")
        for sql in ("BEGIN", *statements):
            db.execute(sql)
        assert twin.read_bytes() != path.read_bytes()
        shutil.copy(twin, path)
        shutil.copy(journal_of(twin), journal_of(path))
    twin.unlink()


def spoil_index(path):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.executescript("DELETE FROM views; DROP TABLE index_work; DELETE FROM index_events")


def cut_power(path):
    filler = "CREATE TABLE filler AS SELECT zeroblob(200000)"
    interrupt(path, "DROP TRIGGER records_never_go", "DELETE FROM records", filler)


@disks
@pytest.mark.parametrize("mishap", [spoil_index, cut_power])
def test_commands_that_read_give_true_results_and_others_are_refused(
    bench, run, tmp_path, disk, mishap
):
    desk = Desk(run, tmp_path)
    desk.load("unit,hours,subsystem\nA,100,s1\nB,300,s2\n")
    job = repair(bench, chain(), "A", 200, "s3")
    bench.close()
    (more := tmp_path / "more.csv").write_text("unit,hours,subsystem\nC,50,s0\n")
    readers = [
        ["history"],
        ["rates", desk.catalog],
        ["units", "list", desk.catalog],
        ["import", desk.catalog, more, "--dry-run"],
    ]
    expected = [json.loads(run(*words, "--json").stdout) for words in readers]
    assert [each["job"] for each in expected[0]] == [job.id]
    mishap(bench.logbook_path)
    with disk():
        results = [run(*words, "--json") for words in readers]
        refusals = [
            run("import", desk.catalog, more, status=1),
            run("correct", job.id, "--void", status=1),
            run("diagnose", desk.catalog, "--unit", "D", "--hours", 1, "--json", status=1),
        ]
    assert [json.loads(result.stdout) for result in results] == expected
    assert not any("backed up" in result.stderr for result in results)
    assert all(not each.stdout and "logbook.sqlite" in each.stderr for each in refusals)
    assert [json.loads(run(*words, "--json").stdout) for words in readers] == expected


@disks
@pytest.mark.parametrize("indexed", [False, True])
def test_work_is_logged_again_once_the_disk_allows_it(bench, disk, indexed):
    logbook = bench.logbook
    logbook.add(entry("A", 10, "s1"))
    if indexed:
        Fleet(logbook, "rig")
    logbook.close()
    with disk():
        fleet = Fleet(logbook, "rig")
        with pytest.raises(Unwritable):
            logbook.add(entry("B", 20, "s1"))
        assert fleet.tally() == ({"s1": 1}, 10)
    with logbook.writing():
        assert fleet.tally() == ({"s1": 1}, 10)
        logbook.add(entry("C", 30, "s2"))
    with contextlib.closing(Logbook(logbook.path)) as other:
        assert Fleet(other, "rig").tally() == ({"s1": 1, "s2": 1}, 40)


def test_the_stand_in_serves_every_thread_and_follows_the_file(bench):
    logbook = bench.logbook
    logbook.add(entry("A", 10, "s1"))
    with ThreadPoolExecutor(1) as thread, contextlib.closing(Logbook(logbook.path)) as other:

        def hours():
            return Fleet(logbook, "rig").tally().hours

        with full_disk():
            assert hours() == thread.submit(hours).result() == 10
        other.add(entry("B", 20, "s1"))
        os.utime(logbook.path, (0, 0))  # the clock of a file may tick more slowly than this test
        with full_disk():
            assert hours() == thread.submit(hours).result() == 30
        thread.submit(logbook.close).result()


@disks
def test_unkept_records_are_seen_only_within_their_block(bench, disk):
    logbook = bench.logbook
    logbook.add(entry("A", 10, "s1"))
    logbook.close()
    before = logbook.path.read_bytes()
    with disk():
        with logbook.unkept():
            with logbook.writing():
                logbook.add(entry("B", 20, "s1"))
            assert Fleet(logbook, "rig").tally() == ({"s1": 2}, 30)
        assert Fleet(logbook, "rig").tally() == ({"s1": 1}, 10)
    assert logbook.path.read_bytes() == before


@disks
def test_a_logbook_that_cannot_be_made_reads_as_empty(bench, disk):
    with disk():
        assert Fleet(bench.logbook, "rig").size() == 0
        with pytest.raises(Unwritable):
            bench.logbook.add(entry("A", 10))


@pytest.mark.parametrize("seed", range(6))
def test_a_journal_is_undone_as_sqlite_undoes_it(tmp_path, seed):
    chance, path = random.Random(seed), tmp_path / "file"
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        db.execute("CREATE TABLE t (a)")
        db.executemany("INSERT INTO t VALUES (?)", [[chance.randbytes(900)] for _ in range(300)])
    interrupt(path, "UPDATE t SET a = zeroblob(1500)")
    journal = bytearray(journal_of(path).read_bytes())
    place = chance.randrange(len(journal))
    if seed % 3 == 1:
        del journal[place:]
    elif seed % 3 == 2:
        journal[place : place + 600] = chance.randbytes(600)
    journal_of(path).write_bytes(journal)
    ours = as_last_committed(path)
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version")
    assert ours == path.read_bytes()
