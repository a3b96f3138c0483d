"""Keeping users' text from acting on a terminal."""

import re
from collections.abc import Iterable

# Control codes other than tab and newline, direction overrides, and lone surrogates.
_ACTIVE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    """The text with every character that a terminal would obey spelt out, as in `\\x1b`."""
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text.replace("\r\n", "\n"))


def shortened(text: str, width: int = 60) -> str:
    """As much of a user's value as a message has room to quote."""
    return text if len(text) <= width else text[: width - 3] + "..."


def listed(names: Iterable[str], width: int = 200) -> str:
    """As many names as a message has room for."""
    return shortened(", ".join(names), width)
