"""Reading a unit's own report in the background, at the start of a job and at a step."""

import threading
from collections.abc import Callable
from typing import TypeVar

from fieldkit.i18n import _
from fieldkit.present.self_report import result_words
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Line, plain
from fieldkit.workbench.jobs import LoggedJob
from fieldkit.workbench.self_report import NoVerdict, OwnResult, needs_preparing

Result = TypeVar("Result")


class Errand:
    """A page's one reading in the background. A new one calls the last one off."""

    def __init__(self, page: Page) -> None:
        self._page = page
        self._stop: threading.Event | None = None

    @property
    def running(self) -> bool:
        return self._stop is not None

    def start(
        self, read: Callable[[threading.Event], Result], done: Callable[[Result], None]
    ) -> None:
        self.call_off()
        self._stop = stop = threading.Event()

        def deliver(result: Result) -> None:
            if self._stop is stop:
                self._stop = None
                done(result)

        self._page.background(lambda: read(stop), deliver)

    def call_off(self) -> None:
        if self._stop:
            self._stop.set()
        self._stop = None


class OwnPanel(Line, can_focus=True):
    """Stands in the meter's place while the unit itself answers the check."""

    def __init__(self, page: Page, work: LoggedJob, on_end: Callable[[], None]) -> None:
        """`on_end` is called when a reading has ended, with a `result` or with a `doubt`."""
        super().__init__()
        self._work, self._errand, self._on_end = work, Errand(page), on_end
        self.connected, self.doubt = False, ""
        self.result: OwnResult | None = None

    @property
    def in_use(self) -> bool:
        """After a doubt, the check is an ordinary one again."""
        return self.connected and not self.doubt

    def on_unmount(self) -> None:
        self._errand.call_off()

    def reset(self) -> None:
        """Forget the last step."""
        self._errand.call_off()
        self.connected, self.doubt, self.result = self._work.unit_can_answer, "", None

    def begin(self) -> None:
        """Read at once, unless the technician must first prepare the unit."""
        check = self._work.check
        if check and not (needs_preparing(check) or self.result or self._errand.running):
            self.read()
        self._draw()

    @property
    def reading(self) -> bool:
        return self._errand.running

    def read(self) -> None:
        read_unit = self._work.unit_reader()

        def read(stop: threading.Event) -> OwnResult | str:
            try:
                return read_unit(stop)
            except NoVerdict as doubt:
                return str(doubt)

        self.doubt, self.result = "", None
        self._errand.start(read, self._ended)
        self._draw()

    def _ended(self, result: OwnResult | str) -> None:
        self.result, self.doubt = (None, result) if isinstance(result, str) else (result, "")
        self._draw()
        self._on_end()

    @property
    def summary(self) -> str:
        """Such as `12.8 V PASS`."""
        check = self._work.check
        return result_words(check, self.result.answer) if check and self.result else ""

    def _draw(self) -> None:
        status = _("When the unit is in that state, press Enter to read it.")
        if self.result:
            status = _("Enter accepts.")
        elif self.reading:
            status = _("Reading the unit's own report...")
        for verdict in ("pass", "fail"):
            self.set_class(bool(self.result and self.result.answer.result == verdict), verdict)
        text = plain(_("From the unit itself, with no probes") + "\n\n")
        text += plain(f" {self.summary} " if self.result else "", "bold reverse")
        self.show(text + plain("\n\n" * bool(self.result) + status))
