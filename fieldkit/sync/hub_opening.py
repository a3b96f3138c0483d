"""How a sync with a hub opens. A sealed fleet goes on only with TLS, or on loopback."""

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook import signatures
from fieldkit.logbook.statements import ENROLMENT, SEAL, BatchSummary
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.protocol import PAGE_BATCHES, Holdings
from fieldkit.sync.secrecy import is_exposed, remember_carriers
from fieldkit.sync.transfer import Transfer


def compare_safely(
    laptop: Laptop, url: str, transfer: Transfer
) -> tuple[list[BatchSummary], list[BatchSummary]]:
    """What only the laptop holds, and what only the hub holds. No work has moved yet."""
    exposed = is_exposed(url)
    if exposed and laptop.secrecy().sealed:
        raise _refusal(url)
    ours, theirs = Holdings(signatures.summaries(laptop.logbook)).compare(transfer.compare)
    if exposed and _brings_seal(laptop, theirs, transfer):
        raise _refusal(url)
    # Otherwise every stick would carry all the history for a laptop that uses only the hub.
    laptop.state_holdings(if_overdue=True)
    return ours, theirs


def _brings_seal(laptop: Laptop, theirs: list[BatchSummary], transfer: Transfer) -> bool:
    """Take in the hub's seals and their signers' enrolments, and nothing else."""
    trust = laptop.trust()
    seals = {each.id: each.signer for each in theirs if each.kind == SEAL and not trust.bars(each)}
    if not seals:
        return False
    said = [each.id for each in theirs if each.kind == ENROLMENT and each.signer in seals.values()]
    for payload in transfer.fetch([*said, *seals][-PAGE_BATCHES:], lambda name, share: None):
        laptop.take(payload)
        # So that this laptop's next stick is not readable, even if it cannot take the seal.
        strangers = laptop.trust().strangers(seals.values())
        publics = (
            bytes.fromhex(r.data["signer"]) for r in payload.rulings if r.signer in strangers
        )
        remember_carriers(laptop.logbook, publics)
    # A seal that was not taken is a stranger's, which is no reason to think it false.
    return laptop.secrecy().sealed or not all(map(laptop.logbook.get, seals))


def _refusal(url: str) -> FieldkitError:
    return FieldkitError(
        _(
            "The fleet is sealed, and {url} has no TLS, so anyone on the network could read the "
            "history. No work was exchanged. Use an https:// address, or a stick.",
            url=url,
        )
    )
