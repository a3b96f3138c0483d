"""Syncing with a hub."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fieldkit.i18n import _
from fieldkit.logbook import signatures
from fieldkit.logbook.batch_sizes import estimated_sizes
from fieldkit.logbook.statements import BATCH, REVOCATION, RULINGS, BatchSummary, SignedBatch
from fieldkit.sync.client import HubClient
from fieldkit.sync.hub_opening import compare_safely
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.payload import Payload
from fieldkit.sync.protocol import PAGE_BATCHES, PAGE_BYTES
from fieldkit.sync.transfer import Transfer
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

INCOMING = "incoming"
"""The folder with the pieces of batches that have not yet come whole."""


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
    transfer = Transfer(hub, bench.home / INCOMING)
    with syncing(bench, laptop) as result, hub.talking():
        laptop.sign_work()
        held = signatures.summaries(bench.logbook)
        ours, theirs = compare_safely(laptop, url, transfer)
        at_hub = {summary.id for summary in (*held, *theirs)} - {summary.id for summary in ours}
        # What reached the hub before the revocation did was delivered, and so it stays.
        for key in {admit, *laptop.trust().newly_revoked(at_hub)} - {""}:
            laptop.admit(key, theirs)
        bar = _Bar(progress, _weights(laptop, transfer, ours, theirs))
        exchange = _Exchange(laptop, url, transfer, result, bar, at_hub)
        # This laptop may hold the only copy of its work, so that goes while the link lasts.
        exchange.push()
        exchange.pull(theirs, consent)
        laptop.sign_receipts()
        exchange.push()
        transfer.tidy()
        if transfer.left_out:
            result.errors.append(
                _(
                    "Some work is too large to pass between two cuts of this link, and the hub at "
                    "{url} is too old to resume it. Have the hub upgraded, or use a USB stick.",
                    url=url,
                )
            )
        else:
            progress(1)
    take_stock(bench, result, first_seq, indexing)
    return result


def _weights(
    laptop: Laptop, transfer: Transfer, ours: list[BatchSummary], theirs: list[BatchSummary]
) -> dict[str, int]:
    """The bytes of each batch that is to move. Those at a hub that tells no sizes are guessed."""
    trust = laptop.trust()
    return estimated_sizes(laptop.logbook, (s for s in ours if not trust.bars(s))) | {
        s.id: transfer.sizes.get(s.id, 20_000 if s.kind == BATCH else 400)
        for s in theirs
        if not trust.bars(s)
    }


class _Bar:
    """Shows the share of the bytes that has arrived. Only the end of the sync fills it."""

    def __init__(self, progress: Progress, weights: dict[str, int]) -> None:
        self._progress, self._weights = progress, weights
        self._total, self._done = max(1, sum(weights.values())), 0.0
        self._shares: dict[str, float] = {}

    def moved(self, name: str, share: float = 1) -> None:
        self._done += self._weights.get(name, 0) * (share - self._shares.get(name, 0))
        self._shares[name] = share
        self._progress(max(0, min(0.99, self._done / self._total)))


def _revocations_first(summaries: list[BatchSummary]) -> list[BatchSummary]:
    return sorted(summaries, key=lambda summary: summary.kind != REVOCATION)


@dataclass
class _Exchange:
    """One sync with a hub: which batches are pushed and pulled, and in what order."""

    _laptop: Laptop
    _url: str
    _transfer: Transfer
    _result: SyncResult
    _bar: _Bar
    _settled: set[str]
    """The batches that the hub holds or has been offered."""

    def _pages(self, summaries: list[BatchSummary]) -> Iterator[list[SignedBatch]]:
        page: list[SignedBatch] = []
        size = 0
        for summary in summaries:
            page.append(signatures.signed_batch(self._laptop.logbook, summary))
            size += len(page[-1].text)
            if size >= PAGE_BYTES or len(page) == PAGE_BATCHES:
                yield page
                page, size = [], 0
        if page:
            yield page

    def _offer(self, summaries: list[BatchSummary]) -> dict[str, str]:
        """Send batches, and return why each declined one was declined."""
        declined = {}
        for page in self._pages(summaries):
            for (statement, records), reason in self._transfer.store(page, self._bar.moved):
                if reason is None:
                    self._result.sent += len(records)
                else:
                    declined[statement.id] = reason
                self._bar.moved(statement.id)
        return declined

    def push(self) -> None:
        trust, held = self._laptop.trust(), signatures.summaries(self._laptop.logbook)
        wanted = [s for s in held if s.id not in self._settled and not trust.bars(s)]
        self._settled.update(summary.id for summary in wanted)
        # Rulings go first, since the hub needs them to admit the rest. One that it declines is
        # offered again, since the ruling that enrols its signer may have come in a later request.
        rulings = _revocations_first([s for s in wanted if s.kind in RULINGS])
        early = self._offer(rulings)
        declined = self._offer(
            [s for s in rulings if s.id in early] + [s for s in wanted if s.kind not in RULINGS]
        )
        for summary in wanted:
            if declined.get(summary.id) == REVOKED:
                self._result.received.barred.add(summary.signer)
            elif summary.id in declined:
                self._result.declined.add(summary.signer)

    def _fetched(self, summaries: list[BatchSummary]) -> Iterator[Payload]:
        """Messages that hold these batches. Each must be read before the next is asked for."""
        ids = [summary.id for summary in _revocations_first(summaries)]
        for start in range(0, len(ids), PAGE_BATCHES):
            yield from self._transfer.fetch(ids[start : start + PAGE_BATCHES], self._bar.moved)

    def _take_admitted(self, summaries: list[BatchSummary]) -> list[BatchSummary]:
        """Take what trust admits, and return the rest. Each ruling may admit or bar more."""
        while admitted := [*filter(self._laptop.trust().admits, summaries)]:
            wanted = [summary for summary in admitted if summary.kind in RULINGS] or admitted
            for payload in self._fetched(wanted):
                self._result.received.add(self._laptop.take(payload))
                for name in payload.seen:
                    self._bar.moved(name)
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
            self._result.unknown[self._url] = unknown
