"""What the hub does with a request. It has no key: it stores and passes on what laptops signed."""

import hmac
import io
import json
import time
import zlib
from typing import Any, NamedTuple

from fieldkit.logbook.hub_store import HubStore
from fieldkit.logbook.record import canonical
from fieldkit.logbook.statements import (
    ENROLMENT,
    REVOCATION,
    BatchSummary,
    InvalidBundle,
    Oversized,
    Statement,
    fingerprint,
    is_fingerprint,
    is_id,
    list_of,
    parse_object,
)
from fieldkit.sync import protocol
from fieldkit.sync.keys import is_signed, verified_rows
from fieldkit.sync.payload import Payload, packed_payload
from fieldkit.sync.protocol import PARTS_PER_QUESTION, Differences, Holdings, is_size
from fieldkit.sync.trust import REVOKED, UNKNOWN, Trust

OPERATOR = "operator"
CHALLENGE_SECONDS = 600


class Refusal(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.status, self.reason = status, reason


class Caller(NamedTuple):
    """The enrolled laptop that signed a request."""

    key: str
    trust: Trust


class Hub:
    def __init__(self, store: HubStore) -> None:
        self.store = store
        self._parsed: dict[str, Statement] = {}

    def trust(self) -> Trust:
        """Read afresh for each request, since other processes enrol and revoke too."""
        own, ids = self.store.rulings()
        if new := [name for name in ids if name not in self._parsed]:
            self._parsed |= {p.statement.id: p.statement for p in self.store.batches(new)}
        ruled = [
            Statement(str(seq), kind, OPERATOR, {**json.loads(data), "number": seq})
            for seq, kind, data in own
        ]
        return Trust({OPERATOR}, [*ruled, *filter(None, map(self._parsed.get, ids))])

    def enrol(self, key: str, role: str, name: str = "") -> None:
        self.store.rule(ENROLMENT, canonical({"key": key, "role": role, "name": name}))

    def revoke(self, key: str) -> None:
        trust = self.trust()
        kept = [e.id for e in self.store.summaries() if e.signer == key and not trust.bars(e)]
        self.store.rule(REVOCATION, canonical({"key": key, "kept": kept}))

    def challenge(self, age: int = 0) -> str:
        """A word that laptops sign. It expires by the hub's clock, so theirs do not matter."""
        period = int(time.time()) // CHALLENGE_SECONDS - age
        return hmac.new(self.store.secret, str(period).encode(), "sha256").hexdigest()

    def admit(self, route: str, authorization: str) -> tuple[Caller, str]:
        """Check a request before its body is read, and return the digest that it must have."""
        try:
            scheme, public, challenge, digest, signature = authorization.split(" ")
            key, text = bytes.fromhex(public), protocol.request_text(route, challenge, digest)
            signed = is_signed(key, bytes.fromhex(signature), "request", text)
            # One period ahead too: hubs that share a database may differ by some seconds.
            fresh = any(hmac.compare_digest(challenge, self.challenge(age)) for age in (0, 1, -1))
        except (ValueError, TypeError):
            raise Refusal(401, "unsigned") from None
        if scheme != protocol.AUTHORIZATION or not signed or not fresh:
            raise Refusal(401, "bad signature or expired challenge")
        trust = self.trust()
        if (role := trust.role(fingerprint(key))) in (UNKNOWN, REVOKED):
            raise Refusal(403 if role == UNKNOWN else 410, f"{role} key")
        return Caller(fingerprint(key), trust), digest

    def compare(self, caller: Caller, body: bytes) -> Differences:
        digests = parse_object(body)
        if len(digests) > PARTS_PER_QUESTION:
            raise InvalidBundle
        return Holdings(self.store.summaries()).answer(digests)

    def compare_sizes(self, caller: Caller, body: bytes) -> bytes:
        found = self.compare(caller, body)
        sizes = self.store.sizes([summary.id for part in found.values() for summary in part or ()])
        rows = {
            prefix: None if part is None else [(*s, sizes.get(s.id, 0)) for s in part]
            for prefix, part in found.items()
        }
        return zlib.compress(canonical(rows).encode())

    def fetch(self, caller: Caller, body: bytes) -> bytes:
        ids = parse_object(body).get("ids", [])
        if not list_of(is_id)(ids) or len(ids) > protocol.PAGE_BATCHES:
            raise InvalidBundle
        return packed_payload(self.store.batches(ids, protocol.PAGE_BYTES))

    def fetch_piece(self, caller: Caller, body: bytes) -> bytes:
        asked: Any = parse_object(body)
        name, start, length = map(asked.get, ("id", "start", "length"))
        if not (is_id(name) and is_size(start) and is_size(length)):
            raise InvalidBundle
        if not start:
            self.store.batches([name])  # which drops it if it has rotted
        return self.store.piece(name, start, min(length, protocol.PAGE_BYTES))

    def keep_piece(self, caller: Caller, body: bytes) -> Any:
        """Keep a piece of a payload with one batch. With the last piece, store the batch."""
        line, _break, piece = body.partition(b"\n")
        label: Any = parse_object(line)
        batch, signer, size, start = map(label.get, ("id", "signer", "size", "start"))
        if type(size) is int and size > protocol.MAX_MESSAGE_BYTES:
            raise Oversized
        if not (is_id(batch) and is_fingerprint(signer) and is_size(size) and is_size(start)):
            raise InvalidBundle
        end = start + len(piece)
        if end > size or (end < size and 0 < len(piece) < protocol.SMALLEST_PIECE):
            raise InvalidBundle
        # These two answers only spare the link. What is stored is judged by `keep`.
        if not caller.trust.admits(BatchSummary(0, batch, "", signer)):
            return {"declined": {batch: caller.trust.role(signer)}}
        name = f"{batch}-{size}"
        if self.store.sizes([batch]):
            self.store.drop_pieces(caller.key, name)
            return {"declined": {}}
        if (held := self.store.add_piece(caller.key, name, start, piece)) < size:
            return {"held": held}
        try:
            reply = self.keep(caller, self.store.joined_pieces(caller.key, name))
        except InvalidBundle:
            self.store.drop_pieces(caller.key, name)
            raise
        self.store.drop_pieces(caller.key, name)
        return reply

    def keep(self, caller: Caller, body: bytes) -> Any:
        payload = Payload(io.BytesIO(body), protocol.MAX_MESSAGE_BYTES)
        trust, admitted, declined = caller.trust.including(payload.rulings), [], {}
        for batch in payload:
            if len(payload.seen) > protocol.PAGE_BATCHES:
                raise InvalidBundle
            if trust.admits(batch.statement):
                verified_rows(batch)
                admitted.append(batch)
            else:
                declined[batch.statement.id] = trust.role(batch.statement.signer)
        self.store.add(admitted)
        return {"declined": declined}
