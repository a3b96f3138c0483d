"""What a laptop does with each answer, against a server that follows a script."""

import socket
import socketserver
import threading
from types import SimpleNamespace

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.sync import client
from fieldkit.sync.keys import SigningKey

KEY = SigningKey.generate()
GOOD = b'HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 17\r\n\r\n{"challenge":"c"}'


def refusal(status, *headers):
    return "\r\n".join([f"HTTP/1.1 {status} No", *headers, "Content-Length: 0", "", ""]).encode()


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    clock = SimpleNamespace(sleep=taken.append, monotonic=lambda: sum(taken))
    monkeypatch.setattr(client, "time", clock)
    return taken


def ask(port):
    hub = client.HubClient(f"http://127.0.0.1:{port}", KEY)
    with hub.talking():
        return hub.persist(hub.post, "/route", b"")


@pytest.fixture(scope="module")
def answered():
    """Makes one request of a server that gives these answers, and then repeats the last."""
    script = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while self.rfile.readline().strip():
                pass
            self.wfile.write(script.pop(0) if script[1:] else script[0])

    def request(*answers):
        script[:] = answers
        return ask(server.server_address[1])

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield request
        server.shutdown()


@pytest.mark.parametrize("greeted", [[], [GOOD]])
@pytest.mark.parametrize(
    ("answer", "pause"),
    [
        (refusal(408), 1),
        (refusal(429), 1),
        (refusal(429, "Retry-After: 45"), 45),
        (refusal(503, "Retry-After: 45"), 45),
        (
            refusal(
                429,
                "Date: Mon, 01 Jan 2001 00:00:00 GMT",
                "Retry-After: Mon, 01 Jan 2001 00:00:30 GMT",
            ),
            30,
        ),
        *[(refusal(429, f"Retry-After: {odd}"), 1) for odd in ("86400", "-5", "nan", "soon", "")],
    ],
)
def test_a_busy_hub_is_waited_for(answered, pauses, greeted, answer, pause):
    assert answered(*greeted, answer, GOOD) and pauses == [pause]


@pytest.mark.parametrize("headers", [(), ("Retry-After: 300",)])
def test_a_hub_that_stays_busy_is_called_busy(answered, pauses, headers):
    with pytest.raises(FieldkitError, match=r"too busy \(HTTP 429\)"):
        answered(refusal(429, *headers))
    assert 60 < sum(pauses) <= 900


def test_an_answer_that_is_cut_at_any_byte_is_asked_for_again(answered, pauses):
    for length in range(len(GOOD)):
        assert answered(GOOD[:length], GOOD, GOOD[:length], GOOD) == b'{"challenge":"c"}'
    assert len(pauses) == 2 * len(GOOD)


def test_a_link_that_was_there_is_waited_for_much_longer_than_one_that_never_was(answered, pauses):
    with socket.socket() as unused, pytest.raises(FieldkitError, match="No link"):
        unused.bind(("127.0.0.1", 0))
        ask(unused.getsockname()[1])
    assert sum(pauses) < 3
    with pytest.raises(FieldkitError, match="No link"):
        answered(GOOD, b"")
    assert 60 < sum(pauses) < 120


@pytest.mark.parametrize("answer", [refusal(404), refusal(302), GOOD.replace(b"chall", b"other")])
def test_another_kind_of_server_is_not_tried_again(answered, pauses, answer):
    with pytest.raises(FieldkitError, match="not a fieldkit hub"):
        answered(answer)
    assert not pauses
