"""Text from the bytes of a file, however Windows or a spreadsheet saved it."""

import codecs

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _


def decode(content: bytes, source: str) -> str:
    """Read UTF-8, UTF-16 or a Windows code page. `source` names the file in errors."""
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        if best := from_bytes(content, cp_isolation=["cp1251", "cp1252"]).best():
            return str(best)
    raise FieldkitError(_("{source} is not readable text. Save it as UTF-8.", source=source))
