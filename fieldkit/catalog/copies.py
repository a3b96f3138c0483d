"""Copies of the assemblies that a catalog takes from other files, which make its text whole."""

import posixpath
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from fieldkit.catalog.mistakes import Location, Mistake, Written
from fieldkit.catalog.pictures import name_parts, path_inside, stays_inside
from fieldkit.catalog.placeholders import literal
from fieldkit.catalog.rules import REFERENCES, RawTable
from fieldkit.catalog.uses import OWN_KINDS, SHARED_KINDS, Structure, Use, use_mistakes
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.text import shortened

MOST_FILES = 100

# A name in a `node` such as "out" or "v(a, b)", unless it is ground.
_NODE = re.compile(r"(?i)(?<![^\s,(])(?![vi]\(|(?:0|gnd)(?![^\s,)]))[^\s,()]+")
_NOTE = """[[assembly]]
# This is a copy, so its file is not opened. To take it from the file again, delete this table
# and the [[assembly.KIND]] tables that follow it.
"""


class Copy(NamedTuple):
    keys: RawTable
    file: Written
    place: Location
    """Where it stands in that file. Empty for a whole catalog."""

    def original(self, place: Location) -> Location:
        """A place within the copy, as a place in its file."""
        if self.place and place[1:] and place[0] in SHARED_KINDS:
            own = self.file.document["assembly"][self.place[1]].get(place[0], ())
            if int(place[1]) >= len(own):
                entry = self.keys[str(place[0])][place[1]]
                return place[0], self.file.document[str(place[0])].index(entry), *place[2:]
        return *self.place, *place


class _File(NamedTuple):
    name: str
    """From the folder of the first catalog. Empty for that catalog."""
    written: Written
    structure: Structure

    def has(self, assembly: str) -> bool:
        return any(each.id == assembly for each in self.structure.assembly)


class Copier:
    def __init__(self, path: Path, read: Callable[[Path], tuple[Written, Structure]]) -> None:
        """`path` is the catalog's file, and `read` reads another."""
        self._path, self._read = path, read
        self._files: dict[str, _File] = {}
        self._waiting: list[tuple[str, _File, int | None]] = []
        self._taken: set[str] = set()

    def copies(self, written: Written, structure: Structure) -> Iterator[Copy]:
        """Each assembly that the catalog needs from another file and has no copy of."""
        top = _File("", written, structure)
        self._taken = {assembly.id for assembly in structure.assembly}
        for place, use in structure.uses():
            if use.file and use.target not in self._taken:
                self._target(top, place, use)
        while self._waiting:
            yield self._copy(*self._waiting.pop(0))

    def _file(self, name: str, holder: _File, place: Location) -> _File:
        def refusal(message: str) -> FieldkitError:
            return holder.written.refusal([Mistake((*place, "file"), message)])

        if name not in self._files:
            if len(self._files) == MOST_FILES:
                raise refusal(_("is past the limit of {most} files.", most=MOST_FILES))
            try:
                path = path_inside(self._path.resolve().parent, name)
                is_file = path is not None and path.is_file()  # a pipe would wait for ever
            except (OSError, UnicodeError):
                path, is_file = None, False
            if not (path and is_file):
                message = _('the catalog\'s folder has no file "{name}".', name=shortened(name))
                raise refusal(message)
            self._files[name] = _File(name, *self._read(path))
        return self._files[name]

    def _target(self, holder: _File, place: Location, use: Use) -> str:
        """The id of the copy that a use needs. That copy is made later, once."""
        if mistakes := [*use_mistakes(place, use)]:
            raise holder.written.refusal(mistakes)
        file, wanted = holder, use.target
        if use.file and not holder.has(wanted):
            name = posixpath.join(posixpath.dirname(holder.name), *name_parts(use.file))
            file, wanted = self._file(name, holder, place), use.assembly or ""
        ids = [assembly.id for assembly in file.structure.assembly]
        if wanted and wanted not in ids:
            words = {"kind": "assembly", "name": shortened(wanted), "hint": suggestion(wanted, ids)}
            message = _('there is no {kind} "{name}". {hint}', **words)
            raise holder.written.refusal([Mistake((*place, "assembly"), message)])
        target = f"{file.name}:{wanted}" if wanted else file.name
        if target not in self._taken:
            self._taken.add(target)
            self._waiting.append((target, file, ids.index(wanted) if wanted else None))
        return target

    def _copy(self, name: str, file: _File, index: int | None) -> Copy:
        document = file.written.document
        place: Location = () if index is None else ("assembly", index)
        table = document if index is None else document["assembly"][index]
        keys: RawTable = {"id": name, "name": table.get("name")}
        for kind in (*REFERENCES, "exception"):
            if entries := table.get(kind):
                if not (isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
                    message = _("must be a list in square brackets, not {value}.", value="…")
                    raise file.written.refusal([Mistake((*place, kind), message)])
                keys[kind] = [_with_folder(entry, file.name) for entry in entries]
        holder = file.structure if index is None else file.structure.assembly[index]
        for at, use in enumerate(holder.use):
            own = {key: value for key, value in table["use"][at].items() if key != "file"}
            target = self._target(file, (*place, "use", at), use)
            keys.setdefault("use", []).append(own | {"assembly": target})
        if index is None:
            keys |= {kind: literal(keys[kind]) for kind in OWN_KINDS if kind in keys}
            keys |= {"check": [*map(_with_own_nodes, keys.get("check", ()))]}
        else:
            _add_what_it_names(keys, document)
        keys["subsystem"] = [_with_defaults(each, document) for each in keys.get("subsystem", ())]
        return Copy({key: value for key, value in keys.items() if value}, file.written, place)


def _with_folder(entry: RawTable, file: str) -> RawTable:
    """An entry whose picture is named from the folder of the first catalog."""
    picture, folder = entry.get("picture"), posixpath.dirname(file)
    if folder and isinstance(picture, str) and stays_inside(picture):
        return entry | {"picture": f"{folder}/{picture}"}
    return entry


def _with_own_nodes(check: RawTable) -> RawTable:
    """A whole catalog's circuit becomes one instance in the larger one. Ground is shared."""

    def inside(node: Any) -> Any:
        if isinstance(node, list):
            return [*map(inside, node)]
        return _NODE.sub(r"{id}.\g<0>", node) if isinstance(node, str) else node

    return check | {"node": inside(check["node"])} if "node" in check else check


def _add_what_it_names(keys: RawTable, document: RawTable) -> None:
    """An assembly brings along the instruments and modes of its file that it names."""
    named = str([keys.get("check"), keys.get("subsystem")])
    for kind in SHARED_KINDS:
        entries = document.get(kind)
        for entry in entries if isinstance(entries, list) else ():
            if isinstance(entry, dict) and repr(entry.get("id")) in named:
                keys.setdefault(kind, []).append(entry)


def _with_defaults(subsystem: RawTable, document: RawTable) -> RawTable:
    """A subsystem that states what it took from its own catalog, so that its rate stays."""
    keys = dict(subsystem)
    if "prior_failures" in document:
        keys.setdefault("prior_failures", document["prior_failures"])
    parts, own, common = keys.get("parts"), keys.get("factors", {}), document.get("factors")
    if not isinstance(parts, list):
        return keys
    rate = document.get("part_rate", 1)
    keys["parts"] = [
        part | {"failure_rate": part.get("failure_rate", rate)} if isinstance(part, dict) else part
        for part in parts
    ]
    if isinstance(common, dict) and isinstance(own, dict) and common:
        keys["factors"] = own | {
            f"{name} (catalog)" if name in own else name: factor for name, factor in common.items()
        }
    return keys


def with_copies(written: Written, copies: list[Copy]) -> str:
    from fieldkit.catalog.assembly_text import assembly_text, document_text

    text = written.text
    if "assembly" in written.document and not re.search(r"(?m)^\s*\[\[\s*assembly\s*\]", text):
        text = document_text(written.document)  # TOML cannot add to a list in square brackets
    texts = (assembly_text(copy.keys).replace("[[assembly]]\n", _NOTE, 1) for copy in copies)
    return text.rstrip("\n") + "\n" + "".join(texts)
