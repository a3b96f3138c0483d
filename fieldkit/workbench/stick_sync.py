"""Syncing by USB stick."""

import contextlib
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.files import is_folder, make_folder
from fieldkit.i18n import _
from fieldkit.logbook import signatures
from fieldkit.logbook.connection import Unwritable
from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import FORMATS, LOCAL, BatchSummary, SignedBatch
from fieldkit.sync import sticks, tidying
from fieldkit.sync.bundle import (
    BundleHeader,
    find_bundles,
    header_of,
    open_bundle,
    readable_files,
    write_bundle,
)
from fieldkit.sync.encryption import NotAReader
from fieldkit.sync.holdings import FEW_RECORDS, FleetHoldings
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.secrecy import remember_carriers
from fieldkit.sync.trust import REVOKED
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.sync import (
    Consent,
    Export,
    Progress,
    SyncResult,
    nobody,
    syncing,
    take_stock,
    unwatched,
)
from fieldkit.workbench.trust import known_key, laptop_of

_TOLD = Record.fact(LOCAL + "told", {"of": "readable sticks"})


def export_bundle(
    bench: Workbench, folder: Path, progress: Progress = unwatched, *, everything: bool = False
) -> SyncResult:
    """Write what the fleet is not known to hold. It works on a full or read-only disk too."""
    laptop, export = laptop_of(bench), Export(made_folder=not is_folder(folder))
    with syncing(bench, laptop) as result, contextlib.ExitStack() as stack:
        try:
            with bench.logbook.writing():
                laptop.sign_work()
                laptop.sign_receipts()
                laptop.state_holdings()
        except Unwritable:
            export.unkept, export.single_use_key = True, not laptop.has_key
            stack.enter_context(laptop.unkept())
            laptop.sign_work()
        result.export, export.carrier = export, laptop.key.fingerprint
        result.written, result.sent = _write(
            laptop, make_folder(folder), export, everything, progress
        )
        export.no_stick = sticks.awaits_stick(folder) or (
            export.made_folder and not sticks.is_on_stick(folder)
        )
        if not (export.sealed or export.introduction or bench.logbook.get(_TOLD.id)):
            export.first_readable = True
            with contextlib.suppress(Unwritable):
                bench.logbook.add(_TOLD)
    return result


def _headers(folder: Path) -> dict[Path, BundleHeader]:
    found = {}
    with contextlib.suppress(FieldkitError):
        for path in find_bundles(folder):
            with contextlib.suppress(FieldkitError):
                found[path] = header_of(path)
    return found


def _write(
    laptop: Laptop, folder: Path, export: Export, everything: bool, progress: Progress
) -> tuple[Path, int]:
    """Return the bundle's path, and how many records of work it holds."""
    logbook, me, there = laptop.logbook, export.carrier, _headers(folder)
    # A stick may be written before it is read, and its sealed bundles are news too.
    carriers = [header.public for header in there.values() if header.sealed]
    with contextlib.suppress(Unwritable):
        remember_carriers(logbook, carriers)
    secrecy = laptop.secrecy(carriers)
    holdings, entitled, readers = laptop.holdings(), secrecy.entitled(), secrecy.readers()
    export.sealed, export.introduction = secrecy.sealed, secrecy.is_outsider
    if export.introduction:
        carried = signatures.summaries(logbook, signer=me, kind=FORMATS)
        export.whole, sent, covered = False, 0, carried
    else:
        audience = [k for k in holdings.in_use(readers if export.sealed else entitled) if k != me]
        carried, sent = _choose(laptop, holdings, [] if everything else audience, export)
        covered = holdings.held
    if export.sealed:
        export.keyless = [key for key in entitled if key not in readers]
        export.shut_out = [key for key in laptop.trust().members if key not in (me, *entitled)]
    done, steps = count(), len(carried) * (2 if export.sealed else 1)

    def batches() -> Iterator[SignedBatch]:
        for summary in carried:
            progress(next(done) / steps)
            yield signatures.signed_batch(logbook, summary)

    tidying.remove_parts(folder, laptop)
    signers, name_end = [each.signer for each in carried], tidying.ALL if everything else ""
    sealed_for = readers.values() if export.sealed else None
    path = write_bundle(folder, laptop.key, signers, batches, sealed_for, name_end)
    export.removed = tidying.remove_superseded(there, path, export.sealed, covered, laptop)
    if export.sealed:
        export.readable = readable_files(folder)
    return path, sent


def _choose(
    laptop: Laptop, holdings: FleetHoldings, audience: list[str], export: Export
) -> tuple[list[BatchSummary], int]:
    """The batches that some laptop of the audience may lack; with no audience, all of them."""
    # Not the sum of the batches: two laptops may each have signed one record.
    work = signatures.count_work(laptop.logbook) - laptop.past_limits
    whole = holdings.to_carry()
    if not audience or work <= FEW_RECORDS:
        return whole, work
    sizes, wanted = signatures.batch_sizes(laptop.logbook), set[str]()
    for key in audience:
        wanted |= (lacking := holdings.unknown_to(key))
        if sum(map(sizes.__getitem__, lacking)) > max(FEW_RECORDS, work / 10):
            export.behind.append(key)
    carried = holdings.to_carry(wanted)
    listed = sum(sizes[each.id] for each in carried)
    export.whole = listed == sum(sizes[each.id] for each in whole)
    return carried, min(work, listed)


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
    with syncing(bench, laptop) as result:
        headers = {}
        for path in paths:
            with result.noting_errors():
                headers[path] = header_of(path)
        # Designers' bundles go first and strangers' last, since one bundle may revoke or enrol
        # the signers of another.
        designers, strangers = laptop.trust().designers, []
        for path in sorted(headers, key=lambda path: headers[path].carrier not in designers):
            try:
                with result.noting_errors():
                    if _import(laptop, path, result, nobody, progress, admit):
                        strangers.append(path)
            except NotAReader:
                result.for_others.append(path)
        for path in strangers:
            with result.noting_errors():
                if unknown := _import(laptop, path, result, consent, progress, admit):
                    result.unknown[str(path)] = unknown
        _notice_sealed(laptop, {p: h for p, h in headers.items() if h.sealed}, result, consent)
        if not paths:
            result.empty_folder = folder
    take_stock(bench, result, first_seq, indexing)
    return result


def _notice_sealed(
    laptop: Laptop, sealed: dict[Path, BundleHeader], result: SyncResult, consent: Consent
) -> None:
    """Sealed bundles say that the fleet is sealed and who wrote, even if they were not taken in.

    One that was taken in may lack the seal, since its writer may know of it only in this way.
    """
    if not sealed:
        return
    trust, earlier_readers = laptop.trust(), laptop.secrecy().readers()
    opened = [sealed[p] for p in sealed if p in result.imported or str(p) in result.unknown]
    closed = [sealed[path] for path in result.for_others]
    remember_carriers(laptop.logbook, (header.public for header in (*opened, *closed)))
    locked_out = closed and all(header.carrier in trust.own for header in opened)
    # With a carrier enrolled, this laptop's next bundle is sealed for it.
    strangers = trust.strangers(header.carrier for header in closed)
    if locked_out and strangers and consent({key: trust.label(key) for key in strangers}):
        laptop.welcome(strangers, trust)
        result.enrolled += strangers
    if (secrecy := laptop.secrecy()).sealers:
        # A new laptop may have sealed its first bundle for the only laptop that it had met.
        result.introduced = sorted(secrecy.readers().keys() - earlier_readers.keys())
    if locked_out and not result.introduced:
        result.locked_out = laptop.introduce()


def _import(
    laptop: Laptop, path: Path, result: SyncResult, consent: Consent, progress: Progress, admit: str
) -> Mapping[str, str]:
    """Import a bundle, or return the unknown signers that stand in the way."""
    with open_bundle(path, laptop.keyring) as (header, payload):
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
                with open_bundle(path, laptop.keyring) as (_header, again):
                    laptop.admit(admit, (batch.statement for batch in again))
            received = laptop.take(payload, lambda: progress(payload.size / header.unpacked))
    result.imported.append(path)
    result.enrolled += unknown
    result.received.add(received)
    return {}
