"""Writing a bundle to a USB stick, and reading the bundles on one."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import OptionList

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.present.sync import StickMessage, export_message, import_message
from fieldkit.sync import sticks as sync_sticks
from fieldkit.tui.dialogs import Field, Form
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Choices, Key, Line
from fieldkit.workbench.stick_sync import export_bundle, import_bundles
from fieldkit.workbench.trust import undelivered


class StickPage(Page):
    """Goes to work at once on the only stick, and otherwise asks where."""

    AUTO_FOCUS = "VerticalScroll"
    WORKING: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self._sticks: list[Path] = []
        self._busy = self._begun = False

    def body(self) -> ComposeResult:
        yield Line(id="headline", classes="label")
        yield Choices()
        yield VerticalScroll(Line(id="details", classes="intro"))

    def work(self, folder: Path) -> StickMessage:
        raise NotImplementedError

    def keys(self) -> list[Key]:
        if self._busy:
            return [Key("escape", "", lambda: self.tell(_("Wait until it is done.")))]
        enter = Key("enter", _("Choose")) if self._sticks else Key("enter", _("Done"), self.back)
        return [enter, Key("f3", _("Folder"), self._ask), Key("f4", _("Try again"), self._look)]

    def reload(self) -> None:
        if not self._begun:
            self._begun = True
            self._look()

    def _show(self, headline: str, details: list[str], sticks: list[Path] | None = None) -> None:
        self._sticks = sticks or []
        self.query_one("#headline", Line).show(headline)
        self.query_one("#details", Line).show("\n\n".join(details))
        choices, scroll = self.query_one(Choices), self.query_one(VerticalScroll)
        choices.show((stick.name or str(stick), str(stick)) for stick in self._sticks)
        choices.display, scroll.display = bool(sticks), not sticks
        self.set_focus(choices if sticks else scroll)
        self.redraw()

    def _look(self) -> None:
        sticks = sync_sticks.mounted_sticks()
        if len(sticks) == 1:
            self.start(sticks[0])
        elif sticks:
            self._show(_("Which stick?"), [], sticks)
        else:
            self._show(_("No USB stick was found."), [_("Plug one in and press F4.")])
            self._ask(_("No USB stick was found."))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self._sticks:
            self.start(self._sticks[event.option_index])

    def _ask(self, intro: str = "") -> None:
        field = Field("folder", _("Folder"), sync_sticks.remembered_folder(self.bench.home))
        self.app.push_screen(Form(self.heading(), [field], self._typed, intro))

    def _typed(self, folder: str) -> None:
        path = sync_sticks.existing_folder(folder)
        sync_sticks.remember_folder(self.bench.folder(), path)
        self.start(path)

    def start(self, folder: Path) -> None:
        def attempt() -> StickMessage:
            try:
                # A stick that has been pulled must not be made anew as a folder on the disk.
                return self.work(sync_sticks.existing_folder(str(folder)))
            except FieldkitError as error:
                return StickMessage(_("FAILED"), [str(error)])
            finally:
                self.bench.logbook.close()

        self._busy = True
        self._show(_(self.WORKING, percent=0), [str(folder)])
        self.background(attempt, self._done)

    def watcher(self, message: str) -> Callable[[float], None]:
        """Shows progress, from the thread that does the work."""
        shown = 0

        def draw(percent: int) -> None:
            if self._busy and self.is_attached:
                self.query_one("#headline", Line).show(_(message, percent=percent))

        def watch(fraction: float) -> None:
            nonlocal shown
            if (percent := int(100 * fraction)) != shown:
                self.app.call_later(draw, shown := percent)

        return watch

    def _done(self, message: StickMessage) -> None:
        self._busy = False
        self.tell("")
        self._show(*message)


class ExportPage(StickPage):
    EXPLANATION = N_(
        "Writes to a USB stick what the other laptops may lack, and reads it back to be sure. Hand "
        "the stick to the designers or to any other crew. For a new laptop, press F2 afterwards "
        "to write everything. Your work counts as delivered only when a receipt from the "
        "designers comes back; this laptop keeps its records even then."
    )
    WORKING = N_("Writing: {percent}%. Leave the stick in.")

    def __init__(self) -> None:
        super().__init__()
        self._everything = False
        self._partly_written: Path | None = None

    def heading(self) -> str:
        return _("Send by USB stick")

    def keys(self) -> list[Key]:
        keys = super().keys()
        if self._partly_written and not self._busy and not self._sticks:
            keys.insert(1, Key("f2", _("Write everything"), self._write_everything))
        return keys

    def _write_everything(self) -> None:
        if self._partly_written:
            self._everything = True
            self.start(self._partly_written)

    def work(self, folder: Path) -> StickMessage:
        self._partly_written = None
        if sync_sticks.awaits_stick(folder):
            raise FieldkitError(
                _("No stick is in at {folder}. Plug one in and press F4.", folder=folder)
            )
        watch = self.watcher(self.WORKING)
        result = export_bundle(self.bench, folder, watch, everything=self._everything)
        if result.export and not (result.export.whole or result.export.introduction):
            self._partly_written = folder
        return export_message(result, undelivered(self.bench), sync_sticks.is_on_stick(folder))


class ImportPage(StickPage):
    EXPLANATION = N_(
        "Takes in other crews' history, and the designers' catalogs and receipts, from a stick. "
        "A damaged bundle is refused whole. Enrol an unknown laptop only if its own screen shows "
        "the same fingerprint; it does so after writing to a stick."
    )
    WORKING = N_("Reading: {percent}%. Leave the stick in.")

    def __init__(self) -> None:
        super().__init__()
        self._folder = Path()
        self._strangers: Mapping[str, str] = {}
        self._accepted: set[str] = set()

    def heading(self) -> str:
        return _("Receive by USB stick")

    def keys(self) -> list[Key]:
        keys = super().keys()
        if self._strangers and not self._busy and not self._sticks:
            keys[0] = Key("f2", _("Enrol"), self._enrol)
        return keys

    def _enrol(self) -> None:
        # Only the fingerprints that were shown, in case the stick has been swapped since.
        self._accepted |= self._strangers.keys()
        self.start(self._folder)

    def work(self, folder: Path) -> StickMessage:
        self._folder, self._strangers = folder, {}
        result = import_bundles(
            self.bench,
            folder,
            lambda keys: keys.keys() <= self._accepted,
            self.watcher(self.WORKING),
            indexing=self.watcher(N_("Indexing the logbook: {percent}%")),
        )
        self._strangers = result.strangers
        return import_message(result, undelivered(self.bench))
