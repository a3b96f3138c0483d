"""Checking assemblies that nothing uses, as in a file that is a library for other catalogs."""

from collections.abc import Iterator

from pydantic import ValidationError

from fieldkit.catalog.mistakes import Mistake, schema_mistakes
from fieldkit.catalog.model import FORMAT, Catalog
from fieldkit.catalog.placeholders import placeholders
from fieldkit.catalog.rules import REFERENCES, RawTable, rule_mistakes, unknown_ids
from fieldkit.catalog.uses import Assembly, Structure
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _


def _as_catalog(assembly: Assembly) -> RawTable:
    entries = {kind: [*own] for kind in REFERENCES if (own := getattr(assembly, kind))}
    return {"format": FORMAT, "id": assembly.id, **entries}


def type_mistakes(document: RawTable) -> list[Mistake]:
    """Those of a part of a catalog, which may lack any key at its top."""
    try:
        Catalog.model_validate(document)
    except ValidationError as error:
        return [m for m in schema_mistakes(Catalog, error) if m.place[0] in document]
    return []


def unused_mistakes(structure: Structure, *, draft: bool) -> Iterator[Mistake]:
    """What is wrong whatever a use would give as values and connections."""
    for at in structure.unused():
        document = _as_catalog(structure.assembly[at])
        found = [*type_mistakes(document), *rule_mistakes(document, draft=draft, whole=False)]
        for place, message in found:
            entry = document[str(place[0])][place[1]]
            if not (place[2:] and placeholders(entry.get(place[2]))):
                yield Mistake(("assembly", at, *place), message)


class OnlyAssemblies(FieldkitError):
    """A file has no mistakes, but describes no equipment."""

    def __init__(self, source: str, structure: Structure) -> None:
        message = _(
            "{source} has only assemblies. Add a [[use]] of one, here or in another catalog.",
            source=source,
        )
        super().__init__(message)
        self.source = source
        self.outside = {each.id: _outside(each) for each in structure.assembly}
        """By assembly, the ids that its entries name and it lacks."""


def _outside(assembly: Assembly) -> list[str]:
    names = dict.fromkeys(name for _place, name, _kind in unknown_ids(_as_catalog(assembly)))
    return [name for name in names if "*" not in name and not (assembly.use and "." in name)]
