"""Streams in the age format (age-encryption.org/v1), with laptops' keys as ssh-ed25519 keys."""

import contextlib
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import IO, Any

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.statements import InvalidBundle
from fieldkit.sync.keys import SigningKey, openssh_public
from fieldkit.sync.payload import ChunkReader

MAX_READERS = 2000
# The library's time grows with the square of the header's lines. A reader takes two, of 110 bytes.
_HEADER_LINES, _HEADER_BYTES = 2 * MAX_READERS + 20, 120 * MAX_READERS

Write = Callable[[bytes], object]


class NotAReader(Exception):
    """The stream is sound as far as can be told, but is encrypted to other keys."""


class _Pipe:
    """Both ends of the library's work. It rewords or drops their errors, so the first is kept."""

    def __init__(self, read: Callable[[int], bytes], write: Write) -> None:
        self._read, self._write = read, write
        self._error: BaseException | None = None

    @contextlib.contextmanager
    def _keeping_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._error = self._error or error
            raise

    def read(self, size: int) -> bytes:
        with self._keeping_error():
            return self._read(size)

    def write(self, content: bytes) -> int:
        with self._keeping_error():
            self._write(content)
        return len(content)

    def flush(self) -> None:
        pass

    def run(self, work: Callable[..., object], keys: list[Any]) -> Exception | None:
        """Raise the error of either end, or else return the library's own."""
        failure = None
        try:
            work(self, self, keys)
        except Exception as error:
            failure = error
        if self._error:
            raise self._error
        return failure


def encrypt(chunks: Iterable[bytes], write: Write, readers: Collection[bytes]) -> None:
    """`readers` are public keys."""
    import pyrage  # type: ignore[import-untyped]

    if len(readers) > MAX_READERS:
        raise FieldkitError(
            _(
                "A sealed bundle can have at most {most} readers. Revoke the laptops that are no "
                "longer in use.",
                most=MAX_READERS,
            )
        )
    recipients = [pyrage.ssh.Recipient.from_str(openssh_public(public)) for public in readers]
    if failure := _Pipe(ChunkReader(chunks).read, write).run(pyrage.encrypt_io, recipients):
        raise failure


def decrypt(file: IO[bytes], write: Write, keys: Iterable[SigningKey]) -> None:
    """Decrypt the rest of a file. What was written counts only if this returns."""
    import pyrage

    start = file.tell()
    header, found, _body = file.read(_HEADER_BYTES).partition(b"\n--- ")
    if not found or header.count(b"\n") > _HEADER_LINES:
        raise InvalidBundle
    file.seek(start)
    identities = [pyrage.ssh.Identity.from_buffer(key.openssh()) for key in keys]
    if failure := _Pipe(file.read, write).run(pyrage.decrypt_io, identities):
        raise NotAReader if "No matching keys" in str(failure) else InvalidBundle
