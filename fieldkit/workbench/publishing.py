"""Publishing a catalog to the fleet."""

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.statements import (
    DESIGNER,
    PUBLICATION,
    InvalidBundle,
    checked_row,
)
from fieldkit.sync.catalog_sources import branch_ends, catalog_sources
from fieldkit.sync.laptop import Laptop
from fieldkit.sync.trust import REVOKED, UNKNOWN
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_records
from fieldkit.workbench.trust import laptop_of


def _designers_laptop(bench: Workbench) -> Laptop:
    laptop = laptop_of(bench)
    me = laptop.introduce()
    if laptop.trust().role(me) != DESIGNER:
        raise FieldkitError(
            _(
                "Only a designer can publish a catalog. If this is a designer's laptop, run: "
                "fieldkit trust me --designer"
            )
        )
    return laptop


def laptops_not_ready(bench: Workbench, catalog: Catalog) -> list[str]:
    """The enrolled keys that have not stated that they read this catalog's format."""
    laptop = _designers_laptop(bench)
    trust, formats = laptop.trust(), laptop.formats_read()
    others = [key for key in trust.keys if key not in trust.own]
    enrolled = [key for key in others if trust.role(key) not in (REVOKED, UNKNOWN)]
    # Version 0.1 states nothing, and reads format 1.
    return [key for key in enrolled if formats.get(key, 1) < catalog.format]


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
        laptop = _designers_laptop(bench)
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
