"""A unit's wear: the hours left for each parameter, and the chosen one's readings as a plot."""

import numpy as np
from textual.app import ComposeResult

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _
from fieldkit.present.inspection import drift_text, wear_listing
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Line, Rows
from fieldkit.workbench.wear import Trend, wear_trends


class TrendsPage(Page):
    EXPLANATION = N_(
        "The hours left until each parameter reaches its service level and its limit, if it drifts "
        "as it has in this unit. The true figure lies within the brackets 9 times in 10. A dash "
        "means too few readings, or no drift towards a limit.\n\n"
        "From four readings on, the table says if the wear speeds up or slows down, and the hours "
        "then follow that curve. With fewer, they assume steady wear.\n\n"
        "The arrows choose the parameter to plot: its wear in per cent, against operating hours. "
        "The line across is its service level, and 100 is the limit."
    )
    AUTO_FOCUS = "Rows"
    DEFAULT_CSS = """
    TrendsPage #table { height: auto; max-height: 35%; }
    TrendsPage PlotWidget { height: 1fr; }
    TrendsPage #drift { text-style: bold; }
    """

    def __init__(self, catalog: Catalog, unit: str) -> None:
        super().__init__()
        self._catalog, self._unit = catalog, unit
        self._trends: list[Trend] = []

    def heading(self) -> str:
        return _("{unit}: wear and hours left", unit=self._unit)

    def body(self) -> ComposeResult:
        from textual_plot import PlotWidget

        self._plot = PlotWidget(allow_pan_and_zoom=False)
        self._plot.can_focus = False
        yield Rows(id="table")
        yield Line(_("Working..."), id="drift")
        yield self._plot

    def on_mount(self) -> None:
        self._plot.margin_top, self._plot.margin_bottom, self._plot.margin_left = 0, 1, 5

    def reload(self) -> None:
        self.background(lambda: wear_trends(self.bench, self._catalog, self._unit), self._show)

    def _show(self, trends: list[Trend]) -> None:
        self._trends = trends
        self.query_one(Rows).show_listing(wear_listing(trends), fit=True)

    def on_data_table_row_highlighted(self, event: Rows.RowHighlighted) -> None:
        trend, plot = self._trends[event.cursor_row], self._plot
        self.query_one("#drift", Line).show(drift_text(trend))
        plot.clear()
        plot.display = bool(trend.points)
        if trend.points:
            hours, wear = zip(*trend.percents, strict=True)
            margin = (max(hours) - min(hours)) / 20 or 1
            span = [min(hours) - margin, max(hours) + margin]
            level, across = trend.level * 100, np.linspace(span[0], span[1], 1000)[1:-1]
            # In whole cells like the readings: a finer line can fall on the wrong side of one.
            plot.scatter(across, [level] * len(across), marker="─", marker_style="none")
            plot.scatter(hours, wear, marker="o", marker_style="bold")
            plot.set_xlimits(*span)
            plot.set_ylimits(0, 100)
            plot.set_yticks([0, round(level), 100])
