"""What crews have found: the causes outside a catalog, and the modules that they changed."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from functools import cache, partial
from typing import NamedTuple

from fieldkit.diagnosis.judgement import cause_key
from fieldkit.errors import FieldkitError
from fieldkit.logbook.findings import LoggedCause, ModuleMove, logged_causes, module_moves
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.exposure import lineage_of
from fieldkit.workbench.spares import spare_key

COMES_BACK = 2  # removals, in as many jobs


class Cause(NamedTuple):
    """A cause outside the catalog, in the commonest of its wordings."""

    text: str
    jobs: int
    units: list[str]
    symptoms: list[str]
    """The commonest first."""


def causes(bench: Workbench, catalog_id: str, symptoms: Collection[str] = ()) -> list[Cause]:
    """The commonest first, but before all others those that were seen with these symptoms."""
    groups: dict[str, list[LoggedCause]] = defaultdict(list)
    for each in logged_causes(bench.logbook, catalog_id) if bench.logbook_path.exists() else ():
        groups[cause_key(each.text)].append(each)
    found = []
    for group in groups.values():
        (text, _count), *_others = Counter(each.text for each in group).most_common()
        seen = Counter(name for each in group for name in each.symptoms).most_common()
        units = sorted({each.unit for each in group})
        found.append(Cause(text, len(group), units, [name for name, _count in seen]))
    return sorted(found, key=lambda cause: (set(symptoms).isdisjoint(cause.symptoms), -cause.jobs))


class Module(NamedTuple):
    """One module, known by its serial number among the parts of its kind."""

    title: str
    moves: list[ModuleMove]
    """Oldest first."""

    @property
    def last(self) -> ModuleMove:
        return self.moves[-1]

    @property
    def removed_from(self) -> list[str]:
        """The unit of each job that removed it."""
        return [*{move.root: move.unit for move in self.moves if move.action == "removed"}.values()]

    @property
    def comes_back(self) -> bool:
        return len(self.removed_from) >= COMES_BACK


class _ModuleKind(NamedTuple):
    key: str
    title: str


def _kind_of(bench: Workbench, catalog_id: str, name: str) -> _ModuleKind:
    """By today's catalog, so that a module is followed across revisions and like subsystems."""
    with contextlib.suppress(FieldkitError):
        catalog = find_catalog(bench, catalog_id)
        if part := catalog.subsystem.get(lineage_of(bench, catalog).current(name)):
            return _ModuleKind(spare_key(catalog, part.id), part.title)
    return _ModuleKind(f"{catalog_id}\n{name}", name)


def modules(bench: Workbench, serials: Iterable[str] | None = None) -> list[Module]:
    """Those with these serials, or all. Those that were removed the most often come first."""
    groups, kind_of = defaultdict(list), cache(partial(_kind_of, bench))
    for move in module_moves(bench.logbook, serials) if bench.logbook_path.exists() else ():
        groups[move.key, kind_of(move.catalog, move.subsystem).key].append(move)
    found = (
        Module(kind_of(moves[-1].catalog, moves[-1].subsystem).title, moves)
        for moves in groups.values()
    )
    return sorted(found, key=lambda module: (-len(module.removed_from), module.last.key))
