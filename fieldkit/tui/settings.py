"""The language and the look, each changed by one key."""

from textual.app import ComposeResult
from textual.widgets import OptionList

from fieldkit.i18n import LANGUAGES, N_, _
from fieldkit.settings import CHOICES
from fieldkit.tui.app import FieldApp
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Choices, Key

# The first label stays readable to someone who cannot read the language now set.
_LABELS = {"language": "Language / Мова", "theme": N_("Theme"), "glyphs": N_("Characters")}
_VALUES = {
    "auto": N_("As the system suggests"),
    "dark": N_("Dark"),
    "sunlight": N_("Sunlight: black on white"),
    "unicode": N_("Unicode lines and bars"),
    "ascii": N_("ASCII, for the Linux console"),
}


class SettingsPage(Page):
    EXPLANATION = N_(
        "Press an entry's digit, or Enter on it, to change it. The Ukrainian texts are "
        "model-translated."
    )

    def heading(self) -> str:
        return _("Settings")

    def body(self) -> ComposeResult:
        yield Choices()

    def keys(self) -> list[Key]:
        return [Key("enter", _("Change"))]

    def reload(self) -> None:
        values = {name: getattr(self.bench.settings, name) for name in CHOICES}
        self.query_one(Choices).show(
            (_(_LABELS[name]), LANGUAGES.get(value) or _(_VALUES[value]))
            for name, value in values.items()
        )

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        name, choices = [*CHOICES.items()][event.option_index]
        following = choices.index(getattr(self.bench.settings, name)) + 1
        with self.guarded():
            self.bench.remember(**{name: choices[following % len(choices)]})
            assert isinstance(self.app, FieldApp)
            self.app.apply_settings()
            self.reload()
