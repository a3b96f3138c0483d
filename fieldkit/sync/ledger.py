"""What a logbook's statements say: which parcels it holds, and what is unsigned or unreceipted."""

from collections.abc import Iterator, Sequence
from hashlib import sha256

from fieldkit.logbook.connection import damaged
from fieldkit.logbook.store import Logbook, View
from fieldkit.sync.envelope import LOCAL, SIGNED, Unsound
from fieldkit.sync.statements import BATCH, RECEIPT, RULINGS, Entry, Parcel, Statement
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
        except Unsound:
            raise damaged(logbook.path) from None
        if statement.id != name.hex():
            raise damaged(logbook.path)
        yield statement


def _absorb(logbook: Logbook, after: int) -> None:
    db = logbook.db.conn
    db.execute(
        "INSERT INTO sync_unsigned SELECT seq FROM records WHERE seq > ? "
        f"AND kind NOT GLOB '{SIGNED}*' AND kind NOT GLOB '{LOCAL}*'",
        [after],
    )
    waiting = f"SELECT seq FROM records WHERE seq > ? AND +kind GLOB '{SIGNED}*'"
    db.execute(f"INSERT INTO sync_broken {waiting}", [after])
    for (seq,) in db.execute("SELECT seq FROM sync_broken ORDER BY seq").fetchall():
        (statement,) = statements(logbook, "seq = ?", [seq])
        data, who = statement.data, [statement.id, statement.kind, statement.signer]
        ids = [*map(bytes.fromhex, set(data["records"]))]
        found = db.execute(f"SELECT seq, kind FROM records WHERE id IN ({marks(ids)})", ids)
        kinds = dict(found)
        if len(kinds) < len(ids):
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
    1,
    {
        "sync_unsigned": "CREATE TABLE sync_unsigned (seq INTEGER PRIMARY KEY)",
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


def entries(logbook: Logbook, where: str = "1", values: Sequence[object] = ()) -> list[Entry]:
    """The whole parcels that are held, in their order of arrival."""
    logbook.refresh(LEDGER)
    sql = f"SELECT seq, id, kind, signer FROM sync_parcels WHERE {where} ORDER BY seq"
    return [Entry(*row) for row in logbook.query(sql, values)]


def parcel(logbook: Logbook, entry: Entry) -> Parcel:
    (statement,) = statements(logbook, "seq = ?", [entry.seq])
    ids = [*map(bytes.fromhex, statement.data["records"])]
    sql = f"SELECT CAST(body AS BLOB) FROM records WHERE id IN ({marks(ids)})"
    lines = {sha256(line).digest(): line for (line,) in logbook.query(sql, ids)}
    if lines.keys() != set(ids):
        raise damaged(logbook.path)
    return Parcel(statement, [lines[name] for name in ids])


def unreceipted(logbook: Logbook, trust: Trust) -> int:
    """How many of this logbook's own records no enrolled designer has signed for."""
    logbook.refresh(LEDGER)
    [(waiting,)], own = logbook.query("SELECT count(*) FROM sync_unsigned"), [*trust.own]
    sql = f"""
        SELECT batch.id, batch.size, receipt.seq, receipt.id, receipt.kind, receipt.signer
        FROM sync_parcels AS batch
        LEFT JOIN sync_receipts AS link ON link.batch = batch.id
        LEFT JOIN sync_parcels AS receipt ON receipt.seq = link.parcel
        WHERE batch.kind = ? AND batch.signer IN ({marks(own)})"""
    rows = list(logbook.query(sql, [BATCH, *own]))
    received = {row[0] for row in rows if trust.from_designer(Entry(*row[2:]))}
    sizes = {row[0]: row[1] for row in rows if row[0] not in received}
    return int(waiting + sum(sizes.values()))
