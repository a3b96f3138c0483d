"""Enrolling and revoking laptops, and tracing a record to the laptop that signed it."""

import re
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook import signatures
from fieldkit.logbook.statements import CREW, DESIGNER, MAX_NAME, is_name
from fieldkit.sync.keys import WORTHLESS, is_genuine, parse_fingerprint
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.trust import REVOKED, Trust, trust_of
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench

KEY_FILE = "private-key.pem"


class Peer(NamedTuple):
    fingerprint: str
    name: str
    role: str
    """`crew`, `designer`, `revoked` or `unknown`."""
    own: bool


def laptop_of(bench: Workbench) -> Laptop:
    return Laptop(bench.logbook, bench.home / KEY_FILE)


def peer(trust: Trust, key: str) -> Peer:
    return Peer(key, trust.name(key), trust.role(key), key in trust.own)


def peers(bench: Workbench) -> list[Peer]:
    trust = laptop_of(bench).trust()
    return [peer(trust, key) for key in trust.keys]


def check_enrolment(trust: Trust, key: str, name: str) -> None:
    if not is_name(name):
        raise FieldkitError(
            _("A name must be plain text of at most {most} letters.", most=MAX_NAME)
        )
    if key in WORTHLESS:
        raise FieldkitError(
            _(
                "{key} is the fingerprint of a false key, for which anybody can sign. No laptop "
                "has it. Find out where it came from.",
                key=key,
            )
        )
    if trust.role(key) == REVOKED:
        raise FieldkitError(
            _(
                "{key} is revoked, and that is final. If the laptop is back, run this on it and "
                "enrol its new key: fieldkit trust renew",
                key=trust.label(key),
            )
        )


def enrol(bench: Workbench, typed: str, name: str = "", *, designer: bool = False) -> Peer:
    key, laptop = parse_fingerprint(typed), laptop_of(bench)
    check_enrolment(laptop.trust(), key, name)
    laptop.enrol(key, DESIGNER if designer else CREW, name)
    return peer(laptop.trust(), key)


def this_laptop(bench: Workbench, name: str = "", *, designer: bool = False) -> Peer:
    """This laptop's key, made on first use; a name or role that is given is recorded."""
    laptop = laptop_of(bench)
    key = laptop.introduce()
    if name or designer:
        return enrol(bench, key, name, designer=designer)
    return peer(laptop.trust(), key)


def renew(bench: Workbench) -> Peer:
    laptop_of(bench).renew()
    return this_laptop(bench)


def known_key(trust: Trust, typed: str) -> str:
    """The key with this name or fingerprint. A mistyped one must not pass for revoked."""
    named = [key for key in trust.keys if typed and trust.name(key).casefold() == typed.casefold()]
    if len(named) == 1 and not re.fullmatch(r"[\d\s-]{30,}", typed):
        return named[0]
    try:
        key = parse_fingerprint(typed)
    except FieldkitError:
        key = ""
    if key not in trust.keys:
        raise FieldkitError(
            _(
                '"{text}" is not the fingerprint of a laptop known here, nor the name of exactly '
                "one. Give a fingerprint from the list of laptops.",
                text=shortened(typed),
            )
        )
    return key


def revoke(bench: Workbench, typed: str) -> list[Peer]:
    """Revoke a key, and the old keys that its laptop keeps, unless a clone still uses them."""
    laptop = laptop_of(bench)
    key = known_key(trust := laptop.trust(), typed)
    if key == laptop.key.fingerprint:
        raise FieldkitError(
            _("That is this laptop's own key. First make a new one: fieldkit trust renew")
        )
    old = trust.old_keys(key).intersection(trust.members) - {laptop.key.fingerprint}
    keys = [key, *sorted(old.difference(laptop.holdings().in_use(old)))]
    with bench.logbook.writing():
        for each in keys:
            laptop.revoke(each)
    laptop.secrecy().write_note()
    return [peer(laptop.trust(), each) for each in keys]


def is_yet_to_join(bench: Workbench, key: str) -> bool:
    """Whether this laptop has the fleet's seal, and nothing has come from that key."""
    secrecy = laptop_of(bench).secrecy()
    return bool(secrecy.sealers) and key not in secrecy.readers()


def origins(bench: Workbench, prefix: str) -> list[Peer]:
    """Who signed the record whose id begins with `prefix`. Each signature is verified again."""
    from fieldkit.logbook import history  # it loads the types of records, which no other use needs

    is_prefix = re.fullmatch("[0-9a-fA-F]{6,64}", prefix)
    found = history.ids_starting(bench.logbook, prefix) if is_prefix else []
    if len(found) != 1:
        raise FieldkitError(
            _(
                'No single record has an id that begins with "{text}". Give six digits or more.',
                text=shortened(prefix),
            )
        )
    laptop = laptop_of(bench)
    laptop.sign_work()
    genuine = filter(is_genuine, signatures.statements_signing(bench.logbook, found[0]))
    return [peer(laptop.trust(), key) for key in sorted({each.signer for each in genuine})]


def _signing_keys(bench: Workbench, record_id: str) -> set[str]:
    if not bench.logbook_path.exists():
        return set()
    return {found.signer for found in signatures.statements_signing(bench.logbook, record_id)}


def signers_of(bench: Workbench, record_id: str) -> list[Peer]:
    """Who signed the record with this full id; empty if nobody has yet. It only reads."""
    if not (keys := _signing_keys(bench, record_id)):
        return []
    trust = trust_of(bench.logbook)
    return [peer(trust, key) for key in sorted(keys)]


def is_own(bench: Workbench, record_id: str) -> bool:
    """Whether a record is unsigned, or signed by one of this logbook's keys. It only reads."""
    keys = _signing_keys(bench, record_id)
    return not keys or not keys.isdisjoint(signatures.own_keys(bench.logbook))


def undelivered(bench: Workbench) -> int:
    """How many records of this laptop's work have no receipt from a designer."""
    if not bench.logbook_path.exists():
        return 0
    trust = trust_of(bench.logbook)
    if any(trust.role(key) == DESIGNER for key in trust.own):
        return 0
    return signatures.count_unreceipted(bench.logbook, trust.own, trust.from_designer)
