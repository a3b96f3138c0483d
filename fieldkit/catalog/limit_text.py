"""Writing proposed limits into a catalog's text, with its comments kept."""

from collections.abc import Iterator, Mapping

from fieldkit.catalog.editing import with_changes
from fieldkit.catalog.limits import limit_keys
from fieldkit.catalog.measure import Measure
from fieldkit.catalog.model import Catalog, Check
from fieldkit.catalog.writer import Change


def _changes(check: Check, measure: Measure) -> Iterator[Change]:
    """Every key of the limits is named, so that like checks get like changes."""
    old, new = limit_keys(check.measure), limit_keys(measure)
    if check.measure is None:
        new = {"quantity": measure.quantity} | new
    for key in new | old if new != old else ():
        yield Change("check", check.id, f"measure.{key}", old.get(key), new.get(key))


def with_limits(catalog: Catalog, measures: Mapping[str, Measure], text: str | None = None) -> str:
    """The catalog's text with the limits and nominal values of these measures, by check.

    Limits that all like checks get go into their assembly. `text` is that of the catalog's own
    file, if the copies from other files are to stay out of it.
    """
    changes = [c for name, new in measures.items() for c in _changes(catalog.check[name], new)]
    return with_changes(catalog.source if text is None else text, catalog, changes)
