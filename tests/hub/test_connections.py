"""The hub closes a connection that keeps it waiting, and only such a one."""

import contextlib
import http.client
import json
import socket
import ssl
import time

import pytest

from fieldkit.hub import connection
from fieldkit.sync.protocol import FETCH, STORE
from tests.hub.serving import certificate
from tests.hub.test_guards import enrolled, signed
from tests.sync.crews import batch

pytestmark = pytest.mark.parametrize("database", ["sqlite"], indirect=True)


def is_closed(link):
    """Reads to the end. If there is none, the socket's own time-out fails the test."""
    with link, contextlib.suppress(ConnectionError):
        while link.recv(1 << 16):
            pass
    return True


def test_stalled_requests_idle_connections_and_handshakes_are_closed(serve, monkeypatch, tmp_path):
    monkeypatch.setattr(connection, "HEADERS_SECONDS", 0.2)
    monkeypatch.setattr(connection, "SILENCE_SECONDS", 0.2)
    monkeypatch.setattr("asyncio.constants.SSL_HANDSHAKE_TIMEOUT", 0.2)
    plain, secure, links = serve(), serve(*certificate(tmp_path)), []
    post = f"POST {STORE} HTTP/1.1\r\nHost: h\r\nContent-Length: 9\r\n"
    health = "GET /health HTTP/1.1\r\nHost: h\r\n\r\n"
    authorization = signed(plain, enrolled(plain), STORE, b"123456789")
    for hub, text in [
        (plain, ""),
        (plain, post),
        (plain, health),
        (plain, health + post),
        (plain, f"{post}\r\n1234"),
        (plain, f"{post}Authorization: {authorization}\r\n\r\n1234"),
        (secure, ""),
        (secure, "\x16\x03\x01\x02\x00\x01"),
    ]:
        links.append(socket.create_connection(("127.0.0.1", hub.port), 25))
        links[-1].sendall(text.encode())
    assert all(map(is_closed, links))


def test_headers_that_trickle_do_not_keep_a_connection_open(hub, monkeypatch):
    monkeypatch.setattr(connection, "HEADERS_SECONDS", 0.1)
    link = socket.create_connection(("127.0.0.1", hub.port), 25)
    with link, pytest.raises(ConnectionError):
        link.sendall(b"GET /health HTTP/1.1\r\nHost: ")
        for _byte in range(2000):
            link.sendall(b"h"), time.sleep(0.01)


def test_a_large_answer_gets_the_time_that_a_slow_link_needs(serve, monkeypatch, tmp_path):
    files, allowed = certificate(tmp_path), []
    hub, allow = serve(*files), connection.Connection._allow
    monkeypatch.setattr(
        connection.Connection, "_allow", lambda self, s: (allowed.append(s), allow(self, s))
    )
    work = batch(key := enrolled(hub), ssl.RAND_bytes(144_000).hex().encode())
    hub.hub.store.add([work])
    body = json.dumps({"ids": [work.statement.id]}).encode()
    context = ssl.create_default_context(cafile=files[0])
    link = http.client.HTTPSConnection("127.0.0.1", hub.port, timeout=60, context=context)
    with contextlib.closing(link):
        link.request("POST", FETCH, body, {"Authorization": signed(hub, key, FETCH, body)})
        assert len(link.getresponse().read()) / 2400 < allowed[-1]
