"""Syncing by USB stick, publishing a catalog, and how much work the designers still lack."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit.errors import FieldkitError
from fieldkit.files import make_folder
from fieldkit.i18n import _
from fieldkit.sync import ledger
from fieldkit.sync.bundle import carrier_of, find_bundles, open_bundle, write_bundle
from fieldkit.sync.envelope import Unsound, checked_row
from fieldkit.sync.intake import take
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.shelf import shelf
from fieldkit.sync.statements import DESIGNER, PUBLICATION, RULINGS, Parcel
from fieldkit.sync.trust import REVOKED
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.sync.report import Report, reporting
from fieldkit.workbench.sync.trust import known_key, laptop_of

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog

Consent = Callable[[Mapping[str, str]], bool]
"""Whether to enrol some unknown signers, given each one's fingerprint and label."""
Progress = Callable[[float], object]


def nobody(strangers: Mapping[str, str]) -> bool:
    return False


def unwatched(fraction: float) -> None:
    pass


def undelivered(bench: Workbench) -> int:
    """How many records of this laptop's work have no receipt from a designer."""
    if not bench.logbook_path.exists():
        return 0
    trust = ledger.trust_of(bench.logbook)
    if any(trust.role(key) == DESIGNER for key in trust.own):
        return 0
    return ledger.unreceipted(bench.logbook, trust)


def export_bundle(bench: Workbench, folder: Path, progress: Progress = unwatched) -> Report:
    """Write everything that the logbook holds, so that any one bundle is enough."""
    laptop = laptop_of(bench)
    with reporting(laptop) as report:
        with bench.logbook.writing():
            laptop.sign_work()
            laptop.sign_receipts()
            held = sorted(ledger.entries(bench.logbook), key=lambda e: e.kind not in RULINGS)
            # Not the sum of the batches: two laptops may each have signed one record.
            report.sent = ledger.count_work(bench.logbook) - laptop.unfit

        def parcels() -> Iterator[Parcel]:
            for done, entry in enumerate(held):
                progress(done / len(held))
                yield ledger.parcel(bench.logbook, entry)

        signers = [entry.signer for entry in held]
        report.written = write_bundle(make_folder(folder), laptop.key, signers, parcels())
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
    with open_bundle(path) as (header, cargo):
        trust = laptop.trust().including(cargo.rulings)
        if trust.role(header.carrier) == REVOKED and header.carrier != admit:
            raise FieldkitError(
                _(
                    "{path} was written by {key}, which is revoked. Nothing was taken from it. "
                    "Remove it from the stick; or, if it is genuine, repeat with --admit.",
                    path=path,
                    key=trust.label(header.carrier),
                )
            )
        unknown = {k: trust.label(k) for k in trust.strangers([header.carrier, *cargo.signers])}
        if unknown and not consent(unknown):
            return unknown
        with laptop.logbook.writing():
            laptop.welcome(unknown, trust)
            if admit:
                with open_bundle(path) as (_header, again):
                    laptop.admit(admit, (parcel.statement for parcel in again))
            intake = take(laptop, cargo, lambda: progress(cargo.size / header.unpacked))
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
    except Unsound:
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
        last = shelf(bench.logbook).published.get(catalog.id)
        if last is None or last.data["records"] != [record.id]:
            bench.logbook.add(record)
            number, previous = (last.data["number"] + 1, last.id) if last else (1, None)
            place = {"catalog": catalog.id, "number": number, "previous": previous}
            last = laptop.state(PUBLICATION, records=[record.id], **place)
    return int(last.data["number"])
