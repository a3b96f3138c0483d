"""Syncing with a hub."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fieldkit.logbook import signatures
from fieldkit.logbook.statements import (
    RULINGS,
    BatchSummary,
    SignedBatch,
)
from fieldkit.sync.client import HubClient
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.payload import Payload
from fieldkit.sync.protocol import PAGE_BATCHES, PAGE_BYTES, Holdings
from fieldkit.sync.trust import REVOKED
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.sync import (
    Consent,
    Progress,
    SyncResult,
    nobody,
    syncing,
    take_stock,
    unwatched,
)
from fieldkit.workbench.trust import known_key, laptop_of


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
    with syncing(bench, laptop) as result, hub.talking():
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
    take_stock(bench, result, first_seq, indexing)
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
