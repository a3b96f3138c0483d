"""Undoing an interrupted write in memory, where the disk does not let SQLite undo it in the file.

The layout is that of https://sqlite.org/fileformat.html#the_rollback_journal.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

_MAGIC = bytes.fromhex("d9d505f920a163d7")
# The magic, a segment's pages, its nonce, the file's former pages, the sector and the page size.
_HEADER = struct.Struct(">8s5I")
_NUMBER = struct.Struct(">I")


def journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-journal")


def _former_pages(journal: bytes, sector: int, size: int) -> Iterator[tuple[int, bytes]]:
    """Each page's number and content, up to the first that did not reach the disk whole."""
    at = 0
    while journal.startswith(_MAGIC, at) and at + sector <= len(journal):
        _magic, count, nonce, *_sizes = _HEADER.unpack_from(journal, at)
        at += sector
        for _page in range(count):
            if at + size + 8 > len(journal):
                return
            page = journal[at + 4 : at + 4 + size]
            (number,), (checksum,) = (_NUMBER.unpack_from(journal, at + n) for n in (0, size + 4))
            if not number or checksum != (nonce + sum(page[size - 200 : 0 : -200])) % 2**32:
                return
            yield number, page
            at += size + 8
        at += -at % sector


def as_last_committed(path: Path) -> bytearray:
    """The content of a database file, less what its journal says was never committed."""
    journal, content = journal_of(path).read_bytes(), bytearray(path.read_bytes())
    if content and journal.startswith(_MAGIC) and len(journal) >= _HEADER.size:
        *_segment, pages, sector, size = _HEADER.unpack_from(journal)
        if sector >= _HEADER.size and size:
            del content[pages * size :]
            for number, page in _former_pages(journal, sector, size):
                if number <= pages:
                    content[(number - 1) * size : number * size] = page
    return content
