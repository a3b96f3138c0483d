"""How often each subsystem fails: the catalog against the field."""

from textual.app import ComposeResult

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.present import rates as words
from fieldkit.quantities import parse_hours
from fieldkit.reliability.history import History
from fieldkit.reliability.trend import mean_cumulative
from fieldkit.tables.dates import parse_date
from fieldkit.tui.dialogs import Field, Form
from fieldkit.tui.equipment import EquipmentPage
from fieldkit.tui.page import Page
from fieldkit.tui.rates_details import CurvePlot, SparesPage, StudyPage, WorkPage
from fieldkit.tui.widgets import Key, Line, Rows
from fieldkit.workbench.rates import (
    WHOLE,
    Rates,
    Scope,
    checked_confidence,
    estimate_rates,
    fleet_history,
)
from fieldkit.workbench.units import known_unit


class RatesPage(EquipmentPage):
    EXPLANATION = N_(
        "Failures per million operating hours. Catalog is what the designers expected, Field is "
        "what the logbook shows, and Learned weighs the two; plans use Learned. HIGH or LOW marks "
        "a subsystem whose field rate contradicts the catalog.\n\n"
        "The plot shows the failures per unit against operating hours, as circles, and the "
        "catalog's rate as a line. Circles that bend upwards mean wear.\n\n"
        "Enter shows the trend, the life laws and the units that stand out."
    )
    AUTO_FOCUS = "Rows"
    DEFAULT_CSS = """
    RatesPage #table { height: auto; max-height: 38%; }
    RatesPage #limits { text-style: bold; }
    """

    def __init__(self) -> None:
        super().__init__()
        self._scope, self._typed = WHOLE, dict.fromkeys(("unit", "first", "last"), "")
        self._loaded: tuple[Rates, History] | None = None
        self._asked: tuple[str, Scope] | None = None

    def heading(self) -> str:
        if self._scope == WHOLE:
            return _("Rates: {equipment}", equipment=self.equipment)
        return _("Rates, filtered: {equipment}", equipment=self.equipment)

    def body(self) -> ComposeResult:
        yield Line(_("Working..."), id="overview")
        yield Rows(id="table")
        yield Line(id="limits")
        yield Line(id="legend")
        yield CurvePlot()

    def keys(self) -> list[Key]:
        ready = [
            Key("enter", _("Details")),
            Key("f2", _("Times"), self._show_work),
            Key("f3", _("Filter"), self._ask_scope),
            Key("f4", _("Spares"), self._ask_mission),
        ]
        return [*(ready if self._loaded else ()), *super().keys()]

    def reload(self) -> None:
        catalog = self.catalog
        if self._asked and self._asked[0] != catalog.id:
            self._scope, self._typed = WHOLE, dict.fromkeys(self._typed, "")
        asked = (catalog.id, scope := self._scope)
        if asked == self._asked:
            return
        self._asked, self._loaded = asked, None
        self.query_one("#overview", Line).show(_("Working..."))
        self.background(
            lambda: (
                estimate_rates(self.bench, catalog, scope),
                fleet_history(self.bench, catalog, scope),
            ),
            lambda loaded: asked == self._asked and self._show(*loaded),
        )

    def _show(self, rates: Rates, history: History) -> bool:
        self._loaded = rates, history
        self.query_one("#overview", Line).show(words.overview(rates))
        self.query_one(Rows).show(
            [_("Subsystem"), _("Fails"), _("Catalog"), _("Field"), _("Learned"), ""],
            (
                [
                    self.catalog.subsystem[rate.id].title,
                    str(rate.field.failures),
                    *map(words.figure, (rate.catalog_rate, rate.field.rate, rate.rate)),
                    _(words.FLAGS[rate.verdict]),
                ]
                for rate in rates.subsystems
            ),
            fit=True,
        )
        self._point_at(self.query_one(Rows).cursor_row)
        return True

    def _point_at(self, row: int) -> None:
        if self._loaded and row < len(self._loaded[0].subsystems):
            rates, history = self._loaded
            rate = rates.subsystems[row]
            lines = words.rate_lines(rate)[:1] if rates.units else words.cautions(rates)
            self.query_one("#limits", Line).show("\n".join(lines))
            legend = _("Failures per unit by hours: o field, line catalog")
            self.query_one("#legend", Line).show(legend if rates.hours else "")
            curve = mean_cumulative(history, history.failures(rate.id))
            self.query_one(CurvePlot).show(
                *curve, float(history.ends.max(initial=0)), rate.catalog_rate
            )

    def on_data_table_row_highlighted(self, event: Rows.RowHighlighted) -> None:
        self._point_at(event.cursor_row)

    def on_data_table_row_selected(self, event: Rows.RowSelected) -> None:
        if self.is_active and self._loaded:
            self.app.push_screen(StudyPage(self.catalog, *self._loaded, event.cursor_row))

    def _show_work(self) -> None:
        if self._loaded:
            self.app.push_screen(WorkPage(self.catalog, *self._loaded, self._scope))

    def _ask_scope(self) -> None:
        def choose(unit: str, first: str, last: str) -> None:
            units = (known_unit(self.bench, self.catalog.id, unit).serial,) if unit else ()
            (from_hours, from_date), (to_hours, to_date) = _bound(first), _bound(last)
            self._scope = Scope(units, from_hours, to_hours, from_date, to_date)
            self._typed = {"unit": unit, "first": first, "last": last}

        labels = {"unit": _("Unit"), "first": _("From"), "last": _("To")}
        fields = [Field(name, label, self._typed[name]) for name, label in labels.items()]
        intro = _("From and To are operating hours, or dates like 2024-01-31. Empty means all.")
        self.app.push_screen(Form(_("Filter"), fields, choose, intro))

    def _ask_mission(self) -> None:
        assert self._loaded
        rates = self._loaded[0]

        def count(units: str, hours: str, confidence: str) -> Page:
            if not (units.isascii() and units.isdigit() and len(units) < 8 and int(units)):
                raise FieldkitError(_("The number of units is a whole number, from 1 up."))
            chance = checked_confidence(confidence)
            return SparesPage(self.catalog, rates, int(units), parse_hours(hours), chance)

        fields = [
            Field("units", _("Units"), str(rates.units or 1)),
            Field("hours", _("Hours that each will run"), "1000"),
            Field("confidence", _("Confidence, %"), "90"),
        ]
        self.app.push_screen(Form(_("Spares to carry"), fields, count))


def _bound(text: str) -> tuple[float | None, str | None]:
    """One end of a period, in hours or as a date."""
    if sum(map(text.count, "-./")) > 1:
        return None, parse_date(text)
    return parse_hours(text) if text else None, None
