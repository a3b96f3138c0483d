"""A bundle: a payload in a file, behind a header that its carrier signed.

A sealed bundle has the same header, and then a whole plain bundle, encrypted.
"""

import contextlib
import hashlib
import os
import secrets
import struct
import tempfile
import zlib
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple

from fieldkit.errors import FieldkitError, too_new
from fieldkit.files import MEGABYTE, atomic_file, read_failure, write_failure
from fieldkit.i18n import N_, _
from fieldkit.logbook.statements import InvalidBundle, Oversized, SignedBatch, fingerprint
from fieldkit.sync.encryption import NotAReader, decrypt, encrypt
from fieldkit.sync.keys import SigningKey, is_signed
from fieldkit.sync.payload import ChunkReader, Payload, packed, payload_chunks

PLAIN, SEALED = 1, 2
"""The format numbers."""
SUFFIX = ".fkb"
MAGIC = b"\x89FIELDKIT-SYNC\x1a\n"
MAX_UNPACKED = 16_000 * MEGABYTE
# Hashes do not compress, so a real payload shrinks about fivefold.
MAX_RATIO, RATIO_FROM = 200, 64 * MEGABYTE
IN_MEMORY = 32 * MEGABYTE
"""A larger sealed bundle is decrypted into a private file without a name, in the data folder."""

_PREAMBLE = struct.Struct(">16sII")  # magic, format, CRC of the two: the same in every format
_FIELDS = struct.Struct(">32sQQ32s")  # carrier's key, packed size, unpacked size, payload's SHA-256
_GZIP = b"\x1f\x8b"
_SIGNED_SIZE = _PREAMBLE.size + _FIELDS.size
HEADER_SIZE = _SIGNED_SIZE + 64

_CUT_SHORT = N_(
    "{path} is cut short; the stick may have been pulled too early. Nothing was taken from it. "
    "Export or copy it again."
)
_ALTERED = N_(
    "{path} was altered or damaged after it was written. Nothing was taken from it. "
    "Export it again."
)
_TOO_LARGE = N_(
    "{path} is too large when unpacked. Nothing was taken from it. Check where it came from."
)


class BundleHeader(NamedTuple):
    public: bytes
    packed: int
    unpacked: int
    digest: bytes
    sealed: bool

    @property
    def carrier(self) -> str:
        return fingerprint(self.public)


class Keyring(NamedTuple):
    """What it takes to open a sealed bundle."""

    keys: Callable[[], Iterable[SigningKey]]
    folder: Path
    """Where what is decrypted may be put for a while."""


class _CutShort(InvalidBundle):
    pass


def _preamble(version: int) -> bytes:
    return _PREAMBLE.pack(MAGIC, version, zlib.crc32(MAGIC + version.to_bytes(4)))


def signed_header(
    key: SigningKey, packed: int, unpacked: int, digest: bytes, version: int = PLAIN
) -> bytes:
    signed = _preamble(version) + _FIELDS.pack(key.public, packed, unpacked, digest)
    return signed + key.sign("bundle", signed)


def _check_size(size: int, unpacked: int) -> None:
    if unpacked > min(MAX_UNPACKED, max(RATIO_FROM, size * MAX_RATIO)):
        raise Oversized


def _header(file: IO[bytes], path: Path) -> BundleHeader:
    file.seek(0)
    head = file.read(HEADER_SIZE)
    if len(head) >= _PREAMBLE.size:
        version = _PREAMBLE.unpack_from(head)[1]
        if not version or not head.startswith(_preamble(version)):
            raise InvalidBundle
        if version > SEALED:
            raise too_new(path, version, SEALED)
    if len(head) < HEADER_SIZE:
        raise _CutShort
    public, size, unpacked, digest = _FIELDS.unpack_from(head, _PREAMBLE.size)
    if not is_signed(public, head[_SIGNED_SIZE:], "bundle", head[:_SIGNED_SIZE]):
        raise InvalidBundle
    if file.seek(0, os.SEEK_END) < HEADER_SIZE + size:
        raise _CutShort
    _check_size(size, unpacked)
    return BundleHeader(public, size, unpacked, digest, version == SEALED)


def _checked(file: IO[bytes], path: Path) -> BundleHeader:
    """Check every byte against the carrier's signature, and stand after the header."""
    header, body = _header(file, path), _Measure()
    file.seek(HEADER_SIZE)
    while chunk := file.read(1 << 18):
        body.add(chunk)
    if body.digest != header.digest:
        raise InvalidBundle
    file.seek(HEADER_SIZE)
    return header


class _Measure:
    """The size and the hash of a stream."""

    def __init__(self) -> None:
        self.size, self._hash = 0, hashlib.sha256()

    def add(self, chunk: bytes) -> bytes:
        self.size += len(chunk)
        self._hash.update(chunk)
        return chunk

    @property
    def digest(self) -> bytes:
        return self._hash.digest()


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InvalidBundle as error:
        message = {Oversized: _TOO_LARGE, _CutShort: _CUT_SHORT}.get(type(error), _ALTERED)
        raise FieldkitError(_(message, path=path)) from None
    except OSError as error:
        raise read_failure(path, error) from error


def header_of(path: Path) -> BundleHeader:
    with _explained(path), path.open("rb") as file:
        return _header(file, path)


@contextlib.contextmanager
def _decrypted(file: IO[bytes], keyring: Keyring) -> Iterator[IO[bytes]]:
    with tempfile.SpooledTemporaryFile(IN_MEMORY, dir=str(keyring.folder)) as plain:

        def keep(chunk: bytes) -> None:
            try:
                plain.write(chunk)
                plain.flush()
            except OSError as error:
                raise write_failure(keyring.folder, error) from error

        decrypt(file, keep, keyring.keys())
        yield plain


@contextlib.contextmanager
def open_bundle(path: Path, keyring: Keyring) -> Iterator[tuple[BundleHeader, Payload]]:
    """A bundle whose every byte is as its carrier signed. Later faults in it are explained too.

    It raises `NotAReader` if the bundle is sound, and is sealed for other laptops.
    """
    with _explained(path), path.open("rb") as file:
        if not (header := _checked(file, path)).sealed:
            yield header, Payload(file, header.unpacked)
            return
        with _decrypted(file, keyring) as plain:
            try:
                inner = _checked(plain, path)
            except _CutShort:
                raise InvalidBundle from None  # It arrived whole, so it was written wrong.
            if inner.sealed or inner.public != header.public:
                raise InvalidBundle
            yield inner, Payload(plain, inner.unpacked)


def _reads_back(path: Path, key: SigningKey, written: _Measure) -> bool:
    """Whether the file is sound, and its body, once decrypted, is what was written."""
    read = _Measure()
    with contextlib.suppress(OSError, InvalidBundle, NotAReader), path.open("rb") as file:
        if hasattr(os, "posix_fadvise"):
            # Otherwise it is the cache that is read, and not the stick.
            with contextlib.suppress(OSError):
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        if not (header := _checked(file, path)).sealed:
            return header.digest == written.digest
        decrypt(file, read.add, [key])
        return read.digest == written.digest
    return False


def name_start(fingerprint: str) -> str:
    """How the names of a laptop's bundles begin."""
    return f"fieldkit-{fingerprint[:5]}-"


def write_bundle(
    folder: Path,
    key: SigningKey,
    signers: list[str],
    batches: Callable[[], Iterable[SignedBatch]],
    readers: Collection[bytes] | None = None,
    name_end: str = "",
) -> Path:
    """Write a bundle and read it back. With `readers`, it is sealed for them and for `key`.

    `batches` is then called twice, since the inner header holds the hash of what follows it, and
    no plain text may wait in a file.
    """
    # The random part makes the name unique; clones share a key, and clocks repeat.
    unique = f"{datetime.now(UTC):%Y%m%d-%H%M}-{secrets.token_hex(6)}"
    path = folder / (name_start(key.fingerprint) + unique + name_end + SUFFIX)

    def payload() -> Iterator[bytes]:
        return packed(payload_chunks(signers, batches()))

    with contextlib.suppress(InvalidBundle):
        with atomic_file(path) as file:
            file.write(bytes(HEADER_SIZE))
            if readers is None:
                header, written = _header_for(key, payload(), file.write)
            else:
                inner, _payload = _header_for(key, payload(), lambda chunk: None)
                written, body = _Measure(), _Measure()
                plain, publics = chain([inner], payload()), sorted({key.public, *readers})
                encrypt(map(written.add, plain), lambda part: file.write(body.add(part)), publics)
                header = signed_header(key, body.size, 0, body.digest, SEALED)
            file.seek(0)
            file.write(header)
        if _reads_back(path, key, written):
            return path
    with contextlib.suppress(OSError):
        path.unlink()
    raise FieldkitError(
        _("{path} did not read back as it was written. Try another stick.", path=path)
    )


def _header_for(
    key: SigningKey, chunks: Iterable[bytes], write: Callable[[bytes], object]
) -> tuple[bytes, _Measure]:
    """Pass a payload on, and parse it on the way as its reader will."""
    body = _Measure()

    def passed_on(chunk: bytes) -> bytes:
        write(body.add(chunk))
        return chunk

    payload = Payload(ChunkReader(map(passed_on, chunks)), MAX_UNPACKED)
    deque(payload, maxlen=0)
    _check_size(body.size, payload.size)
    return signed_header(key, body.size, payload.size, body.digest), body


def _is_bundle(path: Path) -> bool:
    # macOS keeps attributes in `._NAME`; a `.NAME.part` is an export that never finished.
    if path.name.startswith("._") or path.match(".*.part"):
        return False
    with contextlib.suppress(OSError):
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(len(MAGIC))
        # A renamed bundle is known by its start, even if that is damaged or cut.
        if sum(map(int.__eq__, start, MAGIC)) >= 12 or (start and MAGIC.startswith(start)):
            return True
    return path.suffix.lower() == SUFFIX


def readable_files(folder: Path) -> list[Path]:
    """The bundles that are not encrypted, even if they are damaged or were never finished."""
    found = []
    with contextlib.suppress(FieldkitError, OSError):
        for path in (*find_bundles(folder), *folder.glob(f".fieldkit-*{SUFFIX}.*.part")):
            with contextlib.suppress(OSError), path.open("rb") as file:
                if file.read(HEADER_SIZE + len(_GZIP))[HEADER_SIZE:] == _GZIP:
                    found.append(path)
    return found


def find_bundles(folder: Path) -> list[Path]:
    with _explained(folder):
        return [folder] if folder.is_file() else sorted(filter(_is_bundle, folder.iterdir()))
