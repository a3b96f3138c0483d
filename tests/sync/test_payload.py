"""What an enrolled laptop may and may not put in a well-signed bundle."""

import contextlib
import gzip
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import (
    BATCH,
    ENROLMENT,
    InvalidBundle,
    SignedBatch,
    Statement,
    checked_row,
)
from fieldkit.sync.bundle import write_bundle
from fieldkit.sync.keys import SigningKey, is_genuine, sign_statement, verified_rows
from fieldkit.sync.payload import Payload, packed_payload
from tests.sync.crews import batch, bundle_of

KEY = SigningKey.generate()
GOOD = b'{"kind":"reading","data":{}}'
ENROLLED = {"key": KEY.fingerprint, "role": "designer", "name": "", "number": 0}

UNFIT = [
    b"[]",
    b"\xff",
    GOOD + b"{}",
    b'{"kind":"x"}',
    b'{"kind":7,"data":{}}',
    b'{"kind":"x","data":[]}',
    b'{"kind":"x","data":{},"unit":7}',
    b'{"kind":"x","data":{},"at":[]}',
    b'{"kind":"x","data":{},"unit":"\\ud800"}',
    b'{"kind":"x","data":{},"catalog":"%s"}' % (b"c" * 10_001),
    b'{"kind":"x","data":{},"root":"../../x"}',
    b'{"kind":"x","data":{},"parent":5}',
    b'{"kind":"x","data":{"hours":NaN}}',
    b'{"kind":"x","data":{"hours":1e999}}',
    b'{"kind":"x","data":{"a":%s}}' % (b"[" * 40 + b"]" * 40),
    b'{"kind":"x","data":{"a":%s}}' % (b"[" * 100_000),
    b'{"kind":"x","data":{"a":[%s0]}}' % (b"0," * 2_000_000),
    b'{"kind":"local.key","data":{"key":"%s"}}' % KEY.fingerprint.encode(),
    sign_statement(KEY, ENROLMENT, ENROLLED).line,
]


@pytest.mark.parametrize("line", UNFIT, ids=range(len(UNFIT)))
def test_one_unfit_record_refuses_the_whole_bundle_and_enrols_nobody(crews, stick, line):
    bundle_of(stick, KEY, batch(KEY, GOOD), batch(KEY, line))
    assert crews["b"].read(stick, trusting=True).errors
    assert crews["b"].ids("1") == set()


def relabelled(statement, old, new):
    assert old in statement.line
    return Statement.parse(statement.line.replace(old, new))


def test_a_relay_cannot_change_what_it_carries(crews, tmp_path):
    genuine, relay = batch(KEY, GOOD), SigningKey.generate()
    other = batch(relay, GOOD.replace(b"{}", b'{"hours":1}'))
    ids = [batch.statement.data["records"][0].encode() for batch in (genuine, other)]
    keys = [key.public.hex().encode() for key in (relay, KEY)]
    forgeries = [
        SignedBatch(genuine.statement, other.records),
        SignedBatch(relabelled(genuine.statement, *ids), other.records),
        SignedBatch(relabelled(other.statement, *keys), other.records),
        SignedBatch(relabelled(genuine.statement, b'{"data"', b'{ "data"'), genuine.records),
        SignedBatch(relabelled(sign_statement(relay, ENROLMENT, ENROLLED), *keys)),
    ]
    for number, forgery in enumerate(forgeries):
        path = bundle_of(tmp_path / str(number), relay, forgery)
        assert "altered" in crews["b"].read(path, trusting=True).errors[0]
    assert crews["b"].ids("1") == set()


def test_a_relay_cannot_drop_a_record_by_repeating_another_nor_change_their_order():
    statement, (first, second) = batch(KEY, GOOD, GOOD + b" ")
    for records in ([first, first], [second, first]):
        with pytest.raises(InvalidBundle):
            verified_rows(SignedBatch(statement, records))


def test_a_forged_name_is_refused_before_anybody_is_asked_to_enrol_it(crews, stick):
    named = sign_statement(KEY, ENROLMENT, ENROLLED | {"name": "A stranger"})
    bundle_of(stick, KEY, SignedBatch(relabelled(named, b"A stranger", b"Design office")))
    (refusal,) = crews["b"].read(stick).refusals
    assert "altered" in refusal and "Design office" not in refusal


def test_a_bundle_must_name_every_signer_in_it(crews, stick):
    b = crews["b"]
    with pytest.raises(FieldkitError, match="did not read back"):
        write_bundle(stick, b.laptop.key, [b.key], lambda: [batch(KEY, GOOD)])


def test_a_strangers_batch_that_a_hub_slips_into_its_answer_is_not_stored(crews):
    b = crews["b"]
    slipped = packed_payload([batch(KEY, GOOD)])
    assert b.laptop.take(Payload(io.BytesIO(slipped), 10_000)).records == 0 and not b.work


def test_later_kinds_and_odd_spellings_are_kept_and_relayed_byte_for_byte(crews, stick):
    line = '{ "data": {"x": 1.50, "y": "ї"},\r"kind":"hologram", "colour": 3 }'.encode()
    later = sign_statement(KEY, "sync.weather", {"sky": "grey"})
    bundle_of(stick, KEY, batch(KEY, line), SignedBatch(later))
    b, c = crews("b c")
    assert not b.read(stick, trusting=True).refusals and not b.give(c).refusals
    assert [record.body.encode() for record in c.bench.logbook.find("hologram")] == [line]
    assert later.id in c.ids()


def test_an_own_record_past_the_limits_holds_up_no_other(crews):
    a, b = crews("a b")
    a.bench.logbook.add(Record.event("note", {}, unit="u" * 20_000))
    work = a.log()
    assert not a.give(b).refusals and b.work == work
    assert "1 record is past the limits" in b.give(a).notes[-1]


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.sampled_from(["kind", "data", "catalog", "unit", "root", "parent", "at"]), values)
def test_a_record_that_passes_reads_the_same_in_the_logbook(name, value):
    line = json.dumps({"kind": "x", "data": {}, name: value}).encode()
    with contextlib.suppress(InvalidBundle):
        assert checked_row(line) == Record.parse(line.decode()).row


@given(st.sampled_from([*ENROLLED, "signer", "signature", "records", "previous"]), values)
def test_no_field_of_a_statement_can_be_changed(name, value):
    original = sign_statement(KEY, ENROLMENT, ENROLLED)
    content = {"data": {**original.data, name: value}, "kind": ENROLMENT}
    line = json.dumps(content, sort_keys=True, separators=(",", ":")).encode()
    with contextlib.suppress(InvalidBundle):
        assert is_genuine(Statement.parse(line)) == (line == original.line)


@given(st.integers(0, 1200), st.integers(0, 80), st.binary(max_size=4))
def test_any_edit_of_payload_yields_only_signed_batches_or_a_refusal(start, length, inserted):
    batches = [
        SignedBatch(sign_statement(KEY, ENROLMENT, ENROLLED)),
        batch(KEY, GOOD, GOOD + b" "),
    ]
    text = gzip.decompress(packed_payload(batches))
    edited = gzip.compress(text[:start] + inserted + text[start + length :])
    with contextlib.suppress(InvalidBundle):
        for signed in Payload(io.BytesIO(edited), 10_000):
            verified_rows(signed)
            assert signed.text in [known.text for known in batches]


def test_a_ruling_cannot_hide_behind_other_batches():
    lines = [
        json.dumps({"signers": [KEY.fingerprint]}).encode(),
        sign_statement(KEY, BATCH, {}).line,
        sign_statement(KEY, ENROLMENT, ENROLLED).line,
    ]
    with pytest.raises(InvalidBundle):
        list(Payload(io.BytesIO(gzip.compress(b"\n".join(lines) + b"\n")), 10_000))
