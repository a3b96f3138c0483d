"""Laptops syncing through a real hub, on each store."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.hub.service import Hub
from fieldkit.logbook.hub_store import HubStore
from fieldkit.sync.protocol import COMPARE_SIZES, FETCH, STORE
from fieldkit.workbench import trust
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.publishing import publish
from tests.hub.serving import hub_process
from tests.support import chain


@pytest.fixture
def unit(hub, crews):
    """The hub enrols the designer, the designer the crews, and the crews the designer."""
    designer, *others = crews("designer a b")
    hub.enrol(designer, role="designer")
    designer.enrol(*others)
    for crew in others:
        crew.enrol(designer, designer=True)
    designer.sync(hub.url)
    return designer, *others


def test_work_goes_up_and_catalogs_history_and_receipts_come_down(hub, unit, run):
    designer, a, b = unit
    work = a.log(3)
    assert "Sent 3 records" in run("sync", hub.url, env=a.env).stdout
    assert a.undelivered == 3
    publish(designer.bench, chain(revision="C"))
    assert not any(crew.sync(hub.url).refusals for crew in (designer, b, a, designer))
    assert a.ids() == b.ids() == designer.ids() > work and a.undelivered == 0
    assert find_catalog(b.bench, "rig").revision == "C"
    hub.traffic.clear()
    a.sync(hub.url)
    assert [seen["path"] for seen in hub.traffic] == ["/v1/challenge", COMPARE_SIZES]
    assert len(hub.traffic[1]["body"] + hub.traffic[1]["answer"]) < 50


def test_a_restored_hub_gets_every_record_back(hub, unit):
    designer, a, b = unit
    backup, work = hub.backup(), a.log(2)
    a.sync(hub.url)
    hub.restore(backup)
    work |= b.log()
    for crew in (b, a, designer):
        crew.sync(hub.url)
    assert designer.work == work


def test_a_batch_that_rots_at_the_hub_is_sent_again(hub, unit):
    designer, a, b = unit
    work = a.log() | b.log()
    a.sync(hub.url), b.sync(hub.url)
    hub.sql("UPDATE hub_parcels SET content = ? WHERE signer = ?", [b"rot", a.key])
    designer.sync(hub.url)
    assert len(designer.work) == 1
    a.sync(hub.url), designer.sync(hub.url)
    assert designer.work == work


def test_delivery_by_stick_and_hub_with_a_lost_acknowledgement_is_one_record(hub, unit):
    designer, a, _b = unit
    work = a.log()
    hub.traffic.clear()
    hub.cut = lambda path: path == STORE and len(hub.requests(STORE)) == 1
    a.sync(hub.url)
    lost, repeated, *_others = hub.requests(STORE)
    assert lost["body"] == repeated["body"]
    assert a.give(designer).received.records + designer.sync(hub.url).received.records == 1
    assert designer.work == work


@pytest.mark.parametrize("route", [STORE, FETCH])
def test_a_dropped_link_resumes_where_it_stopped(hub, unit, small_pages, route):
    _designer, a, b = unit
    a.sync(hub.url), b.sync(hub.url), a.sync(hub.url)
    work = a.log(8)
    if route == FETCH:
        a.sync(hub.url)
    hub.traffic.clear()
    hub.cut = lambda path: len(hub.requests(route)) > 2
    with pytest.raises(FieldkitError, match="No link"):
        (a if route == STORE else b).sync(hub.url)
    hub.cut = lambda path: False
    sent, received = a.sync(hub.url).sent, b.sync(hub.url).received.records
    assert (sent, received) == ((2, 8) if route == STORE else (0, 4)) and b.work == work


def test_killing_the_hub_loses_nothing_that_it_acknowledged(database, crews, small_pages):
    a, hub = crews["a"], Hub(HubStore(database))
    hub.enrol(a.key, "crew")
    a.log(8)  # ten batches, with its introduction and its formats
    with hub_process(database) as (process, url), pytest.MonkeyPatch.context() as patch:
        assert url.startswith("http://127.0.0.1:")
        patch.setattr("fieldkit.sync.client.PAUSES", ())
        acknowledged = []

        def kill_at_the_fifth(done):
            acknowledged.append(done)
            return len(acknowledged) == 5 and (process.kill(), process.wait())

        with pytest.raises(FieldkitError, match="No link"):
            a.sync(url, progress=kill_at_the_fifth)
    assert len(hub.store.summaries()) == len(acknowledged) == 5


KILLED = """
import os, sys
from fieldkit.workbench import bench
from fieldkit.workbench import hub_sync as sync
sync.PAGE_BATCHES = 2
die = lambda done: done > 0.7 and os.kill(os.getpid(), 9)
sync.sync_with_hub(bench.Workbench(), sys.argv[1], progress=die)
"""


def test_killing_a_laptop_keeps_what_had_moved_either_way(hub, unit, small_pages):
    _designer, a, b = unit
    own, theirs = a.log(), b.log(8)
    b.sync(hub.url)
    done = subprocess.run([sys.executable, "-c", KILLED, hub.url], env=os.environ | a.env)
    assert done.returncode == -signal.SIGKILL and own < a.work < own | theirs
    assert b.sync(hub.url).received.records == 1
    assert a.sync(hub.url).sent == 0 and a.work == b.work == own | theirs


def test_unknown_signers_are_held_back_in_both_directions(hub, unit, crews):
    _designer, a, b = unit
    walker = crews["walker"]
    relayed, own = walker.log(), a.log()
    walker.give(a)
    assert walker.key in a.sync(hub.url).refusals[0]
    hub.enrol(walker)
    assert not a.sync(hub.url).refusals
    assert [*b.sync(hub.url).strangers] == [walker.key] and b.work == own
    assert b.sync(hub.url, trusting=True).enrolled == [walker.key] and b.work == own | relayed


@pytest.mark.parametrize("by_operator", [False, True])
def test_a_revoked_laptop_is_shut_out_and_what_it_delivered_stays(hub, unit, run, by_operator):
    designer, a, b = unit
    delivered = a.log()
    a.sync(hub.url), designer.sync(hub.url), b.sync(hub.url)
    a.log(), a.give(b)
    if by_operator:
        run("hub", "revoke", a.key, "--database", hub.database)
    else:
        trust.revoke(designer.bench, a.key)
        designer.sync(hub.url)
    with pytest.raises(FieldkitError, match="revoked"):
        a.sync(hub.url)
    report = b.sync(hub.url)
    assert not report.refusals and report.received.barred == {a.key}
    designer.sync(hub.url)
    assert designer.work == delivered


@pytest.mark.parametrize("relayed", [False, True])
def test_what_reached_the_hub_before_the_revocation_is_not_lost(hub, unit, relayed):
    designer, a, b = unit
    work = a.log(2)
    a.sync(hub.url)
    trust.revoke(designer.bench, a.key)
    if relayed:
        designer.give(b), b.sync(hub.url)
        assert "--admit" in designer.sync(hub.url).notes[0] and not designer.work
    designer.sync(hub.url, admit=a.key if relayed else "")
    b.sync(hub.url)
    assert designer.work == b.work == work


def test_laptops_sync_at_once_through_two_hubs_on_one_database(serve, crews, small_pages):
    hubs, laptops = [serve(), serve()], crews("a b c d")
    hubs[0].enrol(*laptops)
    work = set().union(*(crew.log(3) for crew in laptops))
    assert hubs[0].hub.challenge() in [hubs[1].hub.challenge(age) for age in (0, 1)]

    def sync(number):
        report = laptops[number].sync(hubs[number % 2].url, trusting=True)
        laptops[number].bench.logbook.close()
        return report.refusals

    with ThreadPoolExecutor(4) as pool:
        assert not any(any([*pool.map(sync, range(4))]) for _round in range(2))
    assert all(crew.work == work for crew in laptops)
