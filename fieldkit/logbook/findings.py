"""What technicians logged beyond the steps: causes outside the catalog, and modules' serials."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.store import Logbook
from fieldkit.serials import look_alike_key


class LoggedCause(NamedTuple):
    text: str
    unit: str
    symptoms: list[str]


def logged_causes(logbook: Logbook, catalog: str) -> list[LoggedCause]:
    """Oldest first. Where two laptops ended one job with the same words, it counts once."""
    logbook.refresh(INDEX)
    sql = """SELECT cause, unit, symptoms FROM index_causes WHERE catalog = ?
        GROUP BY root, cause ORDER BY at, root, cause"""
    rows = logbook.query(sql, [catalog])
    return [LoggedCause(text, unit, derived_json(symptoms)) for text, unit, symptoms in rows]


class ModuleMove(NamedTuple):
    key: str
    serial: str
    action: str
    """`removed` or `fitted`."""
    catalog: str
    subsystem: str
    unit: str
    at: str | None
    job: str
    root: str
    """The same for the branches of a job that two laptops finished."""


def module_moves(logbook: Logbook, serials: Iterable[str] | None = None) -> list[ModuleMove]:
    """Those of the modules with these serials, or of all, oldest first."""
    logbook.refresh(INDEX)
    chosen = "1" if serials is None else "key IN (SELECT value FROM json_each(?))"
    sql = f"""SELECT key, serial, action, catalog, subsystem, unit, at, min(job), hex(root)
        FROM index_modules WHERE {chosen} GROUP BY root, action, key, subsystem
        ORDER BY at, root, number, action DESC"""
    keys = [] if serials is None else [json.dumps([*map(look_alike_key, serials)])]
    return [*map(ModuleMove._make, logbook.query(sql, keys))]
