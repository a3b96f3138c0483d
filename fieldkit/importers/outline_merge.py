"""Bringing a catalog up to date with its source, by comparing both with the last outline.

What differs from the last outline in the catalog is the designer's work, and stays. What differs
from it in the new outline is the source's change, and is made.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from fieldkit.i18n import _
from fieldkit.importers.names import in_every_language, simple
from fieldkit.importers.outline_entries import (
    MARK,
    entry_text,
    output_check,
    output_title,
    references,
    renamed,
    stand_ins,
)
from fieldkit.importers.outline_text import CatalogText, Entry, Table, comments, key_text
from fieldkit.text import listed, shortened

Entries = dict[str, dict[str, Table]]
"""By kind, and then by id. The catalog's own keys are one entry of the kind `catalog`."""

_SETS = ("inputs", "detects", "instruments", "setups")
_MOST_NAMED = 5


def _pairs(
    old: Mapping[str, Table], new: Mapping[str, Table], *signs: Callable[[Table], Hashable]
) -> dict[str, str]:
    """For an old id, the new one that alone shares a sign with it. Earlier signs go first."""
    found: dict[str, str] = {}
    for sign in signs:
        groups: dict[Hashable, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for side, (entries, taken) in enumerate(((old, {*found}), (new, {*found.values()}))):
            for name, entry in entries.items():
                if name not in taken and (mark := sign(entry)):
                    groups[mark][side].append(name)
        found |= {a[0]: b[0] for a, b in groups.values() if len(a) == len(b) == 1}
    return found


def _label(entry: Table) -> str:
    return simple(next(iter(in_every_language(entry.get("name", ""))), entry["id"]))


def _spelling(entry: Table) -> str:
    return "".join(filter(str.isalnum, simple(entry["id"])))


def _place(check: Table) -> Hashable:
    """What a check looks at."""
    if node := check.get("node"):
        nodes = (node,) if isinstance(node, str) else tuple(node)
        return nodes, check.get("measure", {}).get("quantity"), check.get("hertz")
    return check.get("at")


def _without(entries: Mapping[str, Table], *others: Iterable[str]) -> dict[str, Table]:
    known = {name for names in others for name in names}
    return {name: entry for name, entry in entries.items() if name not in known}


def _merged_parts(last: list[Table], mine: list[Table], new: list[Table]) -> list[Table]:
    was, have, now = ({str(part["part"]): part for part in parts} for parts in (last, mine, new))
    if len(have) < len(mine):
        return mine
    # A part that left the source stays only if something was typed into it.
    kept = (name for name in have if name in now or have[name] != was.get(name))
    parts = [_merged_keys(was.get(n, {}), have[n], now.get(n, was.get(n, {}))) for n in kept]
    return [*parts, *_without(now, was, have).values()]


def _merged_keys(last: Table, mine: Table, new: Table) -> Table:
    values = {key: _merged(key, last.get(key), mine.get(key), new.get(key)) for key in mine | new}
    return {key: value for key, value in values.items() if value is not None}


def _merged(key: str, last: Any, mine: Any, new: Any) -> Any:
    """The value that has the changes of both sides. Where they clash, it is the designer's."""
    if new == last:
        return mine
    if mine == last:
        return new
    if key in _SETS and (mine is not None or key != "detects"):
        last, mine, new = last or [], mine or [], new or []
        kept = [name for name in mine if name in new or name not in last]
        return kept + [name for name in new if name not in (*last, *mine)] or None
    if key == "parts" and mine:
        return _merged_parts(last or [], mine, new or []) or None
    if key == "name" and isinstance(mine, dict) and new:
        if isinstance(last, dict) and isinstance(new, dict):
            return _merged_keys(last, mine, new)
        if isinstance(new, str):
            return {code: new if text == last else text for code, text in mine.items()}
    return mine


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(str(v.get("part") if isinstance(v, dict) else v) for v in value) or "-"
    if isinstance(value, dict):
        return ", ".join(map(str, value.values()))
    return "-" if value is None else str(value)


def _difference(old: Any, new: Any) -> str:
    if isinstance(old or [], list) and isinstance(new or [], list):
        old, new = old or [], new or []
        gone = [f"- {_shown([item])}" for item in old if item not in new]
        come = [f"+ {_shown([item])}" for item in new if item not in old]
        if gone or come:
            return ", ".join(gone + come)
    return f"{shortened(_shown(old))} -> {shortened(_shown(new))}"


class Merge:
    """Changes `text`. `record` is then the outline for the next import to compare with."""

    def __init__(
        self,
        text: CatalogText,
        last: Entries,
        new: Entries,
        made: Entries,
        *,
        unrecorded: bool = False,
    ) -> None:
        """`made` holds the entries that assemblies make, which an import does not change.

        The catalog is `unrecorded` if it was typed, or if it has lost its comments.
        """
        self.changes: list[str] = []
        self.remarks: list[str] = []
        self._text, self._unrecorded = text, unrecorded
        self._last: Entries = defaultdict(dict, last)
        self._new: Entries = defaultdict(dict, new)
        self._made: Entries = defaultdict(dict, made)
        if unrecorded:
            self._guess_the_last()
        self._revive("subsystem")
        self._aliases = self._renamed_in_catalog()
        self._renames = self._renamed_in_source()
        known = {*text.of("subsystem"), *self._made["subsystem"], *self._made["use"]}
        self.related = bool(self._renames or known & self._as_new("subsystem").keys())
        """Whether the source and the catalog have any subsystem in common."""
        self._follow_renames()
        self._keep_check_ids()
        self._revive("check")
        for kind in [*self._new]:
            self._update(kind)
        self._remove_what_left()
        self._note_moved_labels()
        self.record = self._record()

    def _guess_the_last(self) -> None:
        """A check that a diagram gave shows that its subsystem was drawn, and with what label."""
        subsystems, drawn = self._text.of("subsystem"), self._new["subsystem"]
        is_diagram = any(map(output_title, self._new["check"].values()))
        for check in self._text.of("check").values() if is_diagram else ():
            if (title := output_title(check.data)) and (name := check.data["at"]) in subsystems:
                label = {"name": title} if title != name else {}
                self._last["subsystem"][name] = {"id": name, **label}
                # Any other title may be the designer's own wording of the check.
                shown = subsystems[name].data.get("name", name)
                self._last["check"][check.id] = output_check(name, title if title == shown else "")
        known = {*drawn, *self._last["subsystem"]}
        for name in drawn.keys() & self._last["subsystem"]:
            inputs = subsystems[name].data.get("inputs", ())
            self._last["subsystem"][name]["inputs"] = [feed for feed in inputs if feed in known]
        if others := [name for name in subsystems if name not in known]:
            names = listed(others)
            self.remarks.append(_("These are only in the catalog, and stay: {names}.", names=names))

    def _revive(self, kind: str) -> None:
        retired, present = self._text.retired_ids(), self._text.of(kind)
        for name in self._new[kind]:
            if name not in present and (kind, name) in retired:
                self._text.revive(kind, name)
                self._changed(kind, name, _("is back, with what you had filled in"))

    def _renamed_in_catalog(self) -> dict[str, str]:
        """For a subsystem of the source, the other id that the designer gave it."""
        present = {name: entry.data for name, entry in self._text.of("subsystem").items()}
        last, new = self._last["subsystem"], self._new["subsystem"]
        missing, own = _without(new | last, present), _without(present, last, new)
        heirs = defaultdict(list)
        for name, entry in own.items():
            for earlier in entry.get("was", ()):
                heirs[earlier].append(name)
        found = {name: heirs[name][0] for name in missing if len(heirs[name]) == 1}
        known = {name: entry for name, entry in missing.items() if name in last}
        return found | _pairs(_without(known, found), _without(own, found.values()), _label)

    def _renamed_in_source(self) -> dict[str, str]:
        last, new = self._last["subsystem"], self._new["subsystem"]
        present = self._text.of("subsystem")
        gone = {name: entry for name, entry in _without(last, new).items() if name in present}
        return _pairs(gone, _without(new, last, present, self._aliases), _label, _spelling)

    def _follow_renames(self) -> None:
        for entry in self._text.entries if self._renames else ():
            old = entry.id
            for key, value in renamed(entry.kind, entry.data, self._renames).items():
                if value != entry.data[key]:
                    entry.set(key, value)
            if entry.id != old:
                earlier = [
                    name for name in entry.data.get("was", ()) if name not in (entry.id, old)
                ]
                entry.set("was", [*earlier, old])
                self._changed("subsystem", old, _("is now {name}", name=entry.id))

    def _as_last(self, kind: str) -> dict[str, Table]:
        """The entries of the last outline, under the catalog's ids."""
        ids = self._aliases | self._renames
        entries = (renamed(kind, entry, ids) for entry in self._last[kind].values())
        return {entry["id"]: entry for entry in entries}

    def _as_new(self, kind: str) -> dict[str, Table]:
        entries = (renamed(kind, entry, self._aliases) for entry in self._new[kind].values())
        return {entry["id"]: entry for entry in entries}

    def _keep_check_ids(self) -> None:
        """A check at the same place keeps its id, by which the logbook's cases know it."""
        last, new = self._as_last("check"), self._as_new("check")
        pairs = _pairs(last, new, lambda c: (c["id"], _place(c)), _place, lambda c: c["id"])
        ids = {now: was for was, now in pairs.items()}
        present = self._text.of("check")
        taken = {*last, *new, *present}
        for name, check in _without(new, ids).items():
            ids[name], number = name, 1
            clashes = name in last or (
                name in present and present[name].data.get("at") != check.get("at")
            )
            while clashes and ids[name] in taken:
                ids[name] = f"{name}-{(number := number + 1)}"
            taken.add(ids[name])
        self._new["check"] = {ids[n]: c | {"id": ids[n]} for n, c in self._new["check"].items()}

    def _update(self, kind: str) -> None:
        last, new, present = self._as_last(kind), self._as_new(kind), self._text.of(kind)
        drawn = self._as_last("subsystem").keys() | self._as_new("subsystem").keys()
        deleted = {*self._as_last("subsystem"), *self._made["use"]}
        deleted -= {*self._text.of("subsystem"), *self._made["subsystem"]}
        own = _without({name: entry.data for name, entry in present.items()}, last, new)
        own_places = {*map(_place, (own | self._made[kind]).values())} - {None}
        for name, entry in new.items():
            usable = self._without_deleted(kind, entry, deleted)
            if name in present:
                was = last.get(name) or self._adopted(present[name], entry, drawn)
                self._follow(present[name], was, usable or was)
            elif kind == "subsystem" and name in self._made[kind].keys() | self._made["use"].keys():
                made = self._made[kind].get(name, {})
                if not made or {*entry.get("inputs", ())} != {*made.get("inputs", ())}:
                    message = _('"{name}" comes from an assembly, so wire it yourself.', name=name)
                    self.remarks.append(message)
            elif name in last and kind == "subsystem":
                self.remarks.append(
                    _('You took "{name}" out of the catalog, so it stays out.', name=name)
                )
            elif name in self._made[kind] or (name in last and kind != "instrument"):
                continue
            elif usable and not (kind == "check" and _place(entry) in own_places):
                self._text.add(entry_text(kind, usable))
                self._changed(kind, name, _("added"))

    @staticmethod
    def _without_deleted(kind: str, entry: Table, deleted: set[str]) -> Table | None:
        """The entry without the subsystems that the designer deleted; None if it needs one."""
        entry = dict(entry)
        for key, target, name in [*references(kind, entry)]:
            if target == "subsystem" and name in deleted:
                if not isinstance(entry[key], list):
                    return None
                entry[key] = [other for other in entry[key] if other != name]
        return entry

    def _adopted(self, entry: Entry, new: Table, drawn: set[str]) -> Table:
        """The last outline of an entry that no import made: it takes only a name and inputs."""
        last = {key: value for key, value in new.items() if key != "inputs"}
        if "name" not in entry.data and entry.kind != "check":
            last.pop("name", None)
        if self._unrecorded and entry.kind == "subsystem":
            last["inputs"] = [name for name in entry.data.get("inputs", ()) if name in drawn]
        return last

    def _follow(self, entry: Entry, last: Table, new: Table) -> None:
        other_feeds = {n for key, _t, n in references(entry.kind, entry.data) if "_inputs" in key}
        for key in last | new:
            was, mine, now = last.get(key), entry.data.get(key), new.get(key)
            note = ""
            if key == "inputs":
                was, mine, now = (value or None for value in (was, mine, now))
                for name in other_feeds & ({*(was or ())} - {*(now or ())}):
                    words = {"name": entry.id, "feed": name}
                    message = _('"{feed}" no longer feeds "{name}" in the source.', **words)
                    self.remarks.append(message + " " + _("Mend its any_inputs or mode_inputs."))
                if {*(was or ())} == {*(now or ())}:
                    continue
                now = [n for n in now or () if n not in other_feeds or n in (mine or ())] or None
            value = _merged(key, was, mine, now)
            lost = {*(mine or ())} - {*(value or ())} if key == "inputs" else mine
            if lost and self._unrecorded and entry.kind == "subsystem":
                note = "# Before the import: " + " ".join(key_text(key, mine).split())
            if value != mine and not (key == "detects" and "at" in entry.data):
                entry.set(key, value, note)
                self._changed(entry.kind, entry.id, f"{key}: {_difference(mine, value)}")
            elif now not in (was, mine, None) and key not in (*_SETS, "parts"):
                words = {"name": entry.id, "key": key, "value": shortened(_shown(now))}
                self.remarks.append(
                    _('"{name}" keeps your {key}, though the source now has "{value}".', **words)
                )

    def _remove_what_left(self) -> None:
        left: dict[Entry, Table] = {}
        for kind in [*self._last]:
            present, gone = self._text.of(kind), _without(self._as_last(kind), self._as_new(kind))
            left |= {present[name]: last for name, last in gone.items() if name in present}
        left.pop(self._text.top, None)
        needed = self._still_needed(left)
        for entry, last in left.items():
            if entry not in needed:
                typed = entry.data != last | stand_ins(entry.kind, last)
                typed |= bool({*comments("".join(entry.lines))} - {MARK})
                self._text.remove(entry, retire=typed)
                words = _("removed; what you typed stays in the file as comments")
                self._changed(
                    entry.kind, entry.id, words if typed else _("removed from the catalog")
                )
        subsystems = {*self._text.of("subsystem"), *self._made["subsystem"]}
        for entry in self._text.entries:
            inputs = entry.data.get("inputs", []) if entry.kind == "subsystem" else []
            gone_inputs = [
                n for n in inputs if n not in subsystems and n in self._last["subsystem"]
            ]
            if gone_inputs:
                entry.set("inputs", [name for name in inputs if name not in gone_inputs] or None)
                self._changed(entry.kind, entry.id, f"inputs: {_difference(gone_inputs, [])}")
        for entry, users in needed.items():
            if users and entry.kind != "instrument":
                self.remarks.append(
                    _(
                        '"{name}" is no longer in the source, but it stays, because these refer to '
                        "it: {users}. Change them, and import again.",
                        name=entry.id,
                        users=", ".join(users[:_MOST_NAMED]),
                    )
                )

    def _still_needed(self, left: Mapping[Entry, Table]) -> dict[Entry, list[str]]:
        """Of the entries that left the source, those that must stay, each with its users."""
        by_id = {(entry.kind, entry.id): entry for entry in left}
        needed: dict[Entry, list[str]] = {}
        checks_at = defaultdict(list)
        for entry, last in left.items():
            if entry.kind == "check" and entry.data.get("at") not in (None, last.get("at")):
                needed[entry] = []
            elif entry.kind == "check":
                checks_at["subsystem", entry.data.get("at")].append(entry)
        staying = [entry for entry in self._text.entries if entry not in left or entry in needed]
        staying += (Entry(k, e, []) for k, made in self._made.items() for e in made.values())
        for user in staying:
            for key, kind, name in references(user.kind, user.data):
                drawn = key == "inputs" and name in left.get(user, {}).get(key, ())
                if drawn or (used := by_id.get((kind, name))) is None:
                    continue
                for entry in (used, *checks_at[kind, name]):
                    if entry not in needed:
                        needed[entry] = []
                        staying.append(entry)
                if user not in left:
                    needed[used].append(f"{user.kind} {user.id}")
        return needed

    def _note_moved_labels(self) -> None:
        last, new = self._last["subsystem"], self._new["subsystem"]
        for old, now in _pairs(last, new, _label).items():
            if old != now and old in new and "name" in last[old]:
                self.remarks.append(
                    _(
                        'The label "{label}" moved from "{old}" to "{new}". What you filled in '
                        "stays with the id, so check both.",
                        label=shortened(_shown(last[old]["name"])),
                        old=old,
                        new=now,
                    )
                )

    def _record(self) -> Entries:
        """The new outline, and those entries of the last that are still in the file."""
        in_file = self._text.retired_ids() | {(e.kind, e.id) for e in self._text.entries}
        record: Entries = {}
        for kind in self._new | self._last:
            gone = _without(self._last[kind], self._new[kind]).items()
            aliases = self._aliases if kind == "subsystem" else {}
            kept = {
                name: entry for name, entry in gone if (kind, aliases.get(name, name)) in in_file
            }
            record[kind] = self._new[kind] | kept
        return {kind: entries for kind, entries in record.items() if entries}

    def _changed(self, kind: str, name: str, what: str) -> None:
        self.changes.append(f"{kind} {name}: {what}")
