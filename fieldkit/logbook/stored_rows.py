"""The imported rows that the logbook holds, as arrays, since there may be millions."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fieldkit.logbook import unit_sums
from fieldkit.logbook.connection import damaged, derived_json
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.store import Logbook
from fieldkit.serials import serial_key

Keys = NDArray[np.uint64]
"""Records, each by the first eight bytes of its id."""
Rows = NDArray[np.void]
Places = NDArray[np.intp]

COUNTS, VOID, UNDONE = range(3)
_STATUS = {"counts": COUNTS, "void": VOID, "undone": UNDONE}
_AT_A_TIME = 10_000

# `serial`, `unit` and `subsystem` index names; `unit` is the serial after any merge. `day` is an
# ordinal, or 0. `per_day` is 0 unless the hours were worked out from dates.
ROW = np.dtype(
    [("key", "u8"), ("hours", "f8"), ("per_day", "f8")]
    + [(name, "i4") for name in ("serial", "unit", "subsystem", "day", "nth")]
    + [("renewed", "?"), ("corrected", "?"), ("status", "i1")]
)
_ROWS_OF = """FROM records WHERE kind = 'entry' AND catalog = ? AND +root ISNULL
    AND id NOT IN (SELECT root FROM index_set_aside WHERE id = lower(hex(root)))"""


def keys_of(ids: Iterable[bytes | bytearray]) -> Keys:
    return np.frombuffer(b"".join(ids), ">u8")[::4].astype(np.uint64)


def id_starts(keys: Keys) -> list[bytes]:
    return [key.to_bytes(8) for key in keys.tolist()]


def among(keys: Keys, others: Keys) -> NDArray[np.bool_]:
    """For each key, whether the others have it. They must be sorted."""
    if not len(others):
        return np.zeros(len(keys), bool)
    return np.asarray(others[np.searchsorted(others, keys).clip(max=len(others) - 1)] == keys)


class Names(dict[str, int]):
    """Gives each new name the next number."""

    def __init__(self, names: Iterable[str] = ("",)) -> None:
        super().__init__((name, number) for number, name in enumerate(names))

    def __missing__(self, name: str) -> int:
        self[name] = len(self)
        return self[name]


@dataclass
class StoredRows:
    rows: Rows
    """In order of their keys, and as they stand after their corrections."""
    other_forms: Rows
    """What corrected rows said at first, and any further subsystems that they now name."""
    serials: list[str]
    subsystems: list[str]
    units: NDArray[np.int32]
    """For each serial, its unit."""
    files: list[Places] = field(default_factory=list)
    """The rows that came from one file. Those of release 0.1 are taken as one."""

    def places(self, keys: Keys) -> Places:
        """Where those of some rows stand that the logbook holds."""
        return np.searchsorted(self._keys, keys[among(keys, self._keys)])

    @cached_property
    def _keys(self) -> Keys:
        return np.ascontiguousarray(self.rows["key"])


@cache
def _ordinal(day: str | None) -> int:
    return date.fromisoformat(day).toordinal() if day else 0


def row_count(logbook: Logbook, catalog: str, most: int = -1) -> int:
    sql = (
        "SELECT count(*) FROM (SELECT 1 FROM records WHERE kind = 'entry' AND catalog = ? LIMIT ?)"
    )
    return int(next(logbook.query(sql, [catalog, most]))[0])


def row_statuses(logbook: Logbook, catalog: str) -> tuple[Keys, NDArray[np.int8]]:
    """The sorted keys of all rows, and whether each counts. It is much quicker than the rows."""
    logbook.refresh(INDEX)
    keys = np.sort(keys_of(name for (name,) in logbook.query(f"SELECT id {_ROWS_OF}", [catalog])))
    statuses = np.full(len(keys), COUNTS, np.int8)
    sql = "SELECT root FROM index_corrected_rows WHERE catalog = ? AND status = ?"
    for word in ("void", "undone"):
        found = keys_of(name for (name,) in logbook.query(sql, [catalog, word]))
        statuses[among(keys, np.sort(found))] = _STATUS[word]
    return keys, statuses


def _as_imported(logbook: Logbook, catalog: str, serials: Names, subsystems: Names) -> Rows:
    found = logbook.query(f"SELECT id, unit, body {_ROWS_OF}", [catalog])
    parts = [np.zeros(0, ROW)]
    while some := list(islice(found, _AT_A_TIME)):
        ids, names, bodies = zip(*some, strict=True)
        parts.append(rows := np.zeros(len(some), ROW))
        rows["key"], rows["serial"] = keys_of(ids), [*map(serials.__getitem__, names)]
        try:  # the index has checked each of them
            data = [record["data"] for record in json.loads(f"[{','.join(bodies)}]")]
            rows["hours"] = [row["hours"] for row in data]
            rows["day"] = [_ordinal(row.get("date")) for row in data]
        except (ValueError, KeyError):
            raise damaged(logbook.path) from None
        rows["per_day"] = [row.get("hours_per_day") or 0 for row in data]
        rows["subsystem"] = [subsystems[row.get("subsystem") or ""] for row in data]
        rows["nth"] = np.array([row.get("nth", 1) for row in data]).clip(max=2**31 - 1)
        rows["renewed"] = [row.get("renewed", False) for row in data]
    rows = np.concatenate(parts)
    parts.clear()
    return rows[np.argsort(rows["key"])]


def _correct(logbook: Logbook, catalog: str, rows: Rows, subsystems: Names) -> Rows:
    """Apply the corrections, and give the other forms of the rows."""
    keys, others = np.ascontiguousarray(rows["key"]), [rows[:0]]
    sql = "SELECT root, status, hours, failed FROM index_corrected_rows WHERE catalog = ?"
    for name, status, hours, failed in logbook.query(sql, [catalog]):
        at = int(np.searchsorted(keys, np.uint64(int.from_bytes(name[:8]))))
        row = rows[at : at + 1]
        row["status"] = _STATUS[status]
        if hours is None and failed is None:
            continue
        row["corrected"] = True
        others.append(row.copy())
        if hours is not None:
            row["hours"] = hours
        if failed is not None:
            first, *further = [subsystems[part] for part in derived_json(failed)] or [0]
            row["subsystem"], row["renewed"] = first, False
            others.append(more := row.repeat(len(further)))
            more["subsystem"] = further
        if others[-1].tobytes() == row.tobytes():
            others.pop()
    return np.concatenate(others)


def stored_rows(
    logbook: Logbook,
    catalog: str,
    serials: Iterable[str] = ("",),
    subsystems: Iterable[str] = ("",),
) -> StoredRows:
    """The names that are given keep their places, so that a log's rows can be set beside these."""
    logbook.refresh(INDEX)
    serial_names, subsystem_names = Names(serials), Names(subsystems)
    given = len(serial_names)
    rows = _as_imported(logbook, catalog, serial_names, subsystem_names)
    others = _correct(logbook, catalog, rows, subsystem_names)
    merged = unit_sums.merged_keys(logbook, catalog)
    spelt = [*islice(serial_names, given, None), *filter(serial_names.__contains__, merged)]
    unit_of = {
        serial_names[name]: serial_names[unit]
        for name in spelt
        if (unit := merged.get(key := serial_key(name), key)) != name
    }
    units = np.arange(len(serial_names), dtype=np.int32)
    units[[*unit_of]] = [*unit_of.values()]
    for some in (rows, others):
        some["unit"] = units[some["serial"]]
    return StoredRows(rows, others, [*serial_names], [*subsystem_names], units)
