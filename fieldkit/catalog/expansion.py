"""From a document with assemblies to the flat one that the rules and the model read.

Each use is a scope. Its entries are first made with their whole ids. Then the ids that they name
are looked up, from that scope outwards, and last the exceptions are applied.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from fieldkit.catalog.fields import Text
from fieldkit.catalog.measure import tolerance_limits
from fieldkit.catalog.mistakes import MOST_LISTED, Location, Mistake
from fieldkit.catalog.origins import EntryKey, Module, Origin, Origins
from fieldkit.catalog.placeholders import PLACEHOLDER, placeholders
from fieldkit.catalog.rules import REFERENCES, RawTable
from fieldkit.catalog.uses import OWN_KINDS, SHARED_KINDS, STRUCTURE_KEYS, Assembly, Structure, Use
from fieldkit.errors import suggestion
from fieldkit.i18n import _
from fieldkit.text import shortened
from fieldkit.wildcards import wildcard_matcher

MOST_CHARACTERS = 16_000_000
_VALUE_SIZE = 10  # about what a key and its punctuation take in a file
_USE_KEY_SIZE = 50  # a value or a connection of a use takes as long as so many characters

_TEXT_KEYS = {"name", "where", "state", "instructions", "warning", "restore", "service"}
_TEXT_KEYS |= {"conditions", "part"}
MERGED_TABLES = ("measure", "shows", "life", "prices", "factors", "mode_inputs", "report")
"""An exception changes only those keys of these tables that it names."""


class TooLarge(Exception):
    """The expansion has passed `MOST_CHARACTERS`."""


@dataclass
class _Scope:
    id: str = ""
    outer: "_Scope | None" = None
    place: Location = ()
    """Of its use."""
    title: Text = ""
    """The name of its use, without those of the uses around it."""
    numbered: bool = False
    """Whether its use gives {n} a value."""
    values: dict[str, Text] = field(default_factory=dict)
    connect: dict[str, list[str]] = field(default_factory=dict)
    connected: set[str] = field(default_factory=set)
    """The keys of `connect` that the assembly has named."""
    earlier: list[str] = field(default_factory=list)
    """Its earlier whole ids."""

    def whole(self, name: str) -> str:
        return f"{self.id}.{name}" if self.id else name

    def outwards(self) -> Iterator["_Scope"]:
        """Itself and the uses around it."""
        if self.outer:
            yield self
            yield from self.outer.outwards()


@dataclass
class _Entry:
    keys: Any
    place: Location
    scope: _Scope
    exceptions: list[Location] = field(default_factory=list)
    changed: dict[Location, Location] = field(default_factory=dict)
    """By key, the last exception that set or removed it."""
    reported: set[str] = field(default_factory=set)
    """The keys that name an unknown id, which the rules need not report again."""


def _in_language(text: Text, language: str) -> str:
    if isinstance(text, str):
        return text
    return text.get(language) or text.get("en") or next(iter(text.values()), "")


def _languages(texts: Iterable[Text]) -> list[str]:
    """The languages of texts that are joined. A plain string stands for English."""
    texts = list(texts)
    own = [language for text in texts if isinstance(text, dict) for language in text]
    return [*dict.fromkeys(["en", *own])] if own and "en" in own else [*dict.fromkeys(own)]


def _joined(texts: list[Text], gap: str) -> Text:
    by_language = {
        language: gap.join(_in_language(text, language) for text in texts)
        for language in _languages(texts)
    }
    return by_language or gap.join(map(str, texts))


def _is_text(value: object) -> bool:
    texts = value.values() if isinstance(value, dict) else [value]
    return all(isinstance(text, str) for text in texts)


class Expansion:
    def __init__(self, document: RawTable, structure: Structure) -> None:
        """`structure` is that of the document, and has no mistakes. Raises `TooLarge`."""
        self.structure = structure
        self._assemblies = {each.id: (at, each) for at, each in enumerate(structure.assembly)}
        self._times_used = Counter(use.target for _place, use in structure.uses())
        self._room = MOST_CHARACTERS
        self._mistakes: dict[tuple[Location, str], Mistake] = {}
        self._scopes: dict[str, _Scope] = {}
        self._modules: dict[str, Module] = {}
        self._exceptions: list[_Entry] = []
        self._matched: dict[tuple[str, str], list[str]] = {}
        self._entries: dict[str, list[_Entry]] = {kind: [] for kind in REFERENCES}
        self._known: dict[str, dict[str, _Entry]] = {kind: {} for kind in REFERENCES}

        top = _Scope()
        for kind in REFERENCES:
            for at, keys in enumerate(own if isinstance(own := document.get(kind), list) else ()):
                self._add(kind, _Entry(keys, (kind, at), top))
        self._expand(structure, (), top)
        for kind, entries in self._entries.items():
            for entry in entries:
                entry.keys = self._resolved(kind, entry)
        for exception in self._exceptions:
            self._apply(exception)
        for scope in self._scopes.values():
            for key in scope.connect.keys() - scope.connected:
                message = _("the assembly names no such id; mend or remove it.")
                self._report((*scope.place, "connect", key), message)

        self.document = {key: item for key, item in document.items() if key not in STRUCTURE_KEYS}
        for kind, entries in self._entries.items():
            if entries and isinstance(document.get(kind, []), list):
                self.document[kind] = [entry.keys for entry in entries]

    @property
    def origins(self) -> Origins:
        entries: dict[EntryKey, Origin] = {}
        for kind in OWN_KINDS:
            for name, entry in self._known[kind].items():
                if use := entry.scope.id:
                    own_id = name.removeprefix(f"{use}.")
                    entries[kind, name] = Origin(use, own_id, entry.place, (*entry.exceptions,))
        return Origins(entries, self._modules)

    def as_written(self, mistakes: Iterable[Mistake]) -> list[Mistake]:
        """Its own mistakes and those of the flat document, each once, where it was written."""
        found = list(self._mistakes.values())
        in_entries: list[tuple[_Entry, Location, str]] = []
        for place, message in mistakes:
            entries = self._entries.get(str(place[0]), []) if place else []
            if len(place) < 2 or not isinstance(place[1], int) or place[1] >= len(entries):
                found.append(Mistake(place, message))
            elif not entries[place[1]].reported.intersection(place[2:3]):
                in_entries.append((entries[place[1]], place[2:], message))
        first: dict[Location, _Entry] = {}
        # An exception is blamed only for a mistake that the uses without it do not have.
        for entry, keys, message in sorted(in_entries, key=lambda each: len(each[0].exceptions)):
            table = entry.place
            same = keys[:1] if keys[:1] == ("shows",) else keys  # its keys differ from use to use
            if (*table, *same) not in first:
                table = entry.changed.get(keys[:2]) or entry.changed.get(keys[:1]) or table
            if first.setdefault((*table, *same), entry) is entry:
                found.append(Mistake((*table, *keys), message))
        return found

    def _report(self, place: Location, message: str, about: str = "") -> None:
        self._mistakes.setdefault((place, about), Mistake(place, message))

    def _spend(self, characters: int) -> None:
        self._room -= characters + _VALUE_SIZE
        if self._room < 0:
            raise TooLarge

    def _add(self, kind: str, entry: _Entry) -> None:
        self._entries[kind].append(entry)
        if isinstance(entry.keys, dict) and isinstance(name := entry.keys.get("id"), str):
            self._known[kind].setdefault(name, entry)

    # Placeholders

    def _fill(self, text: str, values: dict[str, Text], language: str = "en") -> str:
        def value_of(match: re.Match[str]) -> str:
            if match[1]:
                return match[0][1:-1]
            value = _in_language(values.get(match[2], match[0]), language)
            self._spend(len(value))
            return value

        self._spend(len(text))
        return PLACEHOLDER.sub(value_of, text)

    def _text(self, text: Text, values: dict[str, Text]) -> Text:
        """A text gains the languages of the values that it takes."""
        taken = [values[name] for name in sorted(placeholders(text) & values.keys())]
        languages = _languages([text, *taken])
        filled = {each: self._fill(_in_language(text, each), values, each) for each in languages}
        return filled or self._fill(_in_language(text, "en"), values)

    def _filled(self, value: Any, values: dict[str, Text], key: str = "") -> Any:
        if key in _TEXT_KEYS and _is_text(value):
            return self._text(value, values)
        if isinstance(value, str):
            return self._fill(value, values)
        self._spend(0)
        if isinstance(value, list):
            return [self._filled(item, values) for item in value]
        if not isinstance(value, dict):
            return value
        # The keys of these tables are the designer's own, and say nothing of their values.
        inner = {"outcome_names": "name", "shows": "", "mode_inputs": ""}
        return {
            self._fill(name, values): self._filled(item, values, inner.get(key, str(name)))
            for name, item in value.items()
        }

    def _require_values(self, written: RawTable, values: dict[str, Text], place: Location) -> None:
        for key, value in written.items():
            if name := shortened(min(placeholders(value) - values.keys(), default="")):
                message = _(
                    "{placeholder} has no value. Give it one in the use, with each or values, or "
                    "write {doubled} to show the braces.",
                    placeholder="{" + name + "}",
                    doubled="{{" + name + "}}",
                )
                self._report((*place, key), message)

    def _in_use(self, written: RawTable, scope: _Scope, place: Location) -> RawTable:
        """Keys of an entry or an exception, as they read in one use."""
        if not scope.id:
            return written
        self._require_values(written, scope.values, place)
        keys: RawTable = self._filled(written, scope.values)
        if written.get("name") and _is_text(written["name"]):
            keys["name"] = self._labelled(written["name"], keys["name"], scope)
        return keys

    def _labelled(self, written: Text, filled: Text, scope: _Scope) -> Text:
        """A name, after the names of the uses that it does not tell by itself."""
        told = placeholders(written)
        if told & {"id", "name"}:
            return filled
        numbered = next((each for each in scope.outwards() if each.numbered), None)
        silent = [each for each in scope.outwards() if not ("n" in told and each is numbered)]
        if not silent:
            return filled
        label = _joined([each.title for each in reversed(silent)], ", ")
        for text in label.values() if isinstance(label, dict) else [label]:
            self._spend(len(text))
        return _joined([label, filled], ": ")

    # Making the entries

    def _expand(self, holder: Structure | Assembly, place: Location, scope: _Scope) -> None:
        for at, use in enumerate(holder.use):
            index, assembly = self._assemblies[use.target]
            for repeat in range(len(use.repeats)):
                inner = self._scope(use, repeat, (*place, "use", at), scope)
                if self._scopes.setdefault(inner.id, inner) is not inner:
                    message = _("is used twice; give each entry its own id.")
                    self._report((*inner.place, "id"), message)
                    continue
                copied = bool(use.file or (scope.id and self._modules[scope.id].copied))
                self._modules[inner.id] = Module(assembly.id, scope.id, copied)
                self._make(assembly, ("assembly", index), inner)
                self._expand(assembly, ("assembly", index), inner)
        # An exception for one entry overrules one with a wildcard.
        for at, keys in sorted(
            enumerate(holder.exception),
            key=lambda each: "*" not in str(each[1].get(kind_of_exception(each[1]))),
        ):
            self._spend(_VALUE_SIZE * len(keys))
            self._exceptions.append(_Entry(keys, (*place, "exception", at), scope))

    def _scope(self, use: Use, repeat: int, place: Location, outer: _Scope) -> _Scope:
        number = use.repeats[repeat]
        values = outer.values | ({} if number is None else {"n": str(number)})
        given = {key: v[repeat] if isinstance(v, list) else v for key, v in use.values.items()}
        self._require_values({"values": given}, values, place)
        values |= {
            key: self._text(value if isinstance(value, dict) else str(value), values)
            for key, value in given.items()
        }
        self._spend(len(values) + _USE_KEY_SIZE * (len(given) + len(use.connect)))
        texts = {"id": use.id, "name": use.name, "was": [*use.was], "connect": use.connect}
        self._require_values(texts, values, place)
        varying = {"n", *(key for key, value in use.values.items() if isinstance(value, list))}

        def of_repeat(text: Text, gap: str) -> Text:
            filled = self._text(text, values)
            is_told = number is None or placeholders(text) & varying
            return filled if is_told else _joined([filled, str(number)], gap)

        own_id, *was = (_in_language(of_repeat(name, ""), "en") for name in (use.id, *use.was))
        title = of_repeat(use.name, " ") if use.name else own_id
        if not use.name and (kind := self._assemblies[use.target][1].name):
            mark = own_id if self._times_used[use.target] > 1 else number
            title = kind if mark is None else _joined([kind, str(mark)], " ")
        scope = _Scope(outer.whole(own_id), outer, place, title, number is not None or "n" in given)
        for key, names in use.connect.items():
            scope.connect[key] = self._filled(names if isinstance(names, list) else [names], values)
        scope.earlier = [*map(outer.whole, was), *self._under(outer.earlier, [own_id])]
        titles = [each.title for each in scope.outwards()][::-1]
        scope.values = values | {"id": scope.id, "name": _joined(titles, ", ")}
        return scope

    def _under(self, uses: list[str], names: list[str]) -> Iterator[str]:
        """The whole id of each name in each use."""
        for use, name in itertools.product(uses, names):
            self._spend(len(use) + len(name))
            yield f"{use}.{name}"

    def _make(self, assembly: Assembly, place: Location, scope: _Scope) -> None:
        for kind in SHARED_KINDS:
            for at, keys in enumerate(getattr(assembly, kind)):
                self._spend(0)
                if str(keys.get("id")) not in self._known[kind]:
                    self._add(kind, _Entry(keys, (*place, kind, at), scope))
        replaced = {str(keys.get("id")) for keys in assembly.subsystem} & scope.connect.keys()
        for kind in OWN_KINDS:
            for at, keys in enumerate(getattr(assembly, kind)):
                if kind in ("subsystem", "setup") and str(keys.get("id")) in scope.connect:
                    scope.connected.add(keys["id"])
                elif not (kind == "fault" and str(keys.get("subsystem")) in replaced):
                    here = (*place, kind, at)
                    self._add(kind, _Entry(self._own(kind, keys, scope, here), here, scope))

    def _own(self, kind: str, written: RawTable, scope: _Scope, place: Location) -> RawTable:
        """One use's copy of an entry."""
        keys = self._in_use(written, scope, place)
        if not (isinstance(name := written.get("id"), str) and name):
            return keys
        if placeholders(name):
            message = _("needs no placeholder, since the use's id is put before it; remove it.")
            self._report((*place, "id"), message)
        keys["id"] = scope.whole(name)
        keys["name"] = keys.get("name") or self._labelled(name, name, scope)
        was = written.get("was", [])
        is_listed = isinstance(was, list) and all(isinstance(old, str) for old in was)
        if kind in ("subsystem", "check") and is_listed:
            pairs = zip(was, keys.get("was", ()), strict=True)
            # With a placeholder it is a whole id, such as one from before there was an assembly.
            earlier = [filled if filled != old else scope.whole(old) for old, filled in pairs]
            earlier += self._under(scope.earlier, [name, *was])
            keys |= {"was": earlier} if earlier else {}
        return keys

    # Looking up ids

    def _matching(self, kind: str, scope: _Scope, name: str) -> list[str]:
        """The entries of a scope with this id. A * in it stands for any characters."""
        if (whole := scope.whole(name)) in self._known[kind]:
            return [whole]
        if "*" not in name:
            return []
        if (kind, whole) not in self._matched:
            self._spend(1000 + 3 * len(self._known[kind]))
            self._matched[kind, whole] = [*filter(wildcard_matcher([whole]), self._known[kind])]
        self._spend(_VALUE_SIZE * len(self._matched[kind, whole]))
        return self._matched[kind, whole]

    def _meaning(self, kind: str, name: str, scope: _Scope, place: Location) -> list[str] | None:
        """The whole ids that a name means in a scope. None, and a mistake, if it is unknown."""
        self._spend(0)
        for each in scope.outwards():
            if kind not in SHARED_KINDS and (found := self._matching(kind, each, name)):
                return found
            if name in each.connect and each.outer:
                each.connected.add(name)
                here = (*each.place, "connect", name)
                meant = [self._meaning(kind, n, each.outer, here) for n in each.connect[name]]
                return None if None in meant else [n for some in meant for n in some or ()]
        if not (found := self._matching(kind, _Scope(), name)):
            self._unknown(kind, name, scope, place)
        return found or None

    def _unknown(self, kind: str, name: str, scope: _Scope, place: Location) -> None:
        if (place, name) in self._mistakes:
            return
        near = (known.removeprefix(scope.whole("")) for known in self._known[kind])
        hint = suggestion(name, [*near]) if len(self._mistakes) < MOST_LISTED else ""
        if place[0] == "assembly" and place[2] in OWN_KINDS:
            hint += " " + _("If it is outside the assembly, name it in the use's connect.")
        words = {"kind": kind, "name": shortened(name), "hint": hint}
        self._report(place, _('there is no {kind} "{name}". {hint}', **words), name)

    def _resolved(self, kind: str, entry: _Entry) -> Any:
        """The keys of an entry or an exception, with whole ids. A wrong type is left as it is."""
        if not isinstance(entry.keys, dict):
            return entry.keys

        def meant(target: str, name: Any, *keys: str) -> list[Any]:
            if not isinstance(name, str):
                return [name]
            found = self._meaning(target, name, entry.scope, (*entry.place, *keys))
            entry.reported.update(keys[:1] if found is None else ())
            return [name] if found is None else found

        def ids(target: str, value: Any, *keys: str) -> Any:
            if isinstance(value, list):
                # Two names may mean one entry. Only a name that is written twice is a mistake.
                wholes: dict[tuple[str, int], Any] = {}
                times = Counter[str]()
                for name in value:
                    times[repr(name)] += 1
                    for whole in meant(target, name, *keys):
                        wholes[repr(whole), times[repr(name)]] = whole
                return [*wholes.values()]
            if len(found := meant(target, value, *keys)) == 1:
                return found[0]
            message = _('"{name}" must mean exactly one entry here.', name=shortened(value))
            self._report((*entry.place, *keys), message)
            entry.reported.add(keys[0])
            return value

        keys = dict(entry.keys)
        for key, target in REFERENCES[kind].items():
            if key in keys:
                keys[key] = ids(target, keys[key], key)
        if isinstance(by_mode := keys.get("mode_inputs"), dict):
            keys["mode_inputs"] = {
                ids("mode", mode, "mode_inputs"): ids("subsystem", inputs, "mode_inputs", mode)
                for mode, inputs in by_mode.items()
            }
        if isinstance(shows := keys.get("shows"), dict):
            # A check that is named by itself overrules a wildcard.
            names = sorted(shows, key=lambda name: "*" not in name)
            keys["shows"] = {
                c: shows[name] for name in names for c in meant("check", name, "shows")
            }
        if isinstance(measure := keys.get("measure"), dict) and "relative_to" in measure:
            reference = ids("check", measure["relative_to"], "measure", "relative_to")
            keys["measure"] = measure | {"relative_to": reference}
        return keys

    # Exceptions

    def _apply(self, exception: _Entry) -> None:
        place, scope, keys = exception.place, exception.scope, dict(exception.keys)
        kind = kind_of_exception(keys)
        name, removed = keys.pop(kind, None), keys.pop("remove", [])
        if not isinstance(name, str) or "id" in keys:
            message = _('must name its entry, as in check = "ch1.out", and has no id of its own.')
            self._report(place, message)
        elif not (isinstance(removed, list) and all(isinstance(key, str) for key in removed)):
            message = _('must be a list of keys, such as ["warning", "measure.max"].')
            self._report((*place, "remove"), message)
        elif not (names := self._matching(kind, scope, name := self._fill(name, scope.values))):
            self._unknown(kind, name, scope, (*place, kind))
        else:
            for entry in map(self._known[kind].__getitem__, names):
                self._change(
                    kind, entry, _Entry(self._in_use(keys, entry.scope, place), place, scope)
                )
                self._remove(entry, removed, place)

    def _change(self, kind: str, entry: _Entry, exception: _Entry) -> None:
        keys = self._resolved(kind, exception)
        self._spend(_VALUE_SIZE * len(entry.keys) + len(str(keys)))
        entry.keys = excepted(entry.keys, keys)
        entry.exceptions.append(exception.place)
        entry.reported |= exception.reported
        for key, value in keys.items():
            inner = value if key in MERGED_TABLES and isinstance(value, dict) else ()
            for changed in ((key,), *((key, each) for each in inner)):
                entry.changed[changed] = exception.place

    def _remove(self, entry: _Entry, removed: list[str], place: Location) -> None:
        self._spend(_VALUE_SIZE * len(removed))
        for key in removed:
            outer, _dot, last = key.partition(".")
            table = entry.keys.get(outer) if last else entry.keys
            if key != "id" and isinstance(table, dict) and (last or outer) in table:
                del table[last or outer]
                entry.changed[outer,] = place
            else:
                message = _('the entry has no key "{name}" to remove.', name=shortened(key))
                self._report((*place, "remove"), message, key)


def kind_of_exception(keys: RawTable) -> str:
    """The kind of entry that an exception is about. Empty if it names none."""
    return next((kind for kind in OWN_KINDS if kind in keys), "")


def excepted(entry: RawTable, changes: RawTable) -> RawTable:
    """A copy of an entry with an exception's keys, and without the keys that those replace."""
    keys = {key: dict(item) if isinstance(item, dict) else item for key, item in entry.items()}
    if changes.keys() & {"at", "detects"}:
        keys = {key: value for key, value in keys.items() if key not in ("at", "detects")}
    old, new = keys.get("measure"), changes.get("measure")
    if isinstance(old, dict) and isinstance(new, dict):
        if "tolerance" in new:
            keys["measure"] = {key: v for key, v in old.items() if key not in ("min", "max")}
        elif new.keys() & {"min", "max"}:
            old |= tolerance_limits((old | new).get("nominal"), old.pop("tolerance", None))
    for key, value in changes.items():
        before = keys.get(key) if key in MERGED_TABLES else None
        if isinstance(value, dict):
            keys[key] = (before if isinstance(before, dict) else {}) | value
        else:
            keys[key] = value
    return keys
