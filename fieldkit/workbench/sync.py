"""What every sync has in common: its result, and how the laptop stands after it."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.logbook import history, signatures
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.kinds import SetAside
from fieldkit.logbook.statements import BATCH
from fieldkit.sync.catalog_sources import catalog_sources
from fieldkit.sync.laptop import Laptop, Received
from fieldkit.sync.trust import REVOKED, Trust
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import PublishedCatalog, published_catalogs
from fieldkit.workbench.discrepancies import Discrepancies, all_discrepancies
from fieldkit.workbench.trust import Peer, laptop_of, signers_of

SET_ASIDE_NAMED = 10

Consent = Callable[[Mapping[str, str]], bool]
"""Whether to enrol some unknown signers, given each one's fingerprint and label."""
Progress = Callable[[float], object]


def nobody(strangers: Mapping[str, str]) -> bool:
    return False


def unwatched(fraction: float) -> None:
    pass


@dataclass
class Export:
    """What is to be said of a bundle that was written, and of its folder."""

    carrier: str = ""
    whole: bool = True
    introduction: bool = False
    """It holds only the public key, since this laptop is yet to join a sealed fleet."""
    behind: list[str] = field(default_factory=list)
    """The laptops for which it carries much."""
    keyless: list[str] = field(default_factory=list)
    """The enrolled laptops that cannot read it, because their public keys are not known here."""
    shut_out: list[str] = field(default_factory=list)
    """Those that cannot, because a laptop that may be a designer's has revoked them."""
    sealed: bool = False
    first_readable: bool = False
    """It is not sealed, and nobody has been told yet what that means."""
    unkept: bool = False
    """The logbook could not be written."""
    single_use_key: bool = False
    made_folder: bool = False
    no_stick: bool = False
    removed: list[Path] = field(default_factory=list)
    readable: list[Path] = field(default_factory=list)
    """The bundles beside a sealed one that anybody can read."""


@dataclass
class SyncResult:
    """What a sync did, and how the laptop stands after it."""

    written: Path | None = None
    export: Export | None = None
    sent: int = 0
    imported: list[Path] = field(default_factory=list)
    empty_folder: Path | None = None
    """The folder that was to be imported, if it held no bundle."""
    received: Received = field(default_factory=Received)
    enrolled: list[str] = field(default_factory=list)
    revised: dict[str, int] = field(default_factory=dict)
    """The new revision number of each catalog that changed."""

    unknown: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """For each bundle or hub, the unknown signers that were refused, with their labels."""
    declined: set[str] = field(default_factory=set)
    """The signers whose work the hub declined, because it has not enrolled them."""
    errors: list[str] = field(default_factory=list)
    """The error of each bundle that was refused for another reason."""
    for_others: list[Path] = field(default_factory=list)
    """The sealed bundles that are not encrypted to this laptop."""
    introduced: list[str] = field(default_factory=list)
    """The enrolled laptops whose public keys came with those."""
    locked_out: str = ""
    """This laptop's fingerprint, if it could read none of the other laptops' sealed bundles."""

    trust: Trust = field(default_factory=lambda: Trust((), ()))
    published: list[PublishedCatalog] = field(default_factory=list)
    sealed: bool = False
    sealers: list[str] = field(default_factory=list)
    newly_sealed: bool = False
    ahead: list[str] = field(default_factory=list)
    """The laptops that hold earlier work which this one lacks."""
    key_revoked: bool = False
    barred_elsewhere: list[str] = field(default_factory=list)
    """The revoked keys of which this laptop holds work that others refuse."""
    past_limits: int = 0
    """How many of this laptop's records no bundle can carry."""
    listed_twice: set[str] = field(default_factory=set)
    """The forks of which several branches stand as work of their own."""
    set_aside: list[tuple[SetAside, list[Peer]]] = field(default_factory=list)
    """The first few of the new records that cannot be read, each with its signers."""
    discrepancies: list[Discrepancies] = field(default_factory=list)

    @property
    def strangers(self) -> dict[str, str]:
        return {key: label for keys in self.unknown.values() for key, label in keys.items()}

    @contextlib.contextmanager
    def noting_errors(self) -> Iterator[None]:
        try:
            yield
        except FieldkitError as error:
            self.errors.append(str(error))


@contextlib.contextmanager
def syncing(bench: Workbench, laptop: Laptop) -> Iterator[SyncResult]:
    """Yield an empty result. When the block ends, add how the laptop stands."""
    before = {name: found[0] for name, found in catalog_sources(bench.logbook).published.items()}
    earlier = laptop.secrecy()
    yield (result := SyncResult())
    result.trust = trust = laptop.trust()
    secrecy = laptop.secrecy()
    secrecy.write_note()
    result.sealed, result.sealers = secrecy.sealed, secrecy.sealers
    result.newly_sealed = secrecy.sealed and not earlier.sealed
    result.published = published_catalogs(bench)
    for name, root in result.received.forks.items():
        if sum(not log.void for log in history.read_thread(bench.logbook, root).branches) > 1:
            result.listed_twice.add(name)
    for published in result.published:
        if published.newest != before.get(published.id) and not published.unreadable:
            result.revised[published.id] = published.newest.data["number"]
    if trust.own:
        batches = signatures.summaries(bench.logbook, kind=BATCH)
        result.barred_elsewhere = sorted({batch.signer for batch in batches if trust.bars(batch)})
        result.key_revoked = trust.role(laptop.key.fingerprint) == REVOKED
        result.past_limits = laptop.past_limits
        result.ahead = laptop.holdings().ahead()


def take_stock(bench: Workbench, result: SyncResult, first_seq: int, progress: Progress) -> None:
    """Index what has come in now, so that the next job need not wait, and see what looks wrong."""
    if not result.received.records:
        return
    bench.logbook.refresh(INDEX, progress)
    unread = history.set_aside(bench.logbook, after=first_seq)[:SET_ASIDE_NAMED]
    result.set_aside = [(record, signers_of(bench, record.id)) for record in unread]
    result.discrepancies = all_discrepancies(bench)


def sync_status(bench: Workbench) -> SyncResult:
    """How the laptop stands, with every clone and fork, and not only those of the last sync."""
    with syncing(bench, laptop_of(bench)) as result:
        result.received.clones = signatures.cloned_keys(bench.logbook)
        result.received.forks = signatures.forked_threads(bench.logbook)
    return result
