"""Who can read a sealed bundle, how a laptop joins, and what is said of one that cannot be read."""

import json
import shutil
import subprocess
from hashlib import sha256

import pyrage
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from fieldkit.logbook.record import Record, canonical
from fieldkit.logbook.statements import ENROLMENT, SEAL, SignedBatch, Statement, fingerprint
from fieldkit.sync import bundle
from fieldkit.sync.keys import SMALL_ORDER, is_signed, openssh_public
from fieldkit.sync.secrecy import is_exposed
from fieldkit.workbench import trust
from fieldkit.workbench.publishing import seal
from tests.sync.crews import bundle_of, is_sealed


@pytest.fixture(params=["by fingerprint", "by --trust"])
def fleet(request, crews):
    """A designer who has sealed, and two crews who have not heard yet."""
    designer, a, b = crews("designer a b")
    if request.param == "by fingerprint":
        a.enrol(designer, designer=True), b.enrol(designer, designer=True)
    a.log(), designer.exchange(a, b)
    seal(designer.bench)
    return designer, a, b


@pytest.fixture
def pair(crews):
    """A sealed fleet of two."""
    designer, a = crews("designer a")
    a.enrol(designer, designer=True)
    seal(designer.bench)
    designer.log(), designer.exchange(a)
    return designer, a


def test_a_seal_spreads_by_any_relay_and_a_revoked_laptop_reads_nothing_later(fleet, crews):
    designer, a, b = fleet
    assert not is_sealed(a.export())
    assert "has sealed the fleet" in "".join(designer.give(a, trusting=False).notes)
    a.log()
    assert is_sealed(path := a.export()) and not b.read(path).refusals and b.work == a.work
    assert is_sealed(b.export())
    assert crews["finder"].read(path, trusting=True).refusals and not crews["finder"].work
    trust.revoke(designer.bench, b.key)
    designer.give(a)
    later = a.log() | designer.log()
    for writer in (a, designer):
        assert "not written for this laptop" in writer.give(b).refusals[0]
    assert not later & b.work and not a.give(designer).refusals


def test_a_logbook_from_before_the_seal_does_not_undo_it_or_a_revocation(fleet):
    designer, a, b = fleet
    backup = a.bench.logbook.path.read_bytes()
    trust.revoke(designer.bench, b.key)
    designer.give(a)
    path = a.bench.logbook.path
    a.bench.close()
    path.write_bytes(backup)
    later = a.log()
    assert is_sealed(a.export()) and "not written for this laptop" in a.give(b).refusals[0]
    assert not a.give(designer).refusals and later <= designer.work


def test_a_crew_can_neither_seal_nor_add_a_reader(crews, run):
    designer, a, b, friend = crews("designer a b friend")
    b.enrol(designer, designer=True)
    assert "Only a designer" in run("sync", "seal", status=1, env=a.env).stderr
    a.laptop.state(SEAL)
    designer.exchange(a, b)
    assert not is_sealed(b.export()) and not is_sealed(designer.export())
    seal(designer.bench), designer.give(b)
    trust.this_laptop(a.bench, designer=True), a.enrol(friend)
    assert not a.give(b, trusting=False).refusals
    friend.give(a)
    assert [*a.give(b, trusting=False).strangers] == [friend.key]
    assert b.give(friend).locked_out


def test_sealing_names_those_not_seen_to_read_it_and_an_open_fleet_is_told_once(crews, run, stick):
    designer, a, silent = crews("designer a silent")
    a.give(designer), designer.enrol(silent)
    told = [run("sync", "export", stick, env=designer.env).stdout for _day in range(2)]
    assert ["sync seal" in text for text in told] == [True, False]
    assert "not sealed" in run("sync", "status", env=designer.env).stdout
    warning = run("sync", "seal", env=designer.env).stderr
    assert silent.key in warning and a.key not in warning
    assert json.loads(run("sync", "status", "--json", env=designer.env).stdout)["sealed"] is True
    theirs, report = a.export(stick), designer.write(stick)
    assert {*stick.iterdir()} == {theirs, report.written}
    assert (report.export.keyless, report.export.readable) == ([silent.key], [theirs])


@pytest.mark.parametrize("knows_the_designer", [False, True])
def test_a_new_laptop_joins_in_one_exchange_and_gives_nothing_away(
    pair, crews, stick, knows_the_designer
):
    (designer, a), new = pair, crews["new"]
    trust.this_laptop(new.bench, "Olha's crew")
    own = new.log()
    if knows_the_designer:
        new.enrol(designer, designer=True)
    designer.export(stick), a.export(stick)
    (refusal,) = new.read(stick).refusals
    assert f"fieldkit trust enrol {new.key}" in refusal
    first = new.export()
    if not is_sealed(first):
        with bundle.open_bundle(first, new.laptop.keyring) as (_header, payload):
            assert [batch.statement.kind for batch in payload] == ["sync.formats"]
    designer.enrol(new)
    assert not designer.read(first).refusals and (own < designer.work) == knows_the_designer
    designer.export(stick)
    report = new.read(stick, trusting=True)
    assert not report.refusals and "Passed over" in "".join(report.notes)
    assert new.work == designer.work | own and is_sealed(new.export())
    new.give(designer), designer.give(a, trusting=False)
    assert own < a.work and not a.give(new, trusting=False).refusals


def test_a_new_laptop_that_has_met_only_a_crew_still_joins_in_one_exchange(pair, crews):
    (designer, a), new = pair, crews["new"]
    assert a.give(new).enrolled == [a.key]
    designer.enrol(new)
    report = new.give(designer, trusting=False)
    assert not report.refusals and "can read this laptop's bundles" in "".join(report.notes)
    assert not designer.give(new).refusals and new.work == designer.work


def test_a_sealed_bundle_on_the_stick_is_news_before_it_is_read(fleet, stick):
    designer, a, b = fleet
    designer.export(stick)
    assert is_sealed(a.export(stick)) and not b.read(stick).refusals


def test_another_fleets_sealed_stick_changes_nothing_in_an_open_fleet(pair, crews):
    x, y = crews("x y")
    x.exchange(y)
    assert pair[0].give(x, trusting=False).locked_out
    work = x.log()
    assert not is_sealed(path := x.export()) and not y.read(path).refusals and y.work == work


@pytest.mark.parametrize("lost", [False, True])
def test_a_new_key_loses_no_work(pair, lost):
    designer, a = pair
    designer.log(), a.log()
    on_its_way = designer.export()
    if lost:
        (a.home / trust.KEY_FILE).unlink()
    else:
        trust.renew(a.bench)
    assert bool(a.read(on_its_way).refusals) == lost
    assert is_sealed(a.export())
    designer.exchange(a)
    assert a.work == designer.work and len(a.work) == 3


def test_a_laptop_that_has_met_a_sealed_bundle_in_any_way_writes_no_readable_one(fleet, stick):
    designer, a, b = fleet
    designer.export(stick), a.export(stick)
    assert is_sealed(path := a.export())
    assert "encrypts" in "".join(b.read(path).notes) and not b.laptop.secrecy().sealers
    assert is_sealed(b.export())


def test_readable_leftovers_on_a_sealed_stick_are_named(fleet, stick):
    designer, a, b = fleet
    whole = (cut := a.export(stick)).read_bytes()
    cut.write_bytes(whole[:-9])
    part = stick / f".{b.export().name}.0123abcd.part"
    part.write_bytes(bytes(bundle.HEADER_SIZE) + whole[bundle.HEADER_SIZE :])
    assert designer.write(stick).export.readable == [cut, part]


def test_enrolling_into_a_sealed_fleet_says_how_to_join_unread(pair, crews, run):
    designer, a = pair
    assert "same stick" in run("trust", "enrol", crews["new"].key, env=designer.env).stdout
    assert "same stick" not in run("trust", "enrol", a.key, env=designer.env).stdout


def test_a_lost_laptop_reads_nothing_with_the_keys_that_it_had_before(fleet):
    designer, a, b = fleet
    keys = [b.key]
    for _renewal in range(2):
        keys.append(trust.renew(b.bench).fingerprint)
        designer.exchange(b, a)
    assert {peer.fingerprint for peer in trust.revoke(designer.bench, b.key)} == {*keys}
    designer.give(a)
    later = a.log() | designer.log()
    assert a.give(b).locked_out and designer.give(b).locked_out and not later & b.work


def test_keys_that_a_revocation_cannot_safely_take_along_are_named(pair, crews, run):
    designer, a = pair
    clone, liar = crews["clone"].become(a), crews["liar"]
    trust.renew(clone.bench), a.log()
    claims = {"replaces": {a.key: [99, 99]}, "keeps": {a.laptop.key.public.hex(): "00" * 64, "": 1}}
    liar.laptop.enrol(liar.key, **claims)
    designer.exchange(liar)
    assert a.key not in run("trust", "revoke", liar.key, env=designer.env).output
    designer.exchange(clone, a)
    spare = crews["spare"].become(designer)
    assert a.key in run("trust", "revoke", clone.key, env=designer.env).stderr
    assert a.key in designer.laptop.trust().members
    assert clone.key in run("trust", "revoke", a.key, env=spare.env).stderr


def resealed(path, key, body):
    """Whoever holds an enrolled key can sign any body at all."""
    digest = sha256(body).digest()
    path.write_bytes(bundle.signed_header(key, len(body), 0, digest, bundle.SEALED) + body)


def test_cut_short_and_altered_are_told_apart_even_by_a_laptop_that_cannot_read(pair, crews):
    designer, a = pair
    designer.log()
    whole, before = (path := designer.export()).read_bytes(), a.ids("1")
    for reader in (a, crews["finder"]):
        for place in (18, 30, 60, 160, 200, 300, len(whole) - 1):
            path.write_bytes(whole[:place])
            assert "cut short" in reader.read(path).refusals[0]
            path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
            assert "altered" in reader.read(path).refusals[0]
    reader = [pyrage.ssh.Recipient.from_str(openssh_public(a.laptop.key.public))]
    body, anothers = whole[bundle.HEADER_SIZE :], crews["stranger"].export().read_bytes()
    inside = (pyrage.encrypt(plain, reader) for plain in (b"", whole, anothers, anothers[:-1]))
    endless = b"age-encryption.org/v1\n" + b"-> a\n\n" * 30_000 + b"--- "
    for wrong in (body[:-1], body + b"x", body[:40], endless, *inside):
        resealed(path, designer.laptop.key, wrong)
        assert "altered" in a.read(path, trusting=True).refusals[0]
    assert a.ids("1") == before


def test_a_bundle_too_large_for_memory_leaves_no_file_behind(pair, monkeypatch):
    designer, a = pair
    monkeypatch.setattr(bundle, "IN_MEMORY", 1000)
    designer.log(3, padding=50_000)
    before = {*a.home.iterdir()}
    assert not designer.give(a).refusals and a.work == designer.work
    assert {*a.home.iterdir()} == before


def test_the_body_is_a_plain_bundle_in_the_age_format(pair, crews, stick):
    designer, a = pair
    designer.bench.logbook.add(Record.event("reading", {"hours": 1}, catalog="rig", unit="R-4711"))
    body = designer.export().read_bytes()[bundle.HEADER_SIZE :]
    if shutil.which("age"):
        command = ["age", "--decrypt", "--identity", a.home / trust.KEY_FILE]
        plain = subprocess.run(command, input=body, capture_output=True, check=True).stdout
    else:
        plain = pyrage.decrypt(body, [pyrage.ssh.Identity.from_buffer(a.laptop.key.openssh())])
    (stick / "plain.fkb").write_bytes(plain)
    assert not crews["c"].read(stick, trusting=True).refusals and crews["c"].work == designer.work


def test_which_addresses_a_network_could_read():
    safe = "https://hub.example http://127.0.0.1:1 http://127.8.8.8 http://[::1]:1 HTTP://LocalHost"
    exposed = "http://hub.example http://192.0.2.1 http://127.0.0.1.example http://0.0.0.0 "
    exposed += "http://localhost@hub.example http://hub.example/127.0.0.1 http://[::1"
    assert not any(map(is_exposed, safe.split())) and all(map(is_exposed, exposed.split()))


IDENTITY = (1).to_bytes(32, "little")
TRIVIAL = IDENTITY + bytes(32)
"""The identity point's signature of every message."""


def test_small_order_keys_are_those_that_three_doublings_take_to_nothing():
    prime = 2**255 - 19
    d = -121665 * pow(121666, -1, prime)
    for key in SMALL_ORDER:
        y = int.from_bytes(key, "little") % 2**255
        for _doubling in range(3):
            xx = (y * y - 1) * pow(d * y * y + 1, -1, prime)
            y = (y * y + xx) * pow(2 - y * y + xx, -1, prime) % prime
        assert y == 1
    assert len(SMALL_ORDER) == 14


def test_a_small_order_key_is_refused_even_if_an_earlier_version_enrolled_it(pair, run, stick):
    designer, a = pair
    Ed25519PublicKey.from_public_bytes(IDENTITY).verify(TRIVIAL, b"anything")
    assert not is_signed(IDENTITY, TRIVIAL, "request", b"anything")
    false = fingerprint(IDENTITY)
    for command in ("trust", "hub"):
        assert "false key" in run(command, "enrol", false, status=1).stderr
    data = {"key": false, "role": "crew", "name": "", "number": 0, "records": []}
    data |= {"signer": IDENTITY.hex(), "signature": TRIVIAL.hex()}
    forged = Statement.parse(canonical({"kind": ENROLMENT, "data": data}).encode())
    bundle_of(stick, designer.laptop.key, SignedBatch(forged))
    assert not a.read(stick, trusting=True).enrolled and forged.id not in a.ids()
    designer.laptop.enrol(false), designer.bench.logbook.add_rows([forged.row])
    assert false not in designer.laptop.secrecy().readers()
    assert not designer.give(a).refusals and forged.id not in a.ids()
