"""Clones, restores, salvage and kills: the ways in which other systems have lost field data."""

import contextlib
import signal
import subprocess
import sys
from unittest import mock

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.sync import keys
from fieldkit.workbench import trust
from fieldkit.workbench.publishing import seal
from fieldkit.workbench.stick_sync import export_bundle
from tests.logbook.test_unwritable import read_only_disk
from tests.sync.crews import is_sealed


def test_two_clones_share_a_stick_and_both_histories_arrive_with_a_warning(crews, stick):
    a, twin, c = crews("a twin c")
    a.log()
    a.export()
    twin.become(a)
    work = a.work | a.log(2) | twin.log(3)
    assert a.export(stick) != twin.export(stick)
    for crew in (c, a, twin):
        report = crew.read(stick, trusting=True)
        assert crew.work == work and report.received.clones == {a.key}
        assert "cloned" in "".join(report.notes)
    assert not c.read(stick).notes


def test_a_single_laptop_is_never_taken_for_a_clone(crews):
    a, b = crews("a b")
    for _round in range(3):
        a.log(1001), b.log()
        assert not a.give(b).received.clones and not b.give(a).received.clones


def test_a_restored_laptop_delivers_its_new_work_and_gets_its_old_work_back(crews):
    designer, a, backup = crews("designer a backup")
    a.enrol(designer, designer=True)
    backup.become(a)
    old = a.log(2)
    a.give(designer), designer.give(a)
    new = a.become(backup).log(2)
    assert a.undelivered == 2
    a.give(designer), designer.give(a)
    assert a.work == designer.work == old | new and a.undelivered == 0


def salvaged(crew, into, without=()):
    """A new data folder with nothing but rows of the `records` table, in another order."""
    records = crew.bench.logbook.records("1 ORDER BY id")
    into.bench.logbook.add(*(record for record in records if record.id not in without))
    return into


def test_the_records_table_alone_keeps_trust_revocations_and_receipts(crews):
    designer, a, lost = crews("designer a lost")
    a.enrol(designer, designer=True)
    a.enrol(lost)
    trust.revoke(a.bench, lost.key)
    a.log(2), a.give(designer), designer.give(a), a.log()
    copy = salvaged(a, crews["copy"])
    assert trust.peers(copy.bench) == trust.peers(a.bench)
    assert copy.undelivered == a.undelivered == 1
    assert lost.give(copy).refusals


def test_a_record_lost_in_a_salvage_comes_back_and_its_neighbours_still_travel(crews):
    a, b, c = crews("a b c")
    gone, *others = work = a.log(3)
    a.give(b)
    copy = salvaged(b, crews["copy"], without=[gone])
    assert not copy.give(c).refusals and c.work == set(others)
    assert a.give(copy).received.records == 1
    copy.give(c)
    assert c.work == work


@pytest.mark.parametrize("signed", [False, True])
def test_a_record_that_rotted_on_disk_is_never_signed_or_sent(crews, stick, signed):
    a = crews["a"]
    a.log()
    if signed:
        a.export()
    a.bench.close()
    content = a.bench.logbook_path.read_bytes()
    a.bench.logbook_path.write_bytes(content.replace(b'"hours":0', b'"hours":9'))
    with pytest.raises(FieldkitError, match="doctor --salvage"):
        export_bundle(a.bench, stick)
    assert not any(stick.iterdir())


def test_a_damaged_key_is_replaced_without_loss(crews):
    a, b = crews("a b")
    work = a.log()
    a.enrol(b)
    (a.home / trust.KEY_FILE).write_bytes(b"")
    with pytest.raises(FieldkitError, match="trust renew"):
        a.export()
    trust.renew(a.bench)
    assert not b.give(a, trusting=False).refusals and not a.give(b).refusals and b.work == work


KILLED = """
import os, pathlib, sys
from fieldkit.workbench import bench
from fieldkit.workbench import stick_sync as sync
die = lambda fraction: fraction > 0.6 and os.kill(os.getpid(), 9)
here, stick = bench.Workbench(pathlib.Path(sys.argv[1])), pathlib.Path(sys.argv[2])
if sys.argv[3] == "export":
    sync.export_bundle(here, stick, die)
sync.import_bundles(here, stick, lambda keys: True, die)
"""


def test_a_kill_during_export_or_import_leaves_nothing_half_done(crews, stick):
    def kill(crew, task):
        done = subprocess.run([sys.executable, "-c", KILLED, crew.home, stick, task], timeout=120)
        assert done.returncode == -signal.SIGKILL

    a, b = crews("designer b")
    b.give(a), seal(a.bench)
    work, own = a.log(2500), b.log()
    before = b.ids("1")
    kill(a, "export")
    report = b.read(stick, trusting=True)
    assert any(stick.iterdir()) and not report.imported and not report.refusals
    assert [a.export(stick)] == [*stick.iterdir()]
    kill(b, "import")
    assert b.ids("1") == before
    b.read(stick, trusting=True)
    assert b.work == work | own


def test_work_that_fills_a_gap_is_not_counted_as_this_laptops_own(crews):
    a, b = crews("a b")
    work = a.log()
    a.give(b)
    copy = salvaged(b, crews["copy"], without=work)
    assert copy.undelivered == 0
    a.give(copy)
    assert copy.work == work and copy.undelivered == 0


@contextlib.contextmanager
def unwritable(crew):
    crew.bench.close()
    with read_only_disk():
        yield
    crew.bench.close()


@pytest.mark.parametrize("sealed", [False, True])
def test_work_that_is_signed_on_a_read_only_disk_arrives_and_shows_no_clone(crews, stick, sealed):
    designer, a = crews("designer a")
    a.enrol(designer, designer=True)
    if sealed:
        seal(designer.bench)
    a.log(), designer.exchange(a)
    for _day in range(2):
        a.log(2)
        with unwritable(a):
            before, report = a.ids("1"), a.write(stick)
        assert "full or read-only" in "".join(report.notes) and a.ids("1") == before
        assert [report.written] == [*stick.iterdir()] and is_sealed(report.written) == sealed
        assert not designer.read(stick).refusals and designer.work == a.work
    for _round in range(2):
        a.log()
        for report in (a.give(designer), designer.give(a)):
            assert not report.received.clones and not report.ahead
    assert designer.work == a.work and a.undelivered == 0


def test_a_laptop_that_cannot_store_its_first_key_still_exports(crews, stick, small_bundles):
    a, b = crews("a b")
    work = a.log(2)
    with unwritable(a), mock.patch.object(keys, "write_atomic", side_effect=FieldkitError):
        report = a.write(stick)
    assert "key for this once" in "".join(report.notes) and not a.laptop.has_key
    assert b.read(stick, trusting=True).enrolled == [report.export.carrier] and b.work == work
    b.exchange(a), a.give(b)
    assert b.write().sent == 0
