import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.encoding import decode
from fieldkit.errors import FieldkitError

UKRAINIAN = [
    "Виріб;Напрацювання\nР-168;12,5\n",
    "unit,hours\nР-1,5\n",
    "unit,hours,Рік\n",
    'name = "Пiдсилювач ВЧ"',
    "id,note\n1,ґрунт є\n",
]
WESTERN = ["unit,note\nA,café\n", "Gerät;Größe\n", "réparé à l'été", "17 °C, 5 µF"]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]
)
@pytest.mark.parametrize("text", UKRAINIAN)
def test_ukrainian_reads_alike_however_it_was_saved(text, encoding):
    assert decode(text.encode(encoding), "f") == text


@pytest.mark.parametrize("text", WESTERN)
def test_a_few_accents_are_not_taken_for_cyrillic(text):
    assert decode(text.encode("cp1252"), "f") == text


def test_a_stray_byte_is_named_instead_of_garbling_the_rest():
    with pytest.raises(FieldkitError, match=r"log\.csv, line 2.*UTF-8"):
        decode("Підсилювач\ncaf".encode() + b"\xe9", "log.csv")


def test_an_encoding_can_be_named():
    assert decode("Блок".encode("cp866"), "f", "cp866") == "Блок"
    for name in ("klingon", "base64"):
        with pytest.raises(FieldkitError, match="not an encoding"):
            decode(b"x", "f", name)


def test_a_picture_is_not_text():
    with pytest.raises(FieldkitError):
        decode(b"\x89PNG" + bytes(range(1, 128)) * 9, "f")


@given(st.binary())
def test_any_bytes_give_text_or_a_refusal(content):
    with contextlib.suppress(FieldkitError):
        assert isinstance(decode(content, "f"), str)
