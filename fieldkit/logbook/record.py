"""A record: an immutable fact, named by the hash of its content.

Records that continue or correct one another form a thread, joined by parent links.
"""

import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, Self

# A record as the `records` table holds it: id, kind, catalog, unit, root, body.
Row = tuple[bytes, str, str | None, str | None, bytes | None, str]

canonical = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False).encode


FIRST_YEAR = 2026  # no record can be older than fieldkit


def now() -> str:
    """The wall clock, for display only: nothing that counts may depend on it."""
    return datetime.now(UTC).isoformat(timespec="microseconds")


def believable_time(stamp: str | None) -> datetime | None:
    """The time of a stamp, unless it is none, or comes from a clock that had been reset."""
    try:
        moment = datetime.fromisoformat(stamp or "")
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC) if moment.year >= FIRST_YEAR else None


@dataclass(frozen=True, slots=True)
class Record:
    id: str
    body: str
    kind: str
    data: Mapping[str, Any]
    catalog: str | None = None
    unit: str | None = None
    root: str | None = None
    parent: str | None = None
    at: str | None = None
    version: int = 1
    """Of the layout of this kind's data."""

    @classmethod
    def parse(cls, body: str) -> Self:
        """The record with this exact text. The hash covers the text, so it is never rewritten."""
        content = json.loads(body)
        get, name = content.get, sha256(body.encode()).hexdigest()
        links = get("catalog"), get("unit"), get("root"), get("parent")
        return cls(
            name, body, content["kind"], content["data"], *links, get("at"), get("version", 1)
        )

    @classmethod
    def fact(cls, kind: str, data: Mapping[str, Any], **envelope: str | int | None) -> Self:
        """A record that is the same whoever states it, and so is stored once."""
        content = {key: value for key, value in envelope.items() if value is not None}
        return cls.parse(canonical({"kind": kind, "data": data, **content}))

    @classmethod
    def event(cls, kind: str, data: Mapping[str, Any], **envelope: str | int | None) -> Self:
        """A record of something done now, distinct from every other even on a stopped clock."""
        return cls.fact(kind, data, **{"at": now(), "nonce": secrets.token_hex(8), **envelope})

    def child(self, kind: str, data: Mapping[str, Any], **envelope: int | None) -> Self:
        """The next record of this one's thread."""
        place = {"catalog": self.catalog, "unit": self.unit}
        return self.event(
            kind, data, root=self.root or self.id, parent=self.id, **place, **envelope
        )

    @property
    def row(self) -> Row:
        root = bytes.fromhex(self.root) if self.root else None
        return bytes.fromhex(self.id), self.kind, self.catalog, self.unit, root, self.body
