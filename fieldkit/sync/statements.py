"""Signed records. One, with the records of work that it lists, is a parcel: what sync moves."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, NamedTuple, Self

from fieldkit.logbook.record import Row, canonical
from fieldkit.sync.envelope import RECORD_ID, SIGNED, InvalidBundle, checked_row, parse_object
from fieldkit.sync.keys import FINGERPRINT, SigningKey, fingerprint, is_signed

BATCH, RECEIPT, PUBLICATION = "sync.batch", "sync.receipt", "sync.publication"
ENROLMENT, REVOCATION = RULINGS = "sync.enrolment", "sync.revocation"
CREW, DESIGNER = "crew", "designer"

MAX_LISTED = 1000
MAX_NAME = 200

Test = Callable[[Any], bool]


def text_like(pattern: str | re.Pattern[str]) -> Test:
    match = re.compile(pattern).fullmatch
    return lambda value: type(value) is str and bool(match(value))


def list_of(test: Test) -> Test:
    return lambda value: type(value) is list and all(map(test, value))


def _count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**53


def _link(value: Any) -> bool:
    return value is None or is_id(value)


is_id, is_fingerprint = text_like(RECORD_ID), text_like(FINGERPRINT)
is_name = text_like(f"[^\ud800-\udfff]{{0,{MAX_NAME}}}")
_is_kind = text_like(rf"{re.escape(SIGNED)}[a-z.-]{{1,60}}")

_COMMON = {
    "signer": is_id,
    "signature": text_like("[0-9a-f]{128}"),
    # Each entry is compared with its record's hash later.
    "records": lambda value: type(value) is list and len(value) <= MAX_LISTED,
    "previous": _link,
}
_FIELDS: dict[str, dict[str, Test]] = {
    ENROLMENT: {"key": is_fingerprint, "role": is_name, "name": is_name, "number": _count},
    REVOCATION: {"key": is_fingerprint, "kept": list_of(is_id)},
    RECEIPT: {"batches": list_of(is_id)},
    PUBLICATION: {"catalog": is_name, "number": _count, "records": lambda ids: len(ids) == 1},
}


def _body(kind: str, data: Mapping[str, Any]) -> bytes:
    return canonical({"kind": kind, "data": data}).encode()


@dataclass(frozen=True)
class Statement:
    id: str
    kind: str
    signer: str
    """The fingerprint of the key that signed it."""
    data: Mapping[str, Any]
    line: bytes = b""

    @classmethod
    def sign(cls, key: SigningKey, kind: str, data: Mapping[str, Any]) -> Self:
        data = {"records": [], **data, "signer": key.public.hex()}
        signature = key.sign("statement", _body(kind, data))
        return cls.parse(_body(kind, {**data, "signature": signature.hex()}))

    @classmethod
    def parse(cls, line: bytes) -> Self:
        """Checks the form alone. Kinds and fields from a later fieldkit pass."""
        content = parse_object(line)
        kind, data = content.get("kind", ""), content.get("data")
        if not _is_kind(kind) or type(data) is not dict:
            raise InvalidBundle
        tests = [*_COMMON.items(), *_FIELDS.get(kind, {}).items()]
        if not all(test(data.get(name)) for name, test in tests):
            raise InvalidBundle
        if kind in RULINGS and data["records"]:
            raise InvalidBundle
        signer = fingerprint(bytes.fromhex(data["signer"]))
        return cls(sha256(line).hexdigest(), kind, signer, data, line)

    @property
    def is_genuine(self) -> bool:
        data = dict(self.data)
        signature, public = bytes.fromhex(data.pop("signature")), bytes.fromhex(data["signer"])
        # With one spelling only, a relay cannot give a statement a second id.
        if self.line != _body(self.kind, self.data):
            return False
        return is_signed(public, signature, "statement", _body(self.kind, data))

    @property
    def row(self) -> Row:
        return bytes.fromhex(self.id), self.kind, None, None, None, self.line.decode()


class BatchSummary(NamedTuple):
    """What is known of a parcel without opening it."""

    seq: int
    id: str
    kind: str
    signer: str


class SignedBatch(NamedTuple):
    statement: Statement
    records: Sequence[bytes] = ()

    @property
    def text(self) -> bytes:
        return b"\n".join([self.statement.line, *self.records, b""])

    def verified_rows(self) -> list[Row]:
        """The rows of its records and then its own, if all of it is as it was signed."""
        if not self.statement.is_genuine:
            raise InvalidBundle
        rows = [checked_row(line) for line in self.records]
        if [row[0].hex() for row in rows] != self.statement.data["records"]:
            raise InvalidBundle
        return [*rows, self.statement.row]
