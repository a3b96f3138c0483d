"""Enrolling and revoking laptops, and tracing a record to the laptop that signed it."""

import re
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.sync import signature_index as ledger
from fieldkit.sync.keys import parse_fingerprint
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.statements import BATCH, CREW, DESIGNER, MAX_NAME, PUBLICATION, is_name
from fieldkit.sync.trust import REVOKED, UNKNOWN, Trust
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
    return (
        enrol(bench, key, name, designer=designer)
        if name or designer
        else peer(laptop.trust(), key)
    )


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


def revoke(bench: Workbench, typed: str) -> Peer:
    laptop = laptop_of(bench)
    key = known_key(laptop.trust(), typed)
    if key == laptop.key.fingerprint:
        raise FieldkitError(
            _("That is this laptop's own key. First make a new one: fieldkit trust renew")
        )
    laptop.revoke(key)
    return peer(laptop.trust(), key)


def origins(bench: Workbench, prefix: str) -> list[Peer]:
    """Who signed the record whose id begins so. Each signature is verified afresh."""
    ids = []
    if re.fullmatch("[0-9a-fA-F]{6,64}", prefix):
        bounds = [bytes.fromhex(prefix.ljust(64, digit)) for digit in "0f"]
        ids = [r.id for r in bench.logbook.records("id BETWEEN ? AND ? LIMIT 2", bounds)]
    if len(ids) != 1:
        raise FieldkitError(
            _(
                'No single record has an id that begins with "{text}". Give six digits or more.',
                text=shortened(prefix),
            )
        )
    laptop = laptop_of(bench)
    laptop.sign_work()
    where = "kind IN (?, ?) AND instr(body, ?)"
    found = ledger.statements(bench.logbook, where, [BATCH, PUBLICATION, ids[0]])
    signers = {s.signer for s in found if ids[0] in s.data["records"] and s.is_genuine}
    return [peer(laptop.trust(), key) for key in sorted(signers)]


def role_name(role: str) -> str:
    names = {CREW: _("crew"), DESIGNER: _("designer"), REVOKED: _("revoked"), UNKNOWN: _("unknown")}
    return names[role]


def undelivered(bench: Workbench) -> int:
    """How many records of this laptop's work have no receipt from a designer."""
    if not bench.logbook_path.exists():
        return 0
    trust = ledger.trust_of(bench.logbook)
    if any(trust.role(key) == DESIGNER for key in trust.own):
        return 0
    return ledger.unreceipted(bench.logbook, trust)
