"""The layout of what travels between logbooks: records of work, and signed statements.

A statement and the records that it lists are a signed batch. This module checks only their form.
Signatures are made and verified in `fieldkit.sync.keys`.
"""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple, Self

from fieldkit.files import MEGABYTE, nests_beyond
from fieldkit.logbook.record import Row

MAX_RECORD_BYTES = 40 * MEGABYTE
MAX_VALUES = 2_000_000
MAX_NESTING = 32
MAX_LABEL = 10_000
MAX_LISTED = 1000
MAX_NAME = 200

SIGNED = "sync."
"""The prefix of the kinds of statement, which carry a signature of their own."""
LOCAL = "local."
"""The prefix of the kinds that never leave their logbook."""

BATCH, RECEIPT, PUBLICATION = "sync.batch", "sync.receipt", "sync.publication"
FORMATS, HOLDINGS, SEAL = "sync.formats", "sync.holdings", "sync.seal"
ENROLMENT, REVOCATION = RULINGS = "sync.enrolment", "sync.revocation"
CREW, DESIGNER = "crew", "designer"
UNKEPT = "unkept"
"""The field that marks a statement which its signer could not store."""


_RECORD_ID = re.compile("[0-9a-f]{64}")


class InvalidBundle(Exception):
    """Content that is altered or malformed. The caller, who knows its source, words the message."""


class Oversized(InvalidBundle):
    """Content past a limit of size."""


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


_decode = json.JSONDecoder(parse_float=_finite, parse_constant=_finite).raw_decode


def parse_object(line: bytes) -> dict[str, Any]:
    """A JSON object within the limits."""
    brackets = line.count(b"{") + line.count(b"[")
    # Small values take many times their text's size in memory, so they are counted beforehand.
    if len(line) > MAX_VALUES and (
        len(line) > MAX_RECORD_BYTES or brackets + line.count(b",") > MAX_VALUES
    ):
        raise Oversized
    try:
        content, end = _decode(text := line.strip(b" \t\r\n").decode())
    except (ValueError, RecursionError):
        raise InvalidBundle from None
    if (
        type(content) is not dict
        or end < len(text)
        or (brackets > MAX_NESTING and nests_beyond(content, MAX_NESTING))
    ):
        raise InvalidBundle
    return content


def checked_row(line: bytes) -> Row:
    """The logbook's row for a record of work, with its text untouched."""
    get = parse_object(line).get
    kind, catalog, unit, root = get("kind"), get("catalog"), get("unit"), get("root")
    if type(kind) is not str or type(get("data")) is not dict or b"\n" in line:
        raise InvalidBundle
    if not kind or kind.startswith((SIGNED, LOCAL)):
        raise InvalidBundle
    try:
        for label in (kind, catalog, unit, get("at")):
            # Encoding also finds lone surrogates, which SQLite cannot store.
            if label is not None and len(label.encode()) > MAX_LABEL:
                raise InvalidBundle
        for link in (root, get("parent")):
            if link is not None and not _RECORD_ID.fullmatch(link):
                raise InvalidBundle
    except (AttributeError, TypeError, UnicodeError):
        raise InvalidBundle from None
    return sha256(line).digest(), kind, catalog, unit, root and bytes.fromhex(root), line.decode()


def in_groups(digits: str) -> str:
    return "-".join(digits[start : start + 5] for start in range(0, len(digits), 5))


@lru_cache(maxsize=4096)
def fingerprint(public: bytes) -> str:
    """Thirty digits (99 bits), which can be read aloud in any language and typed on any layout."""
    return in_groups(f"{int.from_bytes(sha256(public).digest()) % 10**30:030}")


_Test = Callable[[Any], bool]


def text_like(pattern: str | re.Pattern[str]) -> _Test:
    match = re.compile(pattern).fullmatch
    return lambda value: type(value) is str and bool(match(value))


def list_of(test: _Test) -> _Test:
    return lambda value: type(value) is list and all(map(test, value))


def _count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**53


def _link(value: Any) -> bool:
    return value is None or is_id(value)


is_id, is_fingerprint = text_like(_RECORD_ID), text_like(r"[0-9]{5}(?:-[0-9]{5}){5}")
is_name = text_like(f"[^\ud800-\udfff]{{0,{MAX_NAME}}}")
_is_kind = text_like(rf"{re.escape(SIGNED)}[a-z.-]{{1,60}}")

_COMMON = {
    "signer": is_id,
    "signature": text_like("[0-9a-f]{128}"),
    # Each id is compared with its record's hash later.
    "records": lambda value: type(value) is list and len(value) <= MAX_LISTED,
    "previous": _link,
}
# Version 0.1 stores and passes on any other kind or field unchecked. So a test that is added here
# could refuse what a logbook already holds: newer fields are checked where they are read.
_FIELDS: dict[str, dict[str, _Test]] = {
    ENROLMENT: {"key": is_fingerprint, "role": is_name, "name": is_name, "number": _count},
    REVOCATION: {"key": is_fingerprint, "kept": list_of(is_id)},
    RECEIPT: {"batches": list_of(is_id)},
    PUBLICATION: {"catalog": is_name, "number": _count, "records": lambda ids: len(ids) == 1},
}


@dataclass(frozen=True)
class Statement:
    id: str
    kind: str
    signer: str
    """The fingerprint of the key that signed it."""
    data: Mapping[str, Any]
    line: bytes = b""

    @classmethod
    def parse(cls, line: bytes) -> Self:
        """Check the form, but not the signature. Kinds and fields from a later fieldkit pass."""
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
    def row(self) -> Row:
        return bytes.fromhex(self.id), self.kind, None, None, None, self.line.decode()


class BatchSummary(NamedTuple):
    """What is known of a signed batch without reading its records."""

    seq: int
    id: str
    kind: str
    signer: str


class SignedBatch(NamedTuple):
    """A statement of any kind, and the lines of the records that it lists."""

    statement: Statement
    records: Sequence[bytes] = ()

    @property
    def text(self) -> bytes:
        return b"\n".join([self.statement.line, *self.records, b""])
