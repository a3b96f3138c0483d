"""Whole syncs through a relay that cuts the link after so many bytes."""

import contextlib
import time
from types import SimpleNamespace

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.hub import service
from fieldkit.sync import client, pace
from fieldkit.sync.protocol import STORE, STORE_PIECE
from tests.hub.relay import Relay
from tests.hub.serving import certificate, hub_process
from tests.releases.released import check_out

on_sqlite = pytest.mark.parametrize("database", ["sqlite"], indirect=True)


@pytest.fixture(autouse=True)
def timeless(serve, monkeypatch):
    """No pauses, and requests whose sizes follow from the cuts alone."""
    monkeypatch.setattr(pace, "AIM_SECONDS", 1e6)
    monkeypatch.setattr(client, "PAUSES", (0,) * 6)


def pair(hub, crews):
    a, b = crews("a b")
    hub.enrol(a, b), a.enrol(b), b.enrol(a)
    return a, b


def large(crew, size=60_000):
    """Sign a batch that packs to somewhat more than `size` bytes."""
    work = crew.log(padding=size)
    crew.laptop.sign_work()
    return work


@pytest.mark.parametrize(
    ("database", "tls"), [("postgresql", 0), ("sqlite", 1)], indirect=["database"]
)
def test_one_sync_moves_batches_larger_than_the_link_lasts_both_ways(
    serve, crews, tmp_path, tls, monkeypatch
):
    files = certificate(tmp_path) if tls else ()
    hub, options = serve(*files), {"authority": files[0] if tls else None}
    a, b = pair(hub, crews)
    work = large(a) | a.log(3) | large(b) | b.log(3)
    b.sync(hub.url, **options)
    # Each request that gets through takes five minutes, so that challenges expire too.
    clock, shown = time.time(), []
    monkeypatch.setattr(service, "time", SimpleNamespace(time=lambda: clock + 300 * len(shown)))
    with Relay(hub.url, cut_bytes=30_000) as relay:
        result = a.sync(relay.url, progress=shown.append, **options)
    assert (result.sent, result.received.records, result.refusals) == (4, 4, [])
    assert 3 < relay.cuts < 15 and shown[-1] == 1 and shown == sorted(shown)
    b.sync(hub.url, **options)
    assert a.work == b.work == work
    assert not hub.sql("SELECT 1 FROM hub_pieces") and not [*a.home.glob("incoming/*")]


@on_sqlite
def test_a_silent_cut_is_noticed(hub, crews, monkeypatch):
    monkeypatch.setattr(pace.Pace, "wait", lambda self, size: 0.2 * 2**self._silences)
    a, b = pair(hub, crews)
    work = large(a, 20_000) | large(b, 20_000)
    b.sync(hub.url)
    with Relay(hub.url, cut_bytes=20_000, silent=True) as relay:
        assert a.sync(relay.url).sent == 1
    assert relay.cuts >= 2 and a.work == work


@on_sqlite
@pytest.mark.parametrize("upwards", [True, False])
def test_a_later_sync_resumes_a_batch_and_the_bar_follows_the_bytes(serve, crews, upwards):
    first, second = serve(), serve()
    a, b = pair(first, crews)
    work, laptop, shown = large(a, 200_000), a if upwards else b, []
    upwards or a.sync(first.url)
    with Relay(first.url, cut_bytes=40_000) as relay:
        relay.dies_at = 160_000
        with pytest.raises(FieldkitError, match="No link"):
            laptop.sync(relay.url, progress=shown.append)
    with Relay(second.url) as relay:
        laptop.sync(relay.url)
    assert 0.3 < shown[-1] < 0.7
    assert relay.carried == pytest.approx((1 - shown[-1]) * 230_000, abs=15_000)
    b.sync(first.url)
    assert b.work == work


def stop_half_way(done):
    if done > 0.1:
        raise KeyboardInterrupt


@on_sqlite
@pytest.mark.parametrize("spoilt", ["laptop", "hub"])
def test_a_half_fetched_batch_that_is_spoilt_comes_again(hub, crews, spoilt):
    a, b = pair(hub, crews)
    work = large(a)
    a.sync(hub.url)
    with pytest.raises(KeyboardInterrupt):
        b.sync(hub.url, progress=stop_half_way)
    (path,) = b.home.glob("incoming/*")
    if spoilt == "laptop":
        path.write_bytes(bytes(path.stat().st_size))
    else:
        rot = "UPDATE hub_parcels SET content = zeroblob(length(content)) WHERE kind = ?"
        hub.sql(rot, ["sync.batch"])
        assert not b.sync(hub.url).refusals and not b.work
        a.sync(hub.url)
    assert b.sync(hub.url).received.records == 1 and b.work == work


@on_sqlite
def test_a_lost_answer_to_the_last_piece_does_not_start_the_batch_again(hub, crews):
    a, _b = pair(hub, crews)
    large(a)
    stored, cuts = "SELECT 1 FROM hub_parcels WHERE kind = 'sync.batch'", [True]
    hub.cut = lambda path: bool(path == STORE_PIECE and hub.sql(stored) and cuts and cuts.pop())
    assert a.sync(hub.url).sent == 1 and not cuts
    assert sum(len(seen["body"]) for seen in hub.requests(STORE_PIECE)) < 80_000


@on_sqlite
def test_a_large_batch_that_the_hub_would_decline_is_not_sent(hub, crews):
    (a, _b), walker = pair(hub, crews), crews["walker"]
    large(walker), walker.give(a)
    assert a.sync(hub.url).declined == {walker.key}
    assert sum(len(seen["body"]) for seen in hub.traffic) < 10_000


@on_sqlite
def test_a_crew_is_admitted_by_an_enrolment_that_comes_in_a_later_request(hub, crews, monkeypatch):
    monkeypatch.setattr("fieldkit.workbench.hub_sync.PAGE_BATCHES", 1)
    designer, a = crews("designer a")
    hub.enrol(designer, role="designer")
    hub.enrol(b := crews["b"])
    a.log(), a.give(b), designer.enrol(a), designer.give(b)
    assert not b.sync(hub.url).refusals
    assert len(hub.hub.store.summaries()) == len(b.ids("kind GLOB 'sync.*'"))


@on_sqlite
def test_a_comparison_larger_than_the_link_lasts_gets_through(hub, crews):
    hub.enrol(a := crews["a"])
    rows = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)"
    stranger = "-".join(["12345"] * 6)
    hub.sql(
        f"{rows} INSERT INTO hub_parcels (id, kind, signer, content) "
        "SELECT lower(hex(randomblob(32))), 'sync.batch', ?, x'00' FROM n",
        [stranger],
    )
    a.log()
    with Relay(hub.url, cut_bytes=30_000) as relay:
        result = a.sync(relay.url)
    assert relay.cuts >= 3 and result.sent == 1 and [*result.strangers] == [stranger]


@on_sqlite
def test_a_fast_link_soon_gets_large_requests(hub, crews):
    hub.enrol(a := crews["a"])
    for _batch in range(12):
        large(a, 20_000)
    assert a.sync(hub.url).sent == 12
    assert len(hub.requests(STORE) + hub.requests(STORE_PIECE)) <= 5


@on_sqlite
def test_a_released_hub_gets_and_gives_all_that_fits_between_two_cuts(crews, tmp_path):
    (source := tmp_path / "release").mkdir()
    a, b = crews("a b")
    hub = service.Hub(service.HubStore(database := tmp_path / "hub.sqlite"))
    hub.enrol(a.key, "crew"), hub.enrol(b.key, "crew"), a.enrol(b), b.enrol(a)
    too_large = large(a, 50_000), large(b, 50_000)
    small = set().union(*(large(crew, 6_000) for crew in (a, b) * 5))
    with contextlib.ExitStack() as stack:
        _process, url = stack.enter_context(hub_process(database, check_out("22ef796", source)))
        b.sync(url)
        (refusal,) = a.sync(stack.enter_context(Relay(url, cut_bytes=30_000)).url).refusals
        b.sync(url)
        assert "too old to resume" in refusal
        assert (a.work, b.work) == (small | too_large[0], small | too_large[1])
        a.sync(url), b.sync(url)
    assert a.work == b.work
