"""Serial numbers: one unit is one unit, however its serial is typed."""

import unicodedata

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.text import harmless, shortened

MAX_SERIAL = 100


def tidy_serial(typed: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", typed).split())


def serial_key(typed: str) -> str:
    """What every spelling of one serial number has in common."""
    return tidy_serial(tidy_serial(typed).upper())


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
