"""Enrolment, relaying, revocation and receipts, between real data folders."""

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.logbook.record import Record
from fieldkit.workbench import trust
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.publishing import publish
from tests.support import chain


def role(crew, other):
    return crew.laptop.trust().role(other.key)


def test_an_unknown_signer_is_refused_with_its_fingerprint_until_enrolled(crews):
    a, b = crews("a b")
    work = a.log()
    (refusal,) = a.give(b, trusting=False).refusals
    assert "unknown signer" in refusal and a.key in refusal and b.ids("1") == set()
    b.enrol(a)
    assert not a.give(b, trusting=False).refusals and b.work == work


def test_origin_survives_relaying_and_the_first_signer_must_be_known_too(crews):
    a, b, c = crews("a b c")
    (first,), (second,) = a.log(), b.log()
    a.give(b)
    c.enrol(b)
    assert [*b.give(c, trusting=False).strangers] == [a.key]
    b.give(c)
    signers = [[peer.fingerprint for peer in trust.origins(c.bench, id)] for id in (first, second)]
    assert signers == [[a.key], [b.key]]


def test_a_laptop_reads_its_own_bundle_even_after_losing_its_logbook(crews, stick):
    a = crews["a"]
    work = a.log(3)
    a.export(stick)
    assert not a.read(stick).refusals
    a.bench.close()
    a.bench.logbook_path.unlink()
    assert not a.read(stick).refusals and a.work == work


def test_a_designers_enrolments_count_but_make_no_designer(crews, stick):
    designer, a, b = crews("designer a b")
    designer.enrol(a, designer=True)
    b.enrol(designer, designer=True)
    work = a.log()
    a.export(stick).rename(stick / "0-read-first.fkb")
    designer.export(stick)
    assert not b.read(stick).refusals and b.work == work
    assert role(b, a) == "crew"


def test_trusting_makes_no_designer_and_a_crews_rulings_bind_nobody_else(crews):
    designer, a, b = crews("designer a b")
    a.give(b)
    designer.enrol(a, crews["c"])
    trust.revoke(designer.bench, a.key)
    assert f"enrol {designer.key} --designer" in "".join(designer.give(b).notes)
    assert [role(b, other) for other in crews("designer a c")] == ["crew", "crew", "unknown"]


@pytest.fixture
def lost(crews):
    """A laptop that delivered some work, and was then lost and revoked."""
    designer, lost = crews("designer lost")
    for crew in crews("lost b"):
        crew.enrol(designer, designer=True)
    lost.delivered = lost.log(2)
    lost.give(designer)
    trust.revoke(designer.bench, lost.key)
    lost.later = lost.log(3)
    return lost


def test_a_revoked_laptop_is_refused_for_good_and_its_earlier_work_still_spreads(crews, lost):
    designer, b = crews("designer b")
    assert "revoked" in lost.give(designer, trusting=True).refusals[0]
    with pytest.raises(FieldkitError, match="final"):
        designer.enrol(lost)
    assert not designer.give(b, trusting=False).refusals
    assert "revoked" in lost.give(b, trusting=True).refusals[0]
    assert designer.work == b.work == lost.delivered


def test_a_newcomer_who_trusts_a_stick_does_not_enrol_whom_it_revokes(crews, lost):
    designer, newcomer = crews("designer newcomer")
    designer.give(newcomer)
    assert lost.give(newcomer, trusting=True).refusals
    assert newcomer.work == lost.delivered


def test_a_revocation_on_the_same_stick_is_read_first(crews, lost, stick):
    designer, b = crews("designer b")
    b.enrol(lost)
    lost.export(stick).rename(stick / "0.fkb")
    designer.export(stick)
    assert len(b.read(stick).refusals) == 1 and b.work == lost.delivered


def test_late_work_is_left_out_of_a_relay_until_a_designer_admits_it(crews, lost, run):
    designer, b = crews("designer b")
    lost.give(b)
    own = b.log()
    report = b.give(designer)
    assert not report.refusals and report.received.barred == {lost.key}
    assert designer.work == lost.delivered | own
    assert f"--admit {lost.key}" in designer.give(b).notes[-1]
    run("sync", "import", b.export(), "--admit", lost.key, env=designer.env)
    assert designer.work == b.work == lost.delivered | lost.later | own
    assert not designer.give(b).notes and lost.give(designer).refusals


def test_admitting_a_revoked_laptops_stick_takes_its_work_and_not_its_rulings(crews, lost, run):
    designer = crews["designer"]
    lost.enrol(crews["thief"])
    before = designer.ids("kind = 'sync.enrolment'")
    run("sync", "import", lost.export(), "--admit", lost.key, env=designer.env)
    assert designer.work == lost.work and designer.ids("kind = 'sync.enrolment'") == before
    assert role(designer, lost) == "revoked"


def test_a_laptop_that_turns_up_again_delivers_everything_under_a_new_key(crews, lost, run):
    designer, old = crews["designer"], lost.key
    assert "trust renew" in "".join(designer.give(lost).notes)
    assert trust.renew(lost.bench).fingerprint != old
    lost.log()
    assert lost.undelivered == 4
    run("sync", "import", lost.export(), "--trust", "--admit", old, env=designer.env)
    designer.give(lost)
    assert designer.work == lost.work and lost.undelivered == 0


def test_a_lost_designer_cannot_strike_back(crews):
    kept, gone, a = crews("designer designer2 a")
    a.enrol(kept, gone, designer=True)
    kept.enrol(gone)
    gone.enrol(kept)
    trust.revoke(kept.bench, gone.key)
    trust.revoke(gone.bench, kept.key)
    kept.give(a)
    gone.give(crews["relay"])
    crews["relay"].give(a)
    assert (role(a, kept), role(a, gone)) == ("designer", "revoked")


def test_what_a_designer_ruled_or_published_stops_counting_once_it_is_known_to_be_late(crews):
    kept, gone, a, thief = crews("designer designer2 a thief")
    a.enrol(kept, gone, designer=True)
    publish(gone.bench, chain(revision="delivered"))
    gone.give(kept)
    trust.revoke(kept.bench, gone.key)
    gone.enrol(thief)
    publish(gone.bench, chain(revision="late"))
    gone.give(a)
    assert (role(a, thief), find_catalog(a.bench, "rig").revision) == ("crew", "late")
    kept.give(a)
    assert (role(a, thief), find_catalog(a.bench, "rig").revision) == ("unknown", "delivered")


def test_two_designers_whose_revocations_of_each_other_arrive_together_both_fall(crews):
    one, two, relay, a = crews("designer designer2 relay a")
    a.enrol(one, two, designer=True)
    for designer, other in ((one, two), (two, one)):
        designer.enrol(other)
        relay.enrol(designer)
        trust.revoke(designer.bench, other.key)
        designer.give(relay)
    assert not relay.give(a).refusals
    assert role(a, one) == role(a, two) == "revoked"


def test_revoking_a_laptop_again_does_not_admit_its_late_work(crews, lost):
    designer, b = crews("designer b")
    lost.give(b), designer.give(b)
    trust.revoke(b.bench, lost.key)
    assert designer.give(b).barred_elsewhere == [lost.key]


def test_only_an_enrolled_designers_receipt_is_delivery(crews):
    designer, a, b = crews("designer a b")
    assert a.undelivered == 0 and not a.home.exists()
    a.log(3)
    b.log(2)
    a.give(b), b.give(a)
    assert (a.undelivered, b.undelivered) == (3, 2)
    b.give(designer), designer.give(b), b.give(a)
    assert a.undelivered == 3
    a.enrol(designer, designer=True)
    assert a.undelivered == 0
    a.log()
    designer.log()
    assert (a.undelivered, designer.undelivered) == (1, 0)


def test_syncing_again_and_again_adds_nothing(crews):
    designer, a = crews("designer a")
    a.log()
    a.give(designer), designer.give(a), a.give(designer)
    before = a.ids()
    designer.give(a), a.give(designer)
    assert a.ids() == designer.ids() == before


def signers(crew, record):
    return {peer.fingerprint for peer in trust.signers_of(crew.bench, record)}


def test_a_record_is_own_until_only_other_laptops_have_signed_it(crews):
    a, b = crews("a b")
    assert trust.is_own(a.bench, "0" * 64) and not signers(a, "0" * 64) and not a.home.exists()
    shared = Record.fact("entry", {"hours": 5}, catalog="rig", unit="u")
    theirs, own = a.log(3), b.log(2)
    a.bench.logbook.add(shared), b.bench.logbook.add(shared)
    theirs |= a.log(2)
    assert trust.is_own(b.bench, shared.id) and not signers(b, shared.id)
    assert not (b.home / trust.KEY_FILE).exists()
    a.give(b)
    old_key = b.key
    trust.renew(b.bench)
    (unsigned,) = b.log()
    expected = {unsigned: set(), shared.id: {a.key, old_key}}
    expected |= dict.fromkeys(theirs, {a.key}) | dict.fromkeys(own, {old_key})  # noqa: RUF024
    unindexed = crews["copy"]
    unindexed.bench.logbook.add(*b.bench.logbook.records("1 ORDER BY id"))
    for crew in (b, unindexed):
        before = crew.bench.logbook_path.read_bytes()
        assert {record: signers(crew, record) for record in b.work} == expected
        assert {record for record in b.work if not trust.is_own(crew.bench, record)} == theirs
        assert crew.bench.logbook_path.read_bytes() == before
    (batch,) = a.ids("kind = 'sync.batch'")
    assert signers(b, batch) == {a.key}
