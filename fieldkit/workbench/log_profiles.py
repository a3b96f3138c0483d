"""Profiles: the flags for one kind of repair log, kept under a name in the data folder."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fieldkit.encoding import decode
from fieldkit.errors import FieldkitError, suggestion, too_new
from fieldkit.files import MEGABYTE, make_folder, read_limited, write_atomic
from fieldkit.i18n import _
from fieldkit.settings import own_toml
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench

FORMAT = 1
MAX_NAME = 60


def profile_path(bench: Workbench, name: str) -> Path:
    """Letter case does not count in a name."""
    stem = name.strip().lower().removesuffix(".toml")
    if len(stem) > MAX_NAME or not re.fullmatch(r"\w[\w .-]*", stem):
        raise FieldkitError(
            _(
                '"{name}" cannot name a profile. Use up to {most} letters, digits and hyphens.',
                name=shortened(name),
                most=MAX_NAME,
            )
        )
    folder = bench.home / "profiles"
    alike = (path for path in sorted(folder.glob("*.toml")) if path.stem.lower() == stem)
    return next(alike, folder / f"{stem}.toml")


def read_profile(bench: Workbench, name: str) -> dict[str, Any]:
    """Its values, by the names of their flags. They have yet to be checked as flags are."""
    if not (path := profile_path(bench, name)).is_file():
        hint = suggestion(name, sorted(other.stem for other in path.parent.glob("*.toml")))
        words = {"name": name, "folder": path.parent, "hint": hint}
        raise FieldkitError(_('There is no profile "{name}" in {folder}. {hint}', **words))
    values = own_toml(path)
    found = values.pop("format", FORMAT)
    if isinstance(found, int) and found > FORMAT:
        raise too_new(path, found, FORMAT)
    if str(found) != str(FORMAT):
        raise FieldkitError(f"{path}: format: " + _("Choose from: {names}.", names=FORMAT))
    return values


def save_profile(bench: Workbench, name: str, values: Mapping[str, Any]) -> Path:
    """Comments in the file, and the values that have not changed, stay as they were written."""
    import tomlkit

    path = profile_path(bench, name)
    try:
        text = decode(read_limited(path, MEGABYTE), str(path))
        document = tomlkit.parse(text.replace("\r\n", "\n"))
    except (FieldkitError, tomlkit.exceptions.TOMLKitError):
        document = tomlkit.document()
        document.add(tomlkit.comment(_("Each key is a flag of: fieldkit import")))
    wanted = {"format": FORMAT, **values}
    for key in [key for key in document if key not in wanted]:
        del document[key]
    for key, value in wanted.items():
        if document.get(key) != value:
            document[key] = value
            if isinstance(written := document[key], tomlkit.items.Array):
                written.multiline(True)
    make_folder(path.parent)
    write_atomic(path, tomlkit.dumps(document))
    return path
