"""Text from the bytes of a file, however Windows or a spreadsheet saved it."""

import codecs
import contextlib
import re

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.text import shortened

_SAMPLE = 1_000_000
_SHOWN_PAGES = 5
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
# As browsers read these labels.
_LABELS = {"iso8859-1": "Windows-1252", "koi8-r": "KOI8-U"}


def unicode_encoding(content: bytes) -> str | None:
    """The encoding that a byte order mark shows, or the zero bytes of UTF-16."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(content[:4000]) / 40, 1):
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def _code_page(content: bytes, start: int, source: str | None) -> str:
    from fieldkit.code_pages import is_sure, likeliest, readings

    ranked = readings(content, start)
    if source is None or is_sure(ranked):
        return likeliest(ranked)
    pairs = zip(*(reading.words for reading in ranked[:2]), strict=True)
    at = next(at for at, words in enumerate(pairs) if words[0] != words[-1] or len(words) == 1)
    choices = (f"  --encoding {page.lower()}: {shortened(words[at])}" for _c, page, words in ranked)
    message = _(
        "{source} is not in UTF-8, and its words do not show which code page it is in. Save it as "
        "UTF-8, or give the flag under which this word is right:",
        source=source,
    )
    raise FieldkitError("\n".join([message, *choices][: _SHOWN_PAGES + 1]))


def detect(content: bytes, source: str | None = None, declared: str | None = None) -> str:
    """The name of the encoding. Given a `source` to name, it refuses a code page that is in doubt.

    The encoding that the file has `declared` is believed, unless the bytes are UTF-8.
    """
    if name := unicode_encoding(content):
        return name
    try:
        content.decode()
    except UnicodeDecodeError as error:
        start = error.start
    else:
        return "UTF-8"
    with contextlib.suppress(LookupError, ValueError):
        if declared and not (codec := codecs.lookup(declared).name).startswith("utf"):
            content.decode(name := _LABELS.get(codec, declared))
            return name
    text = content[max(start - _SAMPLE, 0) : start + _SAMPLE].decode(errors="replace")
    broken = text.count("\ufffd")
    # By chance, the letters of a code page also make some characters of UTF-8, but odd ones.
    sound = len(re.findall("[\u00a0-\u017f\u0400-\u0491\u2010-\u2126]", text))
    # UTF-8 with a stray byte must not be read as a code page, which would garble the rest.
    return "UTF-8" if sound > broken else _code_page(content, start, source)


def checked_encoding(name: str) -> str:
    try:
        b"text".decode(name, "ignore")
    except (LookupError, ValueError):
        raise FieldkitError(
            _('"{name}" is not an encoding. Try utf-8, cp1251 or cp1252.', name=name)
        ) from None
    return name


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """Read Unicode or the likeliest code page. `source` names the file in errors."""
    encoding = checked_encoding(encoding) if encoding else detect(content)
    try:
        text = content.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        raise FieldkitError(
            _(
                "{source}, line {line}: a character is not valid {encoding}. "
                "Retype it, and save the file as UTF-8.",
                source=source,
                line=content[: error.start].decode(encoding, "replace").count("\n") + 1,
                encoding=encoding,
            )
        ) from None
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > 3 + len(text[:4000]) / 50:
        raise FieldkitError(_("{source} is not readable text. Save it as UTF-8.", source=source))
    return text
