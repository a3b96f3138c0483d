"""A laptop's link to the hub: it signs requests, and repeats them until they get through.

It contacts the given address alone: no redirects.
"""

import contextlib
import http.client
import socket
import ssl
import struct
import time
from collections.abc import Callable, Iterator
from email.utils import parsedate_to_datetime
from hashlib import sha256
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.logbook.statements import InvalidBundle, Oversized, parse_object, text_like
from fieldkit.sync import protocol
from fieldkit.sync.keys import SigningKey
from fieldkit.sync.pace import Pace

PAUSES = (0.0, 0.5, 2.0, 4.0, 5.0, 5.0, 8.0, 8.0, 8.0, 10.0, 10.0, 10.0, 10.0, 10.0)
"""Seconds before each further try. Every request is safe to repeat."""
FEW_TRIES = 4
PATIENCE_SECONDS = 180.0
"""Tries that last long end after this time, though never before a few have been made."""
GREETING_SECONDS = 15.0
"""The wait for a connection and for a challenge, which cost the link and the hub little."""
LONGEST_RETRY_AFTER = 300

_BUSY = (408, 429)
_DOUBTED = (400, 401, 404)
"""A challenge has expired, or a request was damaged, or the hub was swapped for an older one."""

T = TypeVar("T")

_TOO_BUSY = N_(
    "The hub at {url} is too busy ({reason}). What was exchanged so far is kept. Sync again later."
)
_NO_LINK = N_(
    "No link to the hub at {url}: {reason}. What was exchanged so far is kept. "
    "Check the address, and sync again."
)
_NOT_A_HUB = N_(
    "{url} gave an answer that is damaged, or is not a fieldkit hub's. Check the address, "
    "and sync again."
)
_REFUSALS = {
    403: N_(
        "The hub at {url} has not enrolled this laptop. Ask a designer to run this, and then to "
        "sync: fieldkit trust enrol {key}"
    ),
    410: N_(
        "The hub at {url} refuses this laptop, because its key was revoked. To make a new key, "
        "run: fieldkit trust renew"
    ),
    413: N_("The hub at {url} refused a message as too large. Tell whoever runs it."),
}


def _connection(url: str, authority: Path | None) -> http.client.HTTPConnection:
    with contextlib.suppress(ValueError, http.client.InvalidURL):
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode()
        if host and parts.path.isascii() and parts.scheme == "http":
            return http.client.HTTPConnection(host, parts.port or 80, GREETING_SECONDS)
        if host and parts.path.isascii() and parts.scheme == "https":
            try:
                context = ssl.create_default_context(cafile=authority)
            except OSError as error:
                message = _(
                    "Cannot read a certificate from {path}. Give a PEM file.", path=authority
                )
                raise FieldkitError(message) from error
            port = parts.port or 443
            return http.client.HTTPSConnection(
                host, port, timeout=GREETING_SECONDS, context=context
            )
    raise FieldkitError(
        _('"{url}" is not the address of a hub. Write it like https://hub.example:8470', url=url)
    )


class AlwaysCut(FieldkitError):
    """The hub can be reached, but the link never lasted for the whole of a request."""


class _TryAgain(Exception):
    def __init__(self, reason: str, status: int = 0, wait: float = 0) -> None:
        self.reason, self.status, self.wait = reason, status, wait
        self.cut = False
        """Whether the link failed during a signed request, and so after the hub had answered."""


def _retry_after(response: http.client.HTTPResponse) -> float:
    """The seconds that an answer asks for, if that is sane. A date goes by the hub's clock."""
    text = response.getheader("Retry-After", "")
    try:
        seconds = float(text)
    except ValueError:
        try:
            now = parsedate_to_datetime(response.getheader("Date", ""))
            seconds = (parsedate_to_datetime(text) - now).total_seconds()
        except (ValueError, TypeError, OverflowError):
            seconds = 0
    return seconds if 0 < seconds <= LONGEST_RETRY_AFTER else float(response.status in _BUSY)


class HubClient:
    def __init__(self, url: str, key: SigningKey, authority: Path | None = None) -> None:
        self.url, self._key, self.pace = url, key, Pace()
        self._link = _connection(url, authority)
        self._base, self._challenge = urlsplit(url).path.rstrip("/"), ""
        self._has_answered = False
        self.resumes = False
        """Whether the hub moves a batch in pieces."""

    @contextlib.contextmanager
    def talking(self) -> Iterator[None]:
        """Explains anything invalid that the hub sends, and hangs up afterwards."""
        try:
            yield
        except InvalidBundle:
            raise FieldkitError(_(_NOT_A_HUB, url=self.url)) from None
        finally:
            self._link.close()

    def persist(self, attempt: Callable[..., T], *arguments: object) -> T:
        """Call `attempt` until its `post` gets through. It should ask the pace anew each time."""
        pauses, tries, start = iter(PAUSES), 0, time.monotonic()
        while True:
            try:
                self._challenge = self._challenge or self._greet()
                return attempt(*arguments)
            except _TryAgain as failure:
                self._challenge, tries = "", tries + 1
                self._abandon()
                pause = next(pauses, None)
                if pause is None or self._is_hopeless(failure, tries, time.monotonic() - start):
                    message = _TOO_BUSY if failure.status in _BUSY else _NO_LINK
                    error = AlwaysCut if failure.cut else FieldkitError
                    raise error(_(message, url=self.url, reason=failure.reason)) from None
                time.sleep(max(pause, failure.wait))

    def _abandon(self) -> None:
        """Reset the connection. After a plain close, the kernel would go on filling the link."""
        if self._link.sock:
            with contextlib.suppress(OSError):
                at_once = struct.pack("ii", 1, 0)
                self._link.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, at_once)
        self._link.close()

    def _is_hopeless(self, failure: _TryAgain, tries: int, seconds: float) -> bool:
        if not self._has_answered:
            return tries >= FEW_TRIES or seconds > 1.5 * GREETING_SECONDS
        return tries >= FEW_TRIES and (seconds > PATIENCE_SECONDS or failure.status in _DOUBTED)

    def _greet(self) -> str:
        """Get a challenge. After a cut, this also finds out quickly whether the link is back."""
        greeting = parse_object(self._exchange(protocol.CHALLENGE, None, GREETING_SECONDS))
        if not text_like("[0-9a-z.]{1,200}")(challenge := greeting.get("challenge")):
            raise InvalidBundle
        self._has_answered, self.resumes = True, greeting.get("resumes") is True
        return str(challenge)

    def post(self, route: str, body: bytes) -> bytes:
        """One try of a signed request, within `persist`."""
        digest = sha256(body).hexdigest()
        signature = self._key.sign("request", protocol.request_text(route, self._challenge, digest))
        words = self._key.public.hex(), self._challenge, digest, signature.hex()
        header, start = " ".join([protocol.AUTHORIZATION, *words]), time.monotonic()
        try:
            content = self._exchange(route, body, self.pace.wait(len(body)), Authorization=header)
        except _TryAgain as failure:
            # With 408 and 504, a proxy says that the request took too long.
            if failure.status in (0, 408, 504):
                self.pace.lost(silently=isinstance(failure.__cause__, TimeoutError))
                failure.cut = not failure.status
            raise
        self.pace.carried(len(body) + len(content), time.monotonic() - start)
        return content

    def _exchange(self, route: str, body: bytes | None, wait: float, **headers: str) -> bytes:
        try:
            if not self._link.sock:
                self._link.connect()
            self._link.sock.settimeout(wait)
            self._link.request("GET" if body is None else "POST", self._base + route, body, headers)
            with self._link.getresponse() as response:
                if response.status != 200:
                    raise self._refusal(response)
                return _content(response)
        except ssl.SSLCertVerificationError as error:
            raise FieldkitError(
                _(
                    "The certificate of {url} is not trusted: {reason}. Check this laptop's "
                    "date, or name the hub's certificate with --ca.",
                    url=self.url,
                    reason=error.verify_message.rstrip("."),
                )
            ) from error
        except OSError as error:
            # Versions of OpenSSL have different names for an answer in plain HTTP.
            if getattr(error, "reason", "") in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
                raise _TryAgain(_("it does not answer with TLS")) from error
            raise _TryAgain(error.strerror or str(error)) from error
        except http.client.HTTPException as error:
            raise _TryAgain(_("the answer was cut short or damaged")) from error

    def _refusal(self, response: http.client.HTTPResponse) -> Exception:
        if (status := response.status) in _REFUSALS:
            return FieldkitError(_(_REFUSALS[status], url=self.url, key=self._key.fingerprint))
        passing = status in (*_BUSY, *_DOUBTED) or status >= 500
        if not passing or (status == 404 and not self._has_answered):
            return InvalidBundle()
        wait = _retry_after(response)
        self._has_answered |= bool(wait)  # what asks us to wait is there
        return _TryAgain(f"HTTP {status}", status, wait)


def _content(response: http.client.HTTPResponse) -> bytes:
    # http.client takes headers that were cut short for an answer that ends with its connection.
    unmeasured = response.length is None and not response.chunked
    content = response.read(protocol.MAX_MESSAGE_BYTES + 1)
    if len(content) > protocol.MAX_MESSAGE_BYTES:
        raise Oversized
    if response.length or (unmeasured and not content):
        raise http.client.IncompleteRead(b"")
    return content
