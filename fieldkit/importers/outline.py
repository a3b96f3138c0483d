"""From what a diagram or a netlist proposes to a catalog file, new or brought up to date."""

import itertools
import json
import os
import tomllib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fieldkit.catalog import Catalog, parse_catalog
from fieldkit.catalog.reader import (
    MAX_BYTES,
    flat_document,
    parse_catalog_at,
    parse_toml,
    read_toml_text,
)
from fieldkit.catalog.rules import REFERENCES, needs_format_2
from fieldkit.catalog.writer import catalog_text
from fieldkit.errors import FieldkitError
from fieldkit.files import read_limited, write_atomic
from fieldkit.i18n import _
from fieldkit.importers.outline_entries import MARK, entry_text, stand_ins_left
from fieldkit.importers.outline_merge import Entries, Merge
from fieldkit.importers.outline_record import record_text, split_record
from fieldkit.importers.outline_text import CatalogText, Table

_HEADING = f"""\
# Each figure marked "{MARK[2:]}" is not a fact about this equipment. Replace it with your own.
# Rates are failures per 10^6 operating hours. The technician judges a check that has no measure.
# When the source changes, import it again: what you type in this file stays.
"""


@dataclass(frozen=True)
class Outline:
    source: str
    """One word for the kind of source. Sources of several kinds can feed one catalog."""
    document: Table
    """As `catalog_text` takes it, without `format` and `id`.

    A rate or a time that is required and absent gets a stand-in. A measure may lack limits.
    """
    remarks: Sequence[str] = ()
    """What the designer should know about how the source was read."""


@dataclass(frozen=True)
class Imported:
    catalog: Catalog
    stand_ins: Counter[str]
    """For each key, how many entries still have its stand-in."""
    is_new: bool = True
    changes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def _entries(document: Table, name: str) -> Entries:
    own = {key: value for key, value in document.items() if not isinstance(value, list)}
    entries = {"catalog": {name: {k: v for k, v in own.items() if k != "format"} | {"id": name}}}
    for kind, listed in document.items():
        if isinstance(listed, list) and listed:
            entries[kind] = {
                entry["id"]: {k: v for k, v in entry.items() if v not in ([], "", None)}
                for entry in listed
            }
    # As the record will give them back, with lists for tuples.
    return dict(json.loads(json.dumps(entries)))


def _new_text(entries: Entries, name: str) -> CatalogText:
    top = catalog_text({"format": 1, "id": name} | entries["catalog"][name])
    kinds = (kind for kind in REFERENCES if kind in entries)
    listed = (entry_text(kind, entry) for kind in kinds for entry in entries[kind].values())
    return CatalogText("\n".join([_HEADING + top, *listed]))


def _raise_format(text: CatalogText) -> bool:
    needed = text.top.data["format"] == 1 and needs_format_2(tomllib.loads(str(text)))
    if needed:
        text.top.set("format", 2)
    return needed


def _create(outline: Outline, path: Path, name: str) -> Imported:
    entries = _entries(outline.document, name)
    _raise_format(text := _new_text(entries, name))
    whole = str(text) + record_text({outline.source: entries})
    catalog = parse_catalog(whole, str(path), draft=True)
    remarks = [*outline.remarks]
    if path.is_file():
        names = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
        copy = next(name for name in names if not os.path.lexists(name))
        write_atomic(copy, read_limited(path, MAX_BYTES))
        remarks.append(_("The file that was there is now {path}.", path=copy))
    write_atomic(path, whole)
    return Imported(catalog, Counter(stand_ins_left(text)), remarks=remarks)


def _from_assemblies(catalog: Catalog) -> Entries:
    flat = flat_document(catalog) if catalog.origins.entries else {}
    made = {
        kind: {e["id"]: e for e in flat.get(kind, ()) if catalog.origins.of(kind, e["id"])}
        for kind in REFERENCES
    }
    return made | {"use": {name: {"id": name} for name in catalog.origins.modules}}


def _update(outline: Outline, path: Path, force: bool) -> Imported:
    before = parse_catalog_at(written := read_toml_text(path), path, draft=True)
    body, records = split_record(written, path)
    text, last = CatalogText(body), records.get(outline.source, {})
    new = _entries(outline.document, before.id)
    merge = Merge(text, last, new, _from_assemblies(before), unrecorded=not records)
    if not (merge.related or force):
        raise FieldkitError(
            _(
                "{path} has none of these subsystems, so it may describe other equipment. Name "
                "another file with --output, or add --force to go on.",
                path=path,
            )
        )
    if _raise_format(text):
        merge.changes.append("format: 1 -> 2")
    after = before
    if merge.changes or merge.record != last:
        body = str(text) if merge.changes else body
        whole = body + record_text(records | {outline.source: merge.record})
        try:
            after = parse_catalog_at(whole, path, draft=True)
        except FieldkitError as error:
            message = _("{path} is unchanged, because the import would spoil it.", path=path)
            raise FieldkitError(f"{message}\n{error}") from None
        windows = b"\r\n" in read_limited(path, MAX_BYTES)
        write_atomic(path.resolve(), whole.replace("\n", "\r\n") if windows else whole)
    remarks = [*outline.remarks, *merge.remarks]
    return Imported(after, Counter(stand_ins_left(text)), False, merge.changes, remarks)


def _is_catalog_of(path: Path, name: str | None) -> bool:
    """Whether the file is this equipment's catalog, with or without mistakes. None is any id."""
    text = ""
    try:
        found = parse_toml(text := read_toml_text(path), str(path))
    except FieldkitError:
        return "[[subsystem]]" in text
    return bool(found.keys() & {"subsystem", "use"}) and name in (None, found.get("id"))


def import_outline(
    outline: Outline, path: Path, name: str, *, named: bool = True, force: bool = False
) -> Imported:
    """Write a new catalog with the id `name`, or update the one that the file holds.

    That one may have another id, unless the user `named` it. With `force`, any other file is
    replaced, and a copy of it is kept.
    """
    if path.is_file() and _is_catalog_of(path, name if named else None):
        return _update(outline, path, force)
    if os.path.lexists(path) and not force:
        raise FieldkitError(
            _(
                '{path} exists, and is not a catalog with the id "{name}". Name another file with '
                "--output, or add --force to replace it.",
                path=path,
                name=name,
            )
        )
    return _create(outline, path, name)
