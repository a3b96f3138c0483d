"""Text from the bytes of a file, however Windows or a spreadsheet saved it.

The rules are fixed rather than statistical, so that one file reads alike on every laptop.
"""

import codecs
import re

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _

_SAMPLE = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_LETTER = rb"[\xc0-\xff\xa5\xa8\xaa\xaf\xb2\xb3\xb4\xb8\xba\xbf]"


def _code_page(content: bytes) -> str:
    """Cyrillic letters make whole words; accented ones stand among plain letters."""
    words = set(re.findall(rb"(?:[A-Za-z]|%b)+" % _LETTER, content))
    # Latin i often stands in for the Ukrainian one, so it tells nothing.
    shapes = [re.sub(rb"[Ii]", b"", word) for word in words if not word.isascii()]
    cyrillic = sum(bool(re.search(rb"[^A-Za-z]{3}|^[^A-Za-z]{2}$", word)) for word in shapes)
    western = sum(len(word) > 2 and not re.search(rb"[^A-Za-z]{3}", word) for word in shapes)
    return "Windows-1252" if western > cyrillic else "Windows-1251"


def detect(content: bytes) -> str:
    """The name of the encoding."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(content[:4000]) / 40, 1):
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        sample = content[max(error.start - _SAMPLE, 0) : error.start + _SAMPLE]
        text = sample.decode(errors="replace")
        broken = text.count("\ufffd")
        sound = len(text) - len(text.encode("ascii", "ignore")) - broken
        # UTF-8 with a stray byte must not be read as a code page, which would garble the rest.
        return "UTF-8" if sound > broken else _code_page(sample)
    return "UTF-8"


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """Read UTF-8, UTF-16 or a Windows code page. `source` names the file in errors."""
    encoding = encoding or detect(content)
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
    except (LookupError, ValueError):
        raise FieldkitError(
            _('"{name}" is not an encoding. Try utf-8, cp1251 or cp1252.', name=encoding)
        ) from None
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > 3 + len(text[:4000]) / 50:
        raise FieldkitError(_("{source} is not readable text. Save it as UTF-8.", source=source))
    return text
