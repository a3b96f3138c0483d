"""Writing a catalog as TOML, and changing one without harm to its comments and layout."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable, Item, Table

WIDTH = 100


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_inline(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return str(tomlkit.item(int(value) if whole else value).as_string())


def _lines(key: str, value: Any) -> list[str]:
    line = f"{key} = {_inline(value)}"
    if len(line) > WIDTH and isinstance(value, dict):
        inner = (_lines(f"{key}.{tomlkit.key(k).as_string()}", item) for k, item in value.items())
        return [line for lines in inner for line in lines]
    if len(line) > WIDTH and isinstance(value, list):
        return [f"{key} = [", *(f"    {_inline(item)}," for item in value), "]"]
    return [line]


def catalog_text(document: Mapping[str, Any]) -> str:
    """A catalog as TOML. Each top-level list becomes `[[entries]]`, with inline tables inside."""
    lines = [
        line
        for key, value in document.items()
        if not isinstance(value, list)
        for line in _lines(key, value)
    ]
    for kind, entries in document.items():
        for entry in entries if isinstance(entries, list) else ():
            lines += ["", f"[[{kind}]]"]
            lines += (line for key, value in entry.items() for line in _lines(key, value))
    return "\n".join(lines) + "\n"


_INNER = ("measure", "shows")


@dataclass(frozen=True)
class Change:
    kind: str
    """The kind of entry, or `catalog` for one of the catalog's own keys."""
    id: str
    key: str
    """A key inside `measure` or `shows` has a dot."""
    old: Any
    new: Any
    """None where the key is absent."""


def _flat(entry: dict[str, Any]) -> dict[str, Any]:
    inner = {f"{key}.{k}": value for key in _INNER for k, value in entry.get(key, {}).items()}
    return {key: value for key, value in entry.items() if key not in (*_INNER, "id")} | inner


def differences(old: dict[str, Any], new: dict[str, Any]) -> Iterator[Change]:
    """The keys that differ between two catalogs. `new` must have every entry of `old`."""
    if old["format"] != new["format"]:
        yield Change("catalog", old["id"], "format", old["format"], new["format"])
    for kind in ("check", "symptom", "fault"):
        before = {entry["id"]: _flat(entry) for entry in old.get(kind, ())}
        for entry in new.get(kind, ()):
            was, now = before.get(entry["id"], {}), _flat(entry)
            for key in was | now:
                if was.get(key) != now.get(key):
                    yield Change(kind, entry["id"], key, was.get(key), now.get(key))


def _item(value: Any) -> Item:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    item: Item = tomlkit.item(
        int(value) if isinstance(value, float) and value.is_integer() else value
    )
    return item


def _add_line(table: Any, line: str, after: str = "id") -> None:
    """Add a line right after a key. At the table's end, the next entry's comments stand."""
    trivia = table[after].trivia
    trivia.trail = f"{trivia.trail.rstrip()}\n{trivia.indent}{line}\n"


def put(table: Any, key: str, value: Any) -> None:
    """Set a key of the catalog or of an entry."""
    if isinstance(listed := table.get(key), Array):
        for name in [name for name in listed if name not in value]:
            _remove_from(listed, name, table)
        listed.extend([name for name in value if name not in listed])
    elif key in table or isinstance(table, InlineTable):
        table[key] = _item(value)
    elif isinstance(value, list):
        _add_line(table, catalog_text({"entry": [{key: value}]}).split("]]\n", 1)[1].rstrip())
    else:
        _add_line(table, f"{key} = {_item(value).as_string()}")


def _comments(item: Any) -> list[str]:
    """The comments inside a list."""
    groups = getattr(item, "_value", ()) if isinstance(item, Array) else ()
    return [group.comment.as_string().strip() for group in groups if group.comment]


def _remove_from(listed: Array, name: str, entry: Any) -> None:
    before = _comments(listed)
    listed.remove(name)
    for comment in before:
        if comment not in _comments(listed) and not isinstance(entry, InlineTable):
            _add_line(entry, comment)


def _remove(table: Any, key: str, entry: Any) -> None:
    if (comment := table[key].trivia.comment) and not isinstance(entry, InlineTable):
        _add_line(entry, comment)
    del table[key]


def _change_table(entry: Any, name: str, keys: dict[str, Any]) -> None:
    """Set the keys of one of an entry's tables, in whichever form it is written. None removes."""
    table = entry.get(name)
    given = {key: value for key, value in keys.items() if value is not None}
    if table is None and not isinstance(entry, InlineTable):
        _add_line(entry, f"{name} = {_inline(given)}")
    elif table is None or isinstance(table, InlineTable):
        # Written afresh, since tomlkit leaves uneven spaces in an inline table that it has edited.
        old = {} if table is None else table.unwrap()
        if (new := {k: v for k, v in (old | keys).items() if v is not None}) != old:
            entry[name] = tomlkit.value(_inline(new))
    else:
        has_header = isinstance(table, Table) and not table.is_super_table()
        lines = (key for key in table if key not in keys and not isinstance(table[key], dict))
        anchor = next(lines, None) if has_header else None
        for key, value in given.items():
            line = f"{tomlkit.key(key).as_string()} = {_inline(value)}"
            if key not in table and anchor:
                _add_line(table, line, anchor)
            elif key not in table and not has_header and not isinstance(entry, InlineTable):
                _add_line(entry, f"{name}.{line}")
            elif entry[name].get(key) != value:
                entry[name][key] = _item(value)
        for key in keys:
            if key not in given and key in entry[name]:
                _remove(entry[name], key, entry)


def _apply(entry: Any, changes: Sequence[Change]) -> None:
    tables: dict[str, dict[str, Any]] = {}
    for change in changes:
        outer, dot, inner = change.key.partition(".")
        if dot:
            tables.setdefault(outer, {})[inner] = change.new
        elif change.new is None:
            _remove(entry, outer, entry)
        else:
            put(entry, outer, change.new)
    for name, keys in tables.items():
        _change_table(entry, name, keys)


def apply(document: Any, changes: Sequence[Change], faults: Sequence[dict[str, Any]]) -> str:
    """Make the changes in a tomlkit document. Returns the text to append for new `faults`."""
    by_entry: dict[tuple[str, str], list[Change]] = {}
    for change in changes:
        by_entry.setdefault((change.kind, change.id), []).append(change)
    for change in by_entry.get(("catalog", document["id"]), ()):
        put(document, change.key, change.new)
    for kind in ("subsystem", "check", "symptom", "fault"):
        for entry in document.get(kind, ()):
            _apply(entry, by_entry.get((kind, str(entry["id"])), ()))
    listed = document.get("fault")
    declared = {str(entry["id"]) for entry in listed or ()}
    new = [fault for fault in faults if fault["id"] not in declared]
    if listed is None or isinstance(listed, AoT):
        return catalog_text({"fault": new}) if new else ""
    listed.extend([_item(fault) for fault in new])
    return ""
