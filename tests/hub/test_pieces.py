"""What the hub keeps of a batch that comes in pieces, on each store."""

import json
import secrets
import time
from types import SimpleNamespace

import pytest

from fieldkit.hub.service import Caller, Hub
from fieldkit.logbook import hub_store
from fieldkit.logbook.statements import InvalidBundle, Oversized, SignedBatch
from fieldkit.sync.keys import SigningKey
from fieldkit.sync.payload import packed_payload
from fieldkit.sync.protocol import MAX_MESSAGE_BYTES
from tests.sync.crews import batch

KEY = SigningKey.generate()


@pytest.fixture
def hub(database):
    hub = Hub(hub_store.HubStore(database))
    hub.enrol(KEY.fingerprint, "crew")
    return hub


def signed():
    return batch(KEY, json.dumps({"kind": "x", "data": {"x": secrets.token_hex(2500)}}).encode())


def send(hub, batch, first, end, sender="a", **changes):
    body = packed_payload([batch])
    label = {"id": batch.statement.id, "signer": KEY.fingerprint, "size": len(body), "start": first}
    request = json.dumps(label | changes).encode() + b"\n" + body[first:end]
    return hub.keep_piece(Caller(sender, hub.trust()), request)


def test_only_the_next_piece_from_the_same_sender_counts(hub, database):
    work, other = signed(), Hub(hub_store.HubStore(database))
    assert send(hub, work, 0, 1000) == send(other, work, 0, 1500) == {"held": 1000}
    assert send(hub, work, 2000, None) == {"held": 1000}
    assert send(hub, work, 1000, None, sender="b") == {"held": 0}
    assert send(other, work, 1000, None) == {"declined": {}}
    assert hub.store.batches([work.statement.id])[0].text == work.text


def test_bad_pieces_store_nothing(hub):
    work = signed()
    for wrong in ({"size": 999}, {"start": -1}, {"start": True}, {"id": 1}, {"signer": None}):
        with pytest.raises(InvalidBundle):
            send(hub, work, 0, 1000, **wrong)
    with pytest.raises(InvalidBundle):
        send(hub, work, 0, 999)
    with pytest.raises(Oversized):
        send(hub, work, 0, 1000, size=MAX_MESSAGE_BYTES + 1)
    with pytest.raises(InvalidBundle):
        send(hub, altered := SignedBatch(work.statement, signed().records), 0, None)
    assert send(hub, altered, 0, 0) == {"held": 0} and not hub.store.summaries()
    for wrong in ({"start": 2**63}, {"length": -1}, {"id": None}):
        question = {"id": work.statement.id, "start": 0, "length": 1} | wrong
        with pytest.raises(InvalidBundle):
            hub.fetch_piece(Caller("a", hub.trust()), json.dumps(question).encode())


def test_a_sender_has_few_unfinished_batches_and_they_expire(hub, monkeypatch):
    batches, start = [signed() for _ in range(5)], time.time()
    send(hub, batches[0], 0, 1000, sender="b")
    for work in batches:
        send(hub, work, 0, 1000)
    assert [send(hub, work, 0, 0)["held"] for work in batches] == [0, 1000, 1000, 1000, 1000]
    assert send(hub, batches[0], 0, 0, sender="b") == {"held": 1000}

    days = 6
    monkeypatch.setattr(hub_store, "time", SimpleNamespace(time=lambda: start + days * 86400))
    send(hub, batches[4], 1000, 2000)
    days = 8
    assert [send(hub, work, 0, 0)["held"] for work in batches[3:]] == [0, 2000]
