"""What a bundle leaves out, what a laptop says when it lacks that, and which files go."""

import json

import pytest

from fieldkit.logbook.statements import HOLDINGS
from fieldkit.sync import sticks
from fieldkit.workbench import trust
from tests.sync.stick_trial import StickTrial

pytestmark = pytest.mark.usefixtures("small_bundles")


@pytest.fixture
def pair(crews):
    """Two laptops, each of which knows that the other holds their five records."""
    a, b = crews("a b")
    a.log(3), b.log(2)
    a.exchange(b), b.give(a)
    return a, b


def test_only_an_answer_makes_a_bundle_smaller_so_a_missed_stick_loses_nothing(pair):
    a, b = pair
    a.log()
    late = a.write()
    a.log()
    next_day = a.write()
    assert (late.sent, next_day.sent, next_day.export.whole) == (1, 2, False)
    for report in (b.read(next_day.written), b.read(late.written)):
        assert not report.notes and b.work == a.work
    assert a.write().sent == 2 and b.write().sent == 0
    b.give(a)
    assert a.write().sent == 0


def test_a_new_laptop_says_what_it_lacks_and_gets_it_either_way(pair, crews, run, stick):
    a, _b = pair
    c, d = crews("c d")
    a.log()
    for new in (c, d):
        assert "lacks earlier work" in "".join(a.give(new).notes) and len(new.work) == 1
    assert json.loads(run("sync", "status", "--json", env=c.env).stdout)["lacks_work"]
    run("sync", "export", stick, "--all", env=a.env)
    assert not d.read(stick).ahead and d.work == a.work
    c.give(a)
    assert not a.give(c).ahead and c.work == a.work


def test_a_laptop_that_has_not_answered_is_named_until_it_is_revoked(pair, crews):
    a, _b = pair
    a.enrol(silent := crews["silent"])
    report = a.write()
    assert report.sent == 5 and report.export.whole and silent.key in "".join(report.notes)
    trust.revoke(a.bench, silent.key)
    assert a.write().sent == 0


@pytest.mark.parametrize("works", [False, True])
def test_a_restored_laptop_catches_up(pair, crews, works):
    a, b = pair
    crews["backup"].become(b)
    for _day in range(3):
        a.log(), b.log(), a.exchange(b), b.give(a)
    b.become(crews["backup"])
    if works:
        b.log()
    else:
        assert a.give(b).ahead
    a.exchange(b)
    assert b.work == a.work and len(a.work) == 11 + works
    b.give(a)
    assert a.write().sent == 0


def test_a_replaced_key_is_not_waited_for_unless_a_clone_still_uses_it(pair, crews):
    a, b = pair
    twin = crews["twin"].become(b)
    trust.renew(b.bench)
    a.log(), a.exchange(b), b.give(a)
    assert a.write().sent == 0
    twin.log(), a.exchange(twin)
    assert twin.work == a.work


def test_evidence_does_not_pile_up_in_bundles_and_nonsense_is_no_evidence(pair):
    a, b = pair
    sizes = []
    for _day in range(6):
        a.log(), a.exchange(b)
        sizes.append(a.export().stat().st_size)
    assert max(sizes[1:]) < 1.1 * min(sizes[1:])
    for holds in ([], {a.key[:11]: [-1, "", ""]}, {a.key[:11]: [10**30, 1]}):
        b.laptop.state(HOLDINGS, number=10**9, holds=holds)
    b.laptop.state(HOLDINGS, number=10**9, holds={a.key[:11]: [2, "0", "0"]})
    a.log(), a.exchange(b), b.give(a)
    assert a.work == b.work and a.write().sent == 0


def test_only_this_laptops_superseded_files_go(pair, crews, stick):
    a, b = pair
    twin = crews["twin"].become(a)
    twin.log()
    kept = {b.export(stick), twin.export(stick), a.export(stick, everything=True)}
    kept.add(a.export(stick).rename(stick / "for the archive.fkb"))
    (theirs := stick / f".fieldkit-{b.key[:5]}-1.fkb.0a.part").touch()
    (stick / f".fieldkit-{a.key[:5]}-1.fkb.0a.part").touch()
    for _day in range(2):
        a.log()
        newest = a.export(stick)
        assert {*stick.iterdir()} == {*kept, theirs, newest}
    a.read(stick)
    assert len(a.write(stick, everything=True).export.removed) == 3
    assert not b.read(stick).ahead and b.work == a.work and len(a.work) == 8


def test_a_folder_where_no_stick_is_in_is_not_taken_for_one(crews, run, stick, monkeypatch):
    def said(folder):
        return run("sync", "export", folder, env=crews["a"].env).stdout

    monkeypatch.setattr(sticks, "mounted_sticks", lambda: [stick / "in"])
    assert "Made the folder" in (text := said(stick / "usb")) and "not a stick" in text
    assert "Made the folder" in (text := said(stick / "in" / "new")) and "not a stick" not in text
    assert "not a stick" not in said(stick / "usb")
    monkeypatch.setattr(sticks, "MOUNT_PLACES", [stick])
    assert "not a stick" in said(stick / "usb")


def test_sticks_alone_converge(crews):
    """`bench_sync` runs many more seeds."""
    (trial := StickTrial(crews, seed=108)).run(40)
    assert trial.small and trial.lacking and trial.revoked and "seal" in trial.news["designer"]
