"""The signature index: the signed batches that a logbook holds, and the records that each lists.

A signed batch is *whole* when every record that its statement lists is here. Only a salvage
leaves one that is not.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from hashlib import sha256
from typing import NamedTuple

from fieldkit.logbook.connection import damaged
from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import (
    BATCH,
    LOCAL,
    MAX_LISTED,
    PUBLICATION,
    RECEIPT,
    SIGNED,
    BatchSummary,
    InvalidBundle,
    SignedBatch,
    Statement,
)
from fieldkit.logbook.store import Logbook, View

OWN_KEY = LOCAL + "key"
"""The kind that marks a key as this logbook's own, so that its rulings outlive the key's file."""

SYNC_CACHE_KILOBYTES = 80_000

_IS_SIGNED, _IS_LOCAL = f"kind GLOB '{SIGNED}*'", f"kind GLOB '{LOCAL}*'"
_IS_WORK = f"NOT {_IS_SIGNED} AND NOT {_IS_LOCAL}"
_SELECT_LINES = "SELECT id, CAST(body AS BLOB) FROM records WHERE"
# Joins `records` to the runs that hold each. A run is short, which bounds the search.
_IN_RUN = f"""run.first BETWEEN records.seq - {MAX_LISTED} AND records.seq
    AND run.last >= records.seq"""


def _marks(values: Collection[object]) -> str:
    return ",".join("?" * len(values))


def _statements(logbook: Logbook, where: str, values: Sequence[object] = ()) -> list[Statement]:
    """The statements that meet an SQL condition, each checked against its id."""
    found = []
    for name, line in logbook.query(f"{_SELECT_LINES} {where}", values):
        try:
            found.append(Statement.parse(line))
        except InvalidBundle:
            raise damaged(logbook.path) from None
        if found[-1].id != name.hex():
            raise damaged(logbook.path)
    return found


# Building the index


def _listed_seqs(logbook: Logbook, seq: int, ids: set[bytes]) -> list[int]:
    """The seq, in order, of each record here that the statement at `seq` lists."""
    select = "SELECT id, seq FROM records WHERE"
    # After an import they lie just before the statement, which spares a search for each id.
    found = dict(logbook.query(f"{select} seq >= ? AND seq < ?", [seq - len(ids), seq]))
    if found.keys() != ids:
        found = dict(logbook.query(f"{select} id IN ({_marks(ids)})", [*ids]))
    return sorted(found.values())


def _runs(seqs: Iterable[int]) -> list[list[int]]:
    """The first and last number of each unbroken run in rising numbers."""
    runs: list[list[int]] = []
    for seq in seqs:
        if runs and runs[-1][1] == seq - 1:
            runs[-1][1] = seq
        else:
            runs.append([seq, seq])
    return runs


def _index_if_whole(logbook: Logbook, seq: int) -> None:
    (statement,) = _statements(logbook, "seq = ?", [seq])
    ids = {*map(bytes.fromhex, statement.data["records"])}
    listed = _listed_seqs(logbook, seq, ids)
    if len(listed) < len(ids):
        return  # The records that are left are signed afresh, and peers send the batch again.
    db, runs = logbook.db.conn, _runs(listed)
    db.execute("DELETE FROM sync_broken WHERE seq = ?", [seq])
    db.executemany("DELETE FROM sync_unsigned WHERE seq BETWEEN ? AND ?", runs)
    db.executemany("INSERT INTO sync_runs VALUES (?, ?, ?)", [(*run, seq) for run in runs])
    db.execute(
        "INSERT INTO sync_batches VALUES (?, ?, ?, ?, ?, ?)",
        [
            seq,
            statement.id,
            statement.kind,
            statement.signer,
            len(ids),
            statement.data.get("previous"),
        ],
    )
    if statement.kind == RECEIPT:
        receipts = [(batch, seq) for batch in statement.data["batches"]]
        db.executemany("INSERT OR IGNORE INTO sync_receipts VALUES (?, ?)", receipts)


def _absorb(logbook: Logbook, after: int) -> int:
    db = logbook.db.conn
    new = "SELECT seq FROM records INDEXED BY records_by_kind WHERE seq > ? AND"
    db.execute(f"INSERT INTO sync_broken {new} {_IS_SIGNED}", [after])
    waiting = db.execute("SELECT seq FROM sync_broken ORDER BY seq").fetchall()
    if not waiting and not db.execute(f"{new} {_IS_LOCAL}", [after]).fetchall():
        return logbook.last_seq  # Only work is new, and it stays in the tail however much it is.
    db.execute(
        "INSERT INTO sync_unsigned SELECT seq FROM records "
        f"WHERE seq > (SELECT seq FROM sync_tail) AND {_IS_WORK}"
    )
    db.execute("UPDATE sync_tail SET seq = ?", [logbook.last_seq])
    for (seq,) in waiting:
        _index_if_whole(logbook, seq)
    return logbook.last_seq


SIGNATURE_INDEX = View(
    "sync",
    {
        # Unsigned work is what this lists, and the tail: every record after the seq in `sync_tail`.
        "sync_unsigned": "CREATE TABLE sync_unsigned (seq INTEGER PRIMARY KEY)",
        "sync_tail": "CREATE TABLE sync_tail AS SELECT 0 AS seq",
        # The statements that list records which are not here.
        "sync_broken": "CREATE TABLE sync_broken (seq INTEGER PRIMARY KEY)",
        # The whole batches, by the seq of their statement.
        "sync_batches": """
            CREATE TABLE sync_batches (
                seq INTEGER PRIMARY KEY, id TEXT UNIQUE, kind TEXT, signer TEXT, size INTEGER,
                previous TEXT
            );
            CREATE INDEX sync_batches_by_signer ON sync_batches (signer, kind, previous)""",
        # The records that each lists, as runs of seqs. Most batches need only one row.
        "sync_runs": """
            CREATE TABLE sync_runs (
                first INTEGER, last INTEGER, batch INTEGER, PRIMARY KEY (first, batch)
            ) WITHOUT ROWID""",
        "sync_receipts": """
            CREATE TABLE sync_receipts (batch TEXT, receipt INTEGER, PRIMARY KEY (batch, receipt))
            WITHOUT ROWID""",
        # Version 0.1 made these. They are named so that a rebuild drops them.
        "sync_parcels": "",
        "sync_catalogs": "",
    },
    _absorb,
)
SIGNATURE_TABLES = ("sync_batches", "sync_runs", "sync_receipts")
"""The tables that follow from the records alone, whenever the index was brought up to date."""


# Questions that only read, and so work without the index


def own_keys(logbook: Logbook) -> set[str]:
    return {record.data["key"] for record in logbook.records("kind = ?", [OWN_KEY])}


def statements(logbook: Logbook, *kinds: str) -> list[Statement]:
    return _statements(logbook, f"kind IN ({_marks(kinds)})", kinds)


def statements_signing(logbook: Logbook, record_id: str) -> list[Statement]:
    """The statements that list a record, or the record itself if it is a statement.

    The index is used as far as it goes. Statements that it lacks are searched as text.
    """
    name = bytes.fromhex(record_id)
    found = _statements(logbook, f"id = ? AND {_IS_SIGNED}", [name])
    unindexed = _IS_SIGNED
    if logbook.db.table("sync_runs").exists():
        listing = f"SELECT batch FROM records JOIN sync_runs AS run ON {_IN_RUN} WHERE id = ?"
        found += _statements(logbook, f"seq IN ({listing})", [name])
        unindexed += " AND seq NOT IN (SELECT seq FROM sync_batches)"
    mentioning = _statements(logbook, f"{unindexed} AND instr(body, ?)", [record_id])
    return found + [other for other in mentioning if record_id in other.data["records"]]


def statement_of(logbook: Logbook, summary: BatchSummary) -> Statement:
    (statement,) = _statements(logbook, "seq = ?", [summary.seq])
    return statement


def signed_batch(logbook: Logbook, summary: BatchSummary) -> SignedBatch:
    statement = statement_of(logbook, summary)
    ids = [*map(bytes.fromhex, statement.data["records"])]
    rows = logbook.query(f"{_SELECT_LINES} id IN ({_marks(ids)})", ids)
    lines = {sha256(line).digest(): line for _id, line in rows}
    if lines.keys() != set(ids):
        raise damaged(logbook.path)
    return SignedBatch(statement, [lines[name] for name in ids])


def count_work(logbook: Logbook) -> int:
    return int(next(logbook.query(f"SELECT count(*) FROM records WHERE {_IS_WORK}"))[0])


def forked_threads(logbook: Logbook, after: int = 0) -> dict[str, Record]:
    """The roots under which two records have one parent, if the later came after seq `after`."""
    sql = """
        SELECT root FROM (SELECT DISTINCT root FROM records NOT INDEXED WHERE seq > ?1) AS touched
        WHERE EXISTS (
            SELECT 1 FROM records WHERE root = touched.root
            GROUP BY json_extract(body, '$.parent') HAVING count(*) > 1 AND max(seq) > ?1
        )"""
    roots = [logbook.get(root.hex()) for (root,) in list(logbook.query(sql, [after]))]
    return {root.id: root for root in roots if root}


def widen_cache(logbook: Logbook) -> None:
    """Prepare for a sync, which looks up ids all over their index."""
    logbook.db.execute(f"PRAGMA cache_size = -{SYNC_CACHE_KILOBYTES}")


# Questions that first bring the index up to date


def summaries(
    logbook: Logbook, *, signer: str | None = None, kind: str | None = None
) -> list[BatchSummary]:
    """The whole batches in their order of arrival, of one signer or kind if that is given."""
    logbook.refresh(SIGNATURE_INDEX)
    sql = """
        SELECT seq, id, kind, signer FROM sync_batches
        WHERE signer = coalesce(?, signer) AND kind = coalesce(?, kind) ORDER BY seq"""
    return [BatchSummary(*row) for row in logbook.query(sql, [signer, kind])]


def batch_sizes(logbook: Logbook) -> dict[str, int]:
    """How many records each whole batch lists, by its id."""
    logbook.refresh(SIGNATURE_INDEX)
    return dict(logbook.query("SELECT id, size FROM sync_batches"))


def unsigned(logbook: Logbook) -> Iterator[tuple[bytes, bytes]]:
    """The id and text of each record of work that no whole batch lists, oldest first."""
    logbook.refresh(SIGNATURE_INDEX)
    last = logbook.last_seq  # The caller adds statements while it reads.
    yield from logbook.query(f"{_SELECT_LINES} seq IN sync_unsigned ORDER BY seq")
    tail = "seq > (SELECT seq FROM sync_tail) AND seq <= ?"
    yield from logbook.query(f"{_SELECT_LINES} {tail} ORDER BY seq", [last])


def batches_to_receipt(logbook: Logbook, key: str) -> list[str]:
    """The ids of other laptops' batches of work for which `key` has signed no receipt."""
    logbook.refresh(SIGNATURE_INDEX)
    sql = """
        SELECT id FROM sync_batches WHERE kind = ?1 AND signer != ?2 AND id NOT IN (
            SELECT batch FROM sync_receipts JOIN sync_batches ON seq = receipt WHERE signer = ?2
        ) ORDER BY seq"""
    return [name for (name,) in logbook.query(sql, [BATCH, key])]


def count_unreceipted(
    logbook: Logbook, own: Collection[str], counts: Callable[[BatchSummary], bool]
) -> int:
    """How many records are unsigned, or signed by an `own` key with no receipt that `counts`."""
    logbook.refresh(SIGNATURE_INDEX)
    # Records are never deleted, so their seqs have no gaps.
    [(waiting,)] = logbook.query(
        "SELECT (SELECT count(*) FROM sync_unsigned) + "
        "(SELECT coalesce(max(seq), 0) FROM records) - seq FROM sync_tail"
    )
    sql = f"""
        SELECT batch.id, batch.size, receipt.seq, receipt.id, receipt.kind, receipt.signer
        FROM sync_batches AS batch
        LEFT JOIN sync_receipts AS link ON link.batch = batch.id
        LEFT JOIN sync_batches AS receipt ON receipt.seq = link.receipt
        WHERE batch.kind = ? AND batch.signer IN ({_marks(own)})"""
    sizes, received = {}, set()
    for batch, size, *receipt in logbook.query(sql, [BATCH, *own]):
        sizes[batch] = size
        if counts(BatchSummary(*receipt)):
            received.add(batch)
    return int(waiting + sum(sizes[batch] for batch in sizes.keys() - received))


def cloned_keys(logbook: Logbook, after: int = 0) -> set[str]:
    """The keys with two batches that follow the same one, if the later came after seq `after`."""
    logbook.refresh(SIGNATURE_INDEX)
    sql = """
        SELECT signer FROM sync_batches WHERE kind = ?
        GROUP BY signer, previous HAVING count(*) > 1 AND max(seq) > ?"""
    return {signer for (signer,) in logbook.query(sql, [BATCH, after])}


def _has_statements(logbook: Logbook) -> bool:
    """A logbook without any needs no index, and so finding a catalog in it writes nothing."""
    return bool(list(logbook.query(f"SELECT 1 FROM records WHERE {_IS_SIGNED} LIMIT 1")))


def publications(logbook: Logbook) -> list[Statement]:
    """The publications whose catalog is here, whoever signed them."""
    if not _has_statements(logbook):
        return []
    logbook.refresh(SIGNATURE_INDEX)
    return _statements(logbook, "kind = ? AND seq NOT IN sync_broken", [PUBLICATION])


class CatalogOrigin(NamedTuple):
    catalog: str
    revision: str
    """The id of the record that holds its text."""
    kind: str | None = None
    """The kind of the first statement that listed it. None if it is unsigned."""
    signer: str | None = None


def catalog_origins(logbook: Logbook) -> list[CatalogOrigin]:
    """Every catalog in the logbook, in the order of arrival."""
    columns, joins = "", ""
    if _has_statements(logbook):
        logbook.refresh(SIGNATURE_INDEX)
        columns = ", batch.kind, batch.signer"
        joins = f"""LEFT JOIN sync_batches AS batch
            ON batch.seq = (SELECT min(run.batch) FROM sync_runs AS run WHERE {_IN_RUN})"""
    sql = f"""
        SELECT catalog, lower(hex(records.id)) {columns} FROM records {joins}
        WHERE records.kind = 'catalog' AND catalog != '' ORDER BY records.seq"""
    return [CatalogOrigin(*row) for row in logbook.query(sql)]
