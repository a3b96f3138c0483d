"""Behind the rates: the plot, a subsystem's study, the times of the work, and spares."""

import numpy as np
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual_plot import HiResMode, PlotWidget

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _
from fieldkit.present import rates as words
from fieldkit.reliability.history import History
from fieldkit.reliability.life_fits import Floats
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Line, Rows
from fieldkit.workbench.rates import CURVE_POINTS, Rates, Scope, failure_pattern, spares_to_carry
from fieldkit.workbench.timings import WorkDone, minutes_saved, work_done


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


class StudyPage(Page):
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
        yield VerticalScroll(Line(_("Working..."), id="study", classes="intro"))

    def reload(self) -> None:
        self.background(self._text, self.query_one("#study", Line).show)

    def _text(self) -> str:
        found = failure_pattern(self._history, self._rate.id)
        groups = [
            words.rate_lines(self._rate),
            words.trend_lines(found),
            words.life_lines(found),
            words.outlier_lines(found),
            words.cautions(self._rates),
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
        self.background(self._look, self._show)

    def _look(self) -> tuple[WorkDone, list[str]]:
        work = work_done(self.bench, self._catalog, self._scope)
        learned = {rate.id: rate.rate for rate in self._rates.subsystems}
        return work, [
            words.saving_line(minutes_saved(self.bench, self._catalog, learned)),
            words.no_fault_line(work, self._catalog.no_fault),
            *words.outlier_lines(failure_pattern(self._history, None))[:4],
        ]

    def _show(self, found: tuple[WorkDone, list[str]]) -> None:
        self.query_one("#findings", Line).show("\n".join(found[1]))
        headers, rows = words.timing_table(found[0])
        self.query_one(Rows).show(headers if rows else (), rows)


class SparesPage(Page):
    EXPLANATION = N_(
        "For each subsystem by itself, this many spares are enough with the chance that you chose. "
        "The count allows for how little may be known of the rate."
    )
    AUTO_FOCUS = "Rows"

    def __init__(
        self, catalog: Catalog, rates: Rates, units: int, hours: float, confidence: float
    ) -> None:
        super().__init__()
        self._catalog, self._rates, self._mission = catalog, rates, (units, hours, confidence)

    def heading(self) -> str:
        return _("Spares to carry")

    def body(self) -> ComposeResult:
        yield Line(words.mission_line(*self._mission), classes="intro")
        yield Rows()

    def reload(self) -> None:
        spares, parts = (
            spares_to_carry(self._catalog, self._rates, *self._mission),
            self._catalog.subsystem,
        )
        self.query_one(Rows).show(
            [_("Spares"), _("Subsystem"), _("Part number")],
            (
                [str(count), parts[name].title, parts[name].part_number]
                for name, count in spares.items()
            ),
        )
