"""Which of today's subsystems an id in old history means, by the `was` of each revision."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from fieldkit.catalog.model import Catalog


class Lineage:
    def __init__(
        self, catalog: Catalog, revisions: Iterable[Mapping[str, Sequence[str]]] = ()
    ) -> None:
        """Each of the other `revisions` gives the `was` of its subsystems, by their ids.

        They let history follow an id that was renamed twice, and is named only once each time.
        """
        self._catalog = catalog
        earlier: dict[str, set[str]] = defaultdict(set)
        for revision in revisions:
            for name in revision.keys() - catalog.subsystem.keys():
                earlier[name].update(revision[name])
        self.ancestors: dict[str, set[str]] = {}
        """By subsystem, the other ids whose history it takes, in whole or in part."""
        self._heirs: dict[str, list[str]] = defaultdict(list)
        for subsystem in catalog.subsystems:
            found, waiting = set(), [*subsystem.was]
            while waiting:
                if (name := waiting.pop()) not in found and name != subsystem.id:
                    found.add(name)
                    waiting += earlier[name]
            self.ancestors[subsystem.id] = found
            for name in (subsystem.id, *found):
                self._heirs[name].append(subsystem.id)

    def shares(self, name: str) -> dict[str, float]:
        """How an id's history divides among subsystems: in proportion to the catalog's rates."""
        rates = {heir: self._catalog.rates[heir] for heir in self._heirs.get(name, ())}
        total = sum(rates.values())
        return {heir: rate / total if total else 1 / len(rates) for heir, rate in rates.items()}

    def other_ids(self, name: str) -> list[str]:
        """The ids under which the same history may have been logged, by another revision."""
        return sorted({*self.ancestors.get(name, ()), *self._heirs.get(name, ())} - {name})

    def check(self, name: str) -> str:
        """The check that an id means now."""
        return self._catalog.renamed_checks.get(name, name)

    def current(self, name: str) -> str:
        """The one subsystem that an id means now. An id that was split or dropped is unchanged."""
        heirs = self._heirs.get(name, ())
        return heirs[0] if len(heirs) == 1 else name
