"""All that is known of a unit's past."""

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from fieldkit.i18n import N_, _
from fieldkit.present.tables import Facts
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Key, labelled, plain


class PastPage(Page):
    EXPLANATION = N_(
        "What the logbook knows of this unit. A repair shortly before, the suspects of an "
        "unfinished search, and wear all change the suspects of the job. The arrows scroll."
    )

    def __init__(self, unit: str, facts: Facts) -> None:
        super().__init__()
        self._unit, self._facts = unit, facts

    def heading(self) -> str:
        return _("{unit}: its past", unit=self._unit)

    def body(self) -> ComposeResult:
        nothing = plain(_("Nothing is logged of this unit yet."))
        yield VerticalScroll(Static(labelled(self._facts) if self._facts else nothing))

    def keys(self) -> list[Key]:
        return [Key("enter", "", self.back)]
