"""What a designer tells the whole fleet: a catalog, or that it is sealed."""

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.logbook.statements import (
    DESIGNER,
    PUBLICATION,
    SEAL,
    InvalidBundle,
    checked_row,
)
from fieldkit.sync.bundle import SEALED
from fieldkit.sync.catalog_sources import branch_ends, catalog_sources
from fieldkit.sync.laptop import Laptop
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_records
from fieldkit.workbench.trust import laptop_of

_CANNOT_PUBLISH = N_(
    "Only a designer can publish a catalog. If this is a designer's laptop, run: "
    "fieldkit trust me --designer"
)
_CANNOT_SEAL = N_(
    "Only a designer can seal the fleet. If this is a designer's laptop, run: "
    "fieldkit trust me --designer"
)


def _designers_laptop(bench: Workbench, refusal: str) -> Laptop:
    laptop = laptop_of(bench)
    me = laptop.introduce()
    if laptop.trust().role(me) != DESIGNER:
        raise FieldkitError(_(refusal))
    return laptop


def _not_seen_to_read(laptop: Laptop, what: str, number: int) -> list[str]:
    trust, formats = laptop.trust(), laptop.formats_read(what)
    others = laptop.holdings().in_use(key for key in trust.members if key not in trust.own)
    # Version 0.1 states nothing, and reads format 1.
    return [key for key in others if formats.get(key, 1) < number]


def laptops_not_ready(bench: Workbench, catalog: Catalog) -> list[str]:
    """The enrolled keys that have not stated that they read this catalog's format."""
    return _not_seen_to_read(_designers_laptop(bench, _CANNOT_PUBLISH), "catalog", catalog.format)


def laptops_not_ready_for_seal(bench: Workbench) -> list[str]:
    """The enrolled keys that have not stated that they read sealed bundles."""
    return _not_seen_to_read(_designers_laptop(bench, _CANNOT_SEAL), "bundle", SEALED)


def seal(bench: Workbench) -> None:
    """One key always gives the same statement, so sealing again adds nothing."""
    laptop = _designers_laptop(bench, _CANNOT_SEAL)
    laptop.state(SEAL)
    laptop.secrecy().write_note()


def publish(bench: Workbench, catalog: Catalog) -> int:
    """Make a catalog the newest revision of its id, which settles any fork. Return its number."""
    record, *pictures = catalog_records(catalog)
    try:
        checked_row(record.body.encode())
    except InvalidBundle:
        raise FieldkitError(
            _("This catalog is too large to travel. Split the equipment into several catalogs.")
        ) from None
    with bench.logbook.writing():
        laptop = _designers_laptop(bench, _CANNOT_PUBLISH)
        # A publication lists one record, so its pictures travel as this laptop's work.
        bench.logbook.add(*pictures)
        earlier = catalog_sources(bench.logbook).published.get(catalog.id, [])
        number, previous, settles = 1, None, []
        if earlier:
            newest = earlier[0]
            settles = [end.id for end in branch_ends(earlier) if end != newest]
            if newest.data["records"] == [record.id] and not settles:
                return int(newest.data["number"])
            number, previous = newest.data["number"] + 1, newest.id
        bench.logbook.add(record)
        place = {"number": number, "previous": previous, "settles": settles}
        laptop.state(PUBLICATION, records=[record.id], catalog=catalog.id, **place)
    return number
