"""Syncing by USB stick."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.files import make_folder
from fieldkit.i18n import _
from fieldkit.logbook import signatures
from fieldkit.logbook.statements import (
    RULINGS,
    SignedBatch,
)
from fieldkit.sync.bundle import carrier_of, find_bundles, open_bundle, write_bundle
from fieldkit.sync.laptop import Laptop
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


def export_bundle(bench: Workbench, folder: Path, progress: Progress = unwatched) -> SyncResult:
    """Write everything that the logbook holds, so that any one bundle is enough."""
    laptop = laptop_of(bench)
    with syncing(bench, laptop) as result:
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
    with syncing(bench, laptop) as result:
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
    take_stock(bench, result, first_seq, indexing)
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
