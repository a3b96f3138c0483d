"""The screens of failure rates, with a subsystem's details, the times of the work and spares."""

import numpy as np
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual_plot import HiResMode, PlotWidget

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.present import rates as words
from fieldkit.present.caveats import cautions, failed_only_line
from fieldkit.quantities import hours_text, parse_hours
from fieldkit.reliability.history import History
from fieldkit.reliability.life_fits import Floats
from fieldkit.reliability.trend import mean_cumulative
from fieldkit.tables.dates import parse_date
from fieldkit.text import listed
from fieldkit.tui.dialogs import Field, Form
from fieldkit.tui.equipment import EquipmentPage
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Key, Line, Rows
from fieldkit.workbench.field_history import WHOLE, Scope
from fieldkit.workbench.fleet_facts import group_named, groups, state_size
from fieldkit.workbench.patterns import CURVE_POINTS, pattern_of
from fieldkit.workbench.rates import (
    Demand,
    Rates,
    checked_confidence,
    estimate_rates,
    spares_to_carry,
    whole_history,
)
from fieldkit.workbench.timings import WorkDone, minutes_saved, work_done
from fieldkit.workbench.units import known_unit, open_fleet


class CurvePlot(PlotWidget, can_focus=False):
    """The mean cumulative function, beside the straight line of the catalog's rate."""

    DEFAULT_CSS = "CurvePlot { height: 1fr; }"

    def __init__(self) -> None:
        super().__init__(allow_pan_and_zoom=False)
        self.display = False

    def on_mount(self) -> None:
        self.margin_top, self.margin_bottom, self.margin_left = 1, 2, 8

    def show(self, ages: Floats, means: Floats, oldest: float, catalog_rate: float) -> None:
        self.clear()
        self.display = oldest > 0
        if oldest > 0:
            expected = oldest * catalog_rate / 1e6
            step = max(len(ages) // CURVE_POINTS, 1)
            self.plot([0, oldest], [0, expected], line_style="none", hires_mode=HiResMode.BRAILLE)
            self.scatter(ages[::step], means[::step], marker="o", marker_style="bold")
            top = float(f"{1.1 * np.max(means, initial=expected):.1e}") or 1.0
            # The last tick stays clear of the edge, which would cut digits off its label.
            self.set_xlimits(0, oldest * 1.06)
            tick = float(f"{oldest / 4.5:.0e}")
            self.set_xticks([n * tick for n in range(int(oldest / tick) + 1)])
            self.set_ylimits(0, top)
            self.set_yticks([0, top])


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
        self._scope, self._typed = WHOLE, dict.fromkeys(("unit", "first", "last", "group"), "")
        self._loaded: tuple[Rates, History] | None = None
        self._asked: tuple[str, Scope] | None = None

    def heading(self) -> str:
        if self._scope == WHOLE:
            return _("Rates: {equipment}", equipment=self.equipment)
        return _("Rates, filtered: {equipment}", equipment=self.equipment)

    def body(self) -> ComposeResult:
        yield Line(_("Working..."), id="overview")
        yield Line(id="caveat", classes="warning")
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
        if not self._loaded:
            return super().keys()
        return [*ready, *super().keys(), Key("f6", _("Fleet"), self._ask_size)]

    def reload(self) -> None:
        catalog = self.catalog
        if self._asked and self._asked[0] != catalog.id:
            self._scope, self._typed = WHOLE, dict.fromkeys(self._typed, "")
        asked = (catalog.id, scope := self._scope)
        if asked == self._asked:
            return
        self._asked, self._loaded = asked, None
        self.query_one("#overview", Line).show(_("Working..."))

        def load() -> tuple[Rates, History, list[str]]:
            rates = estimate_rates(self.bench, catalog, scope)
            return rates, whole_history(self.bench, catalog, rates, scope), cautions(rates)

        self.background(load, lambda loaded: asked == self._asked and self._show(*loaded))

    def _show(self, rates: Rates, history: History, found: list[str]) -> bool:
        self._loaded = rates, history
        more = [_("Warnings: {count} (Enter).", count=len(found))] * bool(found and rates.units)
        lines = [words.overview(rates), " ".join([*words.mtbf_lines(rates), *more])]
        self.query_one("#overview", Line).show("\n".join(lines).strip())
        remedy = _("If you know the size of the fleet, press F6.")
        remedy *= rates.basis.remedy != "readings"
        warning = f"{failed_only_line()} {remedy}" if rates.basis.failed_only else ""
        self.query_one("#caveat", Line).show(warning)
        listing = words.rates_listing(self.catalog, rates.subsystems)
        self.query_one(Rows).show_listing(listing.without("field_limits", "limits"), fit=True)
        self._point_at(self.query_one(Rows).cursor_row)
        return True

    def _point_at(self, row: int) -> None:
        if self._loaded and row < len(self._loaded[0].subsystems):
            rates, history = self._loaded
            rate = rates.subsystems[row]
            lines = [words.rate_line(rate)] if rates.units else cautions(rates)
            self.query_one("#limits", Line).show("\n".join(lines))
            # Without the ages of the sound units, the curve would bend upwards like wear.
            oldest = float(history.ends.max(initial=0)) if rates.basis.ages_known else 0
            legend = _("Failures per unit by hours: o field, line catalog")
            self.query_one("#legend", Line).show(legend if oldest else "")
            curve = mean_cumulative(history, history.failures(rate.id))
            self.query_one(CurvePlot).show(*curve, oldest, rate.catalog_rate)

    def on_data_table_row_highlighted(self, event: Rows.RowHighlighted) -> None:
        self._point_at(event.cursor_row)

    def on_data_table_row_selected(self, event: Rows.RowSelected) -> None:
        if self.is_active and self._loaded:
            self.app.push_screen(SubsystemPage(self.catalog, *self._loaded, event.cursor_row))

    def _show_work(self) -> None:
        if self._loaded:
            self.app.push_screen(WorkPage(self.catalog, *self._loaded, self._scope))

    def _ask_scope(self) -> None:
        def choose(unit: str, first: str, last: str, group: str = "") -> None:
            units = (known_unit(self.bench, self.catalog.id, unit).serial,) if unit else ()
            (from_hours, from_date), (to_hours, to_date) = _bound(first), _bound(last)
            name = (
                group_named(open_fleet(self.bench, self.catalog.id), group).name if group else None
            )
            self._scope = Scope(units, from_hours, to_hours, from_date, to_date, name)
            self._typed = {"unit": unit, "first": first, "last": last, "group": group}

        labels = {"unit": _("Unit"), "first": _("From"), "last": _("To")}
        if (fleet := open_fleet(self.bench, self.catalog.id)) and (known := groups(fleet)):
            names = listed((group.name for group in known), 60)
            labels["group"] = _("Group: {names}", names=names)
        fields = [Field(name, label, self._typed[name]) for name, label in labels.items()]
        intro = _("From and To are operating hours, or dates like 2024-01-31. Empty means all.")
        self.app.push_screen(Form(_("Filter"), fields, choose, intro))

    def _ask_size(self) -> None:
        assert self._loaded
        stated = self._loaded[0].basis.stated

        def save(units: str, hours: str) -> None:
            state_size(
                self.bench, self.catalog.id, _count(units), parse_hours(hours) if hours else None
            )
            self._asked = None

        fields = [
            Field("units", _("Units in the whole fleet"), str(stated.units) if stated else ""),
            Field("hours", _("Mean hours of a unit"), hours_text(stated.hours) if stated else ""),
        ]
        intro = _(
            "Count the units that never failed too. Give the hours that a typical unit has run in "
            "the time that the logbook covers."
        )
        self.app.push_screen(Form(_("The size of the fleet"), fields, save, intro))

    def _ask_mission(self) -> None:
        assert self._loaded
        if (rates := self._loaded[0]).basis.failed_only:
            raise FieldkitError(_("No spares are counted without the sound units."))

        def count(units: str, hours: str, confidence: str) -> Page:
            mission = words.Mission(
                _count(units), parse_hours(hours), checked_confidence(confidence)
            )
            return SparesPage(self.catalog, rates, mission)

        fields = [
            Field("units", _("Units"), str(rates.units or 1)),
            Field("hours", _("Hours that each will run"), "1000"),
            Field("confidence", _("Confidence, %"), "90"),
        ]
        self.app.push_screen(Form(_("Spares to carry"), fields, count))


def _count(units: str) -> int:
    if not (units.isascii() and units.isdigit() and len(units) < 8 and int(units)):
        raise FieldkitError(_("The number of units is a whole number, from 1 up."))
    return int(units)


def _bound(text: str) -> tuple[float | None, str | None]:
    """One end of a period, in hours or as a date."""
    if sum(map(text.count, "-./")) > 1:
        return None, parse_date(text)
    return parse_hours(text) if text else None, None


class SubsystemPage(Page):
    EXPLANATION = N_(
        "Rates are per million hours, and the brackets hold the truth 9 times in 10.\n\n"
        "A beta or a Weibull shape above 1 means that failures come faster with age, as with wear. "
        "Below 1 they come early, as with faults of manufacture. A unit stands out if luck cannot "
        "explain its failures."
    )

    def __init__(self, catalog: Catalog, rates: Rates, history: History, row: int) -> None:
        super().__init__()
        self._rates, self._history, self._rate = rates, history, rates.subsystems[row]
        self._title = catalog.subsystem[self._rate.id].title

    def heading(self) -> str:
        return self._title

    def body(self) -> ComposeResult:
        yield VerticalScroll(Line(_("Working..."), id="details", classes="intro"))

    def reload(self) -> None:
        self.background(self._text, self.query_one("#details", Line).show)

    def _text(self) -> str:
        pattern = pattern_of(self._rates, self._history, self._rate.id)
        verdict, *estimates = words.subsystem_paragraphs(self._rates, self._rate, pattern)
        groups = [
            [words.rate_line(self._rate), *verdict],
            *estimates,
            *([text] for text in cautions(self._rates)),
        ]
        return "\n\n".join("\n".join(lines) for lines in groups if lines)


class WorkPage(Page):
    EXPLANATION = N_(
        "The minutes that checks and replacements took in finished jobs, beside the catalog's. "
        "The median is the better guide: a step left open over a meal hardly moves it."
    )
    AUTO_FOCUS = "Rows"

    def __init__(self, catalog: Catalog, rates: Rates, history: History, scope: Scope) -> None:
        super().__init__()
        self._catalog, self._rates, self._history, self._scope = catalog, rates, history, scope

    def heading(self) -> str:
        return _("Times and findings: {equipment}", equipment=self._catalog.title)

    def body(self) -> ComposeResult:
        yield Line(_("Working..."), id="findings", classes="intro")
        yield Rows()

    def reload(self) -> None:
        self.background(self._load, self._show)

    def _load(self) -> tuple[WorkDone, list[str]]:
        work = work_done(self.bench, self._catalog, self._scope)
        learned = {rate.id: rate.rate for rate in self._rates.subsystems}
        return work, [
            words.saving_line(minutes_saved(self.bench, self._catalog, learned)),
            words.no_fault_line(work, self._catalog.no_fault),
            *words.outlier_lines(pattern_of(self._rates, self._history, None))[:4],
        ]

    def _show(self, found: tuple[WorkDone, list[str]]) -> None:
        work, lines = found
        self.query_one("#findings", Line).show("\n".join(lines))
        if (listing := words.times_listing(work)).rows:
            self.query_one(Rows).show_listing(listing)


class SparesPage(Page):
    EXPLANATION = N_(
        "For each subsystem by itself, this many spares are enough with the chance that you chose. "
        "The count allows for how little may be known of the rate."
    )
    AUTO_FOCUS = "Rows"

    def __init__(self, catalog: Catalog, rates: Rates, mission: words.Mission) -> None:
        super().__init__()
        self._catalog, self._rates, self._mission = catalog, rates, mission

    def heading(self) -> str:
        return _("Spares to carry")

    def body(self) -> ComposeResult:
        yield Line(words.mission_line(self._mission), classes="intro")
        yield Rows()

    def reload(self) -> None:
        self.background(lambda: spares_to_carry(self._rates, *self._mission), self._show)

    def _show(self, spares: dict[str, Demand]) -> None:
        listing = words.spares_listing(self._catalog, self._rates.subsystems, spares, self._mission)
        self.query_one(Rows).show_listing(listing.without("expected"))
