"""A record: an immutable fact, named by the hash of its content.

Records that continue or correct one another form a thread, joined by parent links.
"""

import json
import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, Self

# A record as the `records` table holds it: id, kind, catalog, unit, root, body.
Row = tuple[bytes, str, str | None, str | None, bytes | None, str]

canonical = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False).encode


def now() -> str:
    """The wall clock, for display only: nothing that counts may depend on it."""
    return datetime.now(UTC).isoformat(timespec="microseconds")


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

    @classmethod
    def parse(cls, body: str) -> Self:
        """The record with this exact text. The hash covers the text, so it is never rewritten."""
        content = json.loads(body)
        optional = map(content.get, ("catalog", "unit", "root", "parent", "at"))
        name = sha256(body.encode()).hexdigest()
        return cls(name, body, content["kind"], content["data"], *optional)

    @classmethod
    def fact(cls, kind: str, data: Mapping[str, Any], **envelope: str | None) -> Self:
        """A record that is the same whoever states it, and so is stored once."""
        content = {key: value for key, value in envelope.items() if value is not None}
        return cls.parse(canonical({"kind": kind, "data": data, **content}))

    @classmethod
    def event(cls, kind: str, data: Mapping[str, Any], **envelope: str | None) -> Self:
        """A record of something done now, distinct from every other even on a stopped clock."""
        return cls.fact(kind, data, **{"at": now(), "nonce": secrets.token_hex(8), **envelope})

    def child(self, kind: str, data: Mapping[str, Any]) -> Self:
        """The next record of this one's thread."""
        place = {"catalog": self.catalog, "unit": self.unit}
        return self.event(kind, data, root=self.root or self.id, parent=self.id, **place)

    @property
    def row(self) -> Row:
        root = bytes.fromhex(self.root) if self.root else None
        return bytes.fromhex(self.id), self.kind, self.catalog, self.unit, root, self.body


def main_line(root: Record, others: Iterable[Record]) -> list[Record]:
    """The path through a thread that counts, from its root.

    Two laptops may continue one record. Both branches are kept, and every holder of the same
    records picks the same one: a branch whose last word on `final` is true, then the longer, then
    the one whose last id is greater.
    """
    children = defaultdict(list)
    for record in others:
        children[record.parent].append(record)
    reached, leaves, stack = {root.id: root}, [], [(root, 0, False)]
    while stack:
        record, depth, final = stack.pop()
        reached[record.id], final = record, bool(record.data.get("final", final))
        stack += [(child, depth + 1, final) for child in children[record.id]]
        if not children[record.id]:
            leaves.append((final, depth, record.id))
    line = [reached[max(leaves)[2]]]
    while line[-1] is not root:
        line.append(reached[str(line[-1].parent)])
    return line[::-1]
