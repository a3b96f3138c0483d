"""Reading records out of a logbook file page by page, without SQLite.

This works when the header or the trees' inner pages are gone. A record is believed only if its
text has the hash that is stored beside it, so damage can lose a record but never alter one.
The layout is that of https://sqlite.org/fileformat.html.
"""

import contextlib
import mmap
from collections.abc import Iterator
from pathlib import Path

from fieldkit.logbook.record import Record

PAGE = 4096  # SQLite's default, which fieldkit never changes
_TABLE_LEAF = 0x0D
_MOST_LOCAL, _LEAST_LOCAL = PAGE - 35, (PAGE - 12) * 32 // 255 - 23


def _number(data: bytes | mmap.mmap, at: int, size: int) -> int:
    return int.from_bytes(data[at : at + size], "big")


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The value, and the position after it."""
    value = 0
    for position in range(at, at + 8):
        value = value << 7 | data[position] & 0x7F
        if data[position] < 0x80:
            return value, position + 1
    raise ValueError("longer than any size or row number in a logbook")


def _payload(file: mmap.mmap, page: bytes, at: int) -> bytes:
    """A cell's content, with what spilled onto overflow pages."""
    size, at = _varint(page, at)
    _row, at = _varint(page, at)
    if size <= _MOST_LOCAL:
        return page[at : at + size]
    local = _LEAST_LOCAL + (size - _LEAST_LOCAL) % (PAGE - 4)
    local = local if local <= _MOST_LOCAL else _LEAST_LOCAL
    parts, following, seen = [page[at : at + local]], _number(page, at + local, 4), {0}
    while following not in seen:
        seen.add(following)
        start = (following - 1) * PAGE
        parts.append(file[start + 4 : start + PAGE])
        following = _number(file, start, 4)
    return b"".join(parts)[:size]


def _record(payload: bytes) -> Record | None:
    """A row of `records` has its id as the first stored value, and its text as the last."""
    header, at = _varint(payload, 0)
    kind = 0
    while at < header:
        kind, at = _varint(payload, at)
    if kind < 15 or kind % 2 == 0:
        return None
    record = Record.parse(payload[-((kind - 13) // 2) :].decode())
    return record if bytes.fromhex(record.id) == payload[header : header + 32] else None


def _free_pages(file: mmap.mmap) -> set[int]:
    """These may hold records of an import that was refused and rolled back."""
    free: set[int] = set()
    trunk = _number(file, 32, 4) if file[:15] == b"SQLite format 3" else 0
    while trunk and trunk not in free:
        start = (trunk - 1) * PAGE
        leaves = range(min(_number(file, start + 4, 4), PAGE // 4 - 2))
        free |= {trunk, *(_number(file, start + 8 + 4 * leaf, 4) for leaf in leaves)}
        trunk = _number(file, start, 4)
    return free


def readable_records(path: Path) -> Iterator[Record]:
    if not path.stat().st_size:
        return
    with path.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as file:
        free = _free_pages(file)
        for start in range(PAGE, len(file), PAGE):
            page = file[start : start + PAGE]
            if page[0] != _TABLE_LEAF or start // PAGE + 1 in free:
                continue
            for cell in range(min(_number(page, 3, 2), PAGE // 2 - 4)):
                with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError):
                    if record := _record(_payload(file, page, _number(page, 8 + 2 * cell, 2))):
                        yield record
