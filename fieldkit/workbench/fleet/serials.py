"""Serial numbers: one unit is one unit, however its serial is typed."""

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.events import serial_key, tidy_serial
from fieldkit.logbook.fleet import Fleet
from fieldkit.text import harmless, shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_ids

MAX_SERIAL = 100

# Letters that look the same on a plate, whichever keyboard layout typed them.
_LATIN, _CYRILLIC = "ABCEHIKMOPTX", "АВСЕНІКМОРТХ"
_TWINS = (str.maketrans(_CYRILLIC, _LATIN), str.maketrans(_LATIN, _CYRILLIC))


def open_fleet(bench: Workbench, catalog_id: str) -> Fleet | None:
    """None where there is no logbook yet; looking never makes one."""
    return Fleet(bench.logbook, catalog_id) if bench.logbook_path.exists() else None


def likeliest_equipment(bench: Workbench) -> str:
    """The id of the catalog last used on the screen; else of the last to be logged; else any."""
    known, logged = catalog_ids(bench), []
    if bench.logbook_path.exists():
        sql = "SELECT catalog FROM records WHERE kind = 'catalog' ORDER BY seq DESC"
        logged = [name for (name,) in bench.logbook.query(sql)]
    return next((name for name in (bench.settings.equipment, *logged, *known) if name in known), "")


def checked_serial(typed: str) -> str:
    serial = tidy_serial(typed)
    if not serial:
        raise FieldkitError(_("The unit needs a serial number."))
    if len(serial) > MAX_SERIAL or harmless(serial) != serial:
        raise FieldkitError(
            _(
                '"{text}" is not a serial number. Use up to {most} printable characters.',
                text=harmless(shortened(serial)),
                most=MAX_SERIAL,
            )
        )
    return serial


def unit_name(bench: Workbench, catalog_id: str, typed: str) -> str:
    """A serial as earlier work on that unit spelt it, in whatever case or alphabet it is typed."""
    serial = checked_serial(typed)
    if fleet := open_fleet(bench, catalog_id):
        for name in (serial, *(serial_key(serial).translate(twins) for twins in _TWINS)):
            if fleet.unit(name):
                sql = (
                    "SELECT 1 FROM records WHERE kind IN ('job', 'inspection') "
                    "AND catalog = ? AND unit = ? LIMIT 1"
                )
                used = [
                    s
                    for s in fleet.spellings(name)
                    if any(bench.logbook.query(sql, [catalog_id, s]))
                ]
                return name if name in used or not used else used[0]
    return serial
