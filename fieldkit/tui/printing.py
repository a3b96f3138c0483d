"""The key that writes a job's or an inspection's record, to hand over with the unit."""

from collections.abc import Callable

from fieldkit.i18n import _
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Key


def print_key(page: Page, work: str, first: Callable[[], None] = lambda: None) -> Key:
    def write() -> None:
        from fieldkit.reports.record import write_record

        first()
        path = write_record(page.bench, work)
        page.tell(_("Written. To print it, open this in a browser: {path}", path=path))

    return Key("f3", _("Print"), write)
