"""This laptop's preferences, in `settings.toml`."""

import locale
import os
import tomllib
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from fieldkit.encoding import decode
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import MEGABYTE, make_folder, read_limited, write_atomic
from fieldkit.i18n import LANGUAGES, _

CHOICES = {
    "language": ("auto", *LANGUAGES),
    "theme": ("dark", "sunlight"),
    "glyphs": ("auto", "unicode", "ascii"),
}


def system_language() -> str:
    names = (os.environ.get(name) for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))
    # Windows sets none of these, and calls the locale "Ukrainian_Ukraine".
    code = (next(filter(None, names), None) or locale.getlocale()[0] or "en")[:2].lower()
    return code if code in LANGUAGES else "en"


def own_toml(path: Path) -> dict[str, Any]:
    """One of the data folder's own files; empty if it is not there."""
    if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises without permission
        return {}
    text = decode(read_limited(path, MEGABYTE), str(path))
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise FieldkitError(
            _("{path} is not valid TOML: {reason}. Mend or delete it.", path=path, reason=error)
        ) from error


@dataclass(frozen=True)
class Settings:
    language: str = "auto"
    theme: str = "dark"
    glyphs: str = "auto"
    technician: str = ""
    equipment: str = ""
    """The catalog last used, which is offered first."""

    @classmethod
    def load(cls, home: Path) -> Self:
        path, known = home / "settings.toml", asdict(cls())
        for key, value in own_toml(path).items():
            if key not in known:
                message = _("is not a known key. {hint}", hint=suggestion(key, known))
            elif not isinstance(value, str):
                message = _("must be text in quotes, not {value}.", value=value)
            elif key in CHOICES and value.lower() not in CHOICES[key]:
                message = _("Choose from: {names}.", names=", ".join(CHOICES[key]))
            else:
                known[key] = value.lower() if key in CHOICES else value
                continue
            raise FieldkitError(f"{path}: {key}: {message}")
        return cls(**known)

    def saved(self, home: Path, **changes: str) -> Self:
        """These settings with some changed, written to the data folder if that changes any."""
        changed = replace(self, **changes)
        if changed != self:
            import tomlkit

            path = make_folder(home, private=True) / "settings.toml"
            write_atomic(path, tomlkit.dumps(asdict(changed)), private=True)
        return changed

    @property
    def spoken(self) -> str:
        return system_language() if self.language == "auto" else self.language

    @property
    def ascii_only(self) -> bool:
        return self.glyphs == "ascii" or (self.glyphs == "auto" and os.getenv("TERM") == "linux")
