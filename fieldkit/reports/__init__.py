"""Results as HTML, CSV, XLSX, DOT and XML."""

import re

from fieldkit.text import harmless


def printable(text: str) -> str:
    """The text without the characters that XML forbids."""
    return re.sub("[\ufffe\uffff]", "\ufffd", harmless(text))
