"""A logbook with its key: everything that a laptop signs."""

import os
import platform
from collections.abc import Iterable, Iterator
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from fieldkit.logbook.connection import damaged
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import BULK_CACHE_KILOBYTES, Logbook
from fieldkit.sync import signature_index as ledger
from fieldkit.sync.envelope import InvalidBundle, checked_row
from fieldkit.sync.keys import SigningKey
from fieldkit.sync.statements import (
    BATCH,
    CREW,
    DESIGNER,
    ENROLMENT,
    MAX_LISTED,
    RECEIPT,
    REVOCATION,
    BatchSummary,
    Statement,
)
from fieldkit.sync.trust import Trust

BATCH_BYTES = 1_000_000


class Laptop:
    def __init__(self, logbook: Logbook, key_path: Path) -> None:
        self.logbook, self._key_path = logbook, key_path
        self.unfit = 0
        """How many records the last signing passed over."""

    @cached_property
    def key(self) -> SigningKey:
        with self.logbook.writing():  # so that two running copies make one key between them
            if not os.path.lexists(self._key_path):
                SigningKey.generate().save(self._key_path)
        return SigningKey.load(self._key_path)

    def renew(self) -> None:
        self.key = SigningKey.generate()
        self.key.save(self._key_path)
        self.introduce()

    def trust(self) -> Trust:
        own = [self.key.fingerprint] if os.path.lexists(self._key_path) else []
        return ledger.trust_of(self.logbook, *own)

    def state(self, kind: str, **data: Any) -> Statement:
        statement = Statement.sign(self.key, kind, data)
        self.logbook.add_rows([statement.row])
        return statement

    def introduce(self) -> str:
        """Record the key as this logbook's own, with a name for others to see; give its print."""
        me = self.key.fingerprint
        with self.logbook.writing():
            if self.logbook.add(Record.fact(ledger.OWN_KEY, {"key": me})):
                trust = self.trust()
                name = max(map(trust.name, trust.own)) or platform.node()[:60]
                self.enrol(me, DESIGNER if trust.designers & {*trust.own} else CREW, name)
        return me

    def enrol(self, key: str, role: str = CREW, name: str = "") -> None:
        with self.logbook.writing():
            self.introduce()
            earlier = self.trust().enrolments(key)
            number = earlier[-1].data["number"] + 1 if earlier else 0
            self.state(ENROLMENT, key=key, role=role, name=name, number=min(number, 2**52))

    def welcome(self, strangers: Iterable[str], informed: Trust) -> None:
        """Enrol keys as crews. One that a peer has revoked comes in revoked, with what it kept."""
        with self.logbook.writing():
            self.introduce()
            for key in strangers:
                if revocations := informed.revocations(key):
                    kept = {name for ruling in revocations for name in ruling.data["kept"]}
                    self.state(REVOCATION, key=key, kept=sorted(kept))
                else:
                    self.state(ENROLMENT, key=key, role=CREW, name="", number=0)

    def revoke(self, key: str) -> None:
        with self.logbook.writing():
            self.introduce()
            trust, held = self.trust(), ledger.entries(self.logbook, "signer = ?", [key])
            self.state(REVOCATION, key=key, kept=[e.id for e in held if not trust.bars(e)])

    def admit(self, key: str, found: Iterable[BatchSummary | Statement]) -> None:
        """Widen a key's revocation to keep these too: its batches of work, never its rulings."""
        trust = self.trust()
        kept = [e.id for e in found if e.signer == key and e.kind == BATCH and trust.bars(e)]
        if kept:
            self.introduce()
            self.state(REVOCATION, key=key, kept=sorted(kept))

    def _unsigned(self) -> Iterator[list[str]]:
        """The unsigned records in batches. One that no peer would take must not block the rest."""
        ids: list[str] = []
        size = self.unfit = 0
        for name, line in ledger.unsigned(self.logbook):
            if sha256(line).digest() != name:
                raise damaged(self.logbook.path)
            try:
                checked_row(line)
            except InvalidBundle:
                self.unfit += 1
                continue
            if ids and (len(ids) == MAX_LISTED or size + len(line) > BATCH_BYTES):
                yield ids
                ids, size = [], 0
            ids.append(name.hex())
            size += len(line)
        if ids:
            yield ids

    def sign_work(self) -> None:
        """Sign all new work, each batch linked to the last, so that a copied laptop shows."""
        with self.logbook.writing() as db:
            # Every sync starts here, and goes on to look up ids all over their index.
            db.execute(f"PRAGMA cache_size = -{BULK_CACHE_KILOBYTES}")
            mine = "signer = ? AND kind = ?"
            earlier = ledger.entries(self.logbook, mine, [self.introduce(), BATCH])
            previous = earlier[-1].id if earlier else None
            for ids in self._unsigned():
                previous = self.state(BATCH, records=ids, previous=previous).id
            self.logbook.refresh(ledger.LEDGER)

    def sign_receipts(self) -> None:
        """If this is a designer's laptop, sign for every batch that it has not signed for."""
        with self.logbook.writing():
            if self.trust().role(me := self.key.fingerprint) != DESIGNER:
                return
            new = """kind = ? AND signer != ? AND id NOT IN (
                SELECT batch FROM sync_receipts JOIN sync_parcels AS receipt ON receipt.seq = parcel
                WHERE receipt.signer = ?)"""
            ids = [entry.id for entry in ledger.entries(self.logbook, new, [BATCH, me, me])]
            for start in range(0, len(ids), MAX_LISTED):
                self.state(RECEIPT, batches=ids[start : start + MAX_LISTED])
