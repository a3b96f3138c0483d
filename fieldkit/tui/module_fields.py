"""The serial numbers of the modules at a replacement, typed or from a keyboard scanner."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Vertical

from fieldkit.diagnosis.judgement import module_serials
from fieldkit.diagnosis.steps import Repair
from fieldkit.i18n import _
from fieldkit.present.spares import comes_back_lines
from fieldkit.serials import MAX_SERIAL
from fieldkit.tui.widgets import Line, TextField
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.findings import modules


class ModuleFields(Vertical):
    """Fits 38 columns by 7 rows. Enter moves between the two fields, and never answers the step."""

    # Taken before any later key is, so that a second scan lands in the second field.
    BINDINGS: ClassVar = [Binding("enter", "other_field", priority=True)]

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._removed, self._fitted = (TextField(max_length=MAX_SERIAL) for _field in range(2))

    def compose(self) -> ComposeResult:
        yield Line(_("Old module's serial, if it has one:"))
        yield self._removed
        yield Line(_("New module's serial:"))
        yield self._fitted
        yield Line(classes="warning")

    _part: str | None = None

    def for_part(self, part: str | None) -> TextField:
        """Empty both fields, unless they were typed for this same part. Returns the first."""
        if part != self._part:
            self._part, self._removed.value, self._fitted.value = part, "", ""
        return self._removed

    @property
    def serials(self) -> Repair:
        return module_serials(self._removed.value, self._fitted.value)

    def action_other_field(self) -> None:
        self.screen.set_focus(
            self._fitted if self.screen.focused is self._removed else self._removed
        )

    def on_input_changed(self) -> None:
        typed = [field.value for field in (self._fitted, self._removed) if field.value.strip()]
        lines = comes_back_lines(modules(self._bench, typed)) if typed else []
        self.query_one(".warning", Line).show("\n".join(lines))
