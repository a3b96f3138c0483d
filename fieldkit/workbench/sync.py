"""Syncing by USB stick and with a hub, and publishing a catalog."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.files import make_folder
from fieldkit.i18n import _
from fieldkit.logbook import history, signatures
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.kinds import SetAside
from fieldkit.logbook.statements import (
    BATCH,
    DESIGNER,
    PUBLICATION,
    RULINGS,
    BatchSummary,
    InvalidBundle,
    SignedBatch,
    checked_row,
)
from fieldkit.sync.bundle import carrier_of, find_bundles, open_bundle, write_bundle
from fieldkit.sync.catalog_sources import branch_ends, catalog_sources
from fieldkit.sync.client import HubClient
from fieldkit.sync.laptop import Laptop, Received
from fieldkit.sync.payload import Payload
from fieldkit.sync.protocol import PAGE_BATCHES, PAGE_BYTES, Holdings
from fieldkit.sync.trust import REVOKED, UNKNOWN, Trust
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import PublishedCatalog, catalog_records, published_catalogs
from fieldkit.workbench.discrepancies import Discrepancies, all_discrepancies
from fieldkit.workbench.trust import Peer, known_key, laptop_of, signers_of

SET_ASIDE_NAMED = 10

Consent = Callable[[Mapping[str, str]], bool]
"""Whether to enrol some unknown signers, given each one's fingerprint and label."""
Progress = Callable[[float], object]


def nobody(strangers: Mapping[str, str]) -> bool:
    return False


def unwatched(fraction: float) -> None:
    pass


@dataclass
class SyncResult:
    """What a sync did, and how the laptop stands after it."""

    written: Path | None = None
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

    trust: Trust = field(default_factory=lambda: Trust((), ()))
    published: list[PublishedCatalog] = field(default_factory=list)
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
def _syncing(bench: Workbench, laptop: Laptop) -> Iterator[SyncResult]:
    """Yield an empty result. When the block ends, add how the laptop stands."""
    before = {name: found[0] for name, found in catalog_sources(bench.logbook).published.items()}
    yield (result := SyncResult())
    result.trust = trust = laptop.trust()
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


def _take_stock(bench: Workbench, result: SyncResult, first_seq: int, progress: Progress) -> None:
    """Index what has come in now, so that the next job need not wait, and see what looks wrong."""
    if not result.received.records:
        return
    bench.logbook.refresh(INDEX, progress)
    unread = history.set_aside(bench.logbook, after=first_seq)[:SET_ASIDE_NAMED]
    result.set_aside = [(record, signers_of(bench, record.id)) for record in unread]
    result.discrepancies = all_discrepancies(bench)


def sync_status(bench: Workbench) -> SyncResult:
    """How the laptop stands, with every clone and fork, and not only those of the last sync."""
    with _syncing(bench, laptop_of(bench)) as result:
        result.received.clones = signatures.cloned_keys(bench.logbook)
        result.received.forks = signatures.forked_threads(bench.logbook)
    return result


# By stick


def export_bundle(bench: Workbench, folder: Path, progress: Progress = unwatched) -> SyncResult:
    """Write everything that the logbook holds, so that any one bundle is enough."""
    laptop = laptop_of(bench)
    with _syncing(bench, laptop) as result:
        with bench.logbook.writing():
            laptop.sign_work()
            laptop.sign_receipts()
            held = sorted(signatures.summaries(bench.logbook), key=lambda s: s.kind not in RULINGS)
            # Not the sum of the batches: two laptops may each have signed one record.
            result.sent = signatures.count_work(bench.logbook) - laptop.past_limits

        def batches() -> Iterator[SignedBatch]:
            for done, summary in enumerate(held):
                progress(done / len(held))
                yield signatures.signed_batch(bench.logbook, summary)

        signers = [summary.signer for summary in held]
        result.written = write_bundle(make_folder(folder), laptop.key, signers, batches())
    return result


def import_bundles(
    bench: Workbench,
    folder: Path,
    consent: Consent = nobody,
    progress: Progress = unwatched,
    admit: str = "",
    indexing: Progress = unwatched,
) -> SyncResult:
    """Take in every bundle in a folder. One that is refused changes nothing and blocks no other.

    `admit` names a revoked laptop whose work is to be taken this once.
    """
    laptop, paths = laptop_of(bench), find_bundles(folder)
    admit, first_seq = admit and known_key(laptop.trust(), admit), bench.logbook.last_seq
    with _syncing(bench, laptop) as result:
        carriers = {}
        for path in paths:
            with result.noting_errors():
                carriers[path] = carrier_of(path)
        # Designers' bundles go first and strangers' last, since one bundle may revoke or enrol
        # the signers of another.
        designers, strangers = laptop.trust().designers, []
        for path in sorted(carriers, key=lambda path: carriers[path] not in designers):
            with result.noting_errors():
                if _import(laptop, path, result, nobody, progress, admit):
                    strangers.append(path)
        for path in strangers:
            with result.noting_errors():
                if unknown := _import(laptop, path, result, consent, progress, admit):
                    result.unknown[str(path)] = unknown
        if not paths:
            result.empty_folder = folder
    _take_stock(bench, result, first_seq, indexing)
    return result


def _import(
    laptop: Laptop, path: Path, result: SyncResult, consent: Consent, progress: Progress, admit: str
) -> Mapping[str, str]:
    """Import a bundle, or return the unknown signers that stand in the way."""
    with open_bundle(path) as (header, payload):
        trust = laptop.trust().including(payload.rulings)
        if trust.role(header.carrier) == REVOKED and header.carrier != admit:
            raise FieldkitError(
                _(
                    "{path} was written by {key}, which is revoked. Nothing was taken from it. "
                    "Remove it from the stick; or, if it is genuine, repeat with --admit.",
                    path=path,
                    key=trust.label(header.carrier),
                )
            )
        unknown = {k: trust.label(k) for k in trust.strangers([header.carrier, *payload.signers])}
        if unknown and not consent(unknown):
            return unknown
        with laptop.logbook.writing():
            laptop.welcome(unknown, trust)
            if admit:
                with open_bundle(path) as (_header, again):
                    laptop.admit(admit, (batch.statement for batch in again))
            received = laptop.take(payload, lambda: progress(payload.size / header.unpacked))
    result.imported.append(path)
    result.enrolled += unknown
    result.received.add(received)
    return {}


# Through a hub


def sync_with_hub(
    bench: Workbench,
    url: str,
    consent: Consent = nobody,
    authority: Path | None = None,
    progress: Progress = unwatched,
    admit: str = "",
    indexing: Progress = unwatched,
) -> SyncResult:
    laptop = laptop_of(bench)
    admit, first_seq = admit and known_key(laptop.trust(), admit), bench.logbook.last_seq
    hub = HubClient(url, laptop.key, authority)
    with _syncing(bench, laptop) as result, hub.talking():
        laptop.sign_work()
        held = signatures.summaries(bench.logbook)
        ours, theirs = Holdings(held).compare(hub.compare)
        at_hub = {summary.id for summary in (*held, *theirs)} - {summary.id for summary in ours}
        # What reached the hub before the revocation did was delivered, and so it stays.
        for key in {admit, *laptop.trust().newly_revoked(at_hub)} - {""}:
            laptop.admit(key, theirs)
        exchange = _Exchange(laptop, hub, result, progress, len(ours) + len(theirs), at_hub)
        # This laptop may hold the only copy of its work, so that goes while the link lasts.
        exchange.push()
        exchange.pull(theirs, consent)
        laptop.sign_receipts()
        exchange.push()
    _take_stock(bench, result, first_seq, indexing)
    return result


@dataclass
class _Exchange:
    """One sync with a hub: batches are pushed and pulled a page at a time."""

    _laptop: Laptop
    _hub: HubClient
    _result: SyncResult
    _progress: Progress
    _total: int
    _settled: set[str]
    """The batches that the hub holds or has been offered."""
    _done: int = 0

    def _advance(self, batches: int) -> None:
        self._done += batches
        self._progress(min(1, self._done / max(1, self._total)))

    def _pages(self, summaries: list[BatchSummary]) -> Iterator[list[SignedBatch]]:
        page: list[SignedBatch] = []
        size = 0
        # Rulings go first, since the hub needs them to admit the rest.
        for summary in sorted(summaries, key=lambda summary: summary.kind not in RULINGS):
            page.append(signatures.signed_batch(self._laptop.logbook, summary))
            size += len(page[-1].text)
            if size >= PAGE_BYTES or len(page) == PAGE_BATCHES:
                yield page
                page, size = [], 0
        if page:
            yield page

    def push(self) -> None:
        trust, held = self._laptop.trust(), signatures.summaries(self._laptop.logbook)
        wanted = [s for s in held if s.id not in self._settled and not trust.bars(s)]
        for page in self._pages(wanted):
            declined = self._hub.store(page)
            for statement, records in page:
                self._settled.add(statement.id)
                if statement.id not in declined:
                    self._result.sent += len(records)
                elif declined[statement.id] == REVOKED:
                    self._result.received.barred.add(statement.signer)
                else:
                    self._result.declined.add(statement.signer)
            self._advance(len(page))

    def _fetched(self, summaries: list[BatchSummary]) -> Iterator[Payload]:
        """Messages that hold these batches. Each must be read before the next is asked for."""
        waiting = [summary.id for summary in summaries]
        while waiting:
            asked = waiting[:PAGE_BATCHES]
            yield (payload := self._hub.fetch(asked))
            # If none came, the hub has lost them since, and will get them from their holders.
            answered = payload.seen.intersection(asked) or set(asked)
            waiting = [name for name in waiting if name not in answered]

    def _take_admitted(self, summaries: list[BatchSummary]) -> list[BatchSummary]:
        """Take what trust admits, and return the rest. Each ruling may admit or bar more."""
        while admitted := [*filter(self._laptop.trust().admits, summaries)]:
            wanted = [summary for summary in admitted if summary.kind in RULINGS] or admitted
            for payload in self._fetched(wanted):
                self._result.received.add(self._laptop.take(payload))
                self._advance(len(payload.seen))
            summaries = sorted({*summaries} - {*wanted})
        return summaries

    def pull(self, summaries: list[BatchSummary], consent: Consent) -> None:
        left = self._take_admitted(summaries)
        trust = self._laptop.trust()
        self._result.received.barred |= {summary.signer for summary in left if trust.bars(summary)}
        if not (strangers := trust.strangers(summary.signer for summary in left)):
            return
        for payload in self._fetched([summary for summary in left if summary.kind in RULINGS]):
            trust = trust.including(payload.rulings)  # for their names; nothing is stored yet
        unknown = {key: trust.label(key) for key in strangers}
        if consent(unknown):
            self._laptop.welcome(strangers, trust)
            self._result.enrolled += strangers
            self._take_admitted(left)
        else:
            self._result.unknown[self._hub.url] = unknown


# Publishing


def _designers_laptop(bench: Workbench) -> Laptop:
    laptop = laptop_of(bench)
    me = laptop.introduce()
    if laptop.trust().role(me) != DESIGNER:
        raise FieldkitError(
            _(
                "Only a designer can publish a catalog. If this is a designer's laptop, run: "
                "fieldkit trust me --designer"
            )
        )
    return laptop


def laptops_not_ready(bench: Workbench, catalog: Catalog) -> list[str]:
    """The enrolled keys that have not stated that they read this catalog's format."""
    laptop = _designers_laptop(bench)
    trust, formats = laptop.trust(), laptop.formats_read()
    others = [key for key in trust.keys if key not in trust.own]
    enrolled = [key for key in others if trust.role(key) not in (REVOKED, UNKNOWN)]
    # Version 0.1 states nothing, and reads format 1.
    return [key for key in enrolled if formats.get(key, 1) < catalog.format]


def publish(bench: Workbench, catalog: Catalog) -> int:
    """Make a catalog the newest revision of its id, which settles any fork. Return its number."""
    record, *pictures = catalog_records(catalog)
    try:
        checked_row(record.body.encode())
    except InvalidBundle:
        raise FieldkitError(
            _("This catalog is too large to travel. Split the equipment into several catalogs.")
        ) from None
    with bench.logbook.writing():
        laptop = _designers_laptop(bench)
        # A publication lists one record, so its pictures travel as this laptop's work.
        bench.logbook.add(*pictures)
        earlier = catalog_sources(bench.logbook).published.get(catalog.id, [])
        number, previous, settles = 1, None, []
        if earlier:
            newest = earlier[0]
            settles = [end.id for end in branch_ends(earlier) if end != newest]
            if newest.data["records"] == [record.id] and not settles:
                return int(newest.data["number"])
            number, previous = newest.data["number"] + 1, newest.id
        bench.logbook.add(record)
        place = {"number": number, "previous": previous, "settles": settles}
        laptop.state(PUBLICATION, records=[record.id], catalog=catalog.id, **place)
    return number
