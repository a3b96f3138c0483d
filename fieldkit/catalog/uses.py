"""The tables that describe assemblies and their uses, and the rules that join them."""

import itertools
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from fieldkit.catalog.fields import Id, Named, TomlTable
from fieldkit.catalog.mistakes import MOST_LISTED, Location, Mistake
from fieldkit.catalog.pictures import name_parts, stays_inside
from fieldkit.catalog.placeholders import placeholders
from fieldkit.errors import suggestion
from fieldkit.i18n import _
from fieldkit.text import shortened

MOST_USES = 2000
MOST_LEVELS = 8

# An exception for a fault may set its `subsystem`, so that kind is tried last.
OWN_KINDS = ("fault", "check", "symptom", "setup", "subsystem")
"""Each use gets its own entries of these kinds."""
SHARED_KINDS = ("instrument", "mode")
"""An entry of these kinds is one for the whole equipment, wherever it is written."""

Entries = tuple[dict[str, Any], ...]
"""Entries as TOML gives them. They are checked once they are expanded."""


class Use(Named):
    """Format 2. Puts the entries of an assembly into the catalog, under ids such as `ch1.out`."""

    assembly: Id | None = None
    """The id of the assembly. Without it, the whole catalog in `file` is used."""
    file: Id | None = None
    """Another catalog, in this catalog's folder."""
    each: Any = None
    """Repeats the use: how many times, or a list of the values of {n}."""
    connect: dict[str, Any] = Field(default_factory=dict)
    """What the ids in the assembly mean here: for each, one id or a list."""
    values: dict[str, Any] = Field(default_factory=dict)
    """By placeholder, its text or number. With `each`, a list gives one to each repeat."""
    was: tuple[Id, ...] = ()
    """Earlier ids of this use, whose history is now its own."""

    @property
    def target(self) -> str:
        """The id of its assembly. A copy from another file has that file's name in its id."""
        return ":".join(filter(None, ["/".join(name_parts(self.file or "")), self.assembly]))

    @property
    def repeats(self) -> Sequence[int | str | None]:
        """The value of {n} in each repeat; None if it is not repeated."""
        return range(1, self.each + 1) if isinstance(self.each, int) else self.each or [None]


class _Holder(TomlTable):
    use: tuple[Use, ...] = ()
    exception: Entries = ()
    """Format 2. Keys in which one entry of a use differs from its assembly."""


class Assembly(Named, _Holder):
    """Format 2. A channel or a module that is described once, and may be used several times."""

    instrument: Entries = ()
    setup: Entries = ()
    mode: Entries = ()
    symptom: Entries = ()
    subsystem: Entries = ()
    fault: Entries = ()
    check: Entries = ()


class Structure(_Holder):
    """The keys of a catalog that expansion takes away."""

    model_config = ConfigDict(extra="ignore")

    assembly: Annotated[tuple[Assembly, ...], Field(max_length=MOST_USES)] = ()

    def uses(self) -> Iterator[tuple[Location, Use]]:
        yield from ((("use", at), use) for at, use in enumerate(self.use))
        for index, assembly in enumerate(self.assembly):
            yield from ((("assembly", index, "use", at), u) for at, u in enumerate(assembly.use))

    def unused(self) -> list[int]:
        """The positions of the assemblies that the catalog does not use, directly or not."""
        needs = {each.id: each.use for each in self.assembly}
        waiting = [*self.use]
        while waiting:
            waiting += needs.pop(waiting.pop().target, ())
        return [at for at, each in enumerate(self.assembly) if each.id in needs]


STRUCTURE_KEYS = ("assembly", "use", "exception")


def _is_value(value: object) -> bool:
    if isinstance(value, dict):
        return bool(value) and all(isinstance(text, str) for text in value.values())
    return type(value) in (str, int, float)


def _repeat_mistakes(place: Location, use: Use) -> Iterator[Mistake]:
    listed = isinstance(use.each, list) and all(type(n) in (int, str) for n in use.each)
    count = len(use.each) if listed else use.each
    if use.each is not None and not (type(count) is int and 1 <= count <= MOST_USES):
        message = _(
            'must be a number from 1 to {most}, or a list such as ["A", "B"].', most=MOST_USES
        )
        yield Mistake((*place, "each"), message)
        return
    for key, value in use.values.items():
        here = (*place, "values", key)
        if key in ("id", "name") or (key == "n" and count) or not key.isidentifier():
            yield Mistake(here, _("cannot be the name of a placeholder; rename it."))
        elif isinstance(value, list) and len(value) != count:
            yield Mistake(here, _("must list one value for each repeat that the key each gives."))
        elif not all(map(_is_value, value if isinstance(value, list) else [value])):
            yield Mistake(here, _("must be text in quotes, or one text per language."))


def use_mistakes(place: Location, use: Use) -> Iterator[Mistake]:
    """The mistakes that a use shows by itself."""
    yield from _repeat_mistakes(place, use)
    for key, value in use.connect.items():
        if not all(isinstance(one, str) for one in (value if isinstance(value, list) else [value])):
            yield Mistake((*place, "connect", key), _("must be an id in quotes, or a list of ids."))
    if set(".*") & set(str([use.id, use.each, *map(use.values.get, placeholders(use.id))])):
        message = _("must not hold a dot or a *, and neither may the values that go into it.")
        yield Mistake((*place, "id"), message)
    if use.file and not stays_inside(use.file):
        message = _('must name a file in the catalog\'s own folder, such as "supply.toml".')
        yield Mistake((*place, "file"), message)
    elif not use.target:
        yield Mistake((*place, "assembly"), _("is required; add it."))


def structure_mistakes(structure: Structure, most_entries: int) -> list[Mistake]:
    """What stops the expansion. Sizes are counted without expanding, so a refusal is quick."""
    known: dict[str, int] = {}
    found, unknown = [], itertools.count()
    for index, assembly in enumerate(structure.assembly):
        if known.setdefault(assembly.id, index) != index:
            message = _("is used twice; give each entry its own id.")
            found.append(Mistake(("assembly", index, "id"), message))
    for place, use in structure.uses():
        found += (own := [*use_mistakes(place, use)])
        if own or use.target in known:
            continue
        if use.file:
            message = _(
                "is opened only when the catalog is read from its own folder. Install or publish "
                "it from there."
            )
            found.append(Mistake((*place, "file"), message))
        else:
            hint = suggestion(use.target, known) if next(unknown) < MOST_LISTED else ""
            words = {"kind": "assembly", "name": shortened(use.target), "hint": hint}
            message = _('there is no {kind} "{name}". {hint}', **words)
            found.append(Mistake((*place, "assembly"), message))
    return found or [*_size_mistakes(structure, known, most_entries)]


def _size_mistakes(
    structure: Structure, known: dict[str, int], most_entries: int
) -> Iterator[Mistake]:
    needs = {each.id: [use.target for use in each.use] for each in structure.assembly}
    try:
        order = [*TopologicalSorter(needs).static_order()]
    except CycleError as error:
        circle = error.args[1][::-1]
        names = shortened(" -> ".join(circle), 200)
        message = _("these assemblies use each other: {names}. Break the circle.", names=names)
        yield Mistake(
            ("assembly", known[circle[0]], "use", needs[circle[0]].index(circle[1])), message
        )
        return
    levels: dict[str, int] = {}
    sizes: dict[str, dict[str, int]] = {}
    """By assembly, how many entries of each kind one use of it makes."""

    def add(size: dict[str, int], use: Use) -> None:
        for kind, count in sizes[use.target].items():
            size[kind] += len(use.repeats) * count

    for name in order:
        assembly = structure.assembly[known[name]]
        levels[name] = 1 + max((levels[inner] for inner in needs[name]), default=0)
        if levels[name] > MOST_LEVELS:
            message = _(
                "nests more than {most} levels of assemblies; flatten it.", most=MOST_LEVELS
            )
            yield Mistake(("assembly", known[name]), message)
            return
        sizes[name] = {kind: len(getattr(assembly, kind)) for kind in OWN_KINDS} | {"use": 1}
        for use in assembly.use:
            add(sizes[name], use)
    total = dict.fromkeys([*OWN_KINDS, "use"], 0)
    for at, use in enumerate(structure.use):
        add(total, use)
        for kind, count in total.items():
            if count > (most := MOST_USES if kind == "use" else most_entries):
                message = _(
                    "makes more than the limit of {most} {key} entries. Split the equipment into "
                    "several catalogs.",
                    most=most,
                    key=kind,
                )
                yield Mistake(("use", at), message)
                return
