"""Changing the entries of a catalog by their whole ids, wherever its text writes them.

A change that all like entries get goes into their assembly. Any other becomes an exception.
"""

import copy
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import tomlkit
from tomlkit.items import AoT

from fieldkit.catalog.expansion import MERGED_TABLES, excepted, kind_of_exception
from fieldkit.catalog.mistakes import Location
from fieldkit.catalog.model import Catalog
from fieldkit.catalog.origins import EntryKey
from fieldkit.catalog.reader import expanded, parse_toml
from fieldkit.catalog.rules import REFERENCES, RawTable
from fieldkit.catalog.writer import Change, apply, catalog_text

_NAMING_KEYS = ("shows", "mode_inputs", "measure.relative_to", "was", "name")
"""Like the keys in `REFERENCES`, these mean something else inside an assembly."""


def with_changes(
    text: str, catalog: Catalog, changes: Sequence[Change], faults: Sequence[RawTable] = ()
) -> str:
    """The text with these changes, and with those of `faults` that the catalog lacks.

    `text` is the catalog's `source`, or its own file, which lacks the copies from other files.
    """
    document: Any = tomlkit.parse(text.rstrip("\n") + "\n")
    new = [fault for fault in faults if fault["id"] not in catalog.fault]
    appended = apply(document, [c for c in changes if not catalog.origins.of(c.kind, c.id)], new)
    by_entry: dict[EntryKey, list[Change]] = defaultdict(list)
    for change in changes:
        if catalog.origins.of(change.kind, change.id):
            by_entry[change.kind, change.id].append(change)
    if by_entry:
        appended += _change_uses(document, catalog, by_entry)
    return tomlkit.dumps(document).rstrip("\n") + "\n" + appended


def _change_uses(document: Any, catalog: Catalog, by_entry: dict[EntryKey, list[Change]]) -> str:
    """Edit the assemblies and exceptions. Returns the text to append for new exceptions."""
    plain = parse_toml(catalog.source, catalog.id)
    before = _entries(plain)
    for (_key, index, kind, at), changes in _common(catalog, by_entry):
        table = document["assembly"][index][kind][at]
        own = [replace(change, id=str(table["id"])) for change in changes]
        written = plain["assembly"][index][kind][at]
        apply({"id": "", str(kind): [table]}, [c for c in own if _alters(written, c)], ())
        plain["assembly"][index][kind][at] = _changed(written, changes)

    exceptions: list[RawTable] = plain.get("exception", [])
    about = [(kind := kind_of_exception(keys), keys[kind]) for keys in exceptions]
    plain["exception"] = [
        e for e, key in zip(exceptions, about, strict=True) if key not in by_entry
    ]
    base = _entries(plain)
    needed = {
        key: _exception(base[key], _changed(before[key], changes))
        for key, changes in by_entry.items()
    }
    for keys, key in zip(exceptions, about, strict=True):
        if key in by_entry:  # what no change touches keeps its placeholders and wildcards
            kept = needed[key].keys() - {c.key.partition(".")[0] for c in by_entry[key]}
            needed[key] |= {k: keys[k] for k in kept - {"remove", *MERGED_TABLES} if k in keys}
    listed = document.get("exception")
    for at, key in reversed([*enumerate(about)]):
        if key in by_entry and (keys := needed.pop(key, {})):
            _rewrite(listed[at], {key[0]: key[1]} | keys)
        elif key in by_entry:
            del listed[at]
    new = [{kind: name} | keys for (kind, name), keys in needed.items() if keys]
    if listed is None or isinstance(listed, AoT):
        return catalog_text({"exception": new}) if new else ""
    listed.extend([_value(keys) for keys in new])
    return ""


def _entries(document: RawTable) -> dict[EntryKey, RawTable]:
    flat = expanded(document)
    return {(kind, entry["id"]): entry for kind in REFERENCES for entry in flat.get(kind, ())}


def _common(
    catalog: Catalog, by_entry: dict[EntryKey, list[Change]]
) -> Iterator[tuple[Location, list[Change]]]:
    """By table of an assembly, the changes that every entry made from it gets."""
    done = set()
    for (kind, name), changes in by_entry.items():
        origin = catalog.origins.of(kind, name)
        if not origin or origin.place in done or catalog.origins.modules[origin.use].copied:
            continue
        done.add(origin.place)
        alike = [by_entry.get((kind, other), []) for other in catalog.origins.alike(kind, name)]
        values = [{change.key: change.new for change in some} for some in alike]
        naming = {*REFERENCES[kind], *_NAMING_KEYS}
        # A table's keys belong together, as the limits of a measure do.
        apart = {
            key.partition(".")[0]
            for each in values
            for key in each.keys() | values[0].keys()
            if each.get(key, ()) != values[0].get(key, ()) or naming & {key, key.partition(".")[0]}
        }
        yield origin.place, [c for c in changes if c.key.partition(".")[0] not in apart]


def _alters(entry: RawTable, change: Change) -> bool:
    outer, dot, inner = change.key.partition(".")
    return bool((entry.get(outer, {}).get(inner) if dot else entry.get(outer)) != change.new)


def _changed(entry: RawTable, changes: Iterable[Change]) -> RawTable:
    entry = copy.deepcopy(entry)
    for change in changes:
        outer, dot, inner = change.key.partition(".")
        table = entry.setdefault(outer, {}) if dot else entry
        if change.new is None:
            table.pop(inner or outer, None)
        else:
            table[inner or outer] = change.new
    return entry


def _exception(base: RawTable, wanted: RawTable) -> RawTable:
    """The keys of the exception that turns one entry into the other."""
    keys: RawTable = {}
    for _round in range(2):  # a key may take away its rival, as `tolerance` does `min`
        now = excepted(base, keys)
        for key, value in wanted.items():
            if key in MERGED_TABLES and value != now.get(key):
                inner = {k: item for k, item in value.items() if now.get(key, {}).get(k) != item}
                keys |= {key: keys.get(key, {}) | inner} if inner else {}
            elif value != now.get(key):
                keys[key] = value
    now = excepted(base, keys)
    for limit in ("min", "max"):  # one that follows from the assembly's tolerance is left to it
        fewer = {k: item for k, item in keys.get("measure", {}).items() if k != limit}
        if fewer and excepted(base, keys | {"measure": fewer}) == now:
            keys["measure"] = fewer
    removed = [key for key in now if key not in wanted]
    for key in MERGED_TABLES:
        removed += [f"{key}.{k}" for k in now.get(key, ()) if k not in wanted.get(key, [k])]
    return keys | ({"remove": removed} if removed else {})


def _value(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _value(item) for key, item in value.items()})
        return table
    return value


def _rewrite(table: Any, keys: RawTable) -> None:
    old = table.unwrap()
    for key in old:
        # A table with dotted keys or a header of its own cannot be assigned to.
        if key not in keys or (isinstance(old[key], dict) and old[key] != keys[key]):
            del table[key]
    for key, value in keys.items():
        if old.get(key) != value:
            table[key] = _value(value)
