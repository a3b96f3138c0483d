"""A bundle: a payload in a file, behind a header that its carrier signed."""

import contextlib
import hashlib
import io
import os
import secrets
import struct
import zlib
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

from fieldkit.errors import FieldkitError, too_new
from fieldkit.files import MEGABYTE, atomic_file, read_failure
from fieldkit.i18n import N_, _
from fieldkit.logbook.statements import InvalidBundle, Oversized, SignedBatch, fingerprint
from fieldkit.sync.keys import SigningKey, is_signed
from fieldkit.sync.payload import Payload, write_payload

FORMAT = 1
SUFFIX = ".fkb"
MAGIC = b"\x89FIELDKIT-SYNC\x1a\n"
MAX_UNPACKED = 16_000 * MEGABYTE
# Hashes do not compress, so a real payload shrinks about fivefold.
MAX_RATIO, RATIO_FROM = 200, 64 * MEGABYTE

_PREAMBLE = struct.Struct(">16sII")  # magic, format, CRC of the two: the same in every format
_FIELDS = struct.Struct(">32sQQ32s")  # carrier's key, packed size, unpacked size, payload's SHA-256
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
    carrier: str
    packed: int
    unpacked: int
    digest: bytes


def _preamble(version: int) -> bytes:
    return _PREAMBLE.pack(MAGIC, version, zlib.crc32(MAGIC + version.to_bytes(4)))


def signed_header(key: SigningKey, packed: int, unpacked: int, digest: bytes) -> bytes:
    signed = _preamble(FORMAT) + _FIELDS.pack(key.public, packed, unpacked, digest)
    return signed + key.sign("bundle", signed)


def _header(file: BinaryIO, path: Path) -> BundleHeader:
    head = file.read(HEADER_SIZE)
    if len(head) >= _PREAMBLE.size:
        version = _PREAMBLE.unpack_from(head)[1]
        if not version or not head.startswith(_preamble(version)):
            raise InvalidBundle
        if version > FORMAT:
            raise too_new(path, version, FORMAT)
    if len(head) < HEADER_SIZE:
        raise FieldkitError(_(_CUT_SHORT, path=path))
    public, packed, unpacked, digest = _FIELDS.unpack_from(head, _PREAMBLE.size)
    if not is_signed(public, head[_SIGNED_SIZE:], "bundle", head[:_SIGNED_SIZE]):
        raise InvalidBundle
    if os.fstat(file.fileno()).st_size < HEADER_SIZE + packed:
        raise FieldkitError(_(_CUT_SHORT, path=path))
    if unpacked > min(MAX_UNPACKED, max(RATIO_FROM, packed * MAX_RATIO)):
        raise Oversized
    return BundleHeader(fingerprint(public), packed, unpacked, digest)


def _digest(file: io.BufferedReader) -> bytes:
    file.seek(HEADER_SIZE)
    return hashlib.file_digest(file, "sha256").digest()


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InvalidBundle as error:
        message = _TOO_LARGE if isinstance(error, Oversized) else _ALTERED
        raise FieldkitError(_(message, path=path)) from None
    except OSError as error:
        raise read_failure(path, error) from error


def carrier_of(path: Path) -> str:
    with _explained(path), path.open("rb") as file:
        return _header(file, path).carrier


@contextlib.contextmanager
def open_bundle(path: Path) -> Iterator[tuple[BundleHeader, Payload]]:
    """A bundle whose every byte is as its carrier signed. Later faults in it are explained too."""
    with _explained(path), path.open("rb") as file:
        header = _header(file, path)
        if _digest(file) != header.digest:
            raise InvalidBundle
        file.seek(HEADER_SIZE)
        yield header, Payload(file, header.unpacked)


def _reads_back(path: Path, count: int) -> bool:
    if hasattr(os, "posix_fadvise"):
        # Otherwise it is the cache that is read, and not the stick.
        with contextlib.suppress(OSError), path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    with contextlib.suppress(FieldkitError), open_bundle(path) as (_head, payload):
        return sum(1 for _batch in payload) == count
    return False


def write_bundle(
    folder: Path, key: SigningKey, signers: list[str], batches: Iterable[SignedBatch]
) -> Path:
    """Write a bundle and read it back. `signers` names the signer of each batch."""
    # The random part makes the name unique; clones share a key, and clocks repeat.
    name = f"fieldkit-{key.fingerprint[:5]}-{datetime.now(UTC):%Y%m%d-%H%M}-{secrets.token_hex(6)}"
    path = folder / (name + SUFFIX)
    with atomic_file(path) as file:
        file.write(bytes(HEADER_SIZE))
        hashed = _Hashed(file)
        unpacked = write_payload(hashed, signers, batches)  # type: ignore[arg-type]
        header = signed_header(key, file.tell() - HEADER_SIZE, unpacked, hashed.hash.digest())
        file.seek(0)
        file.write(header)
    if not _reads_back(path, len(signers)):
        with contextlib.suppress(OSError):
            path.unlink()
        raise FieldkitError(
            _("{path} did not read back as it was written. Try another stick.", path=path)
        )
    return path


class _Hashed:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self.hash = file, hashlib.sha256()

    def write(self, content: bytes) -> int:
        self.hash.update(content)
        return self._file.write(content)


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


def find_bundles(folder: Path) -> list[Path]:
    with _explained(folder):
        return [folder] if folder.is_file() else sorted(filter(_is_bundle, folder.iterdir()))
