"""What the hub does with a request. It has no key: it stores and passes on what laptops signed."""

import hmac
import io
import json
import time
from typing import Any

from fieldkit.logbook.hub_store import HubStore
from fieldkit.logbook.record import canonical
from fieldkit.logbook.statements import (
    ENROLMENT,
    REVOCATION,
    InvalidBundle,
    Statement,
    fingerprint,
    is_id,
    list_of,
    parse_object,
)
from fieldkit.sync import protocol
from fieldkit.sync.keys import is_signed, verified_rows
from fieldkit.sync.payload import Payload, packed_payload
from fieldkit.sync.protocol import PARTS_PER_QUESTION, Holdings
from fieldkit.sync.trust import REVOKED, UNKNOWN, Trust

OPERATOR = "operator"
CHALLENGE_SECONDS = 600


class Refusal(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.status, self.reason = status, reason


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

    def admit(self, route: str, authorization: str) -> tuple[Trust, str]:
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
        return trust, digest

    def compare(self, trust: Trust, body: bytes) -> Any:
        digests = parse_object(body)
        if len(digests) > PARTS_PER_QUESTION:
            raise InvalidBundle
        return Holdings(self.store.summaries()).answer(digests)

    def fetch(self, trust: Trust, body: bytes) -> bytes:
        ids = parse_object(body).get("ids", [])
        if not list_of(is_id)(ids) or len(ids) > protocol.PAGE_BATCHES:
            raise InvalidBundle
        return packed_payload(self.store.batches(ids, protocol.PAGE_BYTES))

    def keep(self, trust: Trust, body: bytes) -> Any:
        payload = Payload(io.BytesIO(body), protocol.MAX_MESSAGE_BYTES)
        trust, admitted, declined = trust.including(payload.rulings), [], {}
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
