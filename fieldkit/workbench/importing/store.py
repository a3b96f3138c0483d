"""Storing a log's records, or taking them back."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from fieldkit.catalog import Catalog
from fieldkit.logbook.events import corrected
from fieldkit.logbook.fleet_view import FLEET, add_entries
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook
from fieldkit.workbench.catalogs import catalog_record
from fieldkit.workbench.importing.options import ImportOptions
from fieldkit.workbench.importing.records import Chunk


def _present(logbook: Logbook, ids: set[bytes]) -> set[bytes]:
    sql = f"SELECT id FROM records WHERE id IN ({','.join('?' * len(ids))})"
    return {name for (name,) in logbook.query(sql, [*ids])}


def _undone(logbook: Logbook, catalog_id: str) -> set[bytes]:
    """The rows whose import was taken back. One voided by itself stays void for good."""
    marked = "kind = 'correction' AND catalog = ? AND instr(body, '\"undone\":true')"
    roots = {record.root for record in logbook.records(marked, [catalog_id]) if record.root}
    lines = filter(None, map(logbook.thread, roots))
    return {bytes.fromhex(line[0].id) for line in lines if line[-1].data.get("undone")}


def _turn(logbook: Logbook, ids: set[bytes], undone: set[bytes], options: ImportOptions) -> int:
    """Void those of the records that stand, for `undo`; or else restore those that were undone."""
    turned = _present(logbook, ids) - undone if options.undo else ids & undone
    undone ^= turned
    lines = [logbook.thread(name.hex()) for name in turned]
    lines = [line for line in lines if corrected(line)["void"] != options.undo]
    data = {"void": options.undo, "undone": options.undo, "reason": ""}
    if not options.dry_run:
        logbook.add(*(line[-1].child("correction", data) for line in lines))
    return len(lines)


def _ahead(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Make the next chunk while SQLite, which needs no Python meanwhile, stores this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = pool.submit(next, chunks, None)
            yield chunk


def store(
    logbook: Logbook,
    catalog: Catalog,
    starts: list[Record],
    chunks: Iterator[Chunk],
    options: ImportOptions,
) -> int:
    changed, undone = 0, _undone(logbook, catalog.id)
    if not (options.dry_run or options.undo):
        logbook.add(catalog_record(catalog), *starts)
    for start in starts:
        _turn(logbook, {bytes.fromhex(start.id)}, undone, options)
    for chunk in _ahead(chunks):
        if options.undo or undone:
            changed += _turn(logbook, chunk.ids, undone, options)
        if options.dry_run and not options.undo:
            changed += len(chunk.ids - _present(logbook, chunk.ids))
        elif not options.undo:
            changed += add_entries(logbook, catalog.id, *chunk)
    logbook.refresh(FLEET)
    return changed
