"""A catalog as the tables of a workbook."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.reader import parse_toml
from fieldkit.workbench.workbook.cells import to_cell
from fieldkit.workbench.workbook.layout import SHEETS, Keys, header_for, keys_of

# A sheet's name, its headers and its rows.
Page = tuple[str, list[str], list[list[Any]]]


def _flat(table: Mapping[str, Any], path: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, (*path, key))
        else:
            yield (*path, key), value


def _page(kind: str, entries: Sequence[Mapping[str, Any]]) -> Page:
    rows = [dict(_flat(entry)) for entry in entries]
    order = {key.path: index for index, key in enumerate(keys_of(kind))}
    used = dict.fromkeys(path for row in rows for path in row)
    paths = sorted(used, key=lambda path: order.get(path, order.get((path[0], "*"), 0)))
    cells = [[to_cell(row[path]) if path in row else None for path in paths] for row in rows]
    return SHEETS[kind][0], [str(to_cell(header_for(path))) for path in paths], cells


def _fits_a_matrix(catalog: Catalog, check: Check) -> bool:
    """A list of subsystems cannot say that a check fails only when two feeds are down together."""
    if check.at is None:
        return check.detects is not None
    links = catalog.links
    return catalog.detected_by(check) == links.upstream(check.mode)[links.position[check.at]]


def _matrix(catalog: Catalog, checks: Sequence[Check]) -> Page:
    masks = [catalog.detected_by(check) for check in checks]
    rows = [
        [to_cell(name), *(mask >> index & 1 for mask in masks)]
        for index, name in enumerate(catalog.subsystem)
    ]
    return SHEETS["matrix"][0], ["subsystem", *(str(to_cell(c.id)) for c in checks)], rows


def catalog_pages(catalog: Catalog, *, matrix: bool = False) -> list[Page]:
    """Every key as it was written. A `matrix` takes the place of the checks' `at` and `detects`."""
    document = parse_toml(catalog.source, catalog.id)
    document["part"] = [
        {"subsystem": subsystem["id"], **part}
        for subsystem in document["subsystem"]
        for part in subsystem.pop("parts", ())
    ]
    in_matrix = [check for check in catalog.checks if matrix and _fits_a_matrix(catalog, check)]
    for check in in_matrix:
        document["check"][catalog.check_position[check.id]].pop("at" if check.at else "detects")
    tables = {kind: document.pop(kind, ()) for kind in SHEETS}
    own = [[to_cell(".".join(path)), to_cell(value)] for path, value in _flat(document)]
    pages = [_page(kind, entries) for kind, entries in tables.items() if entries]
    pages += [_matrix(catalog, in_matrix)] if in_matrix else []
    return [("catalog", ["key", "value"], own), *pages]
