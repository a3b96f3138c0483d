"""Serials that two readings of one file, or two exports of one log, give to one unit."""

import re

from fieldkit.serials import are_confusable, serial_key

_WORD = re.compile(r"[^\W_]+")
_CODE_PAGES = ("cp1250", "cp1251", "cp1252", "cp1254", "cp1257", "cp852", "cp866", "koi8_u")


def has_the_words(one: str, other: str) -> bool:
    """Whether one serial is the other with more words before or after it."""
    short, long = sorted((f" {' '.join(_WORD.findall(name))} " for name in (one, other)), key=len)
    return short in long


def _is_number_in(number: str, serial: str) -> bool:
    return number.isdecimal() and number.lstrip("0") == re.sub(r"\D", "", serial).lstrip("0")


def _garbled(serial: str) -> set[str]:
    """What a serial becomes when its file is read in the wrong code page."""
    return {
        serial_key(text.encode(saved, "replace").decode(read, "replace"))
        for text in (serial, serial.lower(), serial.title(), serial.replace("NO", "№"))
        for saved in _CODE_PAGES
        for read in ("cp1251", "cp1252")
    }


def is_respelt(serial: str, earlier: str) -> bool:
    """Whether a key may be an earlier one with more words, a number format or another code page.

    The earlier one may also be a ditto mark.
    """
    return (
        has_the_words(serial, earlier)
        or not _WORD.search(earlier)
        or are_confusable(serial, earlier)
        or _is_number_in(earlier, serial)
        or _is_number_in(serial, earlier)
        or (not (serial + earlier).isascii() and earlier in _garbled(serial))
    )
