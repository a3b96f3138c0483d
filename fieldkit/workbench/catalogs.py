"""Finding a catalog by path or id, and keeping in the logbook each one that work was done with."""

import contextlib
import json
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote, unquote

from fieldkit.catalog import Catalog, parse_catalog, read_catalog
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import MEGABYTE, read_limited, write_atomic
from fieldkit.i18n import _
from fieldkit.logbook.statements import Statement
from fieldkit.sync.catalog_sources import CatalogSources, branch_ends, catalog_sources
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.pictures import StoredPictures, picture_records

if TYPE_CHECKING:
    from fieldkit.logbook.record import Record
    from fieldkit.logbook.store import Logbook


def catalog_files(bench: Workbench) -> dict[str, Path]:
    """The bundled and installed catalogs by id. An installed one hides its bundled namesake."""
    folders = (BUNDLED_FOLDER, bench.home / "catalogs")
    return {unquote(path.stem): path for folder in folders for path in folder.glob("*.toml")}


def _sources(bench: Workbench) -> CatalogSources:
    if not bench.logbook_path.exists():
        return CatalogSources({}, {}, {})
    return catalog_sources(bench.logbook)


def catalog_ids(bench: Workbench) -> list[str]:
    """The catalogs on offer. One that only came along with another crew's work is not."""
    sources = _sources(bench)
    return sorted({*catalog_files(bench), *sources.published, *sources.own})


def _installed_path(bench: Workbench, name: str, suffix: str) -> Path:
    """An installed `.toml`, or a file beside it.

    `.over` holds the id of the newest publication at that time, and `.pictures` the ids of the
    pictures' records.
    """
    # Quoted, because an id comes from the catalog and must never act as a path.
    return bench.home / "catalogs" / f"{quote(name, safe='')}{suffix}"


class PublishedCatalog(NamedTuple):
    """How the publications of one catalog stand on this laptop."""

    id: str
    newest: Statement
    in_use: Statement | None
    """The newest that can be read. None if there is none, or a file was installed after it."""
    unreadable: str
    """Why the newest cannot be read. Empty if it can, or if a file was installed after it."""
    fork: list[Statement]
    """The last publication of each branch, newest first. Empty if there is only one branch."""


def _published(bench: Workbench, name: str, publications: list[Statement]) -> PublishedCatalog:
    note, installed_over = _installed_path(bench, name, ".over"), b""
    file = catalog_files(bench).get(name)
    if file and file.parent == note.parent and note.exists():
        installed_over = read_limited(note, 1000)
    in_use, unreadable = None, ""
    for publication in publications:
        if publication.id.encode() == installed_over:
            break
        record = _catalog_record_with_id(bench.logbook, publication.data["records"][0])
        try:
            _catalog_in(record, name)
        except FieldkitError as error:
            unreadable = unreadable or str(error)
        else:
            in_use = publication
            break
    ends = branch_ends(publications)
    return PublishedCatalog(name, publications[0], in_use, unreadable, ends if ends[1:] else [])


def published_catalog(bench: Workbench, name: str) -> PublishedCatalog | None:
    """None if no enrolled designer has published a catalog with this id."""
    publications = _sources(bench).published.get(name)
    return _published(bench, name, publications) if publications else None


def published_catalogs(bench: Workbench) -> list[PublishedCatalog]:
    return [_published(bench, *item) for item in sorted(_sources(bench).published.items())]


def _from_file(bench: Workbench, path: Path) -> Catalog:
    """The catalog in a file. Its pictures are in the logbook if it was installed with them."""
    catalog = read_catalog(path)
    listing = _installed_path(bench, catalog.id, ".pictures")
    with contextlib.suppress(FieldkitError, OSError, ValueError, RecursionError):
        if catalog.picture_names and path.samefile(listing.with_suffix(".toml")):
            ids = json.loads(read_limited(listing, 64 * MEGABYTE))
            return catalog.with_pictures(StoredPictures.listed(bench.logbook_path, ids))
    return catalog


def _named(bench: Workbench, name: str) -> Catalog | None:
    sources, published = _sources(bench), None
    if name in sources.published:
        published = _published(bench, name, sources.published[name])
    if published and published.in_use:
        return catalog_revision(bench.logbook, published.in_use.data["records"][0])
    if file := catalog_files(bench).get(name):
        return _from_file(bench, file)
    if published and name not in sources.own:
        # A published id is offered for new jobs, so another crew's catalog must not stand in.
        raise FieldkitError(published.unreadable)
    revision = sources.own.get(name) or sources.foreign.get(name)
    return catalog_revision(bench.logbook, revision) if revision else None


def find_catalog(bench: Workbench, name: str | PathLike[str]) -> Catalog:
    """The catalog in a file, or the one with an id.

    An id means the newest readable publication or the installed catalog, whichever came here
    last; else the bundled one; else one that work was logged with.
    """
    path = Path(name)
    try:
        is_file = path.exists() and not path.is_dir()
    except (OSError, ValueError):
        is_file = False
    if catalog := _from_file(bench, path) if is_file else _named(bench, str(name)):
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
    bench.folder("catalogs")
    ids, records = picture_records(catalog)
    if records:
        bench.logbook.add(*records)
    # A power cut may leave the catalog without pictures, but never with another revision's.
    listing = _installed_path(bench, catalog.id, ".pictures")
    with contextlib.suppress(OSError):
        listing.unlink()
    write_atomic(path := _installed_path(bench, catalog.id, ".toml"), catalog.source)
    if ids:
        write_atomic(listing, json.dumps(ids))
    if publications := _sources(bench).published.get(catalog.id):
        write_atomic(_installed_path(bench, catalog.id, ".over"), publications[0].id)
    return path


def catalog_records(catalog: Catalog) -> list["Record"]:
    """The record that keeps a catalog, and then those of its pictures. Store them together."""
    from fieldkit.logbook.record import Record

    ids, pictures = picture_records(catalog)
    data = {"text": catalog.source, "pictures": ids} if ids else {"text": catalog.source}
    return [Record.fact("catalog", data, catalog=catalog.id), *pictures]


def catalog_record(catalog: Catalog) -> "Record":
    """The record that keeps a catalog. Its id is the `revision` that jobs and inspections name."""
    return catalog_records(catalog)[0]


def catalog_revision(logbook: "Logbook", revision: str) -> Catalog:
    """The catalog exactly as it was when some work was logged."""
    record = _catalog_record_with_id(logbook, revision)
    pictures = StoredPictures.listed(logbook.path, record.data.get("pictures"))
    return _catalog_in(record, record.catalog or "").with_pictures(pictures)


def _catalog_record_with_id(logbook: "Logbook", revision: str) -> "Record":
    if record := logbook.get(revision):
        return record
    raise FieldkitError(
        _("The catalog of this work has not reached this logbook. Sync again to fetch it.")
    )


def _catalog_in(record: "Record", name: str) -> Catalog:
    # It may come from another laptop, so it is checked like any file.
    catalog = _parsed(str(record.data.get("text", "")), shortened(name))
    if not catalog.id == record.catalog == name:
        raise FieldkitError(
            _("Record {id} is not the catalog that it claims to be.", id=record.id[:12])
        )
    return catalog


_parsed = lru_cache(maxsize=16)(parse_catalog)
