"""Bring the Ukrainian messages up to date with the source, and compile them."""

import io
from collections.abc import Sequence
from pathlib import Path

from babel.messages import Catalog, extract, mofile, pofile

PACKAGE = Path(__file__).resolve().parent.parent / "fieldkit"
SOURCE = PACKAGE / "locale" / "uk" / "LC_MESSAGES" / "fieldkit.po"
COMPILED = SOURCE.with_suffix(".mo")

_KEYWORDS = {"_": None, "N_": None, "ngettext": (1, 2)}
_METHODS = [("**.py", "python"), ("**/templates/**", "jinja2.ext:babel_extract")]


def used_messages() -> Catalog:
    used = Catalog()
    options = {"**/templates/**": {"silent": "false"}}
    for _file, _line, message, *_rest in extract.extract_from_dir(
        PACKAGE, _METHODS, options, _KEYWORDS
    ):
        used.add(message)
    return used


def translated() -> Catalog:
    with SOURCE.open("rb") as file:
        return pofile.read_po(file)


def forms(text: str | Sequence[str] | None) -> list[str]:
    """A message's one text, or its singular and plurals."""
    return [text or ""] if isinstance(text, str | None) else list(text)


class _Bare(Catalog):
    """Has only the headers that gettext reads, so that no date or version changes the bytes."""

    @property  # type: ignore[misc]
    def mime_headers(self) -> list[tuple[str, str]]:
        return [("Content-Type", "text/plain; charset=utf-8"), ("Plural-Forms", self.plural_forms)]


def compiled(catalog: Catalog) -> bytes:
    bare = _Bare(catalog.locale)
    for message in catalog:
        if message.id and not message.fuzzy:
            bare.add(message.id, message.string)
    mofile.write_mo(buffer := io.BytesIO(), bare)
    return buffer.getvalue()


def main() -> None:
    catalog = translated()
    catalog.update(used_messages(), no_fuzzy_matching=True, update_creation_date=False)
    with SOURCE.open("wb") as file:
        pofile.write_po(file, catalog, width=0, no_location=True, ignore_obsolete=True)
    COMPILED.write_bytes(compiled(translated()))
    blank = [message for message in catalog if not all(forms(message.string))]
    print(f"{len(blank)} of {len(catalog)} messages have no translation in {SOURCE.name}.")


if __name__ == "__main__":
    main()
