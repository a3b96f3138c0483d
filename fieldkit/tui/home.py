"""The home screen. It appears before the logbook is opened, and loads each page on use."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from inspect import isclass
from threading import Event
from typing import TYPE_CHECKING, Any

from textual.app import ComposeResult
from textual.widgets import OptionList

from fieldkit.i18n import N_, _
from fieldkit.tui.page import Notice, Page
from fieldkit.tui.widgets import Choices, Key, Line

if TYPE_CHECKING:
    from fieldkit.workbench.home_status import HomeStatus

# The label, the detail, and the page: a class, or a function of the workbench.
ENTRIES = (
    (N_("Start a job"), N_("Find and mend a fault"), "job_start.start_page"),
    (N_("Resume"), N_("Nothing is open"), "resume.resume_page"),
    (N_("Inspect a unit"), N_("Measure its wear"), "inspection.start_page"),
    (N_("Due"), N_("Nothing is due"), "due.DuePage"),
    (N_("History"), N_("Search past jobs"), "history.HistoryPage"),
    (N_("Rates"), N_("How often each part fails"), "rates.RatesPage"),
    (N_("Units"), N_("The register and its hour meters"), "units.UnitsPage"),
    (N_("Meters"), N_("Connect and test a meter"), "meters.MetersPage"),
    (N_("Settings"), N_("Language and display"), "settings.SettingsPage"),
)


class HomePage(Page):
    EXPLANATION = N_(
        "Press an entry's digit, or move with the arrows and press Enter.\n\n"
        "F5 copies the logbook to a USB stick, and F6 takes in what a stick brings. Copying is not "
        "delivery: work counts as delivered once a receipt has come back from the designers.\n\n"
        "F7 counts the spares in the van.\n\n"
        "Everything is saved as you go, so you can switch off at any time."
    )

    def __init__(self) -> None:
        super().__init__()
        self._status: HomeStatus | None = None
        self._left, self._was_indexing = Event(), False

    def heading(self) -> str:
        return _("fieldkit: demo") if self.bench.simulated else "fieldkit"

    def body(self) -> ComposeResult:
        yield Choices()
        yield Line(id="undelivered")

    def keys(self) -> list[Key]:
        return [
            Key("enter", _("Choose")),
            Key("f5", _("To USB"), self._opener("sync.ExportPage")),
            Key("f6", _("From USB"), self._opener("sync.ImportPage")),
            Key("f7", _("Spares"), self._opener("spares.SparesPage")),
            Key("escape", _("Quit"), self._quit),
        ]

    def reload(self) -> None:
        self._left.clear()
        self._show(self._status, fresh=False)
        self.call_after_refresh(self.background, self._look, self._looked)

    def _look(self) -> "HomeStatus | None":
        if not self.bench.logbook_path.exists():
            return None
        from fieldkit.workbench.home_status import home_status

        return home_status(self.bench, self._indexing)

    def _indexing(self, fraction: float) -> None:
        """After an upgrade, a large logbook takes some seconds to index."""
        text = (
            _("Indexing the logbook: {percent}%", percent=int(100 * fraction))
            if fraction < 1
            else ""
        )
        if text or self._was_indexing:
            self._was_indexing = bool(text)
            self.app.call_later(self.tell, text)

    def _looked(self, status: "HomeStatus | None") -> None:
        self._show(status, fresh=True)
        if status:
            from fieldkit.workbench.home_status import do_chores

            self.background(partial(do_chores, self.bench, self._left.is_set), lambda _none: None)

    def on_screen_suspend(self) -> None:
        self._left.set()

    def on_unmount(self) -> None:
        self._left.set()

    def _show(self, status: "HomeStatus | None", *, fresh: bool) -> None:
        self._status = status
        # Until the logbook has been read, "Nothing is open" could make a saved job seem lost.
        details = {} if fresh else {"resume.resume_page": "", "due.DuePage": ""}
        if status and status.open:
            details["resume.resume_page"] = _("OPEN: {units}", units=", ".join(status.open[:4]))
        if status and status.due:
            details["due.DuePage"] = _("DUE: {units}", units=", ".join(status.due[:4]))
        self.query_one(Choices).show(
            (_(label), details.get(page, _(detail))) for label, detail, page in ENTRIES
        )
        line = ""
        if status and status.undelivered:
            from fieldkit.present.sync import undelivered_line

            line = undelivered_line(status.undelivered)
        self.query_one("#undelivered", Line).show(line)

    def _opener(self, page: str) -> Callable[[], None]:
        def open_page() -> None:
            module, name = page.split(".")
            make: Any = getattr(import_module(f"fieldkit.tui.{module}"), name)
            self.app.push_screen(make(*(() if isclass(make) else (self.bench,))))

        return open_page

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.is_active:
            self.tell("")
            with self.guarded():
                self._opener(ENTRIES[event.option_index][2])()

    def _quit(self) -> None:
        leave = Key("enter", _("Quit"), self.app.exit)
        self.app.push_screen(Notice(_("Quit"), _("Everything is saved. Quit fieldkit?"), leave))
