"""A payload: signed batches as one compressed stream of lines, in a bundle or a hub message."""

import gzip
import io
import zlib
from collections.abc import Collection, Iterable, Iterator
from typing import IO

from fieldkit.files import MEGABYTE
from fieldkit.logbook.record import canonical
from fieldkit.logbook.statements import (
    MAX_RECORD_BYTES,
    RULINGS,
    InvalidBundle,
    Oversized,
    SignedBatch,
    Statement,
    is_fingerprint,
    list_of,
    parse_object,
)

MAX_BATCH_BYTES = MAX_RECORD_BYTES + MEGABYTE
MAX_RULINGS_BYTES = 64 * MEGABYTE
MAX_SIGNERS = 20_000


def payload_chunks(signers: Iterable[str], batches: Iterable[SignedBatch]) -> Iterator[bytes]:
    """The text of a payload. The rulings must come first."""
    yield canonical({"signers": sorted(set(signers))}).encode() + b"\n"
    yield from (batch.text for batch in batches)


def packed(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same chunks always give the same gzip stream."""
    packer = zlib.compressobj(3, wbits=31)
    yield from map(packer.compress, chunks)
    yield packer.flush()


class ChunkReader(io.RawIOBase):
    """Chunks as a file that is read once."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks, self._left = filter(None, chunks), memoryview(b"")

    def read(self, size: int = -1) -> bytes:
        left = self._left or memoryview(next(self._chunks, b""))
        size = len(left) if size < 0 else size
        self._left = left[size:]
        return bytes(left[:size])


def packed_payload(batches: Collection[SignedBatch]) -> bytes:
    ordered = sorted(batches, key=lambda batch: batch.statement.kind not in RULINGS)
    return b"".join(packed(payload_chunks((batch.statement.signer for batch in batches), ordered)))


class Payload:
    """Reads the signers and rulings at once, so that trust is settled before any work is read.

    Only the form is checked here; `keys.verified_rows` checks the content.
    """

    def __init__(self, file: IO[bytes] | ChunkReader, limit: int) -> None:
        self._lines = io.BufferedReader(gzip.GzipFile(fileobj=file, mode="rb"), 1 << 16)
        self._limit = limit
        self.size = 0
        self.seen: set[str] = set()
        """The ids of the statements read so far."""
        signers = parse_object(self._read(1)[0]).get("signers", False)
        if not list_of(is_fingerprint)(signers):
            raise InvalidBundle
        if len(signers) > MAX_SIGNERS:
            raise Oversized
        self.signers: set[str] = set(signers)
        self.rulings: list[Statement] = []
        self._next = self._statement()
        while self._next and self._next.kind in RULINGS:
            if self.size > MAX_RULINGS_BYTES:
                raise Oversized
            self.rulings.append(self._next)
            self._next = self._statement()

    def _read(self, count: int, *, may_end: bool = False) -> list[bytes]:
        room = whole = min(MAX_BATCH_BYTES, self._limit - self.size)
        lines: list[bytes] = []
        try:
            for _line in range(count):
                line = self._lines.readline(room + 1)
                room -= len(line)
                if room < 0:
                    raise Oversized
                if line.endswith(b"\n"):
                    lines.append(line[:-1])
                elif line or not may_end:
                    raise InvalidBundle
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InvalidBundle from None
        self.size += whole - room
        return lines

    def _statement(self) -> Statement | None:
        for line in self._read(1, may_end=True):
            if (statement := Statement.parse(line)).signer not in self.signers:
                raise InvalidBundle
            self.seen.add(statement.id)
            return statement
        return None

    def __iter__(self) -> Iterator[SignedBatch]:
        yield from map(SignedBatch, self.rulings)
        while statement := self._next:
            if statement.kind in RULINGS:
                raise InvalidBundle
            yield SignedBatch(statement, self._read(len(statement.data["records"])))
            self._next = self._statement()
