"""A log's rows as records. A row has no time, nonce or file name: it is one record everywhere."""

from collections.abc import Iterator
from datetime import date
from hashlib import sha256
from itertools import repeat
from json.encoder import encode_basestring_ascii as quoted
from typing import NamedTuple

import numpy as np

from fieldkit.logbook.events import FAILURE, READING, RENEWAL
from fieldkit.logbook.fleet_tables import Count
from fieldkit.workbench.importing.options import ImportOptions
from fieldkit.workbench.importing.rows import Log

CHUNK = 4096

_SAME = ("sheet", "renewed", "day", "subsystem", "hours", "unit")


class Chunk(NamedTuple):
    rows: list[tuple[bytearray, str, str]]
    """Each record's id, unit and body. SQLite's module binds a bytearray faster than bytes."""
    counts: list[Count]

    @property
    def ids(self) -> set[bytes]:
        return {bytes(row[0]) for row in self.rows}


def entry_chunks(log: Log, catalog_id: str, options: ImportOptions) -> Iterator[Chunk]:
    """By unit and hours. The text is that of `Record.fact`, put together faster."""
    rows = log.rows[np.lexsort([log.rows[key] for key in _SAME])]
    # Identical rows of one sheet are numbered, and so stay apart; another sheet's are copies.
    places, repeats = np.arange(len(rows)), np.zeros(len(rows), bool)
    repeats[1:] = np.logical_and.reduce([np.diff(rows[key]) == 0 for key in _SAME])
    nth = places - np.maximum.accumulate(np.where(repeats, 0, places)) + 1
    opening = f'{{"catalog":{quoted(catalog_id)},"data":{{'
    days = {
        day: str(date.fromordinal(day)) if day else "" for day in np.unique(rows["day"]).tolist()
    }
    heads = {
        text: opening + (f'"date":"{text}",' if text else "") + '"hours":' for text in days.values()
    }
    daily = f',"hours_per_day":{options.hours_per_day!r}' if options.hours_per_day else ""
    start = f',"start":"{options.start}"' if daily and options.start else ""
    tails = {
        kind: {
            name: renewed
            + start
            + (f',"subsystem":{quoted(name)}' if name else "")
            + '},"kind":"entry","unit":'
            for name in log.subsystems
        }
        for kind, renewed in ((READING, ""), (FAILURE, ""), (RENEWAL, ',"renewed":true'))
    }
    for first in range(0, len(rows), CHUNK):
        some = rows[first : first + CHUNK]
        kinds = np.select([some["renewed"], some["subsystem"] > 0], [RENEWAL, FAILURE], READING)
        serials = [*map(log.units.__getitem__, some["unit"].tolist())]
        names = map(log.subsystems.__getitem__, some["subsystem"].tolist())
        dates = map(days.__getitem__, some["day"].tolist())
        counts = [*zip(serials, some["hours"].tolist(), kinds.tolist(), names, dates, repeat(1))]
        numbers = [
            f'{daily},"nth":{n}' if n > 1 else daily for n in nth[first : first + CHUNK].tolist()
        ]
        bodies = [
            f"{heads[day]}{hours!r}{number}{tails[kind][name]}{quoted(serial)}}}"
            for (serial, hours, kind, name, day, _n), number in zip(counts, numbers, strict=True)
        ]
        ids = [bytearray(sha256(body.encode()).digest()) for body in bodies]
        yield Chunk([*zip(ids, serials, bodies, strict=True)], counts)
