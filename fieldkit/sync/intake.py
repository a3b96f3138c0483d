"""Taking cargo into a logbook, whole or not at all, and noticing what a person should know."""

from collections.abc import Callable
from dataclasses import dataclass, field

from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook
from fieldkit.sync import signature_index as ledger
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.payload import Payload
from fieldkit.sync.statements import BATCH


@dataclass
class Intake:
    records: int = 0
    """The new records of work."""
    barred: set[str] = field(default_factory=set)
    """The revoked keys whose parcels were left out."""
    clones: set[str] = field(default_factory=set)
    """The keys that two laptops use, or whose laptop went back to a backup."""
    forks: dict[str, Record] = field(default_factory=dict)
    """The roots of the threads that were continued in two ways."""

    def add(self, other: "Intake") -> None:
        self.records += other.records
        self.barred |= other.barred
        self.clones |= other.clones
        self.forks |= other.forks


def take(
    laptop: Laptop,
    cargo: Payload,
    step: Callable[[], object] = lambda: None,
) -> Intake:
    """Take every parcel that trust admits."""
    logbook, intake = laptop.logbook, Intake()
    with logbook.writing():
        # Signed first, so that a fact which a peer also states stays this laptop's own work too.
        laptop.sign_work()
        trust, start = laptop.trust().including(cargo.rulings), logbook.last_seq
        held = {entry.id for entry in ledger.entries(logbook)}
        for parcel in cargo:
            statement = parcel.statement
            if statement.id in held:
                pass
            elif trust.admits(statement):
                *work, signed = parcel.verified_rows()
                intake.records += logbook.add_rows(work)
                if logbook.add_rows([signed]) and statement.signer == laptop.key.fingerprint:
                    intake.clones.add(statement.signer)
            elif trust.bars(statement):
                intake.barred.add(statement.signer)
            step()
        laptop.sign_receipts()
        logbook.refresh(ledger.LEDGER)
        intake.clones |= clones(logbook, start)
        intake.forks = forks(logbook, start)
    return intake


def clones(logbook: Logbook, after: int = 0) -> set[str]:
    """The keys with two batches that follow the same one, the later having come after a `seq`."""
    logbook.refresh(ledger.LEDGER)
    sql = """
        SELECT signer FROM sync_parcels WHERE kind = ?
        GROUP BY signer, previous HAVING count(*) > 1 AND max(seq) > ?"""
    return {signer for (signer,) in logbook.query(sql, [BATCH, after])}


def forks(logbook: Logbook, after: int = 0) -> dict[str, Record]:
    """The roots under which two records have one parent, the later having come after a `seq`."""
    sql = """
        SELECT root FROM (SELECT DISTINCT root FROM records NOT INDEXED WHERE seq > ?1) AS touched
        WHERE EXISTS (
            SELECT 1 FROM records WHERE root = touched.root
            GROUP BY json_extract(body, '$.parent') HAVING count(*) > 1 AND max(seq) > ?1
        )"""
    roots = [logbook.get(root.hex()) for (root,) in list(logbook.query(sql, [after]))]
    return {root.id: root for root in roots if root}
