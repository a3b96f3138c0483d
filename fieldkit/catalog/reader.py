"""From a TOML file to a validated model, or to one error that lists every mistake."""

import tomllib
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from fieldkit.catalog.copies import Copier, Copy, with_copies
from fieldkit.catalog.expansion import Expansion, TooLarge
from fieldkit.catalog.mistakes import MOST_LISTED, Mistake, Written, refusal, schema_mistakes
from fieldkit.catalog.model import FORMAT, Catalog
from fieldkit.catalog.pictures import PictureFolder
from fieldkit.catalog.rules import REFERENCES, RawTable, beyond_format_1, rule_mistakes
from fieldkit.catalog.unused import OnlyAssemblies, type_mistakes, unused_mistakes
from fieldkit.catalog.uses import STRUCTURE_KEYS, Structure, structure_mistakes
from fieldkit.encoding import decode
from fieldkit.errors import FieldkitError, too_new
from fieldkit.files import MEGABYTE, nests_beyond, read_limited
from fieldkit.i18n import N_, _

MAX_BYTES = 16 * MEGABYTE
MAX_ENTRIES = 20_000
MAX_NESTING = 32

Model = TypeVar("Model", bound=BaseModel)

# A wheel holds the catalogs inside the package; a checkout keeps them at its top level.
_IN_WHEEL = Path(__file__).parent / "bundled"
BUNDLED_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "catalogs"


def read_toml_text(path: Path) -> str:
    text = decode(read_limited(path, MAX_BYTES), str(path))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    too_deep = FieldkitError(
        _("{source} nests deeper than the limit of {most} levels.", source=source, most=MAX_NESTING)
    )
    # tomllib takes quadratic time and memory over one long dotted key.
    keys = (line.partition("=")[0] for line in text.split("\n") if line.count(".") > 1000)
    if any(key.count(".") > 1000 for key in keys):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise FieldkitError(
            _(
                "{source} is not valid TOML: {reason}. Text needs straight quotes, and numbers a "
                "decimal point.",
                source=source,
                reason=error,
            )
        ) from error
    if nests_beyond(document, MAX_NESTING):
        raise too_deep
    return document


def validated(model: type[Model], document: dict[str, Any], text: str, source: str) -> Model:
    """The model of a document. Its mistakes are raised together."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise refusal([*schema_mistakes(model, error)], document, text, source) from None


def _structure(written: Written) -> Structure:
    if isinstance(version := written.document.get("format"), int) and version > FORMAT:
        raise too_new(written.source, version, FORMAT)
    return validated(Structure, written.document, written.text, written.source)


def _refuse_long_lists(document: RawTable, source: str) -> None:
    for key, value in document.items():
        if isinstance(value, list) and len(value) > MAX_ENTRIES:
            raise FieldkitError(
                _(
                    "{source} has more than the limit of {most} {key} entries. "
                    "Split the equipment into several catalogs.",
                    source=source,
                    most=MAX_ENTRIES,
                    key=key,
                )
            )


class Checked(NamedTuple):
    catalog: Catalog | None
    """None if there are mistakes."""
    mistakes: list[Mistake]
    """Each at its place in the document as it was written."""


def _expansion(document: RawTable, source: str) -> Expansion | list[Mistake]:
    """The expansion of a document's assemblies, or the mistakes that stop it."""
    try:
        structure = Structure.model_validate(document)
    except ValidationError as error:
        return [*schema_mistakes(Structure, error)]
    for assembly in document.get("assembly", ()):
        _refuse_long_lists(assembly, source)
    if mistakes := structure_mistakes(structure, MAX_ENTRIES):
        return mistakes
    try:
        return Expansion(document, structure)
    except TooLarge:
        raise FieldkitError(
            _(
                "With its assemblies written out, {source} is larger than the limit of {size} MB. "
                "Split the equipment into several catalogs.",
                source=source,
                size=MAX_BYTES // MEGABYTE,
            )
        ) from None


def checked(document: RawTable, source: str, *, draft: bool = False) -> Checked:
    """The model of a catalog's document, which has no `source` text, or else its mistakes."""
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise too_new(source, version, FORMAT)
    _refuse_long_lists(document, source)
    expansion = None
    if document.keys() & STRUCTURE_KEYS:
        if version == 1:
            return Checked(None, [*beyond_format_1(document)])
        if isinstance(result := _expansion(document, source), list):
            return Checked(None, result)
        expansion, document = result, result.document
        _refuse_long_lists(document, source)
    catalog, mistakes = None, [*rule_mistakes(document, draft=draft)]
    try:
        catalog = Catalog.model_validate(document)
    except ValidationError as error:
        mistakes[:0] = schema_mistakes(Catalog, error)
    if expansion:
        structure = expansion.structure
        is_library = structure.assembly and not (structure.use or "subsystem" in document)
        if is_library:
            mistakes = [mistake for mistake in mistakes if mistake.place != ("subsystem",)]
        mistakes = expansion.as_written(mistakes)
        mistakes += islice(unused_mistakes(structure, draft=draft), MOST_LISTED + 1)
        if is_library and not mistakes:
            raise OnlyAssemblies(source, structure)
    if mistakes or catalog is None:
        return Checked(None, mistakes)
    if expansion:
        catalog._origins = expansion.origins
    return Checked(catalog, [])


def expanded(document: RawTable, source: str = "catalog") -> RawTable:
    """A catalog's keys with its assemblies written out. The entries are not checked."""
    if not document.keys() & STRUCTURE_KEYS:
        return document
    if isinstance(expansion := _expansion(document, source), list):
        raise refusal(expansion, document, "", source)
    return expansion.document


def flat_document(catalog: Catalog) -> RawTable:
    """A catalog's keys as they were written, with its assemblies written out."""
    return expanded(parse_toml(catalog.source, catalog.id), catalog.id)


def _catalog(written: Written, copies: Sequence[Copy], draft: bool) -> Catalog:
    """`copies` are the last assemblies of the text. Their mistakes name their own files."""
    catalog, mistakes = checked(written.document, written.source, draft=draft)
    if catalog is not None:
        catalog._source = written.text
        return catalog
    files, by_file = {written.source: written}, defaultdict(list)
    for place, message in mistakes:
        file = written
        if copies and place[0] == "assembly" and place[1:]:
            index = int(place[1]) - len(written.document["assembly"]) + len(copies)
            if index >= 0:
                file, place = copies[index].file, copies[index].original(place[2:])
        files[file.source] = file
        by_file[file.source].append(Mistake(place, message))
    raise FieldkitError("\n".join(str(files[name].refusal(its)) for name, its in by_file.items()))


def _written(text: str, source: str) -> Written:
    return Written(source, text, parse_toml(text, source))


def parse_catalog(text: str, source: str = "catalog", *, draft: bool = False) -> Catalog:
    """The catalog in a TOML text, which opens no file. `source` names it in errors.

    The measures of a `draft` may lack limits, so it serves only for proposing them.
    """
    return _catalog(_written(text, source), (), draft)


def parse_catalog_at(text: str, path: Path, *, draft: bool = False) -> Catalog:
    """The catalog in a text that is, or will be, the file at `path`. It may use files beside it."""
    written, copies, room = _written(text, str(path)), [], MAX_BYTES - len(text)

    def read_other(other: Path) -> tuple[Written, Structure]:
        nonlocal room
        if (room := room - len(content := read_toml_text(other))) < 0:
            message = N_("{path} and the files that it uses are larger than {size} MB together.")
            raise FieldkitError(_(message, path=path, size=MAX_BYTES // MEGABYTE))
        structure = _structure(file := _written(content, str(other)))
        # Its entries are checked where they are used.
        own = file.document.keys() - {*REFERENCES, *STRUCTURE_KEYS}
        if mistakes := type_mistakes({key: file.document[key] for key in sorted(own)}):
            raise file.refusal(mistakes)
        return file, structure

    if written.document.keys() & STRUCTURE_KEYS:
        copies = [*Copier(path, read_other).copies(written, _structure(written))]
    if copies:
        written = _written(with_copies(written, copies), str(path))
    return _catalog(written, copies, draft).with_pictures(PictureFolder(path.resolve().parent))


def read_catalog(path: Path, *, draft: bool = False) -> Catalog:
    return parse_catalog_at(read_toml_text(path), path, draft=draft)
