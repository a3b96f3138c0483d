"""A catalog's text as entries, each of which can change without harm to any other line.

tomlkit alone would gather the entries of each kind, and take a comment above an entry for a part
of the entry before it.
"""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import tomlkit
from tomlkit.items import Array

from fieldkit.catalog.writer import catalog_text

Table = dict[str, Any]

RETIRED = "#~ "
"""Starts each line of an entry that was taken out of the catalog."""

_RETIRED_HEADER = re.compile(rf"{RETIRED}\s*\[\[[^.\]]+\]\]")
_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[\[\]{}\n]''',
    re.DOTALL,
)


def statements(text: str) -> Iterator[str]:
    """Each header, comment, empty line or key with its whole value, up to its last newline."""
    text += "" if text.endswith("\n") else "\n"
    start = depth = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "\n" and not depth:
            yield text[start : token.end()]
            start = token.end()


def comments(text: str) -> list[str]:
    return [token[0].rstrip() for token in _TOKEN.finditer(text) if token[0].startswith("#")]


def key_text(key: str, value: Any) -> str:
    return catalog_text({"entry": [{key: value}]}).partition("]]\n")[2]


def _is_code(statement: str) -> bool:
    return statement.lstrip()[:1] not in ("", "#")


def _header(statement: str) -> list[str]:
    """The keys in a header. Any other statement has none."""
    keys: list[str] = []
    inner: Any = tomllib.loads(statement) if statement.lstrip().startswith("[") else {}
    while isinstance(inner, dict) and inner:
        ((key, inner),) = inner.items()
        keys.append(key)
    return keys


def _with_value(statement: str, key: str, value: Any) -> str:
    """One key's statement with another value. A list of ids keeps its layout."""
    document = tomlkit.parse(statement)
    old = document[key]
    laid_out = isinstance(old, Array) and "\n" in old.as_string() and isinstance(value, list)
    if isinstance(old, Array) and laid_out and all(isinstance(n, str) for n in (*old, *value)):
        for name in [name for name in old if name not in value]:
            old.remove(name)
        for position, name in enumerate(value):
            if name not in old:
                old.insert(position, name)
        if old == value:
            return document.as_string()
    indent = statement[: len(statement) - len(statement.lstrip())]
    code = statement.rstrip().removesuffix("".join(comments(statement)[-1:])).rstrip()
    return indent + key_text(key, value).rstrip("\n") + statement[len(code) :]


@dataclass(eq=False)
class Entry:
    kind: str
    """`catalog` for the keys at the top."""
    data: Table
    lines: list[str]
    """Its statements, from its header to its last key."""
    after: list[str] = field(default_factory=list)
    """The comments and empty lines between it and the next entry."""

    @property
    def id(self) -> str:
        return str(self.data.get("id", ""))

    def _keys(self) -> list[str | None]:
        """For each statement, the entry's key that it is a part of."""
        keys: list[str | None] = []
        table = None
        for line in self.lines:
            if header := _header(line):
                table = header[1] if len(header) > 1 else None
                keys.append(table)
            else:
                keys.append((table or next(iter(tomllib.loads(line)))) if _is_code(line) else None)
        return keys

    def set(self, key: str, value: Any, note: str = "") -> None:
        """Give a key a value, or remove it with None. Its comments stay, and `note` is added."""
        own = [at for at, name in enumerate(self._keys()) if name == key]
        old = [self.lines[at] for at in own]
        end = next((at for at, line in enumerate(self.lines) if at and _header(line)), None)
        end = len(self.lines) if end is None else end
        while end > 1 and not _is_code(self.lines[end - 1]):
            end -= 1
        place = min([*own, end])
        if value is None:
            new = ""
        elif len(own) == 1 and own[0] < end:
            new = _with_value(old[0], key, value)
        else:
            new = key_text(key, value)
        lost = [remark for remark in comments("".join(old)) if remark not in comments(new)]
        new = "".join(f"{remark}\n" for remark in (*lost, note) if remark) + new
        self.lines = [line for at, line in enumerate(self.lines) if at not in own]
        self.lines[place:place] = statements(new) if new else ()
        self.data = {k: v for k, v in (self.data | {key: value}).items() if v is not None}


def _entry(text: str) -> Entry:
    ((kind, (data,)),) = tomllib.loads(text).items()
    return Entry(kind, data, [*statements(text)])


class CatalogText:
    def __init__(self, text: str) -> None:
        self.top = Entry("catalog", {}, [])
        self.entries = [self.top]
        latest, current, loose = {"catalog": self.top}, self.top, list[str]()
        for statement in statements(text):
            if not _is_code(statement):
                loose.append(statement)
                continue
            if header := _header(statement):
                if len(header) == 1 or header[0] not in latest:
                    self.entries[-1].after, loose = loose, []
                    self.entries.append(Entry(header[0], {}, []))
                    latest[header[0]] = self.entries[-1]
                current = latest[header[0]]
            current.lines += [*loose, statement]
            loose = []
        self.entries[-1].after = loose
        for entry in self.entries:
            data = tomllib.loads("".join(entry.lines))
            data = data if entry is self.top else data[entry.kind]
            entry.data = data[0] if isinstance(data, list) else data
        self._spell_out_lists()

    def _spell_out_lists(self) -> None:
        """Turn `subsystem = [{...}]` into entries like any others."""
        for kind, listed in [*self.top.data.items()]:
            if isinstance(listed, list) and all(isinstance(entry, dict) for entry in listed):
                self.top.set(kind, None)
                for entry in listed:
                    self.add(catalog_text({kind: [entry]}).lstrip())

    def __str__(self) -> str:
        return "".join(line for entry in self.entries for line in (*entry.lines, *entry.after))

    def of(self, kind: str) -> dict[str, Entry]:
        return {entry.id: entry for entry in self.entries if entry.kind == kind}

    def add(self, text: str) -> Entry:
        """Put an entry after the last of its kind."""
        entry = _entry(text)
        places = range(len(self.entries) - 1, -1, -1)
        place = next((at for at in places if self.entries[at].kind == entry.kind), places[0])
        before = self.entries[place]
        # A comment that touches the next entry is about that one.
        blanks = [at for at, line in enumerate(before.after) if not line.strip()]
        cut = len(before.after) if before is self.entries[-1] else max(blanks, default=0)
        before.after, entry.after = [*before.after[:cut], "\n"], before.after[cut:]
        self.entries.insert(place + 1, entry)
        return entry

    def remove(self, entry: Entry, *, retire: bool) -> None:
        """Take an entry out. One that is retired stays in the text, as comments."""
        before = self.entries[self.entries.index(entry) - 1]
        self.entries.remove(entry)
        if retire:
            before.after += [f"{RETIRED}{line}\n" for line in "".join(entry.lines).split("\n")[:-1]]
        elif before.after and not before.after[-1].strip() and entry.after[:1] in ([], ["\n"]):
            before.after.pop()
        before.after += entry.after

    def _retired(self) -> Iterator[tuple[Entry, slice, Entry]]:
        """Each retired entry, after its place in the comments that follow another."""
        for holder in self.entries:
            for start, line in enumerate(holder.after):
                if not _RETIRED_HEADER.match(line):
                    continue
                end = start + 1
                while end < len(holder.after) and holder.after[end].startswith(RETIRED.strip()):
                    if _RETIRED_HEADER.match(holder.after[end]):
                        break
                    end += 1
                text = "".join(line[len(RETIRED) :] or "\n" for line in holder.after[start:end])
                try:
                    yield holder, slice(start, end), _entry(text)
                except ValueError:
                    continue

    def retired_ids(self) -> set[tuple[str, str]]:
        return {(entry.kind, entry.id) for _holder, _lines, entry in self._retired()}

    def revive(self, kind: str, name: str) -> Entry:
        """Put a retired entry back where it stood."""
        found = [each for each in self._retired() if (each[2].kind, each[2].id) == (kind, name)]
        holder, lines, entry = found[-1]
        holder.after, entry.after = holder.after[: lines.start], holder.after[lines.stop :]
        self.entries.insert(self.entries.index(holder) + 1, entry)
        return entry
