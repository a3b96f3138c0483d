import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.encoding import decode, detect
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


@pytest.mark.parametrize(
    ("text", "pages"),
    [
        ("Заводський номер;Вузол\nРС-1;Підсилювач", "cp1251 koi8-u cp1125 mac-cyrillic iso8859-5"),
        ("Заводской номер;Узел\nРС-1;Блок питания", "cp1251 koi8-r cp866 mac-cyrillic iso8859-5"),
        ("unit;note\nŁódź-1;część wymieniona, złącze", "cp1250 iso8859-2 cp852"),
        ("unit;note\nPlzeň-2;výměna měřiče, žárovka", "cp1250 iso8859-2 cp852"),
        ("unit;note\nŠiauliai;įtampos keitiklį, dėžė", "cp1257"),
        ("part;value\nC1;4.7µF\nL1;100µH\nR1;¼W ±5%", "cp1252"),
        ("unit;note\nA;güç kaynağı değişti", "cp1254"),
        ("unit;note\nA;système réparé, pièce changée", "cp1252 cp850"),
    ],
)
def test_the_code_pages_of_the_region_are_told_apart(text, pages):
    for page in pages.split():
        content = text.encode(page)
        assert content.decode(detect(content, "f")) == text, page


@pytest.mark.parametrize(
    ("word", "page"), [("РС-1", "koi8-u"), ("Győr", "cp1250"), ("Rīga", "cp1257")]
)
def test_a_code_page_in_doubt_is_a_question(word, page):
    with pytest.raises(
        FieldkitError, match=f"(?s)log.csv is not in UTF-8.*--encoding \\S+: {word}"
    ):
        detect(f"unit,hours\n{word},5\n".encode(page), "log.csv")


def test_a_letter_far_down_the_file_counts():
    content = ("Gerät,1\n" * 150_000 + "Łódź,2\nczęść,3\nzłącze,4\n").encode("cp1250")
    assert detect(content, "f") == "Windows-1250"
