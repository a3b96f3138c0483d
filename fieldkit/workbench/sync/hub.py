"""Syncing with a hub. Every message stands alone, so a sync that was cut off just runs again."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fieldkit.i18n import _
from fieldkit.sync import ledger
from fieldkit.sync.cargo import Cargo
from fieldkit.sync.client import HubClient
from fieldkit.sync.intake import take
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.protocol import PAGE_BYTES, PAGE_PARCELS
from fieldkit.sync.reconcile import Holdings
from fieldkit.sync.statements import RULINGS, Entry, Parcel
from fieldkit.sync.trust import REVOKED
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.sync.exchange import Consent, Progress, nobody, unwatched
from fieldkit.workbench.sync.report import Report, listing, reporting
from fieldkit.workbench.sync.trust import known_key, laptop_of


def sync_with_hub(
    bench: Workbench,
    url: str,
    consent: Consent = nobody,
    authority: Path | None = None,
    progress: Progress = unwatched,
    admit: str = "",
) -> Report:
    laptop = laptop_of(bench)
    admit = admit and known_key(laptop.trust(), admit)
    hub = HubClient(url, laptop.key, authority)
    with reporting(laptop) as report, hub.talking():
        laptop.sign_work()
        held = ledger.entries(bench.logbook)
        ours, theirs = Holdings(held).compare(hub.compare)
        at_hub = {entry.id for entry in (*held, *theirs)} - {entry.id for entry in ours}
        # What reached the hub before the revocation did was delivered, and so it stays.
        for key in {admit, *laptop.trust().newly_revoked(at_hub)} - {""}:
            laptop.admit(key, theirs)
        exchange = _Exchange(laptop, hub, report, progress, len(ours) + len(theirs), at_hub)
        # This laptop may hold the only copy of its work, so that goes while the link lasts.
        exchange.push()
        exchange.pull(theirs, consent)
        laptop.sign_receipts()
        exchange.push()
    return report


@dataclass
class _Exchange:
    _laptop: Laptop
    _hub: HubClient
    _report: Report
    _progress: Progress
    _total: int
    _settled: set[str]
    """The parcels that the hub holds or has been offered."""
    _done: int = 0

    def _advance(self, parcels: int) -> None:
        self._done += parcels
        self._progress(min(1, self._done / max(1, self._total)))

    def _pages(self, entries: list[Entry]) -> Iterator[list[Parcel]]:
        page: list[Parcel] = []
        size = 0
        # Rulings go first, since the hub needs them to admit the rest.
        for entry in sorted(entries, key=lambda entry: entry.kind not in RULINGS):
            page.append(ledger.parcel(self._laptop.logbook, entry))
            size += len(page[-1].text)
            if size >= PAGE_BYTES or len(page) == PAGE_PARCELS:
                yield page
                page, size = [], 0
        if page:
            yield page

    def push(self) -> None:
        trust, held, unknown = self._laptop.trust(), ledger.entries(self._laptop.logbook), set()
        for page in self._pages(
            [e for e in held if e.id not in self._settled and not trust.bars(e)]
        ):
            declined = self._hub.store(page)
            for statement, records in page:
                self._settled.add(statement.id)
                if statement.id not in declined:
                    self._report.sent += len(records)
                elif declined[statement.id] == REVOKED:
                    self._report.intake.barred.add(statement.signer)
                else:
                    unknown.add(statement.signer)
            self._advance(len(page))
        if unknown:
            message = _(
                "The hub declined work from laptops that it has not enrolled:\n{keys}\n"
                "That work stays on this laptop. Ask a designer to enrol them.",
                keys=listing({key: trust.label(key) for key in sorted(unknown)}),
            )
            self._report.faults.append(message)

    def _fetched(self, entries: list[Entry]) -> Iterator[Cargo]:
        """Messages that hold these parcels. Each must be read before the next is asked for."""
        waiting = [entry.id for entry in entries]
        while waiting:
            asked = waiting[:PAGE_PARCELS]
            yield (cargo := self._hub.fetch(asked))
            # If none came, the hub has lost them since, and will get them from their holders.
            answered = cargo.seen.intersection(asked) or set(asked)
            waiting = [name for name in waiting if name not in answered]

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
