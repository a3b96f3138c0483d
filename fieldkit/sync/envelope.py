"""What any record must satisfy to travel, whatever its kind."""

import json
import math
import re
from hashlib import sha256
from typing import Any

from fieldkit.files import MEGABYTE, nests_beyond
from fieldkit.logbook.record import Row

MAX_RECORD_BYTES = 40 * MEGABYTE
MAX_VALUES = 2_000_000
MAX_NESTING = 32
MAX_LABEL = 10_000

SIGNED = "sync."
"""Kinds that begin so carry a signature of their own."""
LOCAL = "local."
"""Kinds that begin so never leave their logbook."""

RECORD_ID = re.compile("[0-9a-f]{64}")


class InvalidBundle(Exception):
    """Content that is altered or malformed. Whoever knows its source words the message."""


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
            if link is not None and not RECORD_ID.fullmatch(link):
                raise InvalidBundle
    except (AttributeError, TypeError, UnicodeError):
        raise InvalidBundle from None
    return sha256(line).digest(), kind, catalog, unit, root and bytes.fromhex(root), line.decode()
