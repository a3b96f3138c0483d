"""Whether a fleet is sealed, who may then read its bundles, and which links it may use.

Where a laptop cannot tell whether another is a designer's, it errs towards secrecy. So a laptop
that only says that it is a designer's can seal, and can take readers away. It can never add one.
"""

import contextlib
import os
from collections.abc import Iterable
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from fieldkit.errors import FieldkitError
from fieldkit.files import write_atomic
from fieldkit.logbook import signatures
from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import FORMATS, LOCAL, RULINGS, SEAL, fingerprint
from fieldkit.logbook.store import Logbook
from fieldkit.sync.trust import REVOKED, Trust

_SEEN = LOCAL + "sealed-bundle"
"""A sealed bundle of this carrier was here, or its seal was at a hub."""


def remember_carriers(logbook: Logbook, carriers: Iterable[bytes]) -> None:
    logbook.add(*(Record.fact(_SEEN, {"carrier": public.hex()}) for public in carriers))


def _read_note(path: Path) -> set[str] | None:
    try:
        return set(path.read_text("ascii", "replace").splitlines())
    except OSError:
        return set() if os.path.lexists(path) else None


class Secrecy:
    def __init__(
        self, logbook: Logbook, trust: Trust, note: Path, carriers: Iterable[bytes] = ()
    ) -> None:
        """`carriers` are the public keys that wrote the sealed bundles which are at hand.

        `note` is a file that outlasts the restore of an older logbook. It exists once the fleet is
        sealed, and lists the keys that may no longer read.
        """
        self._logbook, self._trust, self._note = logbook, trust, note
        self._noted = _read_note(note)
        seen = (bytes.fromhex(record.data["carrier"]) for record in logbook.find(_SEEN))
        self._carriers = {fingerprint(public): public for public in (*seen, *carriers)}
        signers = {seal.signer for seal in signatures.statements(logbook, SEAL)}
        self.sealers = sorted(filter(trust.may_be_designer, signers))
        """A seal is final: it still counts after its signer is revoked."""
        self.sealed = bool(self.sealers or self._carriers.keys() & {*trust.members})
        self.sealed |= self._noted is not None

    @property
    def is_outsider(self) -> bool:
        """Whether this laptop has met a sealed fleet, and has no other laptop's key to write to."""
        own = {*self._trust.own}
        return bool(self._carriers) and not self.sealed and self.readers().keys() <= own

    def entitled(self) -> list[str]:
        """The keys that bundles are written for."""
        barred = self._barred()
        return [key for key in self._trust.members if key not in barred]

    def _barred(self) -> set[str]:
        revoked = (key for key in self._trust.keys if self._trust.role(key) == REVOKED)
        return {*revoked, *self._trust.shut_out(), *(self._noted or ())}

    def write_note(self) -> None:
        """A disk that refuses it still has the logbook, which says the same."""
        if self.sealed and (barred := self._barred()) != self._noted:
            with contextlib.suppress(FieldkitError):
                write_atomic(
                    self._note, "".join(f"{key}\n" for key in sorted(barred)), private=True
                )

    def readers(self) -> dict[str, bytes]:
        """The public key of each entitled laptop, where it is known."""
        stated = signatures.statements(self._logbook, *RULINGS, FORMATS)
        known = self._carriers | {
            each.signer: bytes.fromhex(each.data["signer"]) for each in stated
        }
        return {key: known[key] for key in self.entitled() if key in known}


def is_exposed(url: str) -> bool:
    """Whether a network could read what goes to this hub. It is told from the address alone."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return True
    with contextlib.suppress(ValueError):
        if ip_address(parts.hostname or "").is_loopback:
            return False
    return parts.scheme != "https" and parts.hostname != "localhost"
