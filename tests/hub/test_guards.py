"""What the hub refuses, on each store."""

import contextlib
import gzip
import http.client
import json
import sys
import time
from hashlib import sha256
from types import SimpleNamespace

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.hub import service
from fieldkit.logbook.statements import SignedBatch
from fieldkit.sync.keys import SigningKey
from fieldkit.sync.payload import packed_payload
from fieldkit.sync.protocol import (
    COMPARE,
    COMPARE_SIZES,
    FETCH,
    FETCH_PIECE,
    STORE,
    STORE_PIECE,
    request_text,
)
from tests.hub.serving import certificate
from tests.sync.crews import batch

RECORD = b'{"kind":"x","data":{}}'


def ask(hub, route, body=None, authorization=""):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", hub.port, timeout=60)) as link:
        link.request(
            "GET" if body is None else "POST", route, body, {"Authorization": authorization}
        )
        response = link.getresponse()
        return response.status, response.read()


def signed(hub, key, route, body):
    challenge, digest = hub.hub.challenge(), sha256(body).hexdigest()
    signature = key.sign("request", request_text(route, challenge, digest))
    return f"Fieldkit {key.public.hex()} {challenge} {digest} {signature.hex()}"


def enrolled(hub):
    hub.hub.enrol((key := SigningKey.generate()).fingerprint, "crew")
    return key


def test_only_health_is_open_to_a_key_that_is_not_enrolled(hub, crews):
    assert ask(hub, "/health") == (200, b'{"status":"ok"}')
    for route in (COMPARE, FETCH, STORE, COMPARE_SIZES, FETCH_PIECE, STORE_PIECE):
        for nonsense in ("", "Fieldkit 00 é 00 00", "Basic a b c d"):
            assert ask(hub, route, b"{}", nonsense)[0] == 401
        assert ask(hub, route, b"{}", signed(hub, SigningKey.generate(), route, b"{}"))[0] == 403
    with pytest.raises(FieldkitError, match=f"trust enrol {crews['a'].key}"):
        crews["a"].sync(hub.url)
    hub.sql("DROP TABLE hub_parcels")
    assert ask(hub, "/health")[0] == 503


def test_a_repeated_request_changes_nothing_fits_no_other_and_expires(hub, monkeypatch):
    key = enrolled(hub)
    body = packed_payload([batch(key, RECORD)])
    header = signed(hub, key, STORE, body)
    assert (
        ask(hub, STORE, body, header) == ask(hub, STORE, body, header) == (200, b'{"declined":{}}')
    )
    assert ask(hub, STORE, packed_payload([batch(key, RECORD + b" ")]), header)[0] == 401
    assert ask(hub, FETCH, body, header)[0] == 401
    monkeypatch.setattr(service, "time", SimpleNamespace(time=lambda: time.time() + 1300))
    assert ask(hub, STORE, body, header)[0] == 401
    assert len(hub.hub.store.summaries()) == 1


def test_a_long_sync_outlives_its_challenge(hub, crews, small_pages, monkeypatch):
    clock = [time.time()]
    monkeypatch.setattr(service, "time", SimpleNamespace(time=lambda: clock[-1]))
    hub.enrol(a := crews["a"])
    a.log(3)
    assert a.sync(hub.url, progress=lambda done: clock.append(clock[-1] + 9999)).sent == 3


def test_malformed_and_oversized_requests_store_nothing(serve):
    hub = serve(limit=60_000)
    key = enrolled(hub)
    good = batch(key, RECORD)
    for route, body, status in [
        (COMPARE, b"[", 400),
        (COMPARE, json.dumps(dict.fromkeys(range(300), "")).encode(), 400),
        (FETCH, b'{"ids": [1]}', 400),
        (STORE, b"not gzip", 400),
        (STORE, packed_payload([good, SignedBatch(good.statement, [RECORD + b" "])]), 400),
        (STORE, bytes(60_001), 413),
        (STORE, gzip.compress(bytes(1_000_000)) * 50, 413),
    ]:
        assert ask(hub, route, body, signed(hub, key, route, body))[0] == status
    unmeasured = bytes(60_001)
    with contextlib.suppress(ConnectionError):
        assert ask(hub, STORE, iter([unmeasured]), signed(hub, key, STORE, unmeasured))[0] == 413
    assert hub.hub.store.summaries() == []


def test_tls_works_only_with_a_certificate_that_the_laptop_trusts(serve, crews, tmp_path):
    hub = serve(*certificate(tmp_path))
    hub.enrol(a := crews["a"])
    a.log()
    with pytest.raises(FieldkitError, match="not trusted"):
        a.sync(hub.url)
    assert a.sync(hub.url, authority=tmp_path / "cert.pem").sent == 1


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_https_to_a_hub_without_tls_is_explained_in_words(hub, crews):
    with pytest.raises(FieldkitError, match="does not answer with TLS"):
        crews["a"].sync(hub.url.replace("http:", "https:"))


def test_the_operators_commands(hub, run):
    key, where = SigningKey.generate().fingerprint, {"FIELDKIT_HUB_DATABASE": str(hub.database)}
    run("hub", "enrol", key, "--name", "Office", "--designer", env=where)
    (listed,) = json.loads(run("hub", "list", "--json", env=where).stdout)
    assert (listed["fingerprint"], listed["name"], listed["role"]) == (key, "Office", "designer")
    assert "revoked" in run("hub", "revoke", "office", env=where).stdout
    assert "final" in run("hub", "enrol", key, status=1, env=where).stderr
    assert "Cannot listen" in run("hub", "serve", "--port", hub.port, status=1, env=where).stderr
    assert "certificate" in run("hub", "serve", "--tls-cert", "none", status=1, env=where).stderr
    hub.sql("UPDATE hub_settings SET value = '2' WHERE name = 'format'")
    assert "Upgrade" in run("hub", "list", status=1, env=where).stderr


def test_a_database_that_cannot_be_used_is_explained_without_its_password(run, tmp_path):
    (tmp_path / "notes").write_text("not a database, but long enough to be looked at" * 9)
    urls = f"postgresql://u:secret@/db?host={tmp_path}", "postgresql://u:secret@[/db"
    for database in (tmp_path / "notes", *urls):
        shown = run("hub", "list", "--database", database, status=1).stderr
        assert "database" in shown and "secret" not in shown


def test_a_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "fieldkit.hub.app", None)
    assert "fieldkit[hub]" in run("hub", "serve", status=1).stderr
