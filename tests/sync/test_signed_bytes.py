"""The exact bytes that format 1 signs. If they change, no released laptop accepts ours.

The signatures here were made by the release, commit 22ef796. Never make them again to pass a test.
"""

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from fieldkit.logbook.statements import ENROLMENT, BatchSummary, Statement
from fieldkit.sync.bundle import signed_header
from fieldkit.sync.keys import SigningKey, is_genuine, is_signed, sign_statement
from fieldkit.sync.protocol import STORE, Holdings, request_text

PRIVATE = Ed25519PrivateKey.from_private_bytes(bytes(range(32)))
KEY = SigningKey(PRIVATE)
PUBLIC = "03a107bff3ce10be1d70dd18e74bc09967e4d6309ba50d5f1ddc8664125531b8"
FINGERPRINT = "21276-87232-01725-49654-54553-37612"


def test_a_statement():
    signature = (
        "490e8c6fb06010bb5ed05a3779bd2b2c3c2fab9b9b4bc77f3d326a5b90b9cbf5"
        "323222afcb04e7f57dee094930af6e9bab58a5f3d16e21caf91f81645f164c07"
    )
    start = f'{{"data":{{"key":"{FINGERPRINT}","name":"\\u0407","number":0,"records":[],'
    start += '"role":"crew",'
    end = f'"signer":"{PUBLIC}"}},"kind":"sync.enrolment"}}'
    assert PRIVATE.sign(f"fieldkit statement\n{start}{end}".encode()).hex() == signature

    line = f'{start}"signature":"{signature}",{end}'.encode()
    data = {"key": FINGERPRINT, "role": "crew", "name": "Ї", "number": 0}
    statement = sign_statement(KEY, ENROLMENT, data)
    assert (statement.line, statement.signer) == (line, FINGERPRINT)
    assert statement.id == "01f96c058a7fda599d87f3fc156fe13b35c10ed9d604f90cee2bb4dda3405cf5"
    assert is_genuine(Statement.parse(line))


def test_the_header_of_a_bundle():
    signed = b"\x89FIELDKIT-SYNC\x1a\n" + bytes.fromhex(
        f"00000001 72c183dc {PUBLIC} 0000000000000001 0000000000000002 {'33' * 32}"
    )
    signature = bytes.fromhex(
        "2f02c9e37cb9282e8b3e0dc9a3ffa01d9fe2f715b994ca221e1046194062745f"
        "95bd123a081432379573bd32b94edfc9694d7255d6bb2b13420997cec0dd6e00"
    )
    assert PRIVATE.sign(b"fieldkit bundle\n" + signed) == signature
    assert signed_header(KEY, 1, 2, b"\x33" * 32) == signed + signature


def test_a_request_to_the_hub():
    signature = KEY.sign("request", request_text(STORE, "CHALLENGE", "DIGEST"))
    assert signature == PRIVATE.sign(b"fieldkit request\n/v1/store\nCHALLENGE\nDIGEST")
    holdings = Holdings([BatchSummary(1, "b" * 64, "", ""), BatchSummary(2, "a" * 64, "", "")])
    assert holdings.digest("") == "fa0dafbf43f1f551e536353e9d1a942a"


@pytest.mark.parametrize("purpose", ["statement", "bundle", "request"])
def test_a_signature_serves_only_its_own_purpose(purpose):
    accepted = is_signed(KEY.public, KEY.sign("request", b"text"), purpose, b"text")
    assert accepted == (purpose == "request")
