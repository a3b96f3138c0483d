"""Where the entries of a catalog with assemblies were written, and which of them are alike."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fieldkit.catalog.mistakes import Location

EntryKey = tuple[str, str]
"""An entry's kind and its whole id, as ("subsystem", "ch1.driver")."""


class Origin(NamedTuple):
    """Where an entry of an assembly comes from."""

    use: str
    """The whole id of the innermost use that made it, such as `ch1` or `ch1.filter`."""
    own_id: str
    """Its id as the assembly writes it."""
    place: Location
    """Its table in the catalog's source, such as ("assembly", 0, "check", 2)."""
    exceptions: tuple[Location, ...] = ()
    """The exceptions that change it, in the order in which they apply."""


class Module(NamedTuple):
    """One use of an assembly."""

    assembly: str
    within: str
    """The whole id of the use that holds it. Empty if the catalog itself does."""
    copied: bool = False
    """Whether the assembly comes from another file, so that the source holds only a copy."""


@dataclass(frozen=True)
class Origins:
    entries: Mapping[EntryKey, Origin] = field(default_factory=dict)
    """The catalog's own entries are not listed."""
    modules: Mapping[str, Module] = field(default_factory=dict)
    """By the whole id of each use. A use comes before those inside it."""

    def of(self, kind: str, name: str) -> Origin | None:
        """None for an entry that the catalog writes itself."""
        return self.entries.get((kind, name))

    @cached_property
    def _by_place(self) -> dict[Location, tuple[str, ...]]:
        names = defaultdict(list)
        for (_kind, name), origin in self.entries.items():
            names[origin.place].append(name)
        return {place: tuple(some) for place, some in names.items()}

    def alike(self, kind: str, name: str) -> tuple[str, ...]:
        """The ids of all the entries that were made from the same table, this one among them."""
        origin = self.of(kind, name)
        return self._by_place[origin.place] if origin else (name,)
