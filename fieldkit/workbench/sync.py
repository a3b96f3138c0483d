"""Syncing by USB stick and with a hub, and publishing a catalog."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit.errors import FieldkitError
from fieldkit.files import make_folder
from fieldkit.i18n import _, ngettext
from fieldkit.logbook import signatures
from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import (
    BATCH,
    CREW,
    DESIGNER,
    PUBLICATION,
    RULINGS,
    BatchSummary,
    InvalidBundle,
    SignedBatch,
    checked_row,
)
from fieldkit.sync.bundle import carrier_of, find_bundles, open_bundle, write_bundle
from fieldkit.sync.catalog_sources import catalog_sources
from fieldkit.sync.client import HubClient
from fieldkit.sync.laptop import Intake, Laptop
from fieldkit.sync.payload import Payload
from fieldkit.sync.protocol import PAGE_BATCHES, PAGE_BYTES, Holdings
from fieldkit.sync.trust import REVOKED, Trust
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.trust import known_key, laptop_of

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog

FORKS_NAMED = 10


@dataclass
class Report:
    written: Path | None = None
    sent: int = 0
    taken: list[Path] = field(default_factory=list)
    intake: Intake = field(default_factory=Intake)
    enrolled: list[str] = field(default_factory=list)
    unknown: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """For each bundle or hub, the unknown signers that were refused, with their labels."""
    faults: list[str] = field(default_factory=list)
    """Every other refusal."""
    notes: list[str] = field(default_factory=list)

    @contextlib.contextmanager
    def refusing(self) -> Iterator[None]:
        try:
            yield
        except FieldkitError as error:
            self.faults.append(str(error))

    @property
    def strangers(self) -> dict[str, str]:
        return {key: label for keys in self.unknown.values() for key, label in keys.items()}

    @property
    def refusals(self) -> list[str]:
        return self.faults + [
            _(
                "{source} holds work from an unknown signer:\n{keys}\nThat work was not taken. "
                "Compare each fingerprint with its laptop's, and repeat with --trust.",
                source=source,
                keys=listing(keys),
            )
            for source, keys in self.unknown.items()
        ]

    @property
    def sent_line(self) -> str:
        return ngettext("Sent {count} record.", "Sent {count} records.", self.sent)

    @property
    def taken_line(self) -> str:
        count = self.intake.records
        return ngettext("Took in {count} new record.", "Took in {count} new records.", count)

    @property
    def written_line(self) -> str:
        return ngettext(
            "Wrote {count} record, and read it back:\n{path}",
            "Wrote {count} records, and read them back:\n{path}",
            self.sent,
            path=self.written,
        )


def listing(labels: Mapping[str, str]) -> str:
    return "\n".join(f"  {label}" for label in labels.values())


def undelivered_line(count: int) -> str:
    if not count:
        return _("No work is waiting for a receipt from the designers.")
    return ngettext(
        "{count} record has no receipt from the designers yet.",
        "{count} records have no receipt from the designers yet.",
        count,
    )


@contextlib.contextmanager
def reporting(laptop: Laptop) -> Iterator[Report]:
    """A report, which gains its notes on what changed when the block ends."""
    report, before = Report(), catalog_sources(laptop.logbook).published
    yield report
    trust = laptop.trust()
    for key in report.enrolled:
        report.notes += _welcome_notes(key, trust)
    for name, publication in catalog_sources(laptop.logbook).published.items():
        if before.get(name) != publication:
            number = publication.data["number"]
            note = _("Catalog {name} is now at revision {number}.", name=name, number=number)
            report.notes.append(note)
    report.notes += _conflict_notes(report.intake, trust)
    if trust.own:
        report.notes += _standing_notes(laptop, trust)


def survey(bench: Workbench) -> Report:
    """Every clone and fork in the logbook, and not only those of the last sync."""
    laptop = laptop_of(bench)
    trust, found = (
        laptop.trust(),
        Intake(
            clones=signatures.cloned_keys(bench.logbook),
            forks=signatures.forked_threads(bench.logbook),
        ),
    )
    return Report(
        intake=found, notes=[*_conflict_notes(found, trust), *_standing_notes(laptop, trust)]
    )


def _welcome_notes(key: str, trust: Trust) -> Iterator[str]:
    if trust.role(key) == REVOKED:
        yield _("Revoked {key}, as another laptop had.", key=trust.label(key))
    else:
        yield _("Enrolled {key}.", key=trust.label(key))
    if trust.role(key) == CREW and any(c.data["role"] == DESIGNER for c in trust.cards(key)):
        yield _(
            "It says that it is a designer's. If so, accept its catalogs and receipts with:\n"
            "fieldkit trust enrol {key} --designer",
            key=key,
        )


def _fork_note(root: Record) -> str:
    return _(
        "Two laptops continued record {record} of unit {unit}. Both versions are kept, and every "
        "laptop counts the same one.",
        record=root.id[:12],
        unit=shortened(root.unit or "-"),
    )


def _conflict_notes(intake: Intake, trust: Trust) -> Iterator[str]:
    for key in sorted(intake.barred):
        yield _(
            "Left out what {key} had not delivered when it was revoked. If that is genuine, a "
            "designer can import it with --admit.",
            key=trust.label(key),
        )
    for key in sorted(intake.clones):
        yield _(
            "The laptop {key} was cloned, or restored from a backup. All of its work is kept. "
            "If two laptops share this key, run this on one: fieldkit trust renew",
            key=trust.label(key),
        )
    yield from (_fork_note(intake.forks[root]) for root in sorted(intake.forks)[:FORKS_NAMED])
    if (more := len(intake.forks) - FORKS_NAMED) > 0:
        yield ngettext("{count} more record forked so.", "{count} more records forked so.", more)


def _standing_notes(laptop: Laptop, trust: Trust) -> Iterator[str]:
    """Whatever keeps work that is held here from reaching others."""
    if trust.role(laptop.key.fingerprint) == REVOKED:
        yield _("This laptop's key is revoked. To make a new one, run: fieldkit trust renew")
    batches = signatures.summaries(laptop.logbook, kind=BATCH)
    for key in sorted({entry.signer for entry in batches if trust.bars(entry)}):
        yield _(
            "This laptop holds work of the revoked {label} that others refuse. If it is genuine, "
            "have a designer import it from a stick with --admit {key}",
            label=trust.label(key),
            key=key,
        )
    if count := laptop.unfit:
        yield ngettext(
            "{count} record is past the limits of a bundle, and stays on this laptop alone.",
            "{count} records are past the limits of a bundle, and stay on this laptop alone.",
            count,
        )


Consent = Callable[[Mapping[str, str]], bool]
"""Whether to enrol some unknown signers, given each one's fingerprint and label."""
Progress = Callable[[float], object]


def nobody(strangers: Mapping[str, str]) -> bool:
    return False


def unwatched(fraction: float) -> None:
    pass


def export_bundle(bench: Workbench, folder: Path, progress: Progress = unwatched) -> Report:
    """Write everything that the logbook holds, so that any one bundle is enough."""
    laptop = laptop_of(bench)
    with reporting(laptop) as report:
        with bench.logbook.writing():
            laptop.sign_work()
            laptop.sign_receipts()
            held = sorted(signatures.summaries(bench.logbook), key=lambda e: e.kind not in RULINGS)
            # Not the sum of the batches: two laptops may each have signed one record.
            report.sent = signatures.count_work(bench.logbook) - laptop.unfit

        def batches() -> Iterator[SignedBatch]:
            for done, entry in enumerate(held):
                progress(done / len(held))
                yield signatures.signed_batch(bench.logbook, entry)

        signers = [entry.signer for entry in held]
        report.written = write_bundle(make_folder(folder), laptop.key, signers, batches())
    return report


def import_bundles(
    bench: Workbench,
    folder: Path,
    consent: Consent = nobody,
    progress: Progress = unwatched,
    admit: str = "",
) -> Report:
    """Take in every bundle in a folder. One that is refused changes nothing and blocks no other.

    `admit` names a revoked laptop whose work is to be taken this once.
    """
    laptop, paths = laptop_of(bench), find_bundles(folder)
    admit = admit and known_key(laptop.trust(), admit)
    with reporting(laptop) as report:
        carriers = {}
        for path in paths:
            with report.refusing():
                carriers[path] = carrier_of(path)
        # Designers' bundles go first and strangers' last, since one bundle may revoke or enrol
        # the signers of another.
        designers, strangers = laptop.trust().designers, []
        for path in sorted(carriers, key=lambda path: carriers[path] not in designers):
            with report.refusing():
                if _import(laptop, path, report, nobody, progress, admit):
                    strangers.append(path)
        for path in strangers:
            with report.refusing():
                if unknown := _import(laptop, path, report, consent, progress, admit):
                    report.unknown[str(path)] = unknown
        if not paths:
            report.notes.append(_("There is no bundle in {folder}.", folder=folder))
    return report


def _import(
    laptop: Laptop, path: Path, report: Report, consent: Consent, progress: Progress, admit: str
) -> Mapping[str, str]:
    """Import a bundle, or give the unknown signers that stand in the way."""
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
            intake = laptop.take(payload, lambda: progress(payload.size / header.unpacked))
    report.taken.append(path)
    report.enrolled += unknown
    report.intake.add(intake)
    return {}


def publish(bench: Workbench, catalog: "Catalog") -> int:
    """Make a catalog the newest revision of its id, and give that revision's number."""
    from fieldkit.workbench.catalogs import catalog_record

    laptop, record = laptop_of(bench), catalog_record(catalog)
    try:
        checked_row(record.body.encode())
    except InvalidBundle:
        raise FieldkitError(
            _("This catalog is too large to travel. Split the equipment into several catalogs.")
        ) from None
    with bench.logbook.writing():
        if laptop.trust().role(laptop.introduce()) != DESIGNER:
            raise FieldkitError(
                _(
                    "Only a designer can publish a catalog. If this is a designer's laptop, run: "
                    "fieldkit trust me --designer"
                )
            )
        last = catalog_sources(bench.logbook).published.get(catalog.id)
        if last is None or last.data["records"] != [record.id]:
            bench.logbook.add(record)
            number, previous = (last.data["number"] + 1, last.id) if last else (1, None)
            place = {"catalog": catalog.id, "number": number, "previous": previous}
            last = laptop.state(PUBLICATION, records=[record.id], **place)
    return int(last.data["number"])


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
        held = signatures.summaries(bench.logbook)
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
    """The batches that the hub holds or has been offered."""
    _done: int = 0

    def _advance(self, batches: int) -> None:
        self._done += batches
        self._progress(min(1, self._done / max(1, self._total)))

    def _pages(self, entries: list[BatchSummary]) -> Iterator[list[SignedBatch]]:
        page: list[SignedBatch] = []
        size = 0
        # Rulings go first, since the hub needs them to admit the rest.
        for entry in sorted(entries, key=lambda entry: entry.kind not in RULINGS):
            page.append(signatures.signed_batch(self._laptop.logbook, entry))
            size += len(page[-1].text)
            if size >= PAGE_BYTES or len(page) == PAGE_BATCHES:
                yield page
                page, size = [], 0
        if page:
            yield page

    def push(self) -> None:
        trust, held, unknown = (
            self._laptop.trust(),
            signatures.summaries(self._laptop.logbook),
            set(),
        )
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

    def _fetched(self, entries: list[BatchSummary]) -> Iterator[Payload]:
        """Messages that hold these batches. Each must be read before the next is asked for."""
        waiting = [entry.id for entry in entries]
        while waiting:
            asked = waiting[:PAGE_BATCHES]
            yield (payload := self._hub.fetch(asked))
            # If none came, the hub has lost them since, and will get them from their holders.
            answered = payload.seen.intersection(asked) or set(asked)
            waiting = [name for name in waiting if name not in answered]

    def _take_admitted(self, entries: list[BatchSummary]) -> list[BatchSummary]:
        """Take what trust admits, and give the rest. Each ruling may admit or bar more."""
        while admitted := [*filter(self._laptop.trust().admits, entries)]:
            wanted = [entry for entry in admitted if entry.kind in RULINGS] or admitted
            for payload in self._fetched(wanted):
                self._report.intake.add(self._laptop.take(payload))
                self._advance(len(payload.seen))
            entries = sorted({*entries} - {*wanted})
        return entries

    def pull(self, entries: list[BatchSummary], consent: Consent) -> None:
        left = self._take_admitted(entries)
        trust = self._laptop.trust()
        self._report.intake.barred |= {entry.signer for entry in left if trust.bars(entry)}
        if not (strangers := trust.strangers(entry.signer for entry in left)):
            return
        for payload in self._fetched([entry for entry in left if entry.kind in RULINGS]):
            trust = trust.including(payload.rulings)  # for their names; nothing is stored yet
        unknown = {key: trust.label(key) for key in strangers}
        if consent(unknown):
            self._laptop.welcome(strangers, trust)
            self._report.enrolled += strangers
            self._take_admitted(left)
        else:
            self._report.unknown[self._hub.url] = unknown
