"""A laptop's Ed25519 key, and the fingerprint by which people know it.

`cryptography` loads on use, since the home screen needs fingerprints alone.
"""

import re
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Self

from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, read_limited, write_atomic
from fieldkit.i18n import _
from fieldkit.text import shortened

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

FINGERPRINT = re.compile(r"[0-9]{5}(?:-[0-9]{5}){5}")


def _grouped(digits: str) -> str:
    return "-".join(digits[start : start + 5] for start in range(0, len(digits), 5))


@lru_cache(maxsize=4096)
def fingerprint(public: bytes) -> str:
    """Thirty digits (99 bits), which can be read aloud in any language and typed on any layout."""
    return _grouped(f"{int.from_bytes(sha256(public).digest()) % 10**30:030}")


def parse_fingerprint(typed: str) -> str:
    grouped = _grouped(re.sub(r"[\s.:\u2010-\u2015-]", "", typed))
    if not FINGERPRINT.fullmatch(grouped):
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

    try:
        Ed25519PublicKey.from_public_bytes(public).verify(signature, _message(purpose, content))
    except (InvalidSignature, ValueError):
        return False
    return True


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

    def sign(self, purpose: str, content: bytes) -> bytes:
        return self._private.sign(_message(purpose, content))
