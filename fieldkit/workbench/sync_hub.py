"""Syncing with a hub. Every message stands alone, so a sync that was cut off just runs again."""

from collections.abc import Iterator
from pathlib import Path

from fieldkit.i18n import _
from fieldkit.sync import ledger
from fieldkit.sync.cargo import Cargo
from fieldkit.sync.client import HubClient
from fieldkit.sync.envelope import Unsound
from fieldkit.sync.intake import take
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.protocol import PAGE_BYTES, PAGE_PARCELS
from fieldkit.sync.reconcile import Holdings
from fieldkit.sync.statements import RULINGS, Entry, Parcel
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.sync import Consent, Progress, nobody, unwatched
from fieldkit.workbench.sync_report import Report, listing, reporting
from fieldkit.workbench.trust import laptop_of


def sync_with_hub(
    bench: Workbench,
    url: str,
    consent: Consent = nobody,
    authority: Path | None = None,
    progress: Progress = unwatched,
) -> Report:
    laptop = laptop_of(bench)
    hub = HubClient(url, laptop.key, authority)
    with reporting(laptop) as report, hub.talking():
        laptop.sign_work()
        held = ledger.entries(bench.logbook)
        ours, theirs = Holdings(held).compare(hub.compare)
        exchange = _Exchange(laptop, hub, report, progress, len(ours) + len(theirs))
        # This laptop may hold the only copy of its work, so that goes while the link lasts.
        exchange.push(ours)
        exchange.pull(theirs, consent)
        laptop.sign_receipts()
        known = {entry.id for entry in (*held, *theirs)}
        exchange.push([entry for entry in ledger.entries(bench.logbook) if entry.id not in known])
    return report


class _Exchange:
    def __init__(
        self, laptop: Laptop, hub: HubClient, report: Report, progress: Progress, total: int
    ) -> None:
        self._laptop, self._hub, self._report = laptop, hub, report
        self._progress, self._done, self._total = progress, 0, total

    def _advance(self, parcels: int) -> None:
        self._done += parcels
        self._progress(min(1, self._done / max(1, self._total)))

    def push(self, entries: list[Entry]) -> None:
        trust, declined = self._laptop.trust(), set()
        page: list[Parcel] = []
        size = 0
        # Rulings go first, since the hub needs them to admit the rest.
        entries = sorted(entries, key=lambda entry: entry.kind not in RULINGS)
        for entry in (entries := [entry for entry in entries if not trust.bars(entry)]):
            page.append(ledger.parcel(self._laptop.logbook, entry))
            size += len(page[-1].text)
            if size >= PAGE_BYTES or len(page) == PAGE_PARCELS or entry is entries[-1]:
                refused = self._hub.store(page)
                declined |= {p.statement.signer for p in page if p.statement.id in refused}
                self._report.sent += sum(
                    len(p.records) for p in page if p.statement.id not in refused
                )
                self._advance(len(page))
                page, size = [], 0
        if declined:
            message = _(
                "The hub declined work from signers that it has not enrolled, or has revoked:\n"
                "{keys}\nThat work stays on this laptop. Ask a designer to enrol them.",
                keys=listing({key: trust.label(key) for key in sorted(declined)}),
            )
            self._report.faults.append(message)

    def _fetched(self, entries: list[Entry]) -> Iterator[Cargo]:
        """Messages that hold these parcels. Each must be read before the next is asked for."""
        waiting = [entry.id for entry in entries]
        while waiting:
            yield (cargo := self._hub.fetch(waiting[:PAGE_PARCELS]))
            if not cargo.seen & {*waiting[:PAGE_PARCELS]}:
                raise Unsound
            waiting = [name for name in waiting if name not in cargo.seen]

    def _take_admitted(self, entries: list[Entry]) -> list[Entry]:
        """Take what trust admits, and give the rest. Each ruling may admit or bar more."""
        while admitted := [*filter(self._laptop.trust().admits, entries)]:
            wanted = [entry for entry in admitted if entry.kind in RULINGS] or admitted
            for cargo in self._fetched(wanted):
                self._report.intake.add(take(self._laptop, cargo))
                self._advance(len(cargo.seen))
            entries = sorted({*entries} - {*wanted})
        return entries

    def pull(self, entries: list[Entry], consent: Consent) -> None:
        left = self._take_admitted(entries)
        trust = self._laptop.trust()
        self._report.intake.barred |= {entry.signer for entry in left if trust.bars(entry)}
        if not (strangers := trust.strangers(entry.signer for entry in left)):
            return
        for cargo in self._fetched([entry for entry in left if entry.kind in RULINGS]):
            trust = trust.including(cargo.rulings)  # for their names; nothing is stored yet
        unknown = {key: trust.label(key) for key in strangers}
        if consent(unknown):
            self._laptop.welcome(strangers, trust)
            self._report.enrolled += strangers
            self._take_admitted(left)
        else:
            self._report.unknown[self._hub.url] = unknown
