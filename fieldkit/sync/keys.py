"""A laptop's Ed25519 key, and the signing and verifying of statements.

`cryptography` loads on use, since the home screen needs fingerprints alone.
"""

import contextlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, read_limited, write_atomic
from fieldkit.i18n import _
from fieldkit.logbook.record import Row, canonical
from fieldkit.logbook.statements import (
    InvalidBundle,
    SignedBatch,
    Statement,
    checked_row,
    fingerprint,
    in_groups,
    is_fingerprint,
)
from fieldkit.text import shortened

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


_PRIME = 2**255 - 19
_ORDER_8 = 0x7A03AC9277FDC74EC6CC392CFA53202A0F67100D760B3CBA4FD84D3D706A17C7
SMALL_ORDER = frozenset(
    (y | sign << 255).to_bytes(32, "little")
    for y in (0, 1, _PRIME - 1, _PRIME, _PRIME + 1, _ORDER_8, _PRIME - _ORDER_8)
    for sign in (0, 1)
)
"""Every spelling of the eight points of small order. Anybody can sign and decrypt for these."""
WORTHLESS = frozenset(map(fingerprint, SMALL_ORDER))


def parse_fingerprint(typed: str) -> str:
    grouped = in_groups(re.sub(r"[\s.:\u2010-\u2015-]", "", typed))
    if not is_fingerprint(grouped):
        raise FieldkitError(
            _(
                '"{text}" is not a fingerprint, which has 30 digits. To see one, run this on its '
                "laptop: fieldkit trust me",
                text=shortened(typed),
            )
        )
    return grouped


def _message(purpose: str, content: bytes) -> bytes:
    # Naming the purpose keeps a signature made for one use from serving another.
    return f"fieldkit {purpose}\n".encode() + content


def is_signed(public: bytes, signature: bytes, purpose: str, content: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    if public in SMALL_ORDER:
        return False
    try:
        Ed25519PublicKey.from_public_bytes(public).verify(signature, _message(purpose, content))
    except (InvalidSignature, ValueError):
        return False
    return True


def openssh_public(public: bytes) -> str:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    key = Ed25519PublicKey.from_public_bytes(public)
    return key.public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH).decode()


class SigningKey:
    def __init__(self, private: "Ed25519PrivateKey") -> None:
        self._private = private
        self.public = private.public_key().public_bytes_raw()
        self.fingerprint = fingerprint(self.public)

    @classmethod
    def generate(cls) -> Self:
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        return cls(Ed25519PrivateKey.generate())

    @classmethod
    def load(cls, path: Path) -> Self:
        from cryptography.exceptions import UnsupportedAlgorithm
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
        from cryptography.hazmat.primitives.serialization import load_pem_private_key

        try:
            private = load_pem_private_key(read_limited(path, MEGABYTE), None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            private = None
        if not isinstance(private, Ed25519PrivateKey):
            raise FieldkitError(
                _(
                    "The key in {path} is damaged. No record is lost. To make a new key, run: "
                    "fieldkit trust renew",
                    path=path,
                )
            )
        return cls(private)

    def save(self, path: Path) -> None:
        from cryptography.hazmat.primitives import serialization as forms

        form = forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption()
        write_atomic(path, self._private.private_bytes(*form), private=True)

    def openssh(self) -> bytes:
        from cryptography.hazmat.primitives import serialization as forms

        form = forms.Encoding.PEM, forms.PrivateFormat.OpenSSH, forms.NoEncryption()
        return self._private.private_bytes(*form)

    def sign(self, purpose: str, content: bytes) -> bytes:
        return self._private.sign(_message(purpose, content))


def proofs_of_keeping(old_keys: Iterable[SigningKey], keeper: str) -> dict[str, str]:
    """Each old key's signature of the fingerprint of the laptop that keeps it."""
    return {key.public.hex(): key.sign("keeper", keeper.encode()).hex() for key in old_keys}


def proven_kept(proofs: object, keeper: str) -> set[str]:
    """The fingerprints of those keys whose proofs are true."""
    kept = set()
    for public, signature in proofs.items() if isinstance(proofs, dict) else ():
        with contextlib.suppress(TypeError, ValueError):
            key = bytes.fromhex(public)
            if is_signed(key, bytes.fromhex(signature), "keeper", keeper.encode()):
                kept.add(fingerprint(key))
    return kept


def _spelt(kind: str, data: Mapping[str, Any]) -> bytes:
    return canonical({"kind": kind, "data": data}).encode()


def sign_statement(key: SigningKey, kind: str, data: Mapping[str, Any]) -> Statement:
    data = {"records": [], **data, "signer": key.public.hex()}
    signature = key.sign("statement", _spelt(kind, data))
    return Statement.parse(_spelt(kind, {**data, "signature": signature.hex()}))


def is_genuine(statement: Statement) -> bool:
    """Whether the statement is exactly as its signer signed it."""
    # Only one spelling is accepted, so that a relay cannot give a statement a second id.
    if statement.line != _spelt(statement.kind, statement.data):
        return False
    data = dict(statement.data)
    signature, public = bytes.fromhex(data.pop("signature")), bytes.fromhex(data["signer"])
    return is_signed(public, signature, "statement", _spelt(statement.kind, data))


def verified_rows(batch: SignedBatch) -> list[Row]:
    """The rows of a batch's records and then of its statement. An altered batch is refused."""
    if not is_genuine(batch.statement):
        raise InvalidBundle
    rows = [checked_row(line) for line in batch.records]
    if [row[0].hex() for row in rows] != batch.statement.data["records"]:
        raise InvalidBundle
    return [*rows, batch.statement.row]
