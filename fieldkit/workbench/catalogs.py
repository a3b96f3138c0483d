"""Finding a catalog by path or id, and keeping in the logbook each one that work was done with."""

from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from fieldkit.catalog import Catalog, parse_catalog, read_catalog
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import write_atomic
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.logbook.record import Record


def catalog_files(bench: Workbench) -> dict[str, Path]:
    """The bundled and installed catalogs by id. An installed one hides its bundled namesake."""
    folders = (BUNDLED_FOLDER, bench.home / "catalogs")
    return {unquote(path.stem): path for folder in folders for path in folder.glob("*.toml")}


def _logged_ids(bench: Workbench) -> set[str]:
    if not bench.logbook_path.exists():
        return set()
    sql = "SELECT DISTINCT catalog FROM records WHERE kind = 'catalog'"
    return {name for (name,) in bench.logbook.query(sql)}


def catalog_ids(bench: Workbench) -> list[str]:
    return sorted({*catalog_files(bench), *_logged_ids(bench)})


def find_catalog(bench: Workbench, name: str | PathLike[str]) -> Catalog:
    """A file; else an installed or bundled catalog; else the newest that the logbook keeps."""
    path, files = Path(name), catalog_files(bench)
    try:
        is_file = path.exists() and not path.is_dir()
    except (OSError, ValueError):
        is_file = False
    if is_file or str(name) in files:
        return read_catalog(path if is_file else files[str(name)])
    if str(name) in _logged_ids(bench):
        where = "kind = 'catalog' AND catalog = ? ORDER BY seq DESC LIMIT 1"
        return _parsed(next(bench.logbook.records(where, [str(name)])).data["text"])
    raise FieldkitError(
        _(
            'There is no catalog file or id "{name}". {hint}',
            name=name,
            hint=suggestion(str(name), catalog_ids(bench)),
        )
    )


def load_catalog(name: str | PathLike[str]) -> Catalog:
    """The catalog at a path, or the bundled or installed one with that id."""
    bench = Workbench()
    try:
        return find_catalog(bench, name)
    finally:
        bench.close()


def install_catalog(bench: Workbench, catalog: Catalog) -> Path:
    # Quoted, because an id comes from the catalog and must never act as a path.
    path = bench.folder("catalogs") / f"{quote(catalog.id, safe='')}.toml"
    write_atomic(path, catalog.source)
    return path


def catalog_record(catalog: Catalog) -> "Record":
    """The record that keeps a catalog. Its id is the `revision` that jobs and inspections name."""
    from fieldkit.logbook.record import Record

    return Record.fact("catalog", {"text": catalog.source}, catalog=catalog.id)


def catalog_revision(bench: Workbench, revision: str) -> Catalog:
    """The catalog exactly as it was when some work was logged."""
    record = bench.logbook.get(revision)
    if record is None:
        raise FieldkitError(
            _("The catalog of this work has not reached this logbook. Sync again to fetch it.")
        )
    return _parsed(record.data["text"])


@lru_cache(maxsize=16)
def _parsed(text: str) -> Catalog:
    return parse_catalog(text)
