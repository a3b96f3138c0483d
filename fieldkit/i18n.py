"""Translation of the program's messages, and the choice among a catalog's languages."""

import gettext
from collections.abc import Mapping
from pathlib import Path

LANGUAGES = {"en": "English", "uk": "Українська"}
LOCALE_FOLDER = Path(__file__).parent / "locale"

_language = "en"
_translations = gettext.NullTranslations()


def set_language(code: str) -> None:
    global _language, _translations
    _language = code
    _translations = gettext.translation("fieldkit", LOCALE_FOLDER, [code], fallback=True)


def language() -> str:
    return _language


def _(message: str, /, **values: object) -> str:
    """Translate a message, then fill its `{placeholders}`."""
    translated = _translations.gettext(message) if message else ""
    return translated.format(**values) if values else translated


def ngettext(singular: str, plural: str, count: int, /, **values: object) -> str:
    """Translate a message whose form depends on `{count}`."""
    return _translations.ngettext(singular, plural, count).format(count=count, **values)


def N_(message: str) -> str:
    """Mark a message in a constant; pass it through `_` where it is shown."""
    return message


def localised(text: str | Mapping[str, str]) -> str:
    """A catalog's text in the current language, else in English, else in any that it has."""
    if isinstance(text, str):
        return text
    return text.get(_language) or text.get("en") or next(iter(text.values()), "")
