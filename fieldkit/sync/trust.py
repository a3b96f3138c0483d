"""Whose signatures count, worked out from enrolments and revocations in any order.

A logbook's own keys rule first. The designers whom they enrolled rule second: these can enrol
crews and revoke anyone, but cannot make another designer. A crew's rulings bind only itself.
"""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Self

from fieldkit.logbook import signatures
from fieldkit.logbook.statements import (
    CREW,
    DESIGNER,
    ENROLMENT,
    REVOCATION,
    RULINGS,
    BatchSummary,
    InvalidBundle,
    Statement,
)
from fieldkit.logbook.store import Logbook
from fieldkit.sync.keys import WORTHLESS, is_genuine, proven_kept

REVOKED, UNKNOWN = "revoked", "unknown"


class Trust:
    def __init__(self, own: Collection[str], rulings: Iterable[Statement]) -> None:
        self.own = own
        self._rulings = {ruling.id: ruling for ruling in rulings}
        self._kept: dict[str, set[str]] = {}
        self._revocations: set[str] = set()
        self._revoke(own)
        self.designers = {
            ruling.data["key"]
            for ruling in self._in_force(ENROLMENT, own)
            if ruling.data["role"] == DESIGNER
        }
        self._revoke(self.designers)
        self._enrolments = self._in_force(ENROLMENT, {*own, *self.designers})
        self._enrolled = {*own, *(ruling.data["key"] for ruling in self._enrolments)}

    def _in_force(self, kind: str, signers: Collection[str]) -> list[Statement]:
        return [
            ruling
            for ruling in self._rulings.values()
            if ruling.kind == kind and ruling.signer in signers and not self.bars(ruling)
        ]

    def _revoke(self, signers: Collection[str]) -> None:
        # All are chosen before any applies, so two designers who revoke each other both fall.
        for ruling in self._in_force(REVOCATION, signers):
            self._revocations.add(ruling.id)
            self._kept.setdefault(ruling.data["key"], set()).update(ruling.data["kept"])

    def including(self, incoming: Iterable[Statement]) -> Self:
        """Trust as it will be once these rulings are taken in."""
        new = [r for r in incoming if r.id not in self._rulings and not self.bars(r)]
        if not all(is_genuine(ruling) for ruling in new):
            raise InvalidBundle
        return type(self)(self.own, [*self._rulings.values(), *new])

    def bars(self, item: Statement | BatchSummary) -> bool:
        """Whether its signer is revoked, and had not delivered it to the revoker by then."""
        if item.signer in WORTHLESS:  # version 0.1 could enrol such a key
            return True
        if item.signer not in self._kept or item.id in self._revocations:
            return False
        return item.id not in self._kept[item.signer]

    def admits(self, item: Statement | BatchSummary) -> bool:
        return self.role(item.signer) != UNKNOWN and not self.bars(item)

    def from_designer(self, item: Statement | BatchSummary) -> bool:
        return item.signer in self.designers and not self.bars(item)

    def role(self, key: str) -> str:
        if key in self._kept or key in WORTHLESS:
            return REVOKED
        if key in self.designers:
            return DESIGNER
        return CREW if key in self._enrolled else UNKNOWN

    @property
    def members(self) -> list[str]:
        """The keys that are enrolled and not revoked, with this logbook's own."""
        return sorted(key for key in self._enrolled if self.role(key) != REVOKED)

    @cached_property
    def _said_to_be_designers(self) -> set[str]:
        return {
            ruling.signer
            for ruling in self._rulings.values()
            if ruling.kind == ENROLMENT
            and (ruling.data["key"], ruling.data["role"]) == (ruling.signer, DESIGNER)
        }

    def may_be_designer(self, key: str) -> bool:
        """Whether it is a designer's, or has ever said so. `--trust` makes only crews."""
        return key in self.designers or key in self._said_to_be_designers

    def shut_out(self) -> set[str]:
        """The crews that were revoked by a laptop which may be a designer's."""
        revocations = self._in_force(REVOCATION, self._said_to_be_designers & self._enrolled)
        return {ruling.data["key"] for ruling in revocations} - self.designers

    def strangers(self, keys: Iterable[str]) -> list[str]:
        return sorted({key for key in keys if self.role(key) == UNKNOWN})

    def introductions(self, key: str) -> list[Statement]:
        """What a laptop has said of itself, the latest last."""
        return _in_order(r for r in self._in_force(ENROLMENT, [key]) if r.data["key"] == key)

    def old_keys(self, key: str) -> set[str]:
        """The keys that a laptop kept when it made this one."""
        said = (proven_kept(ruling.data.get("keeps"), key) for ruling in self.introductions(key))
        return set().union(*said)

    def other_keys(self, key: str) -> list[str]:
        """The enrolled keys, older or newer, that a laptop with this key may have too."""
        older = self.old_keys(key)
        return [
            other
            for other in self.members
            if other in older or (other not in self.own and key in self.old_keys(other))
        ]

    def enrolments(self, key: str) -> list[Statement]:
        return _in_order(ruling for ruling in self._enrolments if ruling.data["key"] == key)

    def newly_revoked(self, held_by_peer: Collection[str]) -> set[str]:
        """The keys that this designer's logbook has revoked, without a peer's having heard yet."""
        own = self._in_force(REVOCATION, self.designers.intersection(self.own))
        return {r.data["key"] for r in own} - {r.data["key"] for r in own if r.id in held_by_peer}

    def revocations(self, key: str) -> list[Statement]:
        """Every revocation of a key, including those that do not bind this logbook."""
        return [r for r in self._in_force(REVOCATION, self.keys) if r.data["key"] == key]

    def name(self, key: str) -> str:
        """The name that it was enrolled under, else the one that it gives itself."""
        rulings = reversed([*self.introductions(key), *self.enrolments(key)])
        return next((ruling.data["name"] for ruling in rulings if ruling.data["name"]), "")

    def label(self, key: str) -> str:
        """The fingerprint comes first and the name is one line, so a name cannot pose as one."""
        name = " ".join(self.name(key).split())
        return f"{key} ({name})" if name else key

    @property
    def keys(self) -> list[str]:
        signers = (ruling.signer for ruling in self._rulings.values())
        return sorted({*self._enrolled, *self._kept, *signers})


def _in_order(enrolments: Iterable[Statement]) -> list[Statement]:
    return sorted(enrolments, key=lambda ruling: (ruling.data["number"], ruling.id))


def trust_of(logbook: Logbook, *also_own: str) -> Trust:
    """The trust that follows from a logbook's own keys and the rulings that it holds."""
    own = {*also_own, *signatures.own_keys(logbook)}
    return Trust(own, signatures.statements(logbook, *RULINGS))
