"""Finding a catalog by path or id, and keeping in the logbook each one that work was done with."""

from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from fieldkit.catalog import Catalog, parse_catalog, read_catalog
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import read_limited, write_atomic
from fieldkit.i18n import _
from fieldkit.sync.catalog_sources import CatalogSources, catalog_sources
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.logbook.record import Record
    from fieldkit.logbook.store import Logbook


def catalog_files(bench: Workbench) -> dict[str, Path]:
    """The bundled and installed catalogs by id. An installed one hides its bundled namesake."""
    folders = (BUNDLED_FOLDER, bench.home / "catalogs")
    return {unquote(path.stem): path for folder in folders for path in folder.glob("*.toml")}


def _shelf(bench: Workbench) -> CatalogSources:
    return (
        catalog_sources(bench.logbook)
        if bench.logbook_path.exists()
        else CatalogSources({}, {}, {})
    )


def catalog_ids(bench: Workbench) -> list[str]:
    """The catalogs on offer. One that only came along with another crew's work is not."""
    kept = _shelf(bench)
    return sorted({*catalog_files(bench), *kept.published, *kept.own})


def _installed_over(bench: Workbench, name: str) -> Path:
    """The note of which publication was the newest when a catalog was installed."""
    return bench.home / "catalogs" / f"{quote(name, safe='')}.over"


def _named(bench: Workbench, name: str) -> Catalog | None:
    file, kept = catalog_files(bench).get(name), _shelf(bench)
    if publication := kept.published.get(name):
        note = _installed_over(bench, name)
        installed = file and file.parent == note.parent and note.exists()
        if not (installed and read_limited(note, 1000) == publication.id.encode()):
            return catalog_revision(bench.logbook, publication.data["records"][0])
    if file:
        return read_catalog(file)
    revision = kept.own.get(name) or kept.foreign.get(name)
    return catalog_revision(bench.logbook, revision) if revision else None


def find_catalog(bench: Workbench, name: str | PathLike[str]) -> Catalog:
    """A file; else the published or installed catalog of that id, whichever came here last; else
    the bundled one; else one that work was logged with.
    """
    path = Path(name)
    try:
        is_file = path.exists() and not path.is_dir()
    except (OSError, ValueError):
        is_file = False
    if catalog := read_catalog(path) if is_file else _named(bench, str(name)):
        return catalog
    raise FieldkitError(
        _(
            'There is no catalog file or id "{name}". {hint}',
            name=name,
            hint=suggestion(str(name), catalog_ids(bench)),
        )
    )


def load_catalog(name: str | PathLike[str]) -> Catalog:
    """The catalog at a path, or the published, installed or bundled one with that id."""
    bench = Workbench()
    try:
        return find_catalog(bench, name)
    finally:
        bench.close()


def install_catalog(bench: Workbench, catalog: Catalog) -> Path:
    # Quoted, because an id comes from the catalog and must never act as a path.
    path = bench.folder("catalogs") / f"{quote(catalog.id, safe='')}.toml"
    write_atomic(path, catalog.source)
    if publication := _shelf(bench).published.get(catalog.id):
        write_atomic(_installed_over(bench, catalog.id), publication.id)
    return path


def catalog_record(catalog: Catalog) -> "Record":
    """The record that keeps a catalog. Its id is the `revision` that jobs and inspections name."""
    from fieldkit.logbook.record import Record

    return Record.fact("catalog", {"text": catalog.source}, catalog=catalog.id)


def catalog_revision(logbook: "Logbook", revision: str) -> Catalog:
    """The catalog exactly as it was when some work was logged."""
    record = logbook.get(revision)
    if record is None:
        raise FieldkitError(
            _("The catalog of this work has not reached this logbook. Sync again to fetch it.")
        )
    # It may come from another laptop, so it is checked like any file.
    catalog = _parsed(str(record.data.get("text", "")))
    if catalog.id != record.catalog:
        raise FieldkitError(
            _("Record {id} is not the catalog that it claims to be.", id=revision[:12])
        )
    return catalog


@lru_cache(maxsize=16)
def _parsed(text: str) -> Catalog:
    return parse_catalog(text)
