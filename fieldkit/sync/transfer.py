"""Moving signed batches to and from the hub, in requests that suit the link.

Batches that fit a request go whole. A larger one goes in pieces, and whoever receives the pieces
keeps them, so that the transfer resumes. A hub of version 0.1 knows nothing of pieces or sizes.
"""

import contextlib
import io
import zlib
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

from fieldkit.files import make_folder, write_failure
from fieldkit.logbook.record import canonical
from fieldkit.logbook.statements import (
    MAX_LISTED,
    BatchSummary,
    InvalidBundle,
    Oversized,
    SignedBatch,
    Statement,
    is_fingerprint,
    is_id,
    list_of,
    parse_object,
)
from fieldkit.sync import protocol
from fieldkit.sync.client import AlwaysCut, HubClient
from fieldkit.sync.pace import FIRST_BYTES, Portion
from fieldkit.sync.payload import Payload, packed_payload
from fieldkit.sync.protocol import MAX_MESSAGE_BYTES, PAGE_BYTES, Differences, is_size

SETBACKS = 3
"""How often a transfer may come to nothing before it is given up."""

Moved = Callable[[str, float], object]
"""Told the id of a batch that goes in pieces, and the share of it that has arrived."""


class Transfer:
    def __init__(self, hub: HubClient, folder: Path) -> None:
        self._hub, self._folder = hub, folder
        self.sizes: dict[str, int] = {}
        """The packed size of each batch that the hub has listed, if it tells."""
        self.left_out: set[str] = set()
        """The batches that a hub without pieces could not move between two cuts."""
        self._too_large = MAX_MESSAGE_BYTES + 1
        self._prefixes, self._ids = Portion(hub.pace), Portion(hub.pace)
        self._asked: Sequence[str] = ()
        self._outgoing: tuple[str, bytes] = "", b""
        self._held: int | None = None
        """How much of the outgoing batch the hub has, once it has said so."""
        self._setbacks = 0

    # Comparing

    def compare(self, digests: dict[str, str]) -> Differences:
        found: dict[str, list[BatchSummary] | None] = {}
        waiting = [*digests.items()]
        while waiting:
            count, reply = self._hub.persist(self._compare_some, waiting)
            found |= {prefix: part and self._summaries(part) for prefix, part in reply.items()}
            waiting = waiting[count:]
        return found

    def _compare_some(self, digests: list[tuple[str, str]]) -> tuple[int, dict[str, Any]]:
        count = self._prefixes.take(len(digests))
        question, packed = canonical(dict(digests[:count])).encode(), self._hub.resumes
        answer = self._hub.post(protocol.COMPARE_SIZES if packed else protocol.COMPARE, question)
        self._prefixes.answered(len(question) + len(answer))
        reply = parse_object(_unpacked(answer) if packed else answer)
        if not all(part is None or list_of(_is_summary)(part) for part in reply.values()):
            raise InvalidBundle
        return count, reply

    def _summaries(self, rows: list[list[Any]]) -> list[BatchSummary]:
        self.sizes |= {row[1]: row[4] for row in rows if row[4:]}
        return [BatchSummary(*row[:4]) for row in rows]

    # Sending

    def store(
        self, batches: Sequence[SignedBatch], moved: Moved
    ) -> Iterator[tuple[SignedBatch, str | None]]:
        """Yield each batch once the hub has stored it, or with the reason why it declined it."""
        while batches:
            try:
                count, declined = self._hub.persist(self._store_some, batches, moved)
            except AlwaysCut:
                size = len(self._outgoing[1])
                if self._hub.resumes or len(self._asked) > 1 or size <= FIRST_BYTES:
                    raise
                self._too_large = size
                continue
            for batch in batches[:count]:
                if batch.statement.id not in self.left_out:
                    yield batch, declined.get(batch.statement.id)
            batches = batches[count:]

    def _page(self, batches: Sequence[SignedBatch]) -> tuple[int, bytes]:
        """How many of the first batches fit a request, and their payload. One always counts."""
        size, first = self._hub.pace.size, batches[0].statement.id
        if first == self._outgoing[0]:
            return 1, self._outgoing[1]
        # Work packs to about a quarter. If it does not, the page is cut down.
        totals = accumulate(sum(map(len, (b.statement.line, *b.records))) for b in batches)
        count = max(1, sum(total <= 4 * size for total in totals))
        while len(body := packed_payload(batches[:count])) > size and count > 1:
            count = max(1, count * size // len(body))
        if count == 1:
            self._outgoing, self._held, self._setbacks = (first, body), None, 0
        return count, body

    def _store_some(
        self, batches: Sequence[SignedBatch], moved: Moved
    ) -> tuple[int, dict[str, str]]:
        """One request. Returns how many batches it settled, and those that were declined."""
        count, body = self._page(batches)
        self._asked = [batch.statement.id for batch in batches[:count]]
        if count == 1 and self._hub.resumes and (self._held or len(body) > self._hub.pace.size):
            return self._store_piece(batches[0].statement, body, moved)
        if count == 1 and len(body) >= self._too_large:
            self.left_out.update(self._asked)
            return 1, {}
        return count, _declined(parse_object(self._hub.post(protocol.STORE, body)))

    def _store_piece(
        self, head: Statement, body: bytes, moved: Moved
    ) -> tuple[int, dict[str, str]]:
        # The first piece is empty, and only asks how much an earlier sync has left at the hub.
        start = self._held or 0
        piece = (
            b""
            if self._held is None
            else body[start : start + min(self._hub.pace.size, PAGE_BYTES)]
        )
        label = {"id": head.id, "signer": head.signer, "size": len(body), "start": start}
        reply = parse_object(
            self._hub.post(protocol.STORE_PIECE, canonical(label).encode() + b"\n" + piece)
        )
        if "held" not in reply:
            self._outgoing, self._held = ("", b""), None
            return 1, _declined(reply)
        if not is_size(held := reply["held"]) or held >= len(body):
            raise InvalidBundle
        self._held = held
        self._setbacks += bool(piece) and held <= start
        if self._setbacks > SETBACKS:
            raise InvalidBundle
        moved(head.id, held / len(body))
        return 0, {}

    # Receiving

    def fetch(self, ids: Sequence[str], moved: Moved) -> Iterator[Payload]:
        """Payloads that hold these batches. Each must be read before the next is asked for.

        If none of some batches comes, the hub has lost them, and will get them from their holders.
        """
        failures = 0
        while ids and failures < SETBACKS:
            try:
                content = self._hub.persist(self._fetch_some, ids)
            except AlwaysCut:
                if self._hub.resumes or len(self._asked) > 1:
                    raise
                self.left_out.add(ids[0])
                ids, failures = ids[1:], failures + 1
                continue
            answered, failures = set(self._asked), 0
            if content := content or self._fetch_in_pieces(ids[0], moved):
                yield (payload := Payload(io.BytesIO(content), MAX_MESSAGE_BYTES))
                answered = answered & payload.seen or answered
                self._drop_pieces(ids[0])
            ids = [name for name in ids if name not in answered]
        self.left_out.update(ids)

    def _fetch_some(self, ids: Sequence[str]) -> bytes | None:
        """A payload with some of the first batches; or None, if the first must come in pieces."""
        sized = self._hub.resumes and all(name in self.sizes for name in ids)
        if sized:
            totals = accumulate(self.sizes[name] + len(name) for name in ids)
            count = sum(total <= self._hub.pace.size for total in totals)
        else:
            count = self._ids.take(len(ids))
        self._asked = ids[: max(1, count)]
        if not count:
            return None
        question = canonical({"ids": self._asked}).encode()
        if not (content := self._hub.post(protocol.FETCH, question)):
            raise InvalidBundle
        if not sized:
            self._ids.answered(len(question) + len(content))
        return content

    def _fetch_in_pieces(self, name: str, moved: Moved) -> bytes | None:
        path = make_folder(self._folder, private=True) / f"{name}-{self.sizes[name]}.part"
        # A power cut may have spoilt what was kept, and then the batch is fetched afresh.
        for _try in range(2):
            try:
                if not (content := self._complete(path, name, moved)):
                    return None
            except OSError as error:
                raise write_failure(path, error) from error
            with contextlib.suppress(InvalidBundle):
                head, *records = _unpacked(content).split(b"\n", MAX_LISTED + 1)
                if (statement := Statement.parse(head)).id == name:
                    return packed_payload([SignedBatch(statement, records[:-1])])
            self._drop_pieces(name)
        raise InvalidBundle

    def _complete(self, path: Path, name: str, moved: Moved) -> bytes:
        """Add to a file the pieces that it lacks, as far as the hub has them."""
        path.touch(0o600)
        with path.open("r+b") as file:
            content = bytearray(file.read(size := self.sizes[name]))
            while len(content) < size:
                moved(name, len(content) / size)
                if not (piece := self._hub.persist(self._fetch_piece, name, len(content))):
                    break
                content += piece
                file.write(piece)
                file.flush()
        return bytes(content)

    def _fetch_piece(self, name: str, start: int) -> bytes:
        question = {"id": name, "start": start, "length": self._hub.pace.size}
        return self._hub.post(protocol.FETCH_PIECE, canonical(question).encode())

    def _drop_pieces(self, name: str) -> None:
        with contextlib.suppress(OSError):
            for path in self._folder.glob(f"{name}-*.part"):
                path.unlink()

    def tidy(self) -> None:
        """Drop all pieces. Once a sync has run to its end, nothing will complete them."""
        self._drop_pieces("*")


def _unpacked(content: bytes) -> bytes:
    stream = zlib.decompressobj()
    try:
        text = stream.decompress(content, MAX_MESSAGE_BYTES)
    except zlib.error:
        raise InvalidBundle from None
    if not stream.eof:
        raise Oversized if stream.unconsumed_tail else InvalidBundle
    return text


def _declined(reply: dict[str, Any]) -> dict[str, str]:
    if not isinstance(declined := reply.get("declined"), dict):
        raise InvalidBundle
    return {name: str(reason) for name, reason in declined.items()}


def _is_summary(row: object) -> bool:
    if not isinstance(row, list) or [*map(type, row[:4])] != [int, str, str, str]:
        return False
    return is_id(row[1]) and is_fingerprint(row[3]) and all(map(is_size, row[4:5]))
