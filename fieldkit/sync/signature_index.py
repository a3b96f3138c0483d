"""What a logbook's statements say: which parcels it holds, and what is unsigned or unreceipted."""

from collections.abc import Iterator, Sequence
from hashlib import sha256

from fieldkit.logbook.connection import damaged
from fieldkit.logbook.store import Logbook, View
from fieldkit.sync.envelope import LOCAL, SIGNED, InvalidBundle
from fieldkit.sync.statements import BATCH, RECEIPT, RULINGS, BatchSummary, SignedBatch, Statement
from fieldkit.sync.trust import Trust

OWN_KEY = LOCAL + "key"
"""Names a key as this logbook's own, so that its rulings outlive the key's file."""


def marks(values: Sequence[object]) -> str:
    return ",".join("?" * len(values))


def statements(logbook: Logbook, where: str, values: Sequence[object] = ()) -> Iterator[Statement]:
    sql = f"SELECT id, CAST(body AS BLOB) FROM records WHERE {where}"
    for name, line in logbook.query(sql, values):
        try:
            statement = Statement.parse(line)
        except InvalidBundle:
            raise damaged(logbook.path) from None
        if statement.id != name.hex():
            raise damaged(logbook.path)
        yield statement


def _listed(logbook: Logbook, seq: int, ids: list[bytes]) -> dict[int, str]:
    """The seq and kind of each record here that the statement at `seq` lists."""
    select = "SELECT id, seq, kind FROM records WHERE"
    # In an import they come just before it, which spares a search of the index for each.
    found = logbook.db.execute(f"{select} seq >= ? AND seq < ?", [seq - len(ids), seq]).fetchall()
    if {row[0] for row in found} != set(ids):
        found = logbook.db.execute(f"{select} id IN ({marks(ids)})", ids).fetchall()
    return {row[1]: row[2] for row in found}


def _absorb(logbook: Logbook, after: int) -> None:
    db = logbook.db.conn
    signed, local = f"kind GLOB '{SIGNED}*'", f"kind GLOB '{LOCAL}*'"
    new = "SELECT seq FROM records INDEXED BY records_by_kind WHERE seq > ? AND"
    db.execute(f"INSERT INTO sync_broken {new} {signed}", [after])
    waiting = db.execute("SELECT seq FROM sync_broken ORDER BY seq").fetchall()
    if not waiting and not db.execute(f"{new} {local}", [after]).fetchall():
        return  # only work is new, and it can stay in the tail however much there is
    db.execute(
        "INSERT INTO sync_unsigned SELECT seq FROM records "
        f"WHERE seq > (SELECT seq FROM sync_tail) AND NOT {signed} AND NOT {local}"
    )
    db.execute("UPDATE sync_tail SET seq = ?", [logbook.last_seq])
    for (seq,) in waiting:
        (statement,) = statements(logbook, "seq = ?", [seq])
        data, who = statement.data, [statement.id, statement.kind, statement.signer]
        ids = [*map(bytes.fromhex, set(data["records"]))]
        if len(kinds := _listed(logbook, seq, ids)) < len(ids):
            # After a salvage. What is left is signed afresh, and peers send the parcel again.
            continue
        db.execute("DELETE FROM sync_broken WHERE seq = ?", [seq])
        db.execute(f"DELETE FROM sync_unsigned WHERE seq IN ({marks(ids)})", [*kinds])
        db.execute(
            "INSERT INTO sync_parcels VALUES (?, ?, ?, ?, ?, ?)",
            [seq, *who, len(ids), data.get("previous")],
        )
        catalogs = [(listed, seq) for listed, kind in kinds.items() if kind == "catalog"]
        db.executemany("INSERT OR IGNORE INTO sync_catalogs VALUES (?, ?)", catalogs)
        if statement.kind == RECEIPT:
            receipts = [(batch, seq) for batch in data["batches"]]
            db.executemany("INSERT OR IGNORE INTO sync_receipts VALUES (?, ?)", receipts)


LEDGER = View(
    "sync",
    2,
    {
        # Unsigned work is what this lists, and every record after the seq in `sync_tail`.
        "sync_unsigned": "CREATE TABLE sync_unsigned (seq INTEGER PRIMARY KEY)",
        "sync_tail": "CREATE TABLE sync_tail AS SELECT 0 AS seq",
        # Statements that list records which are not here.
        "sync_broken": "CREATE TABLE sync_broken (seq INTEGER PRIMARY KEY)",
        "sync_parcels": """
            CREATE TABLE sync_parcels (
                seq INTEGER PRIMARY KEY, id TEXT UNIQUE, kind TEXT, signer TEXT, size INTEGER,
                previous TEXT
            );
            CREATE INDEX sync_parcels_by_signer ON sync_parcels (signer, kind, previous)""",
        # The parcel that first listed each catalog.
        "sync_catalogs": "CREATE TABLE sync_catalogs (seq INTEGER PRIMARY KEY, parcel INTEGER)",
        "sync_receipts": "CREATE TABLE sync_receipts "
        "(batch TEXT, parcel INTEGER, PRIMARY KEY (batch, parcel)) WITHOUT ROWID",
    },
    _absorb,
)


def trust_of(logbook: Logbook, *also_own: str) -> Trust:
    own = {*also_own, *(record.data["key"] for record in logbook.find(OWN_KEY))}
    return Trust(own, statements(logbook, "kind IN (?, ?)", RULINGS))


def entries(
    logbook: Logbook, where: str = "1", values: Sequence[object] = ()
) -> list[BatchSummary]:
    """The whole parcels that are held, in their order of arrival."""
    logbook.refresh(LEDGER)
    sql = f"SELECT seq, id, kind, signer FROM sync_parcels WHERE {where} ORDER BY seq"
    return [BatchSummary(*row) for row in logbook.query(sql, values)]


def parcel(logbook: Logbook, entry: BatchSummary) -> SignedBatch:
    (statement,) = statements(logbook, "seq = ?", [entry.seq])
    ids = [*map(bytes.fromhex, statement.data["records"])]
    sql = f"SELECT CAST(body AS BLOB) FROM records WHERE id IN ({marks(ids)})"
    lines = {sha256(line).digest(): line for (line,) in logbook.query(sql, ids)}
    if lines.keys() != set(ids):
        raise damaged(logbook.path)
    return SignedBatch(statement, [lines[name] for name in ids])


def count_work(logbook: Logbook) -> int:
    sql = "SELECT count(*) FROM records WHERE kind NOT GLOB ? AND kind NOT GLOB ?"
    return int(next(logbook.query(sql, [SIGNED + "*", LOCAL + "*"]))[0])


def unsigned(logbook: Logbook) -> Iterator[tuple[bytes, bytes]]:
    """The id and text of each record of work that no statement lists, oldest first."""
    logbook.refresh(LEDGER)
    select, last = "SELECT id, CAST(body AS BLOB) FROM records WHERE", logbook.last_seq
    yield from logbook.query(f"{select} seq IN sync_unsigned ORDER BY seq")
    tail = "seq > (SELECT seq FROM sync_tail) AND seq <= ?"
    yield from logbook.query(f"{select} {tail} ORDER BY seq", [last])


def unreceipted(logbook: Logbook, trust: Trust) -> int:
    """How many of this logbook's own records no enrolled designer has signed for."""
    logbook.refresh(LEDGER)
    # Records are never deleted, so their numbers have no gaps.
    [(waiting,)] = logbook.query(
        "SELECT (SELECT count(*) FROM sync_unsigned) + "
        "(SELECT coalesce(max(seq), 0) FROM records) - seq FROM sync_tail"
    )
    own = [*trust.own]
    sql = f"""
        SELECT batch.id, batch.size, receipt.seq, receipt.id, receipt.kind, receipt.signer
        FROM sync_parcels AS batch
        LEFT JOIN sync_receipts AS link ON link.batch = batch.id
        LEFT JOIN sync_parcels AS receipt ON receipt.seq = link.parcel
        WHERE batch.kind = ? AND batch.signer IN ({marks(own)})"""
    rows = list(logbook.query(sql, [BATCH, *own]))
    received = {row[0] for row in rows if trust.from_designer(BatchSummary(*row[2:]))}
    sizes = {row[0]: row[1] for row in rows if row[0] not in received}
    return int(waiting + sum(sizes.values()))
