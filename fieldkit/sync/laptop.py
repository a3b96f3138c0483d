"""A logbook with its key: what a laptop signs, and what it takes in from others."""

import contextlib
import os
import platform
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.logbook import signatures
from fieldkit.logbook.connection import Unwritable, damaged
from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import (
    BATCH,
    CREW,
    DESIGNER,
    ENROLMENT,
    FORMATS,
    HOLDINGS,
    MAX_LISTED,
    RECEIPT,
    REVOCATION,
    UNKEPT,
    BatchSummary,
    InvalidBundle,
    Statement,
    checked_row,
)
from fieldkit.logbook.store import Logbook
from fieldkit.sync.bundle import SEALED, Keyring
from fieldkit.sync.holdings import FleetHoldings
from fieldkit.sync.keys import SigningKey, proofs_of_keeping, sign_statement, verified_rows
from fieldkit.sync.payload import Payload
from fieldkit.sync.secrecy import Secrecy
from fieldkit.sync.trust import Trust, trust_of

_BATCH_BYTES = 1_000_000
"""A batch of work is closed at about this size."""
_OLD_KEY = "old-key-{}.pem"


@dataclass
class Received:
    """What a laptop took in from others, and what it noticed in that."""

    records: int = 0
    """The new records of work."""
    barred: set[str] = field(default_factory=set)
    """The revoked keys whose batches were left out."""
    clones: set[str] = field(default_factory=set)
    """The keys that two laptops use, or whose laptop went back to a backup."""
    forks: dict[str, Record] = field(default_factory=dict)
    """The roots of the threads that were continued in two ways."""

    def add(self, other: "Received") -> None:
        self.records += other.records
        self.barred |= other.barred
        self.clones |= other.clones
        self.forks |= other.forks


class Laptop:
    def __init__(self, logbook: Logbook, key_path: Path) -> None:
        self.logbook, self._key_path = logbook, key_path
        self.past_limits = 0
        """How many records the last signing left unsigned, because no peer would accept them."""
        self._unkept = False

    @cached_property
    def key(self) -> SigningKey:
        if not self.has_key:
            with self.logbook.writing():  # so that two running copies make one key between them
                try:
                    if not os.path.lexists(self._key_path):
                        SigningKey.generate().save(self._key_path)
                except FieldkitError as error:
                    raise Unwritable(str(error)) from error
        return SigningKey.load(self._key_path)

    @property
    def has_key(self) -> bool:
        return os.path.lexists(self._key_path)

    def renew(self) -> None:
        """The old key is kept, since bundles that are on their way are encrypted to it."""
        try:
            old = SigningKey.load(self._key_path)
        except FieldkitError:
            pass  # It is lost or damaged, which is a reason to renew.
        else:
            old.save(self._key_path.with_name(_OLD_KEY.format(old.fingerprint)))
        self.key = SigningKey.generate()
        self.key.save(self._key_path)
        self.introduce()

    def _old_keys(self) -> Iterator[SigningKey]:
        for path in self._key_path.parent.glob(_OLD_KEY.format("*")):
            with contextlib.suppress(FieldkitError):
                yield SigningKey.load(path)

    @property
    def keyring(self) -> Keyring:
        return Keyring(lambda: [self.key, *self._old_keys()], self._key_path.parent)

    @contextlib.contextmanager
    def unkept(self) -> Iterator[None]:
        """Sign although nothing can be stored: with a key for this once, if there is none yet."""
        if not self.has_key:
            self.key = SigningKey.generate()
        self._unkept = True
        try:
            with self.logbook.unkept():
                yield
        finally:
            self._unkept = False

    def trust(self) -> Trust:
        own = [self.key.fingerprint] if self.has_key else []
        return trust_of(self.logbook, *own)

    def secrecy(self, carriers: Iterable[bytes] = ()) -> Secrecy:
        return Secrecy(self.logbook, self.trust(), self._key_path.with_name("sealed.txt"), carriers)

    def holdings(self) -> FleetHoldings:
        return FleetHoldings(self.logbook, self.trust())

    def state(self, kind: str, **data: Any) -> Statement:
        if self._unkept:
            data[UNKEPT] = True
        statement = sign_statement(self.key, kind, data)
        self.logbook.add_rows([statement.row])
        return statement

    def introduce(self) -> str:
        """Return this laptop's fingerprint. On first use, record it as own, with a name."""
        me = self.key.fingerprint
        if self.logbook.get((mark := Record.fact(signatures.OWN_KEY, {"key": me})).id):
            return me
        with self.logbook.writing():
            if self.logbook.add(mark):
                trust = self.trust()
                name = max(map(trust.name, trust.own)) or platform.node()[:60]
                role = DESIGNER if trust.designers & {*trust.own} else CREW
                old = set() if self._unkept else {*trust.own} - {me}
                past = {
                    "replaces": {key: self.holdings().extent(key) for key in old},
                    "keeps": proofs_of_keeping(self._old_keys(), me),
                }
                self.enrol(me, role, name, **{word: keys for word, keys in past.items() if keys})
        return me

    def enrol(self, key: str, role: str = CREW, name: str = "", **more: Any) -> None:
        with self.logbook.writing():
            self.introduce()
            earlier = self.trust().enrolments(key)
            number = min(earlier[-1].data["number"] + 1 if earlier else 0, 2**52)
            self.state(ENROLMENT, key=key, role=role, name=name, number=number, **more)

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
            trust, held = self.trust(), signatures.summaries(self.logbook, signer=key)
            self.state(REVOCATION, key=key, kept=[e.id for e in held if not trust.bars(e)])

    def admit(self, key: str, found: Iterable[BatchSummary | Statement]) -> None:
        """Widen a key's revocation to keep these too: its batches of work, never its rulings."""
        trust = self.trust()
        late = (e for e in found if e.signer == key and trust.bars(e))
        if kept := [e.id for e in late if e.kind in (BATCH, HOLDINGS)]:
            self.introduce()
            self.state(REVOCATION, key=key, kept=sorted(kept))

    def _unsigned(self) -> Iterator[list[str]]:
        """The unsigned records in batches. One that no peer would take must not block the rest."""
        ids: list[str] = []
        size = self.past_limits = 0
        for name, line in signatures.unsigned(self.logbook):
            if sha256(line).digest() != name:
                raise damaged(self.logbook.path)
            try:
                checked_row(line)
            except InvalidBundle:
                self.past_limits += 1
                continue
            if ids and (len(ids) == MAX_LISTED or size + len(line) > _BATCH_BYTES):
                yield ids
                ids, size = [], 0
            ids.append(name.hex())
            size += len(line)
        if ids:
            yield ids

    def sign_work(self) -> None:
        """Sign all new work, and a statement of the formats that this laptop reads.

        Each batch is linked to the last, so that a copied laptop shows.
        """
        from fieldkit.catalog.model import FORMAT

        with self.logbook.writing():
            signatures.widen_cache(self.logbook)  # every sync starts here
            earlier = signatures.summaries(self.logbook, signer=self.introduce(), kind=BATCH)
            previous = earlier[-1].id if earlier else None
            for ids in self._unsigned():
                if self._unkept:
                    # A stored batch will follow the last one too, and two would show a clone.
                    previous = sha256("".join(ids).encode()).hexdigest()
                previous = self.state(BATCH, records=ids, previous=previous).id
            # The same key and formats always give the same statement, so it is stored once.
            self.state(FORMATS, catalog=FORMAT, bundle=SEALED)
            self.logbook.refresh(signatures.SIGNATURE_INDEX)

    def state_holdings(self, *, if_overdue: bool = False) -> None:
        """Sign all new work, and say what this laptop holds, so that sticks can leave that out."""
        with self.logbook.writing():
            self.sign_work()
            holdings, me = self.holdings(), self.key.fingerprint
            if (not if_overdue or holdings.is_overdue(me)) and (data := holdings.statement(me)):
                self.state(HOLDINGS, **data)

    def sign_receipts(self) -> None:
        """If this is a designer's laptop, sign for every batch that it has not signed for."""
        with self.logbook.writing():
            if self.trust().role(me := self.key.fingerprint) != DESIGNER:
                return
            ids = signatures.batches_to_receipt(self.logbook, me)
            for start in range(0, len(ids), MAX_LISTED):
                self.state(RECEIPT, batches=ids[start : start + MAX_LISTED])

    def formats_read(self, what: str) -> dict[str, int]:
        """The latest format of a `catalog` or a `bundle` that each key has ever stated."""
        latest: dict[str, int] = {}
        for stated in signatures.statements(self.logbook, FORMATS):
            if type(number := stated.data.get(what)) is int:
                latest[stated.signer] = max(number, latest.get(stated.signer, 1))
        return latest

    def take(self, payload: Payload, step: Callable[[], object] = lambda: None) -> Received:
        """Store every signed batch that trust admits, in one transaction."""
        logbook, received = self.logbook, Received()
        with logbook.writing():
            # Own work is signed first, so that it stays own even if a peer sends the same record.
            self.sign_work()
            trust, start = self.trust().including(payload.rulings), logbook.last_seq
            held = {summary.id for summary in signatures.summaries(logbook)}
            for batch in payload:
                statement = batch.statement
                if statement.id in held:
                    pass
                elif trust.admits(statement):
                    *work, signed = verified_rows(batch)
                    received.records += logbook.add_rows(work)
                    own = statement.signer == self.key.fingerprint and UNKEPT not in statement.data
                    if logbook.add_rows([signed]) and own:
                        received.clones.add(statement.signer)
                elif trust.bars(statement) and statement.kind != HOLDINGS:
                    received.barred.add(statement.signer)
                step()
            self.sign_receipts()
            received.clones |= signatures.cloned_keys(logbook, start)
            received.forks = signatures.forked_threads(logbook, start)
        return received
