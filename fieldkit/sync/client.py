"""A laptop's side of the hub's protocol. It contacts the given address alone: no redirects."""

import contextlib
import http.client
import io
import ssl
import time
from collections.abc import Iterator, Sequence
from hashlib import sha256
from pathlib import Path
from urllib.parse import urlsplit

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.logbook.record import canonical
from fieldkit.logbook.statements import (
    BatchSummary,
    InvalidBundle,
    Oversized,
    SignedBatch,
    is_fingerprint,
    is_id,
    list_of,
    parse_object,
    text_like,
)
from fieldkit.sync import protocol
from fieldkit.sync.keys import SigningKey
from fieldkit.sync.payload import Payload, packed_payload
from fieldkit.sync.protocol import Differences

TIMEOUT_SECONDS = 90
PAUSES = (0.0, 0.5, 2.0)
"""Seconds before each further try. Every request is safe to repeat."""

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
            return http.client.HTTPConnection(host, parts.port or 80, TIMEOUT_SECONDS)
        if host and parts.path.isascii() and parts.scheme == "https":
            try:
                context = ssl.create_default_context(cafile=authority)
            except OSError as error:
                message = _(
                    "Cannot read a certificate from {path}. Give a PEM file.", path=authority
                )
                raise FieldkitError(message) from error
            port = parts.port or 443
            return http.client.HTTPSConnection(host, port, timeout=TIMEOUT_SECONDS, context=context)
    raise FieldkitError(
        _('"{url}" is not the address of a hub. Write it like https://hub.example:8470', url=url)
    )


class HubClient:
    def __init__(self, url: str, key: SigningKey, authority: Path | None = None) -> None:
        self.url, self._key = url, key
        self._link = _connection(url, authority)
        self._base, self._challenge = urlsplit(url).path.rstrip("/"), ""

    @contextlib.contextmanager
    def talking(self) -> Iterator[None]:
        """Explains anything invalid that the hub sends, and hangs up afterwards."""
        try:
            yield
        except InvalidBundle:
            raise FieldkitError(_(_NOT_A_HUB, url=self.url)) from None
        finally:
            self._link.close()

    def _send(self, route: str, body: bytes | None, **headers: str) -> tuple[int, bytes]:
        self._link.request("GET" if body is None else "POST", self._base + route, body, headers)
        response = self._link.getresponse()
        content = response.read(protocol.MAX_MESSAGE_BYTES + 1)
        if len(content) > protocol.MAX_MESSAGE_BYTES:
            raise Oversized
        if response.length:
            raise http.client.IncompleteRead(b"")
        return response.status, content

    def _signed(self, route: str, body: bytes) -> tuple[int, bytes]:
        if not self._challenge:
            status, content = self._send(protocol.CHALLENGE, None)
            if status != 200:
                return status, content
            self._challenge = parse_object(content).get("challenge", "")
            if not text_like("[0-9a-z.]{1,200}")(self._challenge):
                raise InvalidBundle
        digest = sha256(body).hexdigest()
        signature = self._key.sign("request", protocol.request_text(route, self._challenge, digest))
        words = self._key.public.hex(), self._challenge, digest, signature.hex()
        return self._send(route, body, Authorization=" ".join([protocol.AUTHORIZATION, *words]))

    def _post(self, route: str, body: bytes) -> bytes:
        for pause in (*PAUSES, None):
            try:
                status, content = self._signed(route, body)
            except ssl.SSLCertVerificationError as error:
                raise FieldkitError(
                    _(
                        "The certificate of {url} is not trusted: {reason}. Check this laptop's "
                        "date, or name the hub's certificate with --ca.",
                        url=self.url,
                        reason=error.verify_message.rstrip("."),
                    )
                ) from error
            except (OSError, http.client.HTTPException) as error:
                reason = getattr(error, "strerror", None) or str(error)
            else:
                if status == 200:
                    return content
                if status in _REFUSALS:
                    message = _(_REFUSALS[status], url=self.url, key=self._key.fingerprint)
                    raise FieldkitError(message)
                if status not in (400, 401) and status < 500:
                    raise InvalidBundle
                reason = f"HTTP {status}"
            self._challenge = ""
            self._link.close()
            time.sleep(pause or 0)
        raise FieldkitError(_(_NO_LINK, url=self.url, reason=reason))

    def compare(self, digests: dict[str, str]) -> Differences:
        reply = parse_object(self._post(protocol.COMPARE, canonical(digests).encode()))
        if not all(part is None or list_of(_is_summary)(part) for part in reply.values()):
            raise InvalidBundle
        return {
            prefix: part and [BatchSummary(*row) for row in part] for prefix, part in reply.items()
        }

    def fetch(self, ids: Sequence[str]) -> Payload:
        """As many of these batches as fit one message."""
        content = self._post(protocol.FETCH, canonical({"ids": ids}).encode())
        return Payload(io.BytesIO(content), protocol.MAX_MESSAGE_BYTES)

    def store(self, batches: Sequence[SignedBatch]) -> dict[str, str]:
        """Send batches, and return why each declined one was declined. The hub stored the rest."""
        declined = parse_object(self._post(protocol.STORE, packed_payload(batches))).get("declined")
        if not isinstance(declined, dict):
            raise InvalidBundle
        return declined


def _is_summary(row: object) -> bool:
    if not isinstance(row, list) or [*map(type, row)] != [int, str, str, str]:
        return False
    return is_id(row[1]) and is_fingerprint(row[3])
