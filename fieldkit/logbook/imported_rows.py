"""The records of a repair log's rows, made and looked up in bulk.

A row has no time, nonce or file name, so it is the same record on every laptop.
"""

import json
from collections.abc import Collection, Iterable, Sequence
from hashlib import sha256
from json.encoder import encode_basestring_ascii as quoted
from typing import NamedTuple

from fieldkit.logbook.events import FAILURE, READING, RENEWAL
from fieldkit.logbook.history import standing_records
from fieldkit.logbook.kinds import (
    CaseRow,
    Correction,
    ImportedRow,
    LogImport,
    ObservationStart,
    parse,
)
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook
from fieldkit.logbook.stored_rows import Keys, keys_of
from fieldkit.logbook.unit_sums import Count

_IMPORTED = (ImportedRow, ObservationStart, CaseRow, LogImport)


class RowChunk(NamedTuple):
    rows: list[tuple[bytearray, str, str]]
    """Each record's id, unit and body. SQLite's module binds a bytearray faster than bytes."""
    counts: list[Count]
    keys: Keys


class RowWriter:
    """Writes the same text as `ImportedRow.fact`, but many times faster."""

    def __init__(
        self,
        catalog: str,
        days: Iterable[str],
        subsystems: Collection[str],
        hours_per_day: float | None,
        start: str | None,
    ) -> None:
        opening = f'{{"catalog":{quoted(catalog)},"data":{{'
        self._heads = {day: f'{opening}"date":"{day}","hours":' for day in days}
        self._heads[""] = f'{opening}"hours":'
        self._daily = f',"hours_per_day":{hours_per_day!r}' if hours_per_day else ""
        since = f',"start":"{start}"' if hours_per_day and start else ""
        named = {name: f',"subsystem":{quoted(name)}' if name else "" for name in subsystems}
        self._tails = {
            kind: {
                name: f'{renewed}{since}{text}}},"kind":"entry","unit":'
                for name, text in named.items()
            }
            for kind, renewed in ((READING, ""), (FAILURE, ""), (RENEWAL, ',"renewed":true'))
        }

    def chunk(self, counts: list[Count], numbers: Sequence[int]) -> RowChunk:
        """`numbers` has each row's `nth`."""
        heads, daily, tails = self._heads, self._daily, self._tails
        middles = [f'{daily},"nth":{n}' if n > 1 else daily for n in numbers]
        bodies = [
            f"{heads[day]}{hours!r}{middle}{tails[kind][name]}{quoted(serial)}}}"
            for (serial, hours, kind, name, day, _n), middle in zip(counts, middles, strict=True)
        ]
        ids = [bytearray(sha256(body.encode()).digest()) for body in bodies]
        rows = [*zip(ids, [count[0] for count in counts], bodies, strict=True)]
        return RowChunk(rows, counts, keys_of(ids))


def turning(logbook: Logbook, ids: Iterable[bytes], *, void: bool) -> list[Record]:
    """The corrections that take back an import, or make it again, for the records that need one.

    An id may be cut short. A record that was voided by itself stays void.
    """
    spans = ([name, name.ljust(32, b"\xff")] for name in ids)
    where = "id BETWEEN ? AND ? AND +root ISNULL"
    found = (logged for span in spans for logged in standing_records(logbook, where, span))
    correction = Correction(void=void, undone=void, reason="")
    return [
        logged.follow_up(correction)
        for logged in found
        if isinstance(logged.start, _IMPORTED)
        and (not logged.void if void else logged.import_undone)
    ]


def row_on_other_basis(
    logbook: Logbook, catalog: str, units: list[str], hours_per_day: float, start: str | None
) -> tuple[str, ImportedRow] | None:
    """A row of one of these units whose hours were worked out from dates in another way."""
    where = """kind = 'entry' AND catalog = ? AND unit IN (SELECT value FROM json_each(?))
        AND json_valid(body) AND json_type(body, '$.data.hours_per_day') = 'real'
        AND (json_extract(body, '$.data.start') IS NOT ?
            OR json_extract(body, '$.data.hours_per_day') != ?)
        AND NOT EXISTS (SELECT 1 FROM records later WHERE later.root = records.id)"""
    for record in logbook.records(where, [catalog, json.dumps(units), start, hours_per_day]):
        if isinstance(row := parse(record), ImportedRow):
            return str(record.unit), row
    return None
